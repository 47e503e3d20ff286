"""Shock capturing keeps a scalar within its bounds, and positive quantities positive."""

import numpy as np
import pytest
from support.cases import advection, euler, example, gas, pulse
from support.marks import slow_except
from support.measures import drift, largest_error, orders
from support.meshes import DIMS, box, channel, mesh_file, warped_quads
from support.outputs import snapshots

import pdg


@pytest.mark.parametrize(
    ("shape", "degree"), [("line", 1), ("line", 3), ("line", 6), ("quad", 3), ("tri", 3), ("tet", 2)]
)
def test_a_square_wave_stays_within_its_bounds(solve, shape, degree):
    case = advection(shape, 1, degree, 1, shock_capturing=True) | {
        "exact": {"u": "0.23 < mod(x - t, 1) < 0.6"},
        "output": {"every": 0.1},
    }
    summary = solve(case | {"mesh": channel(shape, 40) | {"periodic": list("xyz"[: DIMS[shape]])}})
    values = np.array([pdg.load(path).values["u"] for path in snapshots("out")])
    assert values.min() > -0.01 and 0.99 < values[-1].max() <= values.max() < 1.01
    assert drift(summary) < 1e-13


def test_capturing_lets_a_rising_inflow_in(solve):
    case = advection("line", 1, end=0.5, shock_capturing=True) | {
        "mesh": box("line", 1, False),
        "boundaries": {"default": "exact"},
    }
    assert (
        orders(solve, case | {"exact": {"u": "exp(3*(t - x))"}}, "mesh.box.cells", [16, 32], {"time.cfl": 0.02})[0]
        > 3.7
    )


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_a_dam_breaks_on_curved_cells_onto_a_nearly_dry_bed(solve, quadrature):
    case = example("dam_break") | {"mesh": warped_quads("warped.msh", 8), "time": {"end": 0.1}, "output": {}}
    summary = solve(
        case, {"initial.h": "where((x - 0.5)^2 + (y - 0.5)^2 < 0.05, 1, 1e-3)", "scheme.quadrature": quadrature}
    )
    assert summary["range"]["h"]["min"] > 0 and drift(summary) < 1e-13


@pytest.mark.parametrize(("shape", "quadrature"), [("tri", "gauss"), ("quad", "gauss"), ("quad", "lobatto")])
@pytest.mark.parametrize("film", [1e-2, 1e-6])
def test_a_dam_breaks_onto_a_nearly_dry_bed(solve, shape, quadrature, film):
    case = example("dam_break") | {"mesh": box(shape, 10, False, -1), "time": {"end": 0.15}, "output": {}}
    case["initial"] = {"h": f"where(x**2 + y**2 < 0.16, 1, {film})", "hu": 0, "hv": 0}
    summary = solve(case, {"scheme.quadrature": quadrature})
    assert 0 < summary["range"]["h"]["min"] < summary["range"]["h"]["max"] < 1
    assert drift(summary, ["h"]) < 1e-13 and summary["steps"] < 100


@pytest.mark.filterwarnings("error")
def test_the_limiter_sees_the_coefficients_of_each_point(solve):
    """A quantity that is small but positive everywhere needs no limiting."""
    equation = {"name": "custom", "variables": ["u"], "flux": {"u": ["0*u"]}, "positive": ["u*exp(40*x) - 0.5"]}
    case = {"equation": equation, "mesh": box("line", 40, False), "time": {"end": 0}, "exact": {"u": "exp(-40*x)"}}
    case |= {"scheme": {"degree": 5, "quadrature": "gauss"}, "boundaries": {"default": "wall"}}
    assert largest_error(solve(case, {"scheme.shock_capturing": True})) == largest_error(solve(case))


MONATOMIC = {"name": "euler", "gamma": "5/3"}


@pytest.mark.parametrize("capturing", [True, "positivity"])
@pytest.mark.parametrize("shape", slow_except(["quad"], ["quad", "tri"]))
def test_leblancs_tube(solve, shape, capturing):
    """Its pressures are 10⁹ apart. The shock ends at x = 7.975, with the gas behind it four times as dense."""
    state = gas(2, "where(x < 3, 1, 1e-3)", [0, 0], "2/3*where(x < 3, 0.1, 1e-10)")
    case = {"equation": MONATOMIC, "mesh": channel(shape, 180, 0, 9), "time": {"end": 6}, "initial": state}
    summary = solve(case | {"scheme": {"shock_capturing": capturing}, "boundaries": {"default": "wall"}})
    snapshot = pdg.load("out")
    assert snapshot.points[snapshot.values["rho"] > 2.5e-3, 0].max() == pytest.approx(7.975, rel=0.03)
    assert drift(summary, ["rho", "E"]) < 1e-12


@pytest.mark.parametrize("shape", slow_except(["tri"], ["quad", "tri"]))
def test_sedovs_blast(solve, shape):
    """With this energy in one corner, the shock has the radius 1 at t = 1."""
    state = gas(2, 1, [0, 0], "where(x < 0.1 and y < 0.1, 0.4*0.244816/0.01, 1e-9)")
    case = {"equation": "euler", "mesh": box(shape, 12, False, 0, 1.2), "time": {"end": 1}, "initial": state}
    summary = solve(case | {"scheme": {"shock_capturing": True}, "boundaries": {"default": "wall"}})
    radii = np.linspace(0, 1.2, 241)
    for angle in (0.1, 0.8, 1.4):
        rho = pdg.load("out").sample(np.outer(radii, [np.cos(angle), np.sin(angle)]))["rho"]
        assert radii[rho > 2].max() == pytest.approx(1, abs=0.05)
    assert drift(summary, ["rho", "E"]) < 1e-12


@pytest.mark.parametrize("shape", slow_except(["quad"], ["quad", "tri"]))
def test_nohs_implosion(solve, shape):
    """Cold gas falls onto the origin, and rests there 16 times as dense, behind a shock of speed 1/3."""
    state = gas(2, "1 + t/r", ["-x/r", "-y/r"], 1e-6)
    case = {"equation": MONATOMIC, "define": {"r": "sqrt(x*x + y*y) + 1e-12"}, "mesh": box(shape, 16, False, 0, 0.4)}
    case |= {"scheme": {"shock_capturing": True}, "time": {"end": 0.9}, "initial": state}
    solve(case | {"boundaries": {"xmin": "wall", "ymin": "wall", "default": {"state": state}}})
    snapshot = pdg.load("out")
    radius = np.hypot(*snapshot.points.T)
    assert snapshot.values["rho"][(radius > 0.12) & (radius < 0.25)].mean() == pytest.approx(16, rel=0.05)


def test_positivity_leaves_a_valid_flow_on_quads_as_it_is(solve):
    case = euler("quad", 3) | {"time": {"end": 0.3, "integrator": "ssprk43", "cfl": 0.1}}
    plain, kept = (largest_error(solve(case, {"scheme.shock_capturing": on})) for on in (False, "positivity"))
    assert kept == pytest.approx(plain, rel=1e-10)
    assert largest_error(solve(case, {"scheme.shock_capturing": True})) > 1.1 * plain


def test_positivity_says_when_it_has_nothing_to_keep(solve):
    with pytest.warns(UserWarning, match="does nothing here"):
        solve(pulse(box("line", 4, False), 1, shock_capturing="positivity"))


def colliding_shocks(solve, quadrature):
    """On 20 quads and triangles that are periodic along x, just after the two shocks have met."""
    case = {"equation": "euler", "mesh": mesh_file("mixed_41_ascii"), "time": {"end": 0.05}}
    case |= {"initial": gas(2, 1, [0, 0], "where(x < 0.7, 1000, 0.01)"), "boundaries": {"default": "wall"}}
    return solve(case, {"scheme": {"quadrature": quadrature, "shock_capturing": True}})


@pytest.mark.filterwarnings("ignore:.*quadrature")
@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_quads_and_triangles_pass_on_their_limited_traces(solve, quadrature):
    summary = colliding_shocks(solve, quadrature)
    assert drift(summary, ["rho"]) < 1e-13 and summary["range"]["rho"]["max"] > 2


@pytest.mark.xfail(raises=AssertionError, reason="capturing smears it to 2.6 on Gauss nodes, and 2.1 on Lobatto nodes")
@pytest.mark.filterwarnings("ignore:.*quadrature")
@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_colliding_shocks_keep_their_peak_density(solve, quadrature):
    """The flow is one-dimensional, and on a line of 1,600 cells its peak is 3.27."""
    assert colliding_shocks(solve, quadrature)["range"]["rho"]["max"] > 3
