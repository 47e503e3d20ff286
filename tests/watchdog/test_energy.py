"""A run says so when linear waves gain energy with nothing to feed them, and only then."""

import pytest
from support.meshes import box
from support.waves import AIR, WATER, equation

pytestmark = pytest.mark.filterwarnings("error")
CROSSING = 10 / WATER[1]
TUBE = {
    "equation": equation("acoustics", WATER),
    "mesh": box("line", 10, False, 0, 10),
    "time": {"end": 60 * CROSSING},
    "initial": {"p": "1e3*exp(-(x - 4)**2)", "u": 0},
    "boundaries": {"default": "wall"},
}


def test_a_boundary_that_amplifies_its_echo_is_reported_once(solve):
    """It returns 1.1 of each wave, so the energy grows 300-fold in thirty round trips. That is no blow-up."""
    with pytest.warns(UserWarning, match="energy has grown .* with no source or boundary data to feed it") as caught:
        solve(TUBE, {"boundaries.xmax": {"state": {"p": "1.1*p", "u": "-1.1*u"}}})
    assert sum("energy" in str(warning.message) for warning in caught) == 1


def test_fast_growth_is_reported_in_a_short_run_too(solve):
    with pytest.warns(UserWarning, match="energy has grown"):
        summary = solve(TUBE, {"boundaries.xmax": {"state": {"p": "3*p", "u": "-3*u"}}, "time.end": 8 * CROSSING})
    assert summary["steps"] < 600


@pytest.mark.parametrize("second", [0.21, 0.27, 0.33, 0.39])
def test_a_second_short_pulse_is_no_growth(solve, second):
    piston = f"2e-3*(ricker(t - 1e-3, 1500) + 3*ricker(t - {second}, 1500)) - u"
    solve(TUBE, {"initial.p": 0, "mesh.box.cells": 40, "boundaries.xmin": {"state": {"p": "p", "u": piston}}})


def test_growth_after_a_source_has_ended_is_reported(solve):
    shot = {"initial.p": 0, "point_sources": [{"at": [4.2], "strength": {"p": "ricker(t - 0.004, 400)"}}]}
    with pytest.warns(UserWarning, match="energy has grown"):
        solve(TUBE, shot | {"boundaries.xmax": {"state": {"p": "1.1*p", "u": "-1.1*u"}}})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"source.p": f"1e6*cos(pi*x/10)*sin(pi*t/{CROSSING})"},
        {"source.p": f"1e9*exp(-(x - 7)**2 - (t/{CROSSING} - 40)**2)"},
        {"boundaries.xmin": {"state": {"p": f"1e4*exp(-(t/{CROSSING} - 30)**2)", "u": "u"}}},
        {"source.p": "20*p"},
        {"equation": equation("acoustics", WATER, AIR, "x < 8")},
    ],
    ids=["closed", "resonant", "late source", "late inlet", "active medium", "into air"],
)
def test_waves_that_are_fed_or_only_change_their_form_are_not(solve, changes):
    solve(TUBE, changes)
