"""A run says so when a flow enters by an `outflow`."""

import pytest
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
