"""Pictures of formulas of the solution, or of their errors: at one time, as an animation, or as a surface u(x, t)."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pdg.analysis.figures import literal, panels, save_animation
from pdg.analysis.frames import Frame, frames
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.subject import Subject
from pdg.analysis.views import Curves
from pdg.arrays import Array
from pdg.errors import InputError
from pdg.parallel.memory import memory_here
from pdg.results.reading import Warn

_MAX_FRAMES = 200
_ANIMATION_PIXELS = 520
_BYTES_PER_POINT = 80  # of a view, at most: for each of its points, and each of its pixels


def solution(frame: Frame, options: PlotOptions, warn: Warn) -> Figure:
    subject = Subject(frame, options, warn)
    values = subject.values(frame)
    return subject.figure(frame, values, subject.scales([subject.shown(values)]))


def _series(source: Path, warn: Warn) -> list[Path]:
    paths = [frame.snapshot.path for frame in frames(source, warn)]
    if len(paths) < 2:
        raise InputError("this picture needs several snapshots. Set output.every, and give the results directory.")
    return [paths[k] for k in np.unique(np.linspace(0, len(paths) - 1, _MAX_FRAMES).round().astype(int))]


def _frames(paths: list[Path], warn: Warn) -> Iterator[Frame]:
    return (frame for path in paths for frame in frames(path, warn))


def animate(source: Path, newest: Frame, options: PlotOptions, target: Path, warn: Warn) -> None:
    """With one scale for the whole run."""
    paths, subject = _series(source, warn), Subject(newest, options, warn, _ANIMATION_PIXELS)
    values, shown, room = [], [], memory_here() // 8
    subjects: list[Subject | None] = []  # a mesh that adapts needs a view for each frame, which is kept if it fits
    for frame in _frames(paths, warn):
        own = subject.on_mesh_of(frame)
        values.append(own.values(frame))
        shown.append(own.shown(values[-1]))
        room -= _BYTES_PER_POINT * (len(own.view.points) + math.prod(own.view.screen.pixels))
        subjects.append(own if room > 0 else None)
    scales, each = subject.scales(shown), zip(_frames(paths, warn), subjects, values)
    figures = ((kept or subject.on_mesh_of(frame)).figure(frame, own, scales) for frame, kept, own in each)
    save_animation(figures, target)


def _from_left_to_right(subject: Subject, frame: Frame) -> tuple[Array, Array]:
    """The x that a 1D picture shows, and the values (formulas, x) there."""
    view = subject.view
    assert isinstance(view, Curves)
    drawn = view.lines[""][np.append(view.shown, False)[view.lines[""]]]
    return view.points[drawn, 0], subject.values(frame)[:, drawn]


def surface(source: Path, newest: Frame, options: PlotOptions, warn: Warn) -> Figure:
    paths = _series(source, warn)
    if newest.dim > 1:
        raise InputError("the surface u(x, t) is for 1D runs. For a run in 2D or 3D, write a .gif.")
    subject = Subject(newest, options, warn)
    along, times, series = _from_left_to_right(subject, newest)[0], [], []
    for frame in _frames(paths, warn):
        own_x, own = _from_left_to_right(subject.on_mesh_of(frame), frame)
        times.append(frame.time)
        series.append(own if np.array_equal(own_x, along) else np.array([np.interp(along, own_x, row) for row in own]))
    values, (x, t) = np.array(series), np.meshgrid(along, times)
    figure, axes_list = panels(len(subject.labels), 5.4, 4.4, projection="3d")
    for axes, label, own, scale in zip(axes_list, subject.labels, values.swapaxes(0, 1), subject.scales(series)):
        style = {"cmap": "viridis", "norm": scale.norm, "linewidth": 0, "antialiased": False, "rasterized": True}
        if np.isfinite(own).any():
            axes.plot_surface(x, t, np.clip(own, scale.low, scale.high), rcount=len(t), ccount=500, **style)
        axes.set(xlabel="x", ylabel="t", zlabel=literal(label), zlim=(scale.low, scale.high))
        axes.view_init(32, -62)
        axes.set_box_aspect(None, zoom=0.88)
    return figure
