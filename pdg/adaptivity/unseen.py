"""What the case's data does between the nodes, and before the next change of the mesh, that the state cannot show.

A source that is narrower than the spacing of the nodes never reaches the state, so no estimate from the state finds it.
So the formulas themselves are sampled finely, and held against the polynomials through their values at the nodes. That
*misfit* counts as an error of the cell, as a share of the size that it is measured against.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from pdg.adaptivity.estimate import Estimate, column_maxima, largest_share
from pdg.adaptivity.misfits import Misfits, nothing, together
from pdg.adaptivity.peaks import may_have_peaks
from pdg.arrays import Array, cell_sums, length
from pdg.equations.physics import table_columns
from pdg.formulas.graph import POSITION, TIME, ZERO, Expr, Vector, depends, in_order, substitute
from pdg.parallel.sums import global_max
from pdg.schemes.contrast import coefficients_in
from pdg.schemes.layout import Block
from pdg.schemes.metric import area_vectors
from pdg.schemes.operator import Operator
from pdg.schemes.patches import evaluate_inside
from pdg.schemes.survey import FLAT

_MOST_ALONG = 64  # samples along one cell
_AT_ONCE = 2**15  # samples
_SEARCHED = 2**10  # cells, at once
_SKIPPED = 3  # spacings of a grid between two samples, from which on what it resolves may lie between them
_FAINT = 1e-3  # of a coefficient's size in the mesh: the least that counts as its size in a cell
_LASTING = 50  # intervals between two changes of the mesh, for which a source is taken to go on


def varies_within_regions(formulas: Vector) -> bool:
    """Whether some formulas use the position itself, and not only the region."""
    return not set(POSITION).isdisjoint(in_order(formulas))


def samples_along(halvings: Array, degrees: Array, most: int) -> Array:
    """How many samples to take along cells: one in each descendant after some `halvings`, within bounds."""
    return np.maximum(np.minimum(2 ** np.clip(halvings, 0, 6), most), degrees + 2)


def affordable(total: Callable[[int], float], samples: float) -> int:
    """The most samples along a cell for which their `total` number in the mesh is no more than `samples`."""
    most = _MOST_ALONG
    while most > 2 and total(most) > samples:
        most //= 2
    return most


class Unseen:
    """The errors of each of this rank's cells, block after block, by its data. Every method is collective.

    `counts` says how many samples to take along each cell. Where those are fewer than its descendants after some
    `halvings`, it is also searched for peaks between them, that exceed a `tolerance` of their formula's range.
    """

    def __init__(self, operator: Operator, counts: Array, halvings: Array, tolerance: float) -> None:
        self._operator, self._layout, self._physics = operator, operator.layout, operator.physics
        self._tolerance = tolerance
        self._counts, self._depths = counts, np.where(counts < np.ldexp(1.0, halvings), halvings + 1, 0)

    def in_initial_data(self, data: Vector, estimate: Estimate) -> Array:
        """Against each variable's unit. A rough bed does not count, under a smooth surface or under no water."""
        levelled = substitute(self._physics.product.levelled, dict(zip(self._physics.q, data)))
        misfits = self._in_cells([*data, *levelled] if self._physics.bed is not None else data, [0.0])[0]
        misfits = misfits.reshape(len(misfits), 1 + (self._physics.bed is not None), len(data)).min(axis=1)
        return largest_share(misfits, np.maximum(estimate.units, global_max(self._layout.comm, column_maxima(misfits))))

    def in_sources(self, estimate: Estimate, times: Sequence[float]) -> Array:
        """Against a source's range, unless it is too weak to have changed the state by much."""
        varying = [v for v, source in enumerate(self._physics.source) if varies_within_regions([source])]
        if not varying:
            return np.zeros(len(self._counts))
        misfits, lows, highs = self._in_cells([self._physics.source[v] for v in varying], times)
        with np.errstate(all="ignore"):
            weak = estimate.units[:, varying] / np.float64(times[0] + _LASTING * (times[-1] - times[0]))
        return largest_share(misfits, np.fmax(sum(self._extremes(lows, highs)), weak))

    def in_watch(self, watch: Expr, estimate: Estimate, time: float) -> Array:
        """Of a formula to watch that has features of its own, against its range. A bed in it is no such feature."""
        if (bed := self._physics.bed) is not None and bed.symbols:
            (watch,) = substitute([watch], {bed: ZERO})
        if not varies_within_regions([watch]) or depends([watch], self._physics.slopes):
            return np.zeros(len(self._counts))
        misfits, lows, highs = self._in_cells([watch], [time])
        return largest_share(misfits, np.maximum(sum(self._extremes(lows, highs)), estimate.scales[-1:]))

    def in_materials(self, activity: Array, time: float) -> Array:
        """Against each coefficient's size in the cell, and for a bed the depth; times the `activity` of waves there."""
        physics = self._physics
        coefficients = [part for part in coefficients_in(physics) if varies_within_regions([part])]
        beds = [] if physics.bed is None or not varies_within_regions([physics.bed]) else [physics.bed]
        if not coefficients and not beds:
            return np.zeros(len(self._counts))
        misfits, lows, highs = self._in_cells([*coefficients, *beds], [time], activity > 0)
        sizes = np.maximum(-lows, highs)
        sizes = np.maximum(sizes, _FAINT * global_max(self._layout.comm, column_maxima(sizes)))
        if beds:
            sizes[:, -1] = self._means[:, 0]
        return np.minimum(largest_share(misfits, sizes), 1.0) * activity

    def on_boundaries(self, estimate: Estimate, times: Sequence[float]) -> Array:
        """Of boundary data along the faces, and of the waves that it sends into their cells."""
        operator, result = self._operator, np.zeros(len(self._counts))
        for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches):
            formulas = substitute(condition.formulas, dict.fromkeys(self._physics.of_scheme, ZERO))
            if not (varies_within_regions(formulas) or depends(formulas, [TIME])):
                continue
            found = list(self._on_faces(patch.faces, formulas, times))
            rows = self._layout.join([own for own, _ in found], dtype=int)
            misfits, lows, highs = np.concatenate([nothing(0, len(formulas)), *(own for _, own in found)], axis=1)
            below, above = self._extremes(lows, highs)
            least = np.zeros_like(misfits) + FLAT * np.maximum(below, above)
            of_states = np.tile(estimate.units[rows], len(condition.states))
            least[:, : of_states.shape[1]] = of_states
            np.maximum.at(result, rows, largest_share(misfits, np.maximum(below + above, least)))
        return result

    def in_first_jumps(self, estimate: Estimate) -> Array:
        """Between the initial data and a given state beyond a boundary. Such a jump is about to enter."""
        operator, layout, result = self._operator, self._layout, np.zeros(len(self._counts))
        all_rows, q = layout.by_block(np.arange(len(result))), self._physics.q
        for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches):
            beyond = condition.exterior
            if not beyond or condition.passive or depends(beyond, self._physics.of_scheme) or table_columns(beyond):
                continue
            for block, rows, (cells, sides) in zip(layout.blocks, all_rows, patch.faces):
                if len(cells):
                    own, theirs = np.hsplit(evaluate_inside(operator, block, cells, sides, [*q, *beyond], 0.0), 2)
                    of_points = rows[block.element.points_on(cells, sides)[0]]
                    units = np.maximum(estimate.units[of_points], FLAT * np.abs(own))
                    jumps = np.nan_to_num(np.abs(theirs - own), posinf=0)
                    np.maximum.at(result, of_points, largest_share(jumps, np.maximum(units, jumps)))
        return result

    def grid_warnings(self, formulas: Vector) -> list[str]:
        """A warning if a grid in some `formulas` has several points between two samples. It cannot be searched."""
        axes = [axis for node in in_order(formulas) if node.op == "data" for axis in node.value.values.axes]
        if not axes:
            return []
        spacing = min((axis.upper - axis.lower) / (axis.count - 1) for axis in axes)
        widths = self._layout.join([own.volumes for own in self._operator.coefficients]) ** (1 / self._layout.dim)
        (gap,) = global_max(self._layout.comm, np.array([(widths / self._counts)[self._depths > 0].max(initial=0.0)]))
        if not gap > _SKIPPED * spacing:
            return []
        return [
            f"adapting samples a grid only about every {gap:.2g}, and its points are {spacing:.2g} apart, so a narrow"
            " feature in it may be lost. Use mesh.refine or mesh.refine_where, with fewer adapt.levels."
        ]

    def _extremes(self, lows: Array, highs: Array) -> Array:
        """Minus the least, and the greatest, of each formula in the whole mesh."""
        found = global_max(self._layout.comm, np.array([column_maxima(-lows), column_maxima(highs)]))
        return np.nan_to_num(found, posinf=0, neginf=0)

    @cached_property
    def _means(self) -> Array:
        """The state of each cell (cells, variables), at which formulas of the state are taken."""
        means = []
        for block in self._layout.blocks:
            shares = (block.element.weights / block.element.shape.volume)[:, None]
            means += [cell_sums(shares * block.read(self._operator.state, piece)) for piece in block.pieces()]
        return self._layout.join(means, self._physics.count)

    def _in_cells(self, formulas: Vector, times: Sequence[float], chosen: Array | bool = True) -> Array:
        """The misfit of `formulas` at some `times`, their least value and their greatest: (3, cells, formulas)."""
        layout, counts = self._layout, self._counts * chosen
        result = nothing(len(counts), len(formulas))
        means = self._means if depends(formulas, self._physics.q) else np.zeros((len(counts), 0))
        blocks = list(zip(layout.blocks, layout.by_block(np.arange(len(counts)))))

        def misfits_of(block: Block, cells: Array, rows: Array) -> Misfits:
            given = dict(zip(self._physics.q, means[rows].T[:, :, None]))
            return Misfits(formulas, block.cells[cells], block.element.degree, given)

        for block, rows in blocks:
            for count, cells in _by_count(counts[rows], layout.dim):
                result[:, rows[cells]] = misfits_of(block, cells, rows[cells]).at_samples(count, times)
        if any(map(may_have_peaks, formulas)):
            slight = self._tolerance * self._extremes(*result[1:]).sum(axis=0)
            for block, rows in blocks:
                searched = np.flatnonzero(self._depths[rows] * counts[rows])
                for cells in (searched[first : first + _SEARCHED] for first in range(0, len(searched), _SEARCHED)):
                    at_peaks = misfits_of(block, cells, rows[cells]).at_peaks(self._depths[rows[cells]], slight, times)
                    result[:, rows[cells]] = together(result[:, rows[cells]], at_peaks)
        return result

    @cached_property
    def _counts_on_faces(self) -> Array:
        """Below 3D, faces are so few that it is cheapest to sample them all alike, and so at once."""
        if self._layout.dim == 3:
            return self._counts
        (most,) = global_max(self._layout.comm, np.array([self._counts.max(initial=0)], float))
        return np.full(len(self._counts), int(most))

    def _on_faces(
        self, faces: list[tuple[Array, ...]], formulas: Vector, times: Sequence[float]
    ) -> Iterator[tuple[Array, Array]]:
        """For some boundary faces at a time: the rows of their cells, and what `_in_cells` gives for cells."""
        layout, physics, counts = self._layout, self._physics, self._counts_on_faces
        all_rows = layout.by_block(np.arange(len(self._counts)))
        for block, own, rows, (cells, sides) in zip(layout.blocks, self._operator.coefficients, all_rows, faces):
            for side in np.unique(sides).tolist():
                on_side = cells[sides == side]
                for count, chosen in _by_count(counts[rows[on_side]], layout.dim - 1):
                    part, numbers = on_side[chosen], np.full(len(chosen), side)
                    vectors = area_vectors(block, part, numbers).reshape(len(part), -1, layout.dim)[:, 0]
                    inputs = np.hstack([self._means[rows[part]], vectors / length(vectors)[:, None]])
                    given = dict(zip([*physics.q, *physics.n], inputs.T[:, :, None]))
                    misfits = Misfits(formulas, block.cells[part], block.element.degree, given, side)
                    depths = self._depths[rows[part]]
                    if layout.dim > 1 and varies_within_regions(formulas):
                        found = misfits.at_samples(count, times)
                        slight = self._tolerance * (found[2] - found[1])
                        yield rows[part], together(found, misfits.at_peaks(depths, slight, times))
                    if depends(formulas, [TIME]):
                        of_speed = misfits._replace(formulas=[physics.wave_speed])
                        speeds = of_speed.values(block.element.face_points[side], times[:1])[0, :, 0, 0]
                        with np.errstate(all="ignore"):
                            crossing = 1 / (np.abs(speeds) * own.per_width(block, part, numbers))
                        crossing = np.where(np.isfinite(crossing), crossing, 0.0)
                        yield rows[part], misfits.in_time(count, times, crossing, depths, self._tolerance)


def _by_count(counts: Array, dim: int) -> Iterator[tuple[int, Array]]:
    """The positions of the cells that take the same number of samples, a few at a time."""
    for count in np.unique(counts[counts > 0]).tolist():
        cells = np.flatnonzero(counts == count)
        for part in np.array_split(cells, min(1 + len(cells) * count**dim // _AT_ONCE, len(cells))):
            yield count, part
