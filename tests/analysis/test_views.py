"""A picture's pixels hold the solution, however small the window."""

import numpy as np
import pytest
from support.meshes import box, mesh_file
from support.pictures import at_rest, newest, shown

import pdg
from pdg.analysis.views import view_of


@pytest.mark.parametrize("window", [None, [0.8, 1.3, 0.3, 0.6], [1.2, 1.2001, 0.5, 0.5001]])
@pytest.mark.parametrize("name", ["sector_tri_3", "sector_quad_2"])
def test_pixels_hold_the_solution_and_leave_out_what_is_not_mesh(solve, name, window):
    solve(at_rest(mesh_file(name), 2, "sin(2*x*y)", 6))
    frame = newest()
    view = view_of(frame, window, pixels=150)
    pixels = view.rasters[""](shown(frame, view, "u"))[::2, ::2].ravel()
    x, y = (part[::2, ::2].ravel() for part in np.meshgrid(*view.screen.centres))
    exact = pdg.load("out").sample(np.column_stack([x, y]))["u"]
    inside = np.isfinite(exact)
    assert np.abs(pixels - exact)[inside].max() < 0.01 * np.ptp(exact[inside])
    assert np.isfinite(pixels[~inside]).sum() <= 0.01 * len(pixels)


def test_cells_far_longer_than_the_window_take_few_points(solve):
    solve(at_rest({"box": {"lower": [0, 0], "upper": [150, 0.01], "cells": [2, 40]}}, 2, "x + y"))
    view = view_of(newest(), [70, 70.01, 0, 0.01], pixels=200)
    assert len(view.rasters[""].pixels) == 160**2 and 1600 < view.shown.sum() <= len(view.points) < 20_000


def test_a_slice_has_its_window_in_its_own_axes(solve):
    solve(at_rest(box("tet", 2, False), 3, "x + 10*y + 100*z", 1))
    frame = newest()
    view = view_of(frame, [0.25, 1.25, 0.5, 0.9], "y=0.5", pixels=40)
    x, z = np.meshgrid(*view.screen.centres)
    np.testing.assert_allclose(view.rasters[""](shown(frame, view, "u")), np.where(x < 1, x + 5 + 100 * z, np.nan))


def test_a_boundary_has_a_line_for_each_side_and_an_upright_one_runs_along_y(solve):
    solve(at_rest(mesh_file("mixed_41_ascii"), 2, "x + 10*y"))
    frame = newest()
    view = view_of(frame, along="floor")
    np.testing.assert_allclose(shown(frame, view, "u - ny"), view.points[:, 0] + 1, atol=1e-12)
    solve(at_rest(mesh_file("sector_quad_2"), 2, "y"))
    frame = newest()
    view = view_of(frame, along="walls")
    assert view.screen.axes == (1,) and list(view.lines) == ["facing right", "facing left"]
    nx = shown(frame, view, "nx")
    assert np.nanmax(view.along("facing right", nx)) < 0 < np.nanmin(view.along("facing left", nx))


def test_a_closed_surface_is_seen_from_both_sides(solve):
    solve(at_rest(mesh_file("sector_hex_2"), 3, "z"))
    frame = newest()
    view = view_of(frame, along="walls", pixels=60)
    seen = {side: np.nanmedian(raster(shown(frame, view, "u + nz"))) for side, raster in view.rasters.items()}
    assert seen == pytest.approx({"seen from +z": 2, "seen from −z": -1})
