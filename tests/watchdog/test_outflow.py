"""A run says so when a flow enters by an `outflow`."""

import pytest
from support.cases import example
from support.meshes import box

pytestmark = pytest.mark.filterwarnings("error")


def plume(shape, initial):
    case = {"equation": {"name": "advection", "velocity": [2, 0]}, "mesh": box(shape, 4, False, 0, 10)}
    return case | {"time": {"end": 1}, "initial": {"u": initial}, "boundaries": {"default": "outflow"}}


def test_a_profile_that_enters_on_triangles_is_reported(solve):
    with pytest.warns(UserWarning, match="the flow comes in through an `outflow`, and varies along it"):
        solve(plume("tri", "sin(y/3)"))


@pytest.mark.parametrize(("shape", "initial"), [("quad", "sin(y/3)"), ("tri", "exp(-((x - 7)**2 + (y - 5)**2)/4)")])
def test_one_that_parallelograms_carry_in_or_a_uniform_one_is_not(solve, shape, initial):
    solve(plume(shape, initial))


def disturbed_gas(mesh, end):
    bump = "0.01*exp(-((x - 0.4)**2 + (y - 0.05)**2)/0.05)"
    case = {"equation": "euler", "mesh": mesh, "scheme": {"degree": 2}, "time": {"end": end}}
    initial = {"rho": f"1 + {bump}", "u": bump, "v": 0, "p": f"1 + 1.4*{bump}"}
    return case | {"initial": initial, "boundaries": {"default": "outflow"}}


def test_a_round_outflow_that_feeds_a_flow_by_itself_is_reported(solve):
    with pytest.warns(UserWarning, match="has been growing since the first waves left"):
        solve(disturbed_gas(example("disk_mode")["mesh"], 50))


def test_an_outflow_that_a_pulse_has_left_or_an_expansion_draws_from_is_not(solve):
    solve(disturbed_gas(box("tri", 3, False), 20))
    tube = {
        "equation": "euler",
        "mesh": box("line", 20, False),
        "scheme": {"shock_capturing": True},
        "time": {"end": 5},
    }
    initial = {"rho": "where(x < 0.5, 1, 0.125)", "u": 0, "p": "where(x < 0.5, 1, 0.1)"}
    solve(tube | {"initial": initial, "boundaries": {"default": "outflow"}})


def test_a_tsunami_along_open_sides_keeps_its_height_or_is_reported(solve):
    case = {
        "equation": {"name": "shallow_water", "bed": -50, "manning": 0.02},
        "define": {"e": "0.5*exp(-((x - 5e3)/2000)**2)"},
    }
    case |= {"time": {"end": 300}, "initial": {"eta": "e", "u": "e*sqrt(9.81/50)", "v": 0}}
    case["boundaries"], strip = {"default": "outflow"}, {"mesh.box.upper": [16e3, 4e3]}
    crest = solve(case | {"mesh": box("quad", [16, 2], False)}, strip)["range"]["h"]["max"]
    assert crest == pytest.approx(50.5, abs=0.01)
    with pytest.warns(UserWarning, match="a strong wave runs along an `outflow`"):
        solve(case | {"mesh": box("tri", [16, 2], False)}, strip)
