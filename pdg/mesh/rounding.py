"""How well positions are known. That depends on their distance from the origin, and not on the size of the cells."""

import numpy as np

from pdg.arrays import Array
from pdg.elements.nodes import Nodes, rule_of
from pdg.mesh.geometry import cofactors, determinant

#: Of a coordinate. The 16 digits of a text file alone lose up to 2.3 ε, and refining a cell a few more.
ROUNDING = 8 * float(np.finfo(float).eps)


def rounding(points: Array) -> Array:
    """How far rounding may have moved each set of `points` (..., n, dim) along each axis: (..., dim)."""
    return ROUNDING * np.abs(points).max(axis=-2)


def blur(nodes: Nodes, points: Array) -> Array:
    """The same in reference coordinates (cells,), for cells whose `nodes` lie at `points`: Σ_ij |∂r_i/∂x_j| δx_j."""
    tangents = nodes.gradient(rule_of(nodes.shape, 1), points - points[:, :1])[:, 0]
    moved = (np.abs(cofactors(tangents)) * rounding(points)[:, None]).sum(axis=2).sum(axis=1)
    with np.errstate(all="ignore"):
        return np.fmin(moved / np.abs(determinant(tangents)), 1.0)
