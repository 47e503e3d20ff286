"""The solution at given points, with the same bits on any number of ranks. All of this is collective."""

import numpy as np

from pdg.arrays import Array, format_point
from pdg.errors import InputError
from pdg.formulas.graph import Expr
from pdg.mesh.locate import INSIDE, ON_CURVES, Locator, best, combine
from pdg.parallel.sums import global_max
from pdg.results.beds import BedInCells
from pdg.results.shores import with_shores
from pdg.schemes.layout import Block, Layout


class _InBlock:
    """The probes `which` lie in some `cells` of one block, at these reference `coordinates`."""

    def __init__(self, block: Block, which: Array, cells: Array, coordinates: Array, bed: Expr | None) -> None:
        element, own = block.element, block.cells[cells]
        self.which, self._block, self._cells, self._basis = which, block, cells, element.nodes.lagrange(coordinates)
        self._beds: tuple[Array, Array] | None = None  # at the probes, and at the nodes of their cells
        if bed is not None:
            in_cells = BedInCells(bed, element.nodes, own.nodes, own.points, own.regions)
            self._beds = in_cells.at(coordinates[:, None]), in_cells.at_nodes()

    def __call__(self, state: Array) -> Array:
        states = self._block.read(state, self._cells)
        values = combine(self._basis, states)
        if self._beds is None:
            return values
        return with_shores(values[:, None], self._beds[0], states, self._beds[1])[:, 0]


class Probes:
    """Fixed `targets` (n, dim), which all ranks give alike. Those that no cell is within `reach` of are `outside`.

    Shallow water needs its `bed`, to tell where the land is dry.
    """

    def __init__(self, layout: Layout, targets: Array, reach: float, bed: Expr | None) -> None:
        self._layout, self._count = layout, len(targets)
        self._mine: list[_InBlock] = []
        self.outside = np.zeros(0, int)
        if not len(targets):
            return
        locators = [Locator(block.cells.nodes, block.cells.points) for block in layout.blocks]
        found = [locator.candidates(targets, reach) for locator in locators]
        mine = [
            np.column_stack([which, outside, block.cells.numbers[cells]])
            for block, (which, cells, outside) in zip(layout.blocks, found)
        ]
        everyone = np.vstack(layout.comm.allgather(layout.join(mine, 3)))
        winners, owners = everyone[best(*everyone.T)].astype(int), np.full(len(targets), -1)
        owners[winners[:, 0]] = winners[:, 2]
        self.outside = np.flatnonzero(owners < 0)
        for block, locator, (which, cells, _) in zip(layout.blocks, locators, found):
            won = block.cells.numbers[cells] == owners[which]
            if won.any():
                coordinates = locator.coordinates(cells[won], targets[which[won]])
                self._mine.append(_InBlock(block, which[won], cells[won], coordinates, bed))

    def __call__(self, state: Array) -> Array:
        """(targets, variables), with NaN outside the mesh."""
        values = np.full((self._count, self._layout.variables), -np.inf)
        for own in self._mine:
            values[own.which] = own(state)
        values = global_max(self._layout.comm, values)
        values[self.outside] = np.nan
        return values


def probes_of(layout: Layout, points: list[tuple[int, list[float]]], bed: Expr | None) -> Probes:
    """Those of a case, each with the number of its entry there. They must lie in the mesh."""
    for entry, point in points:
        if len(point) != layout.dim:
            cause = f"the mesh is {layout.dim}D, so a probe has {layout.dim} coordinate(s)."
            raise InputError(cause, ("output", "probes", entry))
    targets = np.array([point for _, point in points], dtype=float)
    probes = Probes(layout, targets, ON_CURVES, bed)
    if len(probes.outside):
        index = int(probes.outside[0])
        raise InputError(
            f"the point {format_point(targets[index])} lies outside the mesh.", ("output", "probes", points[index][0])
        )
    return probes


class Sampler:
    """Gives each rank the solution at points of its own choice. Points that are asked for again are found only once."""

    _KEPT = 8  # sets of points

    def __init__(self, layout: Layout, bed: Expr | None) -> None:
        self._layout, self._bed = layout, bed
        self._probes: dict[bytes, Probes] = {}

    def __call__(self, targets: Array, state: Array) -> Array:
        """(targets, variables)"""
        distinct = {points.tobytes(): points for points in self._layout.comm.allgather(targets)}
        everyones = np.concatenate(list(distinct.values()))
        key = everyones.tobytes()
        probes = self._probes.pop(key, None) or Probes(self._layout, everyones, INSIDE, self._bed)
        self._probes[key] = probes  # as the newest
        if len(self._probes) > self._KEPT:
            del self._probes[next(iter(self._probes))]
        parts = np.split(probes(state), np.cumsum([len(points) for points in distinct.values()]))
        return dict(zip(distinct, parts))[targets.tobytes()]
