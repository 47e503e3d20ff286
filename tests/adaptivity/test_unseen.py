"""Adaptivity finds what the case's formulas hide between the nodes of the first mesh."""

import numpy as np
import pytest
from support.marks import slow_except
from support.meshes import box
from support.waves import AIR, equation

import pdg

pytestmark = pytest.mark.filterwarnings("error")
SPOT = "exp(-((x - 17.5)/0.15)**2)/(0.15*sqrt(pi))"  # in the middle of a cell, where no node is
DUCT = {"mesh": box("line", 8, False, 0, 40), "adapt": {"levels": 5}, "boundaries": {"default": "wall"}}


@pytest.mark.parametrize("pulse", ["1/0.02", "exp(-((t - 0.01)/0.001)**2)/(0.001*sqrt(pi))"], ids=["steady", "late"])
def test_a_narrow_heater_gives_all_its_energy(solve, pulse):
    case = DUCT | {"equation": "euler", "time": {"end": 0.02}, "initial": {"rho": 1.2, "u": 0, "p": 1e5}}
    total = solve(case | {"source": {"E": f"5e3*{SPOT}*{pulse}"}})["integrals"]["E"]
    assert total["end"] - total["start"] == pytest.approx(5e3, rel=0.01)


@pytest.mark.parametrize("watch", ["u", "u**2"])
def test_narrow_data_is_found_under_a_watch(solve, watch):
    case = DUCT | {"equation": {"name": "advection", "velocity": [3]}, "time": {"end": 1}}
    case |= {"exact": {"u": f"280 + {SPOT.replace('17.5', '17.5 - 3*t')}"}, "boundaries": {"default": "exact"}}
    summary = solve(case, {"adapt.watch": watch, "output.integrals.pulse": "u - 280"})
    assert summary["measures"]["pulse"] == pytest.approx(1, abs=0.01)
    assert summary["errors"]["u"]["linf"] < 0.02 / (0.15 * np.sqrt(np.pi))


def test_a_short_pulse_from_a_boundary_enters_on_fine_cells(solve):
    wave = "(exp(-((x - 340*t + 9)/0.4)**2) + sin((x - 340*t)/20))"
    case = DUCT | {"equation": equation("acoustics", AIR), "time": {"end": 0.07}, "boundaries": {"default": "exact"}}
    assert solve(case | {"exact": {"p": wave, "u": f"{wave}/408"}})["errors"]["p"]["linf"] < 0.02


def test_a_step_that_a_boundary_sends_in_from_the_start_is_as_sharp_as_on_a_fine_mesh():
    case = DUCT | {"equation": {"name": "advection", "velocity": [3]}, "time": {"end": 2}, "initial": {"u": "x/40"}}
    found = []
    for changes in ({}, {"adapt": None, "mesh.refine": 5}):
        with pdg.Simulation(case | {"boundaries": {"xmin": {"state": {"u": 1}}, "xmax": "outflow"}}, changes) as sim:
            sim.advance()
            found.append(sim.sample(np.linspace(0.1, 12, 200)[:, None])["u"])
    assert np.abs(np.subtract(*found)).max() < 0.03


def test_a_narrow_inlet_lets_in_all_that_it_should(solve):
    case = {"equation": {"name": "advection", "velocity": [0, 2]}, "mesh": box("quad", [8, 2], False, 0, 40)}
    case |= {"adapt": {"levels": 5}, "time": {"end": 1}, "initial": {"u": 0}}
    case["boundaries"] = {"ymin": {"state": {"u": SPOT}}, "default": "outflow"}
    assert solve(case)["integrals"]["u"]["end"] == pytest.approx(2, rel=0.01)


def test_a_thin_sheet_of_another_material_reflects_as_on_a_fine_mesh():
    case = DUCT | {"equation": equation("acoustics", [f"1.2 + {SPOT}", 340]), "time": {"end": 0.045}}
    case["initial"] = {"p": "exp(-((x - 8)/2)**2)", "u": "exp(-((x - 8)/2)**2)/408"}
    found = []
    for changes in ({}, {"adapt": None, "mesh.refine": 5}):
        with pdg.Simulation(case, changes) as sim:
            sim.advance()
            found.append(sim.sample(np.linspace(1, 16, 50)[:, None])["p"])
    assert np.abs(np.subtract(*found)).max() < 0.03 * np.abs(found[1]).max()


@pytest.mark.parametrize("datum", slow_except([1500], [0, 1500]))
def test_small_waves_are_seen_at_any_height_of_the_lake(solve, datum):
    case = DUCT | {"equation": {"name": "shallow_water", "bed": datum - 1}, "time": {"end": 2}}
    case["initial"] = {"eta": f"{datum} + 1e-3*{SPOT}", "u": 0}
    peaks = [solve(case, changes)["range"]["hu"]["max"] for changes in ({}, {"adapt": None, "mesh.refine": 5})]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.03)


NEEDLES = {  # at 18.2123, with an integral of 1, and a width of a 5,000th of a cell
    "gauss": "exp(-((x - 18.2123)/1e-3)**2)/(1e-3*sqrt(pi))",
    "box": "(x > 18.2103)*(x < 18.2143)/4e-3",
    "tent": "max(0, 1 - abs(x - 18.2123)/2e-3)/2e-3",
    "tanh": "(tanh((x - 18.211)/5e-4) - tanh((x - 18.213)/5e-4))/4e-3",
}


@pytest.mark.parametrize("needle", NEEDLES)
def test_a_start_that_is_narrower_than_its_samples_is_found_on_a_wave(solve, needle):
    case = DUCT | {"equation": {"name": "advection", "velocity": [3]}, "time": {"end": 0}, "adapt": {"levels": 16}}
    case["initial"] = {"u": f"300*sin(pi*x/20)*cos(pi*x/10) + {NEEDLES[needle]}"}
    assert solve(case)["integrals"]["u"]["start"] == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("shape", slow_except(["tri"], ["tri", "quad", "tet", "hex"]))
def test_a_source_that_is_narrower_than_its_samples_gives_all_that_it_should(solve, shape):
    mesh = box(shape, 1)
    dim = len(mesh["box"]["lower"])
    squares = " + ".join(f"({x} - {at})**2" for x, at in zip("xyz"[:dim], [0.4123, 0.5311, 0.4713]))
    case = {"equation": {"name": "advection", "velocity": [0] * dim}, "mesh": mesh, "initial": {"u": 1}}
    case |= {"adapt": {"levels": 12, "tolerance": 0.03}, "time": {"end": 1, "dt": 1}, "scheme": {"degree": 3}}
    case |= {"source": {"u": f"exp(-({squares})/4e-4**2)/(4e-4*sqrt(pi))**{dim}"}, "boundaries": {"default": "wall"}}
    assert solve(case)["integrals"]["u"]["end"] == pytest.approx(2, abs=0.03)


def test_an_inlet_that_is_narrower_than_its_samples_lets_in_all_that_it_should(solve):
    case = {"equation": {"name": "advection", "velocity": [0, 2]}, "mesh": box("quad", [8, 2], False, 0, 40)}
    case |= {"adapt": {"levels": 13}, "time": {"end": 2e-3}, "initial": {"u": 0}}
    case["boundaries"] = {"ymin": {"state": {"u": NEEDLES["gauss"]}}, "default": "outflow"}
    assert solve(case)["integrals"]["u"]["end"] == pytest.approx(4e-3, rel=0.01)


def test_a_pulse_that_is_shorter_than_its_samples_enters_on_fine_cells(solve):
    case = DUCT | {"equation": {"name": "advection", "velocity": [3]}, "time": {"end": 0.52}, "adapt": {"levels": 13}}
    pulse = "max(0, 1 - ((x - 3*t + 1.5123)/4e-3)**2)**4"
    case |= {"exact": {"u": f"0.3*sin((x - 3*t)/9) + {pulse}"}, "boundaries": {"default": "exact"}}
    assert solve(case)["errors"]["u"]["linf"] < 0.03


def test_a_faint_needle_beside_a_broad_hump_is_found():
    case = DUCT | {"equation": {"name": "advection", "velocity": [3]}, "time": {"end": 0}, "adapt": {"levels": 13}}
    with pdg.Simulation(case | {"initial": {"u": "20*exp(-((x - 30)/2)**2) + 0.1*exp(-((x - 8.21)/1e-3)**2)"}}) as sim:
        assert sim.sample([[8.21]])["u"] == pytest.approx(0.1, abs=0.02)


def test_a_grid_that_is_finer_than_its_samples_is_reported_and_one_that_is_not_is_found(solve):
    np.save("spike.npy", 1.0 * (np.abs(np.arange(4001) - 1821) < 3))
    case = DUCT | {"equation": {"name": "advection", "velocity": [3]}, "time": {"end": 0}, "adapt": {"levels": 10}}
    case |= {"define": {"g": {"file": "spike.npy", "lower": [0], "upper": [40]}}, "initial": {"u": "g"}}
    with pytest.warns(UserWarning, match="adapting samples a grid only about every"):
        solve(case)
    assert solve(case, {"mesh.refine": 2})["integrals"]["u"]["start"] == pytest.approx(0.05, rel=0.01)
