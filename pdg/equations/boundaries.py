"""Boundary conditions: what one says, and how an equation offers one.

A condition is one function under `@boundary_condition`. Its signature gives its keys in a case, and the rest of pdg
knows it only by the `Condition` that it returns.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from pdg.equations.base import EQUATIONS, Equation
from pdg.equations.custom import Custom
from pdg.equations.physics import REACH, SPACING, Physics, is_affine_in
from pdg.errors import InputError, choices
from pdg.formulas.calculus import eigenvalue_scale
from pdg.formulas.graph import ONE, POSITION, ZERO, Expr, Term, Vector, as_expr, depends, substitute
from pdg.maths import sign, where


@dataclass(frozen=True, eq=False)
class Condition:
    """What `Face.condition` was given, with an empty list for what was left out; and what follows from that.

    Waves treat a boundary as a face with a *ghost* cell beyond it. Diffusion takes a value and a flux on the face.

        given                    waves meet         the gradient sees    diffusion passes
        nothing                  the mirror image   the mirror image     the normal stress
        exterior                 exterior           exterior             what is inside
        value                    as above           value                what is inside
        diffusive_flux           as above           what is inside       diffusive_flux
        value, diffusive_flux    as above           value                diffusive_flux
    """

    physics: Physics = field(repr=False)
    exterior: Vector
    value: Vector
    diffusive_flux: Vector
    passive: bool
    requires: Mapping[str, Expr]
    name: str = ""

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for conditions that say the same. It holds no formulas, since == on those builds a formula."""
        return self.name, *(tuple(map(id, part)) for part in (self.exterior, self.value, self.diffusive_flux))

    @property
    def extrapolates(self) -> bool:
        """Whether incoming waves have no data but the cell's own mean, as at an `outflow`."""
        return self.passive and depends(self.exterior, self.physics.behind)

    @property
    def ghost_state(self) -> Vector:
        """The state beyond, for the numerical flux."""
        return self.exterior or self.physics.mirrored(self.physics.q)

    @property
    def ghost_trace(self) -> Vector:
        """The same, and then the levels of any product."""
        return [*self.ghost_state, *self.physics.product.beyond(self.ghost_state, self.physics.inside)]

    @property
    def _reflects_diffusion(self) -> bool:
        return not (self.exterior or self.value or self.diffusive_flux)

    @property
    def _diffuses_towards(self) -> Vector:
        """The state that diffusion draws the one inside towards."""
        return self.value or (self.physics.q if self.diffusive_flux else self.ghost_state)

    @property
    def for_gradient(self) -> Vector:
        """The gradient variables on the face."""
        physics = self.physics
        beyond = substitute(physics.gradient_variables, dict(zip(physics.q, self._diffuses_towards)))
        if self._reflects_diffusion:
            return [0.5 * (a + b) for a, b in zip(physics.gradient_variables, beyond)]
        return beyond

    def diffusion_through(self, penalty: bool) -> Vector:
        """g·n on the face. A `penalty` adds to the flux inside, and so not to one that is given outright."""
        physics = self.physics
        inside = physics.own_flux
        if penalty:
            added = substitute(physics.penalty_flux, dict(zip(physics.other, self._diffuses_towards)))
            inside = [own + more for own, more in zip(inside, added)]
        inside = [ZERO if law is ZERO else own for own, law in zip(inside, physics.diffusive_flux)]
        if self._reflects_diffusion:
            return [0.5 * (a - b) for a, b in zip(inside, physics.mirrored(inside))]
        return substitute(self.diffusive_flux, dict(zip(physics.own_flux, inside))) or inside

    @property
    def waves_through(self) -> Vector:
        """The numerical flux of the waves."""
        physics = self.physics
        if self.sealed:
            return [ZERO] * physics.count
        product = physics.product
        flux = substitute(physics.face_flux, dict(zip([*physics.other, *product.far], self.ghost_trace)))
        return substitute(flux, dict(zip(product.near, product.levels)))

    @property
    def mirrors(self) -> bool:
        """Whether waves meet their mirror image."""
        return not self.exterior and bool(self.physics.vectors)

    @property
    def sealed(self) -> bool:
        """Whether no wave passes. That stands in for a mirror where there is no vector to turn round."""
        return not self.exterior and not self.physics.vectors

    @property
    def states(self) -> list[Vector]:
        """The states that it imposes, whose values and sizes count as data."""
        return [] if self.passive else [state for state in (self.exterior, self.value) if state]

    @property
    def imposed_flux(self) -> Vector:
        """The diffusive flux that it imposes, if the equation has any."""
        return self.diffusive_flux if self.physics.diffusive and not self.passive else []

    @property
    def formulas(self) -> list[Expr]:
        """All that it imposes."""
        return [formula for part in (*self.states, self.imposed_flux) for formula in part]

    @property
    def is_data(self) -> bool:
        """Whether it gives the exterior state outright, and does not answer to the cell inside."""
        gives_state = bool(self.exterior) and not self.passive and not self.imposed_flux
        return gives_state and not depends(self.formulas, self.physics.inside)

    @property
    def drives(self) -> bool:
        """Whether it gives a diffusive flux that does not vanish with the one inside, and so acts as a source does."""
        rest = substitute(self.diffusive_flux, dict.fromkeys(self.physics.own_flux, ZERO))
        return not self.passive and any(flux is not ZERO for flux in rest)

    @cached_property
    def transfer(self) -> Expr:
        """How fast the imposed flux changes with the state inside, as a speed: Robin's coefficient."""
        given = substitute(self.imposed_flux, dict.fromkeys(self.physics.own_flux, ZERO))
        return eigenvalue_scale(given, self.physics.q) if given else ZERO


class Face:
    """A point of a boundary, as a condition sees it. Each attribute is a list of formulas."""

    def __init__(self, physics: Physics, initial: Vector = ()) -> None:
        self._physics = physics
        self.initial = list(initial)  #: the case's state at t = 0, by the position; empty if that is a snapshot
        self.state = list(physics.q)  #: just inside
        self.normal = list(physics.n)  #: of unit length, and outward
        self.diffusive_flux = list(physics.own_flux)  #: g·n just inside, with the penalty on any jump to the value
        self.to_mean = list(physics.to_mean)  #: the mean of the cell behind the point, minus `state`
        self.to_centre = list(physics.to_centre)  #: the same for the position
        self.source = list(physics.source)  #: of the equation and the case together, just inside

    def mirrored(self, values: Sequence[Term]) -> list[Expr]:
        """One value for each variable, with the normal component of each vector reversed."""
        return self._physics.mirrored(self._physics.listed(values, "values"))

    def peclet(self, speed: Term) -> Expr:
        """How far a flow of this `speed` outweighs diffusion, between the face and the nearest nodes."""
        (diffusivity,) = substitute([self._physics.diffusivity], dict.fromkeys(self._physics.slopes, ZERO))
        return where(diffusivity > 0, speed * SPACING / diffusivity, 1e30 * sign(speed))

    def condition(
        self,
        *,
        exterior: Sequence[Term] | None = None,
        value: Sequence[Term] | None = None,
        diffusive_flux: Sequence[Term] | None = None,
        passive: bool = False,
        requires: Mapping[str, Term] = {},
    ) -> Condition:
        """The condition with this `exterior` state for the numerical flux; without one, a wall for waves.

        Diffusion sees the `value` on the face, or else the exterior state, and lets `diffusive_flux` through, which is
        g·n. With only that flux the value is free, with only a value the flux is, and with neither it is a mirror.
        A `passive` condition lets out what is inside, and brings in nothing that could be larger or faster.
        A run is refused if one of the truths in `requires` fails when it is set up. The keys say what is wrong.
        """
        given = {"exterior": exterior, "value": value, "diffusive_flux": diffusive_flux}
        parts = {key: [] if terms is None else self._physics.listed(terms, key) for key, terms in given.items()}
        if depends([*parts["exterior"], *parts["value"]], self._physics.own_flux):
            raise InputError("only `diffusive_flux` may use face.diffusive_flux, which is computed from the other two.")
        if depends([term for part in parts.values() for term in part], POSITION[self._physics.dim :]):
            raise InputError(f"this condition uses a coordinate that a {self._physics.dim}D mesh does not have.")
        self._require_one_each(parts["value"], parts["diffusive_flux"])
        truths = {cause: as_expr(truth) for cause, truth in requires.items() if as_expr(truth) is not ONE}
        return Condition(self._physics, parts["exterior"], parts["value"], parts["diffusive_flux"], passive, truths)

    def _require_one_each(self, values: Vector, fluxes: Vector) -> None:
        physics = self._physics
        for name, value, flux, law in zip(physics.variables, values, fluxes, physics.diffusive_flux):
            if law is not ZERO and not depends([value], physics.q) and not depends([flux], physics.own_flux):
                raise InputError(
                    f"both the value and the diffusive flux of {name} are fixed, which is one too many. Take one"
                    " from face.state or face.diffusive_flux."
                )


class Boundaries:
    """The condition on each boundary of a mesh. Boundaries with the same one form a *patch*."""

    def __init__(self, physics: Physics, of_each: list[Condition], initial: Vector) -> None:
        self.of_each, self.initial = of_each, initial  #: the second as in `Face`
        self.use_reaches = any(depends(condition.exterior, REACH) for condition in of_each)
        patches = {condition.key: condition for condition in of_each}
        self.of_patches = list(patches.values())
        self.patch_of = [list(patches).index(condition.key) for condition in of_each]
        #: All that they impose.
        self.formulas = [formula for condition in self.of_patches for formula in condition.formulas]
        self.linear = is_affine_in(self.formulas, physics.inside)
        #: Whether a flux is imposed, which drives the solution as a source does.
        self.forced = physics.diffusive and any(condition.drives for condition in self.of_patches)
        #: The variables that have a diffusive flux, in the cells or on a boundary.
        self.conducted = _conducted(physics, self.of_patches) if physics.diffusive else ()

    def links(self, chosen: Callable[[Condition], bool]) -> list[int]:
        """What `LINK.cell` holds on the faces whose condition is `chosen`."""
        return [-1 - boundary for boundary, condition in enumerate(self.of_each) if chosen(condition)]


def _conducted(physics: Physics, conditions: list[Condition]) -> tuple[int, ...]:
    fluxes = [physics.diffusive_flux, *(condition.diffusion_through(penalty=False) for condition in conditions)]
    found = {v for flux in fluxes for v, term in enumerate(flux) if term is not ZERO}
    return tuple(sorted(found.union(*(vector for vector in physics.vectors if found & set(vector)))))


Function = TypeVar("Function", bound=Callable[..., Condition])
#: The functions that make conditions, by the class of equation that offers them and by name.
OFFERS: dict[type[Equation], dict[str, Callable[..., Condition]]] = {}


def boundary_condition(*equations: str | type[Equation]) -> Callable[[Function], Function]:
    """Decorator that makes `function(equation, face, ...)` a boundary condition, under the function's name.

    It is offered by the `equations`, given as names or classes, and by their subclasses; or if none is given, by all.
    """
    kinds = [_class_of(equation) for equation in equations] or [Equation]

    def offer(function: Function) -> Function:
        parameters = inspect.signature(function).parameters.values()
        if len(parameters) < 2 or any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
            raise InputError(
                f"{function.__name__} must take (equation, face), and then each of its parameters by name."
            )
        for kind in kinds:
            OFFERS.setdefault(kind, {})[function.__name__.lower()] = function
        return function

    return offer


def _class_of(equation: str | type[Equation]) -> type[Equation]:
    if isinstance(equation, type) and issubclass(equation, Equation):
        return equation
    if not isinstance(equation, str):
        raise InputError('boundary_condition takes equations, as in @boundary_condition("euler"), or () for all.')
    if equation not in EQUATIONS:
        raise InputError(f"unknown equation '{equation}'. {choices(equation, EQUATIONS)}")
    return EQUATIONS[equation]


def offered_by(kind: type[Equation]) -> dict[str, Callable[..., Condition]]:
    """The conditions of an equation, by name. A script's own come before pdg's, and a subclass's before its base's."""
    offers = [offer for base in reversed(kind.__mro__) for offer in OFFERS.get(base, {}).items()]
    own = [(name, function) for name, function in offers if not str(function.__module__).startswith("pdg.")]
    return dict(offers) | dict(own)


class ByVariable(list[Expr]):
    """The annotation of a condition's only parameter, if its keys are the variables. One that is left out is 0."""


def may_diffuse(equation: Equation) -> bool:
    """Whether the equation has diffusion for some values of its parameters."""
    if isinstance(equation, Custom):
        return bool(equation.diffusion_by_axis)
    return type(equation).diffusive_flux is not Equation.diffusive_flux


def parameters_of(function: Callable[..., Condition]) -> dict[str, inspect.Parameter]:
    """The keys of a condition in a case. One that is called `state`, and stands alone, takes a whole state."""
    return dict(list(inspect.signature(function).parameters.items())[2:])
