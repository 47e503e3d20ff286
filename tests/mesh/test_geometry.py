"""Curved cells have their volume, and keep a uniform flow."""

import json

import numpy as np
import pytest
from support.cases import euler, uniform_flow
from support.marks import slow_except
from support.measures import drift, largest_error
from support.meshes import mesh_file, whole_mesh, write_msh
from support.paths import MESHES

from pdg.elements.shapes import SHAPES
from pdg.mesh.geometry import Geometry, classify

SECTORS = sorted(path.stem for path in MESHES.glob("sector_*"))


@pytest.mark.parametrize("name", slow_except([name for name in SECTORS if "_3" in name], SECTORS))
def test_curved_cells_have_the_volume_that_gmsh_finds_and_keep_a_uniform_flow(solve, name):
    dim = 2 + ("tet" in name or "hex" in name)
    summary = solve(uniform_flow(mesh_file(name, periodic=False), dim, degree=2))
    if "tet" in name and "serendipity" in name:  # Gmsh fills in their faces in another way, and misses by 0.4%
        assert summary["volume"] == pytest.approx(np.pi / 2, rel=1e-4)
    else:  # its tetrahedral rule has ten digits
        assert summary["volume"] == pytest.approx(json.loads((MESHES / "volumes.json").read_text())[name], rel=1e-9)
    assert largest_error(summary) < 1e-13


@pytest.mark.parametrize("shape", slow_except(["tri", "hex"], ["tri", "quad", "tet", "hex"]))
@pytest.mark.parametrize(
    ("degree", "quadrature"), [(0, "gauss"), (1, "lobatto"), (1, "gauss"), (3, "lobatto"), (5, "gauss")]
)
def test_uniform_flow_at_degrees_below_and_above_the_geometry(solve, shape, degree, quadrature):
    mesh = mesh_file(f"sector_{shape}_4", periodic=False, refine=int(degree < 2))
    assert largest_error(solve(uniform_flow(mesh, SHAPES[shape].dim, degree=degree, quadrature=quadrature))) < 1e-12


@pytest.mark.parametrize(
    ("name", "degree"),
    [
        *((name, 2) for name in ("2_serendipity", "4")),
        *(pytest.param(name, 3, marks=pytest.mark.slow) for name in ("1", "2", "3", "3_serendipity")),
        *(pytest.param("4", degree, marks=pytest.mark.slow) for degree in (0, 1, 6)),
    ],
)
def test_curved_hybrid_meshes_keep_a_uniform_flow_and_their_mass(solve, name, degree):
    case = uniform_flow(mesh_file(f"hybrid_{name}"), 3, (0, 0, 0.3), degree=degree)
    summary = solve(case)
    assert largest_error(summary) < 1e-12
    assert summary["volume"] == pytest.approx(4.5 * np.sin(np.pi / 9) if name == "1" else np.pi / 2, rel=2e-4)
    assert drift(solve(case, {"boundaries.default": "wall", "exact.u": "0.2*z"}), ["rho", "E"]) < 1e-14


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_a_bilinear_quad_is_a_curved_one_with_fewer_numbers(solve, monkeypatch, quadrature):
    case = euler("quad", 1, end=0.02, quadrature=quadrature, shock_capturing=True)
    points = [(x / 2 + 0.1 * (x == y == 1), y / 2 + 0.07 * (x == y == 1)) for y in range(3) for x in range(3)]
    case["mesh"] = write_msh("kite.msh", points, [(3, np.array([0, 1, 4, 3]) + k) for k in (0, 1, 3, 4)])
    case["boundaries"] = {"default": "exact"}
    assert (classify(whole_mesh("kite.msh").parts[0]) == Geometry.BILINEAR).all()
    found = solve(case)["errors"]
    monkeypatch.setattr("pdg.schemes.layout.classify", lambda cells: np.full(len(cells), Geometry.CURVED))
    for name, norms in solve(case)["errors"].items():
        assert norms == pytest.approx(found[name], rel=1e-10)
