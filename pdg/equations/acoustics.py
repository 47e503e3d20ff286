"""Linear acoustics."""

from pdg.equations.base import Equation, Flux, register, require
from pdg.formulas.graph import Expr, Vector
from pdg.maths import dot


@register
class Acoustics(Equation):
    """p_t + c² div v = 0, v_t + grad p = 0."""

    name = "acoustics"
    default_flux = "upwind"

    speed: float = 1.0

    def __post_init__(self) -> None:
        require(self.speed > 0, "speed", "must be positive.")

    @property
    def variables(self) -> list[str]:
        return ["p", "u", "v", "w"][: 1 + self.dim]

    @property
    def vectors(self) -> list[list[str]]:
        return [self.variables[1:]]

    def flux(self, q: Vector, n: Vector) -> Vector:
        p, *v = q
        return [self.speed**2 * dot(v, n), *(p * component for component in n)]

    def wave_speed(self, q: Vector, n: Vector) -> float:
        return self.speed

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        return {"velocity": q[1:]}

    def upwind(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """The flux of the Riemann problem's middle state: p* = {{p}} + c [[v_n]]/2, v* = {{v_n}} + [[p]]/2c."""
        c, v_left, v_right = self.speed, dot(left[1:], n), dot(right[1:], n)
        p = 0.5 * (left[0] + right[0] + c * (v_left - v_right))
        return [0.5 * c * (c * (v_left + v_right) + (left[0] - right[0])), *(p * component for component in n)]

    def fluxes(self) -> dict[str, Flux]:
        return {"upwind": self.upwind}
