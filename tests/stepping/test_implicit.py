"""Space-time DG has order 2q + 1, and takes steps far beyond the explicit limit."""

import numpy as np
import pytest
from support.cases import advection, euler, gas, pulse
from support.measures import drift, orders, relative_errors
from support.meshes import box, mesh_file

import pdg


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
        pytest.param(euler("hex", 2, 2), marks=pytest.mark.slow),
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


@pytest.mark.filterwarnings("error")
def test_an_implicit_gas_at_the_density_of_space(solve):
    def errors(density, speed):
        wave = f"{density}*(1 + 0.3*sin(2*pi*(x - {0.7 * speed}*t)))"
        case = euler("line", 6) | {"exact": gas(1, wave, [0.7 * speed], density * speed**2)}
        return relative_errors(solve(case | {"time": {"end": 0.1 / speed, "integrator": "space_time", "safety": 3}}))

    assert errors(1e-21, 1e7) == pytest.approx(errors(1, 1), rel=1e-6)
