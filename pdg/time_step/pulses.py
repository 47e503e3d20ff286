"""Short pulses in the forcing, which the default step must resolve and not leap over.

No sampling of the whole run would find a pulse that may be as short as it likes. But a formula can only place one in
time through a *timer*: a part that is linear in t, such as (t − 3)/0.01, near whose zero the pulse then lies. So the
formula is looked at on all scales around the zero of each of its timers.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import (
    POSITION,
    TIME,
    ZERO,
    Expr,
    Given,
    Vector,
    as_expr,
    depends,
    evaluate,
    in_order,
    parts_in,
    substitute,
)

_OFFSETS = 2.0 ** (-np.arange(160, -1, -1) / 4) * 1.0137  # of about the run's length, and no round share of it
_CHANGE = 0.25  # of a formula's range: its width is the time that it takes to change by this much
_PER_WIDTH = 3.0  # steps
_PER_PERIOD = 24.0  # as a Ricker wavelet has
_AT_JUMPS = 100.0  # times as many where it jumps, since that is first order
_APPROACH = 12.0  # a step is at most this share of the time to or since a pulse
_ANYWHERE = as_expr(0.618)


class Pulse(NamedTuple):
    """Its centre lies between `first` and `last`, depending on the place."""

    first: float
    last: float
    step: float  #: that resolves it


class Pulses:
    """Limits the step near some pulses, and not elsewhere."""

    def __init__(self, found: Array) -> None:
        """From what `pulses_in` has `found`."""
        self._first, self._last, self._steps = (found[np.isfinite(found[:, 2])] * [-1, 1, -1]).T
        self.shortest = float(self._steps.min(initial=np.inf))
        self.period = _PER_PERIOD * self.shortest  #: about that at the peak of the shortest pulse's spectrum

    def any_between(self, start: float, end: float) -> bool:
        """Whether one is on at some time from `start` to `end`."""
        reach = _PER_PERIOD * self._steps
        return bool(((self._first - reach <= end) & (self._last + reach >= start)).any())

    def longest_step(self, time: float) -> float:
        distances = np.maximum(self._first - time, time - self._last)
        return float(np.maximum(self._steps, distances / _APPROACH).min(initial=np.inf))


def timers(formula: Expr) -> list[Expr]:
    """Its largest parts that are linear in t, but for the phases of sines and cosines, whose frequency says all."""
    nodes = [node for node in in_order([formula]) if depends([node], [TIME])]
    linear: set[Expr] = set()
    for node, rate in zip(nodes, derivative(nodes, TIME)):
        parts_are = all(arg in linear or not depends([arg], [TIME]) for arg in node.args)
        if parts_are and rate is not ZERO and not depends([rate], [TIME]):
            linear.add(node)
    found = []
    for node in nodes:
        if node in linear or node.op in ("sin", "cos") or linear.isdisjoint(node.args):
            continue
        if node.op in ("less", "less_equal", "min", "max") and all(
            a in linear or not depends([a], [TIME]) for a in node.args
        ):
            found.append(node.args[0] - node.args[1])
        else:
            found += [arg for arg in node.args if arg in linear]
    return [timer for timer in dict.fromkeys(found) if depends([timer], [TIME])]


def pulses_in(forcing: Vector, points: Array, regions: Given, end: float) -> Array:
    """For each timer of some formulas, the largest −first, last and −step of its pulses: (timers, 3).

    The formulas may use the state. Pulses that move are looked for at the `points` (n, dim).
    """
    found = []
    for formula in parts_in(forcing, [*POSITION, TIME]):
        for timer in timers(formula):
            if depends([timer], POSITION):
                pulses = _pulses(formula, timer, points, regions, end)
            else:  # the same everywhere, also where the points miss a small source
                (in_time,) = substitute([formula], dict.fromkeys(parts_in([formula], POSITION), _ANYWHERE))
                pulses = _pulses(in_time, timer, np.zeros((1, 1)), {}, end)
            found.append((np.reshape(list(pulses), (-1, 3)) * [-1, 1, -1]).max(axis=0, initial=-np.inf))
    return np.reshape(found, (-1, 3))


def _pulses(formula: Expr, timer: Expr, points: Array, regions: Given, end: float) -> Iterator[Pulse]:
    x, scales = points[:, None], _OFFSETS * 2.0 ** math.frexp(end)[1]  # which a restart with a later end keeps
    with np.errstate(all="ignore"):
        value, rate = np.moveaxis(evaluate([timer, *derivative([timer], TIME)], x, 0.0, regions), 2, 0)
        centres = -value / rate
        offsets = np.concatenate([-scales, scales])
        times = {TIME: centres + offsets, **regions}
        values = evaluate([formula], np.repeat(x, len(offsets), axis=1), given=times).reshape(len(x), 2, len(_OFFSETS))
        in_run = ((times[TIME] >= 0) & (times[TIME] <= end)).reshape(values.shape) & np.isfinite(values)
        size = np.where(in_run, values, -np.inf).max(axis=(1, 2)) - np.where(in_run, values, np.inf).min(axis=(1, 2))
        least = _CHANGE * size[:, None, None]
        changed = (np.abs(values - values[:, :, :1]) > least) & in_run & (least > 0)
        jumps = np.abs(values[:, 0, 0] - values[:, 1, 0]) > least[:, 0, 0]
    repeats = any(node.op in ("mod", "floor") and depends([node], [TIME]) for node in in_order([timer]))
    for centre, own, jump in zip(centres[:, 0].tolist(), changed.any(axis=1), jumps):
        if own.any():
            step = float(scales[own.argmax()]) / _PER_WIDTH
            if repeats or depends([timer], POSITION):  # which has no one time to slow down for
                first, last = (0.0, end) if repeats else (centre, centre)
                yield Pulse(first, last, step / (4 if jump else 1))
            else:
                yield Pulse(centre, centre, step / (_AT_JUMPS if jump and 0 < centre < end else 1))
