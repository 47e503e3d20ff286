"""A non-conservative product B(q)·∇φ(q, x), as the formulas that kernels need.

The φ are the *levels*. A cell differentiates the polynomial through their values at its nodes, and hands that
polynomial's traces on with those of the state. So a level that is flat has no slope and no jump, whatever the
coefficients in it do, and still water stays still. Where a level jumps, each side takes half of B̄ [φ]·n, with B̄ the
mean of B along the straight path between the two states (Parés 2006).
"""

from collections.abc import Callable

from numpy.polynomial.legendre import leggauss

from pdg.equations.base import Equation
from pdg.errors import InputError
from pdg.formulas.calculus import derivative, directional, jacobian
from pdg.formulas.graph import ONE, POSITION, TIME, ZERO, Expr, Vector, as_expr, depends, substitute, symbols
from pdg.maths import dot

_PATH_POINTS = 3


class Product:
    """`terms` has one for each variable, in the state q and the levels' `gradient`. Without levels it is empty."""

    def __init__(self, equation: Equation, q: Vector, flux: Vector, listed: Callable[..., list[Expr]]) -> None:
        """`listed` checks that there is one formula for each variable."""
        self._q = q
        levels = [as_expr(level) for level in equation.product_variables(q)]
        gradient = [symbols(f"rise{k}_", equation.dim) for k in range(len(levels))]
        whole = listed(equation.nonconservative_product(q, gradient), "product")
        slopes = [slope for row in gradient for slope in row]
        if any(depends(derivative(whole, slope), slopes) for slope in slopes):
            raise InputError("a product must be linear in the derivatives, as B(q)·∇q is.", ("product",))

        #: What is left without any derivative, which is minus a source.
        self.rest = substitute(whole, dict.fromkeys(slopes, ZERO))
        self.terms = directional(whole, dict(zip(slopes, slopes)))
        used = [k for k, row in enumerate(gradient) if depends(self.terms, row)]
        self.levels, self.gradient = [levels[k] for k in used], [gradient[k] for k in used]
        if depends(self.levels, [TIME]):
            raise InputError("what a product differentiates must not depend on the time.", ("product",))
        #: The levels' traces on this side of a face, and on the other.
        self.near, self.far = symbols("level", len(used)), symbols("level_beyond", len(used))
        #: Whether waves change each variable. One that they do not, such as a bed, is left alone by dissipation too.
        self._moves = [not used or any(term is not ZERO for term in terms) for terms in zip(flux, self.terms)]

    def _with(self, gradient: list[list[Expr]], state: Vector) -> list[Expr]:
        slopes = {own: given for rows in zip(self.gradient, gradient) for own, given in zip(*rows)}
        return substitute(self.terms, slopes | dict(zip(self._q, state)))

    def of_smooth(self, gradient: list[list[Expr]]) -> list[Expr]:
        """For the state's own `gradient`, by the chain rule."""
        axes = zip(POSITION, zip(*gradient))
        by_axis = [directional(self.levels, {x: ONE, **dict(zip(self._q, slopes))}) for x, slopes in axes]
        return self._with([list(row) for row in zip(*by_axis)], self._q)

    def through_face(self, flux: Vector, damping: Expr, other: Vector, n: Vector) -> list[Expr]:
        """All that leaves this side, given a numerical `flux` that damps the state's jump as the speed `damping` does.

        It damps the jump of `levelled` in its place.
        """
        near, far = self.levelled_on_face(self.near, self._q), self.levelled_on_face(self.far, other)
        extra = [0.5 * damping * ((a - q) - (b - r)) for a, q, b, r in zip(near, self._q, far, other)]
        evened = [f + more if moves else ZERO for f, more, moves in zip(flux, extra, self._moves)]
        return self.added_to(evened, self._q, other, [b - a for a, b in zip(self.near, self.far)], n)

    def added_to(self, flux: Vector, left: Vector, right: Vector, jumps: Vector, n: Vector) -> list[Expr]:
        """`flux`, and this side's share of the product, where the levels rise by `jumps` from `left` to `right`."""
        slopes = [slope for row in jacobian(self.terms, self._q) for slope in row]
        points, weights = leggauss(_PATH_POINTS if depends(slopes, self._q) else 1)
        path = [[0.5 * (1 - s) * a + 0.5 * (1 + s) * b for a, b in zip(left, right)] for s in points.tolist()]
        along = [self._with([[jump * component for component in n] for jump in jumps], state) for state in path]
        return [f + dot((weights / 4).tolist(), values) for f, *values in zip(flux, *along)]

    @property
    def levelled(self) -> list[Expr]:
        """What dissipation evens out: each variable, or a level that adds something fixed to it, as h + b does."""
        return [
            value if moves else ZERO for value, moves in zip(self.levelled_on_face(self.levels, self._q), self._moves)
        ]

    @property
    def offsets(self) -> list[Expr]:
        """What `levelled` adds to each variable, as a bed does to a depth."""
        return substitute(self.levelled, dict.fromkeys(self._q, ZERO))

    def levelled_on_face(self, levels: Vector, state: Vector) -> list[Expr]:
        """The same for a `state` whose `levels` are known, as those of a trace are."""
        result = list(state)
        for level, value in zip(self.levels, levels):
            used = [v for v, q in enumerate(self._q) if self._moves[v] and depends([level], [q])]
            if len(used) == 1 and derivative([level], self._q[used[0]])[0] is ONE and level is not self._q[used[0]]:
                result[used[0]] = value
        return result

    def beyond(self, state: Vector, inside: Vector) -> list[Expr]:
        """The levels of a ghost `state`. If one answers to what is `inside`, it starts from the level there."""
        given = substitute(self.levels, dict(zip(self._q, state)))
        return [
            near + (level - own) if depends([level], inside) else level
            for near, own, level in zip(self.near, self.levels, given)
        ]
