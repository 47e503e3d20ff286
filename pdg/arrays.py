"""Array helpers that give a cell the same bits whichever cells it is stored with."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_GOLDEN = 0.6180339887498949


def per_cell(matrix: Array, data: Array) -> Array:
    """`matrix` (m, n) times each cell of `data` (cells, n, k).

    One product per cell, always of the same shape. A single large product would round differently for different
    numbers of cells, and so for different numbers of ranks.
    """
    return np.matmul(np.ascontiguousarray(matrix), np.ascontiguousarray(data))


def per_row(rows: Array, matrix: Array) -> Array:
    """`rows` (k, n) times `matrix` (n, m), one row at a time for the same reason."""
    return per_cell(matrix.T, rows[:, :, None])[:, :, 0]


def cell_sums(data: Array) -> Array:
    """Sum `data` (cells, n, k) over its middle axis."""
    return per_cell(np.ones((1, data.shape[1])), data)[:, 0]


def dot(a: Array, b: Array) -> Array:
    """The dot product over a short last axis, added up in order."""
    total = a[..., 0] * b[..., 0]
    for axis in range(1, a.shape[-1]):
        total = total + a[..., axis] * b[..., axis]
    return total


def length(vectors: Array) -> Array:
    """The length of each vector along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def outer_rows(factors: list[Array]) -> Array:
    """The tensor products (points, Π n) of some sets of functions (points, n), the first running fastest."""
    product = factors[0]
    for factor in factors[1:]:
        product = (factor[:, :, None] * product[:, None, :]).reshape(len(product), factor.shape[1] * product.shape[1])
    return product


def chunks(count: int, size_each: int, multiple: int = 1) -> Iterator[slice]:
    """Slices that cover `count` items in pieces small enough to keep temporaries in cache."""
    step = max(1, 8192 // (size_each * multiple)) * multiple
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def scatter(numbers: Array) -> Array:
    """A fraction in [0, 1) for each of some whole `numbers`. They spread evenly, in no pattern."""
    return np.asarray(numbers * _GOLDEN % 1)


def picked(numbers: Array, wanted: int, total: int) -> Array:
    """Which of some cells' `numbers` are in a sample of about `wanted` out of a `total`. Ranks do not change it."""
    return np.flatnonzero(scatter(numbers) * total < wanted)


def format_coordinate(value: float) -> str:
    """A coordinate for a message, with enough digits to tell small cells apart far from the origin."""
    return f"{value + 0.0:.14g}"


def format_point(point: Array) -> str:
    """A position, for a message."""
    return "(" + ", ".join(map(format_coordinate, point)) + ")"
