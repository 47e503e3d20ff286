"""Products of a reference cell's matrices with the data of a batch."""

from collections.abc import Iterator

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.jit import Memory, Real

#: Lines of up to this many nodes are written out, so that they stay in registers and zeros cost nothing.
SHORT = 8
_ACCUMULATORS = 12  # with the operands, they fill the 16 vector registers of AVX2


def product(matrix: Array, data: Memory) -> Iterator[tuple[Real, list[Real]]]:
    """Loop over the rows of `matrix` (m, n) times `data` (n, k), as (row, its k values)."""
    (rows, columns), width = matrix.shape, data.shape[1]
    matrix = np.where(np.abs(matrix) > 1e-14 * np.abs(matrix).max(), matrix, 0)
    if matrix.size <= SHORT * (SHORT + 2):
        values = [list(data[j]) for j in range(columns)]
        for row, weights in enumerate(matrix.tolist()):
            yield row, [sum(weight * value[k] for weight, value in zip(weights, values)) for k in range(width)]
        return

    # A few rows and columns of the result at a time stay in registers while the matrix streams past.
    groups = np.array_split(np.arange(width), -(-width // 6))
    height = min(rows, _ACCUMULATORS // len(groups[0]))
    blocks = -(-rows // height)
    height = -(-rows // blocks)
    padded = np.vstack([matrix, np.zeros((blocks * height - rows, columns))])
    weights = jit.table(padded.reshape(blocks, height, columns).swapaxes(1, 2))
    result = jit.scratch(blocks, height, width)
    for group in (group.tolist() for group in groups):
        for block in jit.loop(blocks):
            total = jit.scratch(height, len(group))
            total[()] = [[0.0] * len(group)] * height
            for j in _in_steps(columns):
                operands = [data[j, k] for k in group]
                for i, weight in enumerate(weights[block, j]):
                    total[i] = [so_far + weight * operand for so_far, operand in zip(total[i], operands)]
            for i in range(height):
                for k, value in zip(group, total[i]):
                    result[block, i, k] = value
    for row in jit.loop(rows):
        yield row, list(result.reshape(blocks * height, width)[row])


def _in_steps(count: int, step: int = 4) -> Iterator[Real]:
    """`loop(count)`, with `step` turns written out in each."""
    for turn in jit.loop(count // step):
        yield from (turn * step + offset for offset in range(step))
    yield from range(count - count % step, count)


def add_to(target: Memory, values: list[Real]) -> None:
    """target += values"""
    target[()] = [old + new for old, new in zip(target, values)]
