"""Formulas multiplied out, so that most ways of writing one thing look alike.

An expansion is a sum of products of *factors*: inputs, functions of expansions, and sums that are divided by or are
too long to multiply out. Whatever switches (a comparison, where, abs, sign, min, max) becomes the factor "is
positive". Each coefficient carries a bound on its rounding, and a term that is within it of zero is dropped.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pdg.formulas.graph import Expr, apply, fold

_EPS = float(np.finfo(float).eps)
#: How far a constant may be off, as a share of itself, for having been worked out in another way.
CONSTANT_ROUNDING = 8 * _EPS
_MOST_TERMS = 400  # of a product that is multiplied out


class Coefficient(NamedTuple):
    value: float
    error: float


#: Pairs of a factor's number and its power, in the order of the numbers.
Product = tuple[tuple[int, int], ...]
Expansion = dict[Product, Coefficient]


def _number(value: float, error: float = 0.0) -> Expansion:
    return {(): Coefficient(value, error)} if value else {}


def _collected(terms: list[tuple[Product, Coefficient]]) -> Expansion:
    total: Expansion = {}
    for product, term in terms:
        if (before := total.get(product)) is not None:
            value = before.value + term.value
            term = Coefficient(value, before.error + term.error + _EPS * abs(value))
        total[product] = term
    return {product: term for product, term in total.items() if not abs(term.value) <= term.error < math.inf}


def plus(a: Expansion, b: Expansion) -> Expansion:
    return _collected([*a.items(), *b.items()])


def minus(a: Expansion, b: Expansion) -> Expansion:
    return plus(a, {product: Coefficient(-value, error) for product, (value, error) in b.items()})


def _reciprocal(term: Coefficient) -> Coefficient:
    return Coefficient(1 / term.value, (term.error / abs(term.value) + _EPS) / abs(term.value))


class Expander:
    """Expands formulas over one list of factors. Inputs are measured from their `origins`, to keep their digits."""

    def __init__(self, origins: Mapping[Expr, float]) -> None:
        self.factors: list[Expr] = []
        self._origins = origins
        self._known: dict[tuple, list[tuple[list[Expansion], int]]] = {}
        self._switches: set[int] = set()
        self._used: set[int] = set()

    def expand(self, formula: Expr) -> tuple[Expansion, set[int]]:
        """The expansion, and the numbers of all factors in it at any depth, other than the inputs."""
        self._used = set()
        (expansion,) = fold([formula], {}, self._visit)
        return expansion, self._used

    def _factor(self, name: str, arguments: list[Expansion], formula: Expr) -> int:
        alike = self._known.setdefault((name, *map(frozenset, arguments)), [])
        number = next((number for others, number in alike if not any(map(minus, arguments, others))), None)
        if number is None:
            number = len(self.factors)
            self.factors.append(formula)
            alike.append((arguments, number))
        if arguments:
            self._used.add(number)
        return number

    def _times(self, a: Expansion, b: Expansion) -> Expansion:
        terms = []
        for left, x in a.items():
            for right, y in b.items():
                powers = dict(left)
                for number, power in right:
                    powers[number] = 1 if number in self._switches else powers.get(number, 0) + power
                value = x.value * y.value
                error = abs(x.value) * y.error + abs(y.value) * x.error + _EPS * abs(value)
                terms.append((tuple(sorted(item for item in powers.items() if item[1])), Coefficient(value, error)))
        return _collected(terms)

    def _normalised(self, a: Expansion) -> tuple[Coefficient, Expansion]:
        """The leading coefficient, and `a` divided by it."""
        leading = a[max(a)]
        return leading, self._times(a, {(): _reciprocal(leading)})

    def _as_one_term(self, a: Expansion, formula: Expr) -> Expansion:
        leading, rest = self._normalised(a)
        return {((self._factor("sum", [rest], formula / leading.value), 1),): leading}

    def _is_positive(self, a: Expansion, formula: Expr) -> Expansion:
        """1 where `a` is positive and 0 where it is negative. Where it is just zero does not count."""
        if not any(a):
            return _number(1.0) if a and a[()].value > 0 else {}
        leading, rest = self._normalised(a)
        number = self._factor("positive", [rest], formula / leading.value > 0)
        self._switches.add(number)
        switch: Expansion = {((number, 1),): Coefficient(1.0, 0.0)}
        return switch if leading.value > 0 else minus(_number(1.0), switch)

    def _is_truth(self, a: Expansion) -> bool:
        return len(a) ** 2 <= _MOST_TERMS and not minus(self._times(a, a), a)

    def _either(self, truth: Expansion, a: Expansion, b: Expansion) -> Expansion:
        return plus(self._times(truth, a), self._times(minus(_number(1.0), truth), b))

    def _visit(self, node: Expr, args: list[Expansion]) -> Expansion:
        op = node.op
        if op == "constant":
            return _number(node.value, CONSTANT_ROUNDING * abs(node.value))
        if op == "symbol":
            origin = self._origins.get(node, 0.0)
            return {((self._factor(node.value, [], node - origin), 1),): Coefficient(1.0, 0.0), **_number(origin)}
        found = self._arithmetic(node, args)
        if found is None and sum(map(len, args)) <= _MOST_TERMS:
            found = self._switching(node, args)
        return {((self._factor(op, args, node), 1),): Coefficient(1.0, 0.0)} if found is None else found

    def _arithmetic(self, node: Expr, args: list[Expansion]) -> Expansion | None:
        op, a, b = node.op, args[0], args[-1]
        if op == "add":
            return plus(a, b)
        if op == "sub":
            return minus(a, b)
        if op == "neg":
            return minus({}, a)
        if op == "mul":
            if min(len(a), len(b)) > 1 and len(a) * len(b) > _MOST_TERMS:
                a, b = map(self._as_one_term, args, node.args)
            return self._times(a, b)
        if op == "div" and b:
            ((product, term),) = (b if len(b) == 1 else self._as_one_term(b, node.args[1])).items()
            return self._times(a, {tuple((number, -power) for number, power in product): _reciprocal(term)})
        return None

    def _switching(self, node: Expr, args: list[Expansion]) -> Expansion | None:
        op, a, b, first, last = node.op, args[0], args[-1], node.args[0], node.args[-1]
        if op in ("less", "less_equal"):
            return self._is_positive(minus(b, a), apply("sub", last, first))
        if op == "sign":
            return self._either(self._is_positive(a, first), _number(1.0), _number(-1.0))
        if op == "abs":
            return self._either(self._is_positive(a, first), a, minus({}, a))
        if op == "where" and self._is_truth(a):
            return self._either(a, args[1], b)
        if op == "equal" and not b and self._is_truth(a):
            return minus(_number(1.0), a)
        if op in ("min", "max"):
            truths = self._is_truth(a) and self._is_truth(b)
            first_is_larger = a if truths else self._is_positive(minus(a, b), apply("sub", first, last))
            return self._either(first_is_larger, a, b) if op == "max" else self._either(first_is_larger, b, a)
        return None
