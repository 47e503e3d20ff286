"""The expression graph.

Arithmetic on `Expr` builds nodes, and equal nodes are one object, so common subexpressions are shared from the
start. Operations keep the order in which they were written: the same formula gives the same bits in every process.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from pdg.arrays import Array, scatter
from pdg.errors import InputError

T = TypeVar("T")


def _truth(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: function(a, b) * 1.0


#: Every operation, with its meaning on NumPy arrays. True is 1 and false is 0.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative, "pow": np.power,
    "less": _truth(np.less), "less_equal": _truth(np.less_equal), "equal": _truth(np.equal),
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "atan2": np.arctan2, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "exp": np.exp, "log": np.log,
    "sqrt": np.sqrt, "abs": np.abs, "sign": np.sign, "min": np.minimum, "max": np.maximum, "mod": np.mod,
    "floor": np.floor, "erf": np.vectorize(math.erf, otypes=[float]),
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
    "grid": lambda grid, *position: grid(*position),
}  # fmt: skip
#: The operations whose value can jump.
JUMPS = ("less", "less_equal", "equal", "sign", "floor", "mod")


class Expr:
    """A constant, a symbol, or an operation on other expressions. `symbols` holds the names that it depends on.

    `pdg.formulas.data` has two more kinds of leaf: a grid's data, and a region, which depends on the position.
    """

    __slots__ = ("op", "args", "value", "symbols", "__weakref__")
    __array_ufunc__ = None  # so that a NumPy number on the left defers to the operators below
    _known: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
    op: str
    args: tuple[Expr, ...]
    value: Any
    symbols: frozenset[str]

    def __new__(cls, op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
        key = (op, repr(value), *map(id, args))
        node = cls._known.get(key)
        if node is None:
            node = cls._known[key] = super().__new__(cls)
            node.op, node.args, node.value = op, args, value
            own = [value] if op == "symbol" else ["x"] if op == "region" else []
            node.symbols = frozenset(own).union(*(arg.symbols for arg in args))
        return node

    def __repr__(self) -> str:
        return f"{self.op}(...)" if self.args else str(self.value)

    __hash__ = object.__hash__  # equal nodes are one object, so sets and dicts never need __eq__

    def __eq__(self, other: Term) -> Expr:  # type: ignore[override]
        return apply("equal", self, other) if isinstance(other, Expr | Real) else NotImplemented

    def __ne__(self, other: Term) -> Expr:  # type: ignore[override]
        return 1 - apply("equal", self, other) if isinstance(other, Expr | Real) else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("a formula has no truth value while it is being built: use where(), minimum() or maximum()")

    def __add__(self, other: Term) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: Term) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Term) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: Term) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Term) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: Term) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Term) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: Term) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Term) -> Expr:
        return apply("pow", self, other)

    def __rpow__(self, other: Term) -> Expr:
        return apply("pow", other, self)

    def __mod__(self, other: Term) -> Expr:
        return apply("mod", self, other)

    def __rmod__(self, other: Term) -> Expr:
        return apply("mod", other, self)

    def __floordiv__(self, other: Term) -> Expr:
        return apply("floor", self / other)

    def __rfloordiv__(self, other: Term) -> Expr:
        return apply("floor", other / self)

    def __pos__(self) -> Expr:
        return self

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __abs__(self) -> Expr:
        return apply("abs", self)

    def __lt__(self, other: Term) -> Expr:
        return apply("less", self, other)

    def __le__(self, other: Term) -> Expr:
        return apply("less_equal", self, other)

    def __gt__(self, other: Term) -> Expr:
        return apply("less", other, self)

    def __ge__(self, other: Term) -> Expr:
        return apply("less_equal", other, self)


Term = Expr | float
Vector = Sequence[Expr]
#: The values of some symbols, for `evaluate`.
Given = Mapping[Expr, Array]
NOTHING: Given = {}


def as_expr(term: Term) -> Expr:
    """`term`, with a number made a constant."""
    return term if isinstance(term, Expr) else Expr("constant", value=float(term) + 0.0)


def symbol(name: str) -> Expr:
    """An input of a formula. Symbols are pdg's own: a user's names stand for them and never reach the graph."""
    return Expr("symbol", value=name)


def symbols(prefix: str, count: int) -> list[Expr]:
    """The components of a vector input."""
    return [symbol(f"{prefix}{index}") for index in range(count)]


def gradient_symbols(variables: int, dim: int) -> list[list[Expr]]:
    """The derivative of each variable along each axis."""
    return [symbols(f"g{variable}_", dim) for variable in range(variables)]


ZERO, ONE = as_expr(0), as_expr(1)
#: Stands in for zero in any units, where a formula divides by it. Kernels in single precision take a larger number.
TINY = as_expr(1e-100)
POSITION, TIME = [symbol(name) for name in "xyz"], symbol("t")


def apply(op: str, *terms: Term) -> Expr:
    """The operation `op` on `terms`, with constants folded and neutral elements dropped."""
    args = tuple(map(as_expr, terms))
    a, b = args[0], args[-1]
    if not any(arg.symbols for arg in args):
        with np.errstate(all="ignore"):
            return as_expr(OPERATIONS[op](*(arg.value for arg in args)))
    if (op == "mul" and (a is ZERO or b is ZERO)) or (op == "div" and a is ZERO) or (op == "sub" and a is b):
        return ZERO
    if (op in ("add", "sub") and b is ZERO) or (op in ("mul", "div") and b is ONE) or (op in ("min", "max") and a is b):
        return a
    if (op == "add" and a is ZERO) or (op == "mul" and a is ONE) or (op == "where" and args[1] is b):
        return b
    if op == "sub" and a is ZERO:
        return -b
    if op == "neg" and a.op == "neg":
        return a.args[0]
    if op == "where" and not a.symbols:
        return b if a is ZERO else args[1]
    if op == "pow" and not b.symbols and abs(b.value) <= 16 and 2 * b.value % 1 == 0:
        return _small_power(a, b.value)
    return Expr(op, args)


def _small_power(base: Expr, exponent: float) -> Expr:
    """A whole or half power by products and a root, which are many times faster than pow."""
    if exponent < 0:
        return 1 / _small_power(base, -exponent)
    if exponent % 1:
        return _small_power(base, exponent - 0.5) * apply("sqrt", base)
    if exponent < 2:
        return base if exponent else ONE
    half = _small_power(base, exponent // 2)
    return half * half * (base if exponent % 2 else ONE)


def in_order(roots: Iterable[Expr], known: Iterable[Expr] = ()) -> list[Expr]:
    """Every node under `roots` once, each after its arguments, not looking into `known` nodes."""
    return list(_in_order(tuple(roots), tuple(known)))


@lru_cache(maxsize=256)  # the set-up evaluates the same formulas on piece after piece of a mesh
def _in_order(roots: tuple[Expr, ...], known: tuple[Expr, ...]) -> list[Expr]:
    seen, order = set(known), []
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order


def fold(roots: Vector, known: Mapping[Expr, T], visit: Callable[[Expr, list[T]], T]) -> list[T]:
    """Give each node the value `visit(node, values of its arguments)`, and return those of `roots`."""
    values = dict(known)
    for node in in_order(roots, known):
        values[node] = visit(node, [values[arg] for arg in node.args])
    return [values[root] for root in roots]


def substitute(roots: Vector, replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """`roots` with some nodes replaced."""
    return fold(roots, replacements, lambda node, args: apply(node.op, *args) if args else node)


def depends(roots: Iterable[Expr], inputs: Iterable[Expr]) -> bool:
    """Whether any of `roots` depends on any of the symbols `inputs`."""
    names = {item.value for item in inputs}
    return any(root.symbols & names for root in roots)


def parts_in(roots: Vector, inputs: Vector) -> list[Expr]:
    """The largest subexpressions of `roots` that depend on `inputs` and on nothing else."""
    names = {item.value for item in inputs}
    mixed = [node for node in in_order(roots) if not node.symbols <= names]
    candidates = [arg for node in mixed for arg in node.args] + list(roots)
    return list(dict.fromkeys(node for node in candidates if node.symbols and node.symbols <= names))


def scattered(*shape: int) -> Array:
    """Fixed numbers in (0, 1) with no pattern that a formula could follow by chance, at which to try formulas out."""
    return scatter(np.arange(1, 1 + math.prod(shape))).reshape(shape)


def of_any_size(*shape: int) -> Array:
    """Fixed positive numbers from 10⁻³⁰ to 10³⁰. Among states like these, each term of a formula leads somewhere."""
    return 10 ** np.random.RandomState(0).uniform(-30, 30, shape)  # NumPy keeps this stream the same in every release


def evaluate(roots: Vector, points: Array, time: float = 0.0, given: Given = NOTHING) -> Array:
    """The values (..., roots) at `points` (..., dim). `given` holds the values of any other symbols."""
    known: dict[Expr, Any] = {TIME: time, **dict.fromkeys(POSITION, 0.0), **given}
    known.update((POSITION[axis], np.ascontiguousarray(points[..., axis])) for axis in range(points.shape[-1]))

    def visit(node: Expr, args: list[Any]) -> Any:
        if node.op == "region":
            raise InputError(
                f"this depends on the region '{node.value}', and here it is not known which cell is meant."
            )
        return OPERATIONS[node.op](*args) if args else node.value

    with np.errstate(all="ignore"):
        columns = fold(roots, known, visit)
    values = np.empty((*points.shape[:-1], len(roots)))
    for index, column in enumerate(columns):
        values[..., index] = column
    return values
