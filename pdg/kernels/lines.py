"""The operators of one line of nodes, with a face point at each end: see `pdg.kernels.operators`.

A function either puts its result where `out` says, or loops over its rows, which have `width` values.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.jit import Real
from pdg.kernels.matrices import (
    SHORT,
    Chore,
    Flux,
    Lazy,
    Reader,
    Rows,
    Target,
    by_columns,
    product,
    store,
    times_vector,
)


def divergence(line: Element, flux: Flux, face_flux: Reader, out: Target, adds: bool, meanwhile: Chore) -> None:
    """out = weak · flux − lift · face_flux, or if it `adds`, out += that."""
    meanwhile(0, 1)
    _across(line, 1, lambda node: flux(node, 0), face_flux, -1, out, adds)


def gradient(line: Element, at_nodes: Reader, on_faces: Reader, out: Target) -> None:
    _across(line, -1, at_nodes, on_faces, 1, out, adds=False)


def _across(line: Element, sign: int, inside: Reader, ends: Reader, first_sign: int, out: Target, adds: bool) -> None:
    """`sign` times minus the weak derivative of values along the line. The first of its `ends` has a `first_sign`."""
    size, width = line.degree + 1, len(out(0))
    matrix = sign * np.column_stack([line.lift[:, 0], line.weak[0], -line.lift[:, 1]])
    if size > SHORT:
        values = jit.scratch(size + 2, width)
        values[0], values[size + 1] = [first_sign * value for value in ends(0)], ends(1)
        for node in jit.loop(size):
            values[1 + node] = inside(node)
        store(product(matrix, values), out, adds)
        return
    first, *rest = [ends(0), *map(inside, range(size)), ends(1)]
    rows = [Lazy(lambda column: first_sign * first[column], width), *rest]
    by_columns(partial(times_vector, matrix), rows, list(map(out, range(size))), adds)


def lifted(line: Element, face_flux: Reader, width: int) -> Rows:
    if not line.collocated:
        return times(line.lift, face_flux, width)
    ends = enumerate((0, line.degree))
    return ((end, [float(line.lift[end, side]) * f for f in face_flux(side)]) for side, end in ends)


def slopes(line: Element, at_nodes: Reader, width: int) -> Rows:
    return times(line.derivative[0], at_nodes, width)


def traces(line: Element, at_nodes: Reader, out: Target) -> None:
    store(times(line.trace, at_nodes, len(out(0))), out)


def normal_traces(line: Element, flux: Flux, width: int) -> Rows:
    if line.collocated:
        return enumerate([_negated(flux(0, 0)), list(flux(line.degree, 0))])
    return times(line.shape.normals * line.trace, lambda node: flux(node, 0), width)


def times(matrix: Array, read: Reader, width: int) -> Rows:
    """Any matrix times a copy of the rows that `read` gives."""
    values = jit.scratch(matrix.shape[1], width)
    for i in jit.loop(len(values), unroll=SHORT):
        values[i] = read(i)
    return product(matrix, values)


def between_nodes(line: Element, matrix: Array, read: Reader, width: int) -> Rows:
    """The same for one that takes nodes to nodes, and has the symmetries of the cell."""
    return times(matrix, read, width)


def _negated(values: Sequence[Real]) -> list[Real]:
    return [-value for value in values]
