"""The observer that warns when the scales of a run do not fit single precision."""

from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.results.measures import extremes
from pdg.schemes.single import Doubts
from pdg.simulation.observers import Observer
from pdg.simulation.solver import Solver
from pdg.text.reporter import Reporter

_SETTLED = 0.1  # of the run: before this, a solution that is driven from rest is rightly faint


class PrecisionWatch(Observer):
    """It looks at the start, at the first output time after a tenth of the run, and at the end."""

    def __init__(self, solver: Solver, reporter: Reporter) -> None:
        self._solver, self._reporter, self._doubts = solver, reporter, Doubts()
        self._end, self._has_looked = solver.problem.settings.time.until, False

    def start(self, simulation: Any) -> None:
        solver = self._solver
        self._warn(self._doubts.about_run(solver.discretisation.operator, self._end / self._step))
        if solver.data_extremes is not None:
            self._look(*solver.data_extremes)

    def at_output(self, simulation: Any) -> None:
        solver, time = self._solver, self._solver.clock.time
        if solver.clock.step == 0 or time < _SETTLED * self._end or (self._has_looked and time < self._end):
            return
        self._has_looked = True
        lows, highs = extremes(solver.discretisation.layout, solver.state)
        self._look(lows, highs)
        if time >= self._end:
            sizes = [*np.maximum(-lows, highs).tolist(), *solver.clock.magnitudes]
            self._warn(self._doubts.about_end(solver.discretisation.operator, sizes))

    @property
    def _step(self) -> float:
        return self._solver.discretisation.step_size.dt

    def _look(self, lows: Array, highs: Array) -> None:
        operator, time = self._solver.discretisation.operator, self._solver.clock.time
        self._warn(self._doubts.about_state(operator, lows, highs, time, self._step))

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            self._reporter.warn(warning)
