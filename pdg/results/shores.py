"""Shallow water between the nodes of a cell at a shore, where the polynomial through them dips below zero.

The water of such a cell lies level, and moves as one: see `pdg.kernels.shores`. So its depth at any point is that level
less the bed there.
"""

import numpy as np

from pdg.arrays import Array


def water_level(states: Array, beds: Array) -> Array:
    """The surface (cells,) at the deepest node, from `states` (cells, nodes, variables). A dry cell has −infinity."""
    cells, deepest = np.arange(len(states)), states[:, :, 0].argmax(axis=1)
    depths = states[cells, deepest, 0]
    return np.where(depths > 0, depths + beds[cells, deepest], -np.inf)


def with_shores(polynomials: Array, bed: Array, states: Array, beds: Array) -> Array:
    """The state (cells, points, variables) at some points, from the values of the `polynomials` and the `bed` there.

    `states` and `beds` are those at the cells' nodes.
    """
    at_shore = states[:, :, :1].min(axis=1) <= 0
    depths = np.where(at_shore, water_level(states, beds)[:, None] - bed, polynomials[:, :, 0])
    return _flowing(polynomials, depths, states, at_shore)


def without_bed(polynomials: Array, basis: Array, states: Array) -> Array:
    """As `with_shores` where the bed is not known, for one point in each cell. It is dry if its nearest node is."""
    is_wet = states[np.arange(len(states)), basis.argmax(axis=1), 0, None] > 0
    at_shore = states[:, :, :1].min(axis=1) <= 0
    return _flowing(polynomials, np.where(is_wet, polynomials[:, :, 0], 0.0), states, at_shore)


def _flowing(polynomials: Array, depths: Array, states: Array, at_shore: Array) -> Array:
    """States with these `depths`, if positive. In the cells `at_shore` they have the velocity of the deepest node."""
    deepest = states[np.arange(len(states)), states[:, :, 0].argmax(axis=1)][:, None]
    with np.errstate(all="ignore"):
        moving_as_one = depths[:, :, None] * (deepest / deepest[:, :, :1])
    wet = np.where(at_shore[:, :, None], moving_as_one, polynomials)
    return np.where(depths[:, :, None] <= 0, 0.0, wet)
