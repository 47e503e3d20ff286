"""A run says so when a flow enters by an `outflow`, or that is told wrongly what lies beyond."""

import pytest
from support.meshes import box

import pdg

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


def test_a_script_that_starts_a_lake_where_the_case_has_a_river_is_told():
    case = {"equation": {"name": "shallow_water", "bed": "-3 - 0.01*x"}, "mesh": box("line", 4, False, 0, 100)}
    case |= {"time": {"end": 1}, "initial": {"h": 1, "u": 0}, "boundaries": {"default": "outflow"}}
    with pdg.Simulation(case) as sim:
        sim.set({"h": "1 + exp(-(x - 50)**2/100)"})
        with pytest.warns(UserWarning, match="takes from the case's `initial` whether a lake or a river"):
            sim.set({"h": "3 + 0.01*x"})
