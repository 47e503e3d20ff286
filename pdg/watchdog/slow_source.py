"""A source that single precision loses, since what it adds in a stage is below the rounding of what it is added to.

Rounding is unbiased where a value changes by many units of its last place anyway, as in a wave. So a source is lost
where its variable hardly changes at all. A given one is also lost among the drift of the total, if it is weaker still.
"""

import numpy as np

from pdg.arrays import Array, picked
from pdg.formulas.graph import ZERO, Vector, depends
from pdg.parallel.sums import global_max
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes

_LAST_PLACE = 2.0**-23
_SEEN = 100  # units of the last place in a step, from which on a few stages' rounding costs under about 1%
_DRIFT = 1e-6  # of a variable: a hundred times what rounding may add to its mean in a step
_MATTERS = 1e-5  # of a variable: what the source must add over the run
_STRONG = 0.5  # of a source's greatest value
_CELLS = 1024  # about, that are looked at


class SlowSource:
    """Notes the state and the source before one step, to be compared with the state after it.

    It does so in a sample of the cells. That may miss a narrow source, unless it first `searches` all of them.
    """

    def __init__(self, operator: Operator, time: float, searches: bool) -> None:
        self.operator, self._time = operator, time
        self._forced = [v for v, source in enumerate(operator.physics.source) if source is not ZERO]
        formulas, layout = [operator.physics.source[v] for v in self._forced], operator.layout
        if searches and layout.cells > _CELLS:
            self._cells = _where_strong(operator, formulas, time)
        else:
            self._cells = [picked(block.cells.numbers, _CELLS, layout.cells) for block in layout.blocks]
        self._answers_to_state = np.array([depends([formula], operator.physics.q) for formula in formulas])
        sources = [
            at_nodes(formulas, block, cells, operator.state, time).reshape(-1, len(formulas))
            for block, cells in zip(layout.blocks, self._cells)
        ]
        self._before, self._sources = self._values(), np.abs(layout.join(sources, len(formulas)))

    @staticmethod
    def may_be_lost(operator: Operator) -> bool:
        return operator.layout.precision.is_single and any(source is not ZERO for source in operator.physics.source)

    def _values(self) -> Array:
        operator = self.operator
        values = [block.read(operator.state, cells) for block, cells in zip(operator.layout.blocks, self._cells)]
        count = operator.physics.count
        return operator.layout.join([own.reshape(-1, count) for own in values], count)[:, self._forced]

    def warning(self, time: float, end: float) -> str | None:
        """Once the step has led to this `time`. This is collective."""
        comm, sizes, step = self.operator.layout.comm, np.abs(self._before), time - self._time
        least = _SEEN * _LAST_PLACE * sizes
        is_strong = self._sources > _STRONG * global_max(comm, self._sources.max(axis=0, initial=0.0))
        outweighs_drift = (step * self._sources > _DRIFT * sizes) | self._answers_to_state
        is_seen = (outweighs_drift & (np.abs(self._values() - self._before) > least)) | (step * self._sources > least)
        matters = (end - self._time) * self._sources > _MATTERS * sizes
        seen, lost = global_max(comm, np.array([(is_strong & flag).any(axis=0) for flag in (is_seen, matters)], float))
        for v, was_seen, would_matter in zip(self._forced, seen, lost):
            if would_matter and not was_seen:
                return (
                    f"in a step, the source adds under {_SEEN * _LAST_PLACE:.0e} of its size to"
                    f" {self.operator.physics.variables[v]}, so single precision rounds much of it away. Use"
                    " `precision: double`."
                )
        return None


def _where_strong(operator: Operator, sources: Vector, time: float) -> list[Array]:
    """For each block, a sample of the cells in which each of some `sources` is strong. This is collective."""
    layout = operator.layout
    by_piece = [
        np.abs(at_nodes(sources, block, piece, operator.state, time)).max(axis=1)
        for block in layout.blocks
        for piece in block.pieces()
    ]
    strengths = layout.join(by_piece, len(sources))
    is_strong = strengths > _STRONG * global_max(layout.comm, strengths.max(axis=0, initial=0.0))
    numbers = layout.join([block.cells.numbers for block in layout.blocks], dtype=int)
    is_picked = np.zeros(len(numbers), bool)
    for column, count in zip(is_strong.T, layout.comm.allreduce(is_strong.sum(axis=0))):
        strong = np.flatnonzero(column)
        is_picked[strong[picked(numbers[strong], _CELLS, count)]] = True
    return [np.flatnonzero(own) for own in layout.by_block(is_picked)]
