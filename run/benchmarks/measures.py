"""What measuring costs. The summary counts it as output, so here whole stretches of steps are timed."""

import time
from pathlib import Path

import numpy as np
from harness import Rows
from problems import problem

import pdg

STEPS = 10  # between samples
MEASURES = {
    "forces at every tenth step": {"forces": ["ymin"]},
    "the enstrophy at every tenth step": {"integrals": {"enstrophy": "rho*vorticity**2/2"}},
    "1,000 probes at every tenth step": {"probes": [{"from": [-9, -9], "to": [9, 9], "count": 1000}]},
    "four averages": {"averages": {"of": {"u": "u", "v": "v", "uv": "u*v", "p": "p"}}, "sample_every": None},
}


def measures(folder: Path, turns: int, only: str) -> Rows:
    """The time with a measure over that without, for Navier-Stokes on Lobatto quads above a wall."""
    sizes = (24, 128)
    yield "what", *(f"{cells}² cells (quartiles)" for cells in sizes)
    for name, output in MEASURES.items():
        if only in name:
            yield name, *(_cost(folder, cells, output, turns * 12) for cells in sizes)


def _cost(folder: Path, cells: int, output: dict, turns: int) -> str:
    case = problem("navier_stokes", "quad", "lobatto", cells=cells, steps=1)
    dt = case["time"]["end"] / 4
    case |= {"mesh": {"box": case["mesh"]["box"]}, "time": {"end": (turns + 2) * STEPS * dt, "dt": dt}}
    case["exact"]["v"] = "swirl*X"  # so that the stream runs along the wall
    case |= {"boundaries": {"ymin": "no_slip", "default": {"farfield": case["exact"]}}}
    measured = case | {"output": {"sample_every": STEPS * dt} | output}
    seconds = np.empty((turns, 2))
    with (
        pdg.Simulation(case, output=folder / "without") as first,
        pdg.Simulation(measured, output=folder / "with") as second,
    ):
        for turn in range(turns):
            for k, simulation in list(enumerate((first, second)))[:: 1 if turn % 2 else -1]:
                start = time.perf_counter()
                simulation.advance((turn + 1) * STEPS * dt)
                seconds[turn, k] = time.perf_counter() - start
    low, middle, high = np.percentile(seconds[:, 1] / seconds[:, 0], [25, 50, 75])
    return f"{middle:.3f} ({low:.3f} to {high:.3f})"
