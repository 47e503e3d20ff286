"""Each face point's place leads to the same point in its neighbour, or to a ghost of its own."""

import numpy as np
import pytest
from support.cases import pulse
from support.meshes import box, mesh_file

import pdg
from pdg.jit import LANES
from pdg.schemes.layout import from_lanes, to_lanes
from pdg.schemes.traces import TraceMap


@pytest.mark.parametrize(
    ("mesh", "dim", "quadrature"),
    [
        (box("quad", [5, 3], False), 2, "lobatto"),
        (box("hex", 2, False), 3, "gauss"),
        (box("tet", 2, False), 3, None),
        (mesh_file("hybrid_2", periodic=False), 3, None),
        (mesh_file("mixed_41_binary", periodic=False), 2, "gauss"),
    ],
)
def test_places_lead_to_the_same_point(mesh, dim, quadrature):
    with pdg.Simulation(pulse(mesh, dim, 2, quadrature=quadrature)) as sim:
        layout = sim._solver.discretisation.layout
        traces = TraceMap(layout, layout.variables, layout.collocated, [0] * len(layout.boundary_names), 0)
    array, on_faces = np.full(traces.size, np.nan), []
    for block, span in zip(layout.blocks, traces.spans):  # the first variables are given the position
        x = np.concatenate([block.positions(slice(None), points) for points in block.element.face_points], axis=1)
        rows = block.positions(slice(None)) if layout.collocated else x
        array[span] = to_lanes(np.pad(rows, ((0, 0), (0, 0), (0, 1))), LANES).ravel()
        on_faces.append(x)

    def positions_at(places):
        return array[places[..., None] + LANES * np.arange(dim)]

    (patch,), ghosts, boundary = traces.boundaries, [], []
    for block, places, x in zip(layout.blocks, traces.places, on_faces):
        places, joined = from_lanes(places, len(x)), block.element.at_face_points(block.cells.links["cell"] >= 0)
        np.testing.assert_allclose(positions_at(places[joined]), x[joined], atol=1e-13)
        ghosts += places[~joined].ravel().tolist()
        boundary += x[~joined].reshape(-1, dim).tolist()
    slots = np.arange(len(ghosts))
    assert ghosts == (patch.span.start + slots // LANES * LANES * (dim + 1) + slots % LANES).tolist()
    assert (patch.span.start, patch.span.stop) == (traces.spans[-1].stop, traces.size)
    np.testing.assert_allclose(positions_at(patch.inside.ravel()[: len(ghosts)]), boundary, atol=1e-13)
