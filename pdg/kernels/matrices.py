"""Products of a reference cell's matrices with the data of a batch."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.jit import Memory, Real

#: Lines of up to this many nodes are written out, so that they stay in registers and zeros cost nothing.
SHORT = 8
_ACCUMULATORS = 10  # with the operands, they fill the 16 vector registers of AVX2

Rows = Iterator[tuple[Real, list[Real]]]
#: Does one of a number of pieces of some other work, such as prefetching, while the arithmetic runs.
Chore = Callable[[Real, int], None]


def no_chore(piece: Real, pieces: int) -> None:
    pass


def product(matrix: Array, data: Memory) -> Rows:
    """Loop over the rows of `matrix` (m, n) times `data` (n, k), as (row, its k values)."""
    if matrix.size > SHORT * (SHORT + 2):
        result = _multiply(matrix, data)
        for row in jit.loop(len(matrix)):
            yield row, list(result[row])
        return
    columns = [[data[j, k] for j in range(matrix.shape[1])] for k in range(data.shape[1])]
    yield from enumerate(map(list, zip(*(_written_out(matrix, column) for column in columns))))


def _written_out(matrix: Array, values: list[Real]) -> list[Real]:
    """`matrix` times `values`. A line's matrices are alike or opposite from its other end, which halves the work."""
    small = 1e-13 * np.abs(matrix).max()

    def times(weights: Array, operands: list[Real]) -> Real:
        return sum(weight * operand for weight, operand in zip(weights.tolist(), operands) if abs(weight) > small)

    sign = next((s for s in (1, -1) if np.abs(matrix[::-1, ::-1] - s * matrix).max() <= small), 0)
    if not sign or len(values) < 4:
        return [times(row, values) for row in matrix]
    half = len(values) // 2
    even = [a + b for a, b in zip(values[:half], values[::-1])] + values[half : len(values) - half]
    odd = [a - b for a, b in zip(values[:half], values[::-1])]
    parts = [
        (times((row + row[::-1]) / 2, even), times((row - row[::-1]) / 2, odd))
        for row in matrix[: (len(matrix) + 1) // 2]
    ]
    return [a + b for a, b in parts] + [sign * (a - b) for a, b in parts[: len(matrix) // 2][::-1]]


def mirrored_product(
    matrix: Array, row_images: Array, column_images: Array, data: Memory, meanwhile: Chore = no_chore
) -> Rows:
    """As `product`, for a matrix that is unchanged when rows and columns swap with their mirror images.

    Such a matrix takes even data to even results and odd data to odd ones, which halves the work.
    """
    width = data.shape[1]
    (row_pairs, row_own), (pairs, own) = _pairs(row_images), _pairs(column_images)
    assert np.allclose(matrix[row_images][:, column_images], matrix, atol=1e-8 * np.abs(matrix).max())
    even, odd = jit.scratch(len(pairs) + len(own), width), jit.scratch(len(pairs), width)
    for k in jit.loop(len(pairs)):
        a, b = (list(data[j]) for j in jit.table(pairs)[k])
        even[k], odd[k] = [p + q for p, q in zip(a, b)], [p - q for p, q in zip(a, b)]
    for k in jit.loop(len(own)):
        even[len(pairs) + k] = data[jit.table(own)[k]]

    kept = matrix[[*row_pairs[:, 0], *row_own]]
    first, second = kept[:, pairs[:, 0]] / 2, kept[:, pairs[:, 1]] / 2
    even, odd = (
        _multiply(np.hstack([first + second, kept[:, own]]), even, meanwhile),
        _multiply((first - second)[: len(row_pairs)], odd),
    )
    for k in jit.loop(len(row_pairs)):
        (row, image), parts = jit.table(row_pairs)[k], list(zip(even[k], odd[k]))
        yield row, [p + q for p, q in parts]
        yield image, [p - q for p, q in parts]
    for k in jit.loop(len(row_own)):
        yield jit.table(row_own)[k], list(even[len(row_pairs) + k])


def _pairs(images: Array) -> tuple[Array, Array]:
    """The indices (pairs, 2) that are each other's image, and those that are their own."""
    index = np.arange(len(images))
    return np.column_stack([index, images])[index < images], index[index == images]


def _multiply(matrix: Array, data: Memory, meanwhile: Chore = no_chore) -> Memory:
    """A few rows and columns of the result at a time stay in registers, while the matrix streams past."""
    (rows, columns), width = matrix.shape, data.shape[1]
    result = jit.scratch(rows, width)
    for group in (part.tolist() for part in np.array_split(np.arange(width), -(-width // 5))):
        most = _ACCUMULATORS // len(group)
        blocks, spare = divmod(rows, most)
        tiles = [(0, blocks, most), (blocks * most, 1, spare)]
        if spare == 1 and blocks and most * len(group) + len(group) <= _ACCUMULATORS + 2:  # one row alone would stall
            tiles = [(0, blocks - 1, most), ((blocks - 1) * most, 1, most + 1)]
        for start, count, height in (tile for tile in tiles if tile[1] * tile[2]):
            weights = jit.table(matrix[start : start + count * height].reshape(count, height, columns).swapaxes(1, 2))
            for block in jit.loop(count):
                total = jit.scratch(height, len(group))
                total[()] = [[0.0] * len(group)] * height
                for j in _in_twos(
                    columns, partial(_share, meanwhile, block, count) if start == group[0] == 0 else no_chore
                ):
                    factors = list(weights[block, j])
                    for place, k in enumerate(group):
                        operand = data[j, k]
                        for i, factor in enumerate(factors):
                            total[i, place] = total[i, place] + factor * operand
                for i, place in np.ndindex(height, len(group)):
                    result[start + block * height + i, group[place]] = total[i, place]
    return result


def _share(chore: Chore, part: Real, parts: int, piece: Real, pieces: int) -> None:
    chore(part * pieces + piece, parts * pieces)


def _in_twos(count: int, meanwhile: Chore) -> Iterator[Real]:
    """`loop(count)`, with two turns written out in each."""
    for turn in jit.loop(count // 2):
        meanwhile(turn, count // 2)
        yield from (2 * turn, 2 * turn + 1)
    yield from range(count - count % 2, count)


def add_to(target: Memory, values: list[Real]) -> None:
    """target += values"""
    target[()] = [old + new for old, new in zip(target, values)]
