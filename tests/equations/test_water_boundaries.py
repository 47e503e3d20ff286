"""The open boundaries of shallow water over a bed that varies, and on dry land."""

import numpy as np
import pytest
from support.cases import example
from support.marks import slow_except
from support.meshes import box, channel

import pdg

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


NORMAL = float((0.025 * 2 / np.sqrt(0.002)) ** 0.6)
INLET = {"state": {"h": "h", "hu": 2}}
ROUGH = {
    "crest": "0.1*exp(-((x - 810)/40)**2)",
    "apron": "0.002*min(max(x - 760, 0), 40)",
    "ripples": "0.05*sin(x/23)",
    "terraces": "0.002*mod(x, 50)",
}


def last_depths(case, length, cells_in_100):
    with pdg.Simulation(case | {"mesh": channel("line", cells_in_100 * length // 100, 0, length)}) as sim:
        sim.advance()
        return sim.sample(np.linspace(701, 799, 12)[:, None])["h"]


ONE_CELL_EACH = pytest.mark.xfail(reason="the surface zigzags in a cell below a step, and the outlet takes its slope")


@pytest.mark.parametrize(
    ("bump", "refine"),
    [("crest", 1), ("apron", 1), ("ripples", 1), ("terraces", 2), pytest.param("terraces", 1, marks=ONE_CELL_EACH)],
)
def test_a_rough_bed_at_the_outlet_neither_dams_nor_drains_a_river(solve, bump, refine):
    case = reach("line", f"-0.002*x + {ROUGH[bump]}", 5000, {"h": NORMAL, "hu": 2}, xmin=INLET, xmax="outflow")
    short, longer = (last_depths(case, length, 2**refine) for length in (800, 2400))
    assert short == pytest.approx(longer, abs=0.1)


def test_a_flood_that_rises_as_fast_as_it_crosses_the_mesh_leaves_as_on_a_longer_one():
    rising = {"state": {"h": "h", "hu": "2 + 6*min(t/400, 1)"}}
    case = reach("line", "-0.002*x", 450, {"h": NORMAL, "hu": 2}, xmin=rising, xmax="outflow")
    assert last_depths(case, 800, 2) == pytest.approx(last_depths(case, 2400, 2), rel=0.05)


@pytest.mark.parametrize("shape", slow_except(["tri"], ["quad", "tri"]))
def test_a_flood_in_a_channel_with_banks_leaves_at_mannings_depth(solve, shape):
    def uniform(stage):
        return {"h": f"{stage} - banks", "hu": f"({stage} - banks)**(5/3)*sqrt(0.002)/0.025", "hv": 0}

    case = reach("line", "-0.002*x + banks", 2500, uniform(1), xmin={"state": uniform(2) | {"h": "h"}}, xmax="outflow")
    case |= {"define": {"banks": "0.002*(y - 20)**2"}, "mesh": box(shape, [4, 2], False)}
    errors = solve(case | {"exact": uniform(2)}, {"boundaries.default": "wall", "mesh.box.upper": [400, 40]})["errors"]
    assert errors["h"]["linf"] < 0.04


@pytest.mark.parametrize(("degree", "cells", "discharge"), [(1, 25, 0.1), (1, 20, 1), (2, 8, 1)])
def test_a_front_on_dry_land_leaves_and_draws_no_water_in(solve, degree, cells, discharge):
    case = reach(
        "line", "-0.001*x", 6000, {"h": 0, "u": 0}, xmin={"state": {"h": "h", "hu": discharge}}, xmax="outflow"
    )
    case |= {"mesh": box("line", cells, False, 0, 1000), "scheme": {"degree": degree}}
    depths = solve(case, {"equation.manning": 0.03})["range"]["h"]
    assert list(depths.values()) == pytest.approx([(0.03 * discharge / np.sqrt(0.001)) ** 0.6] * 2, rel=0.01)


def test_rain_on_a_slope_brings_no_water_from_the_dry_land_above(solve):
    case = reach("line", "-0.002*x", 20000, {"h": 0, "u": 0}, default="outflow") | {"source": {"h": 1e-4}}
    summary = solve(case, {"mesh.refine": 2, "output.integrals.leaving": {"of": "hu", "over": "xmax"}})
    assert summary["measures"]["leaving"] == pytest.approx(800 * 1e-4, rel=0.02)


@pytest.mark.parametrize("initial", [{"eta": 0, "u": 0.7}, {"eta": "-0.04*sin(2*pi*x/800)", "u": 0}])
def test_a_sea_with_a_current_or_a_seiche_is_not_taken_for_a_river(solve, initial):
    tide = {"state": {"h": "h", "hu": f"{10 * initial['u']}*cos(t/500)"}}
    case = reach("line", "-10 - 2e-4*x", 3000, initial, xmin=tide, xmax="outflow")
    assert solve(case)["range"]["h"]["min"] > 9


@pytest.mark.parametrize("discharge", [0.3, 6])
def test_a_river_from_a_snapshot_finds_the_depth_of_another_discharge(solve, discharge):
    case = reach("line", "-0.002*x", 6000, {"h": NORMAL, "hu": 2}, xmin=INLET, xmax="outflow")
    solve(case, {"time.end": 10}, output="first")
    depths = solve(case | {"initial": {"file": "first"}}, {"boundaries.xmin.state.hu": discharge})["range"]["h"]
    assert list(depths.values()) == pytest.approx([NORMAL * (discharge / 2) ** 0.6] * 2, rel=0.01)


def test_a_given_slope_drains_a_pool_to_mannings_depth(solve):
    case = reach("line", "-0.002*x", 6000, {"eta": 2, "u": 0}, xmin=INLET, xmax={"outflow": {"slope": 0.002}})
    assert list(solve(case)["range"]["h"].values()) == pytest.approx([NORMAL] * 2, rel=0.01)


def test_a_negative_slope_is_refused(solve):
    with pytest.raises(pdg.InputError, match="the outflow's slope is negative"):
        solve(reach("line", "-0.002*x", 1, {"h": 1, "u": 0}, default={"outflow": {"slope": -0.002}}))


def test_an_open_sea_on_uneven_triangles_comes_to_rest(solve):
    case = {"equation": {"name": "shallow_water", "bed": "-0.01 + 0.004*y"}, "mesh": example("disk_mode")["mesh"]}
    case |= {"initial": {"eta": "1e-4*exp(-50*((x - 0.2)**2 + y**2))", "u": 0, "v": 0}, "time": {"end": 200}}
    ranges = solve(case | {"scheme": {"degree": 2}, "boundaries": {"default": "outflow"}})["range"]["hu"]
    assert max(-ranges["min"], ranges["max"]) < 0.01 * 1e-4 * np.sqrt(9.81 * 0.01)
