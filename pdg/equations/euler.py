"""The Euler equations of an ideal gas."""

from collections.abc import Sequence
from dataclasses import field

from pdg.equations.base import Equation, Flux, register, require
from pdg.equations.fluxes import central
from pdg.errors import InputError
from pdg.formulas.graph import ONE, ZERO, Expr, Term, Vector, as_expr
from pdg.maths import dot, log, maximum, minimum, sqrt, where

STILL = 0.02  #: the Mach number across a boundary, below which the gas counts as neither entering nor leaving
_TERMS, _REACH = 8, 0.014  # of the series in `_log_mean`


@register
class Euler(Equation):
    """ρ_t + div(ρv) = 0, (ρv)_t + div(ρv ⊗ v + p I) = 0, E_t + div((E + p) v) = 0, p = (γ − 1)(E − ρ|v|²/2)."""

    name = "euler"
    stand_ins = ("T",)

    gamma: float = 1.4
    gas_constant: float = field(default=1.0, metadata={"yields": "value"})

    def __post_init__(self) -> None:
        require(self.gamma > 1, "gamma", "must be greater than 1.")
        require(self.gas_constant > 0, "gas_constant", "must be positive.")

    @property
    def variables(self) -> list[str]:
        return ["rho", *self.vectors[0], "E"]

    @property
    def vectors(self) -> list[list[str]]:
        return [["rho_u", "rho_v", "rho_w"][: self.dim]]

    def gas(self, q: Vector) -> tuple[Expr, Vector, Expr]:
        """Density, velocity and pressure."""
        rho, *momentum, energy = q
        p = (self.gamma - 1) * energy - 0.5 * (self.gamma - 1) / rho * dot(momentum, momentum)
        return rho, [component / rho for component in momentum], p

    def sound_speed(self, q: Vector) -> Expr:
        rho, _, p = self.gas(q)
        return sqrt(self.gamma * p / rho)

    def flux(self, q: Vector, n: Vector) -> Vector:
        rho, *momentum, energy = q
        mass, p = dot(momentum, n), self.gas(q)[2]
        v_n = mass / rho
        return [mass, *(m * v_n + p * component for m, component in zip(momentum, n)), (energy + p) * v_n]

    def wave_speed(self, q: Vector, n: Vector) -> Expr:
        return abs(dot(q[1:-1], n) / q[0]) + self.sound_speed(q)

    def positive(self, q: Vector) -> dict[str, Expr]:
        return {"rho": q[0], "p": self.gas(q)[2]}

    def primitives(self, q: Vector) -> dict[str, Expr]:
        rho, v, p = self.gas(q)
        return {"rho": rho, **dict(zip("uvw", v)), "p": p}

    def from_primitives(self, values: Vector) -> Vector:
        rho, *v, p = values
        return [rho, *(rho * component for component in v), p / (self.gamma - 1) + 0.5 * rho * dot(v, v)]

    def derived_quantities(self, q: Vector) -> dict[str, Expr]:
        rho, v, p = self.gas(q)
        return {"T": p / rho / self.gas_constant, "mach": sqrt(dot(v, v)) / self.sound_speed(q)}

    def without_stand_ins(self, given: dict[str, Expr]) -> dict[str, Expr]:
        if "T" not in given:
            return given
        rest, p_over_rho = {name: given[name] for name in given if name != "T"}, self.gas_constant * given["T"]
        if ("rho" in given) == ("p" in given):
            raise InputError("give T with either rho or p. The third follows from those two.")
        return rest | ({"p": given["rho"] * p_over_rho} if "rho" in given else {"rho": given["p"] / p_over_rho})

    def incoming(self, q: Vector, change: Vector, n: Vector) -> Vector:
        """The two acoustic waves, and the rest, which moves with the gas. Still gas takes half, which steadies it."""
        (rho, v, p), c = self.gas(q), self.sound_speed(q)
        v_n, enthalpy = dot(v, n), (q[-1] + p) / rho
        pressure = (self.gamma - 1) * (change[-1] - dot(v, change[1:-1]) + 0.5 * dot(v, v) * change[0])
        momentum = dot(change[1:-1], n) - v_n * change[0]
        inward = 0.5 - 0.5 * maximum(-1, minimum(1, v_n / (STILL * c)))
        result = [inward * delta for delta in change]
        for way in (-1, 1):
            strength = ((v_n + way * c < 0) - inward) * (pressure + way * c * momentum) / (2 * c * c)
            wave = _acoustic_wave(v, enthalpy, way * c, n)
            result = [so_far + strength * part for so_far, part in zip(result, wave)]
        return result

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        _, velocity, pressure = self.gas(q)
        return {"velocity": velocity, "pressure": pressure}

    def _outer_speeds(self, left: Vector, right: Vector, n: Vector) -> tuple[Expr, Expr]:
        """Those of the slowest and the fastest wave between two states (Davis 1988)."""
        u_l, u_r = dot(self.gas(left)[1], n), dot(self.gas(right)[1], n)
        c_l, c_r = self.sound_speed(left), self.sound_speed(right)
        return minimum(u_l - c_l, u_r - c_r), maximum(u_l + c_l, u_r + c_r)

    def hll(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """Two acoustic waves with one state between them (Harten, Lax and van Leer 1983)."""
        slowest, fastest = self._outer_speeds(left, right, n)
        s_l, s_r = minimum(slowest, 0), maximum(fastest, 0)
        return [
            (s_r * f_l - s_l * f_r + s_l * s_r * (b - a)) / (s_r - s_l)
            for f_l, f_r, a, b in zip(self.flux(left, n), self.flux(right, n), left, right)
        ]

    def hllc(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """Two acoustic waves and a contact (Toro, Spruce and Speares 1994)."""
        (rho_l, v_l, p_l), (rho_r, v_r, p_r) = self.gas(left), self.gas(right)
        u_l, u_r, (s_l, s_r) = dot(v_l, n), dot(v_r, n), self._outer_speeds(left, right, n)
        m_l, m_r = rho_l * (s_l - u_l), rho_r * (s_r - u_r)
        contact = (p_r - p_l + m_l * u_l - m_r * u_r) / (m_l - m_r)
        p_star = p_l + m_l * (contact - u_l)

        # The face lies on one side of the contact. Across that side's wave, f* = f + s (q* − q).
        on_left = contact >= 0
        q = [where(on_left, a, b) for a, b in zip(left, right)]
        f = [where(on_left, a, b) for a, b in zip(self.flux(left, n), self.flux(right, n))]
        s = where(on_left, s_l, s_r)
        star = [
            (contact * (s * q_i - f_i) + s * p_star * d_i) / (s - contact)
            for q_i, f_i, d_i in zip(q, f, [ZERO, *n, contact])
        ]
        return [where(s * where(on_left, 1, -1) >= 0, f_i, star_i) for f_i, star_i in zip(f, star)]

    def roe(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """The upwind flux of the equations linearised about the mean state of Roe (1981)."""
        (rho_l, v_l, p_l), (rho_r, v_r, p_r) = self.gas(left), self.gas(right)
        rho = sqrt(rho_l * rho_r)
        share = rho_l / (rho_l + rho)
        v = [share * a + (1 - share) * b for a, b in zip(v_l, v_r)]
        enthalpy = share * (left[-1] + p_l) / rho_l + (1 - share) * (right[-1] + p_r) / rho_r
        u_l, u_r, u = dot(v_l, n), dot(v_r, n), dot(v, n)
        c = sqrt((self.gamma - 1) * (enthalpy - 0.5 * dot(v, v)))

        # All of the jump is first taken to move with the gas, and then the two acoustic waves get their own speeds.
        damping = [abs(u) * (b - a) for a, b in zip(left, right)]
        for way in (-1, 1):
            # A wave that spreads to both sides of the face is damped, or it would stand still as an expansion shock.
            spread = (u_r + way * self.sound_speed(right)) - (u_l + way * self.sound_speed(left))
            speed = abs(u + way * c)
            speed = where(speed < spread, 0.5 * (speed * speed / spread + spread), speed)  # Harten (1983)
            strength = (speed - abs(u)) * (p_r - p_l + way * rho * c * (u_r - u_l)) / (2 * c * c)
            wave = _acoustic_wave(v, enthalpy, way * c, n)
            damping = [so_far + strength * part for so_far, part in zip(damping, wave)]
        return [mean - 0.5 * part for mean, part in zip(central(self, left, right, n), damping)]

    def kennedy_gruber(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """The products of the means, which keep kinetic energy (Kennedy and Gruber 2008)."""
        (rho_l, v_l, p_l), (rho_r, v_r, p_r) = self.gas(left), self.gas(right)
        v, p = [0.5 * a + 0.5 * b for a, b in zip(v_l, v_r)], 0.5 * p_l + 0.5 * p_r
        energy, u = 0.5 * (left[-1] / rho_l) + 0.5 * (right[-1] / rho_r), dot(v, n)
        mass = (0.5 * rho_l + 0.5 * rho_r) * u
        return [mass, *(mass * a + p * component for a, component in zip(v, n)), mass * energy + p * u]

    def ranocha(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """Conserves entropy, and keeps kinetic energy and pressure equilibria (Ranocha 2018)."""
        (rho_l, v_l, p_l), (rho_r, v_r, p_r) = self.gas(left), self.gas(right)
        half_v_l, half_v_r, half_p_l, half_p_r = [0.5 * a for a in v_l], [0.5 * b for b in v_r], 0.5 * p_l, 0.5 * p_r
        u_l, u_r = dot(half_v_l, n), dot(half_v_r, n)  # halves too
        mass = _log_mean(rho_l, rho_r) * (u_l + u_r)
        momentum = [mass * (a + b) + (half_p_l + half_p_r) * along for a, b, along in zip(half_v_l, half_v_r, n)]
        internal = _log_mean((self.gamma - 1) * rho_l / p_l, (self.gamma - 1) * rho_r / p_r, inverse=True)
        energy = mass * (2 * dot(half_v_l, half_v_r) + internal) + 2 * (half_p_l * u_r + half_p_r * u_l)
        return [mass, *momentum, energy]

    def fluxes(self) -> dict[str, Flux]:
        return {"hll": self.hll, "hllc": self.hllc, "roe": self.roe}

    def symmetric_fluxes(self) -> dict[str, Flux]:
        return {"kennedy_gruber": self.kennedy_gruber, "ranocha": self.ranocha}


def _acoustic_wave(v: Vector, enthalpy: Expr, c: Expr, n: Vector) -> list[Expr]:
    """The change of the state across a sound wave that moves at v·n + c, for a unit change of the density."""
    return [ONE, *(a + c * b for a, b in zip(v, n)), enthalpy + c * dot(v, n)]


def _log_mean(a: Expr, b: Expr, inverse: bool = False) -> Expr:
    """(a − b)/ln(a/b), or 1 over it. That is the plain mean times s/artanh s, for s = (a − b)/(a + b).

    Where it is nearly 0/0, a series in s² takes its place (Ismail and Roe 2009). This one is exact to rounding up to
    a/b = 1.27, so that most cells need no logarithm at all.
    """
    f = ((a - b) / (a + b)) ** 2
    of_artanh = [1 / (2 * k + 1) for k in range(_TERMS)]
    if inverse:
        return where(f < _REACH, _series(f, [2 * c for c in of_artanh]) / (a + b), log(a / b) / (a - b))
    of_inverse = [0.5]
    while len(of_inverse) < _TERMS:
        of_inverse.append(-sum(c * d for c, d in zip(of_artanh[1:], reversed(of_inverse))))
    return where(f < _REACH, (a + b) * _series(f, of_inverse), (a - b) / log(a / b))


def _series(x: Expr, coefficients: Sequence[Term]) -> Expr:
    """By Estrin's scheme, whose products need not wait for one another."""
    if len(coefficients) == 1:
        return as_expr(coefficients[0])
    return _series(x * x, [low + high * x for low, high in zip(coefficients[::2], [*coefficients[1::2], 0])])
