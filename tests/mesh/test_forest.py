"""The leaves of a forest find their neighbours, whichever way their roots lie."""

import numpy as np
import pytest
from mpi4py import MPI
from support.meshes import MESHES, solid_box, whole_mesh

from pdg.elements.halves import children
from pdg.elements.shapes import TET
from pdg.mesh.forest import Forest
from pdg.mesh.geometry import jacobians
from pdg.mesh.leaves import mesh_of
from pdg.mesh.mortars import mortars_on
from pdg.mesh.neighbours import Neighbours
from pdg.mesh.roots import Roots


def grown(path, rounds=3):
    """With leaves halved and merged at random, and two degrees."""
    forest, chance = Forest.planted(Roots(whole_mesh(path), MPI.COMM_SELF)), np.random.default_rng(1)
    for _ in range(rounds):
        wanted = forest.levels + np.where(chance.permutation(len(forest)) < 2 + len(forest) / 8, 1, -1)
        forest = forest.at_levels(Neighbours(forest).balanced(wanted))[0]
    forest.leaves["degree"] = chance.integers(1, 3, len(forest))
    return forest


@pytest.mark.parametrize("shape", ["hex", "tet", "mixed"])
def test_linked_faces_have_the_same_vertices_and_link_back(shape):
    path = MESHES / "mixed_41_binary.msh" if shape == "mixed" else solid_box("box.msh", shape, 2, jitter=0.1)["file"]
    forest = grown(path)
    mesh = mesh_of(Neighbours(forest))
    parts = list(mesh.parts)
    for split, part in ((split, part) for split in mesh.split for part in mesh.parts):
        own = split[np.isin(split.owners, part.numbers)]
        order = np.argsort(part.numbers)
        parts.append(mortars_on(own, part[order[np.searchsorted(part.numbers, own.owners, sorter=order)]], 0))
    cells = {
        n: (part.shape, v, links) for part in parts for n, v, links in zip(part.numbers, part.vertices, part.links)
    }
    assert forest.levels.max() >= 2 and len(cells) > 1.5 * mesh.size
    assert all(jacobians(part.nodes, part.points, part.nodes).min() > 0 for part in parts)

    for number, (kind, vertices, links) in cells.items():
        for face, link in enumerate(links):
            if link["cell"] >= 0:
                other, theirs, back = cells[link["cell"]]
                assert (back[link["face"]]["cell"], back[link["face"]]["face"]) == (number, face)
                corners = other.faces[link["face"]][kind.face_shapes[face].symmetries[link["orientation"]]]
                shift = theirs[corners] - vertices[kind.faces[face]]  # which only periodic sides have
                assert np.ptp(shift, axis=0).max() < 1e-9 and (shape == "mixed" or np.abs(shift).max() < 1e-12)


def test_addresses_give_the_same_forest_and_no_other_mesh_takes_them():
    forest = grown(MESHES / "square_41.msh")
    first = Forest.planted(forest.roots)
    assert (first.with_addresses(forest.addresses[::-1]).keys == forest.keys).all()
    assert sorted(forest.numbers) == list(range(len(forest)))
    assert first.with_addresses(forest.addresses[forest.addresses[:, 0] > 0]) is None


def test_tetrahedra_do_not_degenerate():
    halving = np.array([TET.vertex_weights(child) for child in children(TET)])
    cells, longest = TET.vertices[None], []
    for level in range(1, 6):
        cells = (halving @ cells[:, None]).reshape(-1, 4, 3)
        longest.append(2**level * np.linalg.norm(cells[:, :, None] - cells[:, None], axis=3).max())
    assert longest == pytest.approx([longest[0]] * 5)
