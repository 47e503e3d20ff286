"""A run, from the case to the summary."""

# ruff: noqa: E402
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pdg.parallel.launch import prepare_mpi, require_one_job

prepare_mpi()  # before the imports below start MPI

from mpi4py import MPI

from pdg.case.load import Case, CaseSource, load_case, locating
from pdg.jit import seconds_compiling
from pdg.parallel.failure import Comm, guarded, on_root
from pdg.parallel.memory import peak_memory
from pdg.parallel.sums import global_max
from pdg.progress import Reporter
from pdg.recorder import Recorder
from pdg.results import measures
from pdg.solver import Solver
from pdg.stopping import StopRequest


@dataclass(frozen=True)
class Result:
    """What a run gives every rank. If it was `stopped` early on request, a snapshot is there to restart from."""

    summary: dict[str, Any]
    directory: Path | None
    stopped: bool
    case: dict[str, Any]  #: with the defaults of its method filled in
    dim: int


def run(
    case: CaseSource,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    comm: Comm | None = None,
    restart: bool | str | os.PathLike[str] = False,
) -> Result:
    """Run a case, given as a path or a dict, on all ranks of `comm` (by default all that there are).

    `overrides` maps dotted keys to values. `restart` is a snapshot, or True for the newest one in the output directory.
    Bad input raises `InputError`, and a failed run `RunError`, on every rank.
    """
    if comm is None or comm == MPI.COMM_WORLD:  # a script that passes other ranks has chosen them on purpose
        require_one_job()
    with guarded(MPI.COMM_WORLD if comm is None else comm) as ranks:
        loaded = load_case(case, overrides, lambda read: on_root(ranks, read))
        return simulate(loaded, ranks, loaded.directory(output), restart, Reporter(ranks.rank == 0))


@contextmanager
def solver_for(case: Case, comm: Comm) -> Iterator[Solver]:
    """A solver, within which input errors get their line. BLAS has one thread unless the user says otherwise."""
    threads = None if {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & set(os.environ) else 1
    with locating(case.document), threadpool_limits(threads, "blas"), closing(Solver(case, comm)) as solver:
        yield solver


def simulate(
    case: Case,
    comm: Comm,
    directory: Path | None,
    restart: bool | str | os.PathLike[str],
    reporter: Reporter,
    stop: StopRequest | None = None,
) -> Result:
    """Run a loaded case. With no `directory`, nothing is written."""
    stop = StopRequest() if stop is None else stop
    stop.limit, watch = case.settings.time.wall_limit, _Stopwatch()
    with stop.listening(), solver_for(case, comm) as solver, closing(Recorder(solver, directory)) as recorder:
        if not restart:
            solver.start()  # before the directory is touched, so that a mistake costs nothing
        stepper = solver.stepper
        watch.lap("setup")
        recorder.open()
        source = Path(str(directory if isinstance(restart, bool) else restart))
        if not (restart and recorder.resume(source, reporter)):
            if restart:
                reporter.warn(f"there is no snapshot to restart from in {source}: starting afresh.")
                solver.start()
            recorder.begin(reporter)
        watch.lap("output")
        waited_before = _halo_wait(solver)
        reporter.note(solver.headline)
        for warning in solver.warnings:
            reporter.warn(warning)

        clock, monitor, end = solver.clock, solver.monitor, solver.settings.time.end
        monitor.before_steps(clock)
        try:
            while clock.time < end and not monitor.stop:
                target = next_output(clock.time, solver.settings.output.every, end)
                while clock.time < target and not monitor.stop:
                    dt = clock.fit(solver.step_size.dt, target)
                    stepper.step(clock.time, dt)
                    clock.advance(dt, target)
                    monitor.after_step(clock, bool(stop), force=clock.time == target)
                    reporter.progress(clock.time, end, clock.step)
                watch.lap("stepping")
                if clock.time == target:
                    recorder.record()
                watch.lap("output")
        finally:
            reporter.finish()
        if stopped := clock.time < end:
            recorder.measure()
            recorder.save()
        watch.lap("output")
        watch.seconds["halo_wait"] = _halo_wait(solver) - waited_before
        summary = _summary(solver, recorder, watch.seconds)
        recorder.write_summary(summary)
        return Result(summary, directory, stopped, solver.problem.resolved, solver.layout.dim)


def next_output(time: float, every: float | None, end: float) -> float:
    """The first output time after `time`."""
    if every is None:
        return end
    target = float(f"{(math.floor(time / every + 1e-6) + 1) * every:.15g}")  # 3 × 0.1 is 0.3
    return target if target < end - 1e-6 * every else end


class _Stopwatch:
    """Splits the wall time into phases, with compiling as a phase of its own."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(["setup", "compile", "stepping", "halo_wait", "output"], 0.0)
        self._last = perf_counter(), seconds_compiling()

    def lap(self, phase: str) -> None:
        (then, compiled), self._last = self._last, (perf_counter(), seconds_compiling())
        self.seconds["compile"] += self._last[1] - compiled
        self.seconds[phase] += self._last[0] - then - (self._last[1] - compiled)


def _halo_wait(solver: Solver) -> float:
    return sum(halo.seconds_waiting for halo in solver.operator.halos)


def _summary(solver: Solver, recorder: Recorder, seconds: dict[str, float]) -> dict[str, Any]:
    layout, names, stages = solver.layout, solver.problem.variables, solver.stepper.stages
    lows, highs = measures.extremes(layout, solver.operator.state)
    volume = measures.volume(layout)
    peak, *slowest = global_max(solver.comm, np.array([peak_memory(), *seconds.values()])).tolist()
    seconds = dict(zip(seconds, slowest))
    return {
        "time": solver.clock.time,
        "steps": solver.clock.step,
        "stages": recorder.earlier_stages + stages,
        "ranks": solver.comm.size,
        "cells": layout.cells,
        "nodes": layout.nodes,
        "volume": volume,
        "errors": {
            name: {k: v if math.isfinite(v) else None for k, v in norms.items()}
            for name, norms in recorder.errors.items()
        },
        "integrals": {
            n: {"start": a, "end": b}
            for n, a, b in zip(names, recorder.start_integrals.tolist(), recorder.integrals.tolist())
        },
        "range": {name: {"min": low, "max": high} for name, low, high in zip(names, lows.tolist(), highs.tolist())},
        "seconds": {phase: round(value, 6) for phase, value in seconds.items()},
        "ns_per_node_stage": round(1e9 * seconds["stepping"] / (layout.nodes * stages), 3) if stages else 0.0,
        "peak_rss_mb": round(peak / 2**20, 1),
    }
