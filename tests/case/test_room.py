"""A mesh that cannot fit is refused before it is built, and one that fits never is."""

import pytest
from mpi4py import MPI
from support.cases import advection, euler, heat, poisson, pulse
from support.meshes import box

import pdg
from pdg.case import refinement
from pdg.case.load import load_case
from pdg.case.room import least_footprint
from pdg.elements.shapes import SHAPES
from pdg.mesh.forest import Forest
from pdg.parallel import memory
from pdg.simulation.solver import solver_for

CASES = {
    "quad": pulse(box("quad", 2), 2),
    "tri": advection("tri", 2, 2, precision="single"),
    "hex": advection("hex", 1, 1, quadrature="lobatto"),
    "line": euler("line", 4, 0),
    "line, with diffusion": heat("line", 4),
    "line, steady": poisson("line", 4),
}
DISC = "(x - 0.5)**2 + (y - 0.5)**2 < 0.1"


@pytest.mark.parametrize("name", CASES)
def test_the_bound_lies_a_little_below_the_full_count(name):
    case = load_case(CASES[name])
    with solver_for(case, MPI.COMM_SELF) as solver:
        counted = solver.discretisation.memory / solver.discretisation.layout.cells
    assert counted / 2 < least_footprint(case, SHAPES[name.split(",")[0]], case.settings.scheme.degrees[0]) <= counted


def leaves_of(conditions, **scheme):
    case = load_case(pulse(box("quad", 4, False) | {"refine_where": conditions}, 2, **scheme))
    return refinement.problem_and_mesh(case, MPI.COMM_SELF)[1].size


@pytest.mark.parametrize("condition", [1, DISC])
def test_twelve_conditions_are_refused_while_the_mesh_is_small(monkeypatch, condition):
    grow = Forest.at_levels

    def watched(forest, levels):
        assert forest.offspring(levels).sum() < 10**5
        return grow(forest, levels)

    monkeypatch.setattr(Forest, "at_levels", watched)
    monkeypatch.setattr(memory, "_host_memory", lambda: 2**36)
    with pytest.raises(pdg.InputError, match="mesh.refine_where: [0-9,]+ cells or more of degree 3 need at least"):
        leaves_of([condition] * 12)


def test_many_conditions_that_just_fit_are_not_refused(monkeypatch):
    conditions = [DISC] * 6 + [f"abs(x - 0.5) + abs(y - 0.5) < {0.5**k}" for k in range(4, 12)]
    count = leaves_of(conditions)
    needed = count * least_footprint(load_case(CASES["quad"]), SHAPES["quad"], 3)
    monkeypatch.setattr(memory, "_host_memory", lambda: needed + 1)
    assert leaves_of(conditions) == count > 2**14


def test_a_formula_for_the_degree_counts_with_the_degrees_that_it_gives(monkeypatch):
    monkeypatch.setattr(memory, "_host_memory", lambda: 256 * 600)
    assert leaves_of([1, 1], degree="0*x + (x > 0.5)") == 256
    with pytest.raises(pdg.InputError, match="scheme.degree: 256 cells of degree 5 need"):
        leaves_of([1, 1], degree="5 + (x > 0.5)")
