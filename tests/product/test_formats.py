"""Results of every released format open and restart."""

import shutil

import numpy as np
import pytest
from support.cases import example
from support.meshes import mesh_file
from support.outputs import series
from support.paths import DATA

import pdg


@pytest.mark.parametrize("folder", sorted((DATA / "formats").iterdir()), ids=lambda path: path.name)
def test_results_of_every_released_format_open_and_restart(solve, folder):
    snapshot = pdg.load(folder)
    assert (snapshot.time, snapshot.variables) == (0.1, ["p", "u", "v"])
    assert snapshot.sample([[0.3, 0.4], [1.7, 0.6]])["p"] == pytest.approx(
        [0.3 * 0.4 + 0.1, 1.7 * 0.6 + 0.1], abs=1e-12
    )
    assert snapshot.weights.sum() == pytest.approx(2)
    summary = solve(
        snapshot.case, {"mesh.file": mesh_file("mixed_41_ascii")["file"], "time.end": 0.2}, restart=snapshot.path
    )
    assert summary["errors"]["p"]["linf"] < 1e-12 and summary["steps"] == 2 * snapshot.step


def test_format_2_keeps_its_averages_and_boundaries(solve):
    snapshot = pdg.load(DATA / "formats" / "2")
    x, y = snapshot.points.T
    assert snapshot.averages["p"] == pytest.approx(x * y + 0.07, abs=1e-12) and ["floor", "11"] in snapshot.boundaries
    solve(snapshot.case, {"mesh.file": mesh_file("mixed_41_ascii")["file"], "time.end": 0.2}, restart=snapshot.path)
    assert pdg.load("out").averages["p"] == pytest.approx(x * y + 0.12, abs=1e-12)
    assert series("out")["step"][0] == 0


def test_format_1_has_neither_and_may_be_continued_with_both(solve):
    shutil.copytree(DATA / "formats" / "1", "out")
    snapshot = pdg.load("out")
    assert (snapshot.averages, snapshot.boundaries) == ({}, None)
    more = {"mesh.file": mesh_file("mixed_41_ascii")["file"], "time.end": 0.2, "output.keep": None}
    solve(snapshot.case, more | {"output.averages": {"from": 0.1, "of": {"t": "t"}}}, restart=True)
    assert pdg.load("out").averages["t"] == pytest.approx(0.15)
    assert (pdg.load(snapshot.path).values["p"] == snapshot.values["p"]).all() and pdg.load("out").boundaries


def test_results_with_capturing_on_lobatto_nodes_go_on_with_those(solve):
    """pdg 0.3 wrote them for Sod's tube, when capturing took Lobatto nodes by default."""
    shutil.copytree(DATA / "captured", "out")
    stored, stored_error = pdg.load("out"), np.loadtxt("out/history.csv", delimiter=",", skiprows=1)[-1, 2]
    summary = solve(example("sod"), {"mesh.box.cells": 40}, restart=True)
    assert (pdg.load("out").points == stored.points).all() and (stored.time, summary["time"]) == (0.1, 0.2)
    assert summary["errors"]["rho"]["l2"] < stored_error * 1.1


def test_a_steady_run_goes_on_from_where_it_gave_up(solve):
    """pdg 0.6 wrote it, for u″ = 2 on two cells with `max_steps: 2`."""
    shutil.copytree(DATA / "steady", "out")
    stored, residuals = pdg.load("out"), series("out")["residual"]
    summary = solve(stored.case, {"time.max_steps": None}, restart=True)
    assert stored.step == 2 and summary["converged"] and summary["errors"]["u"]["linf"] < 1e-9
    assert (series("out")["residual"][:3] == residuals).all()


def test_prisms_and_pyramids_keep_their_nodes_and_go_on(solve):
    """pdg 0.7 wrote it at degree 2 on `hybrid_1`, for a solution that is exact there."""
    shutil.copytree(DATA / "hybrid", "out")
    stored = pdg.load("out")
    x, y, z = stored.points.T
    assert stored.values["u"] == pytest.approx(x - 2 * y + 3.03 * z, abs=1e-12)
    summary = solve(stored.case, {"mesh.file": mesh_file("hybrid_1")["file"], "time.end": 0.02}, restart=True)
    assert summary["errors"]["u"]["linf"] < 1e-12 and summary["steps"] > stored.step


def test_an_adaptive_run_goes_on_with_the_leaves_that_it_had(solve):
    """pdg 0.8 wrote it, for a linear field on tetrahedra that are halved up to twice."""
    stored = pdg.load(DATA / "adaptive")
    assert (stored.time, stored.weights.sum()) == (0.01, pytest.approx(1)) and len(stored.points) > 4 * 48
    assert solve(stored.case, {"time.end": 0.03}, restart=stored.path)["errors"]["u"]["linf"] < 1e-13
