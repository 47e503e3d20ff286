"""Drawing one quantity of one snapshot: the polynomials themselves, cell by cell, with their jumps."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, ScalarFormatter

from pdg.analysis.figures import panels
from pdg.analysis.frames import Frame
from pdg.analysis.scales import Scale
from pdg.analysis.views import Curves, Image, edges, proportion
from pdg.arrays import Array, length
from pdg.formulas.graph import Expr, evaluate

_SOLID = "#c9c9c9"  # all that is not mesh, such as a body


def field_panels(count: int, view: Image) -> tuple[Figure, list[Any]]:
    """Axes in the proportions of an image, with room for colour bars."""
    shape = float(np.clip(proportion(view.screen.window), 0.25, 1.6))
    width = (6.2 if count == 1 or shape < 0.6 else 3.9) / max(shape, 1)
    columns = 3
    if shape < 0.6:
        columns = 1 if shape < 0.4 or count == 2 else 2
    return panels(count, width + 0.3, (width - 1.1) * shape + 0.7, columns)


def draw_pixels(axes: Any, view: Image, pixels: Array, **style: Any) -> Any:
    """Colour the window with `pixels` (rows, columns), and return what a colour bar needs."""
    (x0, x1), (y0, y1) = view.screen.window
    image = axes.imshow(pixels, origin="lower", extent=(x0, x1, y0, y1), interpolation_stage="rgba", **style)
    x, y = ("xyz"[axis] for axis in view.screen.axes)
    aspect = proportion(view.screen.window) * (x1 - x0) / (y1 - y0)
    axes.set(xlabel=x, ylabel=y, xlim=(x0, x1), ylim=(y0, y1), aspect=aspect, facecolor=_SOLID)
    write_in_full(axes.xaxis, x0, x1)
    write_in_full(axes.yaxis, y0, y1)
    return image


def write_in_full(axis: Any, low: float, high: float) -> None:
    """Label an axis of position without a factor or an offset, if it has whole numbers such as a map's metres."""
    if abs(high - low) >= 10 and 1e4 <= max(abs(low), abs(high)) < 1e8:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}".replace("-", "−")))
        if axis.axis_name == "x":
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def by_pixel(view: Image, by_cell: list[Array]) -> Array:
    """A number for each cell of each group, as an image."""
    values = [np.repeat(by_cell[part.group][part.cells], part.shape[1]) for part in view.sites]
    return view.rasters[""](np.concatenate(values).astype(float))


def cells_of_line(frame: Frame, by_cell: list[Array]) -> tuple[Array, Array]:
    """The faces of a 1D mesh from left to right, and a number for each cell of each group in that order."""
    ends = np.concatenate([group.geometry[:, [0, -1], 0] for group in frame.groups])
    order = np.argsort(ends[:, 0])
    return np.append(ends[order, 0], ends[order[-1], 1]), np.concatenate(by_cell)[order]


def draw_field(axes: Any, view: Image, side: str, values: Array, scale: Scale) -> Any:
    """Colour a mesh, a slice or one `side` of a surface. Bodies are grey, and what has no value is white."""
    raster = view.rasters[side]
    pixels, covered = raster(values), raster(np.zeros(len(values)))
    if np.isnan(values).any():
        draw_pixels(axes, view, covered, cmap="binary", vmin=0, vmax=1)
    image = draw_pixels(axes, view, scale.coloured(pixels), norm=scale.norm, cmap=scale.colours)
    if view.outline:
        draw_lines(axes, view.outline, 0.9)
    elif np.isnan(covered).any():
        axes.contour(*view.screen.centres, np.isnan(covered), [0.5], colors="black", linewidths=0.7)
    return image


def draw_contours(axes: Any, view: Image, side: str, values: Array, levels: Array) -> None:
    """They come from the pixels, and so run on from cell to cell. Across a jump they follow the face."""
    pixels = view.rasters[side](values)
    crossed = levels[(levels > np.nanmin(pixels, initial=np.inf)) & (levels < np.nanmax(pixels, initial=-np.inf))]
    if len(crossed) and np.nanmax(pixels) - np.nanmin(pixels) > 1e-11 * np.nanmax(np.abs(pixels)):
        style = {"colors": "black", "linewidths": 0.45, "linestyles": "solid", "alpha": 0.75}
        axes.contour(*view.screen.centres, pixels, np.unique(crossed), **style)


def draw_lines(axes: Any, lines: list[Array], width: float | Array, alpha: float = 1.0) -> None:
    style = {"colors": "black", "linewidths": width, "alpha": alpha, "capstyle": "round"}
    axes.add_collection(LineCollection(lines, **style), autolim=False)  # type: ignore[arg-type]


def draw_cells(axes: Any, frame: Frame, view: Curves | Image, strength: float = 0.45) -> None:
    """Their edges. Those of small cells are thin, so that what lies under them shows."""
    if isinstance(view, Curves):
        faces = cells_of_line(frame, [group.numbers for group in frame.groups])[0]
        shares = np.gradient(faces) / np.ptp(view.screen.window)
        style = {"color": "black", "alpha": strength, "transform": axes.get_xaxis_transform()}
        axes.vlines(faces, 0, 1, linewidth=_line_widths(shares), **style)
    elif frame.dim == 3:  # a slice shows an edge wherever the cell changes from one pixel to the next
        number = np.nan_to_num(by_pixel(view, [group.numbers for group in frame.groups]), nan=-1)
        edge = (np.diff(number, axis=0, prepend=number[:1]) != 0) | (np.diff(number, prepend=number[:, :1]) != 0)
        draw_pixels(axes, view, np.where(edge, 0.0, np.nan), cmap="gray", vmin=0, vmax=1, alpha=strength)
    else:
        sides = [range(len(group.shape.faces)) for group in frame.groups]
        lines = edges(frame, [(p.group, face, p.cells) for p in view.sites for face in sides[p.group]], view.screen)
        shares = length(np.array([line[-1] - line[0] for line in lines])) / np.ptp(view.screen.window, axis=1).max()
        draw_lines(axes, lines, _line_widths(shares), strength)


def _line_widths(shares: Array) -> Array:
    """For cells that take these `shares` of the picture's width."""
    return np.clip(25 * shares, 0.06, 0.6)


def draw_colour_bar(axes: Any, image: Any, **options: Any) -> Any:
    """Beside `axes`, and as high as they are."""
    bar = axes.figure.colorbar(image, cax=axes.inset_axes([1.03, 0, 0.035, 1]), **options)
    if isinstance(bar.formatter, ScalarFormatter):  # an offset above the bar would run into that of the y axis
        bar.formatter.set_useOffset(False)
    return bar


def draw_curve(axes: Any, view: Curves, line: str, values: Array, **style: Any) -> None:
    (axis,) = view.screen.axes
    axes.plot(view.along(line, view.points[:, axis]), view.along(line, values), **style)
    axes.set_xlim(view.screen.window[0])
    write_in_full(axes.xaxis, *view.screen.window[0])


def draw_exact(axes: Any, frame: Frame, view: Curves, exact: Expr) -> None:
    """Add the exact 1D solution."""
    low, high = np.clip(view.screen.window[0], *frame.extent[0])
    x = np.linspace(low, high, 4001)
    axes.plot(x, evaluate([exact], x[:, None], frame.time), color="black", linestyle="--", linewidth=0.9, label="exact")
