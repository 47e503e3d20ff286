"""Single precision: the answers of double to its own digits, and a warning where a problem's scales do not fit it."""

import re
import warnings

import numpy as np
import pytest
from support.cases import advection, euler, example, gas, pulse
from support.measures import drift
from support.meshes import box, mesh_file
from support.outputs import solution_bytes

import pdg
from pdg import jit

SINGLE = {"scheme.precision": "single"}


def both(case, overrides=None):
    """The values (variables, nodes) at the end, in double and in single precision. Neither may warn."""
    with warnings.catch_warnings(action="error"):
        for name, precision in (("double", {}), ("single", SINGLE)):
            pdg.run(case, (overrides or {}) | precision, output=name)
    return [np.array(list(pdg.load(name).values.values())) for name in ("double", "single")]


def assert_close(double, single, tolerance):
    errors = np.abs(single - double).max(axis=1) / np.abs(double).max(axis=1)
    assert errors.max() < tolerance
    assert np.array_equal(single, single.astype(np.float32))


def test_a_seismic_shot_in_si_units_has_the_same_seismograms():
    coarse = {"mesh.box.cells": [10, 14], "scheme.degree": 2, "time.end": 0.4, "output.every": None}
    assert_close(*both(example("seismic_shot"), coarse), 2e-5)


def test_time_and_position_stay_double_in_sources_and_on_boundaries():
    """At 5·10⁶ a single number is rounded to half a wavelength of these."""
    phase = "2*pi*(x - 5e6 - 1e7*(t - 0.01))"
    case = {
        "equation": {"name": "advection", "velocity": 1},
        "mesh": {"box": {"lower": 5e6, "upper": 5e6 + 1, "cells": 12}},
        "time": {"end": 0.5, "dt": 0.005},
        "initial": {"u": 0},
        "source": {"u": f"sin({phase}) + sin(2*pi*(x - t))"},
        "boundaries": {"xmin": {"state": {"u": "sin(2*pi*(x - t))"}}, "xmax": "outflow"},
    }
    assert_close(*both(case), 1e-5)


def test_dry_land_stays_dry_and_the_water_is_kept(solve):
    case = example("beach") | {"output": {}}
    double, single = (solve(case, {"time.end": case["time"]["end"] / 2} | precision) for precision in ({}, SINGLE))
    assert single["range"]["h"]["min"] == 0
    assert single["steps"] == pytest.approx(double["steps"], rel=0.01)
    assert drift(single, ["h"]) < 1e-5 * single["integrals"]["h"]["start"]


def test_the_weights_of_a_mean_still_add_up_to_one(solve):
    """Rounded to the nearest, ⅓ and ⅔ would add 3·10⁻⁸ of the mass in each step."""
    case = advection("line", 16, end=30) | {"exact": {"u": "2 + sin(2*pi*(x - t))"}}
    summary = solve(case, SINGLE | {"time.integrator": "ssprk3"})
    assert summary["steps"] > 3000
    assert drift(summary) < 2e-5


def test_the_trial_finds_the_step_of_double_precision(solve):
    case = pulse(mesh_file("mixed_41_binary", refine=1), 2) | {"source": {"p": "1e15*exp(-x**2)"}}
    assert solve(case, SINGLE)["steps"] == solve(case)["steps"]


def test_a_run_restarts_in_the_other_precision():
    case = euler("quad", 4) | {"output": {"every": 0.05}}
    double, single = both(case)
    pdg.run(case, SINGLE, output="down", restart="double/snapshot_00001.h5")
    pdg.run(case, output="up", restart="single/snapshot_00001.h5")
    for name in ("down", "up"):
        assert np.abs(np.array(list(pdg.load(name).values.values())) - double).max() < 1e-5
    assert solution_bytes("up") != solution_bytes("single")


def air(p, rho=1.2, u=0):
    return euler("line", 8, end=1e-3) | {"exact": None, "initial": gas(1, rho, [u], p)}


MISFITS = {
    "E varies by only 2e-08 of its size": air("1e5 + 1e-3*cos(2*pi*x)"),
    "rho has a size of .*e-21": air("1e-13*(2 + cos(2*pi*x))", 1e-21),
    "p is the difference of terms": air(1, "2 + sin(2*pi*x)", 300),
    "u has a size of 1e-50": advection("line", 8) | {"exact": {"u": "1e-50*(x < 0.5)"}},
    "the solution is still zero": advection("line", 8) | {"exact": {"u": 0}, "source": {"u": "1e-25*exp(-60 - x)"}},
    "the equation has the number -1e-40": advection("line", 8) | {"source": {"u": "-1e-40*u"}},
    "some cells have a width of 5e-10": pulse(box("hex", 2, False, 0, 1e-9), 3, 1, 0)
    | {"initial": dict.fromkeys("puvw", 1)},
    "its surface spans heights of 3.9.e\\+03": {
        "equation": {"name": "shallow_water", "bed": "4000*x"},
        "mesh": box("line", 8),
        "time": {"end": 0},
        "initial": {"h": 0.01, "u": 0},
    },
}


@pytest.mark.parametrize("text", MISFITS)
def test_scales_that_do_not_fit_get_a_warning_that_names_the_remedy(text):
    with pytest.warns(UserWarning) as caught:
        pdg.run(MISFITS[text], SINGLE, output="out")
    assert any(re.search(f"{text}.*precision: double", str(w.message)) for w in caught)


def test_a_faint_wave_gets_a_warning_if_the_run_is_long_enough_to_wear_it_down():
    case = advection("line", 12) | {"exact": {"u": "300 + 0.05*cos(2*pi*(x - t))"}}
    with warnings.catch_warnings(action="error"):
        pdg.Simulation(case, SINGLE | {"time.end": 1}).close()
    with pytest.warns(UserWarning, match="u varies by only 0.00033 of its size"):
        pdg.Simulation(case, SINGLE | {"time.end": 60}).close()


@pytest.mark.filterwarnings("error")
def test_what_is_left_of_a_wave_that_has_gone_is_not_out_of_range():
    case = pulse(box("line", 8, False), 1, end=12) | {"boundaries": {"default": "absorbing"}}
    assert abs(pdg.run(case, SINGLE, output="out").summary["range"]["p"]["max"]) < 1e-30


def test_a_run_of_very_many_steps_gets_a_warning():
    with pytest.warns(UserWarning, match="about 1e\\+07 steps"):
        pdg.Simulation(advection("line", 4, end=1), SINGLE | {"time.dt": 1e-7}).close()


def test_data_that_is_too_large_is_refused_with_the_remedy():
    with pytest.raises(pdg.InputError, match="u is not finite.*precision: double"):
        pdg.run(advection("line", 4) | {"exact": {"u": "1e50*x"}}, SINGLE, output="out")


def test_a_kernel_leaves_the_processor_with_its_subnormal_numbers():
    data = jit.Argument("data", "batch lane", None)
    values = jit.SINGLE.zeros(1, jit.SINGLE.lanes)
    values[:] = 1e-30

    def shrink(batch):
        jit.argument(data)[batch] = 1e-10 * jit.argument(data)[batch]

    jit.Kernel(shrink, {}, jit.SINGLE).bind({data: values}, 1)()
    assert (values == 0).all() == jit.target.IS_X86
    assert np.float32(1e-30) * np.float32(1e-10) > 0
