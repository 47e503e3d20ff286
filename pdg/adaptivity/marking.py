"""From the cells' errors to the levels that they should have, so that nothing outruns its fine cells."""

import numpy as np

from pdg.arrays import Array
from pdg.mesh.forest import Forest
from pdg.mesh.neighbours import Neighbours
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere

_MERGE_BELOW = 0.5  # of the tolerance: the error that a parent may be expected to have, so that it is not halved again


def needed_levels(forest: Forest, errors: Array) -> tuple[Array, Array]:
    """The level at which each leaf's error would meet the tolerance, which is 1; and whether to keep it even so."""
    degrees = forest.leaves["degree"]
    orders = np.where(degrees > 1, degrees, degrees + 1)  # of the highest mode, or else of a jump
    # How many whole halvings that takes, from exponents, which no processor rounds in a way of its own.
    halvings, with_margin = (-(-np.frexp(np.maximum(e, 1e-300))[1] // orders) for e in (errors, errors / _MERGE_BELOW))
    return forest.levels + halvings, with_margin >= 0


def highest(forest: Forest, levels: Array) -> int:
    """Over all ranks."""
    return int(global_max(forest.comm, np.array([levels.max(initial=0)], float))[0])


def surrounded(neighbours: Neighbours, needed: Array, reach: Array | float) -> Array:
    """Raise the leaves around each one that has a level `needed`, to that level.

    Its `reach` is in widths of the finest cells, counted along their axes. This is collective.
    """
    forest, result, top = neighbours.forest, needed.copy(), highest(neighbours.forest, needed)
    # A wave crosses `dim` times as many faces of simplices as their Courant number says, and more past a vertex.
    shares = np.array([1 if part.shape.tensor else 1 / (forest.dim + 1) for part in forest.roots.mesh.parts])
    widths = np.ldexp(shares[forest.kinds], top - forest.levels)
    for level in range(top, 0, -1):
        left = np.where(needed == level, reach, 0.0)  # of the way, on leaving each leaf
        while True:
            arriving = neighbours.largest(left)
            result[(arriving > 0) & (result < level)] = level
            if not anywhere(forest.comm, bool((arriving - widths > left).any())):
                break
            left = np.maximum(left, arriving - widths)
    return result
