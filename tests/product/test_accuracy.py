"""The orders of convergence on every shape and mesh, conservation, and energy that never grows."""

import numpy as np
import pytest
from support.cases import advection, euler, example, manufactured, pulse
from support.marks import slow_except
from support.measures import drift, largest_error, orders
from support.meshes import DIMS, box, mesh_file, warped_quads
from support.outputs import snapshots
from support.waves import at_rest

import pdg
from pdg.equations import EQUATIONS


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
        *((shape, 3, 4, "gauss") for shape in ("prism", "pyramid")),
        *(
            pytest.param(shape, n, 5, "gauss", marks=pytest.mark.slow)
            for shape in ("prism", "pyramid")
            for n in (1, 2, 4)
        ),
    ],
)
def test_order_in_space(solve, shape, degree, cells, quadrature):
    case = advection(shape, cells, degree, 0.1 if degree < 8 else 0.02, quadrature=quadrature)
    (order,) = orders(solve, case, "mesh.box.cells", [cells, 2 * cells], {"time.safety": 0.2 if degree > 3 else 0.9})
    assert order == pytest.approx(degree + 1, abs=0.35)


@pytest.mark.parametrize(
    ("shape", "degree"),
    [("tet", 8), pytest.param("tet", 10, marks=pytest.mark.slow), ("tri", 20), ("hex", 12), ("line", 40)],
)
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


def test_varying_velocity(solve):
    case = advection("tri", 8) | {"source": "manufactured"}
    velocity = ["1 + sin(2*pi*y)*cos(3*t)/2", "cos(2*pi*x)"]
    assert orders(solve, case, "mesh.box.cells", [8, 16], {"equation.velocity": velocity}) == pytest.approx(
        [4], abs=0.3
    )


SMOOTH = {
    "advection": ({"velocity": [1, -0.5]}, ["upwind"]),
    "acoustics": ({"speed": 2}, ["upwind"]),
    "elasticity": ({"density": 2, "p_speed": 2, "s_speed": 1}, ["upwind"]),
    "maxwell": ({"permittivity": 2}, ["upwind"]),
    "shallow_water": ({"gravity": 2}, ["hll"]),
    "burgers": ({}, ["upwind", "ranocha"]),
    "euler": ({}, ["hll", "hllc", "roe", "kennedy_gruber", "ranocha"]),
    "navier_stokes": ({"viscosity": "0.01*T"}, ["roe"]),
    "linear": (
        {"variables": ["a", "b"], "A": [[[1, 2], [2, -1]], [[0, 1], [1, 0.5]]], "B": [[0, 1], [-1, 0]]},
        ["upwind"],
    ),
    "custom": (example("dam_break")["equation"], []),
}


@pytest.mark.parametrize(
    ("name", "flux"),
    [
        *((name, flux) for name in sorted(EQUATIONS) for flux in SMOOTH[name][1]),
        *slow_except(
            [("euler", "central"), ("euler", "rusanov"), ("custom", "rusanov")],
            sorted(EQUATIONS),
            ["rusanov", "central"],
        ),
    ],
)
def test_every_equation_and_flux_is_consistent_and_conservative(solve, name, flux):
    equation = {"name": name, **SMOOTH[name][0]}
    exact = {
        variable: f"{base} + 0.1*sin(2*pi*(x - {k % 2}*y + t) + {k})"
        for k, (variable, base) in enumerate(zip(at_rest(equation, 2), (1, 0.3, -0.2, 4, 0.5, -1)))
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


@pytest.mark.parametrize("shape", ["quad", "tri"])
def test_manufactured_shallow_water(solve, shape):
    assert min(orders(solve, manufactured("dam_break", shape), "mesh.box.cells", [8, 16])) > 3.9


@pytest.mark.parametrize("shape", ["quad", "tri"])
def test_manufactured_navier_stokes(solve, shape):
    assert min(orders(solve, manufactured("couette", shape, diffusion="penalty"), "mesh.box.cells", [4, 8])) > 3.75
