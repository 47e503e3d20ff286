"""The size of each step."""

import math

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import TIME, ZERO, Expr, Vector, depends, evaluate, in_order
from pdg.parallel.sums import global_max
from pdg.schemes.boundaries import evaluate_on
from pdg.schemes.dg import Operator
from pdg.schemes.survey import Findings
from pdg.stepping.clock import Clock

_RADIANS = 0.5  # of oscillating data in one step, however slow the waves are
_MOST_STEPS = 1e15


def _frequency(operator: Operator) -> float:
    """The highest angular frequency of the sines and cosines in the source and the boundary data, at t = 0."""
    physics, layout = operator.physics, operator.layout

    def rates_in(forcing: Vector) -> list[Expr]:
        rates = derivative([node.args[0] for node in in_order(forcing) if node.op in ("sin", "cos")], TIME)
        return [rate for rate in rates if rate is not ZERO and not depends([rate], physics.q)]

    found = []
    if rates := rates_in(physics.source):
        for block in layout.blocks:
            found += [_highest(evaluate(rates, block.positions(piece))) for piece in block.pieces()]
    for patch, condition in zip(operator.map.boundaries, operator.conditions):
        if rates := rates_in(condition.state):
            found.append(_highest(evaluate_on(layout, physics, patch, rates, 0.0)))
    return float(global_max(layout.comm, np.array([max(found, default=0.0)]))[0])


def _highest(rates: Array) -> float:
    return float(np.abs(rates[np.isfinite(rates)]).max(initial=0.0))


class StepSize:
    """Sets `dt` by `rule` (safety, cfl or dt) and its `value`, from surveys of a run that lasts until `end`."""

    def __init__(self, operator: Operator, rule: str, value: float, end: float, explicit: bool) -> None:
        self._rule, self._value, self._end, physics = rule, value, end, operator.physics
        nonlinear = physics.rates_depend_on([*physics.q, *physics.slopes])
        timed = physics.rates_depend_on([TIME]) or (nonlinear and depends(operator.boundary_data, [TIME]))
        self.varies = rule != "dt" and (nonlinear or timed)
        self.looks_ahead = self.varies and timed  #: whether the speeds at the end of a step count too
        self._has_waves = physics.wave_speed is not ZERO
        self._driven = self.varies and explicit and (timed or physics.has_source)
        self._scalar = self.varies and explicit and rule == "safety" and physics.count == 1
        self._longest = _RADIANS / frequency if rule == "safety" and (frequency := _frequency(operator)) else math.inf
        self.dt = value
        self.stable = math.inf  #: the estimate of the largest stable step at the start
        self.gain = 1.0  #: by which the stable step is known to exceed the survey's estimate

    def _allowed(self, found: Findings) -> float:
        rate = {"dt": 1.0, "cfl": found.courant, "safety": found.rate / self.gain}[self._rule]
        return min(self._value / rate if rate else math.inf, self._longest)

    def begin(self, clock: Clock, found: Findings) -> None:
        """Find the first step."""
        if not math.isfinite(found.rate + found.courant):
            cause = "the wave speed or the diffusivity is not finite at the start. Check the data."
            raise InputError(cause, ("equation",))
        self.stable = self.gain / found.rate if found.rate else math.inf
        self.dt = self._allowed(found)
        if not self.varies and self._end > _MOST_STEPS * self.dt:
            cause = f"a step of {self.dt:.3g} would take more than {_MOST_STEPS:g} steps to the end. Check the units."
            raise InputError(cause, ("time", self._rule))
        # Speeds that would allow a tenth of the run in one step have yet to build up, so feel the way. A scalar law
        # can be at rest in both of the states at a jump, and fast between them.
        slow, at_rest = self.dt > self._end / 10, math.isinf(self.dt)
        careful = self._driven or (self._scalar and slow and not clock.step) or (self.varies and at_rest)
        if careful and not clock.horizon:
            clock.horizon = min(self.dt, self._end * 1e-4 or 1.0) if slow else self.dt
        if self.looks_ahead and not clock.horizon:  # the survey looks this far ahead, and so must that of a restart
            clock.horizon = self.dt
        if at_rest and self._rule == "cfl" and not (self.varies and self._has_waves):
            raise InputError("nothing moves, so a Courant number gives no step. Use `dt` or `safety`.", ("time", "cfl"))
        if at_rest and not self.varies:
            self.dt = self._end / 100 or 1.0  # nothing limits it, but a source or the boundary may still vary

    def first(self, clock: Clock) -> float:
        """The step that the run begins with, after `begin`."""
        return min(self.dt, clock.horizon) if self.varies and clock.horizon else self.dt

    def widen_horizon(self, clock: Clock) -> None:
        """After a step of a run that feels its way, let the next be at most twice as long."""
        if clock.horizon and self.varies:
            clock.horizon = min(2 * self.dt, max(self._end / 20, self.dt))

    def follow(self, clock: Clock, found: Findings) -> None:
        """Adapt the step to the speeds that a survey has `found`."""
        if self.varies:
            self.dt = min(self._allowed(found), clock.horizon or math.inf)
