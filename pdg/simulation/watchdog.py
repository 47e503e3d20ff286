"""When a run looks at itself with the checks of `pdg.watchdog`. It does so ever more rarely, and warns once of each."""

import numpy as np

from pdg.arrays import Array
from pdg.simulation.solver import Solver
from pdg.text.reporter import Reporter
from pdg.watchdog import conservation
from pdg.watchdog.checkerboard import checkerboard_warning
from pdg.watchdog.energy import EnergyWatch
from pdg.watchdog.outflow import MomentumWatch, backflow_warning
from pdg.watchdog.outlets import other_start_warning, outlet_warning
from pdg.watchdog.progress import ProgressWatch
from pdg.watchdog.sheets import sheet_warning, undamped_shore_warning
from pdg.watchdog.slip import slip_warning
from pdg.watchdog.slow_source import SlowSource
from pdg.watchdog.transonic import transonic_warning

_SHARE, _LEAST, _MOST = 0.2, 20, 4000  # steps between two looks: this share of those so far, within bounds
_THOROUGH_FROM = 2000  # the step from which on each look takes the costlier checks. Before that, only the last does.


class Watchdog:
    """Call `look` after each step from the `due` one on. Every method is collective."""

    def __init__(self, solver: Solver, reporter: Reporter) -> None:
        self._solver, self._reporter, self._said = solver, reporter, set[str]()
        self._is_steady = bool(solver.problem.settings.time.steady)
        self.due = solver.clock.step + 1
        self._progress = ProgressWatch()
        self._source: SlowSource | None = None
        self._next_search = 0  # the step from which on all cells are searched for a source again
        self._closed = conservation.closed_variables(solver.discretisation.operator)
        self._begin()

    def after_set(self) -> None:
        """Take up a state that a script has set."""
        solver = self._solver
        self._begin()
        if solver.clock.step == 0:
            self._say("start", other_start_warning(solver.discretisation.operator))

    def _begin(self) -> None:
        self._energy, self._source = EnergyWatch(self._solver.clock, self._solver.problem.physics.count), None
        self._momentum = MomentumWatch(self._solver.clock.time)
        self._totals, self._transferred = self._present_totals(), self._solver.changed_by_transfers.copy()

    def look(self, is_last: bool = False) -> None:
        solver, clock = self._solver, self._solver.clock
        now, end = solver.discretisation, solver.problem.settings.time.until
        self.due = clock.step + min(max(int(_SHARE * clock.step), _LEAST), _MOST)
        if self._is_steady:
            if is_last:
                self._check_flow()
                self._say("slip", slip_warning(now.operator, clock.time) if solver.converged else None)
            return
        self._say("energy", self._energy.look(now.operator, now.surveyor, clock, now.monitor.sizes))
        self._momentum.note(now.operator, clock.time, now.monitor.sizes)
        self._say("shore", undamped_shore_warning(now.operator))
        if is_last or clock.step >= _THOROUGH_FROM:
            self._check_totals()
            self._check_flow()
        if not is_last:
            self._say("progress", self._progress.look(now.operator, clock, now.step_size))
            self._check_source(end)

    def _present_totals(self) -> Array:
        solver = self._solver
        if not self._closed and not solver.changed_by_transfers.any():
            return np.zeros(solver.problem.physics.count)
        return np.array(solver.discretisation.totals(solver.clock.time))

    def _check_totals(self) -> None:
        solver, totals = self._solver, self._present_totals()
        operator, time = solver.discretisation.operator, solver.clock.time
        sizes = np.maximum(solver.discretisation.monitor.sizes, solver.clock.magnitudes)
        if found := conservation.drifted(operator, time, totals, solver.changed_by_transfers, sizes):
            self._say("transfer", conservation.transfer_warning(*found))
        changes = totals - self._totals - (solver.changed_by_transfers - self._transferred)
        changes[np.setdiff1d(np.arange(len(changes)), self._closed)] = 0.0
        if found := conservation.drifted(operator, time, totals, changes, sizes):
            self._say("drift", conservation.drift_warning(operator, *found))

    def _check_flow(self) -> None:
        now, clock = self._solver.discretisation, self._solver.clock
        if clock.step > 0:
            self._say("backflow", backflow_warning(now.operator, clock.time, now.monitor.sizes))
            self._say("backflow", self._momentum.feeding_warning(now.operator))
            self._say("grazing", self._momentum.grazing_warning(now.operator))
            self._say("transonic", transonic_warning(now.operator, clock.time))
            self._say("outlet", outlet_warning(now.operator, clock.time))
            self._say("sheet", sheet_warning(now.operator, clock.time))
            self._say("checkerboard", checkerboard_warning(now.operator))

    def _check_source(self, end: float) -> None:
        """That takes two looks, one step apart."""
        solver, clock = self._solver, self._solver.clock
        operator = solver.discretisation.operator
        if self._source and self._source.operator is operator:
            self._say("source", self._source.warning(clock.time, end))
            self._source = None
        elif "source" not in self._said and SlowSource.may_be_lost(operator):
            if searches := clock.step >= self._next_search:
                self._next_search = clock.step + _THOROUGH_FROM
            self._source, self.due = SlowSource(operator, clock.time, searches), clock.step + 1

    def _say(self, kind: str, warning: str | None) -> None:
        if warning and kind not in self._said:
            self._said.add(kind)
            self._reporter.warn(warning)
