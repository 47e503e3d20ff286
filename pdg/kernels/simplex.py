"""Triangles and tetrahedra: every operator is one dense matrix. The functions are those of `tensor`."""

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.shapes import nearest
from pdg.jit import Memory
from pdg.kernels.batch import Batch, Sampler
from pdg.kernels.matrices import Chore, mirrored_product, no_chore, product


def _sample_faces(element: Element, sampler: Sampler, out: Memory, start: int) -> None:
    for face in jit.loop(len(element.shape.faces)):
        for point in jit.loop(element.face_size):
            out[start + face * element.face_size + point] = sampler(face, point)


def _store_product(matrix: Array, data: Memory, out: Memory) -> None:
    for row, values in product(matrix, data):
        out.reshape(len(matrix), data.shape[1])[row] = values


def _normals(element: Element) -> Array:
    """(axes, face points of all faces)"""
    return np.repeat(element.shape.normals, element.face_size, axis=0).T


def _images(*columns: Array) -> Array:
    """For points or vectors (n, dim) that belong together, the index of each one's image when r and s swap."""
    return nearest(np.hstack([c[:, [1, 0, 2][: c.shape[1]]] for c in columns]), np.hstack(columns))


def _trace_images(element: Element) -> Array:
    return _images(np.vstack([points.coordinates for points in element.face_points]), _normals(element).T)


def _is_large(element: Element) -> bool:
    """Whether splitting products by their mirror symmetry saves more than it costs."""
    return len(element.nodes) >= 10


def divergence(
    element: Element,
    flux: Sampler,
    face_flux: Memory,
    out: Memory,
    meanwhile: Chore = no_chore,
    weak: Array | None = None,
) -> None:
    """`weak` replaces the element's matrices, for a `flux` that is sampled at other points than the nodes."""
    mirrored, weak = weak is None and _is_large(element), element.weak if weak is None else weak
    (dim, _, points), width = weak.shape, out.shape[1]
    values = jit.scratch(dim * points + element.trace_size, width)
    for point in jit.loop(points):
        for axis, result in enumerate([flux(point, axis) for axis in range(dim)]):
            values[axis * points + point] = result
    for point in jit.loop(element.trace_size):
        values[dim * points + point] = face_flux.reshape(element.trace_size, width)[point]
    matrix = np.hstack([*weak, -element.lift])
    if not mirrored:
        _store_product(matrix, values, out)
        return
    nodes = _images(element.nodes.coordinates)
    columns = np.concatenate(
        [*(axis * points + nodes for axis in [1, 0, 2][:dim]), dim * points + _trace_images(element)]
    )
    for row, result in mirrored_product(matrix, nodes, columns, values, meanwhile):
        out[row] = result


def integrated_divergence(batch: Batch, face_flux: Memory, out: Memory) -> None:
    """As `divergence`, with the flux taken at the points of a better rule than the nodes are."""
    to_points, weak = batch.element.integrated
    inputs = jit.scratch(batch.nodes, len(batch.flux_inputs(0)))
    for node in jit.loop(batch.nodes):
        inputs[node] = batch.flux_inputs(node)
    at_points = jit.scratch(len(to_points), inputs.shape[1])
    _store_product(to_points, inputs, at_points)
    divergence(
        batch.element, lambda point, axis: batch.flux_from(list(at_points[point]), axis), face_flux, out, weak=weak
    )


def gradient(element: Element, state: Memory, face_state: Sampler, out: Memory) -> None:
    nodes = len(element.nodes)
    values = jit.scratch(nodes + element.trace_size, state.shape[1])
    for node in jit.loop(nodes):
        values[node] = state[node]
    _sample_faces(element, face_state, values, nodes)
    by_axis = [np.hstack([-weak, element.lift * n]) for weak, n in zip(element.weak, _normals(element))]
    _store_product(np.stack(by_axis, axis=1).reshape(-1, len(values)), values, out)


def traces(element: Element, state: Memory, out: Memory) -> None:
    if not _is_large(element):
        _store_product(element.trace, state, out)
        return
    images = _trace_images(element), _images(element.nodes.coordinates)
    for row, values in mirrored_product(element.trace, *images, state):
        out.reshape(element.trace_size, state.shape[1])[row] = values


def normal_traces(element: Element, flux: Memory, out: Memory) -> None:
    matrix = np.hstack([n[:, None] * element.trace for n in _normals(element)])
    _store_product(matrix, flux.reshape(matrix.shape[1], flux.shape[2]), out)


def to_modes(element: Element, data: Memory) -> None:
    _store_product(element.nodes.inverse_vandermonde, data, data)
