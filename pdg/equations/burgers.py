"""Burgers' equation."""

from collections.abc import Sequence

from pdg.equations.base import Equation, Flux, coefficient, coefficients_at, register
from pdg.formulas.graph import Term, Vector
from pdg.maths import dot, maximum, minimum, where


@register
class Burgers(Equation):
    """u_t + Σ_d (u²/2)_d = div(ν grad u)."""

    name = "burgers"
    variables = coefficient_inputs = ("u",)

    diffusivity: Term = coefficient(0.0)

    def flux(self, q: Vector, n: Vector) -> Vector:
        return [0.5 * sum(n) * q[0] ** 2]

    def diffusive_flux(self, q: Vector, gradient: Sequence[Vector], n: Vector) -> Vector:
        return [coefficients_at(self, q)["diffusivity"] * dot(gradient[0], n)]

    def godunov(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """The flux of the exact Riemann solution, which is zero inside a sonic rarefaction."""
        along = sum(n)
        behind, ahead = where(along > 0, left[0], right[0]), where(along > 0, right[0], left[0])
        return [0.5 * along * maximum(maximum(behind, 0) ** 2, minimum(ahead, 0) ** 2)]

    def entropy_conserving(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """(u⁻² + u⁻u⁺ + u⁺²)/6, which conserves u² (Tadmor 1987)."""
        a, b = left[0], right[0]
        return [sum(n) / 6 * (a * a + a * b + b * b)]

    def fluxes(self) -> dict[str, Flux]:
        return {"upwind": self.godunov}

    def symmetric_fluxes(self) -> dict[str, Flux]:
        return {"ranocha": self.entropy_conserving}  # one name for the entropy-conserving flux of any equation
