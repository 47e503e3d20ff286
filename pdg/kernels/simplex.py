"""Triangles and tetrahedra: every operator is one dense matrix. The functions are those of `tensor`."""

from functools import partial

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.shapes import nearest
from pdg.jit import Memory, Real
from pdg.kernels.batch import Batch, Flux, Sampler, along
from pdg.kernels.matrices import Chore, Reader, Rows, no_chore, product, rows_of
from pdg.kernels.symmetry import Orbits, Term, sum_of_products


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


#: The symmetries that products use, as orders of the vertices: a triangle's mirror, and a tetrahedron's half turns.
_SYMMETRIES = {2: [[0, 1, 2], [0, 2, 1]], 3: [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]}
#: Directions in reference space that each of them keeps or reverses.
_DIRECTIONS: dict[int, list[list[float]]] = {2: [[1, 1], [1, -1]], 3: [[1, 1, 0], [1, 0, 1], [0, 1, 1]]}


def _orbits(element: Element, points: Array, faces: Array | None = None) -> Orbits:
    """Of `points` (n, dim). Those on an edge of two faces are told apart by their `faces`."""
    dim = element.shape.dim
    keys = [element.shape.vertex_weights(points), *([] if faces is None else [np.eye(dim + 1)[faces]])]
    images = [np.hstack([weights[:, order] for weights in keys]) for order in _SYMMETRIES[dim]]
    return Orbits(np.array([nearest(image, images[0]) for image in images]))


def _node_orbits(element: Element) -> Orbits:
    return _orbits(element, element.nodes.coordinates)


def _trace_orbits(element: Element) -> Orbits:
    faces = np.arange(element.trace_size) // element.face_size
    return _orbits(element, np.vstack([points.coordinates for points in element.face_points]), faces)


def divergence(element: Element, flux: Flux, face_flux: Memory, out: Memory, meanwhile: Chore = no_chore) -> None:
    nodes, directions = _node_orbits(element), _DIRECTIONS[element.shape.dim]
    matrices = np.tensordot(np.linalg.inv(directions).T, element.weak, 1)
    terms = [Term(matrix, nodes, partial(flux, direction=d)) for matrix, d in zip(matrices, directions)]
    terms.append(Term(-element.lift, _trace_orbits(element), rows_of(face_flux)))
    for node, values in sum_of_products(terms, nodes, out.shape[1], meanwhile):
        out[node] = values


def lifted(element: Element, face_flux: Memory) -> Rows:
    term = Term(element.lift, _trace_orbits(element), rows_of(face_flux))
    return sum_of_products([term], _node_orbits(element), face_flux.shape[2])


def integrated_divergence(batch: Batch, face_flux: Memory, out: Memory) -> None:
    """As `divergence`, with the flux taken at the points of a better rule than the nodes are."""
    element, (to_points, weak) = batch.element, batch.element.integrated
    inputs = jit.scratch(batch.nodes, len(batch.flux_inputs(0)))
    for node in jit.loop(batch.nodes):
        inputs[node] = batch.flux_inputs(node)
    values = jit.scratch(batch.dim * len(to_points) + element.trace_size, batch.variables)
    for point, there in product(to_points, inputs):
        for axis, flux in enumerate([batch.flux_from(there, direction) for direction in np.eye(batch.dim).tolist()]):
            values[axis * len(to_points) + point] = flux
    _sample_faces(element, lambda *where: list(face_flux[where]), values, batch.dim * len(to_points))
    _store_product(np.hstack([*weak, -element.lift]), values, out)


def gradient(element: Element, at_nodes: Reader, on_faces: Sampler, out: Memory) -> None:
    """It is found along the `_DIRECTIONS`, whose matrices have the cell's symmetries, and then turned back."""
    dim, count, width = element.shape.dim, len(element.nodes), out.shape[2]
    directions, nodes = np.array(_DIRECTIONS[dim]), _node_orbits(element)
    lifts = np.array([element.lift * n for n in directions @ _normals(element)])
    by_node = [
        np.swapaxes(m, 0, 1).reshape(count * dim, -1) for m in (-np.tensordot(directions, element.weak, 1), lifts)
    ]
    terms = [
        Term(by_node[0], nodes, at_nodes),
        Term(by_node[1], _trace_orbits(element), lambda row: on_faces(0, row)),  # which runs on through all faces
    ]
    for row, values in sum_of_products(terms, nodes.repeated(dim), width):
        out.reshape(count * dim, width)[row] = values
    for node in jit.loop(count):
        found = [list(row) for row in out[node]]
        out[node] = [along(weights, found) for weights in np.linalg.inv(directions).tolist()]


def traces(element: Element, state: Memory, out: Memory) -> None:
    _store_traces(element, [Term(element.trace, _node_orbits(element), rows_of(state))], out)


def normal_traces(element: Element, flux: Memory, out: Memory) -> None:
    directions = _DIRECTIONS[element.shape.dim]

    def component(direction: list[float], node: Real) -> list[Real]:
        return along(direction, [list(row) for row in flux[node]])

    terms = [
        Term(n[:, None] * element.trace, _node_orbits(element), partial(component, direction))
        for n, direction in zip(np.linalg.inv(directions).T @ _normals(element), directions)
    ]
    _store_traces(element, terms, out)


def _store_traces(element: Element, terms: list[Term], out: Memory) -> None:
    width = out.shape[-1]
    for row, values in sum_of_products(terms, _trace_orbits(element), width):
        out.reshape(element.trace_size, width)[row] = values


def to_modes(element: Element, data: Memory) -> None:
    _store_product(element.nodes.inverse_vandermonde, data, data)
