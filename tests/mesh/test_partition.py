"""Partitions are balanced and have short borders, with METIS and without."""

import sys
import tomllib

import numpy as np
from packaging.requirements import Requirement
from support.meshes import warped_quads, whole_mesh
from support.paths import ROOT

from pdg.mesh.partition import cell_costs, partition


def test_partitions_balance_the_cost():
    mesh = whole_mesh(warped_quads("warped.msh", 24, order=1)["file"])
    owners = partition(mesh, 5, 3)
    assert np.bincount(owners).max() < 1.05 * mesh.size / 5
    assert (owners[mesh.parts[0].links["cell"]] != owners[:, None]).mean() < 0.15


def test_the_shapes_of_a_hybrid_mesh_count_by_their_cost():
    mesh = whole_mesh(ROOT / "pdg" / "examples" / "sphere.msh")
    costs, owners = np.concatenate([cell_costs(part, 3) for part in mesh.parts]), partition(mesh, 8, 3)
    assert np.bincount(owners, costs).max() < 1.05 * costs.sum() / 8
    assert np.bincount(owners).max() > 1.3 * np.bincount(owners).min()


def test_a_mesh_is_partitioned_without_metis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    mesh = whole_mesh(warped_quads("square.msh", 24, order=1)["file"])
    owners = partition(mesh, 5, 3)
    assert np.bincount(owners).max() < 1.05 * mesh.size / 5
    assert (owners[mesh.parts[0].links["cell"]] != owners[:, None]).mean() < 0.2
    needed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (marker,) = [package.marker for package in needed if package.name == "pymetis"]
    assert marker.evaluate({"sys_platform": "linux", "platform_machine": "x86_64"})
    assert not marker.evaluate({"sys_platform": "linux", "platform_machine": "aarch64"})
