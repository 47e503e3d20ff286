"""The error of each cell, as a share of the size of what is watched. docs/adaptivity.md has the reasons."""

from typing import NamedTuple

import numpy as np

from pdg.arrays import Array, cell_sums
from pdg.elements.nodes import rule_of
from pdg.equations.physics import Physics
from pdg.formulas.graph import POSITION, TIME, ZERO, Expr, depends, evaluate, substitute, symbols
from pdg.kernels import arguments
from pdg.kernels.errors import error_kernel
from pdg.kernels.spec import yardsticks
from pdg.parallel.sums import global_max
from pdg.schemes.layout import from_lanes, in_lanes
from pdg.schemes.nodal import NodalKernel
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import positions
from pdg.schemes.schedule import Schedule
from pdg.schemes.survey import FLAT

_REMEMBERED = 0.1  # of the largest range so far: the least that counts, so that what a wave leaves behind is small
_RIPPLES, _RIPPLES_BEHIND_SHOCKS = 2.0, 40.0  # times the tolerance: what varies less within a cell has no error
_FLAT_IN_SINGLE = 1e-3  # of a variable's size: the least that counts as its range there
_ROUNDED = 1e-5  # of a surface's height in double precision: what counts as its size, at least
_DRY = 1e-6  # of the greatest depth


class Estimate(NamedTuple):
    """The arrays have an entry for each of this rank's cells, block after block."""

    errors: Array  #: over the tolerance
    wet: Array  #: whether some node is. Only shallow water can be otherwise.
    dry: Array
    spans: list[float]  #: the largest range so far of each formula
    flat: bool  #: whether the whole state is uniform
    scales: Array  #: (formulas,): what each is measured against, unless it is a variable
    units: Array  #: (cells, variables): what those are measured against
    activity: Array  #: how large the solution is in each cell, from 0 to 1 in those units


class _Watched:
    """The formulas: the variables as dissipation evens them out; then those that say how large they are; and `watch`.

    Without a product, the second are the positive quantities, each of which also counts against its size in the cell.
    """

    def __init__(self, physics: Physics, watch: Expr | None) -> None:
        product, count = physics.product, physics.count
        self.levelled, self.yardsticks = bool(product.levels), yardsticks(physics)
        others = list(physics.q if self.levelled else physics.positive.values())
        self.at_nodes = [*product.levelled, *others, *([] if watch is None else [watch])]
        self.is_surface = physics.bed is not None and watch is physics.q[0] + physics.bed
        self.has_offset = [offset is not ZERO for offset in product.offsets]
        self.variables, self.others = slice(count), slice(count, count + len(others))

        own = [ZERO if depends([f], physics.slopes) else f for f in self.at_nodes[count:]]
        if self.is_surface:  # whose trace has the bed at the face point
            own[-1] = product.near[0]
        near = [*product.levelled_on_face(product.near, physics.q), *own]
        far = substitute(near, dict(zip(physics.trace, [*physics.other, *product.far])))
        self.jumps = [a - b for a, b in zip(near, far)]


class Estimator:
    """Building one is collective, and so is calling it."""

    def __init__(self, operator: Operator, watch: Expr | None) -> None:
        self._operator, self._watch, blocks = operator, watch, operator.layout.blocks
        self._watched = watched = operator.store.get(_Watched, operator.physics, watch)
        self._results = [np.zeros((block.batches, 4, len(watched.at_nodes), block.lanes)) for block in blocks]
        arrays = []
        for block, results, on_interface in zip(blocks, self._results, operator.on_interfaces):
            compared = (block.cells.links["cell"] >= 0) & ~block.cells.split & ~on_interface
            arrays.append(
                {arguments.CELL_ERRORS: results, arguments.COMPARED_FACES: in_lanes(compared * 1.0, block.lanes)}
            )
        self._kernel = NodalKernel(operator, [*watched.at_nodes, *watched.jumps], error_kernel, arrays, operator.store)
        self._schedule = Schedule(operator, captures=True)

    def __call__(self, time: float, tolerance: float, earlier_spans: list[float]) -> Estimate:
        operator, physics, watched = self._operator, self._operator.physics, self._watched
        errors, lows, highs, spreads = self._of_cells(time)
        wet, dry = self._wet_and_dry(lows, highs)
        below, above = global_max(
            operator.layout.comm, np.array([column_maxima(-lows[~dry]), column_maxima(highs[~dry])])
        )
        ranges, sizes = np.nan_to_num([below + above, np.maximum(below, above)], posinf=0, neginf=0)
        is_single = operator.layout.precision.is_single
        if watched.levelled:  # the height of a surface is no size of its waves, and counts only for its rounding
            heights = sizes[watched.variables] * (1.0 if is_single else _ROUNDED)
            sizes[watched.variables] = np.maximum(heights, sizes[watched.others])
        if watched.is_surface:
            sizes[-1] = max(sizes[0], _ROUNDED * sizes[-1])
        least = (_FLAT_IN_SINGLE if is_single else FLAT) * sizes
        spans = np.maximum(ranges, earlier_spans if len(earlier_spans) == len(ranges) else 0.0)
        scales = np.maximum.reduce([ranges, _REMEMBERED * spans, least])
        units = self._units(scales[watched.variables], time)

        ripples = tolerance * (_RIPPLES_BEHIND_SHOCKS if operator.formulas.shocks else _RIPPLES)

        def of(columns: slice, sizes: Array) -> Array:
            return largest_share(errors[:, columns] * (spreads[:, columns] > ripples * sizes), sizes) / tolerance

        if self._watch is None:
            found = of(watched.variables, units)
            if not watched.levelled:
                found = np.maximum(found, of(watched.others, highs[:, watched.others]))
        else:
            found = of(slice(-1, None), scales[-1:])
            if depends([self._watch], [*POSITION, TIME, *physics.slopes]):
                found = np.maximum(found, self._at_low_degrees((lows + highs)[:, -1] / 2, scales[-1:]) / tolerance)
            if depends([self._watch], [*physics.q, *physics.slopes]) and not depends([self._watch], [TIME]):
                # In a uniform state it may be rounding alone, as a vorticity is, with a range to match.
                found[largest_share(spreads[:, watched.variables], units) <= FLAT] = 0.0
        flat = bool((ranges <= FLAT * sizes)[watched.variables].all())
        sizes_in_cells = np.where(watched.has_offset, 0.0, np.maximum(-lows, highs)[:, watched.variables])
        activity = np.minimum(largest_share(np.maximum(sizes_in_cells, spreads[:, watched.variables]), units), 1.0)
        return Estimate(np.where(dry, 0.0, found), wet, dry, spans.tolist(), flat, scales, units, activity * ~dry)

    def of_means(self, means: list[Array]) -> Array:
        """The error of each cell in the time averages, which are (batch, node, formula, lane) for each block."""
        layout, parts = self._operator.layout, []
        for block, array in zip(layout.blocks, means):
            values, element = from_lanes(array, len(block.cells)), block.element
            highest = (element.shape.degrees(element.degree).max(axis=1) == element.degree) & (element.degree > 1)
            modes = element.nodes.to_modes(values) * highest[:, None]
            errors = np.sqrt(cell_sums(modes * modes) / element.shape.volume)
            parts.append(np.stack([errors, values.min(axis=1), values.max(axis=1)], axis=1))
        width = max(layout.comm.allgather(means[0].shape[2] if means else 0))
        errors, lows, highs = layout.join(parts, 3, width).swapaxes(0, 1)
        below, above = global_max(layout.comm, np.array([column_maxima(-lows), column_maxima(highs)]))
        scales = np.maximum(below + above, FLAT * np.maximum(below, above))
        steps = [self._at_low_degrees(middles, scale) for middles, scale in zip((lows + highs).T / 2, scales)]
        return np.max([largest_share(errors, scales), *steps], axis=0)

    def _of_cells(self, time: float) -> Array:
        """(4, cells, formulas), as in CELL_ERRORS."""
        layout = self._operator.layout
        for call in self._schedule.neighbours(self._operator.buffer):
            call()
        self._kernel(time)
        found = [from_lanes(results, len(block.cells)) for results, block in zip(self._results, layout.blocks)]
        return layout.join(found, 4, len(self._watched.at_nodes)).swapaxes(0, 1)

    def _at_low_degrees(self, middles: Array, scale: Array) -> Array:
        """Below degree 2 only jumps show an error, and traces have none of such a formula.

        So its step from a cell to the next stands in, as a share of its `scale`, and to the power of the order.
        """
        layout = self._operator.layout
        if min(group.element.degree for group in layout.groups) > 1:
            return np.zeros(len(middles))
        sizes = [len(block.cells) for block in layout.blocks]
        own = layout.by_block(middles)
        beyond = layout.of_neighbours([*own, *(mortars.of_owners(own[mortars.owner]) for mortars in layout.mortars)])
        steps = layout.join([np.abs(theirs - mine[:, None]).max(axis=1) for mine, theirs in zip(own, beyond)])
        shares = largest_share(steps[:, None], scale)
        degrees = np.repeat([block.element.degree for block in layout.blocks], sizes)
        return np.select([degrees == 0, degrees == 1], [shares, shares * shares])

    def _wet_and_dry(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        if not self._operator.formulas.dries:
            return np.ones(len(lows), bool), np.zeros(len(lows), bool)
        depth = self._watched.others.start
        (film,) = _DRY * global_max(self._operator.layout.comm, column_maxima(highs[:, depth, None]))
        return highs[:, depth] > film, lows[:, depth] <= film

    def _units(self, ranges: Array, time: float) -> Array:
        """(cells, variables): what the `ranges` of all variables can make of each, by the waves in a cell."""
        operator, formulas, found = self._operator, self._watched.yardsticks, []
        for block in operator.layout.blocks:
            state = from_lanes(block.view(operator.state)[:, :1], len(block.cells))
            given = dict(zip(operator.physics.q, np.moveaxis(state, 2, 0))) | block.cells.regions.known(formulas)
            given |= dict(zip(symbols("range", len(ranges)), ranges))
            centres = positions(block.cells, rule_of(block.element.shape, 1))
            found.append(np.fmax(evaluate(formulas, centres, time, given)[:, 0], ranges))
        return operator.layout.join(found, len(ranges))


def column_maxima(values: Array) -> Array:
    """The largest of each column. NumPy reduces long rows many times faster than short ones."""
    return np.ascontiguousarray(values.T).max(axis=1, initial=-np.inf)


def largest_share(errors: Array, sizes: Array) -> Array:
    """The largest of `errors` (cells, k) over their `sizes`, in each cell. What has no size has no error."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.ascontiguousarray((errors / sizes).T), posinf=0).max(axis=0, initial=0.0)
