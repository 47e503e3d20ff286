"""Two flows, and whole commands of pdg and of PyFR that solve them in the same way."""

import json
import math
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import HERE, case_file
from problems import Case, write_box
from worker import VORTEX_AT_START, pyfr_config, vortex_density

import pdg

DEGREE = 3
#: From points (n, dim), the right values (n, k) of the variables whose error counts.
Solution = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Flow:
    """A gas in the periodic box [-half, half]^dim."""

    name: str
    dim: int
    half: float
    viscosity: float
    initial: Case  #: in formulas that both solvers read
    end: float
    compared: slice  #: the conserved variables whose error counts
    error: float  #: that is to be reached
    small: int  #: cells along an axis, where the stable step is looked for
    exact: Solution | None = None  #: at the end

    @property
    def shape(self) -> str:
        return "quad" if self.dim == 2 else "hex"


VORTEX = Flow(
    "isentropic vortex",
    dim=2,
    half=10,
    viscosity=0,
    initial={name: VORTEX_AT_START[name] for name in ("rho", "u", "v", "p")},
    end=20,  # once through the box
    compared=slice(0, 1),
    error=2e-5,
    small=20,
    exact=lambda points: vortex_density(points[:, :1], points[:, 1:], 0),
)
_AMBIENT = 1 / (1.4 * 0.1**2)  # the pressure, for Mach 0.1
_PRESSURE = f"({_AMBIENT!r} + (cos(2*x) + cos(2*y))*(cos(2*z) + 2)/16)"
TAYLOR_GREEN = Flow(
    "Taylor-Green vortex",
    dim=3,
    half=math.pi,
    viscosity=1 / 100,
    initial={
        "rho": f"{_PRESSURE}/{_AMBIENT!r}",
        "u": "sin(x)*cos(y)*cos(z)",
        "v": "-cos(x)*sin(y)*cos(z)",
        "w": 0,
        "p": _PRESSURE,
    },
    end=1,
    compared=slice(1, 4),
    error=1e-3,
    small=4,
)


@dataclass(frozen=True)
class Outcome:
    """Of a command that has reached its end."""

    points: np.ndarray  #: (n, dim)
    values: np.ndarray  #: (n, conserved variables)
    steps: int
    stepping: float  #: seconds
    whole: float


def _command(*words: object, blow_up: str | None = None) -> tuple[float, str] | None:
    """Its seconds and its output, or None if it has failed with the message of a `blow_up`."""
    start = time.perf_counter()
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    if not done.returncode:
        return time.perf_counter() - start, done.stdout
    if blow_up and blow_up in done.stderr:
        return None
    sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stderr}")


class Pdg:
    name = "pdg"

    def __init__(self, flow: Flow, folder: Path, degree: int = DEGREE) -> None:
        self._flow, self._folder, self._degree = flow, folder, degree
        folder.mkdir(exist_ok=True)

    def run(self, cells: int, dt: float | None, end: float, watched: bool = False) -> Outcome | None:
        """With the default step if there is no `dt`. None is a blow-up, for which pdg always watches."""
        flow = self._flow
        box = {"lower": [-flow.half] * flow.dim, "upper": [flow.half] * flow.dim, "cells": cells}
        case = {
            "equation": {"name": "navier_stokes", "viscosity": flow.viscosity} if flow.viscosity else "euler",
            "mesh": {"box": box, "periodic": list("xyz"[: flow.dim])},
            "scheme": {"degree": self._degree, "quadrature": "gauss", "flux": "rusanov", "start": "sample"},
            "time": {"end": end, "dt": dt},
            "initial": flow.initial,
        }
        shutil.rmtree(self._folder / "out", ignore_errors=True)
        if not (done := _command(sys.executable, "-m", "pdg", *case_file(self._folder, case), blow_up="blew up")):
            return None
        summary, last = json.loads(done[1]), self.last()
        values = np.column_stack([last.values[name] for name in last.variables])
        return Outcome(last.points, values, summary["steps"], summary["seconds"]["stepping"], done[0])

    def last(self) -> "pdg.Snapshot":
        return pdg.load(self._folder / "out")


class PyFR:
    name = "PyFR"

    def __init__(self, flow: Flow, folder: Path, python: str) -> None:
        self._flow, self._folder, self._python = flow, folder, python

    def run(self, cells: int, dt: float | None, end: float, watched: bool = False) -> Outcome | None:
        """It writes the first and the last state, as pdg does. Only a `watched` run stops early on a blow-up."""
        assert dt, "PyFR has no default step"
        flow, config, result = self._flow, self._folder / "case.ini", self._folder / "result.npz"
        plugins: Case = {"writer": {"dt-out": end, "basedir": self._folder, "basename": "state{n}", "async-timeout": 0}}
        if watched:
            plugins["nancheck"] = {"nsteps": 10}
        task = {"shape": flow.shape, "quadrature": "gauss", "viscosity": flow.viscosity}
        config.write_text(pyfr_config(task, flow.initial, dt, end, plugins))
        words = HERE / "pyfr_command.py", result, "run", "-b", "openmp", self._mesh(cells), config
        if not (done := _command(self._python, *words, blow_up="NaNs detected")):
            return None
        with np.load(result) as saved:
            if not np.isfinite(saved["values"]).all():
                return None
            seconds = saved["steps"]
            stepping = seconds[2:].mean() * len(seconds)  # the first two steps also load the kernels
            return Outcome(saved["points"], saved["values"], len(seconds), stepping, done[0] - float(saved["added"]))

    def _mesh(self, cells: int) -> Path:
        """Making and importing it is not timed."""
        flow = self._flow
        if not (native := self._folder / f"{flow.shape}{cells}.pyfrm").exists():
            source = write_box(self._folder / "box.msh", flow.shape, cells, False, flow.half)
            _command(self._python, "-m", "pyfr", "import", source, native)
        return native
