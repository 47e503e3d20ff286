"""What a run writes at each output time, and how it takes up an earlier run's files."""

import dataclasses
import json
import math
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pdg.case.identity import Identity
from pdg.errors import InputError
from pdg.parallel.failure import on_root
from pdg.progress import Reporter
from pdg.results import measures
from pdg.results.directory import Directory
from pdg.results.format import MESH_FILE, snapshot_name
from pdg.results.restart import describe_mesh, restore
from pdg.results.rows import HISTORY, PROBES, SUMMARY, read_rows
from pdg.results.store import geometry_of, total_checksum, write_mesh, write_snapshot
from pdg.results.writers import choose_writer
from pdg.solver import Solver
from pdg.version import __version__


def _probe_names(points: list[list[float]]) -> list[str]:
    """The coordinates to 12 digits, or in full where that does not tell two points apart."""
    short = {tuple(point): " ".join(f"{x:.12g}" for x in point) for point in points}
    uses = Counter(short.values())
    names = {point: name if uses[name] == 1 else " ".join(map(repr, point)) for point, name in short.items()}
    return [names[tuple(point)] for point in points]


class Recorder:
    """Measures the solution, and unless `path` is None, writes to that directory. Every method is collective."""

    def __init__(self, solver: Solver, path: Path | None) -> None:
        self._solver, self._layout, self.path = solver, solver.layout, path
        self._output, self._variables = solver.settings.output, solver.problem.variables
        self._probes = measures.Probes(solver.layout, self._output.probes)
        self._places = _probe_names(self._output.probes)
        self._directory: Directory | None = None
        self._index, self._saved_step, self._has_mesh = 0, -1, False
        self.earlier_stages = 0
        self.errors: dict[str, dict[str, float]] = {}
        self.integrals = self.start_integrals = np.zeros(len(self._variables))
        self._writer = choose_writer(self._output.writer, path or Path(), solver.comm)
        if path is not None:
            self._mesh_checksum = total_checksum(self._layout, geometry_of)
            self._mesh = describe_mesh(self._layout, int(self._mesh_checksum))
            self._equation = Identity(solver.problem, *self._layout.corners)
            self._identity = json.dumps(self._mesh | self._equation.entries)

    def _on_disk(self, work: Callable[[Directory], Any]) -> Any:
        return None if self.path is None else on_root(self._solver.comm, lambda: work(self._directory))  # type: ignore[arg-type]

    def open(self) -> None:
        """Create and lock the directory."""
        self._on_disk(lambda _: setattr(self, "_directory", Directory(self.path)))  # type: ignore[arg-type]

    def close(self) -> None:
        if self._directory:
            self._directory.close()

    def begin(self, reporter: Reporter) -> None:
        """Start a new run from the solver's initial state."""
        self._set_aside(reporter, [])
        self._begin_tables({})
        self.start_integrals = measures.integrals(self._layout, self._solver.operator.state)
        self.record()

    def resume(self, source: Path, reporter: Reporter) -> bool:
        """Continue from a snapshot, or from the newest whole one in a directory. False if there is none."""
        solver, state = self._solver, self._solver.operator.state
        origin = restore(source, self._layout, state, self._mesh, self._equation.difference_from, reporter.warn)
        if origin is None:
            return False
        if origin.clock.time > solver.settings.time.end:
            raise InputError(
                f"{origin.path} is at t = {origin.clock.time:.10g}, which is past this end.", ("time", "end")
            )
        solver.resume(origin.clock)
        self.earlier_stages, self.start_integrals = origin.stages, origin.integrals
        reporter.note(f"Restarting from {origin.path}, at t = {origin.clock.time:.6g}.")

        time = origin.clock.time
        keep = self._on_disk(lambda directory: directory.up_to(origin.index, origin.path))
        tables = self._on_disk(lambda _: {n: read_rows(origin.path.with_name(n), time) for n in (HISTORY, PROBES)})
        here = bool(keep)
        if here and origin.rounded_mesh:  # the earlier snapshots need that mesh file, so the later ones share it
            self._mesh_checksum, self._has_mesh = np.uint64(origin.mesh_checksum), True
        self._set_aside(reporter, keep, time)
        self._on_disk(lambda directory: (directory.path / SUMMARY).unlink(missing_ok=True))
        self._begin_tables(tables)
        self._index = origin.index + here
        self._saved_step = origin.clock.step if here else -1
        self.measure()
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

    def _probe_columns(self) -> list[str]:
        return ["time", *(f"{name}({place})" for place in self._places for name in self._variables)]

    def _begin_tables(self, earlier: dict[str, list]) -> None:
        self._on_disk(
            lambda directory: directory.begin_table(HISTORY, list(self._history_row()), earlier.get(HISTORY, []))
        )
        if self._output.probes or earlier.get(PROBES):
            self._on_disk(
                lambda directory: directory.begin_table(PROBES, self._probe_columns(), earlier.get(PROBES, []))
            )

    def measure(self) -> None:
        """Update `errors` and `integrals`."""
        solver, state = self._solver, self._solver.operator.state
        exact, rule = solver.problem.exact, solver.settings.errors
        by_index = {self._variables.index(name): formula for name, formula in exact.items()}
        laws, time = solver.physics.laws, solver.clock.time
        l2, linf = measures.error_norms(self._layout, state, by_index, laws, time, rule.rule, rule.points)
        self.errors = {name: {"l2": a, "linf": b} for name, a, b in zip(exact, l2.tolist(), linf.tolist())}
        self.integrals = measures.integrals(self._layout, state)

    def record(self) -> None:
        """Write an output time. The rows come first: a restart drops those that no snapshot followed."""
        self.measure()
        sync = self._output.snapshots
        self._on_disk(lambda directory: directory.append(HISTORY, self._history_row(), sync))
        if self._output.probes:
            values = [self._solver.clock.time, *self._probes(self._solver.operator.state).ravel().tolist()]
            self._on_disk(lambda directory: directory.append(PROBES, dict(zip(self._probe_columns(), values)), sync))
        if self._output.snapshots:
            self.save()

    def save(self) -> None:
        """Write a snapshot of the state as last measured, unless there is one already."""
        solver = self._solver
        if self.path is None:
            return
        if not self._has_mesh:
            write_mesh(self.path / MESH_FILE, self._layout, self._mesh_checksum, self._writer)
            self._has_mesh = True
        if self._saved_step == solver.clock.step:
            return
        attrs = {
            **dataclasses.asdict(solver.clock),
            "magnitude": sum(solver.clock.magnitudes),
            "index": self._index,
            "stages": self.earlier_stages + solver.stepper.stages,
            "pdg_version": __version__,
            "variables": self._variables,
            "case": json.dumps(solver.problem.resolved),
            "identity": self._identity,
            "mesh_checksum": self._mesh_checksum,
            "integrals": self.integrals,
            "integrals_start": self.start_integrals,
            **{
                f"errors_{norm}": [self.errors.get(name, {}).get(norm, math.nan) for name in self._variables]
                for norm in ("l2", "linf")
            },
        }
        write_snapshot(self.path / snapshot_name(self._index), self._layout, solver.operator.state, attrs, self._writer)
        self._index, self._saved_step = self._index + 1, solver.clock.step
        if keep := self._output.keep:
            self._on_disk(lambda directory: directory.prune(keep))

    def write_summary(self, summary: dict[str, Any]) -> None:
        self._on_disk(lambda directory: directory.write_summary(summary))
