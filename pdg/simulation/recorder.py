"""What a run writes at each output time, and how it takes up an earlier run's files."""

import json
import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pdg.arrays import Array
from pdg.case.identity import Identity
from pdg.case.problem import Problem
from pdg.errors import InputError, moment
from pdg.parallel.failure import on_root
from pdg.results import measures
from pdg.results.directory import Directory
from pdg.results.format import MESH_FILE, own_mesh_file, snapshot_name
from pdg.results.restart import Origin, Target, describe_mesh, restore, stored_forest
from pdg.results.rows import HISTORY, SUMMARY, TABLES, Row, each_row
from pdg.results.store import geometry_of, total_checksum, write_mesh, write_snapshot
from pdg.results.writers import choose_writer
from pdg.schemes.layout import Layout
from pdg.simulation.averaging import Averaging
from pdg.simulation.observers import Observer
from pdg.simulation.samples import Samples
from pdg.simulation.solver import Solver
from pdg.text.reporter import Reporter
from pdg.version import __version__


class _Version(NamedTuple):
    """Which of a run's states something was made from."""

    step: int
    sets: int


class _Identity:
    """What a restart compares, for one mesh. Making it is collective."""

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self.checksum = total_checksum(layout, geometry_of)
        self.mesh, self.equation = describe_mesh(layout, int(self.checksum)), Identity(problem, layout)
        self.text = json.dumps(self.mesh | self.equation.entries)


class Recorder(Observer):
    """Measures the solution, and unless `path` is None, writes to that directory. Every method is collective."""

    def __init__(self, solver: Solver, averaging: Averaging, path: Path | None) -> None:
        self._solver, self._averaging, self.path = solver, averaging, path
        self._output, self._variables = solver.problem.settings.output, solver.problem.variables
        self._samples = Samples(solver)
        self._sampled: float | None = None  #: the time of the last sample, or of the restart since
        self._sampled_step = -1
        self._writer = choose_writer(self._output.writer, path or Path(), solver.comm)
        self._directory: Directory | None = None
        self._index, self._has_mesh = 0, False
        self._shared_checksum: np.uint64 | None = None  #: of the mesh file, if that is an earlier run's
        #: The `_version` of the state that was last measured, the last in the tables, and the last in a snapshot.
        self._measured = self._recorded = self._saved = _Version(-1, 0)
        self._inherited: _Version | None = None  #: the one in the snapshot of an earlier run, which must stay
        self._identities: WeakKeyDictionary[Layout, _Identity] = WeakKeyDictionary()
        self.earlier_stages = self.earlier_node_stages = 0
        self.errors: dict[str, dict[str, float]] = {}
        self.integrals = self.start_integrals = np.zeros(len(self._variables))

    @property
    def _layout(self) -> Layout:
        return self._solver.discretisation.layout

    @property
    def _identity(self) -> _Identity:
        if self._layout not in self._identities:
            self._identities = WeakKeyDictionary({self._layout: _Identity(self._solver.problem, self._layout)})
        return self._identities[self._layout]

    @property
    def _captured(self) -> list[Array] | None:
        operator = self._solver.discretisation.operator
        return operator.captured if operator.formulas.limits else None

    @property
    def _memories(self) -> list[Array]:
        return self._solver.discretisation.operator.memories

    @property
    def _version(self) -> _Version:
        return _Version(self._solver.clock.step, self._solver.sets)

    def _totals(self) -> Array:
        return np.array(self._solver.discretisation.totals(self._solver.clock.time))

    def _on_disk(self, work: Callable[[Directory], Any]) -> Any:
        return None if self.path is None else on_root(self._solver.comm, lambda: work(self._directory))  # type: ignore[arg-type]

    def open(self, source: Path | None, reporter: Reporter) -> bool:
        """Lock the directory, and take up a snapshot if the `source` of a restart has one. Returns whether it had.

        If the solver is asked to restart and there is none, it starts afresh.
        """
        self._on_disk(self._lock)
        if source:
            if self._resume(source, reporter):
                return True
            reporter.warn(f"there is no snapshot to restart from in {source}: starting afresh.")
            self._solver.start()
        self._set_aside(reporter, [])
        self._begin_tables({})
        self.start_integrals = self._totals()
        return False

    def _lock(self, _: object) -> None:
        self._directory = Directory(self.path or Path())

    def close(self) -> None:
        if self._directory:
            self._directory.close()

    def after_step(self, simulation: Any) -> None:
        if self._samples.due(self._sampled, at_output=False):
            self._sample()

    def at_output(self, simulation: Any) -> None:
        if self._samples.due(self._sampled, at_output=True):
            self._sample()
        self._record()

    def finish(self, simulation: Any) -> None:
        """A run that was stopped between output times gets a snapshot to restart from, even if it has no others."""
        if self._output.snapshots or (simulation.stopped and not self._solver.has_ended):
            self.save()

    def amend(self) -> None:
        """After the state has been set: what this run wrote for the same time is written again."""
        solver = self._solver
        if solver.clock.step == 0:
            self.start_integrals = self._totals()
        was_saved = self._saved.step == solver.clock.step
        if was_saved and self._saved != self._inherited:
            self._index -= 1
        if solver.clock.step == self._sampled_step:
            self._on_disk(lambda directory: directory.drop_rows_at(solver.clock.time, list(self._samples.columns)))
            self._sample()
        if solver.clock.step == self._recorded.step:
            self._on_disk(lambda directory: directory.drop_rows_at(solver.clock.time, [HISTORY]))
            self._record()
        if was_saved:
            self.save()

    def _target_for(self, origin: Origin) -> Target:
        """An adaptive run takes the snapshot's mesh first."""
        solver = self._solver
        if solver.adaptation:
            solver.take_leaves(stored_forest(origin, solver.adaptation.first))
        arrays = solver.state, self._averaging.targets, self._captured, self._memories
        return Target(self._layout, *arrays, self._identity.mesh, self._identity.equation.difference_from)

    def _resume(self, source: Path, reporter: Reporter) -> bool:
        """Continue from a snapshot, or from the newest whole one in a directory. False if there is none."""
        solver = self._solver
        origin = restore(source, solver.comm, self._target_for, reporter.warn)
        if origin is None:
            return False
        time, settings = origin.clock.time, solver.problem.settings.time
        if bool(settings.steady) != bool(origin.clock.search):
            kinds = {True: "towards a steady state", False: "in time"}
            raise InputError(
                f"cannot restart from {origin.path}: it is of a run {kinds[not settings.steady]}, and this is one"
                f" {kinds[bool(settings.steady)]}. Start a new run from the snapshot with `initial: {{file: ...}}`."
            )
        if time > settings.until and settings.steady:
            cause = f"{origin.path} is at iteration {time:.0f}, which is past this limit. Raise it."
            raise InputError(cause, ("time", "max_steps"))
        if time > settings.until:
            raise InputError(f"{origin.path} is at t = {time:.10g}, which is past this end.", ("time", "end"))
        solver.resume(origin.clock)
        self.earlier_stages, self.start_integrals = origin.stages, origin.integrals
        self.earlier_node_stages = origin.node_stages or origin.stages * self._layout.nodes
        reporter.note(f"Restarting from {origin.path}, at {moment(time, bool(settings.steady))}.")
        for warning in (*self._averaging.resume(origin.averages), *self._samples.changes_from(origin.series)):
            reporter.warn(warning)
        self._sampled = time

        keep = self._on_disk(lambda directory: directory.up_to(origin.index, origin.path))
        tables: dict[str, Iterable[Row]] = {}  # on rank 0 alone
        self._on_disk(lambda _: tables.update({name: each_row(origin.path.with_name(name), time) for name in TABLES}))
        here = bool(keep)
        if here and origin.rounded_mesh and origin.mesh_file.name == MESH_FILE and not solver.adaptation:
            # The earlier snapshots need that mesh file, so the later ones share it.
            self._shared_checksum, self._has_mesh = np.uint64(origin.mesh_checksum), True
        self._set_aside(reporter, keep, time)
        self._on_disk(lambda directory: (directory.path / SUMMARY).unlink(missing_ok=True))
        self._begin_tables(tables)
        self._index = origin.index
        if here:
            self._index, self._saved = origin.index + 1, self._version
            self._inherited = self._saved
        if self._output.snapshots or here:
            self.save()
        return True

    def _set_aside(self, reporter: Reporter, keep: list[Path], time: float = 0.0) -> None:
        if folder := self._on_disk(lambda directory: directory.set_aside(keep, time)):
            reporter.note(f"Moved earlier results to {folder}.")

    def _history_row(self) -> dict[str, Any]:
        row: dict[str, Any] = {"time": self._solver.clock.time, "step": self._solver.clock.step}
        for name in self._solver.problem.exact:
            row |= {f"{norm}_{name}": self.errors.get(name, {}).get(norm) for norm in ("l2", "linf")}
        return row | {f"integral_{name}": value for name, value in zip(self._variables, self.integrals.tolist())}

    def _begin_tables(self, earlier: dict[str, Iterable[Row]]) -> None:
        columns = {HISTORY: list(self._history_row()), **self._samples.columns}
        for name in TABLES:
            self._on_disk(
                partial(Directory.begin_table, name=name, columns=columns.get(name, []), earlier=earlier.get(name, []))
            )

    def measure(self) -> None:
        """Bring `errors` and `integrals` up to date."""
        if self._measured == self._version:
            return
        solver, state, self._measured = self._solver, self._solver.state, self._version
        exact, rule = solver.problem.exact, solver.problem.settings.errors
        by_index = {self._variables.index(name): formula for name, formula in exact.items()}
        laws, time = solver.problem.physics.laws, solver.clock.time
        l2, linf = measures.error_norms(self._layout, state, by_index, laws, time, rule.rule, rule.points)
        self.errors = {name: {"l2": a, "linf": b} for name, a, b in zip(exact, l2.tolist(), linf.tolist())}
        self.integrals = self._totals()

    def _sample(self) -> None:
        self._sampled, self._sampled_step = self._solver.clock.time, self._solver.clock.step
        if self.path is not None and self._samples.columns:
            rows = self._samples.rows()
            self._on_disk(lambda directory: directory.append(rows))

    def _record(self) -> None:
        """Write an output time. The rows come first: a restart drops those that no snapshot followed."""
        if self.path is None:
            return
        self.measure()
        self._recorded = self._version
        self._on_disk(lambda directory: directory.append({HISTORY: self._history_row()}))
        if self._output.snapshots:
            self.save()

    def save(self) -> None:
        """Write a snapshot of the state, unless there is one already."""
        solver = self._solver
        if self.path is None:
            return
        path, adaptation = self.path / snapshot_name(self._index), solver.adaptation
        mesh_file = own_mesh_file(path) if adaptation else self.path / MESH_FILE
        if not (self._has_mesh or adaptation):
            write_mesh(mesh_file, self._layout, self._identity.checksum, self._writer)
            self._has_mesh = True
        if self._saved == self._version:
            return
        if adaptation:
            write_mesh(mesh_file, self._layout, self._identity.checksum, self._writer, adaptation.leaves.forest)
        self.measure()
        self._on_disk(Directory.sync_tables)
        attrs = {
            **solver.clock.stored,
            "magnitude": sum(solver.clock.magnitudes),
            "index": self._index,
            "stages": self.earlier_stages + solver.stages,
            "node_stages": self.earlier_node_stages + solver.node_stages,
            "pdg_version": __version__,
            "variables": self._variables,
            "case": json.dumps(solver.problem.resolved),
            "identity": self._identity.text,
            "series": json.dumps(self._samples.definitions),
            "mesh_file": mesh_file.name,
            "mesh_checksum": self._shared_checksum or self._identity.checksum,
            "integrals": self.integrals,
            "integrals_start": self.start_integrals,
            **{
                f"errors_{norm}": [self.errors.get(name, {}).get(norm, math.nan) for name in self._variables]
                for norm in ("l2", "linf")
            },
        }
        extras = self._averaging.stored(), self._captured, self._memories
        write_snapshot(path, self._layout, solver.state, *extras, attrs, self._writer)
        self._index, self._saved = self._index + 1, self._version
        if keep := self._output.keep:
            self._on_disk(lambda directory: directory.prune(keep))

    def write_summary(self, summary: dict[str, Any]) -> None:
        self._on_disk(lambda directory: directory.write_summary(summary))
