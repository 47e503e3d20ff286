"""A problem on its way through time: its discretisation, its clock, and the ways in which it gets a state."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from copy import deepcopy
from functools import partial
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from pdg.adaptivity.transfer import Change, transfer
from pdg.arrays import Array
from pdg.case.datum import with_datum
from pdg.case.initial import initial_data
from pdg.case.load import Case, locating
from pdg.case.refinement import problem_and_mesh
from pdg.errors import InputError, Key, RunError, under
from pdg.formulas.graph import ZERO, Expr, Vector, depends
from pdg.mesh.forest import Forest
from pdg.mesh.leaves import mesh_of
from pdg.mesh.mesh import Mesh
from pdg.mesh.neighbours import Neighbours
from pdg.parallel.failure import Comm, together
from pdg.parallel.memory import require_memory
from pdg.parallel.stopping import StopRequest
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.results.measures import extremes
from pdg.schemes.data_checks import check_ahead, check_data
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import jumps_on_faces
from pdg.schemes.start import Data, data_range, fill_state, limit_start
from pdg.schemes.walls import circulation_warnings
from pdg.simulation.adaptation import Adaptation
from pdg.simulation.discretisation import Discretisation
from pdg.simulation.laying_out import lay_out
from pdg.simulation.state_change import factor_in_layer, is_slight
from pdg.stepping.steady import Steady
from pdg.time_step.clock import Clock

_IN_TRANSIT = 2.0  # times the memory of a discretisation, while it is built and filled


class Solver:
    """It has no state until `start` or `resume`. Building one is collective, and so is every method. Close it."""

    def __init__(self, case: Case, comm: Comm) -> None:
        problem, mesh, leaves = problem_and_mesh(case, comm)
        self.comm, self.problem = comm, with_datum(problem, mesh.roots or mesh, comm)
        self.adaptation = Adaptation(self.problem, leaves) if leaves and case.settings.adapts else None
        layout = lay_out(self.problem, mesh, comm)
        del mesh, leaves
        self.discretisation = Discretisation(self.problem, layout)
        self.discretisation.measure_stable_step()

        self.clock = Clock()
        self.stages = 0  #: evaluations of the operator, since this process began
        self.node_stages = 0  #: the same, each times the nodes that it had
        self.sets = 0  #: how often `set` has changed the state
        self.changed_by_transfers = np.zeros(self.problem.physics.count)  #: each variable's total, in this process
        self.converged = False  #: whether a steady run has found its state, and found it stable
        self.warnings: list[str] = []  #: about the initial data
        #: In single precision, the least and the greatest of each variable's initial data, before it was rounded.
        self.data_extremes: tuple[Array, Array] | None = None
        self._surveyed = False  #: whether the next step has been chosen
        self._earlier_waiting = 0.0

    def close(self) -> None:
        self.discretisation.close()

    @property
    def state(self) -> Array:
        return self.discretisation.operator.state

    @property
    def failure(self) -> RunError | None:
        """The blow-up that has spoilt the state."""
        return self.discretisation.monitor.failure

    @property
    def seconds_waiting(self) -> float:
        """For the traces of other ranks."""
        return self._earlier_waiting + sum(each.halo.seconds_waiting for each in self.discretisation.operator.maps)

    def step(self, target: float, stop: StopRequest) -> None:
        """Take one step, shortened to land on `target` if it would reach that far."""
        discretisation, clock, monitor = self.discretisation, self.clock, self.discretisation.monitor
        if monitor.failure:
            raise monitor.failure
        stepper = discretisation.stepper()
        if isinstance(stepper, Steady):
            self._count(stepper.iterate(clock))
            clock.advance(1.0, target)
            self._is_asked(stop)
            return
        if not self._surveyed:
            monitor.before_steps(clock)
            self._surveyed = True
        dt = clock.fit(discretisation.step_size.at(clock.time), target)
        self._count(stepper.step(clock.time, dt))
        clock.advance(dt, target)
        monitor.after_step(clock, stop, force=clock.time == target)

    def _count(self, stages: int) -> None:
        self.stages += stages
        self.node_stages += stages * self.discretisation.layout.nodes

    @property
    def _steady(self) -> Steady | None:
        stepper = self.problem.settings.time.steady and self.discretisation.stepper()
        return stepper if isinstance(stepper, Steady) else None

    @property
    def has_ended(self) -> bool:
        """Whether the run has done what its case asks for."""
        time = self.problem.settings.time
        return self.converged if time.steady else self.clock.time >= time.until

    def search_is_over(self) -> bool:
        """Whether this is a steady run, and has found its state, given up, or used up its iterations."""
        steady = self._steady
        return steady is not None and (
            steady.is_over(self.clock) or self.clock.time >= self.problem.settings.time.until
        )

    def conclude(self, stop: StopRequest) -> list[str]:
        """Once the `search_is_over`, fail unless the state is the answer, or the run is asked to `stop` meanwhile.

        Returns any warnings.
        """
        steady, must_last = self._steady, self.problem.settings.time.check_stability is not False
        if steady is None or self.converged:
            return []
        warnings = steady.conclude(self.clock, must_last, partial(self._is_asked, stop))
        self.converged = not self.discretisation.monitor.stop
        return [*warnings, *circulation_warnings(self.discretisation.operator)]

    def _is_asked(self, stop: StopRequest) -> bool:
        self.converged, self.discretisation.monitor.stop = False, anywhere(self.comm, bool(stop))
        return self.discretisation.monitor.stop

    def start(self) -> None:
        """Begin with the case's initial data, on a mesh that suits it if the run adapts."""
        self._start_here()
        while self.adaptation:
            with under("adapt", "levels"):
                if (levels := self.adaptation.for_start(self.discretisation, self.clock)) is None:
                    self.warnings += self.adaptation.doubts_about_start(self.discretisation)
                    return
                self.take_leaves(self._change_to(levels).new)
            self.clock, self.warnings = Clock(), []
            self._start_here()

    def _start_here(self) -> None:
        key: Key = ("initial",) if isinstance(self.problem.initial, list) else ("initial", "file")
        if self.problem.settings.initial is None:
            key = ("exact",)
        with under(*key):
            data = initial_data(self.problem, self.discretisation.layout, self.warnings.append)
        self._begin_with(partial(self._fill, data, self._is_literal(data)), key, "at the start")
        if self.problem.precision.is_single:
            with under(*key), together(self.comm):
                found = data_range(self.discretisation.operator, data, self.clock.time, finely=False)
            minus_lows, highs = global_max(self.comm, found)
            self.data_extremes = -minus_lows, highs
        self._check_ahead()

    def set(self, formulas: Vector, arrays: Mapping[Expr, Array]) -> None:
        """Go on from the state `formulas`. If that is refused, nothing has changed.

        They may use the present state, and symbols that stand for `arrays` at the nodes. Those that do are taken at the
        nodes, and the others enter as initial data does. Unless the change is slight, the run goes on as a new one.
        """
        nodes, operator, physics = self.discretisation.nodes, self.discretisation.operator, self.problem.physics
        nodal = {v: formula for v, formula in enumerate(formulas) if depends([formula], [*physics.q, *arrays])}
        data = [ZERO if v in nodal else formula for v, formula in enumerate(formulas)]
        literal = self._is_literal(data)
        before, clock = self.state.copy(), self.clock

        def fill() -> Array:
            values = nodes.evaluate(list(nodal.values()), before, clock.time, arrays)
            if len(nodal) < len(formulas):
                data_extremes = self._fill(data, literal)
            else:
                data_extremes = np.array([(-values).max(initial=-np.inf), values.max(initial=-np.inf)])
            nodes.write(self.state, list(nodal), values)
            return data_extremes

        has_past = bool(nodal) and clock.step > 0 and not self.failure
        try:
            with together(self.comm):
                data_extremes = fill()
            self.clock = Clock(clock.time, clock.step, clock.carry)
            if has_past and is_slight(operator, before):
                self.clock, data_extremes = deepcopy(clock), np.maximum(data_extremes, [-clock.low, clock.high])
            self._begin_with(lambda: data_extremes, (), "in the new state")
        except InputError:
            self.state[:], self.clock = before, clock
            if not self.failure:
                self._go_on()
            raise
        self.clock.magnitudes = list(map(max, self.clock.magnitudes, self.discretisation.monitor.sizes))
        if operator.layout.layer:
            operator.scale_memories(factor_in_layer(operator, before, clock.time) if has_past else 0.0)
        self.discretisation.stepper().forget()
        self.sets += 1

    def resume(self, clock: Clock) -> None:
        """Go on from the state that a snapshot has been read into."""
        self.clock = clock
        self._find_any_bounds(self.discretisation.operator)
        self._check_ahead()
        self._go_on()

    def _find_any_bounds(self, operator: Operator) -> None:
        """Take them from the state, if it is to be kept within bounds and has had none so far."""
        clock = self.clock
        if operator.formulas.bounded and clock.low == clock.high:
            clock.low, clock.high = (float(values[0]) for values in extremes(operator.layout, operator.state))

    def _check_ahead(self) -> None:
        with together(self.comm):
            check_ahead(self.discretisation.operator, self.clock.time, self.problem.settings.time.until)

    @property
    def must_adapt(self) -> bool:
        """Whether to call `adapt` before the next step. This involves no other rank."""
        return self.adaptation is not None and self.adaptation.is_due(self.clock) and not self.failure

    def adapt(self) -> None:
        """Go on with the mesh that the state calls for. If that is refused, the state is still whole."""
        adaptation, settings = self.adaptation, self.problem.settings.adapt
        assert adaptation is not None and settings is not None
        self.discretisation.monitor.catch_up(self.clock)
        self._surveyed = False
        for _ in range(settings.levels):
            plan = adaptation.plan(self.discretisation, self.clock)
            if plan.levels is not None:
                self._move_to(adaptation, plan.levels)
            if plan.levels is None or plan.is_final:
                break
        self.clock.pace = plan.pace

    def _move_to(self, adaptation: Adaptation, levels: Array) -> None:
        change = self._change_to(levels)
        leaves = Neighbours(change.new)

        def fill(old: Discretisation, new: Discretisation) -> None:
            self.changed_by_transfers += transfer(change, old.operator, self.clock.time, old.held, new.held)
            if new.operator.formulas.limits:
                self._find_any_bounds(new.operator)
                new.monitor.set_bounds(self.clock)
                limit_start(new.operator)
            adaptation.leaves = leaves

        self.rediscretise(mesh_of(leaves), fill)

    def _change_to(self, levels: Array) -> Change:
        """Refuse one that does not fit. While it is made, there are both discretisations and a copy of the state."""
        assert self.adaptation is not None
        forest, now = self.adaptation.leaves.forest, self.discretisation
        cells, memory = self.comm.allreduce(np.array([forest.offspring(levels).sum(), now.memory], float))
        needed = memory * (1 + _IN_TRANSIT * cells / now.layout.cells) / self.comm.size
        require_memory(self.comm, needed, f"the {cells:,.0f} cells that the solution calls for")
        return Change.to(forest, levels, self.adaptation.burdens(now, levels))

    def take_leaves(self, forest: Forest) -> None:
        """Make those of a `forest` the mesh of an adaptive run. It then has no state."""
        assert self.adaptation is not None
        leaves = Neighbours(forest)
        self._replace(self._discretised(mesh_of(leaves)))
        self.adaptation.leaves = leaves

    def rediscretise(self, mesh: Mesh, fill: Callable[[Discretisation, Discretisation], None]) -> None:
        """Go on with another mesh. `fill(old, new)` gives it the state, means and memories from the old ones."""
        new = self._discretised(mesh)
        fill(self.discretisation, new)
        self._replace(new)
        self._go_on()

    def _discretised(self, mesh: Mesh) -> Discretisation:
        new = Discretisation(self.problem, lay_out(self.problem, mesh, self.comm), self.discretisation)
        new.measure_stable_step()
        return new

    def _replace(self, new: Discretisation) -> None:
        self._earlier_waiting = self.seconds_waiting
        self.discretisation.close()
        self.discretisation = new

    def _go_on(self) -> None:
        """Take up a state that steps have led to."""
        self.discretisation.operator.refresh()
        monitor = self.discretisation.monitor
        monitor.begin(self.clock, monitor.survey(self.clock), new_data=self.clock.step == 0)
        self._take_up()

    def _take_up(self) -> None:
        self._surveyed = self.converged = False
        if steady := self._steady:
            steady.begin(self.clock)

    def _begin_with(self, fill: Callable[[], Array], key: Key, when: str) -> None:
        """Take up new data. `fill` writes it into the state, and gives minus its least value here, and its greatest.

        A refusal blames the case's `key`, and calls the time `when`.
        """
        discretisation, clock = self.discretisation, self.clock
        operator, monitor = discretisation.operator, discretisation.monitor
        with under(*key), together(self.comm):
            data_extremes = fill()
        operator.refresh()
        if discretisation.project:
            discretisation.project()
        if operator.formulas.limits:
            clock.low, clock.high = (global_max(self.comm, data_extremes) * [-1, 1]).tolist()
            monitor.set_bounds(clock)
            limit_start(operator)
        found = monitor.survey(clock)
        with under(*key):
            monitor.require_valid(clock, found, when)
        with together(self.comm):
            check_data(operator, clock.time, when)
        monitor.begin(clock, found, new_data=True)
        self._take_up()

    def _fill(self, data: Data, literal: bool) -> Array:
        operator, scheme = self.discretisation.operator, self.problem.settings.scheme
        fill_state(operator, data, self.clock.time, str(scheme.start), scheme.start_points, literal)
        return data_range(operator, data, self.clock.time, True)[:, 0] if operator.formulas.bounded else np.zeros(2)

    def _is_literal(self, data: Data) -> bool:
        """Whether a point on a jump takes the formula's value there, and not that on its own cell's side."""
        problem, scheme = self.problem, self.problem.settings.scheme
        if callable(data) or scheme.start == "project":  # whose points avoid the faces
            return True
        if scheme.shock_capturing or problem.continuous:
            return False
        if scheme.start == "interpolate":
            return True
        return not jumps_on_faces(data, problem.physics.laws, self.discretisation.layout, self.clock.time)


def blas_limiter(case: Case) -> Callable[[], AbstractContextManager]:
    """Makes contexts in which BLAS has one thread, unless the user says otherwise."""
    if {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & set(os.environ):
        return nullcontext
    if not case.settings.time.explicit:
        import_module("scipy.linalg")  # which has a BLAS of its own, and only one that is loaded can be limited
    return partial(ThreadpoolController().limit, limits=1, user_api="blas")


@contextmanager
def solver_for(case: Case, comm: Comm) -> Iterator[Solver]:
    """A solver at the start of a case, for an analysis. Within this, input errors get their line."""
    with locating(case.document), blas_limiter(case)(), closing(Solver(case, comm)) as solver:
        solver.start()
        yield solver
