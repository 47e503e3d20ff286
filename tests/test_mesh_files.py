"""Gmsh files that are not what they seem, and meshes that are far from the origin, tiny or huge."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import MESHES, advection, box, mesh_file, pulse, write_msh

import pdg
from pdg.mesh.assemble import assemble
from pdg.mesh.gmsh import read_gmsh

PLACES = [(1e6, 1), (0, 2.0**30), (0, 2.0**-30), (1e6, 2.0**-10)]


def read(name):
    return read_gmsh(MESHES / f"{name}.msh", (MESHES / f"{name}.msh").read_bytes())


@pytest.mark.parametrize("name", ["square_10", "square_40"])
def test_an_old_format_gets_the_command_that_converts_it(name):
    with pytest.raises(pdg.InputError, match=rf"gmsh \S*{name}.msh'? -save -format msh41 -o \S*{name}_41.msh"):
        read(name)


@pytest.mark.parametrize("path", sorted(MESHES.glob("pieces/*.msh")), ids=lambda path: path.stem)
def test_one_piece_of_a_split_mesh_is_refused_under_any_name(path):
    with pytest.raises(pdg.InputError, match=f"only partition {path.stem[-1]} .*PartitionSplitMeshFiles = 0"):
        read_gmsh(Path("mesh.msh"), path.read_bytes())


def test_sides_that_format_2_may_have_lost_get_a_warning(solve):
    with pytest.warns(UserWarning, match=r"have no name .* drops \$Periodic"):
        solve(pulse(mesh_file("square_22"), 2, degree=1, end=0))
    for name, periodic in (("square_41", None), ("square_22", [0]), ("square_22", []), ("mixed_22_ascii", None)):
        assert not assemble(read(name), periodic).warnings


@pytest.mark.parametrize(("origin", "size"), PLACES)
@pytest.mark.parametrize("name", ["mixed_41_ascii", "sector_tri_3", "sector_tet_2", "sector_hex_2"])
def test_periodic_sides_join_alike_anywhere(name, origin, size):
    file = read(name)
    file.periodic = [type(link)(link.dim, link.copy, link.original, None, link.pairs) for link in file.periodic]
    sides = [("left", "right")] if "mixed" in name else [("first", "last")]
    expected = [assemble(file, periodic) for periodic in (None, sides)]
    file.points = origin + size * file.points
    file.points[::2] = np.nextafter(file.points[::2], np.inf)
    for periodic, there in zip((None, sides), expected):
        here = assemble(file, periodic)
        assert not here.warnings and np.allclose(here.rotations, there.rotations, atol=1e-5)
        assert [part.links.tolist() for part in here.parts] == [part.links.tolist() for part in there.parts]


@pytest.mark.parametrize(("origin", "size"), PLACES)
def test_a_flat_cell_is_refused_anywhere(solve, origin, size):
    points = origin + size * np.array([(0, 0), (0.1, 0.3), (0.3, 0.9)])
    with pytest.raises(pdg.InputError, match="tangled or flat"):
        solve(pulse(write_msh("flat.msh", points, [(2, (0, 1, 2))]), 2, end=0))


@pytest.mark.parametrize(("origin", "size"), PLACES)
def test_points_on_faces_and_boundaries_find_the_same_cells_anywhere(solve, origin, size):
    corners, share = np.array([(0, 0), (1, 0.3), (0.9, 1.1), (-0.2, 0.7)]), np.linspace(0, 1, 14)[:, None]
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    targets = np.vstack([corners[a] + share * (corners[b] - corners[a]) for a, b in edges])

    def values(origin, size):
        mesh = write_msh("kite.msh", origin + size * corners, [(2, (0, 1, 2)), (2, (0, 2, 3))]) | {"refine": 1}
        case = advection("tri", 1, degree=0, end=0) | {"mesh": mesh, "boundaries": {"default": "exact"}}
        case["exact"] = {"u": f"((x - {origin}) + 3*(y - {origin}))/{size}"}
        solve(case | {"output": {"probes": (origin + size * targets[-14:]).tolist()}})
        probes = np.loadtxt("out/probes.csv", delimiter=",", skiprows=1)[1:]
        outside = pdg.load("out").sample(origin + size * np.array([[0.5, 0.149]]))["u"]
        return np.concatenate([probes, pdg.load("out").sample(origin + size * targets)["u"], np.isnan(outside)])

    assert values(origin, size) == pytest.approx(values(0, 1), abs=1e-5)


def test_points_far_from_the_origin_are_told_apart(solve):
    case = advection("line", 4, end=0) | {"mesh": box("line", 4, lower=5e5, upper=5e5 + 1)}
    solve(case, {"output.probes": [[5e5 + 0.5], [5e5 + 1e-8], [5e5 + 2e-8]]})
    header = next(csv.reader(Path("out/probes.csv").read_text().splitlines()))
    assert header == ["time", "u(500000.5)", "u(500000.00000001)", "u(500000.00000002)"]
    with pytest.raises(pdg.InputError, match=r"the point \(500001.025\) lies outside"):
        solve(case, {"output.probes": [[500001.025]]})


@pytest.mark.parametrize(("origin", "size"), PLACES)
def test_initial_data_keeps_its_jumps_anywhere(solve, origin, size):
    case = advection("quad", 1, degree=1, end=0) | {"mesh": box("quad", 4, lower=origin, upper=origin + size)}
    solve(case | {"exact": {"u": f"x > {origin + size / 2}"}}, output="first")
    solve(case | {"initial": {"file": "first"}}, {"scheme.start": "interpolate"})
    assert pdg.load("out").values["u"] == pytest.approx(pdg.load("first").values["u"], abs=1e-9)
