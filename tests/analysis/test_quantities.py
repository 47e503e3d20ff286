"""The names that a finished run offers."""

import numpy as np
import pytest
from support.cases import euler
from support.meshes import box
from support.paths import ROOT
from support.pictures import figure, newest, shown

import pdg
from pdg.analysis.views import view_of
from pdg.equations import EQUATIONS

GAS = ["rho", "rho_u", "E"]


def test_a_users_names_come_before_new_ones(solve):
    output = {"averages": {"of": {"a": "rho"}}}
    solve(euler("line", 4) | {"define": {"mach": 3, "p": 7, "mean_a": 2}, "output": output})
    frame, warnings = newest(), []
    view = view_of(frame)
    assert (shown(frame, view, "mach") == 3).all()
    assert (shown(frame, view, "mean_a") == 2).all()
    np.testing.assert_allclose(shown(frame, view, "p"), 1)  # a primitive variable could always be drawn by its name
    figure(variable=["mach"], warn=warnings.append)
    assert "'mach' is a constant" in warnings[0]


@pytest.mark.parametrize(("name", "variables"), [("own", GAS), ("navier_stokes", ["rho"]), ("navier_stokes", GAS)])
def test_results_of_a_script_that_is_not_running(cli, solve, monkeypatch, name, variables):
    with monkeypatch.context() as patch:
        members = {"name": name, "variables": variables, "flux": lambda self, q, n: [0 * value for value in q]}
        members |= {"__annotations__": {"viscosity": float}, "primitives": lambda self, q: {"w": 2 * q[0]}}
        patch.setitem(EQUATIONS, name, type("Own", (pdg.Equation,), members))
        case = {"equation": {"name": name, "viscosity": 0.5}, "define": {"a": "2*b", "b": "3*viscosity"}}
        case |= {"mesh": box("line", 2, False), "time": {"end": 1, "dt": 1}, "boundaries": {"default": "outflow"}}
        output = {"fields": {"slope": "a*dx(rho)", "hidden": "w"}, "averages": {"of": {"w": "w"}}}
        solve(case | {"initial": dict.fromkeys(variables, "1 + x**2"), "output": output})
    frame = newest()
    view = view_of(frame)
    np.testing.assert_allclose(shown(frame, view, "slope + dx(mean_w)"), 10 * view.points[:, 0], atol=1e-11)
    assert "script's own" in cli("plot", "out", "--variable", "p", code=2)
    cli("export", "out", "-o", "a.csv")
    assert np.genfromtxt("a.csv", delimiter=",", names=True).dtype.names == (
        "x",
        *variables,
        "mean_w",
        "slope",
        "weight",
    )


def test_results_of_format_1_have_formulas_but_no_boundaries(cli):
    folder = ROOT / "tests/data/formats/1"
    frame = newest(folder)
    view = view_of(frame, pixels=30)
    np.testing.assert_allclose(shown(frame, view, "dx(p) + vorticity"), view.points[:, 1], atol=1e-9)
    assert "no boundary names" in cli("plot", folder, "--along", "floor", "-o", "a.png", code=2)
    assert "no boundary names" in cli("export", folder, "--boundary", "floor", "-o", "a.csv", code=2)
