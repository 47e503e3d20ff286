"""Whether two formulas mean the same, in whatever units and however they are written.

Samples alone miss a narrow feature, a small term beside a large one, and whatever happens on another scale of time.
So formulas are compared as graphs, then term by term, and only the terms that are left over are sampled.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.formulas.data import with_data_as_symbols
from pdg.formulas.expansion import CONSTANT_ROUNDING, Expander, Expansion, minus
from pdg.formulas.graph import OPERATIONS, POSITION, TIME, Expr, Vector, fold, in_order, symbol

_SAMPLES = 4096
_DECADES = 30  # either side of 1, over which times and states are sampled
_TRIALS, _JITTER, _MARGIN = 6, 1e-15, 100


def to_table(formulas: Vector) -> dict[str, list]:
    """`formulas` as plain data. A node is an operation with the rows of its arguments, or with its value."""
    formulas = with_data_as_symbols(formulas)
    rows = {node: row for row, node in enumerate(in_order(formulas))}
    nodes = [[node.op, [rows[arg] for arg in node.args] if node.args else node.value] for node in rows]
    return {"nodes": nodes, "roots": [rows[formula] for formula in formulas]}


def from_table(table: Mapping[str, list]) -> list[Expr]:
    """The inverse of `to_table`, with symbols for any regions and grids."""
    nodes: list[Expr] = []
    for op, content in table["nodes"]:
        if op in ("constant", "symbol"):
            nodes.append(Expr(op, value=content))
        elif op in OPERATIONS:
            nodes.append(Expr(op, tuple(nodes[row] for row in content)))
        else:
            raise ValueError(f"there is no operation '{op}'")
    return [nodes[row] for row in table["roots"]]


def same_number(a: float, b: float) -> bool:
    """Whether two constants differ only by the way they were worked out."""
    return math.isclose(a, b, rel_tol=2 * CONSTANT_ROUNDING)


def values_and_noise(formulas: Vector, given: Mapping[Expr, Array]) -> tuple[Array, Array]:
    """The values (formulas, samples) for the inputs `given`, and a generous bound on what rounding does to them.

    The bound comes from evaluating them again, with every intermediate result disturbed in its last digits.
    """
    chance, count = np.random.RandomState(0), len(next(iter(given.values())))

    def evaluate(jitter: float) -> Array:
        def visit(node: Expr, args: list[Any]) -> Array:
            value = OPERATIONS[node.op](*args) if args else given.get(node, node.value)
            return value * (1 + jitter * chance.uniform(-1, 1, count))

        return np.array(fold(formulas, {}, visit)).reshape(len(formulas), count)

    with np.errstate(all="ignore"):
        values = evaluate(0.0)
        spread = np.max([np.abs(evaluate(_JITTER) - values) for _ in range(_TRIALS)], axis=0)
        return values, _MARGIN * spread + np.finfo(float).tiny


def _changed_constants(a: Expr, b: Expr) -> int | None:
    """How many constants differ, or None if anything else does."""
    changed, seen, pairs = 0, set(), [(a, b)]
    while pairs:
        x, y = pairs.pop()
        if x is y or (id(x), id(y)) in seen:
            continue
        seen.add((id(x), id(y)))
        if x.op != y.op or x.op == "symbol":
            return None
        if x.op == "constant" and not same_number(x.value, y.value):
            changed += 1
        pairs += zip(x.args, y.args)
    return changed


def _inputs(names: frozenset[str], low: Array, high: Array) -> dict[Expr, Array]:
    """Positions in the box, and all else of any size. Half the samples are positive, as a density must be."""
    chance, given = np.random.RandomState(1), {}
    for name in sorted(names):
        signs = np.where(np.arange(_SAMPLES) % 2, 1, chance.choice([-1, 1], _SAMPLES))
        given[symbol(name)] = signs * 10 ** chance.uniform(-_DECADES, _DECADES, _SAMPLES)
    given[TIME] = 10 ** chance.uniform(-_DECADES, _DECADES, _SAMPLES)
    return given | {x: chance.uniform(a, b, _SAMPLES) for x, a, b in zip(POSITION, low, high)}


def _vanishes(rest: Expansion, factors: list[Expr], new: set[int], given: Mapping[Expr, Array]) -> bool:
    """Whether samples show that the terms `rest` cancel.

    They show it only if each term stands out from the noise somewhere, and if each of the `new` factors, which only
    one of the formulas has, is seen to vary. A step or a narrow bump may be anywhere between the samples.
    """
    values, noise = values_and_noise(factors, given)
    with np.errstate(all="ignore"):
        terms, bound = [], np.zeros(_SAMPLES)
        for product, coefficient in rest.items():
            term, share = np.full(_SAMPLES, coefficient.value), _MARGIN * coefficient.error / abs(coefficient.value)
            for number, power in product:
                term = term * values[number] ** power
                share = share + abs(power) * noise[number] / np.abs(values[number])
            terms.append(term)
            bound += np.where(term == 0, np.finfo(float).tiny, np.abs(term) * share)
        # A product that underflows on its way has lost its digits.
        usable = np.isfinite(bound) & ((np.abs(values) > 1e-100) | (values == 0)).all(axis=0)
        usable &= np.abs(terms).max(axis=0) > 1e-250
        if (np.abs(np.sum(terms, axis=0)) > bound)[usable].any():
            return False
        if not all((np.abs(term) > 1e3 * bound)[usable].any() for term in terms):
            return False
        sharp = usable & (noise < 1e-6 * np.abs(values))
        return all(len(np.unique(np.round(np.log(np.abs(values[k][sharp[k]])), 4))) >= 8 for k in new)


def equivalent(a: Expr, b: Expr, low: Array, high: Array) -> bool:
    """Whether `a` and `b` can be shown to agree for all states and times, in the box from `low` to `high`."""
    a, b = with_data_as_symbols([a, b])
    changed = _changed_constants(a, b)
    if changed in (0, 1):  # a single change has nothing to make up for it
        return changed == 0
    expander = Expander(dict(zip(POSITION, low.tolist())))
    (first, first_factors), (second, second_factors) = expander.expand(a), expander.expand(b)
    if not (rest := minus(first, second)):
        return True
    if changed is not None:
        return False
    return _vanishes(rest, expander.factors, first_factors ^ second_factors, _inputs(a.symbols | b.symbols, low, high))
