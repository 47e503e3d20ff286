"""A source that single precision rounds away is reported, and one that it keeps is not."""

import pytest
from support.meshes import box

pytestmark = pytest.mark.filterwarnings("error")


def heated(rate):
    """Still water at about 293 K that warms at a `rate`."""
    case = {"equation": {"name": "advection", "velocity": [0]}, "mesh": box("line", 6), "time": {"end": 30, "dt": 0.02}}
    return case | {"scheme": {"precision": "single"}, "initial": {"u": "292.5 + x"}, "source": {"u": rate}}


def test_a_slow_source_is_reported(solve):
    with pytest.warns(UserWarning, match="the source adds under .* to u, so single precision .* `precision: double`"):
        solve(heated(1e-3))


def test_a_source_that_is_not_reported_is_kept_to_a_percent(solve):
    assert solve(heated(1))["integrals"]["u"]["end"] - 293 == pytest.approx(30, rel=0.01)


@pytest.mark.parametrize(("rain", "waves"), [("3e-7*(t > 9000)", 0), (3e-7, 0.5)], ids=["late", "on waves"])
def test_light_rain_on_a_deep_lake_is_reported(solve, rain, waves):
    case = {"equation": {"name": "shallow_water", "bed": -50}, "mesh": box("line", 10, False, 0, 1e4)}
    case |= {"scheme": {"precision": "single"}, "time": {"end": 2e4}, "boundaries": {"default": "wall"}}
    with pytest.warns(UserWarning, match="the source adds under"):
        solve(case | {"initial": {"eta": f"{waves}*cos(pi*x/1e4)", "u": 0}, "source": {"h": rain}})


def test_a_slow_source_in_a_few_of_many_cells_is_reported(solve):
    case = heated("1e-3*(abs(x - 0.30011) < 1e-4)") | {"mesh": box("line", 20000), "time": {"end": 30, "dt": 0.1}}
    with pytest.warns(UserWarning, match="the source adds under"):
        solve(case)
