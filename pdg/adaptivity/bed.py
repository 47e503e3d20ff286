"""The levels below which the nodes of shallow water would give another volume under its surface.

A transfer keeps the surface, so that a lake stays at rest. It then keeps the volume only as far as the old nodes and
the new ones integrate the bed alike. So where they would not, wet cells stay fine throughout.
"""

import numpy as np

from pdg.adaptivity.unseen import affordable, samples_along
from pdg.arrays import Array, cell_sums
from pdg.elements.nodes import Points, nodes_of, rule_of
from pdg.formulas.graph import Expr
from pdg.formulas.jumps import one_sided
from pdg.mesh.forest import Forest
from pdg.mesh.geometry import jacobians
from pdg.mesh.mesh import Cells
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.sampling import drawn_in, positions

_SAMPLES = 2**22  # in the whole mesh, for each level
_FEW_CELLS, _SHARE, _MOST_CELLS = 2**10, 0.25, 2**18  # what it may cost: a share of the finest mesh, within bounds


def resolving_bed(first: Forest, bed: Expr, quadrature: str, levels: int, tolerance: float) -> Forest | None:
    """The leaves whose mean bed is right to a `tolerance` of its relief, or that are at the last of the `levels`.

    It is None if that would take most of what adapting gains. This is collective.
    """
    comm, forest, relief = first.comm, first, 0.0
    finest = comm.allreduce(np.ldexp(1.0, first.dim * np.maximum(levels - first.levels, 0)).sum())
    examined = first.levels < levels
    while anywhere(comm, bool(examined.any())):
        misfits, lows, highs = _misfits(forest, examined, bed, quadrature, levels)
        relief = max(
            relief, sum(global_max(comm, np.array([(-lows).max(initial=-np.inf), highs.max(initial=-np.inf)])))
        )
        halved = misfits > tolerance * relief + 1e-13 * np.maximum(-lows, highs).clip(0)
        cells = comm.allreduce(int(forest.offspring(forest.levels + halved).sum()))
        if cells > np.clip(_SHARE * finest, _FEW_CELLS, _MOST_CELLS):
            return None
        forest, sources = forest.at_levels(forest.levels + halved)
        examined = halved[sources] & (forest.levels < levels)
    return forest


def _misfits(forest: Forest, examined: Array, bed: Expr, quadrature: str, levels: int) -> Array:
    """How far the mean bed by each leaf's nodes is from the true one, its least value and its greatest: (3, leaves)."""
    halvings, degrees = levels - forest.levels + 1, forest.leaves["degree"].astype(int)

    def total(most: int) -> float:
        return forest.comm.allreduce(int((samples_along(halvings, degrees, most)[examined] ** forest.dim).sum()))

    counts = samples_along(halvings, degrees, affordable(total, _SAMPLES))
    result = np.zeros((3, len(forest))) + np.array([0.0, np.inf, -np.inf])[:, None]
    keys = np.column_stack([forest.kinds, degrees, counts])
    for kind, degree, count in np.unique(keys[examined], axis=0).tolist():
        leaves = np.flatnonzero(examined & (keys == [kind, degree, count]).all(axis=1))
        for part in np.array_split(leaves, min(1 + len(leaves) * count**forest.dim // 2**15, len(leaves))):
            cells = forest.cells(kind, part)
            own, fine = nodes_of(cells.shape, degree, quadrature), rule_of(cells.shape, count)
            (by_nodes, _), (true, values) = (_mean(bed, cells, degree, rule) for rule in (own, fine))
            result[:, part] = np.abs(by_nodes - true), values.min(axis=1), values.max(axis=1)
    return result


def _mean(bed: Expr, cells: Cells, degree: int, rule: Points) -> tuple[Array, Array]:
    """The mean bed of each cell by a `rule`, and the values at its points, each on its cell's side of any jump."""
    inner = positions(cells, drawn_in(cells.shape, degree, rule))
    values = one_sided([bed], positions(cells, rule), inner, given=cells.regions.known([bed]))
    weights = (rule.weights * jacobians(cells.nodes, cells.points, rule))[:, :, None]
    return (cell_sums(weights * values) / cell_sums(weights))[:, 0], values[:, :, 0]
