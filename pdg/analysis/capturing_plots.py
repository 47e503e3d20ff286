"""The picture of where shock capturing acts, behind the solution."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from pdg.analysis import fields
from pdg.analysis.figures import label_values, literal, panels
from pdg.analysis.frames import Frame
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.subject import Subject
from pdg.analysis.views import Curves, Image
from pdg.arrays import Array
from pdg.errors import InputError, counted
from pdg.results.reading import Warn

_FAINTEST = 1e-4  # anything less is drawn as this
_CONTOURS = 12


def capturing(frame: Frame, options: PlotOptions, warn: Warn) -> Figure:
    """Each cell in the colour of the share of its highest mode that the last stage has removed."""
    captured = _record(frame)
    if options.variable and len(options.variable) > 1:
        raise InputError("--kind capturing draws one --variable over the cells. Give one.")
    subject = Subject(frame, replace(options, variable=options.variable or frame.snapshot.variables[:1]), warn)
    view, (label,), values = subject.view, subject.labels, subject.values(frame)
    (scale,) = subject.scales([subject.shown(values)])
    shares = [np.where(own > 0, np.maximum(own, _FAINTEST), _FAINTEST / 10) for own in captured]
    colours = ListedColormap(colormaps["YlOrRd"](np.linspace(0.05, 0.9, 256))).with_extremes(under="white")
    style: dict[str, Any] = {"cmap": colours, "norm": LogNorm(_FAINTEST, 1)}

    if isinstance(view, Image):
        figure, (axes,) = fields.field_panels(1, view)
        image = fields.draw_pixels(axes, view, fields.by_pixel(view, shares), **style)
        fields.draw_contours(axes, view, "", values[0], scale.levels(options.contours or _CONTOURS))
        fields.draw_lines(axes, view.outline, 0.9)
        caption = f"contours of {label}"
    else:
        assert isinstance(view, Curves)
        figure, (axes,) = panels(1, 6.8, 3.6)
        faces, in_order = fields.cells_of_line(frame, shares)
        image = axes.pcolormesh(faces, [0, 1], in_order[None], transform=axes.get_xaxis_transform(), **style)
        scale.set_on(axes, 0.06)
        fields.draw_curve(axes, view, "", values[0], color="black", linewidth=1)
        label_values(axes, label)
        axes.set_xlabel("x")
        caption = ""
    if options.mesh:
        fields.draw_cells(axes, frame, view)
    fields.draw_colour_bar(axes, image, label="damping per stage")
    active, cells = sum(int((own > 0).sum()) for own in captured), sum(map(len, captured))
    parts = frame.moment, view.caption, f"capturing in {active:,} of {counted(cells, 'cell')}", caption
    axes.set_title(literal(", ".join(filter(None, parts))))
    return figure


def _record(frame: Frame) -> list[Array]:
    captured = [group.captured for group in frame.groups if group.captured is not None]
    if captured:
        return captured
    if frame.snapshot.case["scheme"].get("shock_capturing"):
        raise InputError(f"{frame.snapshot.path} is from an older pdg, which did not record this. Run the case again.")
    raise InputError("this run had no shock capturing, so there is none to draw. Set scheme.shock_capturing.")
