"""Triangles and tetrahedra: every operator is one dense matrix. The functions are those of `tensor`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.shapes import nearest
from pdg.jit import Memory, Real
from pdg.kernels.batch import Batch, Flux, Sampler, directions
from pdg.kernels.matrices import Chore, Reader, Rows, component, in_fours, no_chore, product, rows_of
from pdg.kernels.symmetry import Orbits, Term, sum_of_products


def _sample_faces(element: Element, sampler: Sampler, out: Memory, start: int) -> None:
    for face in jit.loop(len(element.shape.faces)):
        for point in jit.loop(element.face_size):
            out[start + face * element.face_size + point] = sampler(face, point)


def _store_product(matrix: Array, data: Memory, out: Memory) -> None:
    for row, values in product(matrix, data):
        out.reshape(len(matrix), data.shape[1])[row] = values


def _by_direction(element: Element, by_axis: Array) -> Array:
    """Derivatives or normals (axes, ...), as they are in the coordinates that the `directions` make."""
    return np.tensordot(np.linalg.inv(directions(element.shape)).T, by_axis, 1)


def _normals(element: Element) -> Array:
    """(directions, face points of all faces)"""
    return _by_direction(element, np.repeat(element.shape.normals, element.face_size, axis=0).T)


#: The symmetries that products use, as orders of the vertices: a triangle's mirror, and a tetrahedron's half turns.
_SYMMETRIES = {2: [[0, 1, 2], [0, 2, 1]], 3: [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]}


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
    nodes, matrices = _node_orbits(element), _by_direction(element, element.weak)
    terms = [Term(matrix, nodes, partial(flux, direction=k)) for k, matrix in enumerate(matrices)]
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
        for direction, flux in enumerate([batch.flux_from(there, direction) for direction in range(batch.dim)]):
            values[direction * len(to_points) + point] = flux
    _sample_faces(element, lambda *where: list(face_flux[where]), values, batch.dim * len(to_points))
    _store_product(np.hstack([*_by_direction(element, weak), -element.lift]), values, out)


def gradient(element: Element, at_nodes: Reader, on_faces: Sampler, out: Memory) -> None:
    dim, count, width = element.shape.dim, len(element.nodes), out.shape[2]
    volume, surface = -_by_direction(element, element.weak), np.array([element.lift * n for n in _normals(element)])
    terms = [
        Term(volume.swapaxes(0, 1).reshape(count * dim, -1), _node_orbits(element), at_nodes),
        Term(surface.swapaxes(0, 1).reshape(count * dim, -1), _trace_orbits(element), partial(on_faces, 0)),
    ]  # where the points of face 0 run on through all faces
    for row, values in sum_of_products(terms, _node_orbits(element).repeated(dim), width):
        out.reshape(count * dim, width)[row] = values


def slopes(element: Element, at_nodes: Reader, out: Memory) -> None:
    dim, count, width = element.shape.dim, len(element.nodes), out.shape[2]
    matrix = _by_direction(element, element.derivative).swapaxes(0, 1).reshape(count * dim, -1)
    nodes = _node_orbits(element)
    for row, values in sum_of_products([Term(matrix, nodes, at_nodes)], nodes.repeated(dim), width):
        out.reshape(count * dim, width)[row] = values


def traces(element: Element, state: Memory, out: Memory) -> None:
    term = Term(element.trace, _node_orbits(element), rows_of(state))
    for row, values in sum_of_products([term], _trace_orbits(element), state.shape[1]):
        out.reshape(element.trace_size, state.shape[1])[row] = values


def normal_traces(element: Element, flux: Memory) -> Iterator[tuple[Real, Real, list[Real]]]:
    terms = [
        Term(n[:, None] * element.trace, _node_orbits(element), partial(component, flux, direction))
        for direction, n in enumerate(_normals(element))
    ]
    for row, values in sum_of_products(terms, _trace_orbits(element), flux.shape[2]):
        yield row // element.face_size, row % element.face_size, values


def to_modes(element: Element, data: Memory) -> None:
    _store_product(element.nodes.inverse_vandermonde, data, data)


def from_modes(element: Element, data: Memory) -> None:
    _store_product(element.nodes.vandermonde, data, data)


def weighted_modes(element: Element, read: Reader, width: int, shares: Array) -> Iterator[list[Real]]:
    of_modes = shares[element.shape.lattice(element.degree).sum(axis=1)]
    matrix = (np.sqrt(of_modes)[:, None] * element.nodes.inverse_vandermonde)[of_modes > 0]
    values = jit.scratch(len(element.nodes), width)
    for node in in_fours(len(values)):
        values[node] = read(node)
    for _, terms in product(matrix, values):
        yield terms


def filtered(element: Element, read: Reader, width: int, shares: Array) -> Rows:
    nodes, orbits = element.nodes, _node_orbits(element)
    matrix = nodes.vandermonde * shares[element.shape.lattice(element.degree).sum(axis=1)] @ nodes.inverse_vandermonde
    return sum_of_products([Term(matrix, orbits, read)], orbits, width)
