"""Orders of convergence, conservation, energy, and the default step."""

import numpy as np
import pytest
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
from pdg.equations import EQUATIONS
from pdg.integrators import INTEGRATORS


@pytest.mark.parametrize(
    ("shape", "degree", "cells", "quadrature"),
    [
        ("line", 0, 128, "gauss"),
        *(("line", degree, 16, kind) for degree in (1, 2, 5) for kind in ("gauss", "lobatto")),
        *(("quad", degree, 12, kind) for degree in (2, 3) for kind in ("gauss", "lobatto")),
        ("hex", 2, 6, "gauss"),
        ("hex", 3, 6, "lobatto"),
        ("tri", 0, 64, "gauss"),
        *(("tri", degree, 12, "gauss") for degree in (1, 2, 3, 4)),
        ("tri", 8, 3, "gauss"),
        *(("tet", degree, 5, "gauss") for degree in (1, 2, 3)),
    ],
)
def test_order_in_space(solve, shape, degree, cells, quadrature):
    case = advection(shape, cells, degree, 0.1 if degree < 8 else 0.02, quadrature=quadrature)
    (order,) = orders(solve, case, "mesh.box.cells", [cells, 2 * cells], {"time.safety": 0.2 if degree > 3 else 0.9})
    assert order == pytest.approx(degree + 1, abs=0.35)


@pytest.mark.parametrize(("shape", "degree"), [("tet", 8), ("tet", 10), ("tri", 20), ("hex", 12), ("line", 40)])
def test_the_highest_degrees_are_exact_for_their_polynomials(solve, shape, degree):
    case = advection(shape, 1, degree, 0.002) | {"mesh": box(shape, 1, False), "boundaries": {"default": "exact"}}
    along = "+".join("xyz"[: DIMS[shape]])
    assert (
        largest_error(
            solve(case | {"exact": {"u": f"(({along})/{DIMS[shape]})^{degree} * (1 + t)"}, "source": "manufactured"})
        )
        < 1e-9
    )


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_order_on_a_mixed_mesh(solve, quadrature):
    case = advection("quad", 1, quadrature=quadrature) | {
        "mesh": mesh_file("mixed_41_binary"),
        "boundaries": {"default": "exact"},
    }
    assert orders(solve, case, "mesh.refine", [2, 3]) == pytest.approx([4], abs=0.3)


@pytest.mark.parametrize("degree", [2, 3])
def test_order_on_the_curved_disk(solve, degree):
    found = orders(solve, example("disk_mode"), "mesh.refine", [1, 2], {"scheme.degree": degree, "output.every": None})
    assert found == pytest.approx([degree + 1] * 3, abs=0.15)


def test_order_on_curved_quads(solve):
    case = euler("quad", 1, flux="hllc") | {"mesh": warped_quads("warped.msh", 4)}
    assert orders(solve, case, "mesh.refine", [1, 2]) == pytest.approx([4] * 4, abs=0.3)


def test_error_falls_exponentially_with_the_degree(solve):
    case = advection("line", 1, end=0.05) | {"time": {"end": 0.05, "dt": 5e-5}}
    errors = [largest_error(solve(case, {"scheme.degree": degree})) for degree in (8, 14, 20)]
    assert errors[0] > 1e4 * errors[1] > 1e8 * errors[2]


@pytest.mark.parametrize("name", INTEGRATORS)
def test_order_of_each_integrator(solve, name):
    """The solution is exact in space, and the source and the boundary depend on time."""
    case = {
        "equation": {"name": "burgers"},
        "mesh": box("line", 1, periodic=False),
        "scheme": {"degree": 2},
        "time": {"end": 1, "integrator": name},
        "exact": {"u": "0.2 + 0.1*x*sin(3*t) + 0.1*cos(2*t)"},
        "source": "manufactured",
        "boundaries": {"default": "exact"},
    }
    assert orders(solve, case, "time.dt", [0.02, 0.01]) == pytest.approx([INTEGRATORS[name].order], abs=0.15)


def test_varying_velocity(solve):
    case = advection("tri", 8) | {"source": "manufactured"}
    velocity = ["1 + sin(2*pi*y)*cos(3*t)/2", "cos(2*pi*x)"]
    assert orders(solve, case, "mesh.box.cells", [8, 16], {"equation.velocity": velocity}) == pytest.approx(
        [4], abs=0.3
    )


SMOOTH = {
    "advection": ({"velocity": [1, -0.5]}, ["upwind"]),
    "acoustics": ({"speed": 2}, ["upwind"]),
    "burgers": ({}, ["upwind", "ranocha"]),
    "euler": ({}, ["hllc", "ranocha"]),
    "linear": (
        {"variables": ["a", "b"], "A": [[[1, 2], [2, -1]], [[0, 1], [1, 0.5]]], "B": [[0, 1], [-1, 0]]},
        ["upwind"],
    ),
    "custom": (example("dam_break")["equation"], []),
}


@pytest.mark.parametrize(
    ("name", "flux"),
    [(name, flux) for name in sorted(EQUATIONS) for flux in [*SMOOTH[name][1], "rusanov", "central"]],
)
def test_every_equation_and_flux_is_consistent_and_conservative(solve, name, flux):
    equation = {"name": name, **SMOOTH[name][0]}
    built_in = {"acoustics": "p u v", "euler": "rho rho_u rho_v E"}.get(name, "u").split()
    exact = {
        variable: f"{base} + 0.1*sin(2*pi*(x - {k % 2}*y + t) + {k})"
        for k, (variable, base) in enumerate(zip(equation.get("variables", built_in), (1, 0.3, -0.2, 4)))
    }
    case = {
        "equation": equation,
        "mesh": box("quad", 6),
        "scheme": {"degree": 4, "flux": flux},
        "time": {"end": 0.1},
        "exact": exact,
    }
    assert largest_error(solve(case | {"source": "manufactured"})) < 1e-4
    assert drift(solve(case, {"equation.B": None} if name == "linear" else {})) < 1e-14


@pytest.mark.parametrize("shape", DIMS)
@pytest.mark.parametrize("cells", [1, 2, 3])
def test_conservation_in_boxes_a_few_cells_across(solve, shape, cells):
    assert drift(solve(euler(shape, cells, 2))) < 1e-14


@pytest.mark.parametrize("name", ["sector_tri_4", "sector_quad_3", "sector_tet_3", "sector_hex_4", "mixed_41_ascii"])
@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_conservation_on_curved_and_mixed_meshes(solve, name, quadrature):
    dim = 3 if "tet" in name or "hex" in name else 2
    assert drift(solve(pulse(mesh_file(name), dim, quadrature=quadrature)), ["p"]) < 1e-14


@pytest.mark.parametrize(("shape", "quadrature"), [*((shape, "gauss") for shape in DIMS), ("quad", "lobatto")])
def test_energy_never_grows_under_the_upwind_flux(solve, shape, quadrature):
    case = pulse(box(shape, 3, periodic=False), DIMS[shape], end=1, quadrature=quadrature)
    solve(case, {"output.every": 0.05, "initial.p": "where(x < 0.4, 1, 0)"})
    cell = pdg.ReferenceCell(shape, 3, quadrature, lumped=quadrature == "lobatto")
    energies = []
    for snapshot in map(pdg.load, snapshots("out")):
        values = [
            snapshot.values[name].reshape(-1, len(cell.nodes)) / (1.5 if name == "p" else 1)
            for name in snapshot.variables
        ]
        energies.append(sum(np.sum(q @ cell.mass * q) for q in values))
    assert len(energies) == 21
    assert (np.diff(energies) < 0).all()


def test_alpha_scales_the_dissipation(solve):
    def energy_lost(scheme):
        solve(advection("line", 8, 1, end=1, **scheme), {"time.cfl": 0.01})
        first, last = (np.sum(s.weights * s.values["u"] ** 2) for s in map(pdg.load, snapshots("out")))
        return first - last

    assert energy_lost({"alpha": 1}) == energy_lost({"flux": "central"}) == pytest.approx(0, abs=1e-10)
    assert energy_lost({}) > 1e-3 and 1e-3 < energy_lost({"alpha": 0.5}) != energy_lost({})


@pytest.mark.parametrize("mesh", [box("quad", 4, False), mesh_file("sector_tri_3", periodic=False)])
def test_acoustics_as_a_linear_system_has_the_same_upwind_flux(solve, mesh):
    case = pulse(mesh, 2) | {"time": {"end": 0.2, "dt": 0.004}}
    solve(case)
    built_in = pdg.load("out").values
    matrices = [[[0, 2.25, 0], [1, 0, 0], [0, 0, 0]], [[0, 0, 2.25], [0, 0, 0], [1, 0, 0]]]
    solve(case | {"equation": {"name": "linear", "variables": list("puv"), "A": matrices, "vectors": [["u", "v"]]}})
    for name, values in pdg.load("out").values.items():
        np.testing.assert_allclose(values, built_in[name], atol=1e-13)


@pytest.mark.parametrize("shape", ["line", "quad", "tri"])
@pytest.mark.parametrize("equation", ["acoustics", "euler"])
def test_a_pulse_leaves_through_outflow_for_good(solve, shape, equation):
    dim = DIMS[shape]
    bump = "0.1*exp(-30*(" + " + ".join(f"{x}**2" for x in "xy"[:dim]) + "))"
    initial = {"p": bump, **dict.fromkeys("uv"[:dim], 0)}
    if equation == "euler":
        initial |= {"rho": f"1 + {bump}", "p": f"1 + 1.4*{bump}", "u": 0.2}
    case = {"equation": equation, "mesh": box(shape, 8, False, -1), "time": {"end": 40}, "initial": initial}
    extent = next(iter(solve(case | {"boundaries": {"default": "outflow"}})["range"].values()))
    assert list(extent.values()) == pytest.approx([float(equation == "euler")] * 2, abs=2e-3)


def test_outflow_keeps_the_order(solve):
    case = euler("line", 8, end=0.3, flux="rusanov") | {
        "mesh": box("line", 8, False),
        "boundaries": {"xmin": "exact", "xmax": "outflow"},
    }
    assert min(orders(solve, case, "mesh.box.cells", [16, 32])) > 3.7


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


@pytest.mark.parametrize(
    ("time", "every", "steps"),
    [
        ({"end": 1, "dt": 0.1}, None, 10),
        ({"end": 1, "dt": 0.3}, None, 4),
        ({"end": 0.9, "dt": 0.1}, 0.3, 9),
        ({"end": 1, "dt": 0.2}, 0.5, 6),
        ({"end": 3, "dt": 1e-4}, None, 30000),
        ({"end": 1, "cfl": 0.07}, None, 100),
        ({"end": 0}, None, 0),
    ],
)
def test_steps_land_on_output_times_without_slivers(solve, time, every, steps):
    summary = solve(advection("line", 7, 0) | {"time": time}, {"output.every": every})
    assert (summary["steps"], summary["time"]) == (steps, time["end"])


def test_cfl_sums_the_speeds_over_the_widths(solve):
    assert (
        solve(advection("quad", [10, 5], 1) | {"time": {"end": 1, "cfl": 0.13}})["steps"] == (10 * 1.0 + 5 * 0.6) / 0.13
    )


@pytest.mark.parametrize("equation", ["acoustics", "euler"])
def test_outflow_stays_quiet_on_irregular_quads(solve, equation):
    case = pulse(mesh_file("sector_quad_3", periodic=False), 2, end=40, quadrature="lobatto")
    case["initial"] = {"p": f"0.01*{case['initial']['p']}", "u": 0, "v": 0}
    if equation == "euler":
        case |= {"equation": "euler", "initial": gas(2, 1, (0, 0), f"1 + {case['initial']['p']}")}
    ranges = solve(case | {"boundaries": {"default": "outflow"}})["range"]
    low, high = list(ranges.values())[1].values()
    assert high - low < 1e-4 and abs(high) < 0.01  # a uniform drift may stay, since nothing holds the flow in place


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
