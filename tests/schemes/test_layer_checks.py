"""An absorbing layer that cannot do what is asked of it gets a warning."""

import numpy as np
import pytest
from support.meshes import box, write_cells
from support.waves import ROCK, WATER, at_rest, equation

import pdg
from pdg.elements.shapes import QUAD

pytestmark = pytest.mark.filterwarnings("error")
POND = {
    "equation": equation("acoustics", WATER),
    "mesh": box("quad", 6, False, -150, 150),
    "time": {"end": 1},
    "initial": {"p": 0, "u": 0, "v": 0},
    "point_sources": [{"at": [15, 20], "strength": {"p": "ricker(t - 0.2, 8)"}}],
    "absorbing_layer": {"width": 50},
    "output": {"probes": [[100, -100]]},
}
PLATE = {"equation": equation("elasticity", ROCK), "initial": at_rest(equation("elasticity", ROCK), 2)}
PLATE |= {"point_sources": None, "absorbing_layer.sides": ["xmin", "xmax"], "boundaries.default": "free_surface"}


def test_a_sound_layer_with_a_probe_at_its_edge_gets_none():
    pdg.Simulation(POND).close()


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"absorbing_layer.width": 25}, "not even one cell wide"),
        ({"absorbing_layer.width": 140, "output": None}, r"point_sources\[0\] lies in the absorbing layer"),
        (
            {"output.probes": [[0, 0], [20, 101]]},
            r"output.probes\[1\] has the point \(20, 101\) in the absorbing layer",
        ),
        ({"time.end": 20, "point_sources": [{"at": [0, 0], "strength": {"p": "sin(2*t)"}}]}, "times as long as the"),
        (PLATE, "guided waves of an elastic plate"),
    ],
)
def test_a_layer_that_spoils_a_result_gets_one(changes, text):
    with pytest.warns(UserWarning, match=text):
        pdg.Simulation(POND, changes).close()


def test_a_round_mesh_whose_diagonals_have_no_layer_gets_one():
    def disk(points):
        square = points / 6 - 1
        return 150 * square * np.sqrt(1 - 0.45 * square[:, ::-1] ** 2)

    mesh = write_cells("disk.msh", [(QUAD, QUAD.lattice(1) + index) for index in np.ndindex(12, 12)], 1, disk)
    with pytest.warns(UserWarning, match="the mesh does not fill that: between x.* and y.* Mesh the whole box"):
        pdg.Simulation(POND, {"mesh": mesh, "boundaries.default": "absorbing"}).close()
