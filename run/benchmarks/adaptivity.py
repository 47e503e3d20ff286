"""What adaptivity gains. The runs take turns in one process, a hundredth of the way at a time."""

import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from harness import Rows
from problems import Case

import pdg
from pdg import examples
from pdg.case.document import parse_yaml

#: The example, its `mesh.refine`, and the variable by which runs are compared.
RUNS = [("adaptive_wave", 0, "p"), ("blast", 0, "rho"), ("adaptive_shocks", 0, "rho"), ("adaptive_shocks", 1, "rho")]
_TURNS, _SAMPLES = 100, 200_000


def adaptivity(folder: Path, turns: int, only: str) -> Rows:
    """An adaptive run against the uniform mesh of its finest cells, with set-up but without output.

    The distance is in L1 from that run, over the distance of the uniform mesh that is one level coarser.
    """
    yield "example", "finest cells", "uniform, s", "adaptive, s", "times as fast", "of it adapting", "work", "distance"
    for name, refine, variable in RUNS:
        if only in f"{name} {refine}":
            case = parse_yaml(examples.text(name), name)[0] | {"output": {}}
            levels, box = case["adapt"]["levels"], case["mesh"]["box"]
            points = np.random.default_rng(0).uniform(box["lower"], box["upper"], (_SAMPLES, len(box["lower"])))
            cases = [case | {"mesh": {"box": box, "refine": refine}}]
            cases += [case | {"adapt": None, "mesh": {"box": box, "refine": refine + n}} for n in (levels, levels - 1)]
            seconds, (own, finest, _), values = _in_turns(cases, points, variable)
            distances = [np.abs(other - values[1]).mean() for other in values]
            yield (
                name,
                f"{finest['cells']:,}",
                f"{seconds[1]:.0f}",
                f"{seconds[0]:.0f}",
                f"{seconds[1] / seconds[0]:.1f}",
                f"{own['seconds']['adapting'] / seconds[0]:.0%}",
                f"{own['node_stages'] / finest['node_stages']:.0%}",
                f"{distances[0] / distances[2]:.2f}",
            )


def _in_turns(cases: list[Case], points: np.ndarray, variable: str) -> tuple[list[float], list[Case], list[np.ndarray]]:
    """The seconds of each, its summary, and its last values at some `points`."""
    seconds, simulations, end = [0.0] * len(cases), [], cases[0]["time"]["end"]
    with ExitStack() as stack:
        for turn in range(_TURNS + 1):
            for k, case in enumerate(cases):
                began = time.perf_counter()
                if turn == 0:
                    simulations.append(stack.enter_context(pdg.Simulation(case)))
                while simulations[k].time < end * (turn / _TURNS):
                    simulations[k].step()
                seconds[k] += time.perf_counter() - began
        return (
            seconds,
            [each.summary() for each in simulations],
            [each.sample(points)[variable] for each in simulations],
        )
