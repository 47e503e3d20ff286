"""The default step is stable, not much smaller than it may be, and follows speeds and forcing."""

import numpy as np
import pytest
from support.cases import GAS_WAVE, advection, euler, pulse, uniform_flow
from support.marks import slow_except
from support.measures import largest_error
from support.media import layers, sound
from support.meshes import box, mesh_file, write_msh

import pdg
from pdg.analysis.stability import analyse
from pdg.case.load import load_case


def test_the_default_step_follows_the_wave_speed(solve):
    """A source speeds the flow up from rest to a hundred times the speed that it soon has."""
    case = {"equation": "burgers", "mesh": box("line", 16), "time": {"end": 1}, "source": "manufactured"}
    summary = solve(case | {"exact": {"u": "t**2 * (10 + sin(2*pi*x))"}})
    assert largest_error(summary) < 1e-3 and summary["steps"] < 400


def test_the_default_step_sees_speeds_that_have_yet_to_come(solve):
    case = advection("line", 16, end=1) | {"exact": {"u": "sin(2*pi*(x - 5*t**4))"}}
    assert largest_error(solve(case, {"equation.velocity": ["20*t**3"]})) < 1e-3
    inflow = {"equation": "burgers", "mesh": box("line", 16, False), "scheme": {"degree": 0}, "time": {"end": 0.2}}
    summary = solve(inflow | {"initial": {"u": 0}, "boundaries": {"xmin": {"state": {"u": 5}}, "xmax": "outflow"}})
    assert summary["range"]["u"]["max"] == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("velocity", [0, 1e-3])
def test_the_default_step_resolves_forcing_that_is_faster_than_the_waves(solve, velocity):
    case = advection("line", 4, end=20) | {"exact": {"u": "sin(3*t)"}, "source": "manufactured"}
    assert largest_error(solve(case, {"equation.velocity": velocity})) < 1e-4


def test_the_default_step_heeds_a_stiff_source(solve):
    case = advection("line", 4) | {"exact": {"u": "exp(-2000*t)"}, "source": {"u": "-2000*u"}}
    assert largest_error(solve(case)) < 1e-10


def test_cfl_sums_the_speeds_over_the_widths(solve):
    assert (
        solve(advection("quad", [10, 5], 1) | {"time": {"end": 1, "cfl": 0.13}})["steps"] == (10 * 1.0 + 5 * 0.6) / 0.13
    )


def test_the_default_step_heeds_an_inlet_that_uses_a_value_from_inside(solve):
    case = euler("line", 20, end=0.01, shock_capturing=True) | {"mesh": box("line", 20, False), "exact": None}
    case["initial"] = {"rho": 1, "u": 0, "p": 1}
    given, answering = (
        solve(case | {"boundaries": {"xmin": {"state": {"rho": 1, "u": 30, "p": p}}, "xmax": "outflow"}})
        for p in (1, "1 + 1e-30*p")
    )
    assert answering["steps"] == given["steps"]
    assert answering["integrals"]["rho"]["end"] == pytest.approx(given["integrals"]["rho"]["end"], rel=1e-12)


@pytest.mark.parametrize("phase", ["-400*nx*t", "400*t + 1e-30*u"])
def test_the_default_step_resolves_boundary_data_whose_phase_uses_more_than_the_time(solve, phase):
    case = advection("line", 4) | {"mesh": box("line", 4, False)}
    steps = [
        solve(case | {"boundaries": {"default": {"state": {"u": f"sin({p})"}}}})["steps"] for p in (phase, "400*t")
    ]
    assert steps == [80, 80]


def test_a_courant_number_is_refused_for_nonlinear_diffusion_alone(solve):
    equation = {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": ["u**2*dx(u)"]}}
    with pytest.raises(pdg.InputError, match="time.cfl: nothing moves"):
        solve(advection("line", 4) | {"equation": equation}, {"time.cfl": 0.1})


def test_a_step_that_would_never_arrive_is_refused(solve):
    with pytest.raises(pdg.InputError, match="time.dt: a step of 1e-300"):
        solve(GAS_WAVE, {"time.dt": 1e-300})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ratio", [6, 1e4, 1e-4])
@pytest.mark.parametrize(
    ("equation", "define", "scheme"),
    [
        (sound(1), {"rho": "jump", "c": 1}, {}),
        (sound(1), {"rho": "jump", "c": "where(x < 0.5, 1, 4)"}, {"flux": "central"}),
        (layers(1), {"k": "jump", "C": "jump"}, {"diffusion": "penalty"}),
        (layers(1), {"k": "jump", "C": 1}, {"quadrature": "lobatto"}),
    ],
)
def test_the_default_step_is_stable_at_any_contrast_and_not_much_smaller(equation, define, scheme, ratio):
    case = {"equation": equation, "define": define | {"jump": f"where(x < 0.5, 1, {ratio})"}, "scheme": scheme}
    case |= {"mesh": box("line", 6), "time": {"end": 1}, "initial": dict.fromkeys(equation["variables"], 0)}
    report = analyse(load_case(case)).report
    assert 0.7 < report["dt"] / report["max_dt"] < 0.95
    assert report["max_real_part"] < 1e-10 * report["spectral_radius"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("diffusion", ["br1", "penalty"])
def test_the_default_step_is_stable_beside_a_thin_layer_that_stores_much_heat(tmp_path, diffusion):
    (tmp_path / "cells.csv").write_text("0\n0.25\n0.5\n0.51\n1\n")
    case = {"equation": layers(1), "define": {"k": 1, "C": "where(0.5 < x < 0.51, 2500, 1)"}, "initial": {"e": 0}}
    case |= {"mesh": {"file": "cells.csv", "periodic": "x"}, "scheme": {"diffusion": diffusion}, "time": {"end": 1}}
    report = analyse(load_case(case)).report
    assert 0.5 < report["dt"] / report["max_dt"] < 0.95


@pytest.mark.parametrize("name", ["sector_tri_3", "sector_quad_3", "sector_tet_2", "sector_hex_2", "mixed_41_ascii"])
@pytest.mark.parametrize("equation", slow_except(["acoustics"], ["acoustics", "euler"]))
def test_the_default_step_is_within_a_factor_of_two_of_the_limit(name, equation):
    dim = 2 + ("tet" in name or "hex" in name)
    case = (
        pulse(mesh_file(name), dim, 2)
        if equation == "acoustics"
        else uniform_flow(mesh_file(name, periodic=False), dim, degree=2)
    )
    report = analyse(load_case(case)).report
    assert 1 < report["max_dt"] / report["dt"] < 2


@pytest.mark.parametrize(
    ("dim", "degree"),
    [(2, 1), (2, 3), (2, 7), (3, 2), *(pytest.param(*high, marks=pytest.mark.slow) for high in ((2, 12), (3, 5)))],
)
@pytest.mark.parametrize("count", [1, 4])
def test_the_default_step_is_stable_on_a_fan_of_thin_cells(dim, degree, count):
    """Around a vertex in 2D, and around an edge in 3D."""
    hinge = [(0, 0, z)[:dim] for z in range(dim - 1)]
    points = [*hinge, *((1, 0.02 * k, 0.5)[:dim] for k in range(count + 1))]
    cells = [(2 * dim - 2, (*range(dim - 1), dim - 1 + k, dim + k)) for k in range(count)]
    case = uniform_flow(write_msh("fan.msh", points, cells), dim, (0, 0, 0), degree=degree)
    report = analyse(load_case(case)).report
    assert 1.05 < report["max_dt"] / report["dt"] < 2


@pytest.mark.parametrize("flux", slow_except(["rusanov"], ["rusanov", "central"]))
@pytest.mark.parametrize(
    ("degree", "widths"),
    [
        pytest.param(degree, widths, marks=[pytest.mark.slow] if degree + len(widths) > 5 and len(widths) > 1 else [])
        for degree in (1, 2, 6)
        for widths in ([1, 0.02, 1], [1, 0.02, 0.02, 1], [0.02, 1], [1, 0.5, 0.25, 0.5], [0.02])
    ],
)
def test_the_default_step_is_stable_beside_thin_cells(degree, flux, widths):
    """Euler has no trial runs, so this tests the estimate: across thin cells, and in a fast flow along them."""
    points = [(x, y) for y in np.cumsum([0, *widths]) for x in (0, 1, 2)]
    cells = [(3, np.array([0, 1, 4, 3]) + 3 * row + column) for row in range(len(widths)) for column in (0, 1)]
    mesh = write_msh("thin.msh", points, cells) | {"periodic": ["x"]}
    for speed in (0, 100):
        report = analyse(
            load_case(uniform_flow(mesh, 2, (speed, 0), degree=degree, flux=flux) | {"time": {"end": 1}})
        ).report
        assert report["dt"] < report["max_dt"]


def test_capturing_costs_few_steps_in_a_cell_with_a_nearly_flat_corner(solve):
    """As at an airfoil's trailing edge. A node in that corner would cut the step a hundredfold."""
    mesh = write_msh("kite.msh", [[0, 0], [1, 0], [0.501, 0.501], [0, 1]], [(3, [0, 1, 2, 3])])
    plain, captured = (solve(uniform_flow(mesh, 2, shock_capturing=on), {"time.end": 1}) for on in (False, True))
    assert captured["stages"] < 2 * plain["stages"]
