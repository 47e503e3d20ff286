"""Pictures of the cells, of the ranks that had them, and of the basis functions."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pdg.analysis import fields
from pdg.analysis.figures import COLOURS, panels
from pdg.analysis.frames import Frame, linear_cells
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.views import Image, view_of
from pdg.elements.nodes import nodes_of
from pdg.elements.polynomials import legendre_1d
from pdg.elements.shapes import LINE, TRI
from pdg.errors import counted


def mesh(frame: Frame, options: PlotOptions) -> Figure:
    """The cells; for the kind `partition`, in the colours of their ranks."""
    view, by_rank = view_of(frame, options.window, options.slice), options.kind == "partition"
    ranks = 1 + max(int(group.ranks.max()) for group in frame.groups)
    palette = np.array(colormaps["Set3" if ranks <= 12 else "tab20"].colors)  # type: ignore[attr-defined]
    colours = ListedColormap(palette[np.arange(ranks) % len(palette)] if by_rank else ["#eef3f8"])
    style = {"cmap": colours, "vmin": -0.5, "vmax": ranks - 0.5}
    if isinstance(view, Image):
        figure, (axes,) = fields.field_panels(1, view)
        image = fields.draw_pixels(axes, view, fields.by_pixel(view, [group.ranks for group in frame.groups]), **style)
        fields.draw_lines(axes, view.outline, 0.9)
    else:
        figure, (axes,) = panels(1, 6.4, 1.3)
        faces, in_order = fields.cells_of_line(frame, [group.ranks for group in frame.groups])
        image = axes.pcolormesh(faces, [0, 1], in_order[None], **style)
        axes.set(xlabel="x", yticks=[], xlim=view.screen.window[0])
    fields.draw_cells(axes, frame, view, strength=1.0)
    title = f"{sum(len(group.numbers) for group in frame.groups):,} cells"
    if by_rank:
        fields.draw_colour_bar(axes, image, label="rank", ticks=MaxNLocator(integer=True, min_n_ticks=1, nbins="auto"))
        title += f" on {counted(ranks, 'rank')}"
    axes.set_title(", ".join(filter(None, [title, view.caption])))
    return figure


def basis(frame: Frame) -> Figure:
    """The basis of the highest degree in the mesh: along one axis, or if its cells have triangles, on a triangle."""
    nodes = max((group.nodes for group in frame.groups), key=lambda nodes: nodes.degree)
    if nodes.axes is None:
        nodes = nodes_of(TRI, nodes.degree, "gauss")
        points, pieces = linear_cells(TRI, 40)
        values = nodes.lagrange(points.coordinates)[:, :28]
        figure, axes_list = panels(values.shape[1], 1.9, 1.9, 5 if values.shape[1] < 16 else 7)
        for k, axes in enumerate(axes_list):
            style = {"vmin": -1.5, "vmax": 1.5, "cmap": "RdBu_r", "shading": "gouraud", "rasterized": True}
            axes.tripcolor(*points.coordinates.T, pieces[TRI], values[:, k], **style)
            axes.set_aspect("equal")
            axes.margins(0)
            axes.plot(*nodes.coordinates.T, ".", color="black", markersize=3)
            axes.plot(*nodes.coordinates[k], "o", color="black", fillstyle="none")
            axes.plot([-1, 1, -1, -1], [-1, -1, 1, -1], color="black", linewidth=0.6, clip_on=False)
            axes.set_axis_off()
        figure.suptitle(f"Lagrange basis of degree {nodes.degree} on a triangle: red is positive, blue negative")
        return figure
    line = nodes_of(LINE, nodes.degree, "lobatto" if nodes.axes[0][0] == -1 else "gauss")
    r = np.linspace(-1, 1, 801)
    figure, (left, right) = panels(2, 4.4, 3.3)
    left.plot(r, line.lagrange(r[:, None]))
    for k, node in enumerate(nodes.axes[0]):
        left.plot([node, node], [0, 1], "o", color=COLOURS[k % len(COLOURS)], markersize=4, clip_on=False)
    right.plot(r, legendre_1d(nodes.degree, r))
    for axes, title in ((left, "Lagrange, on the solution nodes"), (right, "Legendre, orthonormal")):
        axes.set(xlabel="r", title=title, xlim=(-1, 1))
        axes.grid()
    figure.suptitle(f"The basis of degree {nodes.degree}")
    return figure
