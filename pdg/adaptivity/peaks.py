"""The search for a peak of a formula that is narrower than the spacing of its samples.

Where the bounds on the formula over a box exceed what its corners show, the box is halved along each axis, and so on
for the few halves with the greatest excess. The bounds only guide the search: what it returns is a point.
"""

from collections.abc import Callable

import numpy as np

from pdg.arrays import Array
from pdg.elements.shapes import grid
from pdg.formulas.graph import POSITION, TIME, Expr, Given, depends, evaluate, in_order
from pdg.formulas.intervals import Interval, bounds_on

_FOLLOWED = 8  # boxes of one cube, at each depth
_ROUNDING = 1e-9  # of a formula's size: an excess that is not followed
_BROAD = ("constant", "symbol", "region", "add", "sub", "mul", "neg", "sin", "cos", "sqrt", "grid")

#: From the numbers (n,) of some cubes and points (n, m, dim) in them, the inputs of a formula, each (n, m) or (n, 1).
Inputs = Callable[[Array, Array], Given]


def may_have_peaks(formula: Expr) -> bool:
    """Whether it does more with the position or the time than a polynomial or a wave does."""
    return any(node.op not in _BROAD and _varies(node) for node in in_order([formula]))


def _varies(node: Expr) -> bool:
    return depends(node.args[1:] if node.op == "div" else [node], [*POSITION, TIME])


def find_peaks(formula: Expr, inputs: Inputs, dim: int, depths: Array, slight: Array) -> tuple[Array, Array]:
    """Search some unit cubes, each down to its number of halvings in `depths`, and by itself alone.

    `slight` is the height of a peak that does not count, for each cube. Returns the numbers of the cubes that have a
    higher one, and for each the point (n, dim) that lies furthest beyond the values around it.
    """
    corners = grid(*[np.array([0.0, 1.0])] * dim)
    inset = np.ldexp(1.0, -depths - 4)  # so that a jump on a face stays outside
    cubes = np.flatnonzero(depths > 0)
    origins, around = np.zeros((len(cubes), dim)), Interval(np.full(len(cubes), -np.inf), np.full(len(cubes), np.inf))
    surprises, peaks = np.zeros(len(depths)), np.zeros((len(depths), dim))
    for depth in range(depths.max(initial=0) + 1):
        if not len(cubes):
            break
        points = origins[:, None] + np.ldexp(corners, -depth)
        points = np.clip(points, inset[cubes, None, None], 1 - inset[cubes, None, None])
        given = inputs(cubes, points)
        values = np.nan_to_num(evaluate([formula], points[..., :0], given=given)[..., 0], posinf=0, neginf=0)
        least = slight[cubes] + _ROUNDING * np.abs(values).max(axis=1)

        beyond = np.maximum(values - around.high[:, None], around.low[:, None] - values)
        best = _greatest(cubes, beyond.max(axis=1), 1)
        best = best[beyond[best].max(axis=1) > np.maximum(surprises[cubes[best]], least[best])]
        surprises[cubes[best]], peaks[cubes[best]] = beyond[best].max(axis=1), points[best, beyond[best].argmax(axis=1)]

        shown = Interval(values.min(axis=1), values.max(axis=1))
        bounds = bounds_on(formula, {key: Interval(own.min(axis=1), own.max(axis=1)) for key, own in given.items()})
        excess = np.fmax(bounds.high - shown.high, shown.low - bounds.low)
        followed = _greatest(cubes, excess, _FOLLOWED)
        followed = followed[(excess[followed] > least[followed]) & (depths[cubes[followed]] > depth)]
        origins = (origins[followed, None] + np.ldexp(corners, -depth - 1)).reshape(-1, dim)
        cubes, *ends = (np.repeat(array[followed], len(corners)) for array in (cubes, *shown))
        around = Interval(*ends)
    found = np.flatnonzero(surprises > 0)
    return found, peaks[found]


def _greatest(cubes: Array, values: Array, count: int) -> Array:
    """The places of the `count` greatest `values` of each cube, cube after cube."""
    order = np.lexsort((-values, cubes))
    ranks = np.arange(len(order)) - np.searchsorted(cubes[order], cubes[order])
    return np.asarray(order[ranks < count])
