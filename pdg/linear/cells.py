"""Solves (s − K) x = b for each cell by itself, as if its neighbours stood still.

A cell has n = nodes × variables unknowns, and so n² numbers in its matrix. Those are nearly all the memory of an
implicit run, and reading them is most of its time. They only precondition, so they are kept in single precision.

Unlike other arrays they lie cell after cell, first the red cells and then the black ones, so that half a sweep reads
half of them. The lanes of a register hold rows, each of which gets the same arithmetic in any lane.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from pdg import jit
from pdg.arrays import Array
from pdg.jit import LANES, Argument, Call, Kernel, Memory, Real, Value
from pdg.jit.values import lanes_of
from pdg.linear.graph import CellGraph, colours, red_and_black
from pdg.linear.jacobian import Jacobian
from pdg.schemes.layout import Block, to_lanes

_AT_ONCE = 4  # columns
_AHEAD = 512 // LANES  # registers of the matrices, which are fetched this far before they are used

_MATRICES = Argument("matrices", "batch part column register lane", np.float32)  # where a batch is one cell
_PLACES = Argument("places", "batch", np.uint32)  # of each cell's first unknown in a state
_LOADS = [Argument(f"{part} part of the load", "place") for part in ("real", "imaginary")]
_RESULTS = [Argument(f"{part} part of the result", "place") for part in ("real", "imaginary")]


class _Sorted(NamedTuple):
    """The cells of a block, with the copies that fill its last batch, in the order of their matrices."""

    block: Block
    size: int  #: n
    cells: Array  #: their positions in the block
    places: Array
    colours: Array  #: of the cells that are nudged together
    reds: int


class Cells:
    """Makes the cells' matrices for one discretisation. Every method is collective."""

    def __init__(self, graph: CellGraph, store: jit.KernelStore, exact: bool) -> None:
        """Unless the matrices must be `exact`, cells are nudged together even if they share a neighbour.

        With diffusion that blurs them a little, and takes a quarter of the evaluations.
        """
        layout = graph.layout
        self._layout, self._store = layout, store
        apart, self._colours = graph.spread(colours(graph.stencil if exact else graph.neighbours))
        self._blocks = []
        for block, own, black in zip(layout.blocks, apart, graph.scatter(red_and_black(graph.neighbours))):
            black = to_lanes(black, LANES).ravel()
            cells, size = np.argsort(black, kind="stable"), len(block.element.nodes) * layout.variables
            places = layout.places(block, cells, np.zeros(1, int)).astype(np.uint32)
            self._blocks.append(
                _Sorted(block, size, cells, places, to_lanes(own, LANES).ravel()[cells], int((~black).sum()))
            )

    def inverses(self, jacobian: Jacobian, shifts: Sequence[complex]) -> list[list[Array]]:
        """For each shift s, each block's (s − K)⁻¹."""
        own = self._own_jacobians(jacobian)
        return [
            [_inverted(shift, matrices, overwrite=number == len(shifts)) for matrices in own]
            for number, shift in enumerate(shifts, 1)
        ]

    def half_sweeps(self, inverses: list[Array], load: Array, result: Array) -> list[list[Call]]:
        """The calls that add the `inverses` times the `load` to the `result`, in the red cells and in the black ones.

        Both are (parts, state), with a real part and for a complex shift, an imaginary one.
        """
        halves: list[list[Call]] = [[], []]
        for own, matrices in zip(self._blocks, inverses):
            kernel, count = self._store.get(_solve_kernel, own.size, len(load)), len(own.cells)
            arrays = {_MATRICES: matrices.ravel(), _PLACES: own.places, **dict(zip(_LOADS, load))}
            arrays.update(zip(_RESULTS, result))
            for half, call in zip(halves, kernel.bind_parts(arrays, count, [range(own.reds), range(own.reds, count)])):
                half.append(call)
        return halves

    def _own_jacobians(self, jacobian: Jacobian) -> list[Array]:
        """The blocks on K's diagonal, as (cells, 1, columns, rows), with the rows filled up to whole registers.

        One evaluation gives a column of them, for all cells of one colour.
        """
        slope, state, units = jacobian.slope, jacobian.slope.operator.state, jacobian.units
        found = [np.zeros((len(b.cells), 1, b.size, -(-b.size // LANES) * LANES), np.float32) for b in self._blocks]
        most = max(len(group.element.nodes) for group in self._layout.groups) * self._layout.variables
        state[:] = jacobian.state
        for colour in range(self._colours):
            chosen = [np.flatnonzero(own.colours == colour) for own in self._blocks]
            places = [own.places[k, None] + LANES * np.arange(own.size) for own, k in zip(self._blocks, chosen)]
            bases, scales = ([each[own] for own in places] for each in (jacobian.base, jacobian.scale / jacobian.nudge))
            for column in range(most):
                nudged = self._layout.join([own[:, column : column + 1].ravel() for own in places], dtype=int)
                state[nudged] += jacobian.nudge * units[nudged]
                result = slope.of_own_state(jacobian.time)
                state[nudged] = jacobian.state[nudged]
                for matrices, cells, own, base, scale in zip(found, chosen, places, bases, scales):
                    if column < own.shape[1]:
                        slopes = (result.take(own) - base) * scale
                        slopes[~np.isfinite(slopes)] = 0.0  # where the nudge has left the states that F allows
                        matrices[cells, 0, column, : own.shape[1]] = slopes
        return found


def _inverted(shift: complex, matrices: Array, overwrite: bool) -> Array:
    """(shift − `matrices`)⁻¹, in the same form but for a complex shift's second part. It is 0 where there is none."""
    cells, _, size, rows = matrices.shape
    parts = 2 if shift.imag else 1
    result = matrices if overwrite and parts == 1 else np.zeros((cells, parts, size, rows), np.float32)
    identity = np.eye(size, dtype=np.float32 if parts == 1 else np.complex64, order="F")
    diagonal, solve = (
        identity * (float(shift.real) if parts == 1 else complex(shift)),
        get_lapack_funcs("gesv", [identity]),
    )
    for matrix, target in zip(matrices[:, 0, :, :size], result[..., :size]):
        _, _, inverse, singular = solve(diagonal - matrix.T, identity, overwrite_a=True)
        if singular or not np.isfinite(inverse).all():
            inverse[:] = 0
        target[0] = inverse.real.T
        if parts == 2:
            target[1] = inverse.imag.T
    return result


def _solve_kernel(size: int, parts: int) -> Kernel:
    registers = -(-size // LANES)

    def add_columns(cell: Value, columns: Sequence[Real], sums: Memory) -> None:
        matrix, place = jit.argument(_MATRICES)[cell], jit.argument(_PLACES)[cell]
        loads = [[jit.argument(load)[place + column * LANES] for load in _LOADS[:parts]] for column in columns]
        for register in jit.loop(registers):
            totals = list(sums[register])
            for part in range(parts):
                matrix[part, columns[0]].window(register * len(columns) + _AHEAD, len(columns)).prefetch()
            for column, load in zip(columns, loads):
                totals = [total + matrix[0, column, register] * factor for total, factor in zip(totals, load)]
                if parts == 2:
                    imaginary = matrix[1, column, register]
                    totals = [totals[0] - imaginary * load[1], totals[1] + imaginary * load[0]]
            sums[register] = totals

    def add_rows(cell: Value, register: Real, count: int, sums: Memory) -> None:
        first = jit.argument(_PLACES)[cell] + register * LANES * LANES
        for result, total in zip(map(jit.argument, _RESULTS[:parts]), sums[register]):
            for row, value in enumerate(lanes_of(total)[:count]):
                result[first + row * LANES] = result[first + row * LANES] + value

    def solve(cell: Value) -> None:
        sums = jit.scratch(registers, parts)
        for register in jit.loop(registers):
            sums[register] = [0.0] * parts
        for group in jit.loop(size // _AT_ONCE):
            add_columns(cell, [group * _AT_ONCE + k for k in range(_AT_ONCE)], sums)
        if size % _AT_ONCE:
            add_columns(cell, range(size - size % _AT_ONCE, size), sums)
        for register in jit.loop(size // LANES):
            add_rows(cell, register, LANES, sums)
        if size % LANES:
            add_rows(cell, size // LANES, size % LANES, sums)

    return Kernel(solve, {"part": parts, "column": size, "register": registers})
