"""The keys and names of measures."""

import jsonschema
import pytest
from support.cases import example, gas, heat
from support.meshes import box

import pdg
from pdg.case.json_schema import json_schema

SHEAR = {"equation": "euler", "mesh": box("quad", 2, False) | {"periodic": "x"}, "time": {"end": 0}}
SHEAR |= {"initial": gas(2, 1.4, ["3*y", 0], 1), "boundaries": {"default": "wall"}}


def test_formulas_have_the_derived_names_and_the_fields(solve):
    output = {"fields": {"swirl": "dx(v) - dy(u)", "twice": "2*swirl", "p": "p"}, "forces": ["YMIN"]}
    output["integrals"] = {"a": "twice", "b": "vorticity", "c": "mach", "d": "T", "e": {"of": "u*ny", "over": "ymax"}}
    jsonschema.validate(SHEAR | {"output": output}, json_schema())
    found = solve(SHEAR | {"output": output})["measures"]
    assert [found[name] for name in [*"abcde", "force_y_YMIN"]] == pytest.approx([-6, -3, 1.5, 1 / 1.4, 3, -1])
    assert solve(pdg.load("out").case)["measures"] == found


def test_a_users_names_come_before_the_derived_ones(solve):
    output = {"fields": {"vorticity": 7}, "integrals": {"a": "mach + vorticity", "b": {"of": "shear", "over": "ymin"}}}
    found = solve(SHEAR | {"define": {"mach": 20, "shear": 4}, "output": output})["measures"]
    assert found == pytest.approx({"a": 27, "b": 4})


def test_a_custom_equations_helpers_serve_with_their_derivatives(solve):
    output = {"integrals": {"stress": "txy", "curl": "vorticity"}, "forces": "ymin"}
    found = solve(example("couette") | {"time": {"end": 0}, "output": output}, {"scheme.degree": 6})["measures"]
    assert [found["stress"], found["curl"], found["viscous_force_x_ymin"]] == pytest.approx([0.015, -1.5, 0.015], 1e-6)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"forces": ["wal"]}, r"output.forces\[0\]: unknown boundary 'wal'. Valid: ymin, ymax"),
        ({"forces": ["xmin"]}, "'xmin' is periodic, so it is no boundary"),
        ({"forces": ["ymin", "ymin"]}, r"output.forces\[1\]: series.csv has a column 'force_x_ymin' already"),
        ({"forces": [{"over": "ymin", "about": [0]}]}, r"forces\[0\].about: the mesh is 2D, so give 2 coordinates"),
        ({"integrals": {"time": "t"}}, "output.integrals.time: series.csv has a column 'time' already"),
        ({"integrals": {"a": "nx"}}, "output.integrals.a: in 'nx': unknown name 'nx'"),
        ({"integrals": {"a": "outflux(rho)"}}, "unknown function 'outflux'"),
        ({"integrals": {"a": {"of": "outflux(p)", "over": "ymin"}}}, "outflux takes one of the conserved variables"),
        ({"integrals": {"a": {"over": "ymin"}}}, "output.integrals.a.of: this key is missing"),
        ({"integrals": {"a": None}}, "output.integrals.a.of: this key is missing"),
        ({"integrals": {"a": "dz(u)"}}, "this uses dz, but the mesh is 2D"),
        ({"integrals": {"a": "dx(vorticity)"}}, "second derivatives are not allowed"),
        (
            {"integrals": {"a": {"of": "dx(shear)", "over": "ymin"}}},
            "on the boundary alone, so they have no derivative",
        ),
        ({"integrals": ["rho"]}, "output.integrals: expected 'key: value' pairs"),
        ({"fields": {"p": "2*p"}}, "output.fields.p: 'p' has another meaning already"),
        ({"fields": {"a b": "p"}}, "'a b' is not a name"),
        ({"averages": {"u": "u"}}, "output.averages.u: unknown key 'u'. Valid: from, of"),
        ({"averages": {"from": -1, "of": {"u": "u"}}}, "output.averages.from: must be at least 0"),
        ({"probes": [{"from": [0, 0], "to": [1, 0], "count": 1e9}]}, "output.probes: there may be at most 1,000,000"),
        ({"fields": {"mean_u": "v"}, "averages": {"of": {"u": "u"}}}, "averages.of.u: .* mean_u, which is taken"),
        ({"forces": {"over": ["ymin", "ymax"]}}, r"forces\[0\].over: takes one boundary"),
        ({"sample_every": 0}, "output.sample_every: must be greater than 0"),
        (
            {"probes": [[0, 0], {"from": [0, 0], "to": [2, 0], "count": 3}]},
            r"probes\[1\]: the point \(2, 0\) lies outside",
        ),
        ({"probes": [{"from": [0, 0], "to": [2], "count": 3}]}, r"probes\[0\].to: has 1 value"),
    ],
)
def test_mistakes_are_refused(solve, output, message):
    with pytest.raises(pdg.InputError, match=message):
        solve(SHEAR | {"output": output})


def test_a_scalar_has_no_forces_and_is_told_what_it_has(solve):
    with pytest.raises(pdg.InputError, match=r"advection has no `vectors`.*\{of: outflux\(u\), over: ...\}"):
        solve(heat("line", 2) | {"output": {"forces": "xmin"}})


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"sample_every": 1}, "output.sample_every has no effect here"),
        ({"averages": {"from": 1, "of": {"u": "u"}}}, "output.averages has no effect here: the run ends before"),
        ({"averages": {"of": {"u": "u"}}, "snapshots": False}, "they are kept in snapshots, which are off"),
    ],
)
def test_measures_that_give_nothing_get_a_warning(solve, output, message):
    with pytest.warns(UserWarning, match=message):
        solve(heat("line", 2) | {"output": output})


def test_a_derivative_at_degree_0_gets_a_warning(solve):
    case = SHEAR | {"scheme": {"degree": 0}, "output": {"integrals": {"a": "vorticity"}}}
    with pytest.warns(UserWarning, match="at degree 0 that is zero") as caught:
        solve(case | {"adapt": {"levels": 1, "watch": "vorticity"}})
    assert [str(each.message).split(" takes")[0] for each in caught] == ["adapt.watch", "a measure"]


def test_a_derivative_follows_a_coefficient_through_the_temperature(solve):
    case = SHEAR | {"equation": {"name": "navier_stokes", "viscosity": "mu"}, "define": {"mu": "T/100"}}
    case |= {"initial": gas(2, 1, [0, 0], "1 + 3*y"), "output": {"integrals": {"a": "dy(viscosity)", "b": "dy(mu)"}}}
    assert solve(case)["measures"] == pytest.approx({"a": 0.03, "b": 0.03})
