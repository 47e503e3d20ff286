"""Triangles and tetrahedra: every operator is one dense matrix. The functions are those of `tensor`."""

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.jit import Memory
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


def divergence(element: Element, flux: Sampler, face_flux: Sampler, out: Memory) -> None:
    nodes, dim = len(element.nodes), element.shape.dim
    values = jit.scratch(dim * nodes + element.trace_size, out.shape[1])
    for node in jit.loop(nodes):
        for axis, result in enumerate([flux(node, axis) for axis in range(dim)]):
            values[axis * nodes + node] = result
    _sample_faces(element, face_flux, values, dim * nodes)
    _store_product(np.hstack([*element.weak, -element.lift]), values, out)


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
