"""Scales, contours and curves show the numbers that they should."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from PIL import Image
from support.cases import advection, polynomial
from support.meshes import box
from support.pictures import SWEPT, at_rest, curve, figure, newest

from pdg.analysis import solution_plots
from pdg.analysis import subject as subjects
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.subject import Subject


def test_the_colours_span_the_window_and_contours_run_through_the_cells(solve):
    solve(at_rest(box("tri", 5, False, -1, 1), 2, "x**2 + y**2"))
    (axes,) = figure(window=[0.5, 0.9, 0.1, 0.2]).axes
    assert axes.images[-1].get_clim() == pytest.approx((0.26, 0.85), abs=0.005)
    assert axes.get_xlim() == (0.5, 0.9)

    (axes,) = figure(contours=3, range=[0, 0.8]).axes
    (contours,) = [each for each in axes.collections if isinstance(each, ContourSet)]
    for level, (circle,) in zip([0.2, 0.4, 0.6], contours.allsegs, strict=True):  # each is one closed line
        np.testing.assert_allclose((circle**2).sum(axis=1), level, atol=1e-3)


def test_what_a_scale_cannot_show_gets_a_warning(solve):
    solve(at_rest(box("quad", 2, False), 2, "x - 0.5"))
    warnings, texts = [], ["u", "sqrt(u)", "log(u - 9)", "exp(9000*u)"]
    drawn = figure(variable=texts, window=[0, 1, 0, 0.2], log=True, contours=3, warn=warnings.append)
    drawn.draw_without_rendering()
    assert [text.split(" is ")[0] for text in warnings] == texts
    assert drawn.axes[0].images[-1].get_clim()[1] == pytest.approx(0.5) and "negative" in warnings[0]


def test_a_1d_window_is_filled_and_the_exact_solution_fits_in(solve):
    solve(advection("line", 4, 0, end=1))
    (axes,) = figure(window=[0.2499, 0.2503]).axes
    x, _ = curve(axes.lines[0])
    assert x.min() <= 0.2499 and x.max() >= 0.2503 and len(x) > 100
    assert axes.get_ylim()[1] > 1 and curve(axes.lines[1])[1] == pytest.approx(1, abs=1e-5)


def test_fluxes_along_a_boundary_and_their_errors(solve):
    solve(polynomial(box("quad", 2, False), 2, "x*y + y + t", degree=1), {"equation.diffusivity": 0.1})
    (axes,) = figure(along="xmax", variable=["outflux(u)"]).axes
    y, flux = curve(axes.lines[0])
    assert axes.get_xlabel() == "y"
    np.testing.assert_allclose(flux, 0.5 * (2 * y + 0.1) - 0.1 * y, atol=1e-9)
    (axes,) = figure(kind="error", along="xmax", variable=["outflux(u) + dy(u)"]).axes
    np.testing.assert_allclose(curve(axes.lines[0])[1], 0, atol=1e-9)


def test_a_picture_follows_a_mesh_that_adapts_and_can_show_it(solve):
    solve(SWEPT)
    first, last = newest("out/snapshot_00000.h5"), newest()
    subject = Subject(last, PlotOptions(mesh=True), print).on_mesh_of(first)
    x, y = subject.view.points.T
    np.testing.assert_allclose(subject.values(first)[0], x * x + y, atol=1e-12)
    plain, drawn = (figure(mesh=mesh).axes[0].collections for mesh in (False, True))
    assert len(drawn) == len(plain) + 1 and len(drawn[-1].get_segments()) == 4 * len(last.groups[0].numbers)


def test_an_animation_builds_each_view_once_if_there_is_room(cli, solve, monkeypatch):
    solve(SWEPT)
    times, view_of = [], subjects.view_of
    monkeypatch.setattr(subjects, "view_of", lambda frame, *more: times.append(frame.time) or view_of(frame, *more))
    monkeypatch.setattr(solution_plots, "_ANIMATION_PIXELS", 60)
    cli("plot", "out", "--mesh", "-o", "kept.gif")
    assert Image.open("kept.gif").n_frames == 3 and sorted(times) == [0, 0.2, 0.4]
    monkeypatch.setattr(solution_plots, "memory_here", lambda: 0)
    cli("plot", "out", "--mesh", "-o", "rebuilt.gif")
    assert len(times) == 3 + 5 and Path("rebuilt.gif").read_bytes() == Path("kept.gif").read_bytes()


@pytest.mark.slow
def test_a_surface_and_the_faces_of_a_line_that_adapts(solve):
    solve(
        SWEPT | {"equation": {"name": "advection", "velocity": [0]}, "mesh": box("line", 4, False)}, {"initial.u": "x"}
    )
    assert figure(kind="surface").axes[0].get_zlim() == pytest.approx((0, 1), abs=1e-6)
    assert len(figure(mesh=True).axes[0].collections[0].get_segments()) == 1 + len(newest().groups[0].numbers)


def test_a_maps_coordinates_are_written_in_full(solve):
    mesh = {"box": {"lower": [512000, 4100000], "upper": [518000, 4103000], "cells": 2}}
    line = {"from": [513000, 4101000], "to": [517000, 4101000], "count": 9}
    solve(at_rest(mesh, 2, "x"), {"time": {"end": 1, "dt": 1}, "output.probes": [line]})
    field, gather = figure().axes[0], figure(kind="probes").axes[0]
    for axis, label in ((field.xaxis, "514000"), (field.yaxis, "4101000"), (gather.yaxis, "514000")):
        assert label in [text.get_text() for text in axis.get_ticklabels()]
