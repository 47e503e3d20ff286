"""Interval arithmetic: bounds on a formula, from bounds on its inputs.

They hold between any samples, so they tell where a formula may have a narrow peak. They are too wide where an input
occurs twice, as in x*(1 − x), but that excess shrinks with the inputs' intervals, and a peak's does not.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from pdg.formulas.graph import OPERATIONS, Expr, fold


class Interval(NamedTuple):
    """Numbers, or arrays of them."""

    low: Any
    high: Any


def bounds_on(formula: Expr, inputs: Mapping[Expr, Interval]) -> Interval:
    """The `inputs` are those of all its symbols and regions. Rounding is not allowed for, nor a grid's inner values."""

    def visit(node: Expr, args: list[Interval]) -> Interval:
        if not args:
            return Interval(node.value, node.value)
        if node.op == "mul" and node.args[0] is node.args[1]:
            return _even(np.square, args[0])
        if node.op in _RULES:
            return _RULES[node.op](*args)
        return _hull(*(OPERATIONS[node.op](*ends) for ends in zip(*args)))  # which rises or falls with all its inputs

    with np.errstate(all="ignore"):
        return fold([formula], inputs, visit)[0]


def _hull(*values: Any) -> Interval:
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def _at_corners(op: str, a: Interval, b: Interval) -> Interval:
    return _hull(*(OPERATIONS[op](first, second) for first in a for second in b))


def _unless(condition: Any, otherwise: tuple[Any, Any], usual: Interval) -> Interval:
    return Interval(np.where(condition, otherwise[0], usual.low), np.where(condition, otherwise[1], usual.high))


def _holds_zero(a: Interval) -> Any:
    return (a.low <= 0) & (a.high >= 0)


def _even(function: Callable[[Any], Any], a: Interval) -> Interval:
    """Of a function that rises with the size of its argument."""
    first, last = np.abs(a.low), np.abs(a.high)
    return Interval(function(np.where(_holds_zero(a), 0.0, np.minimum(first, last))), function(np.maximum(first, last)))


def _within(low: float, high: float, op: str) -> Callable[[Interval], Interval]:
    """The rule of a monotone function that is defined from `low` to `high`."""
    return lambda a: _hull(*(OPERATIONS[op](np.clip(end, low, high)) for end in a))


def _passes(a: Interval, phase: float, period: float) -> Any:
    return np.floor((a.high - phase) / period) > np.floor((a.low - phase) / period)


def _cos(a: Interval) -> Interval:
    low, high = _hull(np.cos(a.low), np.cos(a.high))
    return Interval(np.where(_passes(a, np.pi, 2 * np.pi), -1.0, low), np.where(_passes(a, 0, 2 * np.pi), 1.0, high))


def _power(base: Interval, exponent: Interval) -> Interval:
    ends = (np.power(end, power) for end in (*base, np.clip(0.0, *base)) for power in exponent)
    return _hull(*ends)


def _mod(a: Interval, b: Interval) -> Interval:
    wraps = (np.floor(a.low / b.low) != np.floor(a.high / b.low)) | (b.low != b.high)
    return _unless(wraps, _hull(0.0, *b), _hull(np.mod(a.low, b.low), np.mod(a.high, b.low)))


def _where(condition: Interval, a: Interval, b: Interval) -> Interval:
    is_false = (condition.low == 0) & (condition.high == 0)
    return _unless(is_false, b, _unless(_holds_zero(condition), _hull(*a, *b), a))


def _comparison(op: str) -> Callable[[Interval, Interval], Interval]:
    return lambda a, b: Interval(OPERATIONS[op](a.high, b.low), OPERATIONS[op](a.low, b.high))


def _equal(a: Interval, b: Interval) -> Interval:
    return Interval(((a.low == b.high) & (a.high == b.low)) * 1.0, ((a.low <= b.high) & (b.low <= a.high)) * 1.0)


_ANY = Interval(-np.inf, np.inf)
_RULES: dict[str, Callable[..., Interval]] = {
    "sub": lambda a, b: Interval(a.low - b.high, a.high - b.low),
    "mul": lambda a, b: _at_corners("mul", a, b),
    "div": lambda a, b: _unless(_holds_zero(b), _ANY, _at_corners("div", a, b)),
    "pow": _power,
    "less": _comparison("less"),
    "less_equal": _comparison("less_equal"),
    "equal": _equal,
    "where": _where,
    "abs": lambda a: _even(np.abs, a),
    "cosh": lambda a: _even(np.cosh, a),
    "cos": _cos,
    "sin": lambda a: _cos(Interval(a.low - np.pi / 2, a.high - np.pi / 2)),
    "tan": lambda a: _unless(_passes(a, np.pi / 2, np.pi), _ANY, _hull(np.tan(a.low), np.tan(a.high))),
    "atan2": lambda y, x: _unless(_holds_zero(y) & (x.low <= 0), (-np.pi, np.pi), _at_corners("atan2", y, x)),
    "mod": _mod,
    "sqrt": _within(0, np.inf, "sqrt"),
    "log": _within(0, np.inf, "log"),
    "asin": _within(-1, 1, "asin"),
    "acos": _within(-1, 1, "acos"),
}
