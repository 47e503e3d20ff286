"""Maxwell's equations in a linear, isotropic medium."""

from collections.abc import Sequence

from pdg.equations.base import coefficient, register
from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.waves import Contact, Waves
from pdg.errors import InputError
from pdg.formulas.graph import ZERO, Expr, Term, Vector
from pdg.maths import sqrt


def _cross(n: Vector, a: Vector) -> list[Expr]:
    """n × a, where n has as many components as the mesh has dimensions."""
    x, y, z = [*n, ZERO, ZERO][:3]
    return [y * a[2] - z * a[1], z * a[0] - x * a[2], x * a[1] - y * a[0]]


@register
class Maxwell(Waves):
    """ε E_t = curl H − σ E, μ H_t = −curl E. The fields have three components in any dimension."""

    name = "maxwell"
    variables = ("Ex", "Ey", "Ez", "Hx", "Hy", "Hz")

    permittivity: Term = coefficient(1.0, positive=True)
    permeability: Term = coefficient(1.0, positive=True)
    conductivity: Term = coefficient(0.0)

    @property
    def vectors(self) -> list[Sequence[str]]:
        return [self.variables[: self.dim], self.variables[3 : 3 + self.dim]]

    def axial_variables(self) -> Sequence[str]:
        return self.variables[3:]

    @property
    def impedances(self) -> list[Term]:
        return [sqrt(self.permeability / self.permittivity)]

    @property
    def backward_waves_in(self) -> tuple[str, ...]:
        return ("strata",) if self.dim == 3 else ()

    def bare_flux(self, q: Vector, n: Vector) -> Vector:
        return [*(-part for part in _cross(n, q[3:])), *_cross(n, q[:3])]

    def response(self, rates: Vector) -> Vector:
        return [*(1 / self.permittivity * r for r in rates[:3]), *(1 / self.permeability * r for r in rates[3:])]

    def compliance(self, values: Vector) -> Vector:
        return [*(self.permittivity * e for e in values[:3]), *(self.permeability * h for h in values[3:])]

    def bare_upwind(self, left: Vector, right: Vector, n: Vector, contacts: Sequence[Contact]) -> Vector:
        """Along the face, E is the pressure of a wave whose velocity is H × n."""
        (contact,), jump = contacts, [a - b for a, b in zip(left, right)]
        e, h = [], []
        for k, (curl_e, curl_h) in enumerate(zip(_cross(n, jump[:3]), _cross(n, jump[3:]))):
            e.append(0.5 * (left[k] + right[k]) + contact.shifts(jump[k], -curl_h)[0])
            h.append(0.5 * (left[3 + k] + right[3 + k]) + contact.shifts(curl_e, jump[3 + k])[1])
        return self.bare_flux([*e, *h], n)

    def wave_speed(self, q: Vector, n: Vector) -> Term:
        return 1 / sqrt(self.permittivity * self.permeability)

    def source(self, q: Vector) -> Vector:
        return [*(-(self.conductivity / self.permittivity) * e for e in q[:3]), ZERO, ZERO, ZERO]

    def incoming(self, q: Vector, change: Vector, n: Vector) -> Vector:
        """A wave that travels against n has E = Z n × H."""
        (impedance,) = self.impedances
        e = [0.5 * part for part in _cross(n, [impedance * h - a for h, a in zip(change[3:], _cross(n, change[:3]))])]
        return [*e, *(-part / impedance for part in _cross(n, e))]

    def force_of(self, outflux: Vector, q: Vector, n: Vector) -> Vector:
        raise InputError("maxwell has no momentum among its variables. Write the stress out under `integrals`.")

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        return {"E": q[:3], "H": q[3:]}


@boundary_condition(Maxwell)
def wall(equation: Maxwell, face: Face) -> Condition:
    """A perfect conductor. The mirror image itself would be a magnetic wall, so this is its negative."""
    return face.condition(exterior=[-part for part in face.mirrored(face.state)], passive=True)


@boundary_condition(Maxwell)
def magnetic_wall(equation: Maxwell, face: Face) -> Condition:
    """No magnetic field along the face: a plane of mirror symmetry."""
    return face.condition()
