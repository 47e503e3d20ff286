"""Linear acoustics."""

from collections.abc import Sequence
from dataclasses import field

from pdg.equations.base import coefficient, register
from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.waves import Contact, Waves
from pdg.formulas.graph import Expr, Term, Vector
from pdg.maths import dot


@register
class Acoustics(Waves):
    """p_t + ρc² div v = 0, ρ v_t + grad p = 0."""

    name = "acoustics"

    speed: Term = coefficient(1.0, positive=True)
    density: Term = field(default=1.0, metadata={**coefficient(positive=True).metadata, "yields": "name"})

    @property
    def variables(self) -> list[str]:
        return ["p", "u", "v", "w"][: 1 + self.dim]

    @property
    def vectors(self) -> list[list[str]]:
        return [self.variables[1:]]

    @property
    def impedances(self) -> list[Term]:
        return [self.density * self.speed]

    def bare_flux(self, q: Vector, n: Vector) -> Vector:
        p, *v = q
        return [dot(v, n), *(p * component for component in n)]

    def response(self, rates: Vector) -> Vector:
        return [self.density * self.speed**2 * rates[0], *(1 / self.density * rate for rate in rates[1:])]

    def compliance(self, values: Vector) -> Vector:
        return [1 / (self.density * self.speed**2) * values[0], *(self.density * value for value in values[1:])]

    def bare_upwind(self, left: Vector, right: Vector, n: Vector, contacts: Sequence[Contact]) -> Vector:
        p, v_n = contacts[0].middle([left[0], right[0]], [dot(left[1:], n), dot(right[1:], n)])
        return [v_n, *(p * component for component in n)]

    def wave_speed(self, q: Vector, n: Vector) -> Term:
        return self.speed

    def incoming(self, q: Vector, change: Vector, n: Vector) -> Vector:
        (impedance,) = self.impedances
        p = 0.5 * (change[0] - impedance * dot(change[1:], n))
        return [p, *(-p / impedance * component for component in n)]

    def force_of(self, outflux: Vector, q: Vector, n: Vector) -> Vector:
        return [self.density * part for part in outflux]

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        return {"velocity": q[1:]}


@boundary_condition(Acoustics)
def free_surface(equation: Acoustics, face: Face) -> Condition:
    """No pressure, or no traction: the surface of the sea or of the ground."""
    p, *v = face.state
    return face.condition(exterior=[-p, *v], passive=True)
