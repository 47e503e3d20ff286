"""Interval arithmetic bounds every operation, and does so tightly."""

import numpy as np
import pytest

from pdg.formulas.graph import OPERATIONS, POSITION, apply, evaluate
from pdg.formulas.intervals import Interval, bounds_on

X, Y, _ = POSITION
OF_TWO = ("add", "sub", "mul", "div", "pow", "less", "less_equal", "equal", "atan2", "min", "max", "mod")
FORMULAS = {op: apply(op, X, Y) if op in OF_TWO else apply(op, X) for op in OPERATIONS if op not in ("where", "grid")}
FORMULAS |= {"where": apply("where", X > 0, Y, -3 * Y), "square": X * X, "repeating": X % 0.7, "high power": X**20}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_bounds_hold_all_values_and_most_are_reached(name):
    chance = np.random.default_rng(0)
    lows = chance.uniform(-2, 2, (300, 1, 2))
    widths = 10 ** chance.uniform(-3, 0.5, lows.shape)
    shares = np.stack(np.meshgrid(*[np.linspace(0, 1, 40)] * 2), axis=-1).reshape(-1, 2)
    values = evaluate([FORMULAS[name]], lows + widths * shares)[..., 0]
    inputs = {x: Interval(lows[:, 0, k], (lows + widths)[:, 0, k]) for k, x in enumerate([X, Y])}
    defined = np.isfinite(values).all(axis=1)
    low, high = (end[defined] for end in bounds_on(FORMULAS[name], inputs))
    least, greatest = values[defined].min(axis=1), values[defined].max(axis=1)
    rounding = 1e-12 * np.maximum(np.maximum(-least, greatest), 1)
    assert (low <= least + rounding).all() and (high >= greatest - rounding).all()
    assert name == "mod" or np.mean(high - low <= 1.1 * (greatest - least) + rounding) > 0.7
