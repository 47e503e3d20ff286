"""A run says so when a total has changed that nothing adds to."""

import numpy as np
import pytest
from support.meshes import box

import pdg

pytestmark = pytest.mark.filterwarnings("error")
BASIN = {
    "equation": {"name": "shallow_water", "bed": "-3 + 0.01*x"},
    "mesh": box("line", 8, False, 0, 200),
    "time": {"end": 40},
    "initial": {"eta": "0.2*exp(-((x - 60)/25)**2)", "u": 0},
    "boundaries": {"default": "wall"},
}


def test_a_step_that_loses_water_is_reported():
    """The loss is put in behind the run's back, as a fault of a limiter would be."""
    with (
        pytest.warns(UserWarning, match="the total of h has changed by 0.0001 of itself"),
        pdg.Simulation(BASIN) as sim,
    ):
        sim.advance(10)
        sim._solver.state[:] *= 1 - 1e-4
        sim.advance()


@pytest.mark.parametrize(
    "changes",
    [{}, {"source.h": 1e-3}, {"boundaries.xmax": {"farfield": {"eta": 0.5, "u": 0}}}, {"scheme.precision": "single"}],
)
def test_a_total_that_is_kept_or_fed_is_not(solve, changes):
    solve(BASIN, changes)


def test_what_a_script_adds_is_not():
    with pdg.Simulation(BASIN) as sim:
        sim.advance(10)
        sim.set({"h": "h + 0.1"})
        sim.advance()


def test_a_transfer_that_changes_the_volume_is_reported(solve):
    """The bed is rough all over, and too large for all of it to keep the finest cells."""
    np.save("bed.npy", -3 + np.random.default_rng(0).uniform(0, 0.5, 20_000))
    case = BASIN | {"adapt": {"levels": 9, "watch": "eta"}, "time": {"end": 1}}
    case["initial"] = {"eta": "where(x < 61, 0.3, 0)", "u": 0}
    with pytest.warns(UserWarning) as caught:
        summary = solve(case, {"equation.bed": {"file": "bed.npy", "lower": 0, "upper": 200}, "scheme.degree": 1})
    assert abs(summary["integrals"]["h"]["end"] / summary["integrals"]["h"]["start"] - 1) > 1e-6
    assert any("changing the mesh has changed the total of h" in str(warning.message) for warning in caught)
