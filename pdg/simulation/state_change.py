"""How a state that a script sets compares with the one before it, and so what the run keeps of its past."""

import numpy as np

from pdg.arrays import Array, cell_sums
from pdg.equations.couplings import reachable
from pdg.parallel.sums import global_sum
from pdg.parallel.waiting import anywhere
from pdg.results.measures import extremes
from pdg.schemes import scales
from pdg.schemes.operator import Operator

_SLIGHT, _ROUNDING = 1e-2, 1e-6  # of a variable's range, and of its size
_RELATED = 0.75  # of the new state's square in a layer: what a multiple of the old one must explain


def is_slight(operator: Operator, before: Array) -> bool:
    """Whether the operator's state differs so little from the one `before` that it is the same solution still."""
    lows, highs = extremes(operator.layout, before)
    with np.errstate(all="ignore"):
        changes = scales.largest_values(operator.layout, operator.state - before)
    return bool((changes <= _SLIGHT * (highs - lows) + _ROUNDING * np.maximum(-lows, highs)).all())


def factor_in_layer(operator: Operator, before: Array, time: float) -> float:
    """The multiple of the state `before` that the operator's is, within the absorbing layer; or 0 if it is none.

    The layer's memories are linear in the state's past, so they take the same factor. This is collective.
    """
    layout, state = operator.layout, operator.state
    blocks = [block for block in layout.blocks if block.absorbs]
    if not anywhere(layout.comm, any((state[block.span] != before[block.span]).any() for block in blocks)):
        return 1.0
    sizes = np.maximum(*(scales.largest_values(layout, each) for each in (before, state)))
    units = reachable(sizes, scales.couplings(layout, operator.physics, state, time, np.inf))
    terms = []
    for block in blocks:
        for piece in block.pieces():
            old, new = (block.read(each, piece) / np.where(units > 0, units, 1.0) for each in (before, state))
            terms.append(cell_sums(np.stack([old * old, old * new, new * new], axis=3).reshape(len(old), -1, 3)))
    old_old, old_new, new_new = global_sum(layout.comm, layout.join(terms, 3)).tolist()
    return old_new / old_old if old_new * old_new > _RELATED * old_old * new_new else 0.0
