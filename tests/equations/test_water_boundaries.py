"""The open boundaries of shallow water over a bed that varies, and on dry land."""

import numpy as np
import pytest
from support.marks import slow_except
from support.meshes import channel

pytestmark = pytest.mark.filterwarnings("error")


def reach(shape, bed, end, initial, **boundaries):
    across = {"v": 0} if shape != "line" else {}
    case = {"equation": {"name": "shallow_water", "bed": bed, "manning": 0.025}, "mesh": channel(shape, 8, 0, 800)}
    return case | {"time": {"end": end}, "initial": initial | across, "boundaries": boundaries}


@pytest.mark.parametrize(("shape", "depth"), slow_except([("line", 0.5), ("line", 2.5)], ["line", "tri"], [0.5, 2.5]))
def test_a_river_with_an_outflow_settles_at_mannings_depth(solve, shape, depth):
    normal, inlet = (0.025 * 2 / np.sqrt(0.002)) ** 0.6, {"h": "h", "hu": 2} | ({"hv": 0} if shape != "line" else {})
    case = reach(shape, "310 - 0.002*x", 6000, {"h": depth, "u": 0}, xmin={"state": inlet}, xmax="outflow")
    errors = solve(case | {"exact": {"h": float(normal), "hu": 2}})["errors"]
    assert errors["h"]["linf"] < 0.01 * normal and errors["hu"]["linf"] < 0.02


def test_a_lake_with_an_outflow_stays_still(solve):
    case = reach("tri", "-5 + sin(x/90) - 0.002*x", 300, {"eta": 0, "u": 0}, default="outflow")
    assert solve(case | {"exact": {"hu": 0, "hv": 0}})["errors"]["hu"]["linf"] < 1e-10


def test_a_wave_leaves_over_a_sloping_bed(solve):
    """A wall would keep all of it, at half its height."""
    case = reach("line", "-5 - 0.002*x", 130, {"eta": "0.02*exp(-((x - 400)/100)**2)", "u": 0}, default="outflow")
    left = solve(case, {"mesh.refine": 2, "output.integrals.left": "eta**2"})["measures"]["left"]
    assert left < 0.01 * 0.02**2 * 100 * np.sqrt(np.pi / 2)


@pytest.mark.parametrize(
    ("bed", "sides"), [("-0.5 - 0.002*x", "wall"), ("-2 + 0.0018*x", "wall"), ("-2 + 0.2*sin(x/70)", "outflow")]
)
def test_a_lake_gets_its_level_back_once_a_steep_wave_has_left(solve, bed, sides):
    case = reach("line", bed, 6000, {"eta": "0.3*exp(-((x - 300)/80)**2)", "u": 0}, xmin=sides, xmax="outflow")
    assert solve(case, {"output.integrals.off": "abs(eta)/800"})["measures"]["off"] < 1e-3


def test_finite_volumes_settle_at_mannings_depth_too(solve):
    case = reach("line", "-0.002*x", 6000, {"h": 2, "u": 0}, xmin={"state": {"h": "h", "hu": 2}}, xmax="outflow")
    depths = solve(case, {"scheme.degree": 0, "mesh.refine": 5})["range"]["h"]
    assert list(depths.values()) == pytest.approx([(0.025 * 2 / np.sqrt(0.002)) ** 0.6] * 2, rel=0.01)


def test_a_river_from_a_snapshot_flows_on(solve):
    normal = float((0.025 * 2 / np.sqrt(0.002)) ** 0.6)
    case = reach("line", "-0.002*x", 3000, {"h": normal, "hu": 2}, xmin={"state": {"h": "h", "hu": 2}}, xmax="outflow")
    solve(case, {"time.end": 10}, output="first")
    assert solve(case | {"initial": {"file": "first"}, "exact": {"h": normal}})["errors"]["h"]["linf"] < 0.01 * normal


@pytest.mark.parametrize(("kind", "depth"), [("state", "h"), ("state", 0), ("farfield", "h")])
def test_a_discharge_onto_dry_land_delivers_its_water(solve, kind, depth):
    case = reach("line", "-0.002*x", 120, {"h": 0, "u": 0}, xmin={kind: {"h": depth, "hu": 0.5}}, xmax="wall")
    summary = solve(case, {"mesh.refine": 2})
    assert summary["integrals"]["h"]["end"] == pytest.approx(60, rel=0.03)
