"""The map from the reference cell to each cell, and its metric terms."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from pdg.arrays import Array, chunks, dot, per_cell, per_row
from pdg.elements.element import Element
from pdg.elements.nodes import Nodes, Points, nodes_of, rule_of, shared_face_nodes
from pdg.elements.shapes import QUAD, Shape
from pdg.mesh.mesh import Cells


def cofactors(tangents: Array) -> Array:
    """The rows J ∇r_i, from the rows ∂x/∂r_i; both are (..., dim, dim)."""
    if tangents.shape[-1] == 1:
        return np.ones_like(tangents)
    if tangents.shape[-1] == 2:
        return tangents[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return np.cross(tangents[..., [1, 2, 0], :], tangents[..., [2, 0, 1], :])


def determinant(tangents: Array) -> Array:
    return dot(cofactors(tangents)[..., 0, :], tangents[..., 0, :])


def jacobians(nodes: Nodes, points: Array, target: Points) -> Array:
    """J (cells, points) at `target`, for cells whose `nodes` lie at `points`."""
    if nodes.degree == 1 and nodes.shape.simplex:
        return np.repeat(determinant((points[:, 1:] - points[:, :1]) / 2)[:, None], len(target), axis=1)
    return determinant(nodes.gradient(target, points - points[:, :1]))


def exact_rule(geometry: Nodes, nodes: Nodes) -> Points:
    """That by which a pyramid with these nodes for its `geometry` and its solution takes its own matrices."""
    return rule_of(nodes.shape, nodes.degree + geometry.degree)


def mass_matrices(geometry: Nodes, points: Array, nodes: Nodes, rule: Points) -> Array:
    """∫ ℓ_i ℓ_j J (cells, nodes, nodes) by a `rule`, for cells whose `geometry` nodes lie at `points`."""
    basis, weights = nodes.basis_at(rule), rule.weights * jacobians(geometry, points, rule)
    return per_cell(basis.T, weights[:, :, None] * basis)


def masses(geometry: Nodes, points: Array, nodes: Nodes) -> Array:
    """The weights (cells, nodes) in physical space under which the scheme conserves. Near an apex, J is not smooth."""
    if not nodes.shape.rational:
        return nodes.weights * jacobians(geometry, points, nodes)
    rule = exact_rule(geometry, nodes)
    return per_row(rule.weights * jacobians(geometry, points, rule), nodes.basis_at(rule))


def _edges(cells: Cells) -> Array:
    """∂x/∂r (cells, dim, dim) of the affine map through the first vertex and those next to it."""
    vertices = cells.vertices
    return (vertices[:, cells.shape.along_axes] - vertices[:, :1]) / 2


class Geometry(IntEnum):
    """How much of a cell's metric varies within it."""

    CURVED = 0
    BILINEAR = 1  #: a quad with straight sides that is no parallelogram
    AFFINE = 2


def has_own_matrices(shape: Shape, geometry: Geometry) -> bool:
    """Whether such cells cannot share those of the reference cell: see `pdg.schemes.own_matrices`."""
    return shape.rational and geometry is not Geometry.AFFINE


def _largest(values: Array) -> Array:
    """The largest absolute value in each cell. NumPy reduces long rows many times faster than short ones."""
    return np.abs(values.reshape(len(values), -1).T, order="C").max(axis=0)


def classify(cells: Cells) -> Array:
    """Each cell's `Geometry`, to round-off. Each is judged by itself."""
    result = np.full(len(cells), Geometry.CURVED, dtype=np.int8)
    for chunk in chunks(len(cells), len(cells.nodes)):
        part, coordinates = cells[chunk], cells.nodes.coordinates
        round_off = 16 * np.finfo(float).eps * _largest(part.points)
        affine = _largest(part.points - (part.points[:, :1] + per_cell(coordinates + 1, _edges(part)))) <= round_off
        if cells.shape == QUAD and not affine.all():
            bilinear = per_cell(QUAD.vertex_weights(coordinates), part.vertices)
            result[chunk][_largest(part.points - bilinear) <= round_off] = Geometry.BILINEAR
        result[chunk][affine] = Geometry.AFFINE
    return result


def nearly_affine(cells: Cells) -> Array:
    """Which cells are affine to a ten-thousandth of their width, and so wherever they lie and whoever rounded them."""
    edges = _edges(cells)
    misfit = cells.points - cells.points[:, :1] - per_cell(cells.nodes.coordinates + 1, edges)
    in_reference_cell = dot(cofactors(edges)[:, None], misfit[:, :, None]) / determinant(edges)[:, None, None]
    return np.abs(in_reference_cell).max(axis=(1, 2)) <= 2e-4


@dataclass(frozen=True)
class Metrics:
    """An affine cell has one entry for all its nodes, and one for each face."""

    contravariant: Array  #: (cells, nodes, dim, dim): the rows J ∇r_i
    jacobian: Array  #: (cells, nodes)
    normals: Array  #: (cells, face points, dim): outward, with the face's Jacobian as their length


def metric_degree(degree: int, quadrature: str) -> int:
    """That of the geometry which metric terms are derived from.

    Gauss points integrate one degree more than Lobatto points do, and without that, acoustic velocities lose an order.
    """
    return degree + 1 if quadrature == "gauss" else max(degree, 1)


def metrics(cells: Cells, element: Element, affine: bool) -> Metrics:
    """Metric terms that keep a uniform flow uniform, and on which neighbours agree."""
    shape = cells.shape
    if affine:
        edges = _edges(cells)
        rows = cofactors(edges)
        return Metrics(rows[:, None], determinant(edges)[:, None], per_cell(shape.normals, rows))

    # Uniform flow needs Σ_i ∂(J ∇r_i)/∂r_i = 0 in the scheme's own integrals. So the terms are derived from an
    # interpolant on nodes that include the faces, and in 3D as a curl (Kopriva 2006).
    degree = metric_degree(element.degree, element.quadrature)
    relative, jacobian = cells.points - cells.points[:, :1], jacobians(cells.nodes, cells.points, element.nodes)
    if shape.rational:  # whose own matrices see to that: see `pdg.schemes.own_matrices`
        normals = [_face_normals(cells.nodes, relative, element, face, degree) for face in range(len(shape.faces))]
        rows = cofactors(cells.nodes.gradient(element.nodes, relative))
        return Metrics(rows, jacobian, np.concatenate(normals, axis=1))

    nodes = nodes_of(shape, degree, "lobatto")
    x = cells.nodes.at(nodes, relative)
    size = (len(cells), len(nodes), shape.dim**2)
    if shape.dim < 3:
        rows = cofactors(nodes.gradient(nodes, x))
    else:
        slopes = _potential_slopes(nodes, x)
        rows = (slopes[:, :, [1, 2, 0], [2, 0, 1]] - slopes[:, :, [2, 0, 1], [1, 2, 0]]) / 2

    def rows_at(target: Points) -> Array:
        return nodes.at(target, rows.reshape(size)).reshape(len(cells), len(target), shape.dim, shape.dim)

    normals = [dot(rows_at(points).swapaxes(2, 3), n) for points, n in zip(element.face_points, shape.normals)]
    if shape.tensor or shape.simplex:  # on which values at the nodes are those of the projection
        inside = rows_at(element.nodes)
    else:
        inside = element.nodes.projection_of(nodes, rows.reshape(size)).reshape(len(cells), -1, shape.dim, shape.dim)
    return Metrics(inside, jacobian, np.concatenate(normals, axis=1))


def _potential_slopes(nodes: Nodes, x: Array) -> Array:
    """∂(x × ∂x/∂r_j)/∂r_i (cells, nodes, i, j, 3), whose curl is twice the metric."""
    size, dim = x.shape[:2], nodes.shape.dim
    potentials = np.cross(x[:, :, None], nodes.gradient(nodes, x))
    return nodes.gradient(nodes, potentials.reshape(*size, -1)).reshape(*size, dim, dim, 3)


@cache
def _on_face(shape: Shape, face: int, degree: int) -> tuple[Nodes, Points]:
    nodes = shared_face_nodes(shape.face_shapes[face], degree)
    return nodes, Points(shape.on_face(face, nodes.coordinates))


def _face_normals(geometry: Nodes, points: Array, element: Element, face: int, degree: int) -> Array:
    """The same curl from one face alone, which gives what the cell beyond it has."""
    nodes, in_cell = _on_face(element.shape, face, degree)
    slopes = _potential_slopes(nodes, geometry.at(in_cell, points))
    outward = 0.5 if element.shape.is_right_handed(face) else -0.5
    return nodes.at(element.face_nodes[face], outward * (slopes[:, :, 0, 1] - slopes[:, :, 1, 0]))
