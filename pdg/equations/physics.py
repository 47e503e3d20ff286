"""An equation with its fluxes and sources chosen, written out as the formulas that kernels need."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from pdg.equations.base import Equation
from pdg.equations.fluxes import interface_flux, interface_fluxes, symmetric_fluxes
from pdg.errors import InputError, choices
from pdg.formulas.calculus import derivative, directional, eigenvalue_scale
from pdg.formulas.graph import (
    JUMPS,
    ONE,
    POSITION,
    TIME,
    ZERO,
    Expr,
    Term,
    Vector,
    as_expr,
    depends,
    evaluate,
    gradient_symbols,
    in_order,
    scattered,
    substitute,
    symbols,
)
from pdg.maths import dot, minimum, where


@dataclass(frozen=True)
class Condition:
    """A boundary condition: `wall`, `outflow`, or a `state` of formulas. A wall's own `state` is for diffusion."""

    kind: str
    state: tuple[Expr, ...] = field(default=(), compare=False)
    _identity: tuple[int, ...] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_identity", tuple(map(id, self.state)))  # == on formulas builds a formula

    @property
    def data(self) -> tuple[Expr, ...]:
        """The `state`, if it is given outright, and does not answer to the state inside."""
        answers = any(name[0] == "q" for formula in self.state for name in formula.symbols)
        return self.state if self.kind == "state" and not answers else ()


class Physics:
    """Formulas in the state `q`, the state `other` beyond a face or at a second node, the normal `n` and `gradient`."""

    def __init__(self, equation: Equation, flux: str, alpha: float, volume_flux: str | None, source: Vector) -> None:
        self.equation, self.dim, self.variables = equation, equation.dim, list(equation.variables)
        count = self.count = len(self.variables)
        q, other, n = self.q, self.other, self.n = symbols("q", count), symbols("r", count), symbols("n", self.dim)
        self.gradient = gradient_symbols(count, self.dim)
        self.slopes = [entry for row in self.gradient for entry in row]  #: the same symbols in one list
        self.vectors = [self._components(vector) for vector in equation.vectors]

        self.flux = self._listed(equation.flux(q, n), "flux")
        if any(term is not ZERO for term in substitute(self.flux, dict.fromkeys(n, ZERO))):
            raise InputError(
                "`flux` must be the flux along n, and so linear in n: multiply each axis's flux by n[axis]."
            )
        self.wave_speed = as_expr(equation.wave_speed(q, n))
        self.face_flux = interface_flux(equation, flux, alpha, q, other, n)
        subcells = flux if flux == "hllc" else "rusanov"  # it must be dissipative, and need no table
        self.subcell_flux = self._listed(interface_fluxes(equation)[subcells](q, other, n), "flux")
        self.volume_flux = (
            self._listed(symmetric_fluxes(equation)[volume_flux](q, other, n), "flux") if volume_flux else []
        )
        self.diffusive_flux = self._listed(equation.diffusive_flux(q, self.gradient, n), "diffusive_flux")
        self.source = [a + b for a, b in zip(self._listed(equation.source(q), "source"), source)]
        self.positive = {name: as_expr(value) for name, value in equation.positive(q).items()}
        #: How much of Rusanov's dissipation the interface flux has at most, and whether slow waves get as much.
        self.dissipation = 0.0 if flux in symmetric_fluxes(equation) else 1 - alpha
        self.damps_slow_waves = count > 1 and flux != "upwind"

    def _listed(self, terms: Sequence[Term], what: str) -> list[Expr]:
        if not isinstance(terms, Sequence):
            raise InputError(f"`{what}` must give a list, with one value for each variable.")
        if len(terms) != self.count:
            raise InputError(f"`{what}` gives {len(terms)} values for {self.count} variables.")
        return [as_expr(term) for term in terms]

    def _components(self, vector: Sequence[str]) -> list[int]:
        for name in vector:
            if name not in self.variables:
                raise InputError(f"'{name}' is not a variable. {choices(name, self.variables)}", ("vectors",))
        if not len(vector) == len(set(vector)) == self.dim:
            raise InputError(f"the mesh is {self.dim}D, so a vector has {self.dim} different components.", ("vectors",))
        return [self.variables.index(name) for name in vector]

    @property
    def diffusive(self) -> bool:
        return any(term is not ZERO for term in self.diffusive_flux)

    @property
    def has_source(self) -> bool:
        return any(term is not ZERO for term in self.source)

    @cached_property
    def diffusivity(self) -> Expr:
        """The size of the diffusion coefficient along the unit normal."""
        along = symbols("s", self.count)
        change = dict(zip(self.slopes, (slope * component for slope in along for component in self.n)))
        return eigenvalue_scale(directional(self.diffusive_flux, change), along)

    @cached_property
    def stiffness(self) -> Expr:
        """The size of the rate at which the source changes the state."""
        return eigenvalue_scale(self.source, self.q)

    @cached_property
    def linear(self) -> bool:
        """Whether the time derivative is an affine function of the state."""
        inputs = [*self.q, *self.other, *self.slopes]
        formulas = [*self.flux, *self.face_flux, *self.diffusive_flux, *self.source]
        return is_affine_in(formulas, inputs)

    def has_maximum_principle(self, conditions: Iterable[Condition]) -> bool:
        """Whether the solution keeps to the range of its data: a scalar with no source, walls or compression."""
        if self.count > 1 or self.has_source or any(c.kind != "outflow" and not c.data for c in conditions):
            return False
        axes = [substitute(self.flux, dict(zip(self.n, map(as_expr, axis))))[0] for axis in np.eye(self.dim)]
        slopes = [derivative([flux], x)[0] for flux, x in zip(axes, POSITION)]
        samples = scattered(self.dim + 1, 32) * 4 - 2
        terms = evaluate(slopes, samples[1:].T, 0.37, {self.q[0]: samples[0]})
        jumps = [node for node in in_order(self.flux) if node.op in JUMPS]
        return not depends(jumps, POSITION) and bool(
            (np.abs(terms.sum(axis=1)) <= 1e-12 * np.abs(terms).sum(axis=1)).all()
        )

    def rates_depend_on(self, inputs: Vector) -> bool:
        """Whether the speeds that limit the step depend on any of the symbols `inputs`."""
        return depends([self.wave_speed, self.diffusivity, self.stiffness], inputs)

    def turned(self, values: Vector, matrix: Sequence[Sequence[Term]]) -> list[Expr]:
        """`values` with each vector multiplied by `matrix`."""
        result = list(values)
        for vector in self.vectors:
            for index, row in zip(vector, matrix):
                result[index] = dot(row, [values[component] for component in vector])
        return result

    def _mirrored(self, values: Vector) -> list[Expr]:
        return self.turned(values, [[(i == j) - 2 * a * b for j, b in enumerate(self.n)] for i, a in enumerate(self.n)])

    def _image(self, condition: Condition) -> list[Expr]:
        """`q`, mirrored at a wall and otherwise as it is."""
        return self._mirrored(self.q) if condition.kind == "wall" else list(self.q)

    @property
    def mirror_defect(self) -> list[Expr]:
        """How far the flux of the mirrored state is from the mirrored flux, as a share of both: 0 if a wall suits."""
        theirs, own = substitute(self.flux, dict(zip(self.q, self._mirrored(self.q)))), self._mirrored(self.flux)
        size = sum((abs(f) for f in [*theirs, *own]), ZERO)
        return [abs(a + b) / size for a, b in zip(theirs, own)]

    def exterior(self, condition: Condition) -> list[Expr]:
        """The state beyond a boundary. For `outflow`, `other` stands for the cell's mean minus the trace.

        A plain copy of the trace would leave incoming waves to extrapolate themselves, which is unstable at any degree
        above 0. So they come from the mean, as in a finite-volume scheme, while outgoing waves keep their full order.
        """
        if condition.kind != "outflow":
            return list(condition.state) if condition.kind == "state" else self._image(condition)
        ghost = [q + part for q, part in zip(self.q, self.equation.incoming(self.q, self.other, self.n))]
        valid = reduce(minimum, [as_expr(value) > 0 for value in self.equation.positive(ghost).values()], ONE)
        return [where(valid, value, q) for value, q in zip(ghost, self.q)]

    def gradient_exterior(self, condition: Condition) -> list[Expr]:
        """The state beyond a boundary whose mean with the interior one is the boundary's own."""
        return [2 * g - q for g, q in zip(condition.state, self.q)] or self._image(condition)

    def diffusive_exterior(self, condition: Condition) -> list[Expr]:
        """The outward diffusive flux of the cell beyond a boundary, with `q` standing for that of the cell inside.

        The face takes half their difference: the interior flux where the state is given, and otherwise none, except
        for the normal stress on a wall.
        """
        return [-flux for flux in self.q] if condition.state else self._image(condition)


def is_affine_in(formulas: Vector, inputs: Vector) -> bool:
    """Whether `formulas` are affine in the symbols `inputs`: their slopes do not depend on them, and nothing jumps."""
    jumps = [node for node in in_order(formulas) if node.op in JUMPS]
    return not depends([*jumps, *(slope for item in inputs for slope in derivative(formulas, item))], inputs)


def manufactured_source(equation: Equation, exact: Vector) -> list[Expr]:
    """The source that makes `exact` a solution."""
    position = POSITION[: equation.dim]
    gradient = list(zip(*(derivative(exact, x) for x in position)))
    residual = [rate - own for rate, own in zip(derivative(exact, TIME), equation.source(exact))]
    for x, axis in zip(position, np.eye(equation.dim)):
        n = [as_expr(component) for component in axis]
        total = [as_expr(f) - g for f, g in zip(equation.flux(exact, n), equation.diffusive_flux(exact, gradient, n))]
        residual = [so_far + slope for so_far, slope in zip(residual, derivative(total, x))]
    return residual
