"""Shock capturing keeps shocks sharp and vortices alive."""

import math

import numpy as np
import pytest
import riemann
from support.cases import euler, example, gas, shear_layers, shu_osher
from support.marks import slow_except
from support.measures import drift, tube_error
from support.meshes import DIMS, box, warped_quads

import pdg


@pytest.mark.parametrize("name", slow_except(["sod", "vacuum"], riemann.TUBES))
@pytest.mark.parametrize(
    ("shape", "scheme", "bounds"),
    [
        ("line", {}, {"sod": 0.0017, "lax": 0.0076, "strong": 0.029, "vacuum": 0.0123}),
        (
            "line",
            {"quadrature": "lobatto", "flux": "hllc"},
            {"sod": 0.003, "lax": 0.0099, "strong": 0.044, "vacuum": 0.0094},
        ),
        ("line", {"quadrature": "lobatto"}, {"sod": 0.0047, "lax": 0.014, "strong": 0.064, "vacuum": 0.013}),
        ("line", {"flux": "hllc"}, {"sod": 0.003, "lax": 0.0115, "strong": 0.048, "vacuum": 0.0125}),
        ("tri", {}, {"sod": 0.002, "lax": 0.0099, "strong": 0.033, "vacuum": 0.0085}),
    ],
    ids=["gauss", "lobatto-hllc", "lobatto", "gauss-hllc", "triangles"],
)
def test_shock_tubes_converge_in_l1(solve, name, shape, scheme, bounds):
    """A first-order scheme gets the order 1/2 at a contact, and DG of degree 3 about 4/5. Capturing must lie between.

    The bounds are at least a tenth above what 200 cells give. The strong tube's dense shell is only ten of them wide.
    """
    coarse, fine = (tube_error(solve, name, shape, cells, **scheme) for cells in (50, 200))
    assert coarse < 0.4 and fine < bounds[name]
    assert math.log(coarse / fine, 4) > {"sod": 0.75, "lax": 0.7, "strong": 0.6, "vacuum": 0.65}[name]


@pytest.mark.parametrize("shape", ["hex", "tet"])
def test_shock_tubes_in_3d(solve, shape):
    assert tube_error(solve, "sod", shape, 40) < 0.03


def test_shu_osher(solve):
    solve(shu_osher(200))
    rho = pdg.load("out").sample(np.linspace(0.8, 2.2, 300))["rho"]
    assert 4.4 < rho.max() < 4.8 and 2.9 < rho.min() < 3.3  # the short waves behind the shock survive


@pytest.mark.parametrize("shape", slow_except(["quad"], ["quad", "tri"]))
def test_four_shocks(solve, shape):
    """Configuration 3 of Lax and Liu (1998). At the boundaries each shock still moves as it would in 1D."""

    def quadrants(a, b, c, d):
        upper, lower = f"where(x > 0.8 - 0.6356*t, {a}, {b})", f"where(x > 0.8 - 0.4221*t, {d}, {c})"
        return f"where(y > 0.8 - t*where(x > 0.8 - 0.6356*t, 0.6356, 0.4221), {upper}, {lower})"

    state = gas(
        2,
        quadrants(1.5, 0.5323, 0.138, 0.5323),
        [quadrants(0, 1.206, 1.206, 0), quadrants(0, 0, 1.206, 1.206)],
        quadrants(1.5, 0.3, 0.029, 0.3),
    )
    case = {
        "equation": "euler",
        "mesh": box(shape, 30, False),
        "scheme": {"shock_capturing": True},
        "time": {"end": 0.6},
    }
    solve(case | {"initial": state, "boundaries": {"default": {"state": state}}})
    rho = pdg.load("out").sample([[0.05, 0.3], [0.1, 0.9], [0.9, 0.1], [0.95, 0.95]])["rho"]
    assert rho == pytest.approx([0.138, 0.5323, 0.5323, 1.5], rel=0.05)


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_damping_keeps_a_uniform_velocity_across_a_contact(solve, quadrature):
    case = euler("quad", 1, 2, shock_capturing=True, quadrature=quadrature) | {"mesh": warped_quads("warped.msh", 4)}
    solve(case, {"exact.rho": "1 + (0.3 < x < 0.7)"})
    values = pdg.load("out").values
    np.testing.assert_allclose(values["rho_u"] / values["rho"], 0.7, atol=1e-12)


@pytest.mark.parametrize(("shape", "degree"), [("tri", 3), *(("line", degree) for degree in range(2, 8))])
def test_sods_plateaus_are_flat(solve, shape, degree):
    tube_error(solve, "sod", shape, 100, degree=degree)
    x = np.concatenate([np.linspace(0.53, 0.65, 200), np.linspace(0.72, 0.82, 200)])
    rho = pdg.load("out").sample(np.column_stack([x, np.full_like(x, 0.0037)])[:, : DIMS[shape]])["rho"]
    assert rho == pytest.approx(riemann.density(*riemann.TUBES["sod"][:2], (x - 0.5) / 0.2), rel=0.01)


@pytest.mark.parametrize("shape", slow_except(["quad"], ["quad", "tri"]))
def test_unresolved_vortices_live_on(solve, shape):
    """Without capturing this blows up before t = 3."""
    plain = solve(shear_layers(shape, 16, 2))["measures"]["sideways"]
    for capturing, share in ((True, 0.7), ("positivity", 0.8)):
        changes = {"scheme.shock_capturing": capturing}
        assert share < solve(shear_layers(shape, 16, 2), changes)["measures"]["sideways"] / plain < 1.05
        assert drift(solve(shear_layers(shape, 16, 4), changes, restart=True)) < 1e-12


@pytest.mark.parametrize("capturing", [True, "positivity"])
@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_no_expansion_shock_stands(solve, quadrature, capturing):
    """On Lobatto nodes, aliasing would keep one where Sod's tube has its membrane."""
    solve(example("sod"), {"scheme": {"quadrature": quadrature, "shock_capturing": capturing}})
    assert pdg.load("out").sample(np.linspace(0.5, 0.6, 200))["rho"] == pytest.approx(0.42632, rel=0.04)
    fan = {"equation": "burgers", "exact": {"u": "max(-1, min(1, (x - 0.503)/(t + 1e-9)))"}, "time": {"end": 0.3}}
    fan |= {"mesh": box("line", 50, False), "boundaries": {"default": "exact"}}
    assert solve(fan, {"scheme": {"quadrature": quadrature, "shock_capturing": capturing}})["errors"]["u"]["l2"] < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("capturing", [True, "positivity"])
def test_aliasing_does_not_feed_the_eddies_on_tetrahedra(solve, capturing):
    """The inviscid Taylor-Green vortex starts with the energy 1/8. If only kept positive, it gains four times that."""
    changes = {"equation": "euler", "mesh.box.shape": "tet", "mesh.box.cells": 2, "time.end": 10}
    scheme = {"degree": 6, "flux": "roe", "shock_capturing": capturing}
    assert 0.04 < solve(example("taylor_green") | {"scheme": scheme}, changes)["measures"]["energy"] < 0.1
