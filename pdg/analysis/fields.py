"""Drawing one quantity of one snapshot: the polynomials themselves, cell by cell, with their jumps."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.tri import Triangulation

from pdg.analysis.frames import Frame, linear_cells
from pdg.arrays import Array, format_coordinate
from pdg.elements.nodes import Points
from pdg.elements.shapes import TRI, grid
from pdg.errors import InputError
from pdg.mesh.rounding import rounding
from pdg.results.snapshot import StoredCells, sample_cells

_PIXELS = 320  # along the longer side of a slice
_SMALL_CELLS = 100_000  # about how many a 2D picture is made of


@dataclass(frozen=True)
class Picture:
    """The state at enough points to draw it. A 2D one has `triangles` between them, and a slice is a grid."""

    points: Array  #: (..., dim); in 1D from left to right, with NaN between cells
    state: Array  #: (..., variables)
    triangles: Array | None = None
    axes: tuple[int, ...] = (0, 1)
    caption: str = ""


def extent(frame: Frame) -> tuple[Array, Array]:
    """The corners of the box around the mesh."""
    points = np.concatenate([group.geometry.reshape(-1, frame.dim) for group in frame.groups])
    return points.min(axis=0), points.max(axis=0)


def plane_of(frame: Frame, text: str | None) -> tuple[int, float]:
    """The axis and the position of a slice such as z=0.5."""
    low, high = extent(frame)
    match = re.fullmatch(r"\s*([xyz])\s*(?:=\s*([-+]?[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?)\s*)?", (text or "z").lower())
    if match is None or (text and frame.dim < 3):
        raise InputError("--slice takes a plane through a 3D mesh, such as z=0.5.")
    axis = "xyz".index(match[1])
    if frame.dim < 3:
        return axis, 0.0
    position = float(match[2]) if match[2] else (low[axis] + high[axis]) / 2
    slack = rounding(np.array([low, high]))[axis]
    if not low[axis] - slack <= position <= high[axis] + slack:
        first, last = format_coordinate(low[axis]), format_coordinate(high[axis])
        raise InputError(f"the mesh reaches from {match[1]} = {first} to {last}, so --slice misses it.")
    return axis, position


def picture(frame: Frame, plane: tuple[int, float], groups: list[StoredCells] | None = None) -> Picture:
    """Sample a frame, or other data on its cells."""
    groups = groups or frame.groups
    cells = sum(len(group.numbers) for group in groups)
    if frame.dim == 3:
        (low, high), axes = extent(frame), tuple(axis for axis in range(3) if axis != plane[0])
        counts = [max(8, round(_PIXELS * (high - low)[axis] / (high - low)[list(axes)].max())) for axis in axes]
        flat = grid(*(low[a] + (np.arange(n) + 0.5) / n * (high - low)[a] for a, n in zip(axes, counts)))
        points = np.insert(flat, plane[0], plane[1], axis=1)
        state, shape = sample_cells(groups, points, points, 1e-9), (counts[1], counts[0], -1)
        caption = f"{'xyz'[plane[0]]} = {format_coordinate(plane[1])}"
        return Picture(points.reshape(shape), state.reshape(shape), None, axes, caption)

    degree = max(max(group.nodes.degree, group.geometry_nodes.degree) for group in groups)
    if frame.dim == 1:
        nodes = Points(np.linspace(-1, 1, int(np.clip(4000 / cells, degree + 1, 12 * degree + 12)))[:, None])
        both = np.concatenate([np.concatenate(group.at(nodes), axis=2) for group in groups])
        both = np.pad(both[np.argsort(both[:, 0, 0])], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        both = both.reshape(-1, both.shape[2])
        return Picture(both[:, :1], both[:, 1:])

    parts, triangles, count = [], [], 0
    for group in groups:
        nodes, pattern = linear_cells(group.shape, int(np.clip((_SMALL_CELLS / cells) ** 0.5, 1, 8 * degree + 8)), TRI)
        parts.append(np.concatenate(group.at(nodes), axis=2).reshape(-1, 2 + group.values.shape[2]))
        triangles.append((count + len(nodes) * np.arange(len(group.numbers))[:, None, None] + pattern).reshape(-1, 3))
        count += len(parts[-1])
    both = np.concatenate(parts)
    return Picture(both[:, :2], both[:, 2:], np.concatenate(triangles))


def quantity_in(frame: Frame, name: str, view: Picture, error: bool = False) -> Array:
    """A quantity at a picture's points, or its error."""
    values = frame.values([frame.quantity(name)], view.points, view.state)[..., 0]
    if not error:
        return values
    if frame.problem is None:
        raise InputError("the error cannot be drawn, since this run's equation is registered by a script of its own.")
    if (exact := frame.exact(name, view.points)) is None:
        raise InputError(f"the case has no exact solution for {name}, so there is no error to draw.")
    return values - exact


def limits_of(values: Array, centred: bool = False) -> tuple[float, float]:
    """The range of a colour bar or an axis. A field that is constant to round-off is drawn as constant."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if centred or (low < 0 < high and min(-low, high) > 0.2 * max(-low, high)):
        low, high = -max(-low, high), max(-low, high)
    pad = 0.0 if high - low > 1e-11 * max(-low, high) else 0.01 * abs(high) or 1.0
    return low - pad, high + pad


def draw_field(axes: Any, view: Picture, values: Array, limits: tuple[float, float], colours: Any = None) -> Any:
    """Colour a 2D mesh or a slice, and return what a colour bar needs."""
    style = {
        "vmin": limits[0],
        "vmax": limits[1],
        "cmap": colours or ("RdBu_r" if limits[0] == -limits[1] else "viridis"),
    }
    x, y = (view.points[..., axis] for axis in view.axes)
    if view.triangles is None:
        image = axes.pcolormesh(x, y, values, rasterized=True, **style)
    else:
        image = axes.tripcolor(Triangulation(x, y, view.triangles), values, shading="gouraud", rasterized=True, **style)
    frame_axes(axes, view)
    return image


def frame_axes(axes: Any, view: Picture) -> None:
    """Label the axes of a 2D picture, and keep its proportions unless they are extreme."""
    axes.set(
        xlabel="xyz"[view.axes[0]],
        ylabel="xyz"[view.axes[1]],
        aspect="equal" if 0.1 < proportion(view) < 10 else "auto",
    )
    axes.margins(0)


def proportion(view: Picture) -> float:
    """Height over width."""
    width, height = (np.ptp(view.points[..., axis]) for axis in view.axes)
    return float(height / width)


def draw_edges(axes: Any, frame: Frame) -> None:
    """The edges of a 2D mesh, curved where they are."""
    width = float(np.clip(12 / sum(len(group.numbers) for group in frame.groups) ** 0.5, 0.1, 0.8))
    for group in frame.groups:
        along = np.linspace(-1, 1, 2 if group.geometry_nodes.degree == 1 else 12)[:, None]
        points = group.geometry_nodes.at(Points(group.shape.on_faces(along).reshape(-1, 2)), group.geometry)
        axes.add_collection(LineCollection(list(points.reshape(-1, len(along), 2)), colors="black", linewidths=width))
    axes.autoscale_view()
