"""What `run/scaling` starts under the launcher: scaling_ranks.py CASE TURNS, or scaling_ranks.py --ping

All that is to be compared takes turns in the same processes, so it has the same cores and meets the same drift.
Rank 0 prints the result as JSON.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np
from mpi4py import MPI
from threadpoolctl import threadpool_limits

import pdg
from pdg.case.load import load_case
from pdg.kernels.caching import is_large
from pdg.mesh.box import rank_grid
from pdg.parallel import halo, sums
from pdg.parallel.memory import on_this_host

WORLD = MPI.COMM_WORLD
#: Seconds for one unit of work: in all, and of those, waiting for the halo and in collectives.
Timing = tuple[float, float, float]
Work = Callable[[], Timing]

_STRETCH, _LEAST_STEPS, _MOST_STEPS = 0.25, 5, 500  # the seconds of one timing of a case, and its steps
_CONTROL = 0.1  # the seconds of one timing of a control


def ping() -> list[float]:
    """The seconds per message and per byte between the first and the last rank."""
    other, times = {0: WORLD.size - 1, WORLD.size - 1: 0}.get(WORLD.rank, MPI.PROC_NULL), []
    for size, count in ((8, 500), (2**18, 50)):
        out, back, samples = np.zeros(size, np.uint8), np.zeros(size, np.uint8), []
        for _ in range(count):
            start = time.perf_counter()
            WORLD.Sendrecv(out, other, recvbuf=back, source=other)
            samples.append(time.perf_counter() - start)
        times.append(median(samples))
    return [times[0], max(times[1] - times[0], 0) / 2**18]


@contextmanager
def _waits_of(module: ModuleType) -> Iterator[list[float]]:
    """The seconds of each wait for messages in one of pdg's modules."""
    wait, seconds = module.wait, []

    def timed(requests: Sequence[MPI.Request]) -> None:
        start = time.perf_counter()
        wait(requests)
        seconds.append(time.perf_counter() - start)

    with mock.patch.object(module, "wait", timed):
        yield seconds


def _steps(simulation: pdg.Simulation, count: int) -> Timing:
    """For one of about `count` steps. They follow one that is not timed, which brings the run back into the cache."""
    before = simulation.time
    simulation.step()
    first, target = simulation.steps, simulation.time + (count - 0.5) * (simulation.time - before)
    with _waits_of(halo) as for_halo, _waits_of(sums) as for_sums:
        start = time.perf_counter()
        simulation.advance(target)
        seconds, steps = time.perf_counter() - start, simulation.steps - first
    return seconds / steps, sum(for_halo) / steps, sum(for_sums) / steps


def _steps_in_stretch(simulation: pdg.Simulation) -> int:
    step = WORLD.allreduce(_steps(simulation, _LEAST_STEPS)[0], MPI.MAX)
    return min(max(math.ceil(_STRETCH / step), _LEAST_STEPS), _MOST_STEPS)


def _repeated(call: Callable[[], object]) -> Timing:
    """For one call. It goes on for a fixed time, so that no rank has the host to itself at the end."""
    start, count = time.perf_counter(), 0
    while (seconds := time.perf_counter() - start) < _CONTROL:
        call()
        count += 1
    return seconds / count, 0, 0


def _controls() -> dict[str, Work]:
    """Work that is bound by a core's arithmetic alone, and by main memory alone."""
    small, product, large = np.ones((64, 64)), np.ones((64, 64)), np.ones(2**24)
    return {
        "arithmetic": partial(_repeated, partial(np.matmul, small, small, out=product)),
        "memory": partial(_repeated, partial(np.negative, large, out=large)),
    }


def _on(ranks: Sequence[int], work: Work) -> list[float]:
    """The mean timing of some `ranks` that start together. The others sleep, since waiting in MPI would use a core."""
    WORLD.Barrier()
    timing = work() if WORLD.rank in ranks else (0, 0, 0)
    done = WORLD.Ibarrier()
    while not done.Test():
        time.sleep(0.002)
    return (WORLD.allreduce(np.array(timing, float)) / len(ranks)).tolist()


def _enlarged(case: Path) -> dict[str, Any]:
    """The changes that give each rank a block like the whole box, with cells of the same size and so the same step."""
    box = load_case(case).settings.mesh.box
    cells = box.cells * (len(box.lower) // len(box.cells))
    copies = rank_grid([WORLD.size] * len(cells), WORLD.size)
    return {
        "mesh.box.cells": [n * k for n, k in zip(cells, copies)],
        "mesh.box.upper": [a + (b - a) * k for a, b, k in zip(box.lower, box.upper, copies)],
    }


def _described(simulation: pdg.Simulation) -> dict[str, Any]:
    summary = simulation.summary()
    return {
        "nodes": summary["nodes"],
        "variables": len(simulation.variables),
        "node_stages": summary["node_stages"] / summary["steps"],  # in a step
        "large": is_large(summary["nodes"] // summary["ranks"] * len(simulation.variables)),
    }


def measure(case: Path, turns: int) -> dict[str, Any]:
    """Each turn's timings: of the case on all ranks, and of what exchanges nothing, both alone and on all at once."""
    quiet, everyone = {"output": {}}, range(WORLD.size)
    with ExitStack() as stack:
        runs = {
            "strong": stack.enter_context(pdg.Simulation(case, quiet)),
            "weak": stack.enter_context(pdg.Simulation(case, quiet | _enlarged(case))),
            "copy": stack.enter_context(pdg.Simulation(case, quiet, comm=MPI.COMM_SELF)),
        }
        counts = {name: _steps_in_stretch(runs[name]) for name in ("strong", "weak")}
        counts["copy"] = counts["weak"]
        works = {name: partial(_steps, simulation, counts[name]) for name, simulation in runs.items()} | _controls()
        timings: dict[str, list[list[float]]] = {}
        for turn in range(turns + 1):  # of which the first does not count
            for name, work in works.items():
                timings.setdefault(name, []).append(_on(everyone, work))
                if name not in ("strong", "weak"):
                    timings.setdefault(f"{name} alone", []).append(_on([turn % WORLD.size], work))
        return {
            "timings": {name: own[1:] for name, own in timings.items()},
            "runs": {name: _described(simulation) for name, simulation in runs.items()},
            "ranks_on_host": WORLD.allreduce(len(on_this_host(WORLD, None)), MPI.MAX),
        }


if __name__ == "__main__":
    try:
        with threadpool_limits(1):
            result = ping() if sys.argv[1] == "--ping" else measure(Path(sys.argv[1]), int(sys.argv[2]))
    except pdg.PdgError as error:
        sys.exit(f"run/scaling: on {WORLD.size} rank(s): {error}")
    if WORLD.rank == 0:
        print(json.dumps(result))
