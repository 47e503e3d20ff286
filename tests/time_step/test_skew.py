"""Diffusion on skewed cells: the estimate of the step against the true spectrum."""

import numpy as np
import pytest
from support.meshes import write_cells

import pdg
from pdg.analysis.stability import analyse
from pdg.case.load import load_case
from pdg.elements.shapes import SHAPES
from pdg.elements.subdivision import lattice_cells


def rhombus(degrees):
    return [[1, 0], [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]]


def rhombohedron(cosine):
    """Unit edges at equal angles. It is flat at a cosine of −½."""
    return np.linalg.cholesky((1 - cosine) * np.eye(3) + cosine)


def conduction(shape, edges, size, tensor=None, **scheme):
    """On a lattice with these `edges` for its axes. A `positive` quantity keeps the trial off."""
    kind, axes = SHAPES[shape], "xyz"[: len(edges)]
    mesh = write_cells("lattice.msh", [(kind, cell) for cell in lattice_cells(kind, size)], 1, lambda x: x @ edges)
    flux = [" + ".join(f"{k}*d{x}(u)" for k, x in zip(row, axes)) for row in tensor or np.eye(len(axes))]
    equation = {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": flux}, "positive": ["1"]}
    case = {"equation": equation, "mesh": mesh, "scheme": scheme, "time": {"end": 1, "safety": 1}}
    return case | {"exact": {"u": 0}, "boundaries": {"default": "exact"}}


def first_step(case):
    with pdg.Simulation(case) as simulation:
        simulation.step()
        return simulation.time


@pytest.mark.parametrize("degrees", [20, 130])
def test_a_rhombus_is_stiffer_by_one_plus_its_cosine(degrees):
    square, skewed = (first_step(conduction("quad", rhombus(angle), 2, degree=2)) for angle in (90, degrees))
    angle = np.radians(degrees)
    assert skewed / square == pytest.approx(np.sin(angle) ** 2 / (1 + abs(np.cos(angle))), rel=1e-12)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("shape", "edges", "size", "options"),
    [
        ("quad", rhombus(50), 4, {"degree": 3}),
        ("quad", rhombus(160), 4, {"degree": 2, "diffusion": "penalty"}),
        ("quad", rhombus(70), 4, {"degree": 3, "tensor": [[1, -0.9], [-0.9, 1]]}),
        ("quad", rhombus(90), 4, {"degree": 3, "tensor": [[1, 0.9], [0.9, 1]]}),
        ("hex", rhombohedron(0.9), 3, {"degree": 1}),
        ("prism", rhombohedron(-0.48), 3, {"degree": 1}),
        slow("hex", rhombohedron(-0.48), 3, {"degree": 2}),
        slow("hex", rhombohedron(-0.48), 3, {"degree": 2, "diffusion": "penalty"}),
        slow("tri", rhombus(20), 4, {"degree": 3}),
        slow("tet", rhombohedron(-0.48), 2, {"degree": 2}),
        *(slow("pyramid", rhombohedron(-0.4999), 3, {"degree": degree}) for degree in (2, 3, 6)),
    ],
)
def test_the_estimate_is_just_below_the_true_limit(shape, edges, size, options):
    report = analyse(load_case(conduction(shape, edges, size, **options))).report
    assert 1 < report["max_dt"] / report["dt"] < 1.5
