"""The textbook matrices, space-time DG, and the classical methods."""

from math import comb
from pathlib import Path

import numpy as np
import pytest
from helpers import DIMS, advection, box, drift, euler, example, largest_error, mesh_file, orders, pulse, snapshots

import pdg
from pdg import ReferenceCell


def test_the_textbook_mass_matrices():
    np.testing.assert_allclose(ReferenceCell("line", 1, "lobatto").mass, np.array([[2, 1], [1, 2]]) / 3)
    np.testing.assert_allclose(ReferenceCell("line", 1, "lobatto", lumped=True).mass, np.eye(2))
    around = np.ix_([0, 1, 3, 2], [0, 1, 3, 2])
    expected = np.array([[4, 2, 1, 2], [2, 4, 2, 1], [1, 2, 4, 2], [2, 1, 2, 4]]) / 9
    np.testing.assert_allclose(ReferenceCell("quad", 1, "lobatto").mass[around], expected)


@pytest.mark.parametrize("shape", DIMS)
@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
@pytest.mark.parametrize("basis", ["lagrange", "legendre"])
def test_reference_cells_differentiate_and_integrate_by_parts(shape, quadrature, basis):
    cell = ReferenceCell(shape, 3, quadrature, basis)
    values, r = cell.evaluate(cell.nodes), cell.nodes[:, -1]
    np.testing.assert_allclose(values @ cell.derivative[-1] @ np.linalg.solve(values, r**3), 3 * r**2, atol=1e-12)
    normals = np.repeat(cell.normals, cell.face_nodes.shape[1], axis=0)
    for stiffness, n in zip(cell.stiffness, normals.T):
        np.testing.assert_allclose(stiffness + stiffness.T, cell.mass @ cell.lift * n @ cell.trace, atol=1e-12)
    if basis == "legendre":
        np.testing.assert_allclose(cell.mass, np.eye(len(r)), atol=1e-12)
        np.testing.assert_allclose(values, cell.vandermonde)


@pytest.mark.parametrize("shape", ["line", "quad"])
@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
@pytest.mark.parametrize("basis", ["lagrange", "legendre"])
@pytest.mark.parametrize("form", ["weak", "strong"])
def test_the_kernel_is_the_textbook_scheme(solve, shape, quadrature, basis, form):
    dim, size, dt = DIMS[shape], 3, 0.01
    case = advection(shape, size, quadrature=quadrature) | {
        "time": {"end": dt, "dt": dt, "integrator": "forward_euler"}
    }
    solve(case, {"initial": {"u": "sin(40*x)" + "*cos(30*y + x)" * (dim - 1)}})
    before, after = (
        (s.modes["u"] if basis == "legendre" else s.values["u"]).reshape(*(size,) * dim, -1)
        for s in map(pdg.load, snapshots("out"))
    )

    # The Gauss kernel has the exact mass matrix, and the Lobatto kernel the lumped one.
    cell, velocity = (
        ReferenceCell(shape, 3, quadrature, basis, lumped=quadrature == "lobatto"),
        case["equation"]["velocity"],
    )
    inside = (before @ cell.trace.T).reshape(*(size,) * dim, 2 * dim, -1)
    outside = np.stack(
        [np.roll(inside[..., f ^ 1, :], 1 - 2 * (f % 2), axis=dim - 1 - f // 2) for f in range(2 * dim)], axis=-2
    )
    a_n = (cell.normals @ velocity)[:, None]
    own, upwind = ((a_n * trace).reshape(*(size,) * dim, -1) for trace in (inside, np.where(a_n > 0, inside, outside)))
    if form == "weak":
        rate = before @ np.tensordot(velocity, cell.stiffness, 1) @ np.linalg.inv(cell.mass) - upwind @ cell.lift.T
    else:
        rate = -before @ np.tensordot(velocity, cell.derivative, 1).T + (own - upwind) @ cell.lift.T
    np.testing.assert_allclose(after, before + dt * 2 * size * rate, atol=1e-13)


@pytest.mark.parametrize(("degree", "dt"), [(0, 0.01), (1, 0.05), (2, 0.125), (3, 0.25)])
def test_space_time_has_order_2q_plus_1(solve, degree, dt):
    case = advection("line", 2, 14) | {"time": {"end": 0.5, "integrator": "space_time", "degree": degree}}
    assert orders(solve, case, "time.dt", [dt, dt / 2]) == pytest.approx([2 * degree + 1], abs=0.2)


def test_backward_euler_is_space_time_of_degree_0(solve):
    case = advection("tri", 3, 2) | {"time": {"end": 0.2, "dt": 0.05, "integrator": "backward_euler"}}
    assert solve(case)["errors"] == solve(case, {"time.integrator": "space_time", "time.degree": 0})["errors"]


@pytest.mark.parametrize(
    "case",
    [
        pulse(box("quad", 6, False), 2),
        pulse(mesh_file("mixed_41_ascii"), 2),
        euler("tri", 4, 2),
        euler("hex", 2, 2),
        advection("quad", 4) | {"equation": {"name": "advection", "velocity": ["1 + t", 0.5], "diffusivity": 0.1}},
    ],
    ids=["acoustics", "mixed", "euler", "euler in 3D", "diffusion"],
)
def test_space_time_at_ten_times_the_explicit_step(solve, case):
    explicit = solve(case, {"time.end": 0.4})
    expected = pdg.load("out").values
    implicit = solve(case, {"time": {"end": 0.4, "integrator": "space_time", "degree": 3, "safety": 10}})
    assert implicit["steps"] <= explicit["steps"] / 5
    assert drift(implicit, list(expected)[:1]) < 1e-11
    for name, values in pdg.load("out").values.items():
        assert np.sqrt(np.mean((values - expected[name]) ** 2)) < 5e-3


def test_a_solve_that_does_not_converge_says_so(solve):
    """u' = u² from u = 1 has no backward Euler step longer than 1/4."""
    case = advection("line", 4, 1) | {"initial": {"u": 1}, "source": {"u": "u**2"}}
    with pytest.raises(pdg.RunError, match="did not converge in the step from t = 0 to 0.9"):
        solve(case, {"time": {"end": 0.9, "dt": 0.9, "integrator": "backward_euler"}})


@pytest.mark.parametrize("method", ["finite_difference", "finite_volume"])
@pytest.mark.parametrize("courant", [1, 0.7])
def test_upwinding_shifts_exactly_or_smears_by_the_binomial_law(solve, method, courant):
    case = advection("line", 100) | {"scheme": {"method": method}, "initial": {"u": "0.1 < x < 0.3"}}
    solve(case | {"time": {"end": 0.2 * courant, "cfl": courant, "integrator": "forward_euler"}})
    start, end = (snapshot.values["u"] for snapshot in map(pdg.load, snapshots("out")))
    expected = sum(comb(20, k) * courant**k * (1 - courant) ** (20 - k) * np.roll(start, k) for k in range(21))
    np.testing.assert_allclose(end, expected, atol=1e-12)


def test_finite_differences_sample_and_finite_volumes_average(solve):
    case = advection("line", 1, end=0) | {"exact": {"u": "x**2"}}
    assert solve(case | {"scheme": {"method": "finite_difference"}})["range"]["u"]["max"] == 0.25
    assert solve(case | {"scheme": {"method": "finite_volume"}})["range"]["u"]["max"] == pytest.approx(1 / 3)


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_cg_has_the_fourier_symbol_of_its_mass_matrix(solve, quadrature):
    solve(advection("line", 20, 1, 0.3, method="cg", quadrature=quadrature), {"time.cfl": 0.02})
    theta, x = 2 * np.pi / 20, np.linspace(0, 1, 21)
    speed = np.sin(theta) / theta / ((2 + np.cos(theta)) / 3 if quadrature == "gauss" else 1)
    np.testing.assert_allclose(pdg.load("out").sample(x)["u"], np.sin(2 * np.pi * (x - 0.3 * speed)), atol=1e-10)


@pytest.mark.parametrize(("shape", "quadrature"), [("quad", "gauss"), ("quad", "lobatto"), ("hex", "lobatto")])
def test_cg_stays_continuous_and_converges(solve, shape, quadrature):
    case = advection(shape, 6, 3, 0.05, method="cg", quadrature=quadrature)
    assert orders(solve, case, "mesh.box.cells", [10, 20])[0] > 3.8
    assert drift(solve(case)) < 1e-14
    corner = 0.5 + 1e-9 * (2 * np.array(list(np.ndindex((2,) * DIMS[shape]))) - 1)
    assert np.ptp(pdg.load("out").sample(corner)["u"]) < 1e-7


def test_cg_with_inflow_and_diffusion(solve):
    case = example("advection_diffusion") | {"scheme": {"method": "cg", "degree": 1}, "time": {"end": 0.3}}
    assert orders(solve, case, "mesh.box.cells", [32, 64]) == pytest.approx([2], abs=0.3)


@pytest.mark.parametrize("velocity", [1, -1])
def test_petrov_galerkin_is_the_textbook_scheme(solve, velocity):
    dt, h, tau = 0.01, 0.2, 0.3
    case = advection("line", 5, 1, method="petrov_galerkin", tau=tau) | {
        "equation": {"name": "advection", "velocity": velocity}
    }
    solve(case | {"time": {"end": dt, "dt": dt, "integrator": "forward_euler"}})
    ends = ReferenceCell("line", 1).evaluate([-1, 1])
    before, after = (
        (s.values["u"].reshape(5, 2) @ ends.T)[::velocity, ::velocity] for s in map(pdg.load, snapshots("out"))
    )
    g = np.array([[-1, -1], [1, 1]]) / 2
    mass, stiffness = h / 6 * np.array([[2, 1], [1, 2]]) + tau * h * g, g - tau * np.array([[1, -1], [-1, 1]])
    faces = np.column_stack([np.roll(before[:, 1], 1), -before[:, 1]])
    np.testing.assert_allclose(after, before + dt * (before @ stiffness.T + faces) @ np.linalg.inv(mass).T, atol=1e-14)


def test_a_degree_for_each_cell(solve):
    case = advection("line", 4, [2, 5, 2, 3]) | {"mesh": box("line", 4, False), "boundaries": {"default": "exact"}}
    summary = solve(case | {"exact": {"u": "(x - t)**2"}}, {"time.dt": 1e-4})
    snapshot = pdg.load("out")
    assert summary["nodes"] == 16 and largest_error(summary) < 1e-12
    assert (np.diff(snapshot.points[:, 0]) > 0).all()
    assert snapshot.modes["u"].shape == (4, 6) and np.abs(snapshot.modes["u"][:, 3:]).max() < 1e-12


@pytest.mark.parametrize("start", ["sample", "interpolate", "project"])
@pytest.mark.parametrize("mesh", [box("tri", 3), mesh_file("sector_quad_2")])
def test_each_start_keeps_a_polynomial(solve, start, mesh):
    case = advection("quad", 1, 4, 0, start=start) | {
        "mesh": mesh,
        "exact": {"u": "x*y + y**2"},
        "boundaries": {"default": "exact"},
    }
    assert largest_error(solve(case)) < 1e-13


def test_initial_data_from_a_snapshot_of_another_mesh_and_degree(solve):
    solve(euler("tri", 8, 5, end=0), output="first")
    case = euler("quad", 10, 4) | {"initial": {"file": "first"}}
    assert largest_error(solve(case)) < 1e-4
    with pytest.raises(pdg.InputError, match="does not cover the point"):
        solve(case, {"mesh.box.upper": [2, 1]})


def test_initial_data_is_not_extrapolated_far(solve):
    case = advection("line", 1, 20, end=0) | {"exact": {"u": "1/(1 + 100*(x - 0.5)**2)"}}
    solve(case, output="first")
    extent = solve(case, {"initial.file": "first", "mesh.box.upper": 1.09, "mesh.box.cells": 30})["range"]["u"]
    assert 0 < extent["min"] < extent["max"] < 1.01


@pytest.mark.parametrize(
    "change", [{"scheme.tau": 1}, {"time.degree": 2}, {"scheme.quadrature": "lobatto"}, {"define.ampp": 2}]
)
def test_a_key_without_effect_gets_a_warning(change):
    with pytest.warns(UserWarning, match=f"{min(change)} has no effect"):
        pdg.run(advection("tri", 2), change)


def test_initial_data_from_a_snapshot_keeps_its_jumps(solve):
    case = advection("line", 4, 2, end=0, quadrature="lobatto", start="project") | {"exact": {"u": "x < 0.5"}}
    solve(case, output="first")
    assert largest_error(solve(case, {"initial.file": "first/snapshot_00000.h5", "scheme.start": "sample"})) < 1e-13


@pytest.mark.parametrize("text", ["x,p,u,rho\n0,1,0,2\n1,1,0,4\n", "0 2 0 2.5\n1 4 0 2.5\n"])
def test_initial_data_from_a_table(solve, text):
    Path("start.csv").write_text(text)
    case = euler("line", 3, end=0) | {"exact": {"rho": "2 + 2*x", "u": 0, "p": 1}, "initial": {"file": "start.csv"}}
    assert largest_error(solve(case)) < 1e-14


@pytest.mark.parametrize(
    ("shape", "changes", "reason"),
    [
        ("tri", {"scheme.method": "cg"}, "lines, quads and hexes only"),
        ("line", {"scheme.method": "cg", "scheme.degree": 0}, "degree 1 or more"),
        ("line", {"scheme.method": "cg", "time.integrator": "space_time"}, "explicit integrators only"),
        ("quad", {"scheme.method": "petrov_galerkin"}, "1D advection"),
        ("line", {"scheme.method": "petrov_galerkin", "scheme.quadrature": "lobatto"}, "exact integrals"),
        ("line", {"scheme.method": "finite_volume", "scheme.degree": 2}, "has degree 0"),
        ("tet", {"scheme.method": "finite_difference"}, "need lines, quads or hexes"),
        ("tri", {"scheme.volume_flux": "central"}, "lines, quads or hexes only"),
        ("line", {"scheme.volume_flux": "central", "scheme.quadrature": "gauss"}, "needs lobatto"),
        ("line", {"scheme.volume_flux": "central", "scheme.method": "cg"}, "a form of dg"),
        ("line", {"scheme.shock_capturing": True, "scheme.method": "cg"}, "limits dg cells"),
        ("line", {"scheme.shock_capturing": True, "time.integrator": "backward_euler"}, "explicit stages"),
        ("line", {"time.integrator": "forward_euler"}, "no stable step"),
        ("quad", {"scheme.degree": [1, 2, 3, 4]}, "1D only"),
        ("line", {"scheme.degree": [1, 2, 3]}, "3 degrees for 2 cells"),
        ("tet", {"scheme.degree": 11}, "up to degree 10"),
        ("tri", {"errors.rule": "lobatto"}, "no lobatto rule"),
    ],
)
def test_combinations_that_are_not_offered(solve, shape, changes, reason):
    with pytest.raises(pdg.InputError, match=reason):
        solve(advection(shape, 2), changes)


def test_the_penalty_conserves_between_cells_of_different_degrees(solve):
    case = advection("line", 4, [1, 3, 2, 4], diffusion="penalty") | {"initial": {"u": "x**2"}}
    integral = solve(case, {"equation.diffusivity": 0.1})["integrals"]["u"]
    assert integral["end"] == pytest.approx(integral["start"], abs=1e-14)


def test_newton_converges_for_a_viscous_flow_with_boundaries(solve):
    def mass(**time):
        case = {
            "equation": {"name": "burgers", "diffusivity": 0.05},
            "mesh": box("tri", 6, False),
            "time": {"end": 0.2} | time,
            "initial": {"u": "0.5 + 0.2*sin(5*x + y)"},
            "boundaries": {"default": {"state": {"u": 1}}},
        }
        return solve(case)["integrals"]["u"]["end"]

    assert mass(integrator="space_time", dt=0.05) == pytest.approx(mass(), rel=1e-3)
