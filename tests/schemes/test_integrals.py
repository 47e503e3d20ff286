"""Integrals over the mesh and its boundaries, and the budgets that forces close."""

import math
import warnings

import numpy as np
import pytest
from support.cases import MAXWELL, gas, heat
from support.meshes import DIMS, box, mesh_file
from support.outputs import series, solution_bytes

import pdg

STREAM = ["0.3 + y/9", "x/7 - 0.1", 0.05]
SIDES = {
    "xmin": {"inlet": {"total_pressure": 1.2, "total_temperature": 1}},
    "xmax": {"outlet": {"p": 0.95}},
    "ymin": {"no_slip": {"temperature": 1.1}},
    "ymax": "wall",
    "zmin": "no_slip",
}


def sides_of(case):
    """Names that cover each of a mesh's boundary faces once."""
    pdg.run(case | {"time": {"end": 0}}, output="names")
    return list(dict.fromkeys(names[0] for names in pdg.load("names").boundaries))


def one_step(case, names):
    """The largest misfit between what a step of forward Euler changes, and what the boundaries have let out."""
    dt = 1e-4
    with pdg.Simulation(case | {"time": {"end": 0}}) as sim:
        variables = sim.variables
    integrals = {f"{v}_{name}": {"of": f"outflux({v})", "over": name} for v in variables for name in names}
    output = {"integrals": integrals, "forces": names if len(variables) > 1 else []}
    with warnings.catch_warnings(action="ignore"):  # that forward Euler is weakly unstable
        summary = pdg.run(
            case | {"time": {"end": dt, "dt": dt, "integrator": "forward_euler"}, "output": output}
        ).summary
    rows = series("results/case")
    rates = {v: (summary["integrals"][v]["end"] - summary["integrals"][v]["start"]) / dt for v in variables}
    assert max(map(abs, rates.values())) > 1e-3
    misfits = [rates[v] + sum(rows[f"{v}_{name}"][0] for name in names) for v in variables]
    for axis, v in zip("xyz", [v for v in variables if v.startswith("rho_")]):
        misfits.append(rates[v] + sum(rows[f"force_{axis}_{name}"][0] for name in names))
    return dt * max(map(abs, misfits))


@pytest.mark.parametrize(
    ("shape", "scheme"),
    [
        pytest.param("quad", {"flux": "roe", "diffusion": "br1"}, marks=pytest.mark.slow),
        ("quad", {"volume_flux": "kennedy_gruber", "shock_capturing": True}),
        ("tri", {"flux": "hllc"}),
        pytest.param("hex", {"quadrature": "lobatto", "degree": 2}, marks=pytest.mark.slow),
    ],
)
def test_the_forces_close_the_budget_under_every_kind_of_boundary(shape, scheme):
    dim = DIMS[shape]
    names = [axis + end for axis in "xyz"[:dim] for end in ("min", "max")]
    boundaries = {name: SIDES.get(name, {"farfield": gas(dim, 1, [0.2, 0, 0], 1)}) for name in names}
    case = {
        "equation": {"name": "navier_stokes", "viscosity": "0.02*T"},
        "mesh": box(shape, 3, False),
        "scheme": scheme,
    }
    assert (
        one_step(case | {"initial": gas(dim, "1 + x*y/5", STREAM, "1 + x/9"), "boundaries": boundaries}, names) < 1e-14
    )


@pytest.mark.parametrize(
    "name",
    ["sector_quad_3", *(pytest.param(name, marks=pytest.mark.slow) for name in ("mixed_41_ascii", "sector_tet_3"))],
)
def test_the_forces_close_the_budget_on_curved_and_mixed_cells(name):
    dim = 3 if "tet" in name else 2
    case = {"equation": {"name": "navier_stokes", "viscosity": 0.02}, "mesh": mesh_file(name, periodic=False)}
    case |= {"initial": gas(dim, "1 + x*y/5", STREAM, "1 + x/9"), "boundaries": {"default": "no_slip"}}
    assert one_step(case, sides_of(case)) < 1e-14


@pytest.mark.parametrize(
    "case",
    [
        MAXWELL | {"initial": {"Ez": "1 + x", "Hx": "y", "Hy": "x*y"}, "boundaries": {"default": "exact"}},
        heat("quad", 3, diffusion="penalty")
        | {"equation": {"name": "advection", "velocity": ["1 + y", 0.3], "diffusivity": 0.1}}
        | {"boundaries": {"xmin": "exact", "xmax": "outflow", "ymin": "wall", "ymax": {"flux": {"u": "3 - u"}}}},
    ],
    ids=["a linear system", "a scalar"],
)
def test_other_equations_close_their_budgets(case):
    assert one_step(case, ["xmin", "xmax", "ymin", "ymax"]) < 1e-14


def test_the_force_and_moment_of_a_pressure_that_grows_along_a_wall(solve):
    """The gas pushes the wall y = 0 down, the more so the further out."""
    start = 1e6
    case = {"equation": "euler", "mesh": box("hex", 2, False, start, start + 2), "time": {"end": 0}}
    case |= {"initial": gas(3, 1, [0, 0, 0], f"1 + 3*(x - {start})"), "boundaries": {"default": "wall"}}
    found = solve(case | {"output": {"forces": [{"over": "ymin", "about": [start] * 3}]}})["measures"]
    expected = {"force_x": 0, "force_y": -16, "force_z": 0, "moment_x": 16, "moment_y": 0, "moment_z": -20}
    assert found == pytest.approx({f"{name}_ymin": value for name, value in expected.items()}, abs=1e-7)


def test_the_torque_between_turning_cylinders(solve):
    """The inner one turns at the rate ω, and the outer one is at rest. The torque on each is 4πμω a²b²/(b² − a²)."""
    spin = "1e-3*(4/(x*x + y*y) - 1)/3"
    case = {"equation": {"name": "navier_stokes", "viscosity": 0.1}, "mesh": mesh_file("sector_quad_4", refine=1)}
    case |= {"scheme": {"degree": 4}, "time": {"end": 0}, "initial": gas(2, 1, [f"-y*{spin}", f"x*{spin}"], 1)}
    case["boundaries"] = {"walls": {"no_slip": {"velocity": [f"-y*{spin}", f"x*{spin}"]}}}
    outer = "(x*x + y*y > 2)*"
    integrals = {"torque": outer + "(x*shear_y - y*shear_x)", "size": outer + "2*shear", "angle": outer + "1/2"}
    output = {"forces": "walls", "integrals": {k: {"of": v, "over": "walls"} for k, v in integrals.items()}}
    found = solve(case | {"output": output})["measures"]
    assert [found["torque"], found["size"]] == pytest.approx([2 * found["angle"] * 0.1 * 1e-3 * 4 / 3] * 2, rel=1e-4)


@pytest.mark.parametrize(
    "name", ["sector_tri_3", "sector_hex_2", "mixed_41_ascii", pytest.param("sector_tet_2", marks=pytest.mark.slow)]
)
def test_gradients_keep_the_divergence_theorem(solve, name):
    dim = 3 if "tet" in name or "hex" in name else 2
    case = {
        "equation": "acoustics",
        "mesh": mesh_file(name, periodic=False),
        "scheme": {"degree": 6},
        "time": {"end": 0},
    }
    case |= {
        "initial": {"p": "x*x - y", **dict(zip("uvw"[:dim], ["x*y", "3*x", 0]))},
        "boundaries": {"default": "wall"},
    }
    sides = sides_of(case)
    integrals = {side: {"of": "dx(p)*nx + dy(p)*ny + dy(u*v)*ny", "over": side} for side in sides}
    integrals |= {"volume": 1, "curl": "vorticity**2 - (3 - x)**2", "slope": "dx(p*t + p) - 2*x"}
    summary = solve(case | {"output": {"integrals": integrals}})
    found = summary["measures"]
    assert found["volume"] == pytest.approx(summary["volume"], rel=1e-12)
    assert sum(found[side] for side in sides) == pytest.approx(2 * summary["volume"], rel=1e-7)
    assert [found["curl"], found["slope"]] == pytest.approx([0, 0], abs=1e-8)


def test_measuring_changes_no_bit_of_the_solution(solve):
    case = {
        "equation": {"name": "navier_stokes", "viscosity": 0.01},
        "mesh": box("tri", 3, False),
        "time": {"end": 0.05},
    }
    case |= {"initial": gas(2, 1, STREAM, 1), "boundaries": {"default": "no_slip"}}
    output = {"sample_every": 0.0037, "forces": "ymin", "averages": {"from": 0.0123, "of": {"w": "vorticity"}}}
    output["integrals"] = {"a": "mach", "b": {"of": "dx(T)", "over": "xmax"}, "undefined": "log(-rho)"}
    solve(case, output="plain")
    assert solve(case | {"output": output})["measures"]["undefined"] is None
    assert solution_bytes("out").items() > solution_bytes("plain").items()
    rows = series("out")
    assert len(rows["time"]) > 5 and np.isfinite(rows["a"]).all() and math.isnan(rows["undefined"][-1])
