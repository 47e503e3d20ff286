"""What sound, elastic waves and light have in common: q_t + C div f(q) = s.

The *bare* flux f has no coefficients, and the matrix C holds the material. Across a jump in the material f·n is
continuous, so it is f that the two sides of a face agree on. Each cell then applies its own C.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pdg.equations.base import Equation, Flux
from pdg.formulas.graph import Expr, Term, Vector, as_expr
from pdg.maths import where


class Contact(NamedTuple):
    """The Riemann problem of one kind of wave, in which a pressure p and a velocity u travel as p = ±Z u.

    With [a] = a⁻ − a⁺, the face gets p* = {{p}} + lean [p] + resistance [u], u* = {{u}} − lean [u] + admittance [p].
    """

    lean: Expr  #: towards the softer side's pressure, and the harder side's velocity
    resistance: Expr
    admittance: Expr

    @classmethod
    def between(cls, near: Term, far: Term, dissipation: float = 1.0) -> "Contact":
        """For the impedances Z on the two sides, which may be zero. Without `dissipation` it conserves energy."""
        near, far = as_expr(near), as_expr(far)
        admittance = inverse_or_zero(near + far)
        resistance = 0.5 * near if near is far else near * far * admittance
        return cls(0.5 * (far - near) * admittance, dissipation * resistance, dissipation * admittance)

    def shifts(self, p_jump: Expr, u_jump: Expr) -> tuple[Expr, Expr]:
        """p* − {{p}} and u* − {{u}}."""
        return self.lean * p_jump + self.resistance * u_jump, self.admittance * p_jump - self.lean * u_jump

    def middle(self, p: Vector, u: Vector) -> tuple[Expr, Expr]:
        """p* and u*, from the values on this side and on the other."""
        p_shift, u_shift = self.shifts(p[0] - p[1], u[0] - u[1])
        return 0.5 * (p[0] + p[1]) + p_shift, 0.5 * (u[0] + u[1]) + u_shift


def inverse_or_zero(value: Term) -> Expr:
    """For a wave that a material lacks, as a fluid lacks shear waves."""
    return where(as_expr(value) > 0, 1 / as_expr(value), 0)


class Waves(Equation):
    """A subclass gives the bare flux, the material's response, and the flux of the Riemann problem."""

    default_flux = "upwind"

    def bare_flux(self, q: Vector, n: Vector) -> Vector:
        raise NotImplementedError

    def response(self, rates: Vector) -> Vector:
        """C times `rates`."""
        raise NotImplementedError

    def compliance(self, values: Vector) -> Vector:
        """The inverse of `response`, for those `values` that the material can take."""
        raise NotImplementedError

    @property
    def impedances(self) -> Sequence[Term]:
        """One for each kind of wave."""
        raise NotImplementedError

    @property
    def backward_waves_in(self) -> tuple[str, ...]:
        """Whether "plates" and "strata" guide waves whose crests run against their energy. Scalar waves have none."""
        return ()

    def bare_upwind(self, left: Vector, right: Vector, n: Vector, contacts: Sequence[Contact]) -> Vector:
        """The bare flux of the middle state, given the contact of each kind of wave."""
        raise NotImplementedError

    def flux(self, q: Vector, n: Vector) -> Vector:
        return self.response(self.bare_flux(q, n))

    def in_one_material(self, left: Vector, right: Vector, n: Vector, dissipation: float = 1.0) -> Vector:
        """`bare_upwind`, where both sides are alike."""
        return self.bare_upwind(left, right, n, [Contact.between(z, z, dissipation) for z in self.impedances])

    def fluxes(self) -> dict[str, Flux]:
        return {"upwind": lambda left, right, n: self.response(self.in_one_material(left, right, n))}
