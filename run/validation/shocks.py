"""Shock capturing at degree 3, against its targets: sharp shocks, living vortices, and no carbuncles."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from runs import DATA_VARIABLE, Row, Runner

import pdg

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))
from support.cases import bow_shock, example, rippled_shock, shear_layers, shu_osher  # noqa: E402

CAPTURING: dict[str, object] = {"scheme.shock_capturing": True}
PITOT = 515.5  # Rayleigh's stagnation pressure behind a shock at Mach 20, over the stream's
POINTS = 2000


def density_error(runner: Runner, name: str, case: dict[str, Any]) -> float:
    """In L1, from evenly spaced points."""
    box, folder = case["mesh"]["box"], os.environ.get(DATA_VARIABLE)
    lower, length = np.squeeze(box["lower"]), np.ptp([box["lower"], box["upper"]])
    if folder and (given := Path(folder) / f"{name}.csv").exists():
        x, expected = np.loadtxt(given, delimiter=",", skiprows=1).T
    else:
        x, fine = lower + length * (np.arange(POINTS) + 0.5) / POINTS, runner.within(f"{name}_fine")
        fine.run(case, {"mesh.refine": 4})
        expected = pdg.load(fine.directory).sample(x)["rho"]
    runner.within(name).run(case, {})
    return length * np.abs(pdg.load(runner.directory / name).sample(x)["rho"] - expected).mean()


def tubes(runner: Runner) -> Iterator[Row]:
    for name, case, target in (("blast_waves", example("blast_waves"), 0.07), ("shu_osher", shu_osher(100), 0.35)):
        yield Row(f"{name}, L1 of ρ", density_error(runner, name, case | {"output": {}}), target, bound="at most")


def vortices(runner: Runner) -> Iterator[Row]:
    for shape, target in (("tri", 0.03), ("quad", 0.027)):
        series = runner.within(shape).run(shear_layers(shape, 32, 10), CAPTURING | {"output.sample_every": 1})
        early, late = np.interp([3, 10], series["time"], series["sideways"])
        yield Row(f"Shear layers, {shape}: ∫ρv²/2 at t = 3", early, target, bound="at least")
        yield Row("The same at t = 10", late, 0.01, bound="at least")
    case = example("taylor_green") | {"scheme": {}, "time": {"end": 10}}
    energy = runner.within("taylor_green").run(case, CAPTURING)["energy"][-1]
    yield Row("Taylor-Green on 8³ cells: E at t = 10", energy, 0.066, bound="at least")


def carbuncles(runner: Runner) -> Iterator[Row]:
    runner.within("ripple").run(rippled_shock(200, 10, "hllc"), {})
    values = pdg.load(runner.directory / "ripple").values
    yield Row("Rippled shock: the largest v", np.abs(values["rho_v"] / values["rho"]).max(), 0.01, bound="at most")

    for shape in ("quad", "tri"):
        own = runner.within(shape)
        own.directory.mkdir(parents=True, exist_ok=True)
        own.run(bow_shock(own.directory.resolve() / "front.msh", shape, 16), {})
        time, *_, rho, rho_u, rho_v, energy = own.table("probes.csv").values()
        pressure = 0.4 * (energy - (rho_u**2 + rho_v**2) / (2 * rho))[time > 0.6]
        worst = pressure[np.argmax(np.abs(pressure - PITOT))]
        yield Row(f"Cylinder at Mach 20, {shape}: the worst stagnation pressure from t = 0.6", worst, PITOT, 0.02)
