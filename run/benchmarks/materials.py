"""What materials and absorbing layers cost. The runs take turns in one process, two steps at a time."""

import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from harness import Rows
from problems import Case, problem

import pdg

SMOOTH = {"name": "acoustics", "speed": "1 + x*y/9", "density": "1 + (x + y)/9"}
LAYERED = {"name": "acoustics", "speed": "1 + mod(floor(8*y), 2)", "density": "1 + 2*mod(floor(8*y), 2)"}
SOLID = {"name": "elasticity", "density": 1.3, "p_speed": 1.1, "s_speed": 0.6}
STRESSES = {2: ["sxx", "syy", "sxy"], 3: ["sxx", "syy", "szz", "sxy", "sxz", "syz"]}


def materials(folder: Path, turns: int, only: str) -> Rows:
    """The time of a stage over that of acoustics in one material. For elasticity it is per variable."""
    yield "cells", "ns", "smooth material", "eight layers", "elasticity", "all in an absorbing layer"
    for shape, nodes in [*((s, n) for s in ("quad", "hex") for n in ("gauss", "lobatto")), ("tri", ""), ("tet", "")]:
        if only in (name := f"{shape}, {nodes}".strip(", ")):
            base = problem("acoustics", shape, nodes or "gauss")
            base |= {"initial": base.pop("exact"), "time": {"end": 1, "dt": 1e-5}}
            dim = len(base["initial"]) - 1
            solid = dict.fromkeys([*"uvw"[:dim], *STRESSES[dim]], "sin(x + y)")
            changes: list[Case] = [{}, {"equation": SMOOTH}, {"equation": LAYERED}]
            changes += [{"equation": SOLID, "initial": solid}, {"absorbing_layer": {"width": 0.499}}]
            ns = _per_node([base | change for change in changes], 6 * turns)
            ns[:, 3] *= (dim + 1) / len(solid)
            quartiles = np.percentile(ns[:, 1:] / ns[:, :1], [50, 25, 75], axis=0).T
            yield name, f"{np.median(ns[:, 0]):.1f}", *("{:.2f} ({:.2f} to {:.2f})".format(*q) for q in quartiles)


def _per_node(cases: list[Case], turns: int) -> np.ndarray:
    """Nanoseconds per node and stage: (turns, cases)."""
    seconds = np.empty((turns + 1, len(cases)))
    with ExitStack() as stack:
        simulations = [stack.enter_context(pdg.Simulation(case)) for case in cases]
        for turn, k in np.ndindex(seconds.shape):
            start = time.perf_counter()
            for _ in range(2):
                simulations[k].step()
            seconds[turn, k] = time.perf_counter() - start
        return 1e9 * seconds[1:] / (10 * len(simulations[0].points))
