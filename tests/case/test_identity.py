"""A restart tells equations apart by what they mean, in any units."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from support.cases import advection
from support.meshes import box
from support.outputs import without_formulas

import pdg
from pdg.case.identity import Identity
from pdg.case.load import load_case
from pdg.case.problem import Problem
from pdg.elements.shapes import LINE


@pytest.mark.parametrize(
    "change",
    [
        {"define.place": 80},
        {"source": None},
        {"equation.velocity": "where(x > 70, -3, 1)"},
        {"source.u": "bump + (t > 5)"},
    ],
)
def test_a_restart_sees_formulas_differ_far_from_the_origin_and_later(solve, change):
    case = advection("line", 20) | {"mesh": box("line", 20, upper=100), "source": {"u": "bump"}}
    case["define"] = {"place": 50, "bump": "exp(-(x - place)**2)"}
    solve(case)
    with pytest.raises(pdg.InputError, match="the equation's .* differ"):
        solve(case, change, restart=True)


def custom(source="0", diffusivity=1e-14, lower=0, upper=1):
    equation = {"name": "custom", "variables": ["u"], "flux": {"u": ["u"]}, "diffusive_flux": {"u": ["nu*dx(u)"]}}
    case = {"equation": equation, "define": {"nu": diffusivity}, "source": {"u": source}, "time": {"end": 0}}
    return case | {"mesh": box("line", 2, lower=lower, upper=upper), "scheme": {"degree": 1}, "initial": {"u": 1}}


@pytest.mark.parametrize("old", [False, True])
def test_a_restart_sees_a_tiny_diffusivity_change(solve, old):
    solve(custom("sin(x)**2 + cos(x)**2 - 1 + t"))
    if old:
        without_formulas("out")
    with pytest.raises(pdg.InputError, match="fluxes .* differ"):
        solve(custom("sin(x)**2 + cos(x)**2 - 1 + t", 5e-13), restart=True)
    assert solve(custom("t + (cos(x)**2 - 1) + sin(x)**2", "1e-7*0.1*1e-6"), restart=True)["steps"] == 0


def verdict(first, second, lower=0, upper=1):
    """Whether a restart takes two sources for the same."""
    layout = SimpleNamespace(corners=np.array([[lower], [upper]], dtype=float), layer=None)
    a, b = (Identity(Problem(load_case(custom(source)), [LINE]), layout) for source in (first, second))
    return b.difference_from(json.loads(json.dumps(a.entries))) is None


SAME = [
    ("0.1*3*U", "U*0.3"),
    ("2*(3*U)", "3*(2*U)"),
    ("(U + X)**2", "X*X + 2*U*X + U**2"),
    ("U*(1 - U)/4", "0.25*U - (U/2)**2"),
    ("where(X < 0.3, U, 2)", "2 + (U - 2)*(0.3 > X)"),
    ("(0.2 < X < 0.4)*(T > 5)", "(not (T <= 5))*(X < 0.4)*(2*X > 0.4)"),
    ("max(U, 0)", "(U + abs(U))/2"),
    ("exp(-((X - 0.5)/1e-6)**2)", "exp(-1e12*(0.5 - X)**2)"),
    ("exp(-T)*exp(X)", "exp(X - T)"),
    ("sin(2*T)*U", "2*U*sin(T)*cos(T)"),
    ("U/(1 + U**2) + 1", "(1 + U + U**2)/(1 + U**2)"),
    ("sqrt(4*U)", "2*sqrt(U)"),
]
DIFFERENT = [
    ("U + 1e-14*U**2", "U*(1 + 5e-13*U)"),
    ("1e6 + 1e-14*X", "X*5e-13 + 1e6"),
    ("1", "1 + exp(-((X - 0.5)/1e-7)**2)"),
    ("exp(-((X - 0.5)/1e-7)**2)", "exp(-1e14*(0.500001 - X)**2)"),
    ("X < 0.3", "0.3000001 > X + 0*U"),
    ("U*tanh((X - 0.3)*1e7)", "tanh((0.300001 - X)*1e7)*(-U)"),
    ("(X - 0.7)**2 < 1e-18", "(X - 0.7)**2 < 2e-18"),
    ("T > 5", "-T < -5.000001"),
    ("sin(T)", "T"),
    ("exp(-T)", "1/exp(1.000001*T)"),
    ("1/(1 + 1e-14*U**2)", "1/(U**2*5e-13 + 1)"),
    ("abs(U)", "U"),
]


@pytest.mark.parametrize(
    ("origin", "length", "time", "size"), [(0, 1, 1, 1), (5e5, 1, 3e13, 1e12), (0, 1e-9, 1e-15, 1e-20)]
)
@pytest.mark.parametrize(("first", "second"), SAME + DIFFERENT)
def test_formulas_are_compared_alike_in_any_units(first, second, origin, length, time, size):
    def scaled(text):
        text = text.replace("X", f"((x - {origin})/{length})").replace("T", f"(t/{time})").replace("U", f"(u/{size})")
        return f"{size / time}*({text})"

    for a, b in ((first, second), (second, first)):
        assert verdict(scaled(a), scaled(b), origin, origin + length) == ((first, second) in SAME)
