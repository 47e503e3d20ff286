"""Rewrites that make a formula cheaper without changing its meaning, and matrices of formulas."""

import math
from collections import Counter
from collections.abc import Sequence

from pdg.formulas.graph import ONE, ZERO, Expr, Vector, apply, fold

Matrix = Sequence[Vector]


def with_reciprocals(roots: Vector) -> list[Expr]:
    """Each a/b as a (1/b), so that all divisions by one quantity share one slow instruction."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "div":
            return args[0] * (1 / args[1])
        return apply(node.op, *args) if args else node

    return fold(roots, {}, visit)


def with_signs(roots: Vector) -> list[Expr]:
    """Each a/|a| and |a|/a as sign(a). The slope of the quotient is two huge terms that cancel beside the jump."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "div":
            top, bottom = args
            inner = bottom.args[0] if bottom.op == "abs" else bottom
            rest = _without(top, inner if bottom.op == "abs" else abs(inner))
            if rest is not None:
                return rest * apply("sign", inner)
        return apply(node.op, *args) if args else node

    return fold(roots, {}, visit)


def _without(product: Expr, factor: Expr, depth: int = 3) -> Expr | None:
    """The rest of a product, if it has this factor near its top."""
    if product is factor:
        return ONE
    if depth and product.op in ("mul", "neg"):
        for k, arg in enumerate(product.args):
            if (rest := _without(arg, factor, depth - 1)) is not None:
                return apply(product.op, *product.args[:k], rest, *product.args[k + 1 :])
    return None


def scaled(formula: Expr, factor: Expr) -> Expr:
    """factor × formula, with a leading constant moved onto the factor, where several formulas can share it."""
    if formula.op == "mul" and not formula.args[0].symbols:
        return formula.args[0] * factor * formula.args[1]
    return factor * formula


def _terms(formula: Expr, depth: int = 3) -> list[Expr]:
    return (
        [term for arg in formula.args for term in _terms(arg, depth - 1)]
        if depth and formula.op == "add"
        else [formula]
    )


def factored_dot(components: Vector, n: Vector) -> Expr:
    """Σ_d components_d n_d, with a factor that all components share taken out: (m u, m v)·n is m (u, v)·n."""
    terms = [(term, axis) for axis, component in enumerate(components) for term in _terms(component)]
    factors = Counter(f for term, _ in terms if term.op == "mul" for f in dict.fromkeys(term.args) if f.symbols)
    common, count = factors.most_common(1)[0] if factors else (ONE, 0)
    if count < max(2, len(n)):
        return sum((component * direction for component, direction in zip(components, n)), ZERO)
    inside = outside = ZERO
    for term, axis in terms:
        if term.op == "mul" and common in set(term.args):
            inside += term.args[term.args[0] is common] * n[axis]
        else:
            outside += term * n[axis]
    return common * inside + outside


def times(matrix: Matrix, values: Vector) -> list[Expr]:
    """A matrix times a vector."""
    return [sum((entry * value for entry, value in zip(row, values)), ZERO) for row in matrix]


def shifted_product(first: Matrix, second: Matrix, shift: float) -> list[list[Expr]]:
    """first × second + shift × identity"""
    rows = [times(list(zip(*second)), row) for row in first]
    for k, row in enumerate(rows):
        row[k] += shift
    return rows


class Factored:
    """A matrix after elimination without pivoting, which no change of units upsets."""

    def __init__(self, matrix: Matrix) -> None:
        self._rows = rows = [list(row) for row in matrix]
        for k in range(len(rows)):
            for row in rows[k + 1 :]:
                row[k] = row[k] / rows[k][k]
                for j in range(k + 1, len(rows)):
                    row[j] = row[j] - row[k] * rows[k][j]

    @property
    def determinant(self) -> Expr:
        return math.prod((row[k] for k, row in enumerate(self._rows)), start=ONE)

    def solve(self, load: Vector) -> list[Expr]:
        rows, values = self._rows, list(load)
        for k in range(len(rows)):
            values[k] = values[k] - times([rows[k][:k]], values[:k])[0]
        for k in reversed(range(len(rows))):
            values[k] = (values[k] - times([rows[k][k + 1 :]], values[k + 1 :])[0]) / rows[k][k]
        return values
