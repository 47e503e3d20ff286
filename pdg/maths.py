"""What a formula may use beyond arithmetic, comparisons and `abs`: functions, the position and the time."""

from collections.abc import Callable, Sequence

from pdg.formulas.graph import POSITION, TIME, ZERO, Expr, Term, apply
from pdg.formulas.parser import ricker

__all__ = [
    "acos", "asin", "atan", "atan2", "cos", "cosh", "dot", "erf", "exp", "floor", "log", "maximum", "minimum",
    "ricker", "sign", "sin", "sinh", "sqrt", "t", "tan", "tanh", "where", "x", "y", "z",
]  # fmt: skip


def _function(op: str) -> Callable[..., Expr]:
    return lambda *terms: apply(op, *terms)


x, y, z = POSITION
t = TIME
sin, cos, tan, asin, acos, atan, atan2 = map(_function, ["sin", "cos", "tan", "asin", "acos", "atan", "atan2"])
sinh, cosh, tanh, exp, log, sqrt, erf = map(_function, ["sinh", "cosh", "tanh", "exp", "log", "sqrt", "erf"])
sign, floor, minimum, maximum, where = map(_function, ["sign", "floor", "min", "max", "where"])


def dot(a: Sequence[Term], b: Sequence[Term]) -> Expr:
    """The dot product of two vectors."""
    return sum((apply("mul", p, q) for p, q in zip(a, b, strict=True)), ZERO)
