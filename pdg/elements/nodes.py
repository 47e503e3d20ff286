"""Sets of points in a reference cell, and moving polynomials between them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from pdg.arrays import Array, outer_rows, per_cell, per_row
from pdg.elements.polynomials import lagrange_1d, legendre_1d, modes, rule_1d
from pdg.elements.shapes import LINE, PRISM, PYRAMID, TET, TRI, Shape, grid, uncollapsed

#: The highest degrees of cells that are no products of lines, by dimension. Beyond, a simplex has no known nodes.
MAX_DENSE_DEGREE = {2: 20, 3: 10}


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

    @lru_cache(maxsize=64)  # noqa: B019 (nodes live for ever)
    def basis_at(self, target: Points, along: int | None = None) -> Array:
        """The same at points that are asked for again and again."""
        return self.lagrange(target.coordinates, along)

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
        return _apply(_projection(self, count), data)

    def projection_of(self, source: Nodes, data: Array) -> Array:
        """That of the polynomials `data` on other nodes."""
        count = max(self.degree, source.degree) + 1
        return self.project(count, source.at(rule_of(self.shape, count), data))


@lru_cache(maxsize=64)
def _projection(target: Nodes, count: int) -> list[Array]:
    shape, nodes = (LINE, target.axes[0][:, None]) if target.axes else (target.shape, target.coordinates)
    rule = rule_of(shape, count)
    matrix = modes(shape, target.degree, nodes) @ (modes(shape, target.degree, rule.coordinates).T * rule.weights)
    return [matrix] * (target.shape.dim // shape.dim)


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
        if shape.tensor:
            return _tensor_nodes(shape, np.arange(degree + 1) * 2 / degree - 1)
        return Nodes(shape.lattice(degree) * 2 / degree - 1, shape=shape, degree=degree)
    if shape.tensor:
        return _tensor_nodes(shape, *rule_1d(kind, degree + 1))
    if degree == 0:
        kind = "gauss"
    points = {PRISM: _prism_points, PYRAMID: _pyramid_points}.get(shape, _simplex_points)(shape, degree, kind)
    weights = np.linalg.inv(modes(shape, degree, points))[0] * shape.volume**0.5  # the integrals of the ℓ_i
    return Nodes(points, None, weights, shape=shape, degree=degree)


def _simplex_points(shape: Shape, degree: int, kind: str) -> Array:
    import modepy

    if kind == "gauss":
        return modepy.VioreanuRokhlinSimplexQuadrature(degree, shape.dim).nodes.T
    return modepy.warp_and_blend_nodes(shape.dim, degree).T


def _prism_points(shape: Shape, degree: int, kind: str) -> Array:
    triangle = nodes_of(TRI, degree, kind) if kind == "gauss" else shared_face_nodes(TRI, degree)
    return _product(triangle.coordinates, nodes_of(LINE, degree, kind).coordinates)


def _pyramid_points(shape: Shape, degree: int, kind: str) -> Array:
    """Layers of (degree + 1)², degree², ... 1 points.

    Gauss points lie at the roots of the Jacobi polynomial P^(1, 0). That spreads the volume over them about evenly.
    """
    heights = _jacobi_rule(1, degree + 1)[0] if kind == "gauss" else rule_1d(kind, degree + 1)[0]
    lines = [rule_1d(kind, degree + 1 - layer)[0] for layer in range(degree + 1)]
    return uncollapsed(np.vstack([grid(line, line, heights[k : k + 1]) for k, line in enumerate(lines)]))


@cache
def shared_face_nodes(face: Shape, degree: int) -> Nodes:
    """The `lobatto` nodes that 3D cells have on a face of this shape. A tetrahedron's differ from a triangle's own."""
    if face.tensor:
        return nodes_of(face, degree, "lobatto")
    points = nodes_of(TET, degree, "lobatto").coordinates
    return Nodes(points[points[:, 2] < -1 + 1e-9, :2], shape=face, degree=degree)


def _product(first: Array, second: Array) -> Array:
    """All pairs of two sets of points (n, dim), the first running fastest."""
    return np.hstack([np.tile(first, (len(second), 1)), np.repeat(second, len(first), axis=0)])


def _jacobi_rule(power: int, count: int) -> tuple[Array, Array]:
    """Gauss's points and weights for integrals of ((1 − x)/2)^power f(x)."""
    import modepy

    rule = modepy.JacobiGaussQuadrature(power, 0, count - 1, force_dim_axis=True)
    return rule.nodes[0], rule.weights / 2**power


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
    """A quadrature rule with `count` points in each direction. Towards a vertex it is a collapsed Gauss-Jacobi one."""
    if shape.tensor:
        return nodes_of(shape, count - 1, kind)
    if shape.product_of:
        first, second = (rule_of(factor, count) for factor in shape.product_of)
        weights = grid(np.asarray(first.weights), np.asarray(second.weights)).prod(axis=1)
        return Points(_product(first.coordinates, second.coordinates), None, weights)
    rules = [_jacobi_rule(power, count) for power in ([0, 0, 2] if shape == PYRAMID else range(shape.dim))]
    cube, weights = grid(*(points for points, _ in rules)), grid(*(weights for _, weights in rules)).prod(axis=1)
    if shape == PYRAMID:
        return Points(uncollapsed(cube), None, weights)
    return Points(from_unit_cube(shape, (cube + 1) / 2), None, weights)


def from_unit_cube(shape: Shape, cube: Array) -> Array:
    """The coordinates of points (n, dim) of the unit cube, once that is made a product of lines or a simplex."""
    if shape.tensor:
        return 2 * cube - 1
    points = np.column_stack([cube[:, axis] * (1 - cube[:, axis + 1 :]).prod(axis=1) for axis in range(shape.dim)])
    return 2 * points - 1
