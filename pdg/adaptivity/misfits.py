"""How far formulas are from the polynomials through their values at the nodes: in cells, along faces, and in time.

Each function gives that *misfit*, the least value and the greatest, as an array (3, cells, formulas).
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pdg.adaptivity.peaks import find_peaks, may_have_peaks
from pdg.arrays import Array
from pdg.elements.nodes import Nodes, Points, from_unit_cube, nodes_of, rule_of
from pdg.elements.shapes import LINE, Shape
from pdg.formulas.graph import POSITION, TIME, Expr, Given, Vector, depends, evaluate
from pdg.mesh.locate import combine
from pdg.mesh.mesh import Cells
from pdg.schemes.sampling import positions

_WINDOWS = 6  # times in which a wave crosses a cell, over which boundary data is looked at


class Misfits(NamedTuple):
    """Those of some `formulas` in some `cells` of one `degree`, or along one `face` of each."""

    formulas: Vector
    cells: Cells
    degree: int
    given: Given  #: the values (cells, 1) of their other symbols
    face: int | None = None

    def at_samples(self, count: int, times: Sequence[float]) -> Array:
        """By `count` samples in each direction, at some `times`."""
        nodes, rule = self._nodes, rule_of(self._nodes.shape, count)
        return _compared(nodes, rule, self.values(_both(nodes, rule, self.cells.shape, self.face), times))

    def at_peaks(self, depths: Array, slight: Array, times: Sequence[float]) -> Array:
        """At the peaks that a search finds, in cells halved `depths` times. Those that are `slight` do not count."""
        result, slight = nothing(len(self.cells), len(self.formulas)), np.broadcast_to(slight, self._shape)
        for k, formula in enumerate(self.formulas):
            if depths.any() and depends([formula], POSITION) and may_have_peaks(formula):
                for time in times if depends([formula], [TIME]) else times[:1]:
                    found, at_peaks = self._at_peak(formula, time, depths, slight[:, k])
                    result[:, found, k] = together(result[:, found, k], at_peaks)
        return result

    def in_time(self, count: int, times: Sequence[float], crossing: Array, depths: Array, tolerance: float) -> Array:
        """A wave turns a face's data of one `crossing` time into the profile across its cell, which must resolve that.

        It is sampled in the last few such windows before the last of the `times`, and in one around any short pulse.
        """
        nodes, rule = nodes_of(LINE, self.degree, "gauss"), rule_of(LINE, count)
        within = (_both(nodes, rule, LINE, None).coordinates[:, 0] + 1) / 2
        with np.errstate(all="ignore"):
            windows = np.clip(np.nan_to_num(np.ceil((times[-1] - times[0]) / crossing)), 1, _WINDOWS)
        back = np.minimum(np.arange(1, windows.max() + 1)[:, None], windows)
        starts = np.maximum(times[-1] - back * crossing, 0.0)  # (windows, cells)
        x = positions(self.cells, _nodes_on(self._nodes, self.cells.shape, self.face))

        def in_windows(starts: Array) -> Array:
            known = {key: values[:, None, :, None] for key, values in self._known.items()}
            known[TIME] = (starts.T[:, :, None] + crossing[:, None, None] * within)[:, :, None]
            known |= dict(zip(POSITION, np.moveaxis(x[:, None, :, None], -1, 0)))
            nowhere = np.empty((len(x), len(starts), x.shape[1], len(within), 0))
            values = evaluate(self.formulas, nowhere, given=known)
            return _compared(nodes, rule, values.reshape(len(x), -1, *values.shape[3:]).swapaxes(0, 1))

        result = in_windows(starts)
        pulses = self._pulses(x, times[0], np.maximum(times[-1], crossing), depths, tolerance * (result[2] - result[1]))
        if np.isnan(pulses).all():
            return result
        hitting = np.maximum(pulses - within[len(nodes)] * crossing, 0.0)  # with their first sample
        return together(result, in_windows(np.where(np.isnan(pulses), starts[0], hitting)))

    def values(self, points: Points, times: Sequence[float]) -> Array:
        """(times, cells, points, formulas). Formulas that do not depend on the time are taken only once."""
        x = positions(self.cells, points)
        times = times if depends(self.formulas, [TIME]) else times[:1]
        known = {**self._known, **dict(zip(POSITION, np.moveaxis(x, 2, 0))), TIME: np.reshape(times, (-1, 1, 1))}
        return evaluate(self.formulas, np.empty((len(times), *x.shape[:2], 0)), given=known)

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.cells), len(self.formulas)

    @property
    def _known(self) -> Given:
        return {**self.cells.regions.known(self.formulas), **self.given}

    @property
    def _nodes(self) -> Nodes:
        shape = self.cells.shape
        return nodes_of(shape if self.face is None else shape.face_shapes[self.face], self.degree, "gauss")

    def _at_peak(self, formula: Expr, time: float, depths: Array, slight: Array) -> tuple[Array, Array]:
        """The cells in which a `formula` has one; and its misfit there, and its value twice: (3, cells)."""
        nodes, geometry, known = self._nodes, self.cells, self._known

        def inputs(cells: Array, points: Array) -> Given:
            coordinates = from_unit_cube(nodes.shape, points.reshape(-1, nodes.shape.dim))
            if self.face is not None:
                coordinates = geometry.shape.on_face(self.face, coordinates)
            basis = np.ascontiguousarray(geometry.nodes.lagrange(coordinates)).reshape(*points.shape[:2], -1)
            x = basis @ np.ascontiguousarray(geometry.points[cells])
            given = {key: values[cells] for key, values in known.items()} | {TIME: np.full((len(cells), 1), time)}
            return given | dict(zip(POSITION, np.moveaxis(x, 2, 0)))

        found, peaks = find_peaks(formula, inputs, nodes.shape.dim, depths, slight)
        if not len(found):
            return found, np.zeros((3, 0))
        at_peaks = evaluate([formula], peaks[:, None, :0], given=inputs(found, peaks[:, None]))[:, 0, 0]
        at_nodes = self._replace(formulas=[formula]).values(_nodes_on(nodes, geometry.shape, self.face), [time])[0]
        polynomials = combine(nodes.lagrange(from_unit_cube(nodes.shape, peaks)), _finite(at_nodes[found]))[:, 0]
        return found, np.array([np.abs(polynomials - _finite(at_peaks)), *[_finite(at_peaks)] * 2])

    def _pulses(self, x: Array, first: float, last: Array, depths: Array, slight: Array) -> Array:
        """The time (formulas, cells) of a short pulse at any of the points `x` (cells, n, dim) of a face, or NaN."""
        result, known, each = np.full(self._shape[::-1], np.nan), self._known, x.shape[1]

        def inputs(numbers: Array, points: Array) -> Given:
            cells = numbers // each
            given = {key: values[cells] for key, values in known.items()}
            given[TIME] = first + points[:, :, 0] * (last[cells, None] - first)
            return given | dict(zip(POSITION, x.reshape(-1, x.shape[2])[numbers].T[:, :, None]))

        for k, formula in enumerate(self.formulas):
            if depths.any() and depends([formula], [TIME]) and may_have_peaks(formula):
                deeper = np.where(depths > 0, depths + _WINDOWS.bit_length(), 0)
                found, peaks = find_peaks(formula, inputs, 1, np.repeat(deeper, each), np.repeat(slight[:, k], each))
                cells, firsts = np.unique(found // each, return_index=True)
                result[k, cells] = inputs(found, peaks[:, None])[TIME][firsts, 0]
        return result


def nothing(cells: int, formulas: int) -> Array:
    """The result of no samples."""
    return np.zeros((3, cells, formulas)) + np.array([0.0, np.inf, -np.inf])[:, None, None]


def together(first: Array, second: Array) -> Array:
    """The result of the samples of two results."""
    return np.array([extreme(a, b) for extreme, a, b in zip((np.maximum, np.minimum, np.maximum), first, second)])


@cache
def _nodes_on(nodes: Nodes, cell: Shape, face: int | None) -> Points:
    """The `nodes`. If they are those of a `face`, in its `cell`'s coordinates."""
    return nodes if face is None else Points(cell.on_face(face, nodes.coordinates))


@cache
def _both(nodes: Nodes, rule: Points, cell: Shape, face: int | None) -> Points:
    """As `_nodes_on`, and then the points of a `rule`."""
    coordinates = np.vstack([nodes.coordinates, rule.coordinates])
    return Points(coordinates if face is None else cell.on_face(face, coordinates))


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def _compared(nodes: Nodes, rule: Points, values: Array) -> Array:
    """The result for `values` (sets, cells, nodes and then the rule's points, formulas)."""
    sets, cells, _, width = values.shape
    values = _finite(values).reshape(sets * cells, -1, width)
    with np.errstate(all="ignore"):
        misfits = np.abs(nodes.at(rule, values[:, : len(nodes)]) - values[:, len(nodes) :])
    by_formula = [np.ascontiguousarray(array.swapaxes(1, 2)) for array in (misfits, values)]  # which reduce faster
    found = np.array([by_formula[0].max(axis=2), -by_formula[1].min(axis=2), by_formula[1].max(axis=2)])
    return found.reshape(3, sets, cells, width).max(axis=1) * np.array([1, -1, 1])[:, None, None]
