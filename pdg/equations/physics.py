"""An equation with its fluxes and sources chosen, written out as the formulas that kernels need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pdg.equations.base import Equation
from pdg.equations.couplings import couplings_of, sum_of_slopes
from pdg.equations.fluxes import dissipation, numerical_flux, symmetric_fluxes
from pdg.equations.products import Product
from pdg.equations.shallow_water import ShallowWater
from pdg.equations.waves import Waves
from pdg.errors import InputError, choices
from pdg.formulas.algebra import times
from pdg.formulas.calculus import derivative, directional, eigenvalue_scale, jacobian
from pdg.formulas.data import regions_in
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
    gradient_symbols,
    in_order,
    substitute,
    symbol,
    symbols,
)
from pdg.maths import dot, maximum

#: 1 over the distance between nodes, and 1 over the time for which couplings act.
PER_WIDTH, SLOWEST_RATE = symbol("per_width"), symbol("slowest_rate")
#: The strength of diffusion's penalty on jumps, over a length.
PENALTY = symbol("penalty")
#: On a boundary, the cell's width over (degree + 1)², which is about how far the face is from the nearest nodes.
SPACING = symbol("spacing")
#: On a boundary of shallow water, the mean surface of the wet nodes behind the point, minus the surface at it.
SURFACE_TO_MEAN = symbol("surface_to_mean")
#: There too, the bed that the cell's nodes give at the point, minus the true one.
BED_ERROR = symbol("bed_error")


class Reach(NamedTuple):
    """What lies behind a point on a boundary of shallow water."""

    slope: Expr  #: at which the bed falls towards the boundary, on the whole
    is_river: Expr  #: whether the initial water follows that bed
    spacing: Expr  #: 2 at degree 0, where the next value lies twice as far from the centre as the face; otherwise 1
    is_aligned: Expr  #: whether the mean is that of the point's own line of nodes


REACH = Reach(*symbols("reach", 4))


@dataclass(frozen=True, eq=False)
class PointSource:
    """A source that adds `formulas` × δ(x − at) to the time derivative. There is one formula for each variable."""

    at: Sequence[float]
    formulas: Vector  #: of the time, and of the position and the region, as the material is

    @cached_property
    def at_point(self) -> list[Expr]:
        """The formulas with the source's position put in."""
        return substitute(self.formulas, dict(zip(POSITION, map(as_expr, self.at))))

    @cached_property
    def strengths(self) -> list[Expr]:
        """Formulas of the time alone, which show when the source acts. They take any one region and side of a jump."""
        return substitute(self.at_point, dict.fromkeys(regions_in(self.formulas), ONE))


class Physics:
    """Formulas in these symbols, each of which has one meaning:

        q           the state; on a face, this side's
        other       the state beyond a face, or at the second node of a two-point flux
        n           the normal, or the direction of a flux
        gradient    of the state
        driving     the gradient of the `gradient_variables`, which the scheme computes
        own_flux    on a face, the diffusive flux out of this cell
        to_mean     on a boundary, the mean of the cell behind the point, minus q
        to_centre   the same for the position

    `differentiated` are the formulas to which a case applies dx, dy or dz.
    """

    def __init__(
        self,
        equation: Equation,
        flux: str,
        alpha: float,
        volume_flux: str | None,
        source: Vector,
        differentiated: Vector = (),
        point_sources: Sequence[PointSource] = (),
    ) -> None:
        self.equation, self.dim, self.variables = equation, equation.dim, list(equation.variables)
        count = self.count = len(self.variables)
        q, other, n = self.q, self.other, self.n = symbols("q", count), symbols("r", count), symbols("n", self.dim)
        self.own_flux, self.to_mean = symbols("own_flux", count), symbols("to_mean", count)
        self.to_centre = symbols("to_centre", self.dim)
        self.behind = [*self.to_mean, *self.to_centre, SURFACE_TO_MEAN, BED_ERROR, *REACH]  #: all from within
        self.inside = [*q, *self.own_flux, *self.behind]  #: all that a boundary condition may know of the cell
        #: All on a boundary that only the scheme can give, and not the state and the place.
        self.of_scheme = [*self.own_flux, *self.behind, PENALTY, SPACING]
        self.bed = as_expr(equation.bed) if isinstance(equation, ShallowWater) else None
        self.gradient = gradient_symbols(count, self.dim)
        self.slopes = [entry for row in self.gradient for entry in row]  #: the same symbols in one list
        self.vectors = [self._components(vector) for vector in equation.vectors]
        self._tensors = [list(map(self._components, tensor)) for tensor in equation.symmetric_tensors()]
        self._axial = [self.variables.index(name) for name in equation.axial_variables()]
        self.point_sources = list(point_sources)

        self.flux = self.listed(equation.flux(q, n), "flux")
        if any(term is not ZERO for term in substitute(self.flux, dict.fromkeys(n, ZERO))):
            raise InputError(
                "`flux` must be the flux along n, and so linear in n: multiply each axis's flux by n[axis]."
            )
        self.product = Product(equation, q, self.flux, self.listed)
        self.trace = [*q, *self.product.near]  #: what a cell shows its faces
        self.wave_speed = as_expr(equation.wave_speed(q, n))
        #: How much of Rusanov's dissipation the numerical flux has at most, and whether slow waves get as much.
        self.dissipation = dissipation(equation, flux, alpha)
        self.damps_slow_waves = count > 1 and flux != "upwind"
        #: What leaves this cell through a face. With a product, the cell beyond does not get quite the same.
        self.face_flux = self._face_flux(flux, alpha)
        self.volume_flux = (
            self.listed(symmetric_fluxes(equation)[volume_flux](q, other, n), "flux") if volume_flux else []
        )
        self._set_material()
        self._set_diffusion()
        self.differentiated = list(differentiated) if self.diffusive else []
        #: What diffusion evens out: for each variable itself, or a formula of it such as an energy over its capacity.
        self.potentials = [self._potential(variable) for variable in q]
        own = [a - b for a, b in zip(self.listed(equation.source(q), "source"), self.product.rest)]
        self.source = [a + b for a, b in zip(own, source)]
        #: The part of it that limits the step. Friction on thin water would allow none, so stages hold that back.
        self._stiff_source = list(source) if isinstance(equation, ShallowWater) else self.source
        self.positive = {name: as_expr(value) for name, value in equation.positive(q).items()}
        #: The flux that shock capturing takes beside a shock, if that is another.
        self.shock_flux = []
        if self.positive and self.damps_slow_waves and flux in equation.fluxes() and not self.product.levels:
            self.shock_flux = numerical_flux(equation, "rusanov", alpha, q, other, n)

    def _face_flux(self, name: str, alpha: float) -> list[Expr]:
        equation, product, n = self.equation, self.product, self.n
        if isinstance(equation, ShallowWater):  # whose surfaces then differ as the depths do
            left, right = equation.on_common_bed(self.q, self.other, [*product.near, *product.far])
            flux = numerical_flux(equation, name, alpha, left, right, n)
            return product.added_to(flux, left, right, [right[0] - left[0]], n)
        flux = numerical_flux(equation, name, alpha, self.q, self.other, n)
        if not product.levels:
            return flux
        speed = maximum(self.wave_speed, equation.wave_speed(self.other, n))
        return product.through_face(flux, self.dissipation * speed, self.other, n)

    def _set_material(self) -> None:
        """Where the material of `Waves` varies, kernels take the divergence of the bare flux, and then the response."""
        self.rates = symbols("rate", self.count)
        self.response: Vector = []  #: to the `rates`, or none if the fluxes have it all
        self.bare_flux, self.bare_face_flux = self.flux, self.face_flux
        equation = self.equation
        if not (isinstance(equation, Waves) and depends(self.flux, POSITION)):
            return
        self.response, self.bare_flux = equation.response(self.rates), list(equation.bare_flux(self.q, self.n))
        self.bare_face_flux = list(equation.in_one_material(self.q, self.other, self.n, self.dissipation))
        self.volume_flux = []  # that of a flux without coefficients is the plain volume term

    def before_response(self, rates: Vector) -> Vector:
        """What a kernel must add to the divergence, so that the `response`, if there is one, makes `rates` of it."""
        equation = self.equation
        return equation.compliance(rates) if self.response and isinstance(equation, Waves) else rates

    def _set_diffusion(self) -> None:
        variables = [as_expr(term) for term in self.equation.gradient_variables(self.q)]
        if depends(variables, [*POSITION, TIME]):
            raise InputError("`gradient_variables` must be functions of the state alone.")
        driving = [symbols(f"driving{k}_", self.dim) for k in range(len(variables))]
        #: g·n as the scheme evaluates it, and the same in terms of the state's own gradient.
        self.driven_flux = self.listed(self.equation.diffusive_flux(self.q, driving, self.n), "diffusive_flux")
        self.diffusive_flux = list(map(as_expr, diffusion_of(self.equation, self.q, self.gradient, self.n)))
        used = [k for k, row in enumerate(driving) if depends(self.driven_flux, row)]
        self.gradient_variables, self.driving = [variables[k] for k in used], [driving[k] for k in used]

    @cached_property
    def penalty_flux(self) -> list[Expr]:
        """What the mean state's diffusive flux would gain, if the gradient were PENALTY times the jump."""
        if not self.diffusive:
            return self.diffusive_flux
        variables = [as_expr(term) for term in self.equation.gradient_variables(self.q)]
        mean = {value: self.halfway(value) for value in (*self.q, *variables)}
        rise = symbols("s", len(variables))
        flux = self.listed(self.equation.diffusion_across(self.q, rise, self.n), "diffusion_across")
        jump = {slope: PENALTY * self._jump(value) for slope, value in zip(rise, variables)}
        with_jump, without = (substitute(flux, mean | g) for g in (jump, dict.fromkeys(rise, ZERO)))
        return [a - b for a, b in zip(with_jump, without)]

    def _jump(self, value: Expr) -> Expr:
        return substitute([value], dict(zip(self.q, self.other)))[0] - value

    def halfway(self, value: Expr) -> Expr:
        """The mean of a function of the state over the two sides of a face."""
        return value + 0.5 * self._jump(value)

    def listed(self, terms: Sequence[Term], what: str) -> list[Expr]:
        """What a user's function gives, as one formula for each variable."""
        if not isinstance(terms, Sequence):
            raise InputError(f"`{what}` must give a list, with one value for each variable.")
        if len(terms) != self.count:
            raise InputError(f"`{what}` gives {len(terms)} values for {self.count} variables.")
        if texts := [term for term in terms if isinstance(term, str)]:
            raise InputError(f"`{what}` gives the text '{texts[0]}'. Write formulas with arithmetic and pdg.maths.")
        return [as_expr(term) for term in terms]

    def _potential(self, variable: Expr) -> Expr:
        forms = [formula for formula in self.differentiated if depends([formula], [variable])]
        others = [q for q in self.q if q is not variable]
        return forms[0] if len(forms) == 1 and depends(forms, POSITION) and not depends(forms, others) else variable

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
    def laws(self) -> list[Expr]:
        """The formulas that hold the material's coefficients."""
        return [*self.flux, self.wave_speed, *self.diffusive_flux, *self.positive.values(), *self.product_laws]

    @property
    def product_laws(self) -> list[Expr]:
        """The product in the state's own gradient, and its levels, which may jump."""
        return [*self.product.of_smooth(self.gradient), *self.product.levels] if self.product.levels else []

    @property
    def all_sources(self) -> list[Vector]:
        """The source, and then the strengths of each point source."""
        return [self.source, *(point.strengths for point in self.point_sources)]

    @property
    def has_source(self) -> bool:
        return bool(self.point_sources) or any(term is not ZERO for term in self.source)

    @cached_property
    def diffusivity(self) -> Expr:
        """The size of the diffusion coefficient along the unit normal."""
        if self.diffusive and (given := self.equation.largest_diffusivity(self.q, self.n)) is not None:
            return abs(as_expr(given))
        along = symbols("s", self.count)
        change = dict(zip(self.slopes, (slope * component for slope in along for component in self.n)))
        return eigenvalue_scale(directional(self.diffusive_flux, change), along)

    @cached_property
    def stiffness(self) -> Expr:
        """The size of the rate at which the source changes the state."""
        return eigenvalue_scale(self._stiff_source, self.q)

    @cached_property
    def linear(self) -> bool:
        """Whether the time derivative is an affine function of the state."""
        inputs = [*self.q, *self.other, *self.slopes, *self.product.near, *self.product.far]
        formulas = [*self.flux, *self.face_flux, *self.diffusive_flux, *self.source, *self.product_laws]
        return is_affine_in(formulas, inputs)

    @cached_property
    def steepens(self) -> bool:
        """Whether the flux is nonlinear, so that waves can steepen into shocks."""
        return not is_affine_in([*self.flux, *self.product_laws], [*self.q, *self.slopes])

    @cached_property
    def product_matrices(self) -> list[list[list[Expr]]]:
        """B along each axis."""
        terms = self.product.of_smooth(self.gradient)
        return [jacobian(terms, column) for column in zip(*self.gradient)]

    def along_axes(self, formulas: Vector) -> list[list[Expr]]:
        """`formulas`, with each axis in turn for the normal."""
        return [substitute(formulas, dict(zip(self.n, map(as_expr, axis)))) for axis in np.eye(self.dim)]

    @cached_property
    def couplings(self) -> dict[tuple[int, int], Expr]:
        """How strongly the variables drive one another: see `pdg.equations.couplings`."""
        if self.count == 1:
            return {}
        fluxes, diffusive = self.along_axes(self.flux), self.along_axes(self.diffusive_flux)
        terms = [
            (PER_WIDTH, sum_of_slopes([*fluxes, *diffusive], self.q)),
            *((PER_WIDTH**2, sum_of_slopes(diffusive, column)) for column in zip(*self.gradient)),
            *((PER_WIDTH, [list(map(abs, row)) for row in matrix]) for matrix in self.product_matrices),
            (ONE, sum_of_slopes([self.source], self.q)),
        ]
        indices, level = range(self.count), dict.fromkeys(self.slopes, ZERO)
        rates = [[sum((factor * m[i][j] for factor, m in terms), ZERO) for j in indices] for i in indices]
        return couplings_of([substitute(row, level) for row in rates], SLOWEST_RATE)

    @cached_property
    def forcing(self) -> list[Expr]:
        """About how fast each variable changes where the whole state is zero."""
        fluxes = zip(*self.along_axes(self.flux), *self.along_axes(self.diffusive_flux))
        rates = [abs(source) + PER_WIDTH * sum(map(abs, own)) for source, own in zip(self.source, fluxes)]
        for point in self.point_sources:
            rates = [rate + PER_WIDTH**self.dim * abs(strength) for rate, strength in zip(rates, point.strengths)]
        return substitute(rates, dict.fromkeys([*self.q, *self.slopes], ZERO))

    @property
    def speeds(self) -> list[Expr]:
        """The formulas that limit the step."""
        return [self.wave_speed, self.diffusivity, self.stiffness]

    def turned(self, values: Vector, matrix: Sequence[Sequence[Term]]) -> list[Expr]:
        """`values` with each vector multiplied by `matrix`, and each tensor from both sides."""
        result = list(values)
        for vector in self.vectors:
            for index, row in zip(vector, matrix):
                result[index] = dot(row, [values[component] for component in vector])
        for tensor in self._tensors:
            halfway = [[dot(row, [values[k] for k in column]) for column in tensor] for row in matrix]
            for i, j in combinations_with_replacement(range(self.dim), 2):
                result[tensor[i][j]] = dot(halfway[i], matrix[j])
        return result

    def mirrored(self, values: Vector) -> list[Expr]:
        """`values`, turned by 1 − 2 n nᵀ."""
        identity = np.eye(self.dim).tolist()
        mirror = [[one - 2 * a * b for one, b in zip(row, self.n)] for row, a in zip(identity, self.n)]
        return [-value if v in self._axial else value for v, value in enumerate(self.turned(values, mirror))]

    @property
    def mirror_fluxes(self) -> tuple[list[Expr], list[Expr]]:
        """The flux of the mirrored state, and the mirrored flux. If a wall suits the equation, they are opposite."""
        return substitute(self.flux, dict(zip(self.q, self.mirrored(self.q)))), self.mirrored(self.flux)


def table_columns(formulas: Vector) -> dict[int, Expr]:
    """The columns of the equation's `face_table` that some formulas read, with their symbols."""
    columns = {int(name[1:]) for formula in formulas for name in formula.symbols if name[0] == "w"}
    return {column: symbol(f"w{column}") for column in sorted(columns)}


def is_affine_in(formulas: Vector, inputs: Vector) -> bool:
    """Whether `formulas` are affine in the symbols `inputs`: their slopes do not depend on them, and nothing jumps."""
    jumps = [node for node in in_order(formulas) if node.op in JUMPS]
    return not depends([*jumps, *(slope for item in inputs for slope in derivative(formulas, item))], inputs)


def diffusion_of(equation: Equation, q: Vector, gradient: Sequence[Vector], n: Vector) -> Sequence[Term]:
    """g·n from the `gradient` of the state q itself, by the chain rule."""
    state = symbols("q", len(q))
    variables = [as_expr(term) for term in equation.gradient_variables(state)]
    factors = [substitute(row, dict(zip(state, q))) for row in jacobian(variables, state)]
    by_axis = [times(factors, slopes) for slopes in zip(*gradient)]
    return equation.diffusive_flux(q, [list(row) for row in zip(*by_axis)], n)


def manufactured_source(equation: Equation, exact: Vector) -> list[Expr]:
    """The source that makes `exact` a solution."""
    position = POSITION[: equation.dim]
    gradient = list(zip(*(derivative(exact, x) for x in position)))
    residual = [rate - own for rate, own in zip(derivative(exact, TIME), equation.source(exact))]
    levels = [as_expr(level) for level in equation.product_variables(exact)]
    product = equation.nonconservative_product(exact, list(zip(*(derivative(levels, x) for x in position))))
    residual = [so_far + term for so_far, term in zip(residual, product)]
    for x, axis in zip(position, np.eye(equation.dim)):
        n = [as_expr(component) for component in axis]
        if isinstance(equation, Waves):
            slopes = equation.response(derivative(equation.bare_flux(exact, n), x))
        else:
            fluxes = zip(equation.flux(exact, n), diffusion_of(equation, exact, gradient, n))
            slopes = derivative([as_expr(f) - g for f, g in fluxes], x)
        residual = [so_far + slope for so_far, slope in zip(residual, slopes)]
    return residual
