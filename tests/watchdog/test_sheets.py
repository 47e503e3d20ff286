"""Rain runs off a slope as the kinematic wave does, or the run says why not."""

import pytest
from support.meshes import box

pytestmark = pytest.mark.filterwarnings("error")


def stored_water(solve, slope):
    """As a share of the kinematic wave's, in which the discharge is all the rain that has fallen upstream."""
    case = {"equation": {"name": "shallow_water", "bed": f"-{slope}*x", "manning": 0.03}, "time": {"end": 2500}}
    case |= {"mesh": box("line", 10, False, 0, 100), "initial": {"h": 0, "u": 0}, "source": {"h": 2e-5}}
    case["boundaries"] = {"xmin": "wall", "xmax": {"farfield": {"h": 0, "u": 0}}}
    return solve(case)["integrals"]["h"]["end"] / ((0.03 * 2e-5 / slope**0.5) ** 0.6 * 100**1.6 / 1.6)


def test_a_sheet_that_the_cells_resolve_holds_its_water(solve):
    assert stored_water(solve, 0.003) == pytest.approx(1, abs=0.05)


def test_one_on_a_steep_slope_is_reported(solve):
    with pytest.warns(UserWarning, match="of the water runs as a sheet that is far thinner than the bed drops"):
        stored_water(solve, 0.05)
