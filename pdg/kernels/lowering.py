"""Formulas inside kernels."""

import operator
from collections.abc import Callable, Mapping
from functools import partial

from pdg import jit
from pdg.formulas.algebra import with_reciprocals
from pdg.formulas.data import has_data
from pdg.formulas.graph import POSITION, TINY, Expr, Vector, fold, in_order, parts_in, substitute, symbols
from pdg.formulas.jumps import switches
from pdg.jit import Real
from pdg.jit.values import compare

Known = Mapping[Expr, Real]

_MAX_FIELDS = 8
_TINY_SINGLE = 1e-18  # whose square is still a number


def _truth(relation: str) -> Callable[[Real, Real], Real]:
    return lambda a, b: jit.where(compare(relation, a, b), 1.0, 0.0)


_OPERATIONS: dict[str, Callable[..., Real]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv, "neg": operator.neg,
    "abs": abs, "sqrt": jit.sqrt, "floor": jit.floor, "min": jit.minimum, "max": jit.maximum,
    "less": _truth("lt"), "less_equal": _truth("le"), "equal": _truth("eq"),
    "where": lambda condition, a, b: jit.where(compare("eq", condition, 0), b, a),
    "sign": lambda a: jit.where(compare("gt", a, 0), 1.0, _truth("eq")(a, 0) - 1),
    "mod": lambda a, b: a - b * jit.floor(a / b),
}  # fmt: skip


def lower(formulas: Vector, known: Known) -> list[Real]:
    """Compute `formulas` in the kernel being traced, from the values of their symbols or of any of their parts."""

    def visit(node: Expr, args: list[Real]) -> Real:
        if node.op == "symbol":
            raise KeyError(node.value)
        if node is TINY and jit.computes_in_single():
            return _TINY_SINGLE
        return _OPERATIONS.get(node.op, partial(jit.function, node.op))(*args) if args else jit.constant(node.value)

    return fold(formulas, known, visit)


def field_symbols(count: int) -> list[Expr]:
    """What stands for the stored fields in the formulas that `with_fields` gives."""
    return symbols("field", count)


def with_fields(*groups: Vector, stored: Vector = ()) -> tuple[list[Expr], list[list[Expr]]]:
    """Ready groups of formulas for a kernel, which knows no positions.

    Returns the *fields*: the parts that depend on position alone, which are computed once and stored. Then come the
    groups, with `field_symbols` for those parts. If there are many, the position itself is stored in place of those
    that cannot jump and need no data. Parts that are to be `stored` as they are come first.
    """
    first = dict(zip(stored, field_symbols(len(stored))))
    readied = [with_reciprocals(substitute(group, first) if first else group) for group in groups]
    formulas = [formula for group in readied for formula in group]
    fields = parts_in(formulas, POSITION)
    if len(fields) > _MAX_FIELDS:
        fields = [field for field in fields if switches([field]) or has_data([field])]
        fields += [axis for axis in POSITION if axis in set(in_order(formulas, fields))]
    replacements = dict(zip(fields, field_symbols(len(stored) + len(fields))[len(stored) :]))
    return [*stored, *fields], [substitute(group, replacements) for group in readied]
