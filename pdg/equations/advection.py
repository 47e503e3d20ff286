"""Linear advection and diffusion."""

from collections.abc import Sequence
from functools import partial

from pdg.equations.base import Equation, Flux, coefficient, coefficients_at, register, require
from pdg.equations.fluxes import rusanov
from pdg.formulas.graph import Expr, Term, Vector
from pdg.maths import dot


@register
class Advection(Equation):
    """u_t + div(a u) = div(ν grad u), where the velocity a and the diffusivity ν may vary."""

    name = "advection"
    default_flux = "upwind"
    variables = coefficient_inputs = ("u",)

    velocity: list[Expr]
    diffusivity: Term = coefficient(0.0)

    def __post_init__(self) -> None:
        count = len(self.velocity)
        require(count == self.dim, "velocity", f"the mesh is {self.dim}D, so give {self.dim} components, not {count}.")

    def flux(self, q: Vector, n: Vector) -> Vector:
        return [dot(self.velocity, n) * q[0]]

    def diffusive_flux(self, q: Vector, gradient: Sequence[Vector], n: Vector) -> Vector:
        return [coefficients_at(self, q)["diffusivity"] * dot(gradient[0], n)]

    def fluxes(self) -> dict[str, Flux]:
        return {"upwind": partial(rusanov, self)}  # with one wave, they are the same
