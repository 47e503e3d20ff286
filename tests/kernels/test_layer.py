"""An absorbing layer sends next to nothing back, and nothing grows in it."""

import shutil

import numpy as np
import pytest
from support.meshes import DIMS, box, mesh_file
from support.outputs import solution_bytes
from support.waves import EPS0, MU0, ROCK, WATER, at_rest, energy, equation

import pdg

CELL = 50.0
#: The equation, its fastest and its slowest wave, and the variable that a source drives.
MEDIA = {
    "acoustics": (equation("acoustics", WATER), 1500, 1500, "p"),
    "elasticity": (equation("elasticity", ROCK), 3500, 2000, "v"),
    "maxwell": (equation("maxwell", (EPS0, MU0)), 3e8, 3e8, "Ey"),
}
#: The plane across a force along y, about which the waves are odd.
ACROSS_FORCE = {"state": {v: v if v in ("v", "sxy", "syz") else f"-{v}" for v in at_rest(MEDIA["elasticity"][0], 3)}}
slow = pytest.mark.slow


def shot(name, shape, half, end, **more):
    """A source near the middle of a box of 2 × `half` cells, whose slowest waves are 5 cells long at their peak.

    In 3D, three planes of symmetry through the source leave an eighth of the box.
    """
    (section, _, slowest, driven), dim = MEDIA[name], DIMS[shape]
    frequency = slowest / (5 * CELL)
    source = {"at": [15, 20], "strength": {driven: f"ricker(t - 1.5/{frequency}, {frequency})"}}
    case = {"equation": section, "mesh": box(shape, 2 * half, False, -half * CELL, half * CELL), "time": {"end": end}}
    case |= {"scheme": {"degree": 4}, "initial": at_rest(section, dim), "point_sources": [source], **more}
    if dim == 3:
        source["at"] = [0, 0, 0]
        case["mesh"]["box"] |= {"lower": [0, 0, 0], "cells": half}
        mirror = "magnetic_wall" if name == "maxwell" else "wall"
        case["boundaries"] = {
            "xmin": mirror,
            "ymin": ACROSS_FORCE if name == "elasticity" else "wall",
            "zmin": mirror,
            "default": "absorbing",
        }
        case.get("absorbing_layer", {})["sides"] = ["xmax", "ymax", "zmax"]
    return case


def echo(name, shape, inner=4, flux="upwind"):
    """The largest difference from a box too large for any echo, over the largest wave, where the layer begins."""
    (_, fastest, slowest, _), dim = MEDIA[name], DIMS[shape]
    end = (inner + (18 if dim == 2 else 15)) * CELL / slowest
    points = CELL * np.array([[inner - 0.01, y, 0.7 * y][:dim] for y in np.linspace(0.01 - inner, inner - 0.01, 7)])
    points, records = np.vstack([points, np.roll(points, 1, axis=1)]), []
    points = np.abs(points) if dim == 3 else points
    for half, more in (
        (inner + 4, {"absorbing_layer": {"width": 4 * CELL}}),
        (int((fastest * end / CELL + inner) / 2), {"boundaries": {"default": "absorbing"}}),
    ):
        case = shot(name, shape, half, end, **more)
        with pdg.Simulation(case, {"time.dt": 0.03 * CELL / fastest, "scheme.flux": flux}) as sim:
            records.append([])
            for time in np.linspace(0, end, 60)[1:]:
                sim.advance(time)
                records[-1].append(list(sim.sample(points).values()))
    ours, reference = np.array(records)
    kinds = np.array([v[0] if v[0] in "spEH" else "u" for v in sim.variables])
    return max(
        np.abs(ours - reference)[:, kinds == k].max() / np.abs(reference[:, kinds == k]).max() for k in set(kinds)
    )


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("acoustics", "quad"),
        *(pytest.param(name, "quad", marks=slow) for name in ("elasticity", "maxwell")),
        *(pytest.param(name, "tri", marks=slow) for name in MEDIA),
        *(pytest.param(name, "hex", marks=slow) for name in ("acoustics", "maxwell")),
        pytest.param("elasticity", "hex", marks=[slow, pytest.mark.timeout(600), pytest.mark.xfail(reason="6e-4")]),
    ],
)
def test_four_cells_of_degree_four_reflect_under_a_ten_thousandth(name, shape):
    found = echo(
        name, shape, inner=3 if (name, shape) == ("elasticity", "hex") else 4
    )  # whose reference is the largest
    print(f"The echo is {found:.1e}.")
    assert found < 1e-4


@pytest.mark.parametrize(
    ("name", "most"),
    [("acoustics", 1e-4), pytest.param("elasticity", 1.2e-4, marks=slow), pytest.param("maxwell", 1e-4, marks=slow)],
)
def test_a_layer_reflects_about_as_little_with_rusanov(name, most):
    assert echo(name, "quad", flux="rusanov") < most


@slow
@pytest.mark.parametrize(
    ("name", "shape", "layered"),
    [
        ("acoustics", "tri", False),
        *((name, shape, True) for name in MEDIA for shape in ("quad", "tri")),
        *((name, "hex", False) for name in MEDIA),
        pytest.param("acoustics", "tet", False, marks=pytest.mark.timeout(600)),
    ],
)
def test_nothing_grows_in_a_hundred_crossing_times(name, shape, layered):
    """With layered ground, the top is a free surface or a conductor."""
    half, dim = 5, DIMS[shape]
    end = 100 * (2 if dim == 2 else 1) * half * CELL / MEDIA[name][1]
    case = shot(name, shape, half, end, absorbing_layer={"width": 4 * CELL}, scheme={"degree": 4 if dim == 2 else 3})
    if layered:
        slower = {"acoustics": (500, 700), "elasticity": (2000, 1800, 900), "maxwell": (4 * EPS0, MU0)}[name]
        case["equation"] = equation(name, slower, list(case["equation"].values())[1:], f"y > {2 * CELL}")
        case["absorbing_layer"]["sides"] = ["xmin", "xmax", "ymin"]
        case["boundaries"] = {"ymax": "wall" if name == "maxwell" else "free_surface"}
    with pdg.Simulation(case) as sim:
        energies = []
        for time in end * np.array([0.01, 0.02, 0.03, 0.25, 0.5, 0.75, 1]):
            sim.advance(time)
            energies.append(sim.integrate(energy(name, dim)))
    assert max(energies[4:]) <= energies[3] + 1e-14 * max(energies)
    assert energies[-1] < 1e-6 * max(energies)


@slow
def test_a_pulse_with_waves_of_all_lengths_leaves_too():
    records = []
    for half, more in ((10, {"absorbing_layer": {"width": 4}}), (20, {"boundaries": {"default": "absorbing"}})):
        case = {"equation": "acoustics", "mesh": box("quad", 2 * half, False, -half, half), "scheme": {"degree": 4}}
        case |= {"time": {"end": 30, "dt": 0.05}, "initial": {"p": "exp(-(x**2 + y**2)/2)", "u": 0, "v": 0}}
        with pdg.Simulation(case | more) as sim:
            records.append([(sim.advance(t), sim.sample([[5.9, 0.2], [5.9, 5.9]])["p"])[1] for t in range(1, 31)])
    assert np.abs(np.subtract(*records)).max() < 1e-4 * np.abs(records[1]).max()


def test_cells_outside_the_layer_have_none_of_it():
    case = shot("acoustics", "quad", 8, 1, absorbing_layer={"width": 2 * CELL, "sides": "xmax"})
    with pdg.Simulation(case | {"boundaries": {"default": "wall"}}) as sim:
        operator = sim._solver.discretisation.operator
        found = [
            (len(b.cells), s.layer_axes, m.size > 0)
            for b, s, m in zip(operator.layout.blocks, operator.specs, operator.memories)
        ]
    assert found == [(14 * 16, (), False), (2 * 16, (0,), True)]


def test_a_restart_takes_up_the_layers_memories_and_notices_another_layer(solve):
    case = shot("elasticity", "tri", 3, 0.4, absorbing_layer={"width": 1.3 * CELL}, output={"every": 0.2})
    solve(case)
    shutil.copytree("out", "again")
    solve(case, output="again", restart="again/snapshot_00001.h5")
    assert solution_bytes("again") == solution_bytes("out")
    for changes in ({"absorbing_layer.width": CELL}, {"absorbing_layer": None, "boundaries.default": "absorbing"}):
        with pytest.raises(pdg.InputError, match="it differs in absorbing_layer, with a width of 65 at xmax"):
            solve(case, changes, restart=True)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"absorbing_layer.width": 3 * CELL}, "width: this leaves nothing of the mesh, which is 300 long along x"),
        ({"absorbing_layer.sides": ["zmin"]}, "zmin can have no layer, since the mesh is 2D"),
        ({"absorbing_layer.sides": ["xmin"], "mesh.periodic": "x"}, "since it is periodic. Valid: ymin, ymax"),
        ({"absorbing_layer.sides": ["xmin"]}, "the boundary 'xmax' has no condition"),
        ({"mesh.periodic": ["x", "y"]}, "all sides of the mesh are periodic"),
        ({"time.integrator": "backward_euler"}, "explicit integrators only"),
        ({"scheme.flux": "central"}, "stable with the upwind flux"),
        ({"scheme.flux": "godunov"}, r"Valid: (?!.*central).*upwind"),
        ({"equation": "burgers"}, "offered for acoustics, elasticity and maxwell"),
        ({"mesh": mesh_file("sector_quad_2"), "absorbing_layer.width": 0.1, "point_sources": None}, "has no condition"),
    ],
)
def test_a_layer_that_cannot_be_is_refused(solve, changes, text):
    with pytest.raises(pdg.InputError, match=text):
        solve(shot("acoustics", "quad", 3, 0, absorbing_layer={"width": CELL}), changes)
