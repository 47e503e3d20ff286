"""`Simulation`: a run that a script drives. It checks what it is given, and calls the solver and the observers."""

import math
import os
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from numbers import Real
from types import TracebackType
from typing import Any, Self

from pdg.arrays import Array
from pdg.case.load import CaseSource, locating
from pdg.errors import InputError, RunError, brief
from pdg.formulas.graph import TIME, depends
from pdg.mesh.locate import as_points
from pdg.parallel.failure import Comm, require_alike, together
from pdg.parallel.waiting import anywhere
from pdg.simulation import reports
from pdg.simulation.averaging import Averaging
from pdg.simulation.job import Job, Restart, job_of_script
from pdg.simulation.new_state import new_state
from pdg.simulation.observers import Observer
from pdg.simulation.precision_watch import PrecisionWatch
from pdg.simulation.recorder import Recorder
from pdg.simulation.solver import Solver, blas_limiter
from pdg.simulation.watchdog import Watchdog
from pdg.time_step.clock import next_output

_SAME_TIME = 1e-12  # of a time: a difference that only the rounding in a script's own sums has made


class Simulation:
    """A case that is ready to step, on all ranks of `comm`. They call each method together. Use it in a `with` block.

    The arguments are those of `pdg.run`, but files are written only if `output` is given.
    """

    def __init__(
        self,
        case: CaseSource,
        overrides: Mapping[str, Any] | None = None,
        output: str | os.PathLike[str] | None = None,
        comm: Comm | None = None,
        restart: Restart = False,
        observers: Iterable[Observer] = (),
    ) -> None:
        with ExitStack() as resources:
            job = resources.enter_context(job_of_script(case, overrides, output, comm, restart, observers))
            self._open(job, resources)

    def _open(self, job: Job, resources: ExitStack) -> None:
        """Set the run up. If that succeeds, the simulation takes over the `resources`."""
        #: For the script. The simulation talks through `job.comm`, so their messages cannot meet.
        self.comm = job.comm if job.script_comm is None else job.script_comm
        self.directory = job.directory  #: where the files go, if anywhere
        self.stopped = False  #: whether the last `advance` or `step` was asked to stop
        self._job, self._end, reporter = job, job.case.settings.time.until, job.reporter
        self._one_thread, self._watch = blas_limiter(job.case), reports.Stopwatch()
        self._observed = anywhere(job.comm, bool(job.observers))  # some ranks may have none
        output = job.case.settings.output
        self._after_each_step = self._observed or bool(
            output.averages or output.sample_every or job.case.settings.time.steady
        )
        self._closed = self._observing = self._asked_to_stop = False
        with locating(job.case.document), self._one_thread():
            self._solver = solver = resources.enter_context(closing(Solver(job.case_to_run(), job.comm)))
            self._averaging = Averaging(solver)
            self._recorder = resources.enter_context(closing(Recorder(solver, self._averaging, job.directory)))
            if not job.restart:
                solver.start()  # before the directory is touched, so that a mistake costs nothing
            solver.discretisation.stepper()  # so that compiling it counts as set-up
            self._watch.lap("setup")
            resumed = self._recorder.open(job.restart_source, reporter)
        self._waited_in_setup, self._next_output = solver.seconds_waiting, self._output_after(self.time)
        reporter.note(reports.headline(solver))
        for warning in reports.warnings(solver):
            reporter.warn(warning)
        watch = [PrecisionWatch(solver, reporter)] if solver.problem.precision.is_single else []
        self._observers = [self._averaging, self._recorder, *watch, *job.observers]
        self._watchdog = Watchdog(solver, reporter)
        self._notify("start")
        if not resumed:
            self._notify("at_output")
        self._resources = resources.pop_all()
        weakref.finalize(self, self._resources.close)  # MPI must not be left with open requests

    # What there is to read. None of it involves other ranks.

    @property
    def time(self) -> float:
        return self._solver.clock.time

    @property
    def steps(self) -> int:
        """How many have been taken, those before a restart included."""
        return self._solver.clock.step

    @property
    def variables(self) -> list[str]:
        return list(self._solver.problem.variables)

    @property
    def points(self) -> Array:
        """The positions (n, dim) of this rank's solution nodes, cell by cell in the order of the mesh."""
        return self._solver.discretisation.nodes.points.copy()

    @property
    def weights(self) -> Array:
        """Their quadrature weights (n,)."""
        return self._solver.discretisation.nodes.weights.copy()

    @property
    def values(self) -> dict[str, Array]:
        """A copy of each variable at those nodes: (n,)."""
        return dict(zip(self.variables, self._solver.discretisation.nodes.read(self._solver.state).T.copy()))

    # Stepping

    def step(self) -> None:
        """Take one step. It is the one that `pdg.run` takes: shortened only to land on an output time."""
        with self._stepping():
            self._require_examined(self._next_output)
            self._step(self._next_output)

    def advance(self, time: float | None = None) -> None:
        """Step to this `time`, by default the case's end. The last step is shortened to land on it.

        A steady run's time counts its iterations. It goes no further than its steady state, and fails without one.
        """
        with self._stepping():
            target = self._target(self._end if time is None else time)
            solver = self._solver
            while solver.clock.time < target and not self.stopped and not solver.search_is_over():
                # A target that misses an output time by rounding alone means that time, and no sliver of a step more.
                output = self._next_output
                if abs(target - output) <= _SAME_TIME * target:
                    target = output
                self._step(target if target < output else output)
            if not self.stopped and solver.search_is_over():
                self._conclude()

    def _conclude(self) -> None:
        """End the search for a steady state. If it has failed, the state is saved all the same."""
        solver = self._solver
        try:
            for warning in solver.conclude(self._job.stop):
                self._job.reporter.warn(warning)
        except RunError as error:
            self._watch.lap("stepping")
            self._recorder.save()
            self._recorder.write_summary(self.summary())
            raise RunError(
                f"{error} The last state is in {self.directory}." if self.directory else str(error)
            ) from None
        self.stopped = not solver.converged

    def stop(self) -> None:
        """For an observer on any rank: end the `advance` or the `pdg.run` that is going on, after this step."""
        self._asked_to_stop = True

    def _step(self, target: float) -> None:
        solver, job = self._solver, self._job
        if solver.must_adapt:
            self._adapt()
        self._averaging.before_step()
        solver.step(target, job.stop)
        self.stopped = solver.discretisation.monitor.stop  # a signal or the wall limit, which travel with the survey
        if solver.clock.step >= self._watchdog.due:
            self._watchdog.look()
        if solver.clock.search:
            job.reporter.iteration(solver.clock.step, solver.clock.search.residual, reports.leading_measures(solver))
            if solver.search_is_over():
                self._next_output = solver.clock.time
        else:
            job.reporter.progress(solver.clock.time, self._end, solver.clock.step)
        if self._after_each_step or solver.clock.time >= self._next_output:
            self._watch.lap("stepping")
            self._notify("after_step")
            self._output_if_due()
            self.stopped |= self._stop_agreed()

    def _adapt(self) -> None:
        """A mesh that cannot be had, as for want of memory, ends the run with the state saved."""
        self._watch.lap("stepping")
        try:
            self._solver.adapt()
            self._solver.discretisation.stepper()
        except InputError as error:
            raise self._cannot_adapt(error.cause) from None
        except MemoryError:
            if self._job.comm.size > 1:  # the other ranks know nothing of it
                raise
            raise self._cannot_adapt("the memory has run out. Ask for more.") from None
        self._watch.lap("adapting")

    def _cannot_adapt(self, cause: str) -> RunError:
        self._recorder.save()
        saved = f" The state is saved in {self.directory}: continue with --restart." if self.directory else ""
        remedy = "Or lower adapt.levels, or raise adapt.tolerance."
        return RunError(f"the mesh cannot adapt at t = {self.time:.6g}: {cause} {remedy}{saved}")

    def _output_if_due(self) -> None:
        """An output can also be left over from a step that has failed, once `set` has mended the state."""
        if self.time >= self._next_output and not self._solver.failure:
            self._next_output = self._output_after(self.time)
            self._notify("at_output")

    def _stop_agreed(self) -> bool:
        """Whether an observer on any rank has asked to stop."""
        return self._observed and anywhere(self._job.comm, self._asked_to_stop)

    def _notify(self, event: str) -> None:
        self._observing = True
        try:
            for observer in self._observers:
                getattr(observer, event)(self)
        finally:
            self._observing = False
        self._watch.lap("output")

    def _output_after(self, time: float) -> float:
        return next_output(time, self._job.case.settings.output.every, self._end)

    def _target(self, time: float) -> float:
        require_alike(
            self._job.comm, str(float(time)) if isinstance(time, Real) else repr(time), "the time to advance to"
        )
        if not (isinstance(time, Real) and math.isfinite(time)):
            raise InputError(f"advance takes a finite time, not {brief(repr(time))}.")
        if time < self.time and not math.isclose(time, self.time, rel_tol=_SAME_TIME):
            raise InputError(f"cannot advance to t = {time:.10g}: the simulation is at t = {self.time:.10g} already.")
        self._require_examined(time)
        return float(time)

    def _require_examined(self, time: float) -> None:
        """The set-up tries the equation's formulas at times up to the end, so beyond it they must not change."""
        if time > self._end * (1 + _SAME_TIME) and depends(self._solver.problem.physics.laws, [TIME]):
            cause = f"the equation depends on t, so it cannot go beyond {self._end:.10g}. Set a later end."
            raise InputError(cause, ("time", "end"))

    @contextmanager
    def _stepping(self) -> Iterator[None]:
        if self._observing:
            raise InputError("an observer cannot step the simulation that it observes.")
        with self._working():
            self._watch.restart()
            self._output_if_due()
            self.stopped = self._stop_agreed()  # which an observer may have asked for at the start
            try:
                yield
            finally:
                self._asked_to_stop = False
                self._watch.lap("stepping")

    @contextmanager
    def _working(self) -> Iterator[None]:
        if self._closed:
            raise InputError("this simulation is closed. Use it inside its `with` block.")
        with self._one_thread():
            yield

    # The state

    def set(self, values: Mapping[str, Any]) -> None:
        """Change some variables to arrays like those of `values`, or to formulas, and go on from there."""
        with self._working():
            had_failed = self._solver.failure is not None
            self._solver.set(*new_state(self._solver, values))
            self._averaging.amend(afresh=had_failed)
            self._watchdog.after_set()
            self._recorder.amend()

    def sample(self, points: Any) -> dict[str, Array]:
        """Each variable's polynomial at `points` (n, dim), whichever rank holds them; NaN outside the mesh."""
        with self._working():
            discretisation = self._solver.discretisation
            with together(self._job.comm):
                targets = as_points(points, discretisation.layout.dim)
            return dict(zip(self.variables, discretisation.sampler(targets, self._solver.state).T))

    def integrate(self, formula: str | float) -> float:
        """The integral of a formula over the mesh, by the rule under which the scheme conserves the variables."""
        with self._working():
            require_alike(self._job.comm, repr(formula), "the formula to integrate")
            integrand = self._solver.problem.output_names.inside.formula(formula)
            return self._solver.discretisation.integral(integrand)(self.time)[0]

    def summary(self) -> dict[str, Any]:
        """What `summary.json` would hold if the run ended now."""
        with self._working():
            waited = self._solver.seconds_waiting - self._waited_in_setup
            return reports.summary(self._solver, self._recorder, self._watch.seconds | {"halo_wait": waited})

    # The end

    def close(self) -> None:
        """Write the last snapshot and the summary, if there is a directory, and give back what MPI has lent."""
        if self._observing:
            raise InputError("an observer cannot close the simulation that it observes. Call stop().")
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._closed:
            return
        try:
            if error is not None:
                self._resources.__exit__(kind, error, traceback)
                return
            with self._resources:
                if not self._solver.failure:
                    self._finish()
        finally:
            self._closed = True

    def _finish(self) -> dict[str, Any] | None:
        """End a run that has not failed. If it has files, returns the summary that it wrote."""
        self._watch.restart()
        self._solver.discretisation.monitor.catch_up(self._solver.clock)
        self._watchdog.look(is_last=True)
        self._output_if_due()
        self._notify("finish")
        if self.directory is None:
            return None
        summary = self.summary()
        self._recorder.write_summary(summary)
        return summary
