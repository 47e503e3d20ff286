"""Every shipped example runs, says what it is, and gives the right answer."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import riemann
from scipy.integrate import cumulative_trapezoid
from support import outputs
from support.cases import example
from support.measures import drift
from support.outputs import snapshots
from support.paths import ROOT
from support.waves import mie

import pdg
from pdg import examples

#: The most that any variable's L2 error may be: a tenth or so above what the example's mesh and degree give.
ERRORS = {
    "acoustic_wave": 4e-6,
    "advection_diffusion": 6.5e-5,
    "couette": 7.5e-6,
    "disk_mode": 7e-5,
    "gaussian_pulse": 2e-6,
    "isentropic_vortex": 2.8e-3,
    "lagrange_sine": 9.5e-3,
    "lagrange_square": 0.38,
    "legendre_sine": 5e-3,
    "legendre_square": 0.33,
    "sod": 0.018,
    "space_time": 5.2e-3,
    "square_pulse": 0.12,
    "square_wave": 0.027,
    "wave_equation": 1.2e-4,
}


def check_the_dam_break(summary, states):
    """Water is kept, bores take energy, and a round front runs out at the speed of a bore."""
    gravity, deep, shallow, radius, cell = 9.81, 2, 0.5, 0.3, 2 / 48
    assert drift(summary, ["h"]) < 1e-13
    energies = []
    for state in states:
        h, hu, hv = state.values.values()
        assert h.min() > 0
        energies.append(state.weights @ (gravity * h**2 + (hu**2 + hv**2) / h) / 2)
    assert (np.diff(energies) < 0).all()

    early = states[2]  # no wave has reached the centre or a wall
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)

    def ring(distance):
        return early.sample([-0.3, -0.2] + distance * np.column_stack([np.cos(angles), np.sin(angles)]))["h"]

    # A straight dam would leave Stoker's plateau behind its bore. A round one leaves less, since the water spreads.
    plateau = 1.1035
    bore = radius + early.time * math.sqrt(gravity * plateau * (plateau + shallow) / (2 * shallow))
    rarefaction = radius - early.time * math.sqrt(gravity * deep)
    assert ring(rarefaction - 2 * cell) == pytest.approx(deep, rel=0.005)
    assert ring(rarefaction - cell) == pytest.approx(deep, rel=0.015)  # the kink at its head leaves a ripple
    assert ring(rarefaction) == pytest.approx(deep, rel=0.05)
    assert ring(rarefaction + cell).max() < 0.85 * deep
    assert 0.85 * plateau < ring(bore - cell).min() < ring(bore - cell).max() < plateau
    assert ring(bore + cell) == pytest.approx(shallow, rel=0.02)


def check_the_shear_layers(summary, states):
    """Everything is conserved, entropy rises, a symmetry stays, and each stream carries its share of the ripple."""
    assert drift(summary) < 1e-13
    entropies = []
    for state in states:
        rho, rho_u, rho_v, energy = state.values.values()
        pressure = 0.4 * (energy - (rho_u**2 + rho_v**2) / (2 * rho))
        entropies.append(state.weights @ (rho * np.log(pressure / rho**1.4)))
    assert (np.diff(entropies) > 0).all()

    last = states[-1]
    points = np.random.default_rng(0).uniform([-1, -1], [0.5, 1], (200, 2))
    mirrored = points * [1, -1] + [0.5, 0]
    assert last.sample(mirrored)["rho"] == pytest.approx(last.sample(points)["rho"], abs=1e-12)

    x = np.linspace(-0.99, 0.99, 50)
    for y, speed in ((0.01, 0.5), (0.99, -0.5)):  # sound from the layers has yet to get here
        there = last.sample(np.column_stack([x, np.full_like(x, y)]))
        ripple = 0.05 * np.sin(2 * np.pi * (x - speed * last.time))
        assert there["rho_v"] / there["rho"] == pytest.approx(ripple, abs=2e-4)


def check_the_blast_waves(summary, states):
    """Mass and energy stay. The peaks and the last shock are where finite volumes on 32,000 cells have them."""
    assert drift(summary, ["rho"]) < 1e-13 and drift(summary, ["E"]) < 1e-13 * summary["integrals"]["E"]["start"]
    x = np.linspace(0.5, 1, 1001)
    rho = states[-1].sample(x)["rho"]
    assert (x[rho.argmax()], x[rho > 0.6].max()) == pytest.approx((0.779, 0.866), abs=0.004)
    assert (rho[x < 0.7].max(), rho.max()) == pytest.approx((5.3, 6.46), rel=0.08)


def check_the_double_mach_reflection(summary, states):
    """The flow is self-similar, and by t = 0.2 the stem's foot is at x = 2.78. The stem is straight."""
    last, x = states[-1], np.linspace(0.5, 3.5, 1501)
    heights = np.array([0.01, 0.1, 0.2, 0.3]) * last.time / 0.2
    stem = np.array([x[last.sample(np.column_stack([x, np.full_like(x, y)]))["rho"] > 4].max() for y in heights])
    assert stem[0] == pytest.approx(1 / 6 + (2.78 - 1 / 6) * last.time / 0.2, abs=0.02)
    assert stem == pytest.approx(np.linspace(stem[0], stem[-1], 4), abs=0.01) and 0 <= stem[0] - stem[-1] < 0.04


def check_the_adaptive_shocks(summary, states):
    """The shock has the finest cells all along, and most of the box has not."""
    check_the_double_mach_reflection(summary, states)
    for state in states:
        rho, areas = state.values["rho"].reshape(-1, 16), state.weights.reshape(-1, 16).sum(axis=1)
        assert areas[(rho.min(axis=1) < 2) & (rho.max(axis=1) > 3)] == pytest.approx(1 / 64**2)
    assert summary["cells"] < 256 * 64 / 3


def check_the_adaptive_wave(summary, states):
    """It is the wave that the finest cells give everywhere."""
    finest = {"adapt": None, "mesh.refine": example("adaptive_wave")["adapt"]["levels"], "output": None}
    pdg.run(example("adaptive_wave"), finest, "uniform")
    uniform = pdg.load("uniform")
    points, expected = uniform.points[::37], uniform.values["p"][::37]
    assert np.abs(states[-1].sample(points)["p"] - expected).max() < 0.01 * expected.max()
    assert summary["nodes"] < len(uniform.points) / 2


def check_the_blast(summary, states):
    """The shock is round, and where Sedov's is."""
    assert drift(summary, ["rho", "E"]) < 1e-13
    r = np.linspace(0.3, 1.1, 801)
    for direction in ([1, 0.01, 0.01], [1, 1, 0.01], [1, 1, 1]):
        rho = states[-1].sample(r[:, None] * direction / np.linalg.norm(direction))["rho"]
        assert r[rho.argmax()] == pytest.approx(states[-1].time ** 0.4, abs=0.025) and rho.max() > 3.3


def series():
    return np.genfromtxt("results/case/series.csv", delimiter=",", names=True)


def check_the_taylor_green_vortex(summary, states):
    """It starts with the exact energy and enstrophy, and loses energy at 2ν times the enstrophy."""
    rows = series()
    assert (rows["energy"][0], rows["enstrophy"][0]) == pytest.approx((1 / 8, 3 / 8), rel=2e-3)
    lost = rows["energy"][0] - rows["energy"][-1]
    assert lost == pytest.approx(2 / 100 * np.trapezoid(rows["enstrophy"], rows["time"]), rel=0.01)
    assert rows["energy"][-1] == pytest.approx(0.117481, rel=5e-4)  # from a spectral run on 64³ points
    assert drift(summary, ["rho", "E"]) < 1e-13


def check_the_cylinder(summary, states):
    """The wall is round and holds the gas, its force is that of the pressure on it, and the symmetry is broken."""
    assert summary["volume"] == pytest.approx(np.pi * 60**2, rel=1e-4)
    angles = np.linspace(0, 2 * np.pi, 480, endpoint=False)
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    rho, rho_u, rho_v, energy = states[-1].sample(0.5001 * outward).values()
    assert (np.hypot(rho_u, rho_v) / rho).max() < 0.01

    pressure, far = 0.4 * energy, 1 / (1.4 * 0.2**2)
    assert pressure.max() - far == pytest.approx(0.5, rel=0.15)  # Bernoulli's, at the front
    measures = summary["measures"]
    whole, viscous = (
        np.array([measures[f"{kind}_{axis}_cylinder"] for axis in "xy"]) for kind in ("force", "viscous_force")
    )
    assert whole - viscous == pytest.approx(-np.pi * pressure @ outward / len(angles), abs=2e-3)
    assert 0 < viscous[0] < whole[0] and abs(whole[1]) > 0.02


def check_the_flat_plate(summary, states):
    """Blasius's friction; and his profile, which has 0.6298 of the stream's speed at η = 2, in Howarth's height."""
    assert summary["converged"] and summary["measures"]["friction"] == pytest.approx(0.66411, rel=0.01)
    eta = np.linspace(0, 3, 61)
    there = states[-1].sample(np.column_stack([np.full_like(eta, 0.75), eta * math.sqrt(1e-5 * 0.75)]))
    heights = cumulative_trapezoid(there["rho"], eta, initial=0)
    assert np.interp(2, heights, there["rho_u"] / there["rho"]) == pytest.approx(0.6298, rel=0.01)


def check_the_airfoil(summary, states):
    """Vassberg and Jameson's lift of 0.180 is for a chord of 1.00893. There is no drag."""
    assert summary["converged"] and summary["measures"]["lift"] == pytest.approx(0.180 / 1.00893, rel=0.005)
    assert 0 < summary["measures"]["drag"] < 2e-4


def check_the_beach(summary, states):
    """Synolakis's law gives the run-up of a solitary wave that does not break."""
    shores = [state.points[state.values["h"] > 1e-4, 0].min() for state in states]
    assert -min(shores) / 19.85 == pytest.approx(2.831 * math.sqrt(19.85) * 0.0185**1.25, rel=0.04)
    assert shores[-1] > shores[0] - 0.2 and all(state.values["h"].min() == 0 for state in states)


def check_the_glass_cylinder(summary, states):
    """The intensity is that of Mie's series, though the cylinder still rings a little."""
    points, intensity = states[-1].points, states[-1].averages["intensity"]
    near = np.hypot(*points.T) < 1e-6
    exact = np.abs(mie(points[near], 0.6e-6, 1.5, 633e-9)["Ez"]) ** 2
    assert np.abs(intensity[near] - exact).max() < 0.03 * exact.max()


def check_the_seismic_shot(summary, states):
    """The strongest wave is Rayleigh's, at 0.924 of the sediment's shear speed."""
    table = outputs.series("results/case", "probes.csv")
    peaks = [table["time"][np.abs(table[f"v({x} 0)"]).argmax()] for x in (100, 800)]
    assert 700 / (peaks[1] - peaks[0]) == pytest.approx(924, rel=0.02)


def check_the_sphere(summary, states):
    """The standard drag curve is 24/Re (1 + 0.1935 Re^0.6305) here. The eddy is nearly a diameter long."""
    x = np.linspace(0.55, 2, 146)
    eddy = x[states[-1].sample(np.outer(x, [1, 0, 0]))["rho_u"] < 0].max() - 0.5
    assert summary["measures"]["drag"] == pytest.approx(1.087, rel=0.02) and 0.8 < eddy < 0.95


#: For the examples that have no exact solution.
CHECKS = {
    "adaptive_shocks": check_the_adaptive_shocks,
    "adaptive_wave": check_the_adaptive_wave,
    "airfoil": check_the_airfoil,
    "blast": check_the_blast,
    "beach": check_the_beach,
    "blast_waves": check_the_blast_waves,
    "cylinder": check_the_cylinder,
    "dam_break": check_the_dam_break,
    "double_mach": check_the_double_mach_reflection,
    "flat_plate": check_the_flat_plate,
    "glass_cylinder": check_the_glass_cylinder,
    "kelvin_helmholtz": check_the_shear_layers,
    "seismic_shot": check_the_seismic_shot,
    "sphere": check_the_sphere,
    "taylor_green": check_the_taylor_green_vortex,
}
LONGEST = ("adaptive_shocks", "adaptive_wave", "blast", "double_mach", "glass_cylinder", "sphere")
LONGEST += ("airfoil", "beach", "cylinder", "dam_break", "flat_plate", "seismic_shot", "taylor_green")
#: For those that take long. run/validate has the viscous flows in full.
SHORTENED = {
    "adaptive_shocks": ["time.end=0.1"],
    "airfoil": ["time.check_stability=false"],
    "cylinder": ["time.end=1", "output.averages.from=0.5"],
    "double_mach": ["time.end=0.1"],
    "glass_cylinder": ["time.end=26*period", "output.averages.from=24*period"],
    "kelvin_helmholtz": ["time.end=0.2"],
    "seismic_shot": ["time.end=1.1", "output.every=null"],
    "sphere": ["time.check_stability=false", "time.steady=1e-4"],
    "taylor_green": ["time.end=1", "define.reynolds=100"],
}


@pytest.mark.optimised
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if name in LONGEST else ()) for name in examples.catalogue()]
)
def test_every_example_runs_and_says_what_it_is(cli, name):
    text = cli("example", name)
    assert re.match(r"# .+\n# Run time: .+\n#   .*pdg ", text) and name in cli("example").split()
    Path("case.yaml").write_text(text)
    summary = cli("case.yaml", "--json", *(f"--set={change}" for change in SHORTENED.get(name, [])))
    assert summary["steps"] > 0
    if summary["errors"]:
        assert max(norms["l2"] for norms in summary["errors"].values()) < ERRORS[name]
    else:
        CHECKS[name](summary, [pdg.load(path) for path in snapshots("results/case")])


def test_the_top_level_case_is_the_first_example():
    assert (ROOT / "case.yaml").read_text() == (ROOT / "pdg/examples/gaussian_pulse.yaml").read_text()


def test_the_exact_solution_in_the_sod_example():
    summary = pdg.run(example("sod"), {"mesh.box.cells": 400}, "out").summary
    assert riemann.middle_state(*riemann.TUBES["sod"][:2]) == pytest.approx((0.303130178050647, 0.927452620048950))
    assert summary["errors"]["rho"]["l2"] < 0.007 and drift(summary, ["rho", "E"]) < 1e-13
