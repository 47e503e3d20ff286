"""Users' expressions. The text is parsed and its tree read against a whitelist; nothing is ever executed."""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from contextvars import ContextVar
from functools import reduce

from pdg.errors import InputError, brief, choices, counted
from pdg.formulas.graph import POSITION, Expr, Term, apply, as_expr

MAX_LENGTH = 20_000
MAX_DEPTH = 100

#: Each function's number of arguments; min and max take two or more.
FUNCTIONS = {
    **dict.fromkeys(["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log"], 1),
    **dict.fromkeys(["sqrt", "abs", "sign", "floor", "erf"], 1),
    **{"atan2": 2, "min": 2, "max": 2, "mod": 2, "ricker": 2, "where": 3},
}
_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow", ast.Mod: "mod"}
_COMPARISONS: dict[type, Callable[[Expr, Expr], Expr]] = {
    ast.Lt: lambda a, b: a < b,
    ast.LtE: lambda a, b: a <= b,
    ast.Gt: lambda a, b: a > b,
    ast.GtE: lambda a, b: a >= b,
    ast.Eq: lambda a, b: apply("equal", a, b),
    ast.NotEq: lambda a, b: 1 - apply("equal", a, b),
}
_SLOPES = dict(zip(("dx", "dy", "dz"), POSITION))
_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)")
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})

Operators = Mapping[str, Callable[[Expr], Expr]]
Suits = Callable[[Expr], bool]

#: Set while names are tried for a message. Trying one may parse its definition, whose own message nobody will read.
_trying_names = ContextVar("trying_names", default=False)


def is_constant(formula: Expr) -> bool:
    return not formula.symbols


def parse(
    source: object, names: Mapping[str, Expr], operators: Operators | None = None, suits: Suits = lambda formula: True
) -> Expr:
    """The formula for a number or a text. It may use `names`, and call `operators` such as dx.

    In place of an unknown name, the message offers those whose formula `suits` the caller.
    """
    if isinstance(source, bool) or not isinstance(source, int | float | str):
        raise InputError(f"expected a number or an expression, not {brief(source)}.")
    text = str(source)
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH:,} characters. Split it up under `define`.")
    if isinstance(source, float) and not math.isfinite(source):
        raise InputError(f"{text} is not a finite number.")
    try:
        return _Reader(text, names, operators or {}, suits).result
    except InputError as error:
        if error.where:
            raise
        raise InputError(f"in '{brief(text)}': {error.cause}") from None


def constant(source: object, names: Mapping[str, Expr]) -> float:
    """The value of an expression that must be a constant."""
    formula = parse(source, names, suits=is_constant)
    if formula.symbols:
        raise InputError(f"'{brief(source)}' must be a constant here: it cannot depend on position, time or state.")
    return float(formula.value)


class _Reader:
    """Reads one expression. Names and numbers are swapped for placeholders first, so `lambda` is a name like any."""

    def __init__(self, text: str, names: Mapping[str, Expr], operators: Operators, suits: Suits) -> None:
        self.names, self.operators, self.suits = names, operators, suits
        self.tokens: list[str | float] = []
        code = _TOKEN.sub(self._placeholder, " ".join(text.split()).translate(_SPELLINGS))
        if stray := re.search(r"[^a-z_0-9 +\-*/%<>=!(),]", code):
            raise InputError(f"the character {stray[0]!r} has no meaning in an expression.")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(code.strip(), mode="eval")
        except (RecursionError, MemoryError):
            raise InputError("the expression is nested too deeply. Split it up under `define`.") from None
        except SyntaxError:
            unbalanced = code.count("(") != code.count(")")
            hint = "its parentheses do not match" if unbalanced else "check its operators, and write products with *"
            raise InputError(f"this is not an expression: {hint}.") from None
        self.result = self._read(tree.body, 0)

    def _placeholder(self, match: re.Match[str]) -> str:
        if match[0].lower() in ("and", "or", "not") and match[0] not in self.names:
            return f" {match[0].lower()} "
        self.tokens.append(float(match[0]) if match["number"] else match[0])
        return f" _{len(self.tokens) - 1} "

    def _read(self, node: ast.expr, depth: int) -> Expr:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is nested more than {MAX_DEPTH} deep. Split it up under `define`.")
        return _finite(self._build(node, lambda child: self._read(child, depth + 1)))

    def _build(self, node: ast.expr, read: Callable[[ast.expr], Expr]) -> Expr:
        match node:
            case ast.Name(id=name):
                return self._value(self.tokens[int(name[1:])])
            case ast.BinOp(op=op) if type(op) in _ARITHMETIC:
                first, *links = reversed(list(_left_chain(node)))
                result = read(first)
                for link in links:
                    assert isinstance(link, ast.BinOp)
                    result = _finite(apply(_ARITHMETIC[type(link.op)], result, read(link.right)))
                return result
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return apply("equal", read(operand), 0)
            case ast.UnaryOp(op=op, operand=operand):
                return -read(operand) if isinstance(op, ast.USub) else read(operand)
            case ast.BoolOp(op=op, values=values):
                truths = [1 - apply("equal", read(value), 0) for value in values]
                return reduce(lambda a, b: apply("min" if isinstance(op, ast.And) else "max", a, b), truths)
            case ast.Compare(left=left, ops=ops, comparators=rest):
                sides = [read(side) for side in (left, *rest)]
                truths = [_COMPARISONS[type(op)](a, b) for op, a, b in zip(ops, sides, sides[1:])]
                return reduce(lambda a, b: a * b, truths)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                return self._call(self.tokens[int(name[1:])], [read(arg) for arg in args])
            case ast.Tuple():
                raise InputError("a comma only separates the arguments of a function. Write decimals with a point.")
        raise InputError("only + - * / ** ^ %, comparisons, and, or, not and function calls are allowed.")

    def _value(self, token: str | float) -> Expr:
        if isinstance(token, float):
            return as_expr(token)
        for name in (token, unicodedata.normalize("NFC", token)):
            if name in self.names:
                return self.names[name]
        if token.lower() in ("pi", "π"):
            return as_expr(math.pi)
        if token in FUNCTIONS:
            raise InputError(f"{token} is a function: write {token}(...).")
        raise InputError(f"unknown name '{brief(token)}'. {choices(token, [*self._suitable(), 'pi'])}")

    def _suitable(self) -> list[str]:
        """The names that the caller would accept."""
        if _trying_names.get():
            return []
        names, outside = [], _trying_names.set(True)
        try:
            for name in self.names:
                with suppress(InputError, RecursionError):
                    if self.suits(self.names[name]):
                        names.append(name)
        finally:
            _trying_names.reset(outside)
        return names

    def _call(self, token: str | float, args: list[Expr]) -> Expr:
        name = str(token).lower()
        if name not in FUNCTIONS and name not in self.operators:
            if isinstance(token, float) or token in self.names or name == "pi":
                raise InputError(f"{token} is not a function. Write products with *.")
            if name in _SLOPES:
                places = "a custom equation's `diffusive_flux` and `product`, and in formulas for output"
                raise InputError(f"{name} works in {places} only. Write the slope out.")
            valid = [key for key in (*FUNCTIONS, *self.operators) if key not in _SLOPES or self.suits(_SLOPES[key])]
            raise InputError(f"unknown function '{brief(token)}'. {choices(name, valid)}")
        if name in ("min", "max") and len(args) > 2:
            return reduce(lambda a, b: apply(name, a, b), args)
        if len(args) != (count := FUNCTIONS.get(name, 1)):
            raise InputError(f"{name} takes {counted(count, 'argument')}, not {len(args)}.")
        if name == "ricker":
            return ricker(*args)
        return self.operators[name](args[0]) if name in self.operators else apply(name, *args)


def ricker(time: Term, frequency: Term) -> Expr:
    """The Ricker wavelet, whose peak of 1 is at time 0, and whose spectrum peaks at `frequency`."""
    a = as_expr(math.pi * frequency * time) ** 2
    return (1 - 2 * a) * apply("exp", -a)


def _left_chain(node: ast.expr) -> Iterator[ast.expr]:
    """`node`, its left operand, and so on. A long sum is such a chain, and does not count as nesting."""
    while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
        yield node
        node = node.left
    yield node


def _finite(formula: Expr) -> Expr:
    if not formula.symbols and not math.isfinite(formula.value):
        raise InputError("a constant overflows, divides by zero or lies outside its function's domain.")
    return formula
