"""Rain runs off a slope as the kinematic wave does, or the run says why not."""

import pytest
from support.meshes import box

pytestmark = pytest.mark.filterwarnings("error")


def stored_water(solve, slope, degree):
    """As a share of the kinematic wave's, in which the discharge is all the rain that has fallen upstream."""
    case = {"equation": {"name": "shallow_water", "bed": f"-{slope}*x", "manning": 0.03}, "time": {"end": 2500}}
    case |= {"mesh": box("line", 10, False, 0, 100), "initial": {"h": 0, "u": 0}, "source": {"h": 2e-5}}
    case |= {"scheme": {"degree": degree}, "boundaries": {"xmin": "wall", "xmax": "outflow"}}
    return solve(case)["integrals"]["h"]["end"] / ((0.03 * 2e-5 / slope**0.5) ** 0.6 * 100**1.6 / 1.6)


@pytest.mark.parametrize(("slope", "degree"), [(0.003, 3), (0.05, 1)])
def test_a_sheet_that_wets_all_nodes_holds_its_water(solve, slope, degree):
    assert stored_water(solve, slope, degree) == pytest.approx(1, abs=0.05)


def test_one_that_gathers_in_puddles_is_reported(solve):
    with pytest.warns(UserWarning, match="of the water runs in partly dry cells"):
        stored_water(solve, 0.05, 3)


def test_a_stream_that_locks_into_puddles_is_reported(solve):
    case = {"equation": {"name": "shallow_water", "bed": "-0.018*x", "manning": 0.02}, "time": {"end": 400}}
    case |= {"mesh": box("line", 10, False, 0, 200), "initial": {"h": 0, "u": 0}}
    with pytest.warns(UserWarning, match="of the water runs in partly dry cells"):
        solve(case | {"boundaries": {"xmin": {"state": {"h": "h", "hu": 1}}, "xmax": "outflow"}})


def test_a_sheet_that_is_thinner_than_the_steps_of_degree_0_is_reported(solve):
    case = {"equation": {"name": "shallow_water", "bed": "-0.001*x", "manning": 0.03}, "source": {"h": 2e-5}}
    case |= {"mesh": box("line", 10, False, 0, 1000), "time": {"end": 8000}, "initial": {"h": 0, "u": 0}}
    with pytest.warns(UserWarning, match="runs in partly dry cells"):
        solve(case | {"scheme": {"degree": 0}, "boundaries": {"xmin": "wall", "xmax": "outflow"}})


def test_a_shore_with_a_central_flux_is_reported(solve):
    case = {"equation": {"name": "shallow_water", "bed": "x - 0.6"}, "mesh": box("line", 4, False, 0, 1)}
    case |= {"time": {"end": 0.1}, "initial": {"eta": 0, "u": 0}, "boundaries": {"default": "wall"}}
    with pytest.warns(UserWarning, match="a flux without dissipation cannot keep its shore"):
        solve(case, {"scheme.flux": "central"})
    solve(case, {"scheme.flux": "central", "initial.eta": 1})
