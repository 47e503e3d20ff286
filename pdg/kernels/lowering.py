"""Formulas inside kernels."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from pdg import jit
from pdg.formulas.algebra import with_reciprocals
from pdg.formulas.data import has_data
from pdg.formulas.graph import POSITION, TINY, Expr, Vector, in_order, parts_in, substitute, symbols
from pdg.formulas.jumps import switches
from pdg.jit import Real, Value
from pdg.jit.values import compare
from pdg.kernels.matrices import Lazy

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
    """Compute `formulas` in the kernel being traced, from the values of their symbols or of any of their parts.

    In place of a value, `known` may have a function that loads it.
    """
    return list(lower_lazily(formulas, known))


def lower_lazily(formulas: Vector, known: Known) -> Sequence[Real]:
    """The same, but each is computed only when it is asked for, so that it need not wait in a register until then."""
    values = dict(known)

    def value_of(node: Expr) -> Real:
        if callable(values[node]):
            values[node] = values[node]()
        return values[node]

    def compute(root: Expr) -> Real:
        """Each node comes after its arguments, and without recursion, since formulas may be deep."""
        pending = [root]
        while pending:
            if (node := pending[-1]) in values:
                pending.pop()
                continue
            args = node.args[:2] if (guarded := _avoids_logarithm(node)) else node.args
            if missing := [arg for arg in args if arg not in values]:
                pending += reversed(missing)
            elif guarded:
                values[node] = _if_needed(value_of(args[0]), value_of(args[1]), partial(lower, node.args[2:], values))
            else:
                values[node] = _operation(node, list(map(value_of, args)))
        return value_of(root)

    return Lazy(lambda index: compute(formulas[index]), len(formulas))


def _avoids_logarithm(node: Expr) -> bool:
    """Whether it is a `where` whose second value is a simple formula with one, which costs as much as 30 products."""
    if node.op != "where":
        return False
    inside = {part.op for part in in_order(node.args[2:])}
    return "log" in inside and "where" not in inside


def _if_needed(condition: Real, usual: Real, otherwise: Callable[[], list[Real]]) -> Real:
    """As `where`, but the other value is computed only if some lane takes it."""
    if not (isinstance(usual, Value) and usual.type.lanes):
        return _OPERATIONS["where"](condition, usual, otherwise()[0])
    result, fails = jit.scratch(1, element=usual.type.element), compare("eq", condition, 0)
    result[0] = usual
    with jit.when(jit.any_lane(fails), rarely=True):
        result[0] = jit.where(fails, otherwise()[0], usual)
    return result[0]


def _operation(node: Expr, args: list[Real]) -> Real:
    if node.op == "symbol":
        raise KeyError(node.value)
    if node is TINY and jit.computes_in_single():
        return _TINY_SINGLE
    return _OPERATIONS.get(node.op, partial(jit.function, node.op))(*args) if args else jit.constant(node.value)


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
