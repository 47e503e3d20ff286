"""The metric terms of a block's cells as kernels take them, and the points and normals of some of their faces."""

import numpy as np

from pdg.arrays import Array, cell_sums, chunks, length, per_cell
from pdg.elements.element import Element
from pdg.elements.shapes import QUAD
from pdg.mesh.geometry import Geometry, has_own_matrices, masses, metrics
from pdg.mesh.mesh import Cells
from pdg.schemes.layout import Block
from pdg.schemes.sampling import positions


def patch_positions(block: Block, cells: Array, faces: Array) -> Array:
    """The points (n, dim) of one face of each of some cells, face after face."""
    element = block.element
    on_all_faces = np.concatenate([positions(block.cells[cells], points) for points in element.face_points], axis=1)
    return on_all_faces[element.points_on(np.arange(len(cells)), faces)]


def patch_states(block: Block, state: Array, cells: Array, faces: Array) -> Array:
    """The polynomials of a `state` (n, variables) at those points."""
    element, values = block.element, block.read(state, cells)
    on_all_faces = np.concatenate([element.nodes.at(points, values) for points in element.face_points], axis=1)
    return on_all_faces[element.points_on(np.arange(len(cells)), faces)]


def patch_normals(block: Block, cells: Array, faces: Array) -> Array:
    """The unit normals (n, dim) at those points."""
    vectors = area_vectors(block, cells, faces)
    return vectors / length(vectors)[..., None]


def area_vectors(block: Block, cells: Array, faces: Array) -> Array:
    """The same, times the faces' Jacobians."""
    return area_vectors_of(block, cells)[block.element.points_on(np.arange(len(cells)), faces)]


def area_vectors_of(block: Block, cells: Array) -> Array:
    """Those (cells, face points, dim) of all faces of some cells."""
    element = block.element
    result = np.empty((len(cells), element.trace_size, element.shape.dim))
    for piece in chunks(len(cells), len(element.nodes)):
        result[piece] = element.at_face_points(metric_terms(block.cells[cells[piece]], element, block.geometry)[1])
    return result


def metric_terms(cells: Cells, element: Element, geometry: Geometry) -> tuple[Array, Array, Array, Array]:
    """The terms of `KernelSpec.metric_shape`, the normals, the volumes, and the J that is divided out of the terms."""
    if geometry is Geometry.BILINEAR:
        element = Element(QUAD, 1, "lobatto")
    found, ones = metrics(cells, element, geometry is Geometry.AFFINE), np.ones(len(cells))
    rows, jacobian = found.contravariant.reshape(*found.jacobian.shape, -1), found.jacobian[:, :, None]
    weights = element.weights[:, None] * jacobian
    if has_own_matrices(element.shape, geometry):
        weights = masses(cells.nodes, cells.points, element.nodes)[:, :, None]
    volumes = cell_sums(weights)[:, 0]
    if geometry is Geometry.AFFINE:
        return rows / jacobian, found.normals, volumes, jacobian[:, 0, 0]
    if geometry is Geometry.BILINEAR:
        fit = np.vstack([np.ones(4), QUAD.vertices.T]) / 4
        return per_cell(fit, np.concatenate([rows, jacobian], 2)), found.normals[:, element.face_starts], volumes, ones
    return np.concatenate([rows, 1 / jacobian], 2), found.normals, volumes, ones
