"""Navier-Stokes and its walls: the orders, exact flows, budgets, and the ways to state a gas."""

import numpy as np
import pytest
from support.cases import example, gas, viscous_channel
from support.measures import drift, largest_error, orders
from support.meshes import box, mesh_file
from support.outputs import series

import pdg
from pdg.equations import EQUATIONS, Equation
from pdg.equations.navier_stokes import NavierStokes
from pdg.formulas.graph import as_expr

WALLS = ["at rest", "moving", "heated", "slip"]
#: Each with the kind of wall that run/tests tries on it, if any.
CELLS = {
    ("line", 8, 3, "gauss"): "heated",
    ("quad", 8, 2, "gauss"): "slip",
    ("quad", 12, 3, "lobatto"): None,
    ("tri", 6, 3, "gauss"): "at rest",
    ("hex", 4, 2, "gauss"): "moving",
    ("hex", 10, 3, "lobatto"): None,
    ("tet", 4, 2, "gauss"): None,
}


@pytest.mark.parametrize(
    ("shape", "cells", "degree", "quadrature", "walls"),
    [
        pytest.param(*cells, walls, marks=[] if walls == quick else pytest.mark.slow)
        for cells, quick in CELLS.items()
        for walls in WALLS
    ],
)
def test_the_design_order_with_each_kind_of_wall(solve, shape, cells, degree, quadrature, walls):
    """What compresses the gas lags a little, also at a mirror, which is like no wall: see docs/limits.md."""
    case = viscous_channel(shape, cells, walls, degree, quadrature=quadrature, flux="hllc")
    density, *along, across, energy = orders(solve, case, "mesh.box.cells", [cells, 2 * cells])
    assert all(order > degree + 0.7 for order in along) and min(density, across, energy) > degree + 0.5


@pytest.mark.parametrize("name", ["sector_quad_5", pytest.param("sector_tri_4", marks=pytest.mark.slow)])
def test_the_order_between_turning_cylinders(solve, name):
    define = {"r2": "x*x + y*y", "spin": "0.2 + 0.1*sin(r2 - t)", "heat": "1 + 0.1*cos(r2 + t)"}
    case = {"equation": {"name": "navier_stokes", "viscosity": 0.003}, "define": define, "mesh": mesh_file(name)}
    case |= {"exact": {"p": "1 + 0.1*r2", "u": "-y*spin", "v": "x*spin", "T": "heat"}, "source": "manufactured"}
    wall = {"no_slip": {"velocity": ["-y*spin", "x*spin"], "temperature": "heat"}}
    assert min(orders(solve, case | {"time": {"end": 0.1}, "boundaries": {"walls": wall}}, "mesh.refine", [1, 2])) > 3.5


def test_it_is_the_equation_that_the_custom_example_writes_out(solve):
    custom = example("couette")
    custom |= {"mesh": box("quad", 4), "boundaries": None, "scheme": {"degree": 7}, "time": {"end": 0.1}}
    custom["initial"] = {"rho": "1 + sin(2*pi*y)/9", "rho_u": "cos(2*pi*y)/3", "rho_v": "sin(2*pi*x)/9", "E": 3}
    solve(custom)
    expected = pdg.load("out").values
    solve(custom | {"equation": {"name": "navier_stokes", "viscosity": "mu"}})
    np.testing.assert_allclose(list(pdg.load("out").values.values()), list(expected.values()), atol=1e-7)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_short_formulas_say_what_the_long_ones_do(dim):
    chance, equation = np.random.default_rng(dim), NavierStokes(dim=dim, viscosity=0.3, prandtl=1.9)
    q, rise, n = [1.3, *chance.normal(size=dim) / 3, 4], chance.normal(size=dim + 1), chance.normal(size=dim)
    q, rise, n = ([as_expr(value) for value in values] for values in (q, rise, n / np.linalg.norm(n)))
    short, long = (kind.diffusion_across(equation, q, rise, n) for kind in (NavierStokes, Equation))
    assert [term.value for term in short] == pytest.approx([term.value for term in long], abs=1e-14)
    assert equation.largest_diffusivity(q, n).value == pytest.approx(4 / 3 * 0.3 / 1.3)


def test_air_in_si_units_far_from_the_origin_conducts_as_sutherland_says(solve):
    """Between two plates, the heat flux is c_p/Pr times the integral of μ over the temperature, over the gap."""
    gap, cold, hot = 2e-7, 250.0, 450.0
    case = {
        "equation": {"name": "navier_stokes", "viscosity": "1.458e-6*T**1.5/(T + 110.4)", "gas_constant": 287},
        "mesh": {"box": {"lower": 1e-2, "upper": 1e-2 + gap, "cells": 3}},
        "time": {"end": 1e-8},
        "initial": {"u": 0, "p": 1e5, "T": f"{cold} + {(hot - cold) / gap}*(x - 1e-2)"},
        "boundaries": {"xmin": {"no_slip": {"temperature": cold}}, "xmax": {"no_slip": {"temperature": hot}}},
        "output": {"integrals": {"heat": {"of": "outflux(E)", "over": "xmin"}}},
    }
    temperatures = np.linspace(cold, hot, 2001)
    viscosity = np.trapezoid(1.458e-6 * temperatures**1.5 / (temperatures + 110.4), temperatures)
    assert solve(case)["measures"]["heat"] == pytest.approx(3.5 * 287 / 0.72 * viscosity / gap, rel=1e-4)


@pytest.mark.parametrize(
    "name",
    ["sector_quad_3", *(pytest.param(name, marks=pytest.mark.slow) for name in ("mixed_41_ascii", "sector_tet_3"))],
)
def test_adiabatic_walls_at_rest_keep_mass_and_energy_and_a_heated_one_adds_what_it_is_given(solve, name):
    dim = 3 if "tet" in name else 2
    case = {
        "equation": {"name": "navier_stokes", "viscosity": "0.01*T"},
        "mesh": mesh_file(name),
        "scheme": {"degree": 2},
    }
    case |= {"time": {"end": 0.01}, "initial": gas(dim, "1 + x/9", ["y/3", "x/5", 0.1], "1 + y/7")}
    assert drift(solve(case | {"boundaries": {"default": "no_slip"}}), ["rho", "E"]) < 1e-14

    wall = pdg.load("out").boundaries[0][0]
    case |= {"boundaries": {"default": "no_slip", wall: {"no_slip": {"heat_flux": 3}}}}
    summary = solve(case | {"output": {"integrals": {"area": {"of": 1, "over": wall}}}})
    gained = summary["integrals"]["E"]["end"] - summary["integrals"]["E"]["start"]
    assert gained == pytest.approx(3 * summary["measures"]["area"] * 0.01, rel=1e-11)


def test_two_fluids_in_couette_flow_have_one_shear_stress(solve):
    case = {"equation": {"name": "navier_stokes", "viscosity": "where(y < 0.5, 0.1, 0.4)"}, "time": {"end": 0.3}}
    case |= {"mesh": box("quad", [1, 4]) | {"periodic": "x"}, "output": {"forces": ["ymin", "ymax"]}}
    case["initial"] = {"rho": 1, "u": "1e-4*where(y < 0.5, 1.6*y, 0.6 + 0.4*y)", "v": 0, "p": 1}
    solve(case | {"boundaries": {"ymin": "no_slip", "ymax": {"no_slip": {"velocity": [1e-4, 0]}}}})
    found = series("out")
    assert [*found["force_x_ymin"], *-found["force_x_ymax"]] == pytest.approx([1.6e-5] * 4, rel=1e-7)


STILL = {"equation": {"name": "navier_stokes", "viscosity": 0.01, "gas_constant": 2}, "mesh": box("quad", 2, False)}
STILL |= {"time": {"end": 0}, "exact": gas(2, 1.5, [0, 0], 12), "boundaries": {"default": "no_slip"}}


@pytest.mark.parametrize("equation", [STILL["equation"], {"name": "euler", "gas_constant": 2}])
@pytest.mark.parametrize("given", [{"rho": 1.5, "T": 4}, {"p": 12, "T": 4}])
def test_a_state_is_the_velocity_and_two_of_density_pressure_and_temperature(solve, equation, given):
    case = STILL | {"equation": equation, "initial": given | {"u": 0, "v": 0}, "boundaries": {"default": "wall"}}
    assert largest_error(solve(case)) < 1e-13


def test_new_names_take_none_from_an_older_case_or_script(solve, monkeypatch):
    case = STILL | {"equation": "euler", "boundaries": {"default": {"state": gas(2, "mach", [0, 0], "T")}}}
    define = {"T": 12, "mach": 1.5, "vorticity": 0, "gas_constant": "x"}
    assert largest_error(solve(case | {"define": define, "time": {"end": 0.1}})) < 1e-12

    adopted = case | {"define": define | {"gas_constant": "4/2"}, "initial": {"rho": 1.5, "T": 4, "u": 0, "v": 0}}
    assert largest_error(solve(adopted)) < 1e-13
    assert largest_error(solve(pdg.load("out").case)) < 1e-13

    monkeypatch.setitem(EQUATIONS, "navier_stokes", NavierStokes)  # which puts it back afterwards

    @pdg.register
    class Own(pdg.Equation):
        name, variables = "navier_stokes", ("c",)

        def flux(self, q, n):
            return [q[0] * n[0]]

    own = {"equation": "navier_stokes", "mesh": box("line", 2), "time": {"end": 0.1}, "exact": {"c": 1}}
    assert list(solve(own)["errors"]) == ["c"]


def test_a_definition_that_hides_the_temperature_gets_a_warning(solve):
    with pytest.warns(UserWarning, match="equation.viscosity takes T from `define`, and not from the solution"):
        solve(STILL | {"define": {"T": 300}}, {"equation.viscosity": "1e-6*T"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equation.viscosity": None}, "equation.viscosity: this key is missing"),
        ({"equation.viscosity": -1}, "equation.viscosity: must not be negative"),
        ({"equation.viscosity": "3 - T"}, r"equation.viscosity: at the start, it is negative or not a number at \("),
        ({"equation.viscosity": "p"}, "equation.viscosity: in 'p': unknown name 'p'"),
        ({"equation.viscosity": "z"}, "this uses z, but the mesh is 2D"),
        ({"equation.prandtl": 0}, "equation.prandtl: must be positive"),
        ({"define.mu": "T/9", "exact.p": "mu"}, "exact.p: this uses a definition that depends on the state"),
        ({"exact.T": 4}, "give T with either rho or p"),
        (
            {"boundaries.ymin": {"no_slip": {"temperature": -3}}},
            "at the start, the wall's temperature is not positive at",
        ),
        ({"time.end": 2, "equation.viscosity": "1e-3*(1 - t)"}, r"equation.viscosity: at t = 1.\d+, it is negative"),
        (
            {"time.end": 2, "boundaries.xmin": {"no_slip": {"velocity": ["t", 0]}}},
            r"at t = [\d.]+, the wall's velocity",
        ),
        ({"boundaries.ymin": {"no_slip": {"temperature": 3, "heat_flux": 1}}}, "but not both"),
        (
            {"boundaries.xmin": {"no_slip": {"velocity": [1, 0]}}},
            r"velocity points through it, and not along it, at \(0,",
        ),
        ({"equation": "euler"}, "unknown condition 'no_slip' for euler"),
    ],
)
def test_mistakes_are_refused(solve, change, message):
    with pytest.raises(pdg.InputError, match=message):
        solve(STILL, change)
