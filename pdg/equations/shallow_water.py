"""Shallow water over a bed. `pdg.kernels.shores` looks after the cells that are partly dry."""

from collections.abc import Sequence
from dataclasses import field

from pdg.equations.base import Equation, Flux, coefficient, register, require
from pdg.errors import InputError
from pdg.formulas.graph import TINY, ZERO, Expr, Term, Vector, as_expr
from pdg.maths import dot, exp, log, maximum, minimum, sqrt, where


@register
class ShallowWater(Equation):
    """h_t + div(h v) = 0, (h v)_t + div(h v ⊗ v) + g h ∇η = −g n² |v| v/∛h, where η = h + bed is the surface.

    The pressure is part of the product g h ∇η, which vanishes in still water over any bed.
    """

    name = "shallow_water"
    default_flux = "hll"
    stand_ins = ("eta",)

    gravity: float = 9.81
    bed: Term = field(default=0.0, metadata={**coefficient(signed=True).metadata, "stays": True})
    manning: Term = coefficient(0.0)
    datum: float = field(default=0.0, metadata={"key": None})  #: from which the scheme counts heights

    def __post_init__(self) -> None:
        require(self.gravity > 0, "gravity", "must be positive.")
        require(self.dim < 3, "name", "shallow water is averaged over its depth, so it needs a 1D or 2D mesh.")
        require("t" not in as_expr(self.bed).symbols, "bed", "cannot move. Lift the surface with a `source` of h.")

    @property
    def variables(self) -> list[str]:
        return ["h", "hu", "hv"][: 1 + self.dim]

    @property
    def vectors(self) -> list[list[str]]:
        return [self.variables[1:]]

    def _velocity(self, q: Vector) -> list[Expr]:
        return [momentum / maximum(q[0], TINY) for momentum in q[1:]]

    def _celerity(self, q: Vector) -> Expr:
        return sqrt(self.gravity * maximum(q[0], 0))

    def flux(self, q: Vector, n: Vector) -> Vector:
        mass = dot(q[1:], n)
        return [mass, *(mass * component for component in self._velocity(q))]

    def product_variables(self, q: Vector) -> Vector:
        return [q[0] + (self.bed - self.datum)]

    def nonconservative_product(self, q: Vector, gradient: Sequence[Vector]) -> Vector:
        return [ZERO, *(self.gravity * q[0] * slope for slope in gradient[0])]

    def on_common_bed(self, left: Vector, right: Vector, surfaces: Vector) -> list[list[Expr]]:
        """The two states at a face, with the depths that their `surfaces` have over the higher of their beds.

        This is the hydrostatic reconstruction of Audusse and others (2004).
        """
        beds, states = [surfaces[0] - left[0], surfaces[1] - right[0]], []
        for q, surface, other_bed in zip((left, right), surfaces, reversed(beds)):
            h = maximum(minimum(q[0], surface - other_bed), 0)
            states.append([h, *(h * component for component in self._velocity(q))])
        return states

    def wave_speed(self, q: Vector, n: Vector) -> Expr:
        return abs(dot(self._velocity(q), n)) + self._celerity(q)

    def drag(self, q: Vector) -> Expr:
        """The rate at which friction takes momentum away, by Manning's law."""
        v = self._velocity(q)
        per_depth = exp(-4 / 3 * log(maximum(q[0], TINY)))  # which kernels do for all lanes at once, unlike a power
        return self.gravity * self.manning**2 * sqrt(dot(v, v)) * per_depth

    def source(self, q: Vector) -> Vector:
        return [ZERO, *(-self.drag(q) * momentum for momentum in q[1:])]

    def positive(self, q: Vector) -> dict[str, Expr]:
        return {"h": q[0] + TINY}  # zero is allowed

    def primitives(self, q: Vector) -> dict[str, Expr]:
        return {"h": q[0], **{name: where(q[0] == 0, 0, m / q[0]) for name, m in zip("uv", q[1:])}}

    def from_primitives(self, values: Vector) -> Vector:
        h, *v = values
        return [h, *(h * component for component in v)]

    def derived_quantities(self, q: Vector) -> dict[str, Expr]:
        return {"eta": q[0] + self.bed}

    def without_stand_ins(self, given: dict[str, Expr]) -> dict[str, Expr]:
        if "eta" not in given:
            return given
        if "h" in given:
            raise InputError("give the depth h or the surface eta, but not both.")
        return {name: value for name, value in given.items() if name != "eta"} | {
            "h": maximum(given["eta"] - self.bed, 0)
        }

    def force_of(self, outflux: Vector, q: Vector, n: Vector) -> Vector:
        """Over the water's density."""
        return [part + 0.5 * self.gravity * q[0] ** 2 * component for part, component in zip(outflux, n)]

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        return {"eta": q[0] + self.bed, "velocity": list(self.primitives(q).values())[1:]}

    def hll(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """HLL, less the mean pressure, which the product brings. What leaves a side is a share of what it holds."""
        (u_left, c_left), (u_right, c_right) = ((dot(self._velocity(q), n), self._celerity(q)) for q in (left, right))
        slow = minimum(minimum(u_left - c_left, u_right - c_right), 0)
        fast = maximum(maximum(u_left + c_left, u_right + c_right), 0)
        spread = maximum(fast - slow, TINY)
        sent, received = fast * (u_left - slow) / spread, slow * (fast - u_right) / spread
        mass, *momentum = (sent * a + received * b for a, b in zip(left, right))
        pressure = 0.25 * self.gravity * (left[0] - right[0]) * (left[0] + right[0]) * (fast + slow) / spread
        return [mass, *(part + pressure * component for part, component in zip(momentum, n))]

    def fluxes(self) -> dict[str, Flux]:
        return {"hll": self.hll}
