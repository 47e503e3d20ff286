"""Cells that are tangled are refused, and seams and lost sides get a warning."""

import numpy as np
import pytest
from support.cases import pulse
from support.measures import refusal
from support.meshes import DIMS, PLACES, mesh_file, read_mesh, whole_mesh, write_cells, write_msh
from support.paths import MESHES, PUBLIC

import pdg
from pdg.elements.shapes import SHAPES
from pdg.elements.subdivision import lattice_cells
from pdg.mesh.assemble import assemble


@pytest.mark.parametrize(
    ("name", "points", "cells"),
    [
        (
            "hanging node",
            [(0, 0), (1, 0), (1, 2), (0, 2), (1, 1), (2, 0), (2, 1), (2, 2)],
            [(3, (0, 1, 2, 3)), (3, (1, 5, 6, 4)), (3, (4, 6, 7, 2))],
        ),
        ("doubled nodes", [(0, 0), (1, 0), (1, 2), (1, 0), (1, 2), (2, 0)], [(2, (0, 1, 2)), (2, (3, 4, 5))]),
        ("lines", [(0,), (1,), (1,), (2,)], [(1, (0, 1)), (1, (2, 3))]),
        (
            "tetrahedra",
            [(1, 0, 0), (1, 2, 0), (1, 0, 2), (0, 0, 0), (1, 1, 1), (2, 0, 0)],
            [(4, (0, 1, 2, 3)), (4, (0, 1, 4, 5)), (4, (0, 4, 2, 5))],
        ),
    ],
)
def test_cells_that_touch_without_being_joined_get_a_warning(solve, name, points, cells):
    with pytest.warns(UserWarning, match=r"touch without sharing a face, as at \(1\b.*Coherence"):
        solve(pulse(write_msh("seam.msh", points, cells), len(points[0]), 1, 0.01))


@pytest.mark.parametrize(("gap", "count"), [(0, 1), (0.05, 0)])
def test_a_hanging_node_on_a_curved_face_gets_it_too_and_a_thin_wall_does_not(gap, count):
    quad = SHAPES["quad"]
    cells = [(quad, quad.lattice(1) * [1, 2]), *((quad, quad.lattice(1) + [1 + gap, row]) for row in (0, 1))]
    write_cells("seam.msh", cells, 2, lambda points: points + [0.2, 0] * (points[:, 1:] - 1) ** 2)
    assert sum("touch without sharing a face" in text for text in whole_mesh("seam.msh").warnings) == count


@pytest.mark.parametrize("path", [*PUBLIC, *sorted(MESHES.glob("*_2.msh"))], ids=lambda path: path.stem)
def test_conforming_meshes_get_no_warning(path):
    assert not whole_mesh(path).warnings


def test_refused_cells(solve):
    points = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1), (0.5, 2)]
    assert "cell 103, near (1.5, 0.5), is tangled" in refusal(
        solve, write_msh("a.msh", points, [(3, (0, 1, 3, 2)), (3, (1, 4, 3, 5))])
    )
    assert "unknown kind (Gmsh type 34)" in refusal(solve, write_msh("a.msh", points, [(34, range(5))]))
    assert "more than two cells" in refusal(solve, write_msh("a.msh", points, [(2, (0, 1, k)) for k in (2, 3, 6)]))
    assert "node 97, which does not exist" in refusal(solve, write_msh("a.msh", points, [(2, (0, 1, 9))]))
    assert "add a Physical group" in refusal(solve, write_msh("a.msh", points, [(1, (0, 1)), (1, (1, 3))]))


def test_sides_that_format_2_may_have_lost_get_a_warning(solve):
    with pytest.warns(UserWarning, match=r"have no name .* drops \$Periodic"):
        solve(pulse(mesh_file("square_22"), 2, degree=1, end=0))
    for name, periodic in (("square_41", None), ("square_22", [0]), ("square_22", []), ("mixed_22_ascii", None)):
        assert not assemble(read_mesh(name), periodic).warnings


@pytest.mark.parametrize(("origin", "size"), PLACES)
def test_a_flat_cell_is_refused_anywhere(solve, origin, size):
    points = origin + size * np.array([(0, 0), (0.1, 0.3), (0.3, 0.9)])
    with pytest.raises(pdg.InputError, match="tangled or flat"):
        solve(pulse(write_msh("flat.msh", points, [(2, (0, 1, 2))]), 2, end=0))


@pytest.mark.parametrize("shape", DIMS)
def test_a_mesh_that_is_folded_over_is_refused(solve, shape):
    """Each of its cells is sound by itself, and would be taken for one that is only listed the other way round."""
    cells = [(SHAPES[shape], own) for own in lattice_cells(SHAPES[shape], 2)]
    mesh = write_cells(
        "fold.msh", cells, warp=lambda points: np.where(points > [1, 9, 9][: DIMS[shape]], 2 - points, points)
    )
    assert "is folded over its neighbours" in refusal(solve, mesh)
