"""A run whose time has all but stopped advancing."""

import math

from pdg.schemes.operator import Operator
from pdg.schemes.stiffest import stiffest_cell
from pdg.time_step.choice import StepSize
from pdg.time_step.clock import Clock

_FROM_STEP = 200  # before which a run may still be feeling its way
_SLOWER, _MANY_STEPS = 1e-4, 1e7  # a step of this share of the longest so far, which leaves so many to go
_ENDLESS = 1e11  # steps to go, however long they have been


class ProgressWatch:
    """Compares the step that the state allows with the longest so far. A pulse, which passes, does not count."""

    def __init__(self) -> None:
        self._longest = 0.0

    def look(self, operator: Operator, clock: Clock, size: StepSize) -> str | None:
        """A warning. This is collective."""
        step, left = size.dt, size.rule.end - clock.time
        if not size.varies or math.isinf(step):
            return None
        self._longest = max(self._longest, step)
        if clock.step < _FROM_STEP or left <= step * (_MANY_STEPS if step < _SLOWER * self._longest else _ENDLESS):
            return None
        if step == clock.horizon:  # the state allows more again, and the step is on its way there
            return None
        cause = "the state beyond a boundary. Check its data."
        cell = stiffest_cell(operator, clock.time)
        if cell and cell.step < 10 * step:
            cause = f"{cell}. Check the solution and the units there."
        return (
            f"time has all but stopped advancing: at t = {clock.time:.6g} a step is {step:.2g}, which leaves"
            f" {left / step:.1g} to go. It is set by {cause}"
        )
