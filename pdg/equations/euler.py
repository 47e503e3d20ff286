"""The Euler equations of an ideal gas."""

from pdg.equations.base import Equation, Flux, register, require
from pdg.formulas.graph import ONE, ZERO, Expr, Vector
from pdg.maths import dot, log, maximum, minimum, sqrt, where

_STILL = 0.02  # the Mach number across a boundary, below which the gas counts as neither entering nor leaving


@register
class Euler(Equation):
    """ρ_t + div(ρv) = 0, (ρv)_t + div(ρv ⊗ v + p I) = 0, E_t + div((E + p) v) = 0, p = (γ − 1)(E − ρ|v|²/2)."""

    name = "euler"

    gamma: float = 1.4

    def __post_init__(self) -> None:
        require(self.gamma > 1, "gamma", "must be greater than 1.")

    @property
    def variables(self) -> list[str]:
        return ["rho", *self.vectors[0], "E"]

    @property
    def vectors(self) -> list[list[str]]:
        return [["rho_u", "rho_v", "rho_w"][: self.dim]]

    def _gas(self, q: Vector) -> tuple[Expr, Vector, Expr]:
        """Density, velocity and pressure."""
        rho, *momentum, energy = q
        p = (self.gamma - 1) * energy - 0.5 * (self.gamma - 1) / rho * dot(momentum, momentum)
        return rho, [component / rho for component in momentum], p

    def _sound_speed(self, q: Vector) -> Expr:
        rho, _, p = self._gas(q)
        return sqrt(self.gamma * p / rho)

    def flux(self, q: Vector, n: Vector) -> Vector:
        rho, *momentum, energy = q
        mass, p = dot(momentum, n), self._gas(q)[2]
        v_n = mass / rho
        return [mass, *(m * v_n + p * component for m, component in zip(momentum, n)), (energy + p) * v_n]

    def wave_speed(self, q: Vector, n: Vector) -> Expr:
        return abs(dot(q[1:-1], n) / q[0]) + self._sound_speed(q)

    def positive(self, q: Vector) -> dict[str, Expr]:
        return {"rho": q[0], "p": self._gas(q)[2]}

    def primitives(self, q: Vector) -> dict[str, Expr]:
        rho, v, p = self._gas(q)
        return {"rho": rho, **dict(zip("uvw", v)), "p": p}

    def from_primitives(self, values: Vector) -> Vector:
        rho, *v, p = values
        return [rho, *(rho * component for component in v), p / (self.gamma - 1) + 0.5 * rho * dot(v, v)]

    def incoming(self, q: Vector, change: Vector, n: Vector) -> Vector:
        """The two acoustic waves, and the rest, which moves with the gas. Still gas takes half, which steadies it."""
        (rho, v, p), c = self._gas(q), self._sound_speed(q)
        v_n, enthalpy = dot(v, n), (q[-1] + p) / rho
        pressure = (self.gamma - 1) * (change[-1] - dot(v, change[1:-1]) + 0.5 * dot(v, v) * change[0])
        momentum = dot(change[1:-1], n) - v_n * change[0]
        inward = 0.5 - 0.5 * maximum(-1, minimum(1, v_n / (_STILL * c)))
        result = [inward * delta for delta in change]
        for way in (-1, 1):
            strength = ((v_n + way * c < 0) - inward) * (pressure + way * c * momentum) / (2 * c * c)
            wave = [ONE, *(a + way * c * b for a, b in zip(v, n)), enthalpy + way * c * v_n]
            result = [so_far + strength * part for so_far, part in zip(result, wave)]
        return result

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        _, velocity, pressure = self._gas(q)
        return {"velocity": velocity, "pressure": pressure}

    def hllc(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """Two acoustic waves and a contact (Toro, Spruce and Speares 1994), with Davis's wave speeds."""
        (rho_l, v_l, p_l), (rho_r, v_r, p_r) = self._gas(left), self._gas(right)
        u_l, u_r, c_l, c_r = dot(v_l, n), dot(v_r, n), self._sound_speed(left), self._sound_speed(right)
        s_l, s_r = minimum(u_l - c_l, u_r - c_r), maximum(u_l + c_l, u_r + c_r)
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

    def ranocha(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """Conserves entropy, and keeps kinetic energy and pressure equilibria (Ranocha 2018)."""
        (rho_l, v_l, p_l), (rho_r, v_r, p_r) = self._gas(left), self._gas(right)
        u_l, u_r = dot(v_l, n), dot(v_r, n)
        top, bottom = _log_mean(rho_l, rho_r)
        mass = top / bottom * 0.5 * (u_l + u_r)
        momentum = [0.5 * (mass * (a + b) + (p_l + p_r) * component) for a, b, component in zip(v_l, v_r, n)]
        top, bottom = _log_mean(rho_l / p_l, rho_r / p_r)
        energy = mass * (0.5 * dot(v_l, v_r) + bottom / top / (self.gamma - 1)) + 0.5 * (p_l * u_r + p_r * u_l)
        return [mass, *momentum, energy]

    def fluxes(self) -> dict[str, Flux]:
        return {"hllc": self.hllc}

    def symmetric_fluxes(self) -> dict[str, Flux]:
        return {"ranocha": self.ranocha}


def _log_mean(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    """(a − b)/(ln a − ln b) as a fraction, by a series where that is nearly 0/0 (Ismail and Roe 2009)."""
    f = ((a - b) / (a + b)) ** 2
    series = 2 + f * (2 / 3 + f * (2 / 5 + f * (2 / 7 + f * (2 / 9 + f * (2 / 11)))))
    return where(f < 2e-3, a + b, a - b), where(f < 2e-3, series, log(a) - log(b))
