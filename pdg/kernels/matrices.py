"""Products of a reference cell's matrices with the data of a batch."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.jit import Memory, Real

#: Lines of up to this many nodes are written out, so that they stay in registers and zeros cost nothing.
SHORT = 8
_ACCUMULATORS = 10  # with the operands, they fill the 16 vector registers of AVX2

Rows = Iterator[tuple[Real, list[Real]]]
#: The values in one row, such as those at a node.
Reader = Callable[[Real], Sequence[Real]]
#: The contravariant flux at a node, along the `direction` with this number.
Flux = Callable[..., Sequence[Real]]
#: The place of one row of a result.
Target = Callable[[Real], Memory]
#: Does one of a number of pieces of some other work, such as prefetching, while the arithmetic runs.
Chore = Callable[[Real, int], None]


class Lazy(Sequence[Real]):
    """`length` values, each of which `compute` gives when it is asked for."""

    def __init__(self, compute: Callable[[int], Real], length: int) -> None:
        self._compute, self._length = compute, length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: int) -> Real:  # type: ignore[override]
        return self._compute(range(self._length)[index])


def no_chore(piece: Real, pieces: int) -> None:
    pass


def rows_of(data: Memory) -> Reader:
    """Reads `data` (..., k) as one table of k columns."""
    return data.reshape(0, data.shape[-1]).__getitem__


def component(vectors: Memory, direction: int, node: Real) -> list[Real]:
    """Reads `vectors` (nodes, directions, k)."""
    return list(vectors[node, direction])


def product(matrix: Array, data: Memory) -> Rows:
    """Loop over the rows of `matrix` (m, n) times `data` (n, k), as (row, its k values)."""
    if matrix.size > SHORT * (SHORT + 2):
        result = jit.scratch(len(matrix), data.shape[1])
        multiply(matrix, data, result)
        for row in jit.loop(len(matrix)):
            yield row, list(result[row])
        return
    columns = zip(*(list(data[j]) for j in range(matrix.shape[1])))
    yield from enumerate(map(list, zip(*(times_vector(matrix, list(column)) for column in columns))))


def times_vector(matrix: Array, values: list[Real]) -> list[Real]:
    """`matrix` times `values`, with an instruction for each entry.

    A line's matrices are alike or opposite from its other end. In the sums and differences of opposite values, that
    halves the products.
    """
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
    mirrored = [a - b if sign > 0 else b - a for a, b in parts[: len(matrix) // 2]]
    return [a + b for a, b in parts] + mirrored[::-1]


def multiply(matrix: Array, data: Memory, result: Memory, meanwhile: Chore = no_chore) -> None:
    """result = matrix × data. A few of its rows and columns at a time stay in registers."""
    (rows, columns), width = matrix.shape, data.shape[1]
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
                chore = part_of(meanwhile, block, count) if start == group[0] == 0 else no_chore
                for j in _in_runs(columns, 2, unroll=3, meanwhile=chore):
                    factors = list(weights[block, j])
                    for column, k in enumerate(group):
                        operand = data[j, k]
                        for i, factor in enumerate(factors):
                            total[i, column] = total[i, column] + factor * operand
                for i, column in np.ndindex(height, len(group)):
                    result[start + block * height + i, group[column]] = total[i, column]


def part_of(chore: Chore, part: Real, parts: int) -> Chore:
    """One of several equal parts of a chore."""
    return lambda piece, pieces: chore(part * pieces + piece, parts * pieces)


def _in_runs(count: int, length: int, unroll: int = 1, meanwhile: Chore = no_chore) -> Iterator[Real]:
    """`loop(count)`, with `length` turns written out in each."""
    for turn in jit.loop(count // length, unroll=unroll):
        meanwhile(turn, count // length)
        yield from (length * turn + k for k in range(length))
    yield from range(count - count % length, count)


def in_fours(count: int) -> Iterator[Real]:
    """`loop(count)` for a body so short that counting would be a good part of it."""
    return _in_runs(count, 4)


def by_columns(
    transform: Callable[[list[Real]], list[Real]], rows: Sequence[Sequence[Real]], places: list[Memory], adds: bool
) -> None:
    """Put the `transform` of each column of `rows` into those of `places`, or add it to them.

    If the rows are `Lazy`, only one column is under way at a time, and that fits into the registers.
    """
    for column in range(len(places[0])):
        for place, value in zip(places, transform([row[column] for row in rows])):
            place[column] = place[column] + value if adds else value


def store(rows: Rows, out: Target, adds: bool = False) -> None:
    """Put `rows` in their places, or add them to what is there."""
    for row, values in rows:
        out(row)[()] = [old + new for old, new in zip(out(row), values)] if adds else values


def add_to(target: Memory, values: Sequence[Real]) -> None:
    """target += values"""
    target[()] = [old + new for old, new in zip(target, values)]
