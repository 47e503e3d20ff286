"""Which cell sets the step, and how far below the others' steps its own lies."""

import math
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array, format_point
from pdg.kernels import arguments
from pdg.kernels.survey import cell_rate_kernel
from pdg.parallel.failure import Comm
from pdg.schemes.layout import from_lanes
from pdg.schemes.operator import Operator

_BINS, _OCTAVES = 64, 64  # for each factor of two, and how many of those
_FEW_SHARE, _FEW_CELLS = 0.02, 6  # of all cells, and at least


class StiffestCell(NamedTuple):
    """Its factors are good to 1%, and the same on any ranks."""

    number: int  #: as in snapshots
    shape: str
    centre: list[float]
    step: float  #: that it allows
    below_median: float  #: the median cell's step over its own
    few: int  #: a number of cells that a mesher could mend one by one
    below_rest: float  #: the step without that many of the stiffest cells, over its own

    def __str__(self) -> str:
        place = f"the {self.shape} at {format_point(np.array(self.centre))} (cell {self.number})"
        return f"{place}, whose step is {self.below_median:,.1f} times below the median"


def cell_rates(operator: Operator, time: float) -> list[Array]:
    """1 over the step that each cell of each block allows in the present state. This needs a `Surveyor`'s weights."""
    layout, operator.step_start[0] = operator.layout, time
    own = [{arguments.CELL_RATES: np.zeros((block.batches, block.lanes))} for block in layout.blocks]
    for call in operator.bind(operator.kernels(cell_rate_kernel), operator.buffer, own=own):
        call()
    return [from_lanes(arrays[arguments.CELL_RATES], len(block.cells)) for arrays, block in zip(own, layout.blocks)]


def _few(cells: int) -> int:
    return min(max(int(_FEW_SHARE * cells), _FEW_CELLS), cells // 2)


def many_cells_outrun(operator: Operator, time: float, step: float) -> bool:
    """Whether a `step` is too long for more than a few cells. This is collective."""
    mine = sum(int((step * rates > 1).sum()) for rates in cell_rates(operator, time))
    return bool(operator.layout.comm.allreduce(mine) > _few(operator.layout.cells))


def stiffest_cell(operator: Operator, time: float) -> StiffestCell | None:
    """For the present state; None if nothing limits the step. This is collective."""
    layout, rates = operator.layout, cell_rates(operator, time)
    candidates = []
    for block, of_cells in zip(layout.blocks, rates):
        cell = np.lexsort((block.cells.numbers, -of_cells))[0]
        centre = _rounded_centre(block.cells[cell : cell + 1].vertices[0])
        candidates.append((-float(of_cells[cell]), int(block.cells.numbers[cell]), block.element.shape.name, centre))
    least, number, shape, centre = min(filter(None, layout.comm.allgather(min(candidates, default=None))))
    if not 0 < -least < np.inf:
        return None
    few = _few(layout.cells)
    median, rest = _factors(layout.comm, layout.join(rates) / -least, [layout.cells // 2, few])
    return StiffestCell(number, shape, centre, -1 / least, median, few, rest)


def _rounded_centre(vertices: Array) -> list[float]:
    """With enough digits to lie in the cell, unless that is very thin and askew."""
    extents = np.ptp(vertices, axis=0)
    return [round(float(x), 3 - math.floor(math.log10(extent))) for x, extent in zip(vertices.mean(axis=0), extents)]


def _factors(comm: Comm, shares: Array, ranks: list[int]) -> list[float]:
    """1 over those of all cells' `shares` of the highest rate that have these `ranks`, counted from the highest."""
    bins = np.rint(-_BINS * np.log2(np.maximum(shares, 2.0**-_OCTAVES))).astype(int)
    counts = np.cumsum(comm.allreduce(np.bincount(bins, minlength=_BINS * _OCTAVES + 1)))
    return [float(2 ** (np.searchsorted(counts, rank, side="right") / _BINS)) for rank in ranks]
