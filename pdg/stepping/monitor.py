"""The size of each step, and the watch for a blow-up."""

import math
from dataclasses import dataclass

import numpy as np

from pdg.errors import InputError, RunError
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import TIME, depends, evaluate, in_order, scattered
from pdg.kernels.survey import COURANT, DATA, DATA_HIGH, DATA_LOW, MAGNITUDE, STABLE, Watch
from pdg.parallel.sums import global_max
from pdg.schemes.dg import Operator
from pdg.schemes.survey import Surveyor

_CHECK_EVERY = 5  # steps, where nothing else needs a survey
_GROWTH = 1e8  # without a source, a solution this many times larger than its data is a blow-up
_HUGE = 1e150  # squares overflow beyond this
_BETWEEN_SAMPLES = 1e-3  # of their range: how far smooth data may peak beyond the points that were sampled
_RADIANS = 0.5  # of oscillating data in one step, however slow the waves are
_SLIVER = 1e-6  # of a step: what is left over is rounding, and joins the step before


@dataclass
class Clock:
    """Where a run is. A snapshot stores all of it, so that a restart takes the same steps."""

    time: float = 0.0
    step: int = 0
    carry: float = 0.0  #: what rounding has dropped from `time`
    horizon: float = 0.0  #: the longest that the next step may be, or 0 if only stability limits it
    magnitude: float = 0.0  #: the largest initial and boundary data so far
    low: float = 0.0  #: for shock capturing, the range of a scalar's initial and boundary data so far
    high: float = 0.0

    def fit(self, dt: float, target: float) -> float:
        """`dt`, shortened to land on `target` if it would reach that far."""
        left = target - self.time - self.carry
        return left if left <= dt * (1 + _SLIVER) else dt

    def advance(self, dt: float, target: float) -> None:
        self.step += 1
        if dt == target - self.time - self.carry:
            self.time, self.carry = target, 0.0
        else:
            before = self.time
            self.time += dt + self.carry
            self.carry = dt + self.carry - (self.time - before)


def _frequency(operator: Operator) -> float:
    """The highest angular frequency of the sines and cosines in the source and the boundary data, at t = 0."""
    physics, layout = operator.physics, operator.layout
    forcing = in_order([*physics.source, *(term for condition in operator.conditions for term in condition.state)])
    phases = [node.args[0] for node in forcing if node.op in ("sin", "cos") and not depends([node], physics.q)]
    low, high = global_max(layout.comm, layout.extent())
    rates = np.abs(evaluate(derivative(phases, TIME), -low + (low + high) * scattered(layout.dim, 17).T))
    return float(rates[np.isfinite(rates)].max(initial=0.0))


class StepControl:
    """Sets the step by `rule` (safety, cfl or dt) and its `value`, for a run that lasts until `end`."""

    def __init__(
        self, operator: Operator, surveyor: Surveyor, rule: str, value: float, end: float, method: str
    ) -> None:
        """`method` is `explicit`, `projected` if something changes the state after the stage kernel, or `implicit`."""
        self._surveyor, self._rule, self._value, self._end = surveyor, rule, value, end
        physics, formulas, explicit = operator.physics, operator.formulas, method != "implicit"
        data_varies = depends([term for condition in operator.conditions for term in condition.state], [TIME])
        nonlinear = physics.rates_depend_on([*physics.q, *physics.slopes])
        timed = physics.rates_depend_on([TIME]) or (nonlinear and data_varies)
        self.varies = rule != "dt" and (nonlinear or timed)
        self._watch = Watch.RATES if self.varies else Watch.HEALTH
        self._bounds, self._bounded, self._capturing = operator.shared["bounds"], formulas.bounded, formulas.capturing
        self._looks_ahead = (self.varies and timed) or (self._bounded and data_varies)
        self._driven = self.varies and explicit and (timed or physics.has_source)
        self._scalar = self.varies and explicit and rule == "safety" and physics.count == 1
        self._interval = 1 if self.varies or physics.positive or formulas.capturing or not explicit else _CHECK_EVERY
        self._growth = math.inf if physics.has_source else _GROWTH
        by_itself = physics.diffusive or physics.rates_depend_on([TIME]) or depends(formulas.positive, [TIME])
        #: The survey that the last stage of each step is to make on the way, if it can.
        self.in_stage = self._watch if self._interval == 1 and method == "explicit" and not by_itself else None
        self._longest = _RADIANS / frequency if rule == "safety" and (frequency := _frequency(operator)) else math.inf
        self.dt = value
        self.stable = math.inf  #: the estimate of the largest stable step at the start
        self.gain = 1.0  #: by which the stable step is known to exceed the survey's estimate
        self.stop = False  #: whether any rank has asked to stop

    def check_start(self, clock: Clock) -> None:
        """Refuse initial data that is not a valid state."""
        if not self._surveyor.look([clock.time], Watch.RATES)[MAGNITUDE] < _HUGE:
            raise InputError(f"at the start, {self._surveyor.diagnose(clock.time)}. Check the data there.")

    def begin(self, clock: Clock) -> None:
        """Find the first step."""
        found = self._surveyor.look([clock.time], Watch.RATES)
        if not math.isfinite(found[STABLE] + found[COURANT]):
            raise InputError(
                "the wave speed or the diffusivity is not finite at the start. Check the data.", ("equation",)
            )
        self.stable = self.gain / found[STABLE] if found[STABLE] else math.inf
        self.dt = self._allowed(found)
        clock.magnitude = clock.magnitude or found[MAGNITUDE]
        # Speeds that would allow a tenth of the run in one step have yet to build up, so feel the way. A scalar law
        # can be at rest in both of the states at a jump, and fast between them.
        slow = self.dt > self._end / 10
        if not clock.horizon and (
            self._driven or (self._scalar and slow and not clock.step) or (self.varies and math.isinf(self.dt))
        ):
            clock.horizon = min(self.dt, self._end * 1e-4 or 1.0) if slow else self.dt
        if math.isinf(self.dt) and not self.varies:
            if self._rule == "cfl":
                raise InputError(
                    "nothing moves, so a Courant number gives no step. Use `dt` or `safety`.", ("time", "cfl")
                )
            self.dt = self._end / 100 or 1.0  # nothing limits it, but a source or the boundary may still vary
        self._surveyor.prepare(self._watch)

    def first_step(self, clock: Clock) -> float:
        """The step that the run begins with, after `begin`."""
        return min(self.dt, clock.horizon) if self.varies and clock.horizon else self.dt

    def set_bounds(self, clock: Clock) -> None:
        """Tell the limiter the range of the data."""
        allowance = _BETWEEN_SAMPLES * (clock.high - clock.low)
        self._bounds[:] = clock.low - allowance, clock.high + allowance

    def _allowed(self, found: list[float]) -> float:
        rate = {"dt": 1.0, "cfl": found[COURANT], "safety": found[STABLE] / self.gain}[self._rule]
        return min(self._value / rate if rate else math.inf, self._longest)

    def before_steps(self, clock: Clock) -> None:
        """Take up the state that the run starts from."""
        self._look(clock, self._watch, False)

    def _look(self, clock: Clock, watch: Watch | None, wants_stop: bool) -> None:
        times = [clock.time + (clock.horizon or self.dt), clock.time] if self._looks_ahead else [clock.time]
        found = self._surveyor.look(times, watch, wants_stop)
        self.stop = bool(found[-1])
        clock.magnitude = max(clock.magnitude, found[DATA])
        if self._bounded:
            clock.low, clock.high = min(clock.low, -found[DATA_LOW]), max(clock.high, found[DATA_HIGH])
            self.set_bounds(clock)
        if not found[MAGNITUDE] < min(self._growth * (clock.magnitude or 1.0) + 1, _HUGE):
            raise self._blow_up(clock, self._surveyor.diagnose(clock.time))
        if self.varies:
            self.dt = min(self._allowed(found), clock.horizon or math.inf)
            if not self.dt > 1e-13 * clock.time:
                raise self._blow_up(
                    clock, f"the step has shrunk to {self.dt:.3g}, and {self._surveyor.diagnose(clock.time)}"
                )

    def after_step(self, clock: Clock, wants_stop: bool, force: bool) -> None:
        """Look at the state if it is time to: fail on a blow-up, update `dt`, and agree on whether to stop."""
        if clock.horizon and self.varies:  # then a step is at most twice the one before
            clock.horizon = min(2 * self.dt, max(self._end / 20, self.dt))
        if force or clock.step % self._interval == 0:
            self._look(clock, None if self.in_stage else self._watch, wants_stop)

    def _blow_up(self, clock: Clock, what: str) -> RunError:
        if self.dt > self.stable:
            remedy = f"The step, {self.dt:.4g}, is above the stable one, about {self.stable:.4g}: take a smaller one."
        elif self._capturing:
            remedy = "Check the data and that the flux is dissipative, or take a smaller step."
        else:
            remedy = "If it has shocks, set scheme.shock_capturing. Otherwise check the data, or take a smaller step."
        return RunError(f"the solution blew up at t = {clock.time:.6g}, step {clock.step}: {what}. {remedy}")
