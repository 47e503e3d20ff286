"""The operators of a triangle, a tetrahedron or a pyramid, each of which is one dense matrix.

The functions are those of `pdg.kernels.lines`. A gradient has a row for each direction of each node.
"""

from functools import cache, partial

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.shapes import nearest
from pdg.kernels.matrices import Chore, Flux, Reader, Rows, Target, in_fours, product, store
from pdg.kernels.symmetry import SYMMETRIES, Orbits, Term, directions, sum_of_products


def by_direction(element: Element, by_axis: Array) -> Array:
    """Derivatives or normals (axes, ...), as they are in the coordinates that the `directions` make."""
    return np.tensordot(np.linalg.inv(directions(element.shape)).T, by_axis, 1)


def _normals(element: Element) -> Array:
    """(directions, face points)"""
    return by_direction(element, element.shape.normals[element.face_of].T)


def _orbits(element: Element, points: Array, faces: Array | None = None) -> Orbits:
    """Of `points` (n, dim). Those on an edge of two faces are told apart by their `faces`."""
    shape, keys = element.shape, [element.shape.vertex_weights(points)]
    if faces is not None:
        keys.append(np.array([np.isin(range(len(shape.vertices)), face) for face in shape.faces])[faces])
    images = [np.hstack([weights[:, order] for weights in keys]) for order in SYMMETRIES[shape].orders]
    return Orbits(np.array([nearest(image, images[0]) for image in images]))


@cache
def _node_orbits(element: Element) -> Orbits:
    return _orbits(element, element.nodes.coordinates)


@cache
def _trace_orbits(element: Element) -> Orbits:
    return _orbits(element, np.vstack([points.coordinates for points in element.face_points]), element.face_of)


def divergence(element: Element, flux: Flux, face_flux: Reader, out: Target, adds: bool, meanwhile: Chore) -> None:
    nodes, matrices = _node_orbits(element), by_direction(element, element.weak)
    terms = [Term(matrix, nodes, _component(flux, k)) for k, matrix in enumerate(matrices)]
    terms.append(Term(-element.lift, _trace_orbits(element), face_flux))
    sum_of_products(terms, nodes, out, adds, meanwhile)


def lifted(element: Element, face_flux: Reader, width: int) -> Rows:
    return _rows([Term(element.lift, _trace_orbits(element), face_flux)], _node_orbits(element), width)


def gradient(element: Element, at_nodes: Reader, on_faces: Reader, out: Target) -> None:
    volume, surface = -by_direction(element, element.weak), np.array([element.lift * n for n in _normals(element)])
    terms = [
        Term(_node_by_node(volume), _node_orbits(element), at_nodes),
        Term(_node_by_node(surface), _trace_orbits(element), on_faces),
    ]
    sum_of_products(terms, _node_orbits(element).repeated(element.shape.dim), out)


def slopes(element: Element, at_nodes: Reader, width: int) -> Rows:
    nodes, matrix = _node_orbits(element), _node_by_node(by_direction(element, element.derivative))
    return _rows([Term(matrix, nodes, at_nodes)], nodes.repeated(element.shape.dim), width)


def traces(element: Element, at_nodes: Reader, out: Target) -> None:
    terms = [Term(element.trace, _node_orbits(element), at_nodes)]
    if out(0).cached:
        sum_of_products(terms, _trace_orbits(element), out)
    else:  # stores that go past the cache must fill one line of it after another
        store(_rows(terms, _trace_orbits(element), len(out(0))), out)


def normal_traces(element: Element, flux: Flux, width: int) -> Rows:
    terms = [
        Term(n[:, None] * element.trace, _node_orbits(element), _component(flux, direction))
        for direction, n in enumerate(_normals(element))
    ]
    return _rows(terms, _trace_orbits(element), width)


def times(matrix: Array, read: Reader, width: int) -> Rows:
    values = jit.scratch(matrix.shape[1], width)
    for row in in_fours(len(values)):
        values[row] = read(row)
    return product(matrix, values)


def between_nodes(element: Element, matrix: Array, read: Reader, width: int) -> Rows:
    return _rows([Term(matrix, _node_orbits(element), read)], _node_orbits(element), width)


def _rows(terms: list[Term], rows: Orbits, width: int) -> Rows:
    result = jit.scratch(rows.count, width)
    sum_of_products(terms, rows, result.__getitem__)
    for row in jit.loop(rows.count):
        yield row, list(result[row])


def _component(flux: Flux, direction: int) -> Reader:
    return partial(flux, direction=direction)


def _node_by_node(matrices: Array) -> Array:
    """(directions, nodes, n) as one matrix, with a row for each direction of each node."""
    return matrices.swapaxes(0, 1).reshape(-1, matrices.shape[2])
