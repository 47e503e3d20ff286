"""The cells that hold the point sources, and the loads that those put on their nodes."""

import numpy as np

from pdg.arrays import Array, format_point, per_row
from pdg.equations.physics import Physics
from pdg.errors import InputError
from pdg.formulas.graph import Vector
from pdg.jit import Argument
from pdg.kernels import arguments
from pdg.mesh.geometry import exact_rule, has_own_matrices, jacobians, mass_matrices
from pdg.mesh.locate import ON_CURVES, Locator
from pdg.parallel.sums import global_max
from pdg.schemes.layout import Block, Layout


class PointLoads:
    """`arrays` has each block's arguments, and `strengths` the formulas of the rows of STRENGTHS.

    A source on a face or a vertex is shared equally by the cells that meet there. Building this is collective.
    """

    def __init__(self, layout: Layout, physics: Physics, volumes: list[Array]) -> None:
        """`volumes` are those of each block's cells."""
        sources, comm = physics.point_sources, layout.comm
        targets = np.array([source.at for source in sources], dtype=float)
        locators = [Locator(block.cells.nodes, block.cells.points) for block in layout.blocks]
        found = [locator.candidates(targets, ON_CURVES) for locator in locators]

        nearest = np.full(len(sources), np.inf)
        for which, _, outside in found:
            np.minimum.at(nearest, which, outside)
        nearest = -global_max(comm, -nearest)
        if len(lost := np.flatnonzero(np.isinf(nearest))):
            cause = f"the point {format_point(targets[lost[0]])} lies outside the mesh."
            raise InputError(cause, ("point_sources", int(lost[0]), "at"))
        held = [(which[near], cells[near]) for which, cells, out in found for near in [out <= 1.01 * nearest[which]]]
        self.cells = [cells for _, cells in held]  #: of each block, that hold one
        mine = layout.join([which for which, _ in held], dtype=int)
        sharers = comm.allreduce(np.bincount(mine, minlength=len(sources)))

        distinct = {tuple(map(id, sources[k].strengths)): sources[k].strengths for k in np.unique(mine)}
        self.strengths: tuple[Vector, ...] = tuple(map(tuple, distinct.values()))
        row_of = {key: row for row, key in enumerate(distinct)}
        rows = np.array([row_of.get(tuple(map(id, source.strengths)), 0) for source in sources])
        self.values = np.zeros((len(distinct), physics.count, layout.lanes))
        self.arrays = []
        for block, locator, (which, cells), volume in zip(layout.blocks, locators, held, volumes):
            loads = _loads(block, cells, locator.coordinates(cells, targets[which])) / sharers[which, None]
            if block.affine:  # whose J is divided out
                loads *= block.element.shape.volume / volume[cells, None]
            self.arrays.append(_by_batch(block, cells, which, loads, rows) | {arguments.STRENGTHS: self.values})


def _loads(block: Block, cells: Array, coordinates: Array) -> Array:
    """J M⁻¹ φ (n, nodes), at a point of each of some cells. Most share the reference cell's M, times J."""
    element, nodes = block.element, block.element.nodes
    if len(coordinates) == 0:
        return np.zeros((0, len(nodes)))
    basis, geometry = nodes.lagrange(coordinates), (block.cells.nodes, block.cells.points[cells], nodes)
    if has_own_matrices(element.shape, block.geometry):
        mass = mass_matrices(*geometry, exact_rule(block.cells.nodes, nodes))
        return jacobians(*geometry) * np.linalg.solve(mass, basis[:, :, None])[:, :, 0]
    return basis / element.weights if element.shape.tensor else per_row(basis, nodes.vandermonde @ nodes.vandermonde.T)


def _by_batch(block: Block, cells: Array, sources: Array, loads: Array, rows: Array) -> dict[Argument, Array]:
    """A batch has a load for each of its sources, in their order, so a cell adds them up alike in any batch."""
    lanes = block.lanes
    entries, entry = np.unique(np.column_stack([cells // lanes, sources]), axis=0, return_inverse=True)
    table = np.zeros((len(entries), loads.shape[1], lanes))
    table[entry.ravel(), :, cells % lanes] = loads
    ends, last = np.searchsorted(entries[:, 0], np.arange(block.batches + 1)), (len(block.cells) - 1) % lanes
    table[ends[-2] :, :, last:] = table[ends[-2] :, :, last, None]  # the copies that fill up the last batch
    return {
        arguments.LOADS: table,
        arguments.LOAD_SOURCES: rows[entries[:, 1]].astype(np.uint32),
        arguments.LOAD_RANGES: np.column_stack([ends[:-1], ends[1:]]).astype(np.uint32),
    }
