"""The time to a steady state, and to the end of a stiff run, against explicit stages on the same mesh.

The airfoil and the bump use the meshes of ZEFR, if PDG_TEST_MESHES names a folder that has them somewhere in it.
Otherwise the airfoil has the example's mesh, and the bump is left out.
"""

import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from harness import Rows
from problems import Case

import pdg
from pdg import examples
from pdg.case.document import parse_yaml

AIRFOIL_MESH, BUMP_MESH = "zefr_naca_32x32_b4.msh", "zefr_bump_48x16_b2.msh"


def _public(name: str) -> Path | None:
    folder = os.environ.get("PDG_TEST_MESHES")
    return next(Path(folder).rglob(name), None) if folder else None


def _example(name: str) -> Case:
    return parse_yaml(examples.text(name), "")[0]


def _airfoil(mach: float, residual: float, **scheme: object) -> Case:
    case = _example("airfoil") | {"scheme": scheme, "time": {"steady": residual}}
    case["define"]["Ma"] = mach
    if mesh := _public(AIRFOIL_MESH):
        case |= {"mesh": {"file": str(mesh)}, "boundaries": {"WALL_SLIP": "wall", "CHAR": case["boundaries"]["far"]}}
        for integral in case["output"]["integrals"].values():
            integral["over"] = "WALL_SLIP"
    return case


def bump(mesh: Path) -> Case:
    wind = {"rho": 1.4, "u": 0.5, "v": 0, "p": 1}
    return {
        "equation": "euler",
        "mesh": {"file": str(mesh)},
        "time": {"steady": 1e-10},
        "initial": wind,
        "boundaries": {"default": "wall", "CHAR": {"farfield": wind}},
        "output": {"integrals": {"entropy_error_squared": "(p/(rho/1.4)**1.4 - 1)**2"}},
    }


def _flows() -> Iterator[tuple[str, Case]]:
    yield "airfoil, Mach 0.5, to 1e-8", _airfoil(0.5, 1e-8)
    yield "airfoil, Mach 0.8, with capturing, to 1e-5", _airfoil(0.8, 1e-5, shock_capturing=True)
    if mesh := _public(BUMP_MESH):
        yield "bump, to 1e-10", bump(mesh)
    plate = _example("flat_plate")
    yield "flat plate, to 1e-8", plate | {"output": {"integrals": plate["output"]["integrals"]}}


def _stage(case: Case) -> float:
    """The seconds of an explicit stage, over some hundred steps."""
    marching = case | {"time": {"end": 1e9}, "output": {}}
    with warnings.catch_warnings(action="ignore"), pdg.Simulation(marching) as simulation:  # of the stiffest cells
        for _ in range(200):
            simulation.step()
        summary = simulation.summary()
    return summary["seconds"]["stepping"] / summary["stages"]


def _whole(case: Case, folder: Path) -> tuple[float, dict[str, Any]]:
    """The seconds from reading the case to the last file, and the summary."""
    summary = pdg.run(case, output=folder / "out").summary
    return sum(summary["seconds"].values()), summary


def _spread(values: list[float]) -> str:
    return f"{median(values):,.0f} ({min(values):,.0f} to {max(values):,.0f})"


def steady(folder: Path, turns: int, only: str) -> Rows:
    """Whole steady runs at degree 3, in explicit stages. Each lies between two timings of those."""
    yield "problem", "iterations", "seconds", "stages (range)", "without the test of stability", "answer"
    for name, case in _flows():
        if only in name:
            unchecked = case | {"time": case["time"] | {"check_stability": False}}
            _whole(case | {"time": {"steady": 0.5}}, folder)  # fills the kernel cache
            stages, seconds, ratios, bare = [_stage(case)], [], [], []
            for _ in range(turns):
                (whole, summary), (without, _) = _whole(case, folder), _whole(unchecked, folder)
                stages.append(_stage(case))
                stage = (stages[-2] + stages[-1]) / 2
                seconds, ratios, bare = [*seconds, whole], [*ratios, whole / stage], [*bare, without / stage]
            answer = ", ".join(f"{key} {value:.4g}" for key, value in summary["measures"].items())
            yield name, summary["steps"], f"{median(seconds):.1f}", _spread(ratios), f"{median(bare):,.0f}", answer


def _heat(exact: str, end: float, source: str | None) -> Case:
    return {
        "equation": {"name": "advection", "velocity": [0, 0], "diffusivity": 1},
        "mesh": {"box": {"lower": [0, 0], "upper": [1, 1], "cells": 64}},
        "time": {"end": end},
        "exact": {"u": exact},
        "source": source,
        "boundaries": {"default": {"state": {"u": 0}}},
    }


def implicit(folder: Path, turns: int, only: str) -> Rows:
    """The heat equation on 64² cells, to 1e-4. The explicit run's time is that of its first steps, times its stages."""
    yield "problem", "method", "error over the solution", "seconds", "explicit over implicit (range)"
    mode, decay = "sin(pi*x)*sin(pi*y)", 2 * math.pi**2
    runs = [
        ("driven, for L²/ν", _heat(f"{mode}*exp(-t)", 1.0, "manufactured"), 3, 1),
        ("free, until it has fallen by e", _heat(f"{mode}*exp(-{decay!r}*t)", 1 / decay, None), 3, 1),
    ]
    for name, case, degree, steps in runs:
        if only in name:
            end = case["time"]["end"]
            with pdg.Simulation(case) as simulation:
                simulation.step()
                stages = simulation.summary()["stages"] * end / simulation.time
            time = {"end": end, "dt": end / steps, "integrator": "space_time", "degree": degree}
            seconds, ratios = [], []
            for _ in range(turns + 1):
                whole, summary = _whole(case | {"time": time}, folder)
                seconds, ratios = [*seconds, whole], [*ratios, stages * _stage(case) / whole]
            error = summary["errors"]["u"]["linf"] / summary["range"]["u"]["max"]
            method = f"space_time of degree {degree}, {steps} step(s)"
            yield name, method, f"{error:.1e}", f"{median(seconds[1:]):.1f}", _spread(ratios[1:])
