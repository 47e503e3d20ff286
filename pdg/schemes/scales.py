"""The sizes of the variables over the whole mesh, each in its own units. Those that give sizes are collective."""

from collections.abc import Callable, Iterator

import numpy as np

from pdg.arrays import Array
from pdg.equations.couplings import powers_of_two, reachable
from pdg.equations.physics import PER_WIDTH, SLOWEST_RATE, Physics
from pdg.formulas.graph import ZERO, Vector
from pdg.parallel.sums import global_max
from pdg.schemes.layout import Layout


def largest_values(layout: Layout, states: Array) -> Array:
    """The largest absolute value of each variable, in a state or a stack of them."""
    sizes = np.abs(states).reshape(-1, layout.variables, layout.lanes)
    return global_max(layout.comm, sizes.max(axis=(0, 2), initial=0.0))


def spread(layout: Layout, values: Array) -> Array:
    """A state that has one value for each variable."""
    state = np.empty(layout.size)
    state.reshape(-1, layout.variables, layout.lanes)[:] = values[:, None]
    return state


def by_cell(layout: Layout, values: list[Array]) -> Array:
    """A state from each block's `values`, which broadcast to (cells, nodes, variables)."""
    state = np.empty(layout.size)
    for block, own in zip(layout.blocks, values):
        block.write(state, slice(0, len(block.cells)), own)
    return state


def masses(layout: Layout) -> Array:
    """A state that has each node's quadrature weight in physical space."""
    own = [np.concatenate([block.masses(piece) for piece in block.pieces()]) for block in layout.blocks]
    return by_cell(layout, [each[:, :, None] for each in own])


def noise(layout: Layout, seed: int) -> Array:
    """A state with a number from 0 to 1 for each variable of each cell, which is the same on any ranks."""
    values = []
    for block in layout.blocks:
        keys = block.cells.numbers[:, None, None] * layout.variables + np.arange(layout.variables) + (seed << 48)
        bits = keys.astype(np.uint64) + np.uint64(1)
        for _ in range(3):
            bits *= np.uint64(0x9E3779B97F4A7C15)
            bits ^= bits >> np.uint64(32)
        values.append((bits >> np.uint64(11)) * 2.0**-53)
    return by_cell(layout, values)


def couplings(layout: Layout, physics: Physics, state: Array, time: float, duration: float) -> Array:
    """The strongest couplings (variables, variables) at any node, over a `duration`: see `pdg.equations.couplings`."""
    result = np.zeros((physics.count, physics.count))
    if physics.couplings:
        rows, columns = zip(*physics.couplings)
        result[rows, columns] = largest(layout, physics, list(physics.couplings.values()), state, time, duration)
    return result


def units(layout: Layout, sizes: Array, couplings: Array, change: Callable[[], Array]) -> Array:
    """The power of two against which each variable is measured. One that is still zero goes by its `change`."""
    sizes = reachable(sizes, couplings)
    if not sizes.all():
        sizes = np.where(sizes > 0, sizes, reachable(largest_values(layout, change()), couplings))
    return powers_of_two(sizes)


def forcing(layout: Layout, physics: Physics, time: float) -> Array:
    """The fastest rate at which each variable changes by itself, where the whole state is zero."""
    if all(rate is ZERO for rate in physics.forcing):
        return np.zeros(physics.count)
    return largest(layout, physics, physics.forcing, np.zeros(layout.size), time)


def largest(
    layout: Layout, physics: Physics, formulas: Vector, state: Array, time: float, duration: float = np.inf
) -> Array:
    """The largest finite value of each formula at the nodes."""

    def by_piece() -> Iterator[Array]:
        for block in layout.blocks:
            for piece in block.pieces():
                width = block.masses(piece).sum(axis=1, keepdims=True) ** (1 / layout.dim) / (block.element.degree + 1)
                given = dict(zip(physics.q, np.moveaxis(block.read(state, piece), 2, 0)))
                given |= {PER_WIDTH: 1 / width, SLOWEST_RATE: np.array(1 / duration if duration else np.inf)}
                values = block.evaluate(formulas, piece, time, given)
                yield np.nan_to_num(values, posinf=0).max(axis=(0, 1))

    return global_max(layout.comm, np.max([np.zeros(len(formulas)), *by_piece()], axis=0))
