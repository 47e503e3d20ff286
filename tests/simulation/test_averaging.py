"""Time averages: their values, and their way through snapshots and restarts."""

import shutil

import h5py
import numpy as np
import pytest
from driving import blow_up
from support.cases import advection
from support.outputs import snapshots

import pdg


def wave(start=0.0, **formulas):
    averages = {"from": start, "of": formulas or {"u": "u", "uu": "u*u", "slope": "dx(u)", "time": "t + x"}}
    return advection("line", 12, 5, end=0.5) | {"output": {"every": 0.25, "averages": averages}}


@pytest.mark.parametrize("start", [0, 0.1234])
def test_the_means_of_a_travelling_wave(solve, start):
    solve(wave(start), {"time.dt": 0.002})
    snapshot = pdg.load("out")
    x, means = snapshot.points[:, 0], snapshot.averages
    last, first, span = 2 * np.pi * (x - 0.5), 2 * np.pi * (x - start), 2 * np.pi * (0.5 - start)
    assert snapshot.averaged_since == dict.fromkeys(means, start)
    np.testing.assert_allclose(means["time"], x + (start + 0.5) / 2, atol=1e-14)
    np.testing.assert_allclose(means["u"], (np.cos(last) - np.cos(first)) / span, atol=1e-4)
    np.testing.assert_allclose(means["uu"], 0.5 + (np.sin(2 * last) - np.sin(2 * first)) / (4 * span), atol=1e-4)
    np.testing.assert_allclose(means["slope"], 2 * np.pi * (np.sin(first) - np.sin(last)) / span, atol=1e-3)
    assert pdg.load(snapshots("out")[0]).averages == {}


class StopAt(pdg.Observer):
    def __init__(self, step):
        self.step = step

    def after_step(self, sim):
        if sim.steps == self.step:
            sim.stop()


@pytest.mark.filterwarnings("error")
def test_a_restart_from_any_step_continues_to_the_same_bits(solve):
    solve(wave(0.02), output="whole")
    expected = pdg.load("whole").averages
    for step in (1, 4, 5, 6, 40):
        solve(wave(0.02), output=f"at{step}", observers=[StopAt(step)])
        solve(wave(0.02), output=f"at{step}", restart=True)
        assert all((pdg.load(f"at{step}").averages[name] == means).all() for name, means in expected.items())


def test_a_restart_keeps_the_averages_that_it_still_has_and_begins_the_others(solve):
    solve(wave(a="t", b="2*t", c="u"))
    with pytest.warns(
        UserWarning, match="no average of new, a with this formula and `from`, so that begins at t = 0.5"
    ):
        solve(wave(new="t", b="t + t", a="3*t"), {"time.end": 1}, restart=True)
    snapshot = pdg.load("out")
    assert snapshot.averaged_since == {"new": 0.5, "b": 0, "a": 0.5}
    assert [means[0] for means in snapshot.averages.values()] == pytest.approx([0.75, 1, 2.25])

    solve(wave(1.25, b="2*t"), {"time.end": 1.5}, restart=True)
    assert pdg.load("out").averages["b"] == pytest.approx(2.75)


def test_damaged_averages_are_noticed(solve):
    solve(wave())
    shutil.copytree("out", "whole")
    with h5py.File(snapshots("out")[-1], "r+") as file:
        file["averages/line_p5"][3, 2, 1] += 1e-9
    with pytest.raises(pdg.InputError, match="damaged: its means do not match"):
        pdg.load(snapshots("out")[-1])
    with pytest.warns(UserWarning, match="passing over a snapshot: .* its averages do not match"):
        solve(wave(), restart=True)
    assert (pdg.load("out").averages["uu"] == pdg.load("whole").averages["uu"]).all()


def test_a_script_that_sets_the_state_goes_on_averaging_unless_it_has_blown_up():
    case = wave(u="u") | {"exact": {"u": 1}}
    with pdg.Simulation(case, output="out") as sim:
        sim.advance(0.125), sim.set({"u": 5}), sim.advance(0.5)
        assert pdg.load("out").averages["u"] == pytest.approx(4)
        blow_up(sim)
        sim.set({"u": 2}), sim.advance(1)
    assert pdg.load("out").averages["u"] == pytest.approx(2)
