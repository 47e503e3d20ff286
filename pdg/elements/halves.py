"""A reference cell and its children, whose edges are half as long; and moving polynomials between them."""

from functools import cache

import numpy as np

from pdg.arrays import Array
from pdg.elements.nodes import Nodes, rule_of
from pdg.elements.shapes import TET, Shape
from pdg.elements.subdivision import subdivision


@cache
def children(shape: Shape) -> Array:
    """Their vertices (children, vertices, dim), in the coordinates of a line, quad, hex, triangle or tetrahedron."""
    cells = subdivision(shape, 2)[shape]
    return (_in_order_of_paths(cells) if shape == TET else cells) - 1.0


def _in_order_of_paths(tetrahedra: Array) -> Array:
    """Number their vertices so that halving them again and again leads to no new forms (Bey 2000).

    That is along a path of Kuhn's, and where this is left-handed, with its first and its third vertex swapped.
    """
    along = np.argsort(tetrahedra @ [1, 2, 3], axis=1)
    paths = np.take_along_axis(tetrahedra, along[:, :, None], axis=1)
    backwards = np.linalg.det(paths[:, 1:] - paths[:, :1]) < 0
    return np.where(backwards[:, None, None], paths[:, [2, 1, 0, 3]], paths)


def parts(shape: Shape, count: int) -> Array:
    """The `children`, or if `count` is 1, the cell itself."""
    return shape.vertices[None] if count == 1 else children(shape)


@cache
def interpolation(whole: Nodes, part: Nodes, count: int) -> Array:
    """The matrices (parts, their nodes, nodes) that give a polynomial on each of `count` `parts`."""
    weights = whole.shape.vertex_weights(part.coordinates)
    return np.array([whole.lagrange(weights @ vertices) for vertices in parts(whole.shape, count)])


@cache
def projection(whole: Nodes, part: Nodes, count: int) -> Array:
    """The matrix (nodes, parts × their nodes) of the L2 projection back, with exact integrals on any nodes."""
    rule = rule_of(whole.shape, max(whole.degree, part.degree) + 1)
    weights, weighted = whole.shape.vertex_weights(rule.coordinates), np.asarray(rule.weights)[:, None] / count
    tests = [weighted * whole.lagrange(weights @ vertices) for vertices in parts(whole.shape, count)]
    inverse_mass = whole.vandermonde @ whole.vandermonde.T
    return inverse_mass @ np.hstack([test.T @ part.basis_at(rule) for test in tests])
