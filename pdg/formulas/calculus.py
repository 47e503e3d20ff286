"""Derivatives of formulas."""

import math
from collections.abc import Callable, Mapping

from pdg.formulas.graph import ONE, ZERO, Expr, Term, Vector, apply, fold

#: The partial derivatives of each smooth operation f, from its value and its arguments.
_PARTIALS: dict[str, Callable[..., tuple[Term, ...]]] = {
    "add": lambda f, a, b: (1, 1),
    "mul": lambda f, a, b: (b, a),
    "div": lambda f, a, b: (1 / b, -f / b),
    "pow": lambda f, a, b: (b * a ** (b - 1), f * apply("log", a)),
    "mod": lambda f, a, b: (1, -apply("floor", a / b)),
    "sin": lambda f, a: (apply("cos", a),),
    "cos": lambda f, a: (-apply("sin", a),),
    "tan": lambda f, a: (1 + f * f,),
    "asin": lambda f, a: ((1 - a * a) ** -0.5,),
    "acos": lambda f, a: (-((1 - a * a) ** -0.5),),
    "atan": lambda f, a: (1 / (1 + a * a),),
    "atan2": lambda f, a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "sinh": lambda f, a: (apply("cosh", a),),
    "cosh": lambda f, a: (apply("sinh", a),),
    "tanh": lambda f, a: (1 - f * f,),
    "exp": lambda f, a: (f,),
    "log": lambda f, a: (1 / a,),
    "sqrt": lambda f, a: (0.5 / f,),
    "abs": lambda f, a: (apply("sign", a),),
    "erf": lambda f, a: (2 / math.sqrt(math.pi) * apply("exp", -a * a),),
    "grid": lambda f, data, *position: (0, *map(data.value.slope, range(len(position)))),
}


def _chain_rule(node: Expr, slopes: list[Expr]) -> Expr:
    if all(slope is ZERO for slope in slopes) or node.op in ("less", "less_equal", "equal", "sign", "floor"):
        return ZERO
    if node.op in ("sub", "neg"):
        return apply(node.op, *slopes)
    if node.op == "where":
        return apply("where", node.args[0], *slopes[1:])
    if node.op in ("min", "max"):
        a, b = node.args
        return apply("where", a < b if node.op == "min" else a > b, *slopes)
    partials = _PARTIALS[node.op](node, *node.args)
    return sum((partial * slope for partial, slope in zip(partials, slopes) if slope is not ZERO), ZERO)


def directional(roots: Vector, slopes: Mapping[Expr, Expr]) -> list[Expr]:
    """The rate of change of `roots` when each symbol in `slopes` changes at its rate. Jumps count as flat."""
    return fold(roots, slopes, _chain_rule)


def derivative(roots: Vector, variable: Expr) -> list[Expr]:
    """The partial derivatives of `roots` by one symbol."""
    return directional(roots, {variable: ONE})


def jacobian(roots: Vector, variables: Vector) -> list[list[Expr]]:
    """The derivative of each of `roots` (rows) by each of the symbols `variables` (columns)."""
    return [list(row) for row in zip(*(derivative(roots, variable) for variable in variables))]


def eigenvalue_scale(roots: Vector, variables: Vector) -> Expr:
    """The size of the eigenvalues of the Jacobian J of `roots`: √Σ|J_ij J_ji|.

    It is at least √Σλ², and unlike a norm it does not depend on the units of the variables.
    """
    columns = [derivative(roots, variable) for variable in variables]
    if len(columns) == 1:
        return abs(columns[0][0])
    pairs = range(len(columns))
    return apply("sqrt", sum((abs(columns[i][j] * columns[j][i]) for i in pairs for j in pairs), ZERO))
