"""The value of a formula on one side of a jump.

A formula can jump only where one of its *switches* changes, such as the condition of a `where`. Given a point and a
second one further inside the same cell, the switches tell whether a jump may lie between them, and bisection finds it.
So the result depends neither on `<` against `<=`, nor on how a position was rounded.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pdg.arrays import Array
from pdg.formulas.graph import (
    JUMPS,
    NOTHING,
    POSITION,
    TIME,
    Expr,
    Given,
    Vector,
    apply,
    depends,
    evaluate,
    in_order,
    substitute,
    symbol,
)

_HALVINGS = 48
_SUDDEN = 1e-4  # of a formula's change between the two points: what a kink or a cusp stays far below at its switch
_ROUNDING = 1e-13


def switches(formulas: Vector) -> list[Expr]:
    """Formulas of position that are constant in pieces, and change wherever `formulas` may jump in space."""
    found = []
    for node in in_order(formula for formula in formulas if depends([formula], POSITION)):
        if node.op == "mod":
            found.append(apply("floor", node.args[0] / node.args[1]))
        elif node.op in JUMPS:
            found.append(node)
        elif node.op in ("abs", "atan2"):  # as in x/abs(x), and on the cut of the angle
            found.append(apply("sign", node.args[0]))
    return [switch for switch in dict.fromkeys(found) if depends([switch], POSITION)]


def has_moving_jump(formulas: Vector) -> bool:
    """Whether the place of some jump depends on the time. One that stays put may well be switched on and off."""
    fixed = {switch: symbol("switch") for switch in switches(formulas) if not depends([switch], [TIME])}
    jumps = [node for node in in_order(substitute(formulas, fixed)) if node.op in JUMPS]
    return any(depends([jump], POSITION) and depends([jump], [TIME]) for jump in jumps)


def one_sided(formulas: Vector, points: Array, inner: Array, time: float = 0.0, given: Given = NOTHING) -> Array:
    """As `evaluate`, but a formula that jumps between a point and its `inner` one is taken just inside that jump."""
    values = evaluate(formulas, points, time, given)
    for column, formula in enumerate(formulas):
        jumps, limits = find_jumps(formula, points, inner, time, given)
        values[jumps, column] = limits
    return values


def find_jumps(
    formula: Expr, points: Array, inner: Array, time: float = 0.0, given: Given = NOTHING
) -> tuple[Array, Array]:
    """Which of `points` (..., dim) a jump parts from their `inner` ones; and the values just inside those jumps."""
    jumps, limits = np.zeros(points.shape[:-1], bool), np.zeros(points.shape[:-1])
    own = switches([formula])
    if not own:
        return jumps, limits[jumps]
    which = np.arange(jumps.size)
    at_each = {key: np.broadcast_to(values, jumps.shape).ravel() for key, values in given.items()}

    def values(formulas: Vector, points: Array) -> Array:
        """At one point for each of those `which` are left."""
        return evaluate(formulas, points, time, {key: column[which] for key, column in at_each.items()})

    outer, start = points.reshape(len(which), -1), inner.reshape(len(which), -1)
    for _ in range(2 * len(own)):  # a switch at which the formula is continuous may hide another, further out
        switched = _differ(values(own, outer), values(own, start))
        which, outer, start = which[switched], outer[switched], start[switched]
        if len(which) == 0:
            break
        before, after = _bracket(partial(values, own), outer, start)
        at_outer, outside, inside, at_start = (values([formula], x)[:, 0] for x in (outer, before, after, start))
        with np.errstate(all="ignore"):
            gradual = np.abs(at_start - inside) + np.nan_to_num(np.abs(outside - at_outer), posinf=0)
            sudden = ~(np.abs(inside - outside) <= _SUDDEN * gradual + _ROUNDING * np.abs(inside))
        jumps.flat[which[sudden]] = True
        limits.flat[which[sudden]] = inside[sudden]
        which, outer, start = which[~sudden], outer[~sudden], before[~sudden]
    return jumps, limits[jumps]


def _differ(a: Array, b: Array) -> Array:
    """Whether any switch has another value, where NaN is a value like any."""
    return ((a != b) & ~(np.isnan(a) & np.isnan(b))).any(axis=-1)


def _bracket(switches_at: Callable[[Array], Array], outer: Array, inner: Array) -> tuple[Array, Array]:
    """Two points close together between `outer` and `inner`, of which only the second has the switches of `inner`."""
    wanted = switches_at(inner)
    for _ in range(_HALVINGS):
        middle = (outer + inner) / 2
        beyond = _differ(switches_at(middle), wanted)[:, None]
        outer, inner = np.where(beyond, middle, outer), np.where(beyond, inner, middle)
    return outer, inner
