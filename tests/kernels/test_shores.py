"""Shallow water over a bed: still water stays still, dry land stays dry, and shores move as they should."""

import math

import numpy as np
import pytest
from support.measures import orders
from support.meshes import box, channel, mesh_file, warped_quads

import pdg


def water(mesh, bed, initial, end, side="wall", **scheme):
    case = {"equation": {"name": "shallow_water", "bed": bed}, "mesh": mesh, "scheme": scheme, "time": {"end": end}}
    return case | {"initial": initial, "boundaries": {"default": side}}


@pytest.mark.parametrize(
    ("shape", "scheme", "side"),
    [
        ("quad", {}, "wall"),
        ("quad", {"quadrature": "lobatto", "degree": 2, "flux": "rusanov"}, "outflow"),
        ("quad", {"method": "finite_volume"}, "wall"),
        ("tri", {"shock_capturing": True}, {"farfield": {"eta": "level", "u": 0, "v": 0}}),
        ("curved", {"degree": 4}, "wall"),
        ("mixed", {"degree": 1, "shock_capturing": True}, "wall"),
    ],
)
@pytest.mark.parametrize("level", [1200, pytest.param(1, marks=pytest.mark.slow)])
def test_a_mountain_lake_round_a_dry_island_stays_at_rest(shape, scheme, side, level):
    """To rounding, whose size follows from the level and the number of steps.

    A cell sees the surface h + b with an error of about δ, the spacing of the numbers near it. Round a lake at rest the
    scheme is linear: q' = L (q + e), where q has the depth and the discharges over c = √(g h), and |e| ≈ δ. A stable
    step has |dt L| < 5.2, which is the reach of ssprk43, and more than that of lserk54. So a step adds at most 5.2 δ
    to q, and does not amplify what is there. The errors may well add up, since e is the same in every step, and nothing
    resists the eddies that it drives. A scheme that is not balanced leaves its truncation error, some 10⁻⁴.
    """
    meshes = {"curved": warped_quads("warped.msh", 6) | {"periodic": False}, "mixed": mesh_file("mixed_41_binary")}
    bed = "level - 0.5 + exp(-((x - 0.47)**2 + (y - 0.4)**2)/0.06) + 0.1*sin(17*x*y)"
    case = water(meshes.get(shape) or box(shape, 7, False), bed, {"eta": level, "u": 0, "v": 0}, 2, side, **scheme)
    with pdg.Simulation(case | {"define": {"level": level}}) as sim:
        depth = sim.values["h"].copy()
        sim.advance()
        bound, speed = 5.2 * sim.steps * np.spacing(float(level)), math.sqrt(9.81 * depth.max())
        assert (depth == 0).sum() > 2 and (sim.values["h"][depth == 0] < 1e-11).all()
        assert np.abs(sim.values["h"] - depth).max() < bound
        assert max(np.abs(sim.values[name]).max() for name in ("hu", "hv")) < speed * bound


@pytest.mark.parametrize("shape", ["quad", pytest.param("tri", marks=pytest.mark.slow)])
def test_thackers_bowl_converges_and_keeps_its_water(solve, shape):
    """A plane surface sloshes once round a paraboloid. The kink at the shore allows the order 1.5 in L2."""
    exact = {"eta": "0.1*(x*cos(w*t) + y*sin(w*t) - 0.25)", "u": "-0.5*w*sin(w*t)", "v": "0.5*w*cos(w*t)"}
    case = water(box(shape, 1, False, -2, 2), "0.1*(x**2 + y**2 - 1)", None, "2*pi/w", degree=2)
    case |= {"define": {"w": "sqrt(0.2*gravity)"}, "exact": exact}
    coarse, fine = (solve(case, {"mesh.box.cells": cells}) for cells in (16, 32))
    assert math.log2(coarse["errors"]["h"]["l2"] / fine["errors"]["h"]["l2"]) > 1.35
    assert fine["errors"]["h"]["l2"] < 8e-3 and fine["range"]["h"]["min"] == 0
    assert fine["integrals"]["h"]["end"] == pytest.approx(fine["integrals"]["h"]["start"], rel=1e-13)


@pytest.mark.parametrize(("shape", "capturing"), [("line", "positivity"), ("tri", True)])
def test_a_dam_breaks_onto_dry_land(solve, shape, capturing):
    """Ritter's solution. Less than a millionth of the depth runs well ahead of its front."""
    at_rest = dict.fromkeys(["u", "v"][: 1 + (shape == "tri")], 0)
    case = water(channel(shape, 50, -1000, 1000), 0, {"h": "10*(x < 0)", **at_rest}, 40, shock_capturing=capturing)
    summary, snapshot, c = solve(case), pdg.load("out"), math.sqrt(98.1)
    x, h = snapshot.points[:, 0], snapshot.values["h"]
    exact = np.clip((2 * c - x / 40) / 3, 0, c) ** 2 / 9.81
    assert snapshot.weights @ np.abs(h - exact) < 0.006 * summary["integrals"]["h"]["start"]
    assert h[x > 2.2 * c * 40].max() < 1e-5


def test_a_bore_has_the_speed_that_momentum_gives_it(solve):
    """Though the pressure is a product. Stoker's solution for depths of 2 and 1 has the depth 1.45384 in the middle."""
    solve(water(channel("tri", 40, -1, 1), 0, {"h": "1 + (x < 0)", "u": 0, "v": 0}, 0.15, shock_capturing=True))
    speed = math.sqrt(9.81 * 1.45384 * 2.45384 / 2)
    depths = pdg.load("out").sample([[x, 0.02] for x in (0.2, 0.15 * speed - 0.05, 0.15 * speed + 0.05)])["h"]
    assert depths == pytest.approx([1.45384, 1.45384, 1], abs=0.01)


@pytest.mark.parametrize(("depth", "end"), [(2, 400), (1e-3, 60)])
def test_flow_down_a_slope_takes_mannings_speed(solve, depth, end):
    """The thin sheet's friction is far stiffer than the step."""
    case = water(box("line", 4, False, 0, 1000), "-0.01*x", {"h": depth, "u": 0}, end, "outflow")
    summary = solve(case, {"equation.manning": 0.03})
    assert list(summary["range"]["hu"].values()) == pytest.approx([depth ** (5 / 3) * 0.1 / 0.03] * 2, rel=1e-4)


@pytest.mark.parametrize("shape", [pytest.param("quad", marks=pytest.mark.slow), "tri"])
def test_order_in_deep_water_over_a_smooth_bed(solve, shape):
    exact = {"h": "3 + sin(2*pi*(x - t))/4", "hu": "cos(2*pi*(y + t))", "hv": "0.5 + sin(2*pi*(x + y))/3"}
    case = water(box(shape, 8), "sin(2*pi*x)*cos(2*pi*y)/2", None, 0.03) | {"exact": exact, "source": "manufactured"}
    assert min(orders(solve, case, "mesh.box.cells", [8, 16], {"equation.manning": 0.1})) > 3.6


def test_the_force_on_a_wall_is_the_waters_pressure(solve):
    case = water(box("quad", 2, False), 0, {"h": 2, "u": 0, "v": 0}, 0) | {"output": {"forces": "xmax"}}
    assert solve(case)["measures"]["force_x_xmax"] == pytest.approx(9.81 * 2)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"initial": {"h": "x - 0.5", "u": 0}}, "is not positive"),
        ({"initial": {"h": 1, "eta": 1, "u": 0}}, "but not both"),
        ({"equation.bed": "t"}, "equation.bed: cannot move"),
        ({"equation.bed": "log(x - 0.5)"}, r"equation.bed: it is not a finite number at \(0\)"),
        ({"mesh": box("hex", 1)}, "needs a 1D or 2D mesh"),
        ({"boundaries.default": "absorbing"}, "this is for linear waves"),
    ],
)
def test_water_that_cannot_be_is_refused(solve, changes, text):
    with pytest.raises(pdg.InputError, match=text):
        solve(water(box("line", 4, False), 0, {"h": 1, "u": 0}, 1), changes)
