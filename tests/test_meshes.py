"""Gmsh files, connectivity, periodic sides, refinement and partitions."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from helpers import MESHES, box, drift, euler, example, gas, largest_error, mesh_file, pulse, warped_quads, write_msh
from hypothesis import given
from hypothesis import strategies as st

import pdg
from pdg.analysis.stability import analyse
from pdg.case.load import load_case
from pdg.elements.orderings import gmsh_lattice
from pdg.elements.shapes import SHAPES
from pdg.mesh.assemble import assemble
from pdg.mesh.geometry import Geometry, classify
from pdg.mesh.gmsh import read_gmsh
from pdg.mesh.partition import partition

SECTORS = sorted(path.stem for path in MESHES.glob("sector_*"))
PUBLIC = sorted(Path(os.environ["PDG_TEST_MESHES"]).glob("*.msh")) if "PDG_TEST_MESHES" in os.environ else []
SUPPORTED = [path for path in PUBLIC if "hybrid" not in path.name]


def whole(path):
    return assemble(read_gmsh(path, Path(path).read_bytes()), None)


def uniform_flow(mesh, dim, velocity=(0.3, -0.2, 0.1), **scheme):
    case = {"equation": "euler", "mesh": mesh, "scheme": scheme, "time": {"end": 0.05}}
    return case | {"exact": gas(dim, 1.2, velocity, 1), "boundaries": {"default": "exact"}}


def polynomial(mesh, dim, formula, **scheme):
    """Advection of a solution that is linear in time and in the polynomial space, which must be exact."""
    equation = {"name": "advection", "velocity": [0.5, -1, 0.3][:dim]}
    case = {"equation": equation, "mesh": mesh, "scheme": scheme, "time": {"end": 0.1}, "source": "manufactured"}
    return case | {"exact": {"u": formula}, "boundaries": {"default": "exact"}}


@pytest.mark.parametrize("name", sorted(path.stem for path in MESHES.glob("mixed_*")))
def test_every_way_of_saving_gives_the_same_mesh(solve, name):
    named = not name.startswith("mixed_22") or not name.endswith("_all")  # with SaveAll, format 2.2 drops the groups
    boundaries = {"floor": "wall", "700": "outflow"} if named else {"default": "wall"}
    case = pulse(mesh_file(name), 2) | {"boundaries": boundaries, "time": {"end": 0.5, "dt": 0.005}}
    found, expected = solve(case), solve(case, {"mesh": mesh_file("mixed_41_ascii")})
    assert (found["cells"], found["volume"]) == (expected["cells"], pytest.approx(2))
    assert found["range"]["p"] == pytest.approx(expected["range"]["p"], abs=1e-11)


@pytest.mark.parametrize("name", ["line_22", "line_41"])
def test_1d_files(solve, name):
    case = polynomial(mesh_file(name, refine=1), 1, "x**2*(1 + t)") | {
        "boundaries": {"inlet": "exact", "outlet": "outflow"}
    }
    assert largest_error(solve(case)) < 1e-13


@pytest.mark.parametrize("name", SECTORS)
def test_curved_cells_have_the_volume_that_gmsh_finds_and_keep_a_uniform_flow(solve, name):
    dim = 2 + ("tet" in name or "hex" in name)
    summary = solve(uniform_flow(mesh_file(name, periodic=False), dim, degree=2))
    if "tet" in name and "serendipity" in name:  # Gmsh fills in their faces in another way, and misses by 0.4%
        assert summary["volume"] == pytest.approx(np.pi / 2, rel=1e-4)
    else:  # its tetrahedral rule has ten digits
        assert summary["volume"] == pytest.approx(json.loads((MESHES / "volumes.json").read_text())[name], rel=1e-9)
    assert largest_error(summary) < 1e-13


@pytest.mark.parametrize("shape", ["tri", "quad", "tet", "hex"])
@pytest.mark.parametrize(
    ("degree", "quadrature"), [(0, "gauss"), (1, "lobatto"), (1, "gauss"), (3, "lobatto"), (5, "gauss")]
)
def test_uniform_flow_at_degrees_below_and_above_the_geometry(solve, shape, degree, quadrature):
    mesh = mesh_file(f"sector_{shape}_4", periodic=False, refine=int(degree < 2))
    assert largest_error(solve(uniform_flow(mesh, SHAPES[shape].dim, degree=degree, quadrature=quadrature))) < 1e-12


@pytest.mark.parametrize("shape", ["tri", "quad", "tet", "hex"])
@pytest.mark.parametrize("periodic", [None, [["first", "last"]]])
def test_rotated_sides_rotate_the_vectors(solve, shape, periodic):
    """A rigid swirl is steady, but only if the velocity turns with the sector."""
    dim = SHAPES[shape].dim
    mesh = mesh_file(
        f"sector_{shape}_4", refine=1, periodic=periodic or ([["last", "first"]] if shape == "hex" else None)
    )
    swirl = gas(dim, 1, ["-0.3*y", "0.3*x", 0], "1 + 0.045*(x**2 + y**2)")
    case = uniform_flow(mesh, dim) | {"exact": swirl, "boundaries": {"walls": "exact"}}
    assert max(norms["l2"] for norms in solve(case)["errors"].values()) < 1e-4
    assert drift(solve(case, {"boundaries.walls": "wall"}), ["rho", "E"]) < 1e-14


def vertex_orders(shape):
    """Every way of listing a cell's vertices that describes the same cell, mirror images included."""
    if shape.simplex:
        return list(itertools.permutations(range(shape.dim + 1)))
    corners = gmsh_lattice(shape, 1)
    turned = [
        corners[:, axes] ^ flips
        for axes in itertools.permutations(range(shape.dim))
        for flips in np.ndindex((2,) * shape.dim)
    ]
    return [[corners.tolist().index(corner) for corner in listed.tolist()] for listed in turned]


@pytest.mark.parametrize("names", ["line line", "tri tri", "quad quad", "quad tri", "tet tet", "hex hex"])
@pytest.mark.parametrize(("quadrature", "refine"), [("gauss", 0), ("lobatto", 1)])
def test_every_relative_orientation_of_two_cells(solve, names, quadrature, refine):
    shapes = [SHAPES[name] for name in names.split()]
    dim, kinds = shapes[0].dim, {"line": 1, "tri": 2, "quad": 3, "tet": 4, "hex": 5}
    corners = [
        gmsh_lattice(shape, 1) * [sign, 1, 1][:dim] for shape, sign in zip(shapes, (1, -1))
    ]  # they meet at x = 0
    points, labels = np.unique(np.vstack(corners), axis=0, return_inverse=True)
    pairs = list(itertools.product(*map(vertex_orders, shapes)))
    cells = [
        (kinds[shape.name], k * len(points) + own[list(order)])
        for k, pair in enumerate(pairs)
        for shape, own, order in zip(shapes, np.split(labels.ravel(), [len(corners[0])]), pair)
    ]
    skewed = points @ (np.eye(dim) + 0.2 * np.tri(dim, k=-1))
    mesh = write_msh("pairs.msh", np.tile(skewed, (len(pairs), 1)), cells) | {"refine": refine}  # one on top of another
    links = np.concatenate([part.links[part.links["cell"] >= 0] for part in whole("pairs.msh").parts])
    assert len(links) == 2 * len(pairs)
    formula = ["x**2 + t*x", "x*y + 2*y**2 + t*(x - y)", "x*y + 2*y*z - z**2 + t*(x - y + 3*z)"][dim - 1]
    assert (
        largest_error(
            solve(polynomial(mesh, dim, formula, degree=2, quadrature=quadrature), {"time.dt": 0.005, "time.end": 0.01})
        )
        < 1e-13
    )


def test_a_mesh_periodic_by_its_names_agrees_with_the_box(solve):
    case = example("isentropic_vortex") | {"time": {"end": 1, "dt": 0.02}, "output": {}}
    expected = solve(case, {"mesh.box.cells": 10})["errors"]
    path = Path(warped_quads("vortex.msh", 10, order=1, warp=0)["file"])
    head, nodes, tail = path.read_text().replace("$EndNodes", "$Nodes").split("$Nodes\n")
    count, *rows = nodes.splitlines()
    moved = [f"{tag} {20 * float(x) - 10} {20 * float(y) - 10} -10" for tag, x, y, _ in map(str.split, rows)]
    path.write_text(head + "\n".join(["$Nodes", count, *moved, "$EndNodes", tail]))
    for name, norms in solve(case | {"mesh": {"file": str(path)}})["errors"].items():
        assert norms == pytest.approx(expected[name], rel=1e-9)


def square(path, shift=0.0, tail="", faces=True):
    """Two quads, one above the other, with the left side on entity 1 and the right one on entity 2."""
    points = [(0, 0), (1, 0), (0, 0.5), (1, 0.5 + shift), (0, 1), (1, 1)]
    sides = [(1, 1, (0, 2)), (1, 1, (2, 4)), (1, 2, (1, 3)), (1, 2, (3, 5))] * faces
    names = {(1, 1): "west", (1, 2): "east"}
    return write_msh(path, points, [(3, (0, 1, 3, 2)), (3, (2, 3, 5, 4))], sides, names, tail)


@pytest.mark.parametrize("faces", [True, False])
@pytest.mark.parametrize(
    "link",
    ["Affine 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1\n0", "3\n17 7\n37 27\n57 47", "2\n17 7\n57 47"],
    ids=["transform", "pairs", "corners"],
)
def test_periodic_section(link, faces):
    square("square.msh", 1e-11, f"$Periodic\n1\n1 2 1\n{link}\n$EndPeriodic\n", faces)
    (part,) = whole("square.msh").parts
    assert part.links["cell"][:, :2].tolist() == [[0, 0], [1, 1]]
    assert part.points[0, 3].tolist() == [1, 0.5]  # the gap is closed


@pytest.mark.parametrize("periodic", [["x"], [["west", "east"]], [[2, 1]]])
def test_periodic_sides_from_the_case(solve, periodic):
    assert largest_error(solve(polynomial(square("square.msh") | {"periodic": periodic}, 2, "y**2 + t*y"))) < 1e-14


def refusal(solve, mesh, boundaries=None):
    with pytest.raises(pdg.InputError) as error:
        solve(pulse(mesh, 2) | ({} if boundaries is None else {"boundaries": boundaries}))
    return str(error.value)


def test_a_failed_match_names_the_sides_the_offset_and_the_miss(solve):
    message = refusal(solve, square("square.msh", 0.02) | {"periodic": [["west", "east"]]})
    assert all(part in message for part in ("'west' and 'east'", "the offset (1, ", "lands 0.02 away", "(0, 0.25)"))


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


@pytest.mark.parametrize("path", [*SUPPORTED, *sorted(MESHES.glob("*_2.msh"))], ids=lambda path: path.stem)
def test_conforming_meshes_get_no_warning(path):
    assert not whole(path).warnings


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_a_bilinear_quad_is_a_curved_one_with_fewer_numbers(solve, monkeypatch, quadrature):
    case = euler("quad", 1, end=0.02, quadrature=quadrature, shock_capturing=True)
    points = [(x / 2 + 0.1 * (x == y == 1), y / 2 + 0.07 * (x == y == 1)) for y in range(3) for x in range(3)]
    case["mesh"] = write_msh("kite.msh", points, [(3, np.array([0, 1, 4, 3]) + k) for k in (0, 1, 3, 4)])
    case["boundaries"] = {"default": "exact"}
    assert (classify(whole("kite.msh").parts[0]) == Geometry.BILINEAR).all()
    found = solve(case)["errors"]
    monkeypatch.setattr("pdg.schemes.layout.classify", lambda cells: np.full(len(cells), Geometry.CURVED))
    for name, norms in solve(case)["errors"].items():
        assert norms == pytest.approx(found[name], rel=1e-10)


def test_refused_cells(solve):
    points = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1), (0.5, 2)]
    assert "cell 103, near (1.5, 0.5), is tangled" in refusal(
        solve, write_msh("a.msh", points, [(3, (0, 1, 3, 2)), (3, (1, 4, 3, 5))])
    )
    assert "prisms (Gmsh type 6)" in refusal(solve, write_msh("a.msh", points, [(6, range(6))]))
    assert "pyramids (Gmsh type 7)" in refusal(solve, write_msh("a.msh", points, [(7, range(5))]))
    assert "more than two cells" in refusal(solve, write_msh("a.msh", points, [(2, (0, 1, k)) for k in (2, 3, 6)]))
    assert "node 97, which does not exist" in refusal(solve, write_msh("a.msh", points, [(2, (0, 1, 9))]))
    assert "add a Physical group" in refusal(solve, write_msh("a.msh", points, [(1, (0, 1)), (1, (1, 3))]))


@pytest.mark.parametrize("name", ["mixed_22_ascii", "mixed_41_binary"])
def test_a_truncated_file(solve, name):
    data = (MESHES / f"{name}.msh").read_bytes()
    Path("cut.msh").write_bytes(data[: data.index(b"$EndElements") - 50])
    message = refusal(solve, {"file": "cut.msh"})
    assert message.startswith("cut.msh:") and "truncated: $Elements" in message


@pytest.mark.parametrize(
    ("boundaries", "message"),
    [
        ({"floor": "wall"}, "the boundary '700' has no condition"),
        ({"default": "wall", "flor": "wall"}, "Did you mean 'floor'? Valid: "),
        ({"default": "wall", "seam": "wall"}, "'seam' lies inside the mesh"),
        ({"default": "wall", "left": "wall"}, "'left' is periodic"),
        ({"default": "wall", "floor": "wall", "half floor": "outflow"}, "in both 'floor' and 'half floor'"),
    ],
)
def test_refused_boundaries(solve, boundaries, message):
    assert message in refusal(solve, mesh_file("mixed_41_ascii"), boundaries)


@given(
    st.sampled_from(sorted(MESHES.glob("mixed_*"))),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 4),
            st.binary(max_size=3) | st.sampled_from([b"-1", b"9", b" ", b"1e99", b"0"]),
        ),
        max_size=3,
    ),
)
def test_a_damaged_file_gives_a_mesh_or_a_refusal(path, edits):
    data = path.read_bytes()
    for place, length, text in edits:
        start = int(place * len(data))
        data = data[:start] + text + data[start + length :]
    try:
        mesh = assemble(read_gmsh(path, data), None)
    except pdg.InputError as error:
        assert len(error.cause) > 20
    else:
        assert mesh.size > 0 and all((part.links["cell"] < mesh.size).all() for part in mesh.parts)


def test_partitions_balance_the_cost():
    mesh = whole(warped_quads("warped.msh", 24, order=1)["file"])
    owners = partition(mesh, 5, 3)
    assert np.bincount(owners).max() < 1.05 * mesh.size / 5
    assert (owners[mesh.parts[0].links["cell"]] != owners[:, None]).mean() < 0.15


@pytest.mark.parametrize("name", ["sector_tri_3", "sector_quad_3", "sector_tet_2", "sector_hex_2", "mixed_41_ascii"])
@pytest.mark.parametrize("equation", ["acoustics", "euler"])
def test_the_default_step_is_within_a_factor_of_two_of_the_limit(name, equation):
    dim = 2 + ("tet" in name or "hex" in name)
    case = (
        pulse(mesh_file(name), dim, 2)
        if equation == "acoustics"
        else uniform_flow(mesh_file(name, periodic=False), dim, degree=2)
    )
    report = analyse(load_case(case)).report
    assert 1 < report["max_dt"] / report["dt"] < 2


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 3), (2, 7), (2, 12), (3, 2), (3, 5)])
@pytest.mark.parametrize("count", [1, 4])
def test_the_default_step_is_stable_on_a_fan_of_thin_cells(dim, degree, count):
    """Around a vertex in 2D, and around an edge in 3D."""
    hinge = [(0, 0, z)[:dim] for z in range(dim - 1)]
    points = [*hinge, *((1, 0.02 * k, 0.5)[:dim] for k in range(count + 1))]
    cells = [(2 * dim - 2, (*range(dim - 1), dim - 1 + k, dim + k)) for k in range(count)]
    case = uniform_flow(write_msh("fan.msh", points, cells), dim, (0, 0, 0), degree=degree)
    report = analyse(load_case(case)).report
    assert 1.05 < report["max_dt"] / report["dt"] < 2


@pytest.mark.parametrize("degree", [1, 2, 6])
@pytest.mark.parametrize("flux", ["rusanov", "central"])
@pytest.mark.parametrize("widths", [[1, 0.02, 1], [1, 0.02, 0.02, 1], [0.02, 1], [1, 0.5, 0.25, 0.5], [0.02]])
def test_the_default_step_is_stable_beside_thin_cells(degree, flux, widths):
    """Euler has no trial runs, so this tests the estimate: across thin cells, and in a fast flow along them."""
    points = [(x, y) for y in np.cumsum([0, *widths]) for x in (0, 1, 2)]
    cells = [(3, np.array([0, 1, 4, 3]) + 3 * row + column) for row in range(len(widths)) for column in (0, 1)]
    mesh = write_msh("thin.msh", points, cells) | {"periodic": ["x"]}
    for speed in (0, 100):
        report = analyse(
            load_case(uniform_flow(mesh, 2, (speed, 0), degree=degree, flux=flux) | {"time": {"end": 1}})
        ).report
        assert report["dt"] < report["max_dt"]


@pytest.mark.parametrize("degree", [0, 1, 4])
@pytest.mark.parametrize("integrator", ["lserk54", "lserk33", "rk4", "ssprk3"])
def test_the_default_step_is_nine_tenths_of_the_limit_in_1d(degree, integrator):
    case = pulse(box("line", 12), 1, degree) | {"time": {"end": 1, "integrator": integrator}}
    report = analyse(load_case(case)).report
    assert report["dt"] / report["max_dt"] == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("path", SUPPORTED, ids=[path.stem for path in SUPPORTED])
def test_public_meshes(solve, path):
    mesh = whole(path)
    velocity = (0, 0, 0.1) if mesh.rotations else (0.3, -0.2, 0.1)
    assert largest_error(solve(uniform_flow({"file": str(path)}, mesh.dim, velocity))) < 1e-11
    summary = solve(
        pulse({"file": str(path)}, mesh.dim, 2, end=1.5), {"initial.u": 0, "initial.p": "sign(sin(40*x + 30*y))"}
    )
    assert max(-summary["range"]["p"]["min"], summary["range"]["p"]["max"]) < 3
    if mesh.parts[0].order == 1 or "nutils" in path.name:
        periodic = {
            "square_periodic": "1 + t",
            "vortex": "1 + t",
            "3d-binary": "1 + t*z + y*y",
            "mesh3d": "1 + t*x + x*y",
        }
        formula = next((text for key, text in periodic.items() if key in path.name), "x*y + t*(x - y)")
        assert largest_error(solve(polynomial({"file": str(path)}, mesh.dim, formula))) < 1e-11
        assert (
            largest_error(solve(polynomial({"file": str(path), "periodic": False}, mesh.dim, "(x*y + t*(x - y))/10")))
            < 1e-11
        )


@pytest.mark.parametrize("path", sorted(set(PUBLIC) - set(SUPPORTED)))
def test_public_meshes_with_pyramids(solve, path):
    assert "pyramids" in refusal(solve, {"file": str(path)})
