"""Linear elastic waves in an isotropic solid, or in a fluid beside one."""

from collections.abc import Sequence

from pdg.equations.base import coefficient, register
from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.waves import Contact, Waves, inverse_or_zero
from pdg.formulas.graph import Expr, Term, Vector, as_expr
from pdg.maths import dot


@register
class Elasticity(Waves):
    """ρ v_t = div σ, σ_t = λ I div v + μ (∇v + ∇vᵀ). Tension is positive, and 2D is plane strain."""

    name = "elasticity"

    density: Term = coefficient(positive=True)
    p_speed: Term = coefficient(positive=True)
    s_speed: Term = coefficient()

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        """The axes of each stress."""
        axes = range(self.dim)
        return [(i, i) for i in axes] + [(i, j) for i in axes for j in axes if i < j]

    @property
    def variables(self) -> list[str]:
        return [*"uvw"[: self.dim], *(f"s{'xyz'[i]}{'xyz'[j]}" for i, j in self._pairs)]

    @property
    def vectors(self) -> list[list[str]]:
        return [self.variables[: self.dim]]

    def symmetric_tensors(self) -> list[list[list[str]]]:
        axes = "xyz"[: self.dim]
        return [[[f"s{min(a, b)}{max(a, b)}" for b in axes] for a in axes]]

    def coefficient_requirements(self) -> dict[tuple[str, str], Expr]:
        cause = "it is not below √3/2 of p_speed{}, so the bulk modulus is not positive. Check their order and units."
        return {("s_speed", cause): as_expr(4 * self.s_speed**2) < 3 * self.p_speed**2}

    @property
    def impedances(self) -> list[Term]:
        return [self.density * self.p_speed, self.density * self.s_speed]

    @property
    def backward_waves_in(self) -> tuple[str, ...]:
        return ("plates", "strata") if self.dim > 1 else ()

    def _traction(self, q: Vector, n: Vector) -> list[Expr]:
        """σ n"""
        stress = dict(zip(self._pairs, q[self.dim :]))
        return [dot([stress[min(i, j), max(i, j)] for j in range(self.dim)], n) for i in range(self.dim)]

    def _flux_of(self, v: Vector, traction: Vector, n: Vector) -> list[Expr]:
        """The stresses' bare flux is minus the strain of v ⊗ n, with its shears doubled as engineers have them."""
        strain = [v[i] * n[i] if i == j else v[i] * n[j] + v[j] * n[i] for i, j in self._pairs]
        return [-part for part in (*traction, *strain)]

    def bare_flux(self, q: Vector, n: Vector) -> Vector:
        return self._flux_of(q[: self.dim], self._traction(q, n), n)

    def response(self, rates: Vector) -> Vector:
        dim, mu = self.dim, self.density * self.s_speed**2
        forces, stretches, shears = rates[:dim], rates[dim : 2 * dim], rates[2 * dim :]
        isotropic = (self.density * self.p_speed**2 - 2 * mu) * sum(stretches)
        return [
            *(1 / self.density * force for force in forces),
            *(isotropic + mu * (2 * stretch) for stretch in stretches),
            *(mu * shear for shear in shears),
        ]

    def compliance(self, values: Vector) -> Vector:
        dim, mu = self.dim, self.density * self.s_speed**2
        v, normal, shears = values[:dim], values[dim : 2 * dim], values[2 * dim :]
        mean, per_mu = sum(normal) * (1 / dim), inverse_or_zero(mu)
        per_bulk = 1 / (dim * self.density * self.p_speed**2 - 2 * (dim - 1) * mu)
        return [
            *(self.density * part for part in v),
            *(per_bulk * mean + per_mu * (0.5 * (stress - mean)) for stress in normal),
            *(per_mu * shear for shear in shears),
        ]

    def bare_upwind(self, left: Vector, right: Vector, n: Vector, contacts: Sequence[Contact]) -> Vector:
        """−σ n is the pressure of both waves. All is first taken for a shear wave, and its normal part then mended."""
        dim, (pressure, shear) = self.dim, contacts
        total, jump = [a + b for a, b in zip(left, right)], [a - b for a, b in zip(left, right)]
        p_jump, v_jump = [-part for part in self._traction(jump, n)], jump[:dim]
        rest = Contact(*(a - b for a, b in zip(pressure, shear)))
        p_along, v_along = rest.shifts(dot(p_jump, n), dot(v_jump, n))
        v, traction = [], []
        for axis, both_tractions in enumerate(self._traction(total, n)):
            p_shift, v_shift = shear.shifts(p_jump[axis], v_jump[axis])
            v.append(0.5 * total[axis] + (v_shift + v_along * n[axis]))
            traction.append(0.5 * both_tractions - (p_shift + p_along * n[axis]))
        return self._flux_of(v, traction, n)

    def wave_speed(self, q: Vector, n: Vector) -> Term:
        return self.p_speed

    def incoming(self, q: Vector, change: Vector, n: Vector) -> Vector:
        """A wave that travels against n has σ n = Z v."""
        dim, (z_p, z_s) = self.dim, self.impedances
        v, traction = change[:dim], self._traction(change, n)
        v_p = [0.5 * (dot(v, n) + dot(traction, n) / z_p) * component for component in n]
        both = [0.5 * inverse_or_zero(z_s) * (z_s * a + b) for a, b in zip(v, traction)]
        v_s = [part - dot(both, n) * component for part, component in zip(both, n)]
        stretch = [-a / self.p_speed - b * inverse_or_zero(self.s_speed) for a, b in zip(v_p, v_s)]
        return [*(a + b for a, b in zip(v_p, v_s)), *self.response(self._flux_of(stretch, traction, n))[dim:]]

    def force_of(self, outflux: Vector, q: Vector, n: Vector) -> Vector:
        return [self.density * part for part in outflux]

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        return {"velocity": q[: self.dim]}


@boundary_condition(Elasticity)
def free_surface(equation: Elasticity, face: Face) -> Condition:
    """No pressure, or no traction: the surface of the sea or of the ground."""
    v, stress = face.state[: equation.dim], face.state[equation.dim :]
    return face.condition(exterior=[*v, *(-part for part in stress)], passive=True)
