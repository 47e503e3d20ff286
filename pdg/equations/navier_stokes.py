"""The compressible Navier-Stokes equations of an ideal gas, and its solid wall."""

from collections.abc import Sequence

from pdg.equations.base import coefficient, coefficients_at, register, require
from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.euler import Euler
from pdg.errors import InputError
from pdg.formulas.graph import ZERO, Expr, Term, Vector
from pdg.maths import dot


@register
class NavierStokes(Euler):
    """Euler's equations with the stress τ = μ (∇v + ∇vᵀ − ⅔ I div v) and the heat flux −(μ c_p/Pr) ∇T."""

    name = "navier_stokes"
    coefficient_inputs = ("T",)

    viscosity: Term = coefficient()
    prandtl: float = 0.72

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.prandtl > 0, "prandtl", "must be positive.")

    def gradient_variables(self, q: Vector) -> Vector:
        """The velocity, and p/ρ, which is R T."""
        rho, v, p = self.gas(q)
        return [*v, p / rho]

    def diffusive_flux(self, q: Vector, gradient: Sequence[Vector], n: Vector) -> Vector:
        *dv, d_temperature = gradient
        mu, v, axes = coefficients_at(self, q)["viscosity"], self.gas(q)[1], range(self.dim)
        expansion = 2 / 3 * mu * sum(dv[i][i] for i in axes)
        stress = [[ZERO] * self.dim for _ in axes]
        for i in axes:
            stress[i][i] = 2 * mu * dv[i][i] - expansion
            for j in range(i):
                stress[i][j] = stress[j][i] = mu * (dv[i][j] + dv[j][i])
        traction = [dot(row, n) for row in stress]
        return [ZERO, *traction, dot(v, traction) + self._conductivity(mu) * dot(d_temperature, n)]

    def diffusion_across(self, q: Vector, rise: Vector, n: Vector) -> Vector:
        *dv, d_temperature = rise
        mu, v = coefficients_at(self, q)["viscosity"], self.gas(q)[1]
        traction = [mu * (slope + 1 / 3 * dot(dv, n) * component) for slope, component in zip(dv, n)]
        return [ZERO, *traction, dot(v, traction) + self._conductivity(mu) * d_temperature]

    def _conductivity(self, viscosity: Expr) -> Expr:
        """Over the gas constant."""
        return self.gamma / (self.gamma - 1) / self.prandtl * viscosity

    def largest_diffusivity(self, q: Vector, n: Vector) -> Expr:
        """That of the momentum along n, or that of the internal energy."""
        return max(4 / 3, self.gamma / self.prandtl) * coefficients_at(self, q)["viscosity"] / q[0]


@boundary_condition(NavierStokes)
def no_slip(
    equation: NavierStokes,
    face: Face,
    velocity: list[Expr] | None = None,
    temperature: Expr | None = None,
    heat_flux: Expr | None = None,
) -> Condition:
    """A solid wall. It is at rest and adiabatic, unless a velocity, a temperature or a heat flux is given."""
    if temperature is not None and heat_flux is not None:
        raise InputError("give the wall's `temperature` or its `heat_flux`, but not both.")
    rho, _, p = equation.gas(face.state)
    if temperature is not None:
        p = rho * equation.gas_constant * temperature

    # Straight cells follow a turning cylinder only roughly, so what points through them a little is dropped.
    given = velocity or [ZERO] * equation.dim
    through = dot(given, face.normal)
    along = [v - through * n for v, n in zip(given, face.normal)]
    requires = {"the wall's velocity points through it, and not along it,": 4 * through**2 <= dot(given, given)}
    if temperature is not None:
        requires["the wall's temperature is not positive"] = temperature > 0

    _, *traction, energy = face.diffusive_flux
    if temperature is None:
        energy = dot(along, traction) + (ZERO if heat_flux is None else heat_flux)
    value = equation.from_primitives([rho, *along, p])
    return face.condition(value=value, diffusive_flux=[0, *traction, energy], requires=requires)
