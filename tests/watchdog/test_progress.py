"""A run says so when its time all but stops."""

import pytest
from support.meshes import box

import pdg

pytestmark = pytest.mark.filterwarnings("error")


def speeding_up(velocity):
    section = {"name": "advection", "velocity": [velocity]}
    return {"equation": section, "mesh": box("line", 4), "time": {"end": 2}, "initial": {"u": "sin(2*pi*x)"}}


def test_steps_that_shrink_out_of_all_proportion_are_reported():
    with (
        pytest.warns(UserWarning, match=r"time has all but stopped advancing: at t = (0\.99|1)"),
        pdg.Simulation(speeding_up("min(1/max(1 - t, 1e-30), 1e8)")) as sim,
    ):
        for _ in range(3000):
            sim.step()


def test_steps_that_shrink_and_will_still_arrive_are_not(solve):
    assert solve(speeding_up("1 + 30*t**2"))["steps"] > 1000


def test_the_short_steps_of_a_pulse_are_not(solve):
    solve(speeding_up("1 + t") | {"source": {"u": "1e8*(0 < (t - 1)*1e8 < 1)"}})
