"""Sound, elastic waves and light in materials that vary: their interfaces, their boundaries and their energy."""

import math

import numpy as np
import pytest
from support.cases import example
from support.measures import assert_same_solution, orders
from support.meshes import DIMS, box, mesh_file, warped_quads
from support.waves import AIR, EPS0, MU0, ROCK, STEEL, WATER, at_rest, energy, equation, mie, refraction

import pdg

VACUUM, GLASS = (EPS0, MU0), (2.25 * EPS0, 1.3 * MU0)
PAIRS = {
    "water on steel": ("acoustics", WATER, STEEL, 1500),
    "rock on steel": ("elasticity", ROCK, STEEL, 2500),
    "water on rock": ("elasticity", WATER, ROCK, 1500),
    "light on glass": ("maxwell", VACUUM, GLASS, 2e8),
}


@pytest.mark.parametrize(
    ("pair", "shape"),
    [
        *((pair, "tri") for pair in PAIRS),
        *(pytest.param(pair, "quad", marks=pytest.mark.slow) for pair in PAIRS),
        pytest.param("water on rock", "tet", marks=pytest.mark.slow),
        pytest.param("light on glass", "hex", marks=pytest.mark.slow),
    ],
)
def test_order_across_a_flat_interface_at_an_angle(solve, pair, shape):
    """On simplices the interface is also a diagonal of the mesh."""
    (name, first, second, speed), dim = PAIRS[pair], DIMS[shape]
    degree, cells = (3, 4) if dim == 2 else (2, 4)
    case = refraction(name, first, second, [1, -1] if shape in ("tri", "tet") else [1, 0], dim, speed / dim)
    case |= {"mesh": box(shape, cells, False, -1, 1), "scheme": {"degree": degree}, "time": {"end": 0.6 / speed}}
    case["initial"], case["exact"] = (
        case["exact"],
        {v: f for v, f in case["exact"].items() if v not in ("w", "sxz", "syz")},
    )
    case["boundaries"] = {"default": {"state": case["initial"]}}
    assert min(orders(solve, case, "mesh.box.cells", [cells, 2 * cells])) > degree + 0.6


def test_order_round_a_glass_cylinder():
    """Against Mie's series, before anything has come in from the boundary."""
    wavelength, errors = 1.2e-6, []
    end = 0.5e-6 * math.sqrt(EPS0 * MU0)
    case = {key: example("glass_cylinder")[key] for key in ("equation", "define", "mesh", "initial", "boundaries")}
    for refine in (0, 1):
        with pdg.Simulation(case | {"time": {"end": end}}, {"mesh.refine": refine}) as sim:
            exact = mie(sim.points, 0.6e-6, 1.5, wavelength)
            sim.set({name: field.real for name, field in exact.items()})
            sim.advance()
            near, turn = np.hypot(*sim.points.T) < 0.75e-6, np.exp(-2j * np.pi * 0.5e-6 / wavelength)
            squares = [sim.weights * (sim.values[name] - (field * turn).real) ** 2 for name, field in exact.items()]
            errors.append(np.sqrt([part[near].sum() for part in squares]))
    assert np.log2(errors[0] / errors[1]).min() > 3.6


def with_noise(sim, name):
    """In the velocity or in E, with about the same energy everywhere."""
    chance, inertia = np.random.default_rng(0), "permittivity" if name == "maxwell" else "density"
    moving = [v for v in sim.variables if v in ("u", "v", "w", "Ex", "Ey", "Ez")]
    sim.set(dict.fromkeys(moving, f"1/sqrt({inertia})"))
    sim.set({v: sim.values[v] * chance.normal(size=len(sim.points)) for v in moving})


@pytest.mark.parametrize(
    ("name", "shape", "side", "scheme"),
    [
        pytest.param("acoustics", "quad", "wall", {}, marks=pytest.mark.slow),
        ("acoustics", "tri", "free_surface", {"degree": 2}),
        ("acoustics", "quad", "absorbing", {"flux": "central"}),
        ("elasticity", "quad", "free_surface", {"quadrature": "lobatto"}),
        ("elasticity", "tri", "wall", {"degree": 2}),
        pytest.param("elasticity", "tet", "absorbing", {"degree": 2, "alpha": 0.5}, marks=pytest.mark.slow),
        ("maxwell", "tri", "wall", {"degree": 2}),
        pytest.param("maxwell", "hex", "absorbing", {"degree": 2}, marks=pytest.mark.slow),
    ],
)
def test_energy_never_grows_between_air_and_steel(name, shape, side, scheme):
    """On a chessboard of the two, with the default step. Light meets the same contrast of impedances.

    Simplices have degree 2, above which their nodes' weights no longer give the energy exactly.
    """
    dim, media = DIMS[shape], (AIR, STEEL) if name != "maxwell" else (VACUUM, (1e10 * EPS0, MU0))
    section = equation(name, *media, where="mod(floor(2*x) + floor(4*y), 2)")
    case = {"equation": section, "mesh": box(shape, 4, False), "scheme": scheme, "time": {"end": 1}}
    with pdg.Simulation(case | {"initial": at_rest(section, dim), "boundaries": {"default": side}}) as sim:
        with_noise(sim, name)
        energies = []
        for _ in range(300):
            energies.append(sim.integrate(energy(name, dim)))
            sim.step()
    assert (np.diff(energies) < 1e-14 * energies[0]).all() and energies[-1] > 1e-3 * energies[0]


@pytest.mark.parametrize(
    "name", ["acoustics", *(pytest.param(n, marks=pytest.mark.slow) for n in ("elasticity", "maxwell"))]
)
def test_order_in_a_smooth_material_on_curved_cells(solve, name):
    section = equation(name, ["2 + sin(2*pi*x)*cos(2*pi*y)", "2 + cos(2*pi*x)/2", "0.7 + sin(2*pi*y)/4"])
    section |= {"conductivity": "1 + sin(2*pi*x)"} if name == "maxwell" else {}
    exact = {v: f"sin(2*pi*(x - {k % 2}*y + t) + {k})" for k, v in enumerate(at_rest(section, 2))}
    case = {"equation": section, "mesh": warped_quads("warped.msh", 4), "time": {"end": 0.05}, "exact": exact}
    assert min(orders(solve, case | {"source": "manufactured"}, "mesh.refine", [1, 2])) > 3.3


@pytest.mark.parametrize("flux", ["central", *(pytest.param(f, marks=pytest.mark.slow) for f in ("upwind", "rusanov"))])
@pytest.mark.parametrize(
    ("name", "medium", "pulse"),
    [
        ("acoustics", WATER, {"p": "f"}),
        ("elasticity", STEEL, {"u": "f", "v": "f"}),
        ("maxwell", GLASS, {"Ey": "f", "Ez": "f"}),
    ],
)
def test_an_absorbing_side_lets_out_all_that_meets_it_head_on(name, medium, pulse, flux):
    section, end = equation(name, medium), 2 / {"acoustics": 1500, "elasticity": 3200, "maxwell": 1.7e8}[name]
    mesh = {"box": {"lower": [-1, 0], "upper": [1, 1], "cells": [24, 1]}, "periodic": "y"}
    case = {"equation": section, "mesh": mesh, "scheme": {"degree": 4, "flux": flux}, "time": {"end": end}}
    case |= {"define": {"f": "exp(-25*x**2)"}, "initial": at_rest(section, 2) | pulse}
    with pdg.Simulation(case | {"boundaries": {"default": "absorbing"}}) as sim:
        before = sim.integrate(energy(name, 2))
        sim.advance()
        assert sim.integrate(energy(name, 2)) < 1e-9 * before


def test_a_mode_between_perfect_conductors_and_one_between_magnetic_walls(solve):
    k = "(pi*sqrt(2))"
    electric = {"Ez": f"sin(pi*x)*sin(pi*y)*cos({k}*t)", "Hz": f"cos(pi*x)*cos(pi*y)*cos({k}*t)"}
    electric |= {"Hx": f"-sin(pi*x)*cos(pi*y)*sin({k}*t)/sqrt(2)", "Hy": f"cos(pi*x)*sin(pi*y)*sin({k}*t)/sqrt(2)"}
    electric |= {"Ex": f"-cos(pi*x)*sin(pi*y)*sin({k}*t)/sqrt(2)", "Ey": f"sin(pi*x)*cos(pi*y)*sin({k}*t)/sqrt(2)"}
    dual = {"HE"[v[0] == "H"] + v[1]: f"-({f})" if v[0] == "E" else f for v, f in electric.items()}
    for exact, side in ((electric, "wall"), (dual, "magnetic_wall")):
        case = {"equation": "maxwell", "mesh": box("tri", 6, False), "time": {"end": 1}, "exact": exact}
        assert max(e["linf"] for e in solve(case | {"boundaries": {"default": side}})["errors"].values()) < 4e-4


def test_a_stress_turns_across_rotated_periodic_sides_and_mirrors_in_walls(solve):
    """A stress that is the same all round the axis, and in balance: σ_rr = 1/r², σ_θθ = −1/r²."""
    stress = {"sxx": "(x**2 - y**2)/r4", "syy": "(y**2 - x**2)/r4", "sxy": "2*x*y/r4", "u": 0, "v": 0}
    case = {"equation": equation("elasticity", (1, 2, 1)), "define": {"r4": "(x**2 + y**2)**2"}, "exact": stress}
    case |= {"scheme": {"degree": 5}, "time": {"end": 0.5}, "boundaries": {"default": "wall"}}
    for periodic in ({}, {"periodic": False}):
        summary = solve(case | {"mesh": mesh_file("sector_quad_5", refine=1, **periodic)})
        assert max(e["linf"] for e in summary["errors"].values()) < 1e-4 * summary["range"]["sxx"]["max"]


def test_a_conductor_damps_the_field(solve):
    case = {"equation": {"name": "maxwell", "permittivity": 2, "conductivity": 3}, "mesh": box("line", 2)}
    exact = at_rest("maxwell", 1) | {"Ex": "exp(-1.5*t)"}
    assert solve(case | {"time": {"end": 1, "dt": 0.01}, "exact": exact})["errors"]["Ex"]["linf"] < 1e-9


def test_a_force_is_the_pressure_on_the_wall(solve):
    case = {"equation": equation("acoustics", WATER, AIR, "x < 0.5"), "mesh": box("quad", 2, False), "time": {"end": 0}}
    case |= {"initial": {"p": 7, "u": 0, "v": 0}, "boundaries": {"default": "wall"}, "output": {"forces": ["ymax"]}}
    assert solve(case)["measures"]["force_y_ymax"] == pytest.approx(7)


def test_a_case_that_defines_density_keeps_its_meaning(solve):
    case = example("acoustic_wave") | {"time": {"end": 0.1}}
    defined = case | {"define": case.get("define", {}) | {"density": 3}}
    with pytest.warns(UserWarning, match="define.density is not the equation's"):
        assert_same_solution(solve, case, defined, 0)
    assert "density" not in pdg.load("out").case["equation"]


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"equation.density": 0}, "equation.density: must be positive"),
        ({"equation.density": "y - 0.5"}, r"equation.density: it is not positive at \(0, 0.0\d+\)"),
        ({"equation.density": "1 - t"}, r"equation.density: at t = 1\.\d+, it is not positive at \("),
        ({"equation.s_speed": "1 + x"}, r"equation.s_speed: it is not below √3/2 of p_speed at \(0.[789]"),
        ({"equation.s_speed": 1.9}, "equation.s_speed: it is not below"),
        ({"equation.density": "1 + x", "scheme.flux": "rusanov"}, "scheme.flux: .* Use upwind or central"),
    ],
)
def test_a_material_that_cannot_be_is_refused(solve, changes, text):
    section = equation("elasticity", (1, 2, 1))
    case = {"equation": section, "mesh": box("quad", 2), "time": {"end": 2}, "initial": at_rest(section, 2)}
    with pytest.raises(pdg.InputError, match=text):
        solve(case, changes)
