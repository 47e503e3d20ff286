"""The Taylor-Green vortex, beside spectral computations of the incompressible flow."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from runs import DATA_VARIABLE, Failure, Row, Runner, Series

PICTURE = Path(__file__).resolve().parents[2] / "docs" / "taylor_green.png"
COLUMNS = ("time", "energy", "dissipation", "enstrophy")

#: The energy at some times, by Reynolds number. At 100 it is from this project's own spectral run on 64³ points, and
#: is not a published value. At 1600 it is from the 512³ spectral run of the High-Order CFD Workshop's case C3.5, as
#: github.com/barbagroup/PetIBM has it, and so are the peaks below.
ENERGIES: dict[int, dict[float, float]] = {
    100: {
        1: 0.117481,
        2: 0.109048,
        3: 0.098791,
        4: 0.086819,
        5: 0.073963,
        6: 0.061238,
        7: 0.049683,
        8: 0.039974,
        9: 0.032227,
        10: 0.026200,
    },
    1600: {
        2: 0.123917,
        4: 0.121508,
        6: 0.113581,
        8: 0.098290,
        10: 0.074479,
        12: 0.054442,
        14: 0.041315,
        16: 0.032513,
        18: 0.026089,
        19.99: 0.021567,
    },
}
PEAK_TIME, PEAK_DISSIPATION, PEAK_ENSTROPHY = 8.97, 0.012858, 10.286


def reference(reynolds: int) -> Series:
    """The whole curves if their folder is named, and otherwise the few energies above."""
    folder = os.environ.get(DATA_VARIABLE)
    if not folder:
        return {"time": np.array(list(ENERGIES[reynolds])), "energy": np.array(list(ENERGIES[reynolds].values()))}
    path = Path(folder) / f"taylor_green_re{reynolds}.txt"
    try:
        return dict(zip(COLUMNS, np.loadtxt(path, usecols=range(len(COLUMNS)), ndmin=2).T))
    except (OSError, ValueError) as error:
        raise Failure(
            f"{DATA_VARIABLE} needs a file {path.name} with the columns {', '.join(COLUMNS)}: {error}"
        ) from None


def worst_energy(series: Series, expected: Series, tolerance: float | None) -> Row:
    energy = np.interp(expected["time"], series["time"], series["energy"], right=np.nan)
    worst = np.argmax(abs(energy / expected["energy"] - 1))  # which is a NaN if the run is too short
    measure = f"Energy where it differs most, at t = {expected['time'][worst]:g}"
    return Row(measure, energy[worst], expected["energy"][worst], tolerance)


def laminar(runner: Runner) -> Iterator[Row]:
    expected = reference(100)
    series = runner.run("taylor_green", {"define.reynolds": 100, "time.end": 10, "scheme.degree": 5})
    yield worst_energy(series, expected, 0.01)


def turbulent(runner: Runner) -> Iterator[Row]:
    expected = reference(1600)
    series = runner.run("taylor_green", {"mesh.box.cells": 16})
    series["dissipation"] = -np.gradient(series["energy"], series["time"])
    peak = np.argmax(series["dissipation"])
    yield Row("The time reached", series["time"][-1], 20, 0)
    yield worst_energy(series, expected, None)
    yield Row("Peak of −dE/dt", series["dissipation"][peak], PEAK_DISSIPATION)
    yield Row("Its time", series["time"][peak], PEAK_TIME)
    yield Row("Peak of the enstrophy", series["enstrophy"].max(), PEAK_ENSTROPHY)

    path = runner.directory / PICTURE.name
    draw(series, expected, path)
    if "enstrophy" in expected:  # the docs keep their picture unless this one has the whole curves too
        path = shutil.copyfile(path, PICTURE)
    print(f"Drew {path}", file=sys.stderr)


def draw(series: Series, expected: Series, path: Path) -> None:
    titles = {"energy": "kinetic energy E", "dissipation": "−dE/dt", "enstrophy": "enstrophy"}
    peaks = {"dissipation": PEAK_DISSIPATION, "enstrophy": PEAK_ENSTROPHY}
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(1, 3), titles.items()):
        style = "k--" if "enstrophy" in expected else "ko"
        times, values = (expected["time"], expected[name]) if name in expected else (PEAK_TIME, peaks[name])
        axes.plot(times, values, style, linewidth=1.2, markersize=4, label="spectral, 512³ points")
        axes.plot(series["time"], series[name], label="pdg, 64³ nodes")
        axes.set(title=title, xlabel="t", xlim=(0, 20), ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(path, dpi=100)
