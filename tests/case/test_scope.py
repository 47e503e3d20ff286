"""Parameters and definitions may use one another."""

import pytest
from support.cases import euler, gas, pulse
from support.meshes import box

import pdg
from pdg.case.load import load_case


def test_parameters_and_definitions_use_one_another():
    case = pulse({"box": {"lower": 0, "upper": "2*L", "cells": "L/0.5"}}, 1)
    settings = load_case(case | {"define": {"c0": 3, "L": "speed + 1"}}, {"equation.speed": "c0/3"}).settings
    assert (settings.mesh.box.upper, settings.mesh.box.cells) == ([4], [4])


@pytest.mark.parametrize(
    ("key", "offered"),
    [
        ("equation.gamma", "gas_constant c later"),
        ("time.end", "gamma gas_constant c later"),
        ("mesh.box.cells", "gamma gas_constant c later"),
        ("initial.rho", "x y t gamma gas_constant c wave later"),
        ("mesh.refine_where", "x y t gamma gas_constant c wave later"),
        ("output.integrals.a", "x y t gamma gas_constant c wave later rho"),
    ],
)
def test_an_unknown_name_is_offered_only_names_that_suit_its_place(solve, key, offered):
    case = euler("quad", 2, end=0) | {"define": {"c": 2, "wave": "sin(x - t)", "high": "z", "later": "2*c"}}
    case |= {"exact": None, "source": None, "initial": gas(2, 1, [0, 0], 1)}
    with pytest.raises(pdg.InputError, match="unknown name 'nonsense'") as refusal:
        solve(case, {key: "nonsense"})
    names = set(str(refusal.value).split("Valid: ")[1].rstrip(".").split(", "))
    assert names & {*case["define"], *"xyzt", "gamma", "gas_constant", "rho", "nx"} == set(offered.split())


@pytest.mark.parametrize(
    "changes", [{"equation.bed": "nonsense"}, {"time": {"steady": 1e-6}, "source": {"h": "nonsense"}}]
)
def test_the_time_is_not_offered_to_a_bed_or_a_steady_run(solve, changes):
    case = {"equation": {"name": "shallow_water"}, "mesh": box("line", 2), "time": {"end": 1}}
    with pytest.raises(pdg.InputError, match="unknown name 'nonsense'.* x, ") as refusal:
        solve(case | {"initial": {"h": 1, "u": 0}}, changes)
    assert " t," not in str(refusal.value)


def test_many_broken_definitions_give_the_first_error():
    with pytest.raises(pdg.InputError, match=r"define.a0: in 'nonsense': .* Valid: speed, density, x, y, z, t, pi\.$"):
        load_case(pulse(box("line", 2), 1) | {"define": {f"a{k}": "nonsense" for k in range(3000)}})


def test_a_box_is_offered_the_shapes_of_its_dimension():
    with pytest.raises(pdg.InputError, match=r"Did you mean 'quad'\? Valid: (quad, tri|tri, quad)\.$"):
        load_case(euler("quad", 2), {"mesh.box.shape": "quat"})


def test_the_normal_and_slopes_are_offered_only_where_they_exist(solve):
    section = {"name": "custom", "variables": ["u"], "flux": {"u": ["u", 0]}}
    case = {"equation": section, "mesh": box("quad", 2), "time": {"end": 0}, "initial": {"u": 0}}
    for key, text, pattern in (
        ("equation.flux.u", ["nonsense", 0], "Valid: (?!.*nx)"),
        ("equation.wave_speed", "nonsense", "Valid: .*nx"),
        ("output.fields.a", "nonsense(u)", r"dx, dy\.$"),
    ):
        with pytest.raises(pdg.InputError, match=pattern):
            solve(case, {key: text})
