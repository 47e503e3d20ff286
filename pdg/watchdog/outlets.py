"""An `outflow` of shallow water whose guess at what lies beyond it is in doubt: see `pdg.schemes.reaches`."""

import numpy as np

from pdg.arrays import cell_sums, picked
from pdg.equations.physics import REACH
from pdg.equations.shallow_water import ShallowWater
from pdg.formulas.graph import ONE, TINY, ZERO, Expr, depends
from pdg.maths import dot, maximum, sqrt, where
from pdg.parallel.sums import global_max, global_sum
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes
from pdg.watchdog.outflow import on_boundaries

_CELLS = 2048  # about, that are looked at
_RUNS = 0.2  # of the depth at the outlet: the loss of head across the mesh from which on water runs as a river
_UNLIKE, _A_LITTLE_UNLIKE = 3.0, 1.2  # ratios of two friction slopes, whose normal depths differ by 40% and by 6%
_SCATTERED = 0.2  # of their mean: the deviation from which on the slopes guessed along an outlet disagree
_OVERFLOWS = 1.5  # times a lake's first depth
_OTHER_DEPTH = 0.1  # of the greatest depth on the boundary


def outlet_warning(operator: Operator, time: float) -> str | None:
    """A warning if a river leaves at a depth that does not suit the rest of it. This is collective."""
    physics, water, initial = operator.physics, operator.physics.equation, operator.boundaries.initial
    if not (outlets := _guessing(operator)) or not isinstance(water, ShallowWater) or water.drag(physics.q) is ZERO:
        return None
    (depth, *discharge), layout = physics.q, operator.layout
    size = sqrt(dot(discharge, discharge))
    friction = water.drag(physics.q) * size / (water.gravity * maximum(depth, TINY))
    leaving = maximum(dot(discharge, physics.n), 0)
    weight = leaving * (leaving**2 < water.gravity * depth**3)  # a faster flow takes nothing from beyond
    start = initial or physics.q
    at_points = [ONE, depth, start[0], dot(start[1:], physics.n) > 0, friction, REACH.is_river, REACH.slope]
    terms = [where(weight > 0, weight * term, 0) for term in (*at_points, REACH.slope**2)]
    total, *sums = global_sum(layout.comm, on_boundaries(operator, outlets, terms, time)).tolist()
    if not total > 0:
        return None
    now, first, share_left_at_first, at_outlet, share_of_river, of_bed, of_bed_squared = (part / total for part in sums)
    typical = _mean(operator, friction, size, time)
    lower, upper = layout.corners
    if not typical * (upper - lower).max() > _RUNS * now:
        return None

    def is_unlike(slope: float, other: float, ratio: float = _UNLIKE) -> bool:
        return not other / ratio < slope < other * ratio

    if initial and first > 0 and share_of_river < 0.5:
        is_doubtful, guess = now > _OVERFLOWS * first, f"a lake that is {first:.3g} deep"
        if share_left_at_first > 0.5 and is_unlike(now, first, 1 + _OTHER_DEPTH):  # it may have been a river
            is_doubtful = is_doubtful or is_unlike(at_outlet, typical, _A_LITTLE_UNLIKE)
    else:
        is_doubtful = is_unlike(at_outlet, typical) and is_unlike(of_bed, typical if initial else at_outlet)
        if of_bed_squared > (1 + _SCATTERED**2) * of_bed**2:  # as where the lines behind the outlet climb a bank
            is_doubtful = is_doubtful or is_unlike(at_outlet, typical, _A_LITTLE_UNLIKE)
        guess = f"a bed with a slope of {of_bed:.2g}"
    if not is_doubtful:
        return None
    return (
        f"at t = {time:.4g} a river leaves by an `outflow` at a depth of {now:.3g}, which rests on a guess that {guess}"
        f" lies beyond. Its mean friction slope is {typical:.2g}. Give the slope beyond, as in {{outflow: {{slope:"
        f" {typical:.2g}}}}}, or a level as a `farfield`."
    )


def other_start_warning(operator: Operator) -> str | None:
    """A warning if a script starts water over a bed from another state than the initial one. This is collective."""
    depth, initial = operator.physics.q[0], operator.boundaries.initial
    if not initial or not (outlets := _guessing(operator)):
        return None
    depths = on_boundaries(operator, outlets, [abs(depth - initial[0]), depth], 0.0)
    change, greatest = global_max(operator.layout.comm, depths.max(axis=0, initial=0.0))
    if not change > _OTHER_DEPTH * greatest:
        return None
    return (
        "an `outflow` takes from the case's `initial` whether a lake or a river lies beyond it, and this state differs"
        " from that there. Give `initial` the same water, or give the outflow a `slope`, or use a `farfield`."
    )


def _guessing(operator: Operator) -> list[int]:
    return [k for k, condition in enumerate(operator.boundaries.of_each) if depends(condition.exterior, [REACH.slope])]


def _mean(operator: Operator, formula: Expr, weight: Expr, time: float) -> float:
    """That of a `formula` over a sample of the cells, with a `weight`."""
    layout, terms = operator.layout, []
    for block, own in zip(layout.blocks, operator.coefficients):
        cells = picked(block.cells.numbers, _CELLS, layout.cells)
        values = np.nan_to_num(at_nodes([weight * formula, weight], block, cells, operator.state, time), posinf=0)
        terms.append(own.volumes[cells, None] * cell_sums(block.element.weights[:, None] * values))
    weighted, total = global_sum(layout.comm, layout.join(terms, 2)).tolist()
    return weighted / total if total > 0 else 0.0
