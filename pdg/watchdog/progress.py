"""A run whose time has all but stopped advancing."""

from pdg.schemes.operator import Operator
from pdg.schemes.stiffest import stiffest_cell
from pdg.time_step.clock import Clock

_FROM_STEP = 200  # before which a run may still be feeling its way
_SLOWER, _MANY_STEPS = 1e-4, 1e7  # a mean step of this share of the best so far, which leaves so many to go
_ENDLESS = 1e11  # steps to go, however long they have been


class ProgressWatch:
    """Compares the mean step between two looks with the longest so far."""

    def __init__(self, clock: Clock) -> None:
        self._time, self._step, self._longest = clock.time, clock.step, 0.0

    def look(self, operator: Operator, clock: Clock, end: float) -> str | None:
        """A warning, for a run that is to last until `end`. This is collective."""
        if clock.step == self._step:
            return None
        mean = (clock.time - self._time) / (clock.step - self._step)
        self._time, self._step, self._longest = clock.time, clock.step, max(self._longest, mean)
        most = _MANY_STEPS if mean < _SLOWER * self._longest else _ENDLESS
        if clock.step < _FROM_STEP or end - clock.time <= most * mean:
            return None
        cause = "the state beyond a boundary. Check its data."
        cell = stiffest_cell(operator, clock.time)
        if cell and cell.step < 10 * mean:
            cause = f"{cell}. Check the solution and the units there."
        return (
            f"time has all but stopped advancing: at t = {clock.time:.6g} a step is {mean:.2g}, which leaves"
            f" {(end - clock.time) / max(mean, 1e-300):.1g} to go. It is set by {cause}"
        )
