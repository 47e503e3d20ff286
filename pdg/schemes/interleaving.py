"""The order in which the batches of a diffusive stage take their two passes. It changes no result.

If all batches took their first pass before any took its second, all that the first leaves behind would go out to main
memory and come back. So the first pass goes in *turns* of a few batches. After each turn, those batches take their
second pass whose neighbours have all had their first. What the first pass leaves lies in a *slot*, and later batches
use that again once no one needs it, while it is still in the cache.

A batch that reads a ghost waits until the end, and so do the neighbours of a late batch. Mortars are late.
"""

from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array
from pdg.schemes.layout import Block, Layout, to_lanes

_TURN = 2**18  # bytes of the state


@dataclass(frozen=True)
class Turns:
    """Those of one block. Every list has an entry for each turn of the rank."""

    first: list[range]  #: the batches that take their first pass
    order: Array  #: all batches, as they take their second pass
    second: list[range]  #: the part of that order that follows each turn
    waiting: range  #: the part that is left after all turns, but for the late batches, which come last
    slots: Array  #: of each batch


def interleave(layout: Layout, wanted: bool) -> list[Turns]:
    """Unless it is `wanted`, all batches wait until the end, and keep their slots. This is collective."""
    node_bytes = layout.variables * layout.precision.vector_bytes
    sizes = [-(-_TURN // (len(block.element.nodes) * node_bytes)) for block in layout.all_blocks]
    starts = np.cumsum([0, *(-(-block.early // size) for block, size in zip(layout.all_blocks, sizes))]).tolist()
    end = starts[-1]  # stands for "after all turns"

    first = [
        np.where(np.arange(block.batches) < block.early, start + np.arange(block.batches) // size, end)
        for block, size, start in zip(layout.all_blocks, sizes, starts)
    ]
    second = [
        np.where(to_lanes(block.cells.links["cell"] < 0, block.lanes).any(axis=(1, 2)) | (not wanted), end, ready)
        for block, ready in zip(layout.all_blocks, _latest_around(layout, first, end))
    ]
    last_read = _latest_around(layout, second, end)
    return [_turns_of(*own, end) for own in zip(layout.all_blocks, first, second, last_read)]


def _latest_around(layout: Layout, turns: list[Array], end: int) -> list[Array]:
    """For each batch, the latest of its own turn and its neighbours'. Other ranks count in their own way."""
    of_cells = [np.repeat(own, block.lanes)[: len(block.cells)] for block, own in zip(layout.all_blocks, turns)]
    around = [to_lanes(theirs, layout.lanes).max(axis=(1, 2)).astype(int) for theirs in layout.of_neighbours(of_cells)]
    return [np.minimum(np.maximum(own, theirs), end) for own, theirs in zip(turns, around)]


def _turns_of(block: Block, first: Array, second: Array, last_read: Array, end: int) -> Turns:
    def by_turn(turns: Array) -> list[range]:
        bounds = np.searchsorted(np.sort(turns), np.arange(end + 2)).tolist()
        return [range(*pair) for pair in zip(bounds, bounds[1:])]

    beginning, ending, finishers = by_turn(first), by_turn(last_read), np.argsort(last_read, kind="stable")
    slots, free = np.zeros(block.batches, np.uint32), list(reversed(range(block.batches)))
    for begin, finish in zip(beginning, ending):
        slots[begin.start : begin.stop] = [free.pop() for _ in begin]
        free += slots[finishers[finish.start : finish.stop]][::-1].tolist()
    *after_turns, rest = by_turn(second)
    order = np.argsort(second, kind="stable").astype(np.uint32)
    return Turns(beginning[:-1], order, after_turns, range(rest.start, block.early), slots)
