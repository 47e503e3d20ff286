"""Users' equations, diffusion, flux differencing and shock capturing."""

import numpy as np
import pytest
import riemann
from helpers import (
    DIMS,
    advection,
    box,
    drift,
    euler,
    example,
    gas,
    largest_error,
    mesh_file,
    orders,
    pulse,
    snapshots,
    warped_quads,
)

import pdg
from pdg import maths
from pdg.equations import EQUATIONS
from pdg.formulas.graph import evaluate

WAVES = [
    "2 + 0.3*sin(2*pi*(x + y - t))",
    "0.5 + 0.3*cos(2*pi*(x - t))",
    "0.4*sin(2*pi*(y - x + t))",
    "5 + 0.5*cos(2*pi*(y + t))",
]


def manufactured(name, shape, **scheme):
    case = example(name)
    exact = dict(zip(case["equation"]["variables"], WAVES))
    fields = {"exact": exact, "source": "manufactured", "define": case.get("define")}
    return {"equation": case["equation"], "mesh": box(shape, 4), "scheme": scheme, "time": {"end": 0.1}, **fields}


def assert_same_solution(solve, first, second, tolerance=1e-13):
    solve(first)
    expected = pdg.load("out").values
    solve(second)
    np.testing.assert_allclose(list(pdg.load("out").values.values()), list(expected.values()), atol=tolerance, rtol=0)


@pytest.mark.parametrize("shape", ["quad", "tri"])
def test_euler_as_custom_agrees_with_the_built_in(solve, shape):
    custom = manufactured("couette", shape) | {"source": None}
    del custom["equation"]["diffusive_flux"]
    assert_same_solution(solve, custom, custom | {"equation": "euler", "define": None})


@pytest.mark.parametrize("shape", ["quad", "tri"])
def test_manufactured_shallow_water(solve, shape):
    assert min(orders(solve, manufactured("dam_break", shape), "mesh.box.cells", [8, 16])) > 3.9


@pytest.mark.parametrize("shape", ["quad", "tri"])
def test_manufactured_navier_stokes(solve, shape):
    assert min(orders(solve, manufactured("couette", shape, diffusion="penalty"), "mesh.box.cells", [4, 8])) > 3.75


def test_an_equation_from_python(solve, monkeypatch):
    monkeypatch.setitem(EQUATIONS, "shallow_water", EQUATIONS["custom"])
    del EQUATIONS["shallow_water"]

    @pdg.register
    class ShallowWater(pdg.Equation):
        name = "shallow_water"
        variables = ("h", "hu", "hv")
        vectors = (("hu", "hv"),)
        gravity: float = 1.0

        def flux(self, q, n):
            h, *momentum = q
            speed = maths.dot(momentum, n) / h
            return [h * speed, *(m * speed + self.gravity * h**2 / 2 * d for m, d in zip(momentum, n))]

        def wave_speed(self, q, n):
            return abs(maths.dot(q[1:], n) / q[0]) + maths.sqrt(self.gravity * q[0])

    case = manufactured("dam_break", "quad") | {"mesh": box("quad", 4, False), "boundaries": {"default": "wall"}}
    assert_same_solution(solve, case, case | {"equation": {"name": "shallow_water", "gravity": "981/100"}})


@pytest.mark.parametrize(
    ("built_in", "custom"),
    [
        ("burgers", {"variables": ["u"], "flux": {"u": ["u^2/2", "u^2/2"]}}),
        (
            {"name": "advection", "velocity": ["sin(2*pi*y)*t", 1]},
            {"variables": ["u"], "flux": {"u": ["sin(2*pi*y)*t*u", "u"]}},
        ),
        (
            {"name": "acoustics", "speed": 2},
            {"variables": list("puv"), "flux": {"p": ["4*u", "4*v"], "u": ["p", 0], "v": [0, "p"]}},
        ),
    ],
)
def test_wave_speeds_are_derived(solve, built_in, custom):
    case = advection("tri", 4, flux="rusanov") | {
        "exact": dict(zip(custom["variables"], WAVES)),
        "time": {"end": 0.02, "cfl": 0.05},
    }
    assert_same_solution(solve, case | {"equation": built_in}, case | {"equation": {"name": "custom", **custom}})


def test_a_non_convex_law_with_no_speed_at_either_state(solve):
    """Buckley-Leverett: a rarefaction runs into a shock, at the speed of the tangent from u = 0."""
    case = {
        "equation": {"name": "custom", "variables": "u", "flux": {"u": "u^2/(u^2 + (1 - u)^2)"}},
        "mesh": box("line", 100, False),
        "scheme": {"shock_capturing": True},
        "time": {"end": 0.5},
        "initial": {"u": "x < 0.1"},
        "boundaries": {"xmin": {"state": {"u": 1}}, "xmax": "outflow"},
    }
    solve(case)
    shock = 0.1 + 0.5 * (1 + 2**0.5) / 2
    assert pdg.load("out").sample([shock - 0.03, shock + 0.03])["u"] == pytest.approx([0.72, 0], abs=0.03)


def heat(shape, cells, **scheme):
    dim = DIMS[shape]
    exact = "*".join(["sin(5*x + 1)", "cos(4*y)", "cos(z)"][:dim]) + f"*exp(-{(25, 41, 42)[dim - 1]}*diffusivity*t)"
    equation = {"name": "advection", "velocity": [0] * dim, "diffusivity": 0.02}
    case = {"equation": equation, "mesh": box(shape, cells, False), "scheme": scheme, "time": {"end": 0.2}}
    return case | {"exact": {"u": exact}, "boundaries": {"default": "exact"}}


@pytest.mark.parametrize(("shape", "cells"), [("line", 8), ("quad", 8), ("tri", 8), ("hex", 6), ("tet", 4)])
@pytest.mark.parametrize("degree", [1, 3])
def test_the_penalty_keeps_the_order_at_odd_degrees(solve, shape, cells, degree):
    case = heat(shape, cells, degree=degree, diffusion="penalty")
    assert orders(solve, case, "mesh.box.cells", [cells, 2 * cells]) == pytest.approx([degree + 1], abs=0.3)


@pytest.mark.parametrize(("degree", "order"), [(2, 3), (3, 3)])
def test_br1_loses_an_order_at_odd_degrees(solve, degree, order):
    assert orders(solve, heat("quad", 8, degree=degree), "mesh.box.cells", [8, 16]) == pytest.approx([order], abs=0.15)


def test_diffusion_on_curved_cells_and_across_rotated_sides(solve):
    equation = {
        "name": "custom",
        "variables": ["a", "b"],
        "vectors": [["a", "b"]],
        "diffusive_flux": {v: [f"dx({v})/20", f"dy({v})/20"] for v in "ab"},
    }
    case = heat("tri", 1, diffusion="penalty") | {
        "equation": equation,
        "mesh": mesh_file("sector_tri_5"),
        "source": "manufactured",
    }
    case["exact"] = {"a": "-y*sin(x*x + y*y - t)", "b": "x*sin(x*x + y*y - t)"}
    assert min(orders(solve, case, "mesh.refine", [1, 2])) > 3.7


def test_diffusion_that_depends_on_the_state_and_its_gradient(solve):
    equation = {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": ["(u^2 + dx(u)^2/10) * dx(u)/50"]}}
    case = heat("line", 8, degree=2, diffusion="penalty") | {"equation": equation, "source": "manufactured"}
    assert orders(solve, case | {"exact": {"u": "2 + sin(5*x - t)"}}, "mesh.box.cells", [16, 32]) == pytest.approx(
        [3], abs=0.2
    )


@pytest.mark.parametrize("scheme", [{}, {"shock_capturing": True}])
def test_boundary_data_enters_a_medium_whose_diffusivity_is_zero(solve, scheme):
    """The porous medium equation has a front that moves at a constant speed."""
    equation = {"name": "custom", "variables": "u", "diffusive_flux": {"u": "abs(u)*dx(u)"}}
    case = heat("line", 16, **scheme) | {"equation": equation, "exact": {"u": "max(t - x, 0)"}}
    assert orders(solve, case, "mesh.box.cells", [10, 20])[0] > 1
    summary = solve(
        case | {"initial": {"u": 0.01}, "exact": None, "boundaries": {"xmin": {"state": {"u": 1}}, "xmax": "wall"}}
    )
    assert summary["range"]["u"]["max"] == pytest.approx(1, abs=0.01)


def test_diffusion_at_degree_0_converges_or_is_refused(solve):
    assert orders(solve, heat("quad", 8, degree=0), "mesh.box.cells", [32, 64]) == pytest.approx([1], abs=0.15)
    for case in (
        heat("tri", 4, degree=0),
        heat("line", 4, degree=0, diffusion="penalty"),
        heat("line", 2, degree=[0, 1]),
    ):
        with pytest.raises(pdg.InputError, match="at degree 0, diffusion"):
            solve(case)


def test_formulas_compare_as_formulas():
    points = np.array([[0.5], [1.5]])
    assert evaluate([maths.floor(maths.x) == 0, maths.x != 0.5], points).tolist() == [[1, 0], [0, 1]]
    with pytest.raises(TypeError, match="use where"):
        bool(maths.x == 0)


@pytest.mark.parametrize("condition", ["wall", "outflow"])
def test_zero_flux_boundaries(solve, condition):
    case = heat("tri", 6, diffusion="penalty") | {"boundaries": {"default": condition}}
    summary = solve(case | {"exact": {"u": "1 + cos(pi*x)*cos(pi*y)*exp(-2*pi^2*diffusivity*t)"}})
    assert drift(summary) < 1e-14 and largest_error(summary) < 1e-3


def test_a_wall_stops_a_scalar_that_is_carried_against_it(solve):
    case = heat("line", 8) | {
        "equation": {"name": "advection", "velocity": 0.1, "diffusivity": 0.1},
        "time": {"end": 30},
    }
    summary = solve(
        case | {"initial": {"u": "exp(1) - 1"}, "exact": {"u": "exp(x)"}, "boundaries": {"default": "wall"}}
    )
    assert drift(summary) < 1e-12 and largest_error(summary) < 1e-4


def entropy_rate(case):
    """d/dt of ∫ −ρ s/(γ − 1), and the size of its terms, from one Euler step."""
    pdg.run(case | {"time": {"end": 1e-3, "dt": 1e-3, "integrator": "forward_euler"}}, output="out")
    before, after = map(pdg.load, snapshots("out"))
    q, change = (np.array(list(s.values.values())) for s in (before, after))
    variables = q
    if len(q) > 1:
        rho, momentum = q[0], q[1:-1]
        kinetic = (momentum**2).sum(axis=0) / (2 * rho)
        p = 0.4 * (q[-1] - kinetic)
        variables = np.array([(1.4 - np.log(p / rho**1.4)) / 0.4 - kinetic / p, *(momentum / p), -rho / p])
    terms = before.weights * variables * (change - q) / 1e-3
    return terms.sum(), np.abs(terms).sum()


@pytest.mark.filterwarnings("ignore:forward_euler")
@pytest.mark.parametrize("name", ["curved quads", "curved hexes", "burgers"])
def test_ranocha_conserves_entropy(name):
    dim = 3 if name == "curved hexes" else 2
    mesh = (
        mesh_file("sector_hex_3", periodic=[["first", "last"]], refine=1) if dim == 3 else warped_quads("warped.msh", 3)
    )
    initial = gas(dim, "1.5 + sin(37*x*y)", ["cos(23*y)", "sin(31*x)", "x*y"], "2 + cos(41*x + 17*y)")
    case = {"equation": "euler", "mesh": mesh, "initial": initial, "boundaries": {"default": "wall"}}
    if name == "burgers":
        case |= {"equation": "burgers", "initial": {"u": initial["rho"]}, "mesh": box("quad", 3)}
    rate, size = entropy_rate(case | {"scheme": {"flux": "ranocha", "volume_flux": "ranocha"}})
    assert abs(rate) < 1e-13 * size
    assert entropy_rate(case | {"scheme": {"flux": "rusanov", "volume_flux": "ranocha"}})[0] < -1e-5 * size


def test_flux_differencing_with_the_central_flux_is_plain_dg(solve):
    case = manufactured("couette", "quad", quadrature="lobatto")
    assert_same_solution(solve, case, case | {"scheme": {"volume_flux": "central"}})


def test_flux_differencing_keeps_the_order_on_curved_cells(solve):
    case = euler("quad", 1, flux="hllc", volume_flux="ranocha") | {"mesh": warped_quads("warped.msh", 4)}
    assert min(orders(solve, case, "mesh.refine", [1, 2])) > 3.7


def channel(shape, cells, lower=0, upper=1):
    """One cell across, and periodic that way."""
    across = DIMS[shape] - 1
    corners = {"lower": [lower] + [0] * across, "upper": [upper] + [(upper - lower) / cells] * across}
    return {"box": {**corners, "cells": [cells] + [1] * across, "shape": shape}, "periodic": list("yz"[:across])}


def tube_error(solve, name, shape, cells, **scheme):
    left, right, end = riemann.TUBES[name]
    rho, u, p = (f"where(x < 0.5, {a}, {b})" for a, b in zip(left, right))
    case = {"equation": "euler", "mesh": channel(shape, cells), "scheme": {"shock_capturing": True, **scheme}}
    summary = solve(
        case
        | {"time": {"end": end}, "initial": gas(DIMS[shape], rho, [u, 0, 0], p), "boundaries": {"default": "outflow"}}
    )
    snapshot = pdg.load("out")
    exact = riemann.density(left, right, (snapshot.points[:, 0] - 0.5) / end)
    assert snapshot.values["rho"].max() < 1.02 * exact.max()
    return snapshot.weights @ np.abs(snapshot.values["rho"] - exact) / summary["volume"] / exact.mean()


@pytest.mark.parametrize("name", riemann.TUBES)
@pytest.mark.parametrize(
    ("shape", "scheme"), [("line", {}), ("line", {"quadrature": "gauss", "flux": "hllc"}), ("tri", {})]
)
def test_shock_tubes_converge_in_l1(solve, name, shape, scheme):
    coarse, fine = (tube_error(solve, name, shape, cells, **scheme) for cells in (50, 200))
    assert fine < 0.5 * coarse < 0.2


@pytest.mark.parametrize("name", riemann.TUBES)
@pytest.mark.parametrize("shape", ["line", "tri"])
def test_finite_volumes_need_no_capturing(solve, name, shape):
    coarse, fine = (tube_error(solve, name, shape, cells, degree=0, shock_capturing=False) for cells in (100, 400))
    assert fine < 0.7 * coarse


@pytest.mark.parametrize("shape", ["hex", "tet"])
def test_shock_tubes_in_3d(solve, shape):
    assert tube_error(solve, "sod", shape, 40) < 0.03


def test_the_exact_solution_in_the_sod_example():
    summary = pdg.run(example("sod"), {"mesh.box.cells": 400}, "out").summary
    assert riemann.middle_state(*riemann.TUBES["sod"][:2]) == pytest.approx((0.303130178050647, 0.927452620048950))
    assert summary["errors"]["rho"]["l2"] < 0.007 and drift(summary, ["rho", "E"]) < 1e-13


def test_shu_osher(solve):
    state = gas(1, "where(x < -4, 3.857143, 1 + 0.2*sin(5*x))", ["2.629369*(x < -4)"], "where(x < -4, 10.33333, 1)")
    case = {
        "equation": "euler",
        "mesh": channel("line", 200, -5, 5),
        "scheme": {"shock_capturing": True},
        "time": {"end": 1.8},
    }
    solve(case | {"initial": state, "boundaries": {"default": {"state": state}}})
    rho = pdg.load("out").sample(np.linspace(0.8, 2.2, 300))["rho"]
    assert 4.4 < rho.max() < 4.8 and 2.9 < rho.min() < 3.3  # the short waves behind the shock survive


@pytest.mark.parametrize("shape", ["quad", "tri"])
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


@pytest.mark.parametrize("shape", ["line", "quad", "tri"])
@pytest.mark.parametrize("case", [advection, euler])
def test_capturing_leaves_a_resolved_wave_as_it_is(solve, shape, case):
    changes = {"time": {"end": 0.03, "integrator": "rk4", "cfl": 0.05}, "scheme.quadrature": "lobatto"}
    for cells in (24, 48):
        plain, captured = (
            largest_error(solve(case(shape, cells, shock_capturing=on), changes)) for on in (False, True)
        )
        assert captured == pytest.approx(plain, rel=1e-4)
        assert captured < 2e-4 * (24 / cells) ** 4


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


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_subcells_keep_a_uniform_velocity_across_a_contact(solve, quadrature):
    case = euler("quad", 1, 2, shock_capturing=True, quadrature=quadrature) | {"mesh": warped_quads("warped.msh", 4)}
    solve(case, {"exact.rho": "1 + (0.3 < x < 0.7)"})
    values = pdg.load("out").values
    np.testing.assert_allclose(values["rho_u"] / values["rho"], 0.7, atol=1e-12)


@pytest.mark.parametrize(("shape", "quadrature"), [("tri", "gauss"), ("quad", "gauss"), ("quad", "lobatto")])
@pytest.mark.parametrize("film", [1e-2, 1e-6])
def test_a_dam_breaks_onto_a_nearly_dry_bed(solve, shape, quadrature, film):
    case = example("dam_break") | {"mesh": box(shape, 10, False, -1), "time": {"end": 0.15}, "output": {}}
    case["initial"] = {"h": f"where(x**2 + y**2 < 0.16, 1, {film})", "hu": 0, "hv": 0}
    summary = solve(case, {"scheme.quadrature": quadrature})
    assert 0 < summary["range"]["h"]["min"] < summary["range"]["h"]["max"] < 1
    assert drift(summary, ["h"]) < 1e-13 and summary["steps"] < 100


MAXWELL = {
    "equation": {
        "name": "linear",
        "variables": ["Ez", "Hx", "Hy"],
        "vectors": [["Hx", "Hy"]],
        "A": [[[0, 0, -1], [0, 0, 0], [-1, 0, 0]], [[0, 1, 0], [1, 0, 0], [0, 0, 0]]],
    },
    "define": {"w": "pi*sqrt(2)"},
    "mesh": box("tri", 4, False),
    "time": {"end": 1},
    "exact": {
        "Ez": "sin(pi*x)*sin(pi*y)*cos(w*t)",
        "Hx": "-pi/w*sin(pi*x)*cos(pi*y)*sin(w*t)",
        "Hy": "pi/w*cos(pi*x)*sin(pi*y)*sin(w*t)",
    },
}


@pytest.mark.parametrize("time", [{}, {"integrator": "space_time", "degree": 2, "dt": 0.05}])
def test_a_conductor_is_a_state_that_answers_to_the_inside(solve, time):
    case = MAXWELL | {"boundaries": {"default": {"state": {"Ez": "-Ez", "Hx": "Hx", "Hy": "Hy"}}}}
    assert min(orders(solve, case | {"time": {"end": 1, **time}}, "mesh.box.cells", [4, 8])) > 3.7


def test_a_wall_warns_of_an_equation_that_a_mirror_changes(solve):
    with pytest.warns(UserWarning, match="not the same in that mirror"):
        solve(MAXWELL | {"boundaries": {"default": "wall"}})


def test_a_state_with_the_normal_can_be_a_wall(solve):
    case = pulse(mesh_file("sector_quad_3", periodic=False), 2) | {"time": {"end": 0.5, "dt": 0.004}}
    mirror = {"p": "p", "u": "u - 2*(u*nx + v*ny)*nx", "v": "v - 2*(u*nx + v*ny)*ny"}
    found = solve(case, {"boundaries.default": {"state": mirror}})["range"]["p"]
    assert found == pytest.approx(solve(case)["range"]["p"], abs=1e-12)


def test_a_no_slip_wall_keeps_the_mass_and_drags_the_gas(solve):
    """A cavity at Reynolds number 100. Ghia, Ghia and Shin (1982) find u = −0.21 here, for incompressible flow."""
    case = {"equation": example("couette")["equation"]}
    case["define"] = {"gamma": 1.4, "mu": 0.003, "kappa": "3.5*mu/0.72", "e0": "1/1.4/0.4"}

    def wall(u):
        return {"wall": {"rho": "rho", "rho_u": f"{u}*rho", "rho_v": 0, "E": f"rho*(e0 + {u}**2/2)"}}

    case |= {"mesh": box("quad", 8, False), "time": {"end": 40}, "boundaries": {"default": wall(0), "ymax": wall(0.3)}}
    summary = solve(case | {"initial": {"rho": 1, "rho_u": 0, "rho_v": 0, "E": "e0"}})
    there = pdg.load("out").sample([[0.5, 0.4531]])
    assert drift(summary, ["rho"]) < 1e-12
    assert there["rho_u"][0] / there["rho"][0] / 0.3 == pytest.approx(-0.21, abs=0.015)


@pytest.mark.parametrize(
    "text",
    [*(f"a {op} b" for op in ["+", "-", "*", "/", "**", "%", "//", "<", "<=", ">", ">=", "==", "!="]), "+a - -b"],
)
def test_every_operator_takes_a_number_on_either_side(text):
    for a, b in ((maths.x, 0.7), (1.9, maths.y), (np.float64(1.9), maths.y), (maths.x, maths.y)):
        found = evaluate([eval(text, {"a": a, "b": b})], np.array([1.9, 0.7]))
        assert found == pytest.approx([float(eval(text, {"a": 1.9, "b": 0.7}))])


def test_a_no_slip_wall_without_diffusion_is_never_a_slip_wall_in_silence(solve):
    walls = {"mesh": box("quad", 2, False), "boundaries": {"default": {"wall": gas(2, "rho", [0, 0], "p")}}}
    with pytest.raises(pdg.InputError, match="boundaries.default.wall: .* the flow would slip"):
        solve(euler("quad", 2) | walls)
    at_rest = {"wall": {"rho": "rho", "rho_u": 0, "rho_v": 0, "E": "E"}}
    with pytest.warns(UserWarning, match="boundaries.default.wall has no effect"):
        solve(
            example("couette"), {"define.mu": 0, "define.density": 1, "boundaries.default": at_rest, "time.end": 0.01}
        )


def test_capturing_on_simplices_where_nothing_moves(solve):
    equation = {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": ["dx(u)", "dy(u)"]}}
    case = advection("tri", 2, 1, end=1e-3, shock_capturing=True) | {"equation": equation, "initial": {"u": "x < 0.5"}}
    assert drift(solve(case)) < 1e-15
