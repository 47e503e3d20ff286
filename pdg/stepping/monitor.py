"""What happens between steps: a survey of the state, which finds a blow-up and sets the next step."""

import math

from pdg.errors import InputError, RunError
from pdg.formulas.graph import TIME, depends
from pdg.kernels.survey import Watch
from pdg.parallel.stopping import StopRequest
from pdg.schemes.diagnosis import diagnose
from pdg.schemes.operator import Operator
from pdg.schemes.survey import Findings, Surveyor
from pdg.stepping.growth import Growth
from pdg.stepping.remedies import remedy_for_blow_up
from pdg.time_step.choice import StepSize
from pdg.time_step.clock import Clock

_CHECK_EVERY = 5  # steps, where nothing else needs a survey
_GROWTH = 1e8  # without a source, a variable this many times larger than the data explain is a blow-up
_DRIVEN_GROWTH = 1e16  # with one, and a step that may be unstable. A stable step lets a source drive any growth.
_HUGE = 1e150  # squares overflow beyond this
_LOST_IN_TIME, _NO_STEP = 1e-13, 1e-40  # steps that end a run, as shares of the time so far and of the whole
_BETWEEN_SAMPLES = 1e-3  # of their range: how far smooth data may peak beyond the points that were sampled


class Monitor:
    """Every method is collective."""

    def __init__(self, operator: Operator, surveyor: Surveyor, size: StepSize, explicit: bool, projected: bool) -> None:
        """A method is `projected` if something changes the state after the stage kernel."""
        self._operator, self._surveyor, self._size, self._explicit = operator, surveyor, size, explicit
        self._can_capture = explicit and not projected
        physics, formulas, boundaries = operator.physics, operator.formulas, operator.boundaries
        self._watch = Watch.RATES if size.varies else Watch.HEALTH
        self._looks_ahead = size.looks_ahead or (formulas.bounded and depends(boundaries.formulas, [TIME]))
        every_step = size.varies or physics.positive or formulas.limits or not explicit
        self._interval = 1 if every_step else _CHECK_EVERY
        self._forced, self._growth = physics.has_source or boundaries.forced, Growth(operator)
        by_itself = depends([*physics.speeds, *formulas.positive], [TIME, *physics.slopes])
        #: The survey that the last stage of each step is to make on the way, if it can.
        self.in_stage = self._watch if every_step and explicit and not (projected or by_itself) else None
        self.stop = False  #: whether any rank has asked to stop
        self.failure: RunError | None = None  #: the blow-up that it has found, until there is new data
        self.sizes = [0.0] * physics.count  #: of the variables, at the last survey
        self._unseen = False  #: whether there have been steps since the last survey

    def survey(self, clock: Clock) -> Findings:
        """Look at a state that is about to be taken up."""
        return self._surveyor.look([clock.time], Watch.RATES)

    def require_valid(self, clock: Clock, found: Findings, when: str) -> None:
        """Refuse data that its `survey` has not `found` valid, at the time that a message calls `when`."""
        if not max(found.sizes) < _HUGE:
            what = diagnose(self._operator, clock.time, _largest(found.sizes))
            or_else = ", or use `precision: double`" if self._operator.layout.precision.is_single else ""
            raise InputError(f"{when}, {what}. Check the data there{or_else}.")

    def begin(self, clock: Clock, found: Findings, new_data: bool) -> None:
        """Find the first step and the size of the data, for a state that is `new_data` unless steps have led to it."""
        self._size.begin(clock, found.rates, new_data)
        clock.magnitudes, self.sizes = clock.magnitudes or found.sizes, found.sizes
        self._growth = Growth(self._operator)
        if new_data:
            self.failure, self._unseen = None, False
        self._surveyor.prepare(self._watch)

    def set_bounds(self, clock: Clock) -> None:
        """Tell the limiter the range of the data."""
        allowance = _BETWEEN_SAMPLES * (clock.high - clock.low)
        self._operator.bounds[:] = clock.low - allowance, clock.high + allowance

    def before_steps(self, clock: Clock) -> None:
        """Take up the state that the run starts from."""
        self._look(clock, self._watch, False)

    def after_step(self, clock: Clock, stop: StopRequest, force: bool) -> None:
        """Look at the state if it is time to: fail on a blow-up, update the step, and agree on whether to stop."""
        self._size.widen_horizon(clock)
        self._unseen = not force and clock.step % self._interval != 0
        if not self._unseen:
            self._look(clock, None if self.in_stage else self._watch, bool(stop))

    def catch_up(self, clock: Clock) -> None:
        """Fail on a blow-up in the steps since the last survey, before their result is taken for good."""
        if self._unseen:
            self._unseen = False
            self._look(clock, self._watch, False)

    def _look(self, clock: Clock, watch: Watch | None, wants_stop: bool) -> None:
        size = self._size
        times = [clock.time + (clock.horizon or size.dt), clock.time] if self._looks_ahead else [clock.time]
        found = self._surveyor.look(times, watch, wants_stop)
        self.stop, self.sizes = found.flag, found.sizes
        if any(found.data):
            clock.magnitudes = list(map(max, clock.magnitudes, found.data))
        if self._operator.formulas.bounded:
            clock.low, clock.high = min(clock.low, found.data_range[0]), max(clock.high, found.data_range[1])
            self.set_bounds(clock)
        if not max(found.sizes) < _HUGE:
            raise self._blow_up(clock, _largest(found.sizes))
        if (culprit := self._growth.culprit(clock, found.sizes, self._allowed_growth())) is not None:
            raise self._blow_up(clock, culprit)
        size.follow(clock, found.rates)
        if size.varies and not size.dt > max(_LOST_IN_TIME * clock.time, _NO_STEP * min(size.rule.end, 1e15)):
            growth = [now / data if data else 0.0 for now, data in zip(found.sizes, clock.magnitudes)]
            raise self._blow_up(clock, _largest(growth), f"the step has shrunk to {size.dt:.3g}, and ")

    def _allowed_growth(self) -> float:
        if not self._forced:
            return _GROWTH
        return _DRIVEN_GROWTH if self._explicit and self._size.dt > self._size.stable else math.inf

    def _blow_up(self, clock: Clock, suspect: int, sign: str = "") -> RunError:
        what = sign + diagnose(self._operator, clock.time, suspect)
        remedy = remedy_for_blow_up(self._operator, self._size, clock.time, self._can_capture)
        if self._operator.layout.precision.is_single:
            remedy += " If it runs with `precision: double`, its scales do not fit single precision."
        self.failure = RunError(f"the solution blew up at t = {clock.time:.6g}, step {clock.step}: {what}. {remedy}")
        return self.failure


def _largest(values: list[float]) -> int:
    return values.index(max(values))
