"""The rule that no cell reads a new trace: in a stage, every cell must see its neighbours as they were before it.

A stage does the *early* batches of each block, and then the *late* ones of each block, which have waited for other
ranks. Each such run of batches is one call of the kernel. Three layouts keep the rule:

- *Collocated*: every trace is the value at a node. There are two states. A stage reads one and writes the other.
- Other meshes with lines, quads, hexes or prisms: one state, updated in place, and two trace arrays that swap likewise.
- *In place*, for meshes without those: one state and one trace array. A batch's new traces are stored `lag` batches
  later, by when most of its neighbours have had their turn. The faces that come later still read a ghost with a copy
  of the old trace:

      one call     0   1   2   3   4   5   6   7       lag = 2, and batch 5 has its turn
                 [ new traces ][ still the old ones  ]
                                         ▲
      Batch 5 reads the traces of batches 3 to 7 themselves, but copies of those of 0 to 2 and of any earlier call.

With diffusion there is nothing to keep: all reading is done in the first pass, and all writing in the second.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.shapes import LINE
from pdg.jit import Memory
from pdg.kernels import caching
from pdg.kernels.batch import Batch
from pdg.kernels.spec import KernelSpec


def keeps_traces_in_place(elements: Iterable[Element]) -> bool:
    """That saves simplices a quarter of their memory at no cost in time. It slows cells with lines by a twentieth."""
    return all(LINE not in element.shape.kinds and not element.collocated for element in elements)


def lag(spec: KernelSpec) -> int:
    """How many batches later a batch's new traces are stored: as many as its new state stays in the cache for."""
    return caching.batches_in_cache(spec) if spec.in_place and not spec.formulas.physics.diffusive else 0


def due_batches(batch: Batch, new_state: Memory) -> Iterator[Batch]:
    """Loop over the batches whose new traces are due when the turn of `batch` ends, each with its new state."""
    spec = batch.spec
    for index in jit.trailing(batch.index, lag(spec)):
        yield Batch(spec, index, None if lag(spec) else new_state)


class Turns(NamedTuple):
    """When cells have their turn in a stage."""

    call: Array  #: the number of the kernel call
    batch: Array


def turns(cells: int, early: int, block: int, blocks: int, lanes: int) -> Turns:
    """Those of the `cells` of one of several `blocks`, whose first `early` batches are early."""
    batch = np.arange(cells) // lanes
    return Turns(np.where(batch < early, block, blocks + block), batch)


def overwritten(reader: Turns, owner: Turns, lag: int) -> Array:
    """Whether the traces of cells have been overwritten in place by the time that others read them."""
    return (owner.call < reader.call) | ((owner.call == reader.call) & (owner.batch + lag < reader.batch))
