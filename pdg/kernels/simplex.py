"""Triangles and tetrahedra: every operator is one dense matrix. The functions are those of `tensor`."""

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.jit import Memory
from pdg.kernels.batch import Batch
from pdg.kernels.matrices import product
from pdg.kernels.tensor import Sampler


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


def divergence(element: Element, flux: Sampler, face_flux: Sampler, out: Memory, weak: Array | None = None) -> None:
    """`weak` replaces the element's matrices, for a `flux` that is sampled at other points than the nodes."""
    weak = element.weak if weak is None else weak
    dim, _, points = weak.shape
    values = jit.scratch(dim * points + element.trace_size, out.shape[1])
    for point in jit.loop(points):
        for axis, result in enumerate([flux(point, axis) for axis in range(dim)]):
            values[axis * points + point] = result
    _sample_faces(element, face_flux, values, dim * points)
    _store_product(np.hstack([*weak, -element.lift]), values, out)


def integrated_divergence(batch: Batch, face_flux: Sampler, out: Memory) -> None:
    """As `divergence`, with the flux taken at the points of a better rule than the nodes are."""
    to_points, weak = batch.element.integrated
    inputs = jit.scratch(batch.nodes, len(batch.flux_inputs(0)))
    for node in jit.loop(batch.nodes):
        inputs[node] = batch.flux_inputs(node)
    at_points = jit.scratch(len(to_points), inputs.shape[1])
    _store_product(to_points, inputs, at_points)
    divergence(batch.element, lambda point, axis: batch.flux_from(list(at_points[point]), axis), face_flux, out, weak)


def gradient(element: Element, state: Memory, face_state: Sampler, out: Memory) -> None:
    nodes = len(element.nodes)
    values = jit.scratch(nodes + element.trace_size, state.shape[1])
    for node in jit.loop(nodes):
        values[node] = state[node]
    _sample_faces(element, face_state, values, nodes)
    by_axis = [np.hstack([-weak, element.lift * n]) for weak, n in zip(element.weak, _normals(element))]
    _store_product(np.stack(by_axis, axis=1).reshape(-1, len(values)), values, out)


def traces(element: Element, state: Memory, out: Memory) -> None:
    _store_product(element.trace, state, out)


def normal_traces(element: Element, flux: Memory, out: Memory) -> None:
    matrix = np.hstack([n[:, None] * element.trace for n in _normals(element)])
    _store_product(matrix, flux.reshape(matrix.shape[1], flux.shape[2]), out)


def to_modes(element: Element, data: Memory) -> None:
    _store_product(element.nodes.inverse_vandermonde, data, data)
