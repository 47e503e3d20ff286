"""Lines, quads and hexes: every operator is the 1D one, applied along each line of nodes (sum factorisation).

Along `axis`, line number k ends at point k of the faces 2 axis and 2 axis + 1.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.nodes import nodes_of
from pdg.elements.shapes import LINE
from pdg.jit import Memory, Real
from pdg.kernels.batch import Flux, Sampler
from pdg.kernels.matrices import SHORT, Chore, Reader, Rows, add_to, component, no_chore, product, rows_of


def lines(element: Element, axis: int) -> Iterator[tuple[Real, Callable[[Real], Real]]]:
    """Loop over the lines along `axis`, as (its number, a function that gives its i-th node)."""
    for line in jit.loop(element.face_size):
        yield line, partial(_node, element.trace_node(2 * axis, line), (element.degree + 1) ** axis)


def _node(first: Real, stride: int, i: Real) -> Real:
    return first + i * stride


def _weak_form(
    element: Element, axis: int, volume: Callable, surface: Sampler, width: int, meanwhile: Chore = no_chore
) -> Iterator[tuple[Real, list[Real]]]:
    """Loop over the nodes, as (node, weak · volume − lift · surface along one axis)."""
    size = element.degree + 1
    matrix = np.column_stack([element.lift[:, 0], element.weak[0], -element.lift[:, 1]])
    for line, node in lines(element, axis):
        meanwhile(axis * element.face_size + line, element.shape.dim * element.face_size)
        values = jit.scratch(size + 2, width)  # from face to face, all pointing along the axis
        values[0], values[size + 1] = [-value for value in surface(2 * axis, line)], surface(2 * axis + 1, line)
        for i in jit.loop(size, unroll=SHORT):
            values[1 + i] = volume(node(i))
        for i, result in product(matrix, values):
            yield node(i), result


def divergence(element: Element, flux: Flux, face_flux: Memory, out: Memory, meanwhile: Chore = no_chore) -> None:
    """out (nodes, k) = −div of the contravariant `flux`, with the outward `face_flux` (faces, points, k)."""
    for axis in range(element.shape.dim):
        volume, surface = partial(flux, direction=axis), lambda *where: list(face_flux[where])
        for node, values in _weak_form(element, axis, volume, surface, out.shape[1], meanwhile):
            if axis == 0:
                out[node] = values
            else:
                add_to(out[node], values)


def lifted(element: Element, face_flux: Memory) -> Rows:
    """Loop over (node, its part of the lift of `face_flux` (faces, points, k)). A node may come more than once."""
    for axis in range(element.shape.dim):
        for line, node in lines(element, axis):
            if element.collocated:
                for side, end in enumerate((0, element.degree)):
                    yield node(end), [float(element.lift[end, side]) * f for f in face_flux[2 * axis + side, line]]
                continue
            ends = jit.scratch(2, face_flux.shape[2])
            ends[()] = [face_flux[2 * axis, line], face_flux[2 * axis + 1, line]]
            for i, values in product(element.lift, ends):
                yield node(i), values


def gradient(element: Element, at_nodes: Reader, on_faces: Sampler, out: Memory) -> None:
    """out (nodes, axes, k) = the derivatives along the reference axes, of values that jump to those `on_faces`."""

    def outward(face: int, point: Real) -> list[Real]:
        return [value if face % 2 else -value for value in on_faces(face, point)]

    for axis in range(element.shape.dim):
        for node, values in _weak_form(element, axis, at_nodes, outward, out.shape[2]):
            out[node, axis] = [-value for value in values]


def _line(element: Element, read: Reader, width: int, node: Callable[[Real], Real]) -> Memory:
    """A copy of `width` values at each node of one line."""
    values = jit.scratch(element.degree + 1, width)
    for i in jit.loop(len(values), unroll=SHORT):
        values[i] = read(node(i))
    return values


def slopes(element: Element, at_nodes: Reader, out: Memory) -> None:
    """As `gradient`, for the cell's own polynomials."""
    for axis in range(element.shape.dim):
        for _, node in lines(element, axis):
            for i, values in product(element.derivative[0], _line(element, at_nodes, out.shape[2], node)):
                out[node(i), axis] = values


def traces(element: Element, state: Memory, out: Memory) -> None:
    """out (faces, face points, k) = `state` on the faces."""
    for axis in range(element.shape.dim):
        for line, node in lines(element, axis):
            for side, values in product(element.trace, _line(element, rows_of(state), state.shape[1], node)):
                out[2 * axis + side, line] = values


def normal_traces(element: Element, flux: Memory) -> Iterator[tuple[Real, Real, list[Real]]]:
    """Loop over (face, face point, the outward component there of the contravariant `flux` (nodes, axes, k))."""
    outward = np.array([[-1], [1]]) * element.trace
    for axis in range(element.shape.dim):
        for line, node in lines(element, axis):
            if element.collocated:
                yield 2 * axis, line, [-value for value in flux[node(0), axis]]
                yield 2 * axis + 1, line, list(flux[node(element.degree), axis])
                continue
            values = _line(element, partial(component, flux, axis), flux.shape[2], node)
            for side, found in product(outward, values):
                yield 2 * axis + side, line, found


def _along_each_axis(element: Element, matrix: Array, data: Memory) -> None:
    for axis in range(element.shape.dim):
        for _, node in lines(element, axis):
            for i, values in product(matrix, _line(element, rows_of(data), data.shape[1], node)):
                data[node(i)] = values


def to_modes(element: Element, data: Memory) -> None:
    """Replace the values `data` (nodes, k) by their coefficients in the orthonormal basis."""
    _along_each_axis(element, nodes_of(LINE, element.degree, element.kind).inverse_vandermonde, data)


def from_modes(element: Element, data: Memory) -> None:
    """The reverse of `to_modes`."""
    _along_each_axis(element, nodes_of(LINE, element.degree, element.kind).vandermonde, data)


def weighted_modes(element: Element, read: Reader, width: int, shares: Array) -> Iterator[list[Real]]:
    """Loop over terms whose squares add up to the energy of the modes, each times the `shares` of its degree.

    A mode counts once for each axis, with its degree along that.
    """
    to_line_modes = nodes_of(LINE, element.degree, element.kind).inverse_vandermonde
    matrix = (np.sqrt(shares)[:, None] * to_line_modes)[shares > 0]
    roots = jit.table(np.sqrt(np.asarray(element.face_nodes.weights)))
    for axis in range(element.shape.dim):
        for line, node in lines(element, axis):
            for _, values in product(matrix, _line(element, read, width, node)):
                yield [roots[line] * value for value in values]


def filtered(element: Element, read: Reader, width: int, shares: Array) -> Rows:
    """Loop over (node, part of the modes, each times the `shares` of its degree), as in `weighted_modes`."""
    line = nodes_of(LINE, element.degree, element.kind)
    matrix = line.vandermonde * shares @ line.inverse_vandermonde
    for axis in range(element.shape.dim):
        for _, node in lines(element, axis):
            for i, values in product(matrix, _line(element, read, width, node)):
                yield node(i), values
