"""A run says so when an `outflow` of water may have guessed wrongly what lies beyond."""

import pytest
from support.meshes import box

import pdg

pytestmark = pytest.mark.filterwarnings("error")


def river(bed, initial, outlet="outflow"):
    case = {"equation": {"name": "shallow_water", "bed": bed, "manning": 0.03}, "mesh": box("line", 20, False, 0, 1000)}
    case |= {"time": {"end": 5000}, "initial": initial | {"u": 0}}
    return case | {"boundaries": {"xmin": {"state": {"h": "h", "hu": 1}}, "xmax": outlet}}


@pytest.mark.parametrize(
    ("bed", "initial", "guess"),
    [("-0.001*x", {"eta": -0.95}, "a lake that is 0.05 deep"), ("-0.001*min(x, 800)", {"h": 0}, "a slope of 0")],
)
def test_a_river_that_falls_over_its_outlet_is_reported_and_a_slope_mends_that(solve, bed, initial, guess):
    with pytest.warns(UserWarning, match=f"a river leaves by an `outflow` .* {guess} lies beyond"):
        solve(river(bed, initial))
    depths = solve(river(bed, initial, {"outflow": {"slope": 0.001}}))["range"]["h"]
    assert depths["min"] == pytest.approx((0.03 / 0.001**0.5) ** 0.6, rel=0.03)


def test_a_script_that_starts_a_lake_where_the_case_has_a_river_is_told():
    case = {"equation": {"name": "shallow_water", "bed": "-3 - 0.01*x"}, "mesh": box("line", 4, False, 0, 100)}
    case |= {"time": {"end": 1}, "initial": {"h": 1, "u": 0}, "boundaries": {"default": "outflow"}}
    with pdg.Simulation(case) as sim:
        sim.set({"h": "1 + exp(-(x - 50)**2/100)"})
        with pytest.warns(UserWarning, match="takes from the case's `initial` whether a lake or a river"):
            sim.set({"h": "3 + 0.01*x"})


def test_a_channel_with_banks_that_meets_its_outlet_askew_is_reported(solve):
    case = river("-0.001*(0.98*x + 0.2*y) + r**2/1600", {"h": 0, "v": 0}) | {"scheme": {"degree": 1}}
    case["define"] = {"r": "0.98*y - 0.2*x", "h0": "max(1 - r**2/1600, 0)", "q": "h0**(5/3)*sqrt(0.001)/0.03"}
    case["mesh"] = {"box": {"lower": [0, -60], "upper": [300, 160], "cells": [15, 11]}}
    case["boundaries"] = {"xmin": {"farfield": {"h": "h0", "hu": "0.98*q", "hv": "0.2*q"}}, "default": "outflow"}
    with pytest.warns(UserWarning) as caught:
        solve(case, {"time.end": 2500})
    assert any("rests on a guess" in str(warning.message) for warning in caught)
