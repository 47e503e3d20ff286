"""Sets of points in a reference cell, and moving polynomials between them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from pdg.arrays import Array, per_cell, per_row
from pdg.elements.polynomials import lagrange_1d, legendre_1d, modes, outer_rows, rule_1d
from pdg.elements.shapes import LINE, Shape, grid

#: The highest degrees for which interior simplex nodes are known, by dimension.
MAX_SIMPLEX_DEGREE = {2: 20, 3: 10}


@dataclass(frozen=True, eq=False)
class Points:
    """Reference coordinates (n, dim). If they are a tensor grid, `axes` holds the coordinates along each axis."""

    coordinates: Array
    axes: tuple[Array, ...] | None = None
    weights: Array | None = None

    def __len__(self) -> int:
        return len(self.coordinates)


@dataclass(frozen=True, eq=False, kw_only=True)
class Nodes(Points):
    """Points whose values determine a polynomial of `degree`. Data on them is (cells, nodes, k)."""

    shape: Shape
    degree: int

    @cached_property
    def vandermonde(self) -> Array:
        return modes(self.shape, self.degree, self.coordinates)

    @cached_property
    def inverse_vandermonde(self) -> Array:
        return np.linalg.inv(self.vandermonde)

    def lagrange(self, points: Array, along: int | None = None) -> Array:
        """The Lagrange polynomials, or their derivatives `along` an axis, at `points`: (points, nodes)."""
        if self.axes:
            return outer_rows([lagrange_1d(nodes, points[:, a], a == along) for a, nodes in enumerate(self.axes)])
        return per_row(modes(self.shape, self.degree, points, along), self.inverse_vandermonde)

    def at(self, target: Points, data: Array, along: int | None = None) -> Array:
        """The polynomials `data`, or their derivatives `along` an axis, at the points `target`."""
        return _apply(_interpolation(self, target, along), data)

    def gradient(self, target: Points, data: Array) -> Array:
        """The derivatives along all reference axes: (cells, points, dim, k)."""
        return np.stack([self.at(target, data, axis) for axis in range(self.shape.dim)], axis=2)

    def to_modes(self, data: Array) -> Array:
        """The coefficients of the polynomials `data` in the orthonormal basis."""
        if self.axes:
            return _apply([np.linalg.inv(legendre_1d(self.degree, nodes)) for nodes in self.axes], data)
        return _apply([self.inverse_vandermonde], data)

    def project(self, count: int, data: Array) -> Array:
        """The L2 projection, on the reference cell, of `data` at the points of `rule_of(shape, count)`."""
        shape, nodes = (LINE, self.axes[0][:, None]) if self.axes else (self.shape, self.coordinates)
        rule = rule_of(shape, count)
        matrix = modes(shape, self.degree, nodes) @ (modes(shape, self.degree, rule.coordinates).T * rule.weights)
        return _apply([matrix] * (self.shape.dim // shape.dim), data)


@lru_cache(maxsize=256)
def _interpolation(source: Nodes, target: Points, along: int | None) -> list[Array]:
    """One matrix for each axis, or a single one where that is cheaper or there are no axes."""
    if source.axes and target.axes and len(source) * len(target) > 4096:
        return [
            lagrange_1d(nodes, points, a == along) for a, (nodes, points) in enumerate(zip(source.axes, target.axes))
        ]
    return [source.lagrange(target.coordinates, along)]


def _apply(matrices: list[Array], data: Array) -> Array:
    """Sum factorisation: contract the slowest axis, and move the result to the fastest place."""
    cells, size, k = data.shape
    for matrix in reversed(matrices):
        rest = size // matrix.shape[1]
        product = per_cell(matrix, data.reshape(cells, matrix.shape[1], rest * k))
        data, size = product.reshape(cells, len(matrix), rest, k).swapaxes(1, 2), rest * len(matrix)
    return data.reshape(cells, size, k)


def _tensor_nodes(shape: Shape, points: Array, weights: Array | None = None) -> Nodes:
    product = None if weights is None else grid(*[weights] * shape.dim).prod(axis=1)
    return Nodes(grid(*[points] * shape.dim), (points,) * shape.dim, product, shape=shape, degree=len(points) - 1)


@cache
def nodes_of(shape: Shape, degree: int, kind: str) -> Nodes:
    """Nodes of one of three kinds.

    `gauss`: interior points that are also a quadrature rule; on simplices those of Vioreanu and Rokhlin (2014).
    `lobatto`: points that include the faces; on simplices the warp-and-blend points of Warburton (2006).
    `even`: the lattice, on which meshes give their geometry.
    """
    if kind == "even":
        if shape.simplex:
            return Nodes(shape.lattice(degree) * 2 / degree - 1, shape=shape, degree=degree)
        return _tensor_nodes(shape, np.arange(degree + 1) * 2 / degree - 1)
    if not shape.simplex:
        return _tensor_nodes(shape, *rule_1d(kind, degree + 1))
    import modepy

    if kind == "gauss" or degree == 0:
        points = modepy.VioreanuRokhlinSimplexQuadrature(degree, shape.dim).nodes.T
    else:
        points = modepy.warp_and_blend_nodes(shape.dim, degree).T
    weights = np.linalg.inv(modes(shape, degree, points))[0] * shape.volume**0.5  # the integrals of the ℓ_i
    return Nodes(points, None, weights, shape=shape, degree=degree)


@cache
def lean_rule(shape: Shape, exactness: int) -> Points:
    """A simplex rule with few points that is exact to this degree: Xiao and Gimbutas's (2010), if they have one."""
    import modepy

    try:
        rule = modepy.XiaoGimbutasSimplexQuadrature(exactness, shape.dim)
    except modepy.QuadratureRuleUnavailable:
        return rule_of(shape, exactness // 2 + 1)
    return Points(rule.nodes.T, None, rule.weights)


@cache
def rule_of(shape: Shape, count: int, kind: str = "gauss") -> Points:
    """A quadrature rule with `count` points in each direction. On simplices it is a collapsed Gauss-Jacobi rule."""
    if not shape.simplex:
        return nodes_of(shape, count - 1, kind)
    import modepy

    rules = [modepy.JacobiGaussQuadrature(axis, 0, count - 1, force_dim_axis=True) for axis in range(shape.dim)]
    cube = (grid(*(rule.nodes[0] for rule in rules)) + 1) / 2
    weights = grid(*(rule.weights / 2**axis for axis, rule in enumerate(rules))).prod(axis=1)
    points = np.column_stack([cube[:, axis] * (1 - cube[:, axis + 1 :]).prod(axis=1) for axis in range(shape.dim)])
    return Points(2 * points - 1, None, weights)
