"""Prisms and pyramids, alone and among hexes and tetrahedra, have their order and serve every part of a run."""

import math

import numpy as np
import pytest
from support.cases import advection, euler, gas, poisson, polynomial, pulse
from support.marks import slow_except
from support.measures import drift, largest_error, tube_error
from support.meshes import box, mesh_file, solid_box
from support.waves import at_rest

import pdg
from pdg.analysis.stability import analyse
from pdg.case.load import load_case

slow = pytest.mark.slow
WAVE = "sin(2*pi*(x + y + z - sqrt(3)*t))"
SOUND = {"equation": "acoustics", "exact": {"p": WAVE, **dict.fromkeys("uvw", f"{WAVE}/sqrt(3)")}}
#: `jitter` distorts the cells as much on a fine mesh as on a coarse one.
BENT, JITTERED = {"order": 3, "warp": 0.04}, {"jitter": 0.15}


def order_on(solve, case, shape, sizes, **distortion):
    """The least over the variables."""
    coarse, fine = (
        solve(case | {"mesh": solid_box("box.msh", shape, size, **distortion)}, {"output.snapshots": False})["errors"]
        for size in sizes
    )
    return min(math.log(coarse[name]["l2"] / fine[name]["l2"], sizes[1] / sizes[0]) for name in coarse)


@pytest.mark.parametrize(
    ("shape", "degree", "distortion"),
    [
        pytest.param("hybrid", 3, BENT, marks=slow),
        ("pyramid", 2, JITTERED),
        *(
            pytest.param(shape, degree, distortion, marks=slow)
            for shape in ("prism", "pyramid", "hybrid")
            for degree, distortion in ((1, JITTERED), (2, BENT), (3, JITTERED), (4, BENT))
        ),
    ],
)
def test_order_on_distorted_cells(solve, shape, degree, distortion):
    found = order_on(
        solve,
        advection("hex", 1, degree),
        shape,
        [8, 12] if distortion is BENT and degree < 3 else [4, 8],
        **distortion,
    )
    assert found == pytest.approx(degree + 1, abs=0.35)


@pytest.mark.parametrize(
    ("shape", "name"),
    slow_except([("prism", "acoustics")], ["prism", "pyramid", "hybrid"], ["acoustics", "euler", "navier_stokes"]),
)
def test_order_of_systems_on_curved_cells(solve, shape, name):
    """Half an order is the most that theory lets a system lose on such meshes. They are an octant of the cube."""
    case = euler("hex", 1, end=0.05, flux="hllc") | {"boundaries": {"default": "exact"}}
    if name == "acoustics":
        case |= SOUND | {"scheme": {"degree": 3}}
    if name == "navier_stokes":
        case |= {"equation": {"name": name, "viscosity": 0.01}, "source": "manufactured", "time": {"end": 0.02}}
    assert order_on(solve, case, shape, [8, 12], part=(0.5, 0.5, 0.5), **BENT) > 3.5


@slow
@pytest.mark.parametrize("degree", [5, 6, 10])
def test_high_degrees_are_exact_for_their_polynomials(solve, degree):
    for shape in ("prism", "pyramid"):
        case = polynomial(box(shape, 1, False), 3, f"((x + y + z)/3)^{degree} * (1 + t)", degree=degree)
        assert largest_error(solve(case, {"time.end": 0.002})) < 1e-9


@pytest.mark.parametrize("diffusion", ["penalty", pytest.param("br1", marks=slow)])
def test_a_linear_profile_is_carried_and_conducted_exactly_and_measured(solve, diffusion):
    mesh = solid_box("box.msh", "hybrid", 2, periodic=False, **JITTERED)
    case = polynomial(mesh, 3, "(1 + t)*(x - 2*y + 3*z)", degree=2, diffusion=diffusion)
    case["equation"]["diffusivity"] = "0.1"
    integrals = {"total": "u", "slope": "dz(u)**2"}
    summary = solve(case | {"output": {"integrals": integrals}}, {"time.end": 0.01})
    assert largest_error(summary) < 1e-13
    assert summary["measures"] == pytest.approx({"total": 1.01, "slope": 3.03**2}, rel=1e-12)
    snapshot = pdg.load("out")
    assert snapshot.weights @ snapshot.values["u"] == pytest.approx(1.01, rel=1e-13)


@pytest.mark.parametrize("shape", slow_except(["pyramid"], ["prism", "pyramid", "hybrid"]))
def test_no_sound_grows_between_distorted_cells(shape):
    """Nor is the default step unstable there, or less than half of what it may be."""
    case = pulse(solid_box("box.msh", shape, 2, periodic=False, **JITTERED), 3, 2, end=40)
    with pdg.Simulation(case, {"initial.p": "sign(sin(40*x*y + 30*z))", "initial.u": 0}) as sim:
        energies = []
        for time in (0, 1, 10, 20, 40):
            sim.advance(time)
            energies.append(sim.integrate("(p/1.5)**2 + u**2 + v**2 + w**2"))
    report = analyse(load_case(case)).report
    assert (np.diff(energies) < 0).all() and 0.5 < report["dt"] / report["max_dt"] < 1


@slow
@pytest.mark.parametrize("shape", ["prism", "pyramid"])
def test_sods_tube_is_as_sharp_as_on_tetrahedra(solve, shape):
    assert tube_error(solve, "sod", shape, 40) < 1.1 * tube_error(solve, "sod", "tet", 40)


@pytest.mark.parametrize(
    ("capturing", "degree", "size"), [(True, 1, 2), *slow_except([], [True, "positivity"], [1, 3], [4])]
)
def test_a_blast_stays_valid_and_conserves(solve, capturing, degree, size):
    case = {"equation": "euler", "mesh": solid_box("box.msh", "hybrid", size, **JITTERED), "time": {"end": 0.02}}
    case["initial"] = gas(3, 1, [0, 0, 0], "where((x - 0.45)**2 + (y - 0.5)**2 + (z - 0.6)**2 < 0.06, 1000, 0.01)")
    summary = solve(case | {"scheme": {"degree": degree, "shock_capturing": capturing, "flux": "hllc"}})
    assert summary["range"]["rho"]["min"] > 0 and drift(summary) < 1e-11


def test_a_linear_profile_is_found_as_a_steady_state(solve):
    case = poisson("hex", 1, degree=1) | {"exact": {"u": "x - 2*y + 3*z"}, "boundaries": {"default": "exact"}}
    assert largest_error(solve(case | {"mesh": solid_box("box.msh", "hybrid", 2, periodic=False)})) < 1e-8


@slow
@pytest.mark.parametrize("diffusion", ["penalty", "br1"])
def test_order_of_a_steady_state(solve, diffusion):
    case = poisson("hex", 1, degree=2, diffusion=diffusion) | {"boundaries": {"default": "exact"}}
    assert order_on(solve, case, "hybrid", [4, 8], periodic=False, **JITTERED) > 2.7


@slow
def test_a_point_source_in_a_distorted_pyramid_has_its_total_and_its_centre(solve):
    """Nothing moves, so the solution is the projection of the source, whose low moments are the source's own."""
    at = [0.27, 0.22, 0.09]
    case = {"equation": {"name": "advection", "velocity": [0, 0, 0]}, "time": {"end": 1}, "initial": {"u": 0}}
    case |= {"mesh": solid_box("box.msh", "pyramid", 2, **JITTERED), "point_sources": {"at": at, "strength": {"u": 3}}}
    assert solve(case)["integrals"]["u"]["end"] == pytest.approx(3, rel=1e-12)
    x = (np.indices((60,) * 3).reshape(3, -1).T + 0.5) / 100
    values = pdg.load("out").sample(x)["u"]
    assert values @ x / values.sum() == pytest.approx(at, abs=0.003)


def test_layers_of_other_materials_keep_a_load_across_rotated_sides(solve):
    """The regions are the hexes and prisms, and all that lies on them. A stress along the axis is at rest in both."""
    speeds = {"regions": {"layer": 3000, "gas": 1800}}
    equation = {"name": "elasticity", "density": 2500, "p_speed": 5000, "s_speed": speeds}
    rest = at_rest(equation | {"s_speed": 1}, 3) | {"szz": -1e6, "sxx": 2e5, "syy": 2e5}
    case = {"equation": equation, "mesh": mesh_file("hybrid_3"), "exact": rest, "time": {"end": 2e-4}}
    assert largest_error(solve(case | {"boundaries": {"default": "exact"}})) < 1e-11 * 1e6


@pytest.mark.parametrize(("degree", "diffusivity"), [(2, 0), *(pytest.param(3, k, marks=slow) for k in (0, 1))])
def test_thin_prisms_get_most_of_their_stable_step(degree, diffusivity):
    """They are a thousand times as wide as high."""
    mesh = box("prism", [1, 1, 2])
    mesh["box"]["upper"][2] = 2e-3
    case = euler("prism", 1, degree) | {"mesh": mesh, "exact": gas(3, 1, [0.3, 0.1, 0], 1)}
    if diffusivity:
        case["equation"] = {"name": "navier_stokes", "viscosity": diffusivity}
    report = analyse(load_case(case)).report
    assert 0.5 < report["dt"] / report["max_dt"] < 1
