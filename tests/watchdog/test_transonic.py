"""A run says so when a flow is transonic at a jump of its coefficients."""

import pytest
from support.meshes import box

pytestmark = pytest.mark.filterwarnings("error")


def stream(speed):
    """Of a gas at one temperature, whose sound slows from 2 to 1 halfway."""
    equation = {"name": "custom", "variables": ["rho", "m"], "flux": {"rho": ["m"], "m": ["m**2/rho + c**2*rho"]}}
    case = {"equation": equation | {"wave_speed": "abs(m/rho) + c"}, "define": {"c": "where(x < 0.5, 2, 1)"}}
    case |= {"mesh": box("line", 8, False), "scheme": {"degree": 1}, "time": {"end": 0.02}}
    return case | {"initial": {"rho": 1, "m": speed}, "boundaries": {"default": "outflow"}}


def test_a_transonic_flow_is_reported(solve):
    with pytest.warns(UserWarning, match="a wave changes its direction at a jump"):
        solve(stream(1.2))


def test_a_supersonic_or_a_captured_one_is_not(solve):
    solve(stream(4))
    solve(stream(1.2), {"scheme.shock_capturing": True})
