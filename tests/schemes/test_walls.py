"""Walls whose shape spoils a flow's forces get a warning."""

import numpy as np
import pytest
from support.meshes import write_msh

import pdg
from pdg.elements.orderings import gmsh_lattice
from pdg.elements.shapes import QUAD

pytestmark = pytest.mark.filterwarnings("error")
WIND = {"rho": 1.2, "u": 100, "v": 0, "p": 1e5}


def round_a_body(order, skew=0.0, around=12):
    """A cylinder with a radius of 5 cm, in rings of quads that a `skew` makes lopsided."""
    count = order * around
    ring, place = np.indices((5 * order + 1, count)).reshape(2, -1)
    angle = 2 * np.pi * place / count
    angle, radius = angle + skew * np.sin(angle + 0.6), 0.05 * 1.9 ** (ring / order)
    points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    lattices = [gmsh_lattice(QUAD, order) + order * np.array(index) for index in np.ndindex(5, around)]
    cells = [({1: 3, 2: 10, 3: 36}[order], own[:, 0] * count + own[:, 1] % count) for own in lattices]
    ends = np.array([[k, (k + order) % count] for k in range(0, count, order)])
    faces = [(1, tag, own + first) for tag, first in ((1, 0), (2, 5 * order * count)) for own in ends]
    mesh = write_msh("body.msh", points, cells, faces, {(1, 1): "wall", (1, 2): "far"})
    case = {"equation": "euler", "mesh": mesh, "scheme": {"degree": 2, "flux": "roe"}, "initial": WIND}
    return case | {"time": {"steady": 1e-8}, "boundaries": {"wall": "wall", "far": {"farfield": WIND}}}


def test_straight_faces_on_a_curved_wall_get_a_warning():
    with pytest.warns(UserWarning, match=r"a curved wall has straight faces, as at \(-0.05, .*-order 2"):
        pdg.Simulation(round_a_body(1)).close()


@pytest.mark.parametrize(("order", "changes"), [(2, {}), (1, {"scheme.degree": 0})])
def test_curved_faces_and_finite_volumes_get_none(order, changes):
    pdg.Simulation(round_a_body(order), changes).close()


def test_a_circle_has_no_lift_or_the_run_says_why(solve):
    lift = {"output.integrals.lift": {"of": "outflux(rho_v)/(0.6*100**2*0.1)", "over": "wall"}}
    assert abs(solve(round_a_body(3), lift)["measures"]["lift"]) < 1e-6
    with pytest.warns(UserWarning, match="the flow circulates round the body at .* no sharp edge"):
        assert abs(solve(round_a_body(3, skew=0.4), lift)["measures"]["lift"]) > 0.05
