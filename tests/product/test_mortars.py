"""Faces between cells of different sizes or degrees keep the order, the totals and a uniform flow."""

import functools
import math

import numpy as np
import pytest
from support.cases import advection, euler, gas, heat, poisson, polynomial, pulse, uniform_flow
from support.marks import slow_except
from support.measures import drift, largest_error
from support.meshes import DIMS, box, mesh_file, solid_box, warped_quads

import pdg
from pdg.analysis.stability import analyse
from pdg.case.load import load_case

slow = pytest.mark.slow
#: It meets the periodic sides, and has corners.
CORNER = "x < 0.5 and y < 0.5"
KINDS = {
    "size": lambda degree: {"mesh.refine_where": [CORNER], "scheme.degree": degree},
    "degree": lambda degree: {"scheme.degree": f"{degree} + ({CORNER})"},
    "both": lambda degree: {"mesh.refine_where": [CORNER], "scheme.degree": f"{degree} + (0.25 < x < 0.75)"},
}
#: Two levels, with no pattern.
SCATTERED = {"mesh.refine_where": ["sin(9*x + 5*y) > 0.3", "sin(13*x - 11*y) > 0.8"]}


def curved(shape, size, order=2, part=(1, 1, 1)):
    if shape == "quad":
        return warped_quads("box.msh", size, order)
    return box(shape, size) if shape == "tri" else solid_box("box.msh", shape, size, order, warp=0.04, part=part)


def order_of(solve, case, meshes, overrides):
    """The least over the variables, between `meshes` by their number of cells along each axis."""
    (a, coarse), (b, fine) = (
        (size, solve(case | {"mesh": mesh(size)}, overrides | {"output.snapshots": False})["errors"])
        for size, mesh in meshes
    )
    return min(math.log(coarse[name]["l2"] / fine[name]["l2"], b / a) for name in coarse)


@pytest.mark.parametrize(
    ("shape", "kind", "degree", "quadrature"),
    [
        ("quad", "both", 3, "gauss"),
        *(
            pytest.param(shape, kind, degree, quadrature, marks=slow)
            for shape in ("quad", "tri", "hex", "tet")
            for kind, degree in (("size", 3), ("degree", 2), ("both", 2), ("size", 1))
            for quadrature in ("gauss", "lobatto")[: 1 + (shape in ("quad", "hex") and degree > 1)]
        ),
    ],
)
def test_the_design_order_on_curved_cells(solve, shape, kind, degree, quadrature):
    """In 3D on a quarter of the cube's height, since the mortars lie alike all along z."""
    sizes = [8, 16] if DIMS[shape] == 2 or degree == 1 else [8, 12]
    meshes = [(size, lambda size: curved(shape, size, part=(1, 1, 0.25))) for size in sizes]
    case = advection(shape, 1, quadrature=quadrature) | {"boundaries": {"default": "exact"}}
    found = order_of(solve, case, meshes, KINDS[kind](degree))
    assert degree + 0.65 < found < degree + 1.5


@slow
@pytest.mark.parametrize(
    ("shape", "scheme", "viscosity"),
    [
        ("quad", {"flux": "hllc"}, 0),
        ("quad", {"flux": "hllc", "volume_flux": "ranocha"}, 0),
        ("quad", {"flux": "hllc", "shock_capturing": True}, 0),
        ("quad", {}, 0.01),
        ("tri", {}, 0.01),
        ("hex", {"flux": "hllc"}, 0),
        ("tet", {"flux": "hllc"}, 0),
    ],
)
def test_the_order_of_a_gas(solve, shape, scheme, viscosity):
    """Half an order is the most that theory lets a system lose on such meshes.

    The error is h⁴ g(t/h). While the wave crosses its first cell, g rises from the error of the start to that of the
    scheme, threefold on Lobatto nodes. A fine mesh is further into that rise than a coarse one, so an early end shows
    too low an order, with mortars or without. In 2D the wave therefore crosses two of the coarse cells. An end in
    proportion to h would hide the rise too, but also the loss of a whole order.
    """
    case = euler(shape, 1, end=0.2 if DIMS[shape] == 2 else 0.015, **scheme)
    if viscosity:
        case |= {"equation": {"name": "navier_stokes", "viscosity": viscosity}, "source": "manufactured"}
        case["time"] = {"end": 0.005}
    meshes = [(size, lambda size: curved(shape, size)) for size in ([16, 32] if DIMS[shape] == 2 else [8, 12])]
    assert order_of(solve, case, meshes, KINDS["both"](3)) > 3.5


@functools.cache
def viscous_order_on_hexes(mortars):
    case = euler("hex", 1, end=0.005, flux="hllc")
    case |= {"equation": {"name": "navier_stokes", "viscosity": 0.01}, "source": "manufactured"}
    meshes = [(size, lambda size: curved("hex", size)) for size in (8, 12)]
    return order_of(lambda *given: pdg.run(*given, "out").summary, case, meshes, KINDS["both"](3) if mortars else {})


@slow
def test_mortars_cost_a_viscous_gas_on_hexes_no_order():
    assert viscous_order_on_hexes(mortars=True) > viscous_order_on_hexes(mortars=False) > 2.7


@slow
@pytest.mark.xfail(raises=AssertionError, reason="without mortars too, E has only 2.8, and 3.3 from 12³ to 18³ cells")
def test_the_order_of_a_viscous_gas_on_hexes():
    assert viscous_order_on_hexes(mortars=True) > 3.5


@pytest.mark.parametrize(
    ("shape", "order", "scheme"),
    [
        ("hex", 3, {"degree": 2}),
        *(
            pytest.param(*each, marks=slow)
            for each in [
                ("hex", 3, {"degree": "2 + (sin(7*x + 8*z) > 0)"}),
                ("hex", 3, {"degree": 3, "quadrature": "lobatto"}),
                ("hex", 2, {"degree": "2 + (z < 0.5)", "volume_flux": "kennedy_gruber"}),
                ("hex", 4, {"degree": 3, "shock_capturing": True}),
                ("hex", 1, {"degree": "z < 0.5"}),
                ("tet", 3, {"degree": "2 + (sin(7*x + 8*z) > 0)"}),
                ("tet", 4, {"degree": 3}),
                ("quad", 4, {"degree": "3 + (x < 0.4)"}),
                ("quad", 3, {"degree": "3 + (x < 0.4)", "quadrature": "lobatto"}),
            ]
        ),
    ],
)
def test_a_uniform_flow_and_the_totals_are_kept_on_curved_cells(solve, shape, order, scheme):
    dim, mesh = DIMS[shape], curved(shape, 3, order)
    case = uniform_flow(mesh, dim, **scheme) | {"boundaries": None}
    assert largest_error(solve(case, SCATTERED)) < 1e-12
    rough = gas(dim, "1 + 0.2*sin(20*x*y)", ["0.3*cos(7*y)", "0.2*sin(9*x)", 0.1], "1 + 0.1*x")
    assert drift(solve(case | {"initial": rough, "time": {"end": 0.01}}, SCATTERED)) < 1e-14


@pytest.mark.parametrize(
    "name", slow_except(["sector_tri_5"], ["sector_hex_4", "sector_tet_4", "sector_quad_5", "sector_tri_5"])
)
def test_a_geometry_finer_than_the_degree_is_lowered_with_a_warning(solve, name):
    dim = DIMS[name.split("_")[1]]
    case = uniform_flow(mesh_file(name, periodic=False), dim, degree=2)
    with pytest.warns(UserWarning, match="mortars allow order 3"):
        assert largest_error(solve(case, SCATTERED)) < 1e-12


@pytest.mark.parametrize("shape", slow_except(["line", "tet"], ["line", "quad", "tri", "hex", "tet", "mixed"]))
def test_a_polynomial_is_carried_and_conducted_exactly(solve, shape):
    dim = DIMS.get(shape, 2)
    mesh = mesh_file("mixed_41_binary", periodic=False) if shape == "mixed" else box(shape, 3, False)
    along = " + ".join(f"{k + 1}*{x}" for k, x in enumerate("xyz"[:dim]))
    case = polynomial(mesh, dim, f"(1 + t)*({along})**{1 if shape == 'mixed' else 2}", degree="2 + (sin(17*x) > 0)")
    case["equation"]["diffusivity"] = 0.02
    conditions = [text if dim > 1 else text.replace("y", "1") for text in SCATTERED["mesh.refine_where"]]
    assert largest_error(solve(case, {"mesh.refine_where": conditions, "time.end": 0.002})) < 1e-11


@pytest.mark.parametrize("shape", slow_except(["quad"], ["quad", "tri"]))
def test_diffusion_has_its_order_in_time_and_at_rest(solve, shape):
    meshes = [(size, lambda size: box(shape, size, False)) for size in (8, 16)]
    assert order_of(solve, heat(shape, 1, diffusion="penalty"), meshes, KINDS["both"](2)) > 2.8
    assert order_of(solve, poisson(shape, 1), meshes, KINDS["both"](2)) > 2.8


@pytest.mark.parametrize(
    ("shape", "refined"), slow_except([("quad", "x < 0.5")], ["quad", "tri"], ["x < 0.5", "x > 0.5", "y < 0.5"])
)
def test_a_wave_crosses_an_interface_of_materials_on_mortars(solve, shape, refined):
    """An impedance of 1 meets one of 3, so half of the pressure comes back."""
    define = {"ahead": "exp(-(12*(x - t - 0.25))**2)", "back": "0.5*exp(-(12*(0.75 - x - t))**2)"}
    define["through"] = "1.5*exp(-(12*(x/2 - t))**2)"
    case = {
        "equation": {"name": "acoustics", "speed": "where(x < 0.5, 1, 2)", "density": "where(x < 0.5, 1, 1.5)"},
        "define": define,
        "time": {"end": 0.35},
        "exact": {"p": "where(x < 0.5, ahead + back, through)", "u": "where(x < 0.5, ahead - back, through/3)", "v": 0},
        "boundaries": {"default": "exact"},
    }
    meshes = [(size, lambda size: box(shape, size, False)) for size in (16, 32)]
    assert order_of(solve, case, meshes, {"mesh.refine_where": [refined]}) > 3.5


@pytest.mark.parametrize(
    ("shape", "scheme"),
    slow_except([("quad", {})], ["quad", "tri"], [{}, {"flux": "central"}, {"quadrature": "lobatto"}]),
)
def test_no_mode_grows_and_the_default_step_is_stable(shape, scheme):
    if shape == "tri" and "quadrature" in scheme:
        scheme = {"degree": "1 + (x < 0.3)"}
    case = pulse(box(shape, 2, False), 2, **{"degree": "2 + (y < 0.3)"} | scheme)
    found = analyse(load_case(case, {"mesh.refine_where": [CORNER]})).report
    assert found["max_real_part"] < 1e-9 and found["dt"] < found["max_dt"]


@pytest.mark.parametrize("shape", slow_except(["tri"], ["quad", "tri"]))
def test_a_lake_with_an_island_stays_at_rest(solve, shape):
    case = {
        "equation": {"name": "shallow_water", "bed": "1.4*exp(-20*((x - 0.45)**2 + (y - 0.5)**2)) + 0.1*sin(30*x)"},
        "mesh": box(shape, 6, False),
        "time": {"end": 0.02},
        "initial": {"eta": 1, "u": 0, "v": 0},
        "boundaries": {"default": "wall"},
    }
    ranges = solve(case, SCATTERED)["range"]
    assert ranges["h"]["min"] == 0
    assert np.abs([list(ranges[name].values()) for name in ("hu", "hv")]).max() < 1e-12


@pytest.mark.parametrize("shape", slow_except(["quad"], ["quad", "tri"]))
def test_a_strong_blast_stays_positive_across_mortars(solve, shape):
    case = {
        "equation": "euler",
        "mesh": box(shape, 12),
        "scheme": {"shock_capturing": True, "flux": "hllc"},
        "time": {"end": 0.01},
        "initial": gas(2, 1, [0, 0], "where((x - 0.5)**2 + (y - 0.5)**2 < 0.01, 1e4, 1e-5)"),
    }
    summary = solve(case, SCATTERED)
    assert summary["range"]["rho"]["min"] > 0 and drift(summary, ["rho"]) < 1e-14


@pytest.mark.optimised
def test_a_layer_absorbs_across_mortars_and_stays_quiet(solve):
    case = pulse(box("quad", 12, False, -1, 2), 2, end=30) | {"absorbing_layer": {"width": 0.75}, "boundaries": None}
    case["initial"]["u"] = 0
    assert max(map(abs, solve(case, {"mesh.refine_where": ["sin(3*x + 2*y) > 0.3"]})["range"]["p"].values())) < 1e-3


def test_conditions_refine_in_turn_and_neighbours_stay_within_a_level(solve):
    """The first makes 4 cells of one. The second makes 4 of one of those, which calls for halving two neighbours."""
    conditions = ["x < 0.25 and y < 0.25", "0.125 < x < 0.25 and 0.125 < y < 0.25"]
    case = advection("quad", 4, end=0)
    assert solve(case, {"mesh.refine_where": conditions})["cells"] == 16 + 3 + 3 + 2 * 3
    with pytest.warns(UserWarning, match=r"refine_where\[0\] refines nothing"):
        assert solve(case, {"mesh.refine_where": "x > 7"})["cells"] == 16


def test_a_formula_gives_each_cell_the_nearest_degree(solve):
    assert solve(advection("quad", [4, 1], end=0), {"scheme.degree": "2.6 + x"})["nodes"] == 4 * 16
    assert solve(advection("line", 4, end=0), {"scheme.degree": "4*x + 0.1"})["nodes"] == 2 + 3 + 4 + 5
    assert (np.diff(pdg.load("out").points[:, 0]) > 0).all()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"scheme.degree": "x - 2"}, r"scheme.degree: this is -1.75 at \(0.25, 0.25\)"),
        ({"scheme.degree": "2 + z"}, "the mesh is 2D"),
        ({"mesh.refine_where": ["x > 0", "u > 0"]}, r"refine_where\[1\]: in 'u > 0': unknown name"),
        ({"mesh.refine_where": ["x > 0"] * 21}, "halved at most 20 times"),
        ({"mesh.refine_where": ["x > 0.5"], "scheme.method": "cg"}, "one size and degree"),
        ({"mesh": box("prism", 2) | {"refine_where": "x > 0.5"}}, "refine_where: this mesh has prisms"),
        ({"mesh": box("line", 2) | {"refine_where": "x > 0.5"}, "scheme.degree": [1, 2]}, "Give a formula"),
    ],
)
def test_refusals(solve, overrides, words):
    with pytest.raises(pdg.InputError, match=words):
        solve(advection("quad", 2), overrides)
