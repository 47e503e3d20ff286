"""Products with a matrix that has the symmetries of its cell.

Points that a symmetry maps onto one another form an *orbit*. Written in the sums and differences over each orbit, such
a matrix falls apart into blocks: two for a triangle's mirror, and four for the half turns of a tetrahedron or the two
mirrors of a pyramid. That divides the work by as much.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.shapes import LINE, PYRAMID, TET, TRI, Shape
from pdg.jit import Memory, Real
from pdg.kernels.matrices import Chore, Reader, Target, by_columns, multiply, no_chore, part_of, rows_of, times_vector

_SMALL = 64  # entries, up to which loops cost more than they save
_IN_REGISTERS = 12  # values, which leave 4 of the 16 vector registers of AVX2 for the work


class Symmetries(NamedTuple):
    """Those of a shape that products use."""

    orders: list[list[int]]  #: of the vertices, the identity first
    directions: list[list[float]]  #: combinations of the coordinates, which each of them keeps or reverses


SYMMETRIES = {
    LINE: Symmetries([[0, 1], [1, 0]], [[1]]),
    TRI: Symmetries([[0, 1, 2], [0, 2, 1]], [[1, 1], [1, -1]]),
    TET: Symmetries([[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]], [[1, 1, 0], [1, 0, 1], [0, 1, 1]]),
    PYRAMID: Symmetries(
        [[0, 1, 2, 3, 4], [1, 0, 3, 2, 4], [2, 3, 0, 1, 4], [3, 2, 1, 0, 4]], [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]
    ),
}


def directions(shape: Shape) -> list[list[float]]:
    """The combinations of the reference coordinates along which kernels take fluxes and gradients."""
    matrix = np.zeros((shape.dim, shape.dim))
    for kind, axes, _ in shape.factors:
        matrix[axes, axes] = SYMMETRIES[kind].directions
    return matrix.tolist()


class Orbits:
    """`images` (symmetries, n) says where each of n points goes under each symmetry, the identity first."""

    def __init__(self, images: Array) -> None:
        self._images, self.count = images, images.shape[1]
        orbits = [list(dict.fromkeys(column)) for column in images.T.tolist() if column[0] == min(column)]
        self.each = orbits
        self._by_size = [np.array([o for o in orbits if len(o) == size]) for size in sorted(set(map(len, orbits)))]

    def repeated(self, times: int) -> "Orbits":
        """Those of a list in which each point has several rows in turn."""
        return Orbits((self._images[:, :, None] * times + np.arange(times)).reshape(len(self._images), -1))

    @property
    def matrix(self) -> Array:
        """Takes the values in each orbit to their sums and differences."""
        result = np.zeros((self.count, self.count))
        for members in self._by_size:
            result[members[:, :, None], members[:, None]] = _butterflies(list(np.eye(members.shape[1])))
        return result

    def transform(self, read: Reader, sources: Array, out: Target, targets: Array, adds: bool = False) -> None:
        """`matrix` times the data whose row i is `read(sources[i])`. Row i of that goes to `out(targets[i])`."""
        for members in self._by_size:
            for k in jit.loop(len(members)):
                rows = [read(source) for source in jit.table(sources[members])[k]]
                places = [out(target) for target in jit.table(targets[members])[k]]
                by_columns(_butterflies, rows, places, adds)


def _butterflies(values: list) -> list:
    """The Walsh-Hadamard transform of 1, 2 or 4 values."""
    if len(values) == 1:
        return values
    pairs = list(zip(_butterflies(values[: len(values) // 2]), _butterflies(values[len(values) // 2 :])))
    return [a + b for a, b in pairs] + [a - b for a, b in pairs]


@dataclass(frozen=True)
class Term:
    """`matrix` (m, n) times the data whose row j is `read(j)`."""

    matrix: Array
    columns: Orbits
    read: Reader


def sum_of_products(
    terms: Sequence[Term], rows: Orbits, out: Target, adds: bool = False, meanwhile: Chore = no_chore
) -> None:
    """Put the sum where `out` says, or if it `adds`, add it to what is there."""
    width = len(out(0))
    if (whole := np.hstack([term.matrix for term in terms])).size <= _SMALL:
        inputs = [term.read(j) for term in terms for j in range(term.columns.count)]
        by_columns(partial(times_vector, whole), inputs, list(map(out, range(rows.count))), adds)
        return
    parts = [np.linalg.solve(rows.matrix, term.matrix) @ np.linalg.inv(term.columns.matrix) for term in terms]
    matrix = np.hstack(parts)
    pattern = np.abs(matrix) > 1e-9 * np.abs(matrix).max()
    if min(matrix.shape) <= _IN_REGISTERS:
        _in_one_pass(terms, matrix * pattern, rows, out, adds, meanwhile)
        return
    blocks = list(_blocks(pattern))
    row_slots, slots = (_slots([block[k] for block in blocks], size) for k, size in enumerate(matrix.shape))

    data, result = jit.scratch(len(slots), width), jit.scratch(len(row_slots), width)
    for term, own in zip(terms, np.split(slots, np.cumsum([term.columns.count for term in terms]))):
        term.columns.transform(term.read, np.arange(len(own)), data.__getitem__, own)
    row = column = 0
    for k, block in enumerate(matrix[np.ix_(*indices)] for indices in blocks):
        height, length = block.shape
        multiply(block, data.window(column, length), result.window(row, height), part_of(meanwhile, k, len(blocks)))
        row, column = row + height, column + length
    rows.transform(rows_of(result), row_slots, out, np.arange(rows.count), adds)


def _in_one_pass(terms: Sequence[Term], matrix: Array, rows: Orbits, out: Target, adds: bool, meanwhile: Chore) -> None:
    """The same, from a `matrix` between the sums and differences, whose rows or whose columns all fit into registers.

    A loop takes one column of the data at a time, and stores nothing on the way to the result.
    """
    width = len(out(0))
    data, starts = [_stored(term, width) for term in terms], np.cumsum([0, *(term.columns.count for term in terms)])
    weights, slots = jit.operands(matrix[matrix != 0]), np.cumsum(matrix != 0).reshape(matrix.shape) - 1

    def inputs(column: Real) -> Iterator[tuple[int, Real]]:
        for term, own, start in zip(terms, data, starts):
            for orbit in term.columns.each:
                yield from zip(start + np.array(orbit), _butterflies([own[j][column] for j in orbit]))

    def sums(which: Sequence[int], given: Iterable[tuple[int, Real]]) -> dict[int, Real]:
        found: dict[int, Real] = dict.fromkeys(which, 0.0)
        for j, value in given:
            for i in (i for i in which if matrix[i, j]):
                found[i] = found[i] + weights[int(slots[i, j])] * value
        return found

    for column in jit.loop(width):
        meanwhile(column, width)
        kept = list(inputs(column)) if matrix.shape[1] < rows.count else []
        all_sums = {} if kept else sums(range(rows.count), inputs(column))
        for orbit in rows.each:
            found = all_sums or sums(orbit, kept)
            for i, value in zip(orbit, _butterflies([found[i] for i in orbit])):
                out(i)[column] = out(i)[column] + value if adds else value


def _stored(term: Term, width: int) -> list[Memory]:
    """The rows of its data, in memory."""
    count = term.columns.count
    if isinstance(term.read(0), Memory):
        return [cast(Memory, term.read(j)) for j in range(count)]
    copy = jit.scratch(count, width)
    for j in jit.loop(count):
        copy[j] = term.read(j)
    return list(copy)


def _blocks(pattern: Array) -> Iterator[tuple[Array, Array]]:
    """The rows and columns of each block of a matrix that is not zero where `pattern` is true."""
    left = np.ones(len(pattern), bool)
    while left.any():
        rows = np.arange(len(pattern)) == left.argmax()
        while (grown := rows | pattern[:, pattern[rows].any(axis=0)].any(axis=1)).sum() > rows.sum():
            rows = grown
        left &= ~rows
        yield np.flatnonzero(rows), np.flatnonzero(pattern[rows].any(axis=0))


def _slots(groups: list[Array], count: int) -> Array:
    """Where each of `count` indices stands, if those of each group stand together."""
    order = np.concatenate(groups)
    return np.argsort(np.concatenate([order, np.setdiff1d(np.arange(count), order)]))
