"""An equation from Python runs as one from a case does, and wave speeds are derived."""

import pytest
from support.cases import WAVES, advection, manufactured
from support.measures import assert_same_solution
from support.meshes import box

import pdg
from pdg import maths


def test_an_equation_from_python(solve):
    """It takes the place of the built-in one of its name."""

    @pdg.register
    class ShallowWater(pdg.Equation):
        name = "shallow_water"
        variables = ("h", "hu", "hv")
        vectors = (("hu", "hv"),)
        gravity: float = 1.0

        def flux(self, q, n):
            h, *momentum = q
            speed = maths.dot(momentum, n) / h
            return [h * speed, *(m * speed + self.gravity * h**2 / 2 * d for m, d in zip(momentum, n))]

        def wave_speed(self, q, n):
            return abs(maths.dot(q[1:], n) / q[0]) + maths.sqrt(self.gravity * q[0])

    case = manufactured("dam_break", "quad") | {"mesh": box("quad", 4, False), "boundaries": {"default": "wall"}}
    assert_same_solution(solve, case, case | {"equation": {"name": "shallow_water", "gravity": "981/100"}})


@pytest.mark.parametrize(
    ("built_in", "custom"),
    [
        ("burgers", {"variables": ["u"], "flux": {"u": ["u^2/2", "u^2/2"]}}),
        (
            {"name": "advection", "velocity": ["sin(2*pi*y)*t", 1]},
            {"variables": ["u"], "flux": {"u": ["sin(2*pi*y)*t*u", "u"]}},
        ),
        (
            {"name": "acoustics", "speed": 2},
            {"variables": list("puv"), "flux": {"p": ["4*u", "4*v"], "u": ["p", 0], "v": [0, "p"]}},
        ),
    ],
)
def test_wave_speeds_are_derived(solve, built_in, custom):
    case = advection("tri", 4, flux="rusanov") | {
        "exact": dict(zip(custom["variables"], WAVES)),
        "time": {"end": 0.02, "cfl": 0.05},
    }
    assert_same_solution(solve, case | {"equation": built_in}, case | {"equation": {"name": "custom", **custom}})


def test_a_non_convex_law_with_no_speed_at_either_state(solve):
    """Buckley-Leverett: a rarefaction runs into a shock, at the speed of the tangent from u = 0."""
    case = {
        "equation": {"name": "custom", "variables": "u", "flux": {"u": "u^2/(u^2 + (1 - u)^2)"}},
        "mesh": box("line", 100, False),
        "scheme": {"shock_capturing": True},
        "time": {"end": 0.5},
        "initial": {"u": "x < 0.1"},
        "boundaries": {"xmin": {"state": {"u": 1}}, "xmax": "outflow"},
    }
    solve(case)
    shock = 0.1 + 0.5 * (1 + 2**0.5) / 2
    assert pdg.load("out").sample([shock - 0.03, shock + 0.03])["u"] == pytest.approx([0.72, 0], abs=0.03)
