"""Pictures of probes.csv: a few probes as curves against time, and many as an image."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pdg.analysis.fields import draw_colour_bar, write_in_full
from pdg.analysis.figures import COLOURS, label_values, literal
from pdg.analysis.frames import frames
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.quantities import Quantities
from pdg.analysis.scales import finite, has_both_signs, scale_of, warn_of_gaps
from pdg.analysis.tables import case_in, read_columns, rows_in, time_label
from pdg.analysis.time_plots import draw_in_time, time_panels
from pdg.arrays import Array, format_point
from pdg.elements.shapes import HEX, LINE, QUAD
from pdg.errors import InputError
from pdg.formulas.data import regions_in
from pdg.formulas.graph import TIME, Expr, Vector, depends, evaluate
from pdg.mesh.locate import ON_CURVES
from pdg.results.reading import Warn
from pdg.results.rows import PROBES
from pdg.results.snapshot import locate


@dataclass(frozen=True)
class _Gather:
    """Probes that share a panel. If they are too many for curves, they make an image, at these `heights`."""

    probes: Array
    heights: Array | None = None
    axis: str = ""
    caption: str = ""


def probes(folder: Path, options: PlotOptions, warn: Warn) -> Figure:
    """For each formula, a panel for each long line of probes, and one for all the others."""
    columns = read_columns(folder / PROBES, "Give the results of a case with output.probes.")
    rows = rows_in(columns["time"], options.window)
    time, (variables, points, state) = columns["time"][rows], _by_probe(columns, folder / PROBES)
    case = case_in(folder, warn)
    quantities = Quantities(case, variables, [(LINE, QUAD, HEX)[points.shape[1] - 1]])
    labels, gathers = options.variable or variables, _gathers(points, case)
    formulas = [_formula(text, quantities) for text in labels]
    given = dict(zip(quantities.state, state[:, rows])) | {TIME: time[:, None]} | _regions(folder, points, formulas)
    positions = np.broadcast_to(points, (len(time), *points.shape))
    values = np.moveaxis(finite(evaluate(formulas, positions, given=given)), -1, 0)

    count = len(labels) * len(gathers)
    across = min(len(gathers), 3) if len(labels) > 1 and len(gathers) > 1 else 1 + (count > 3)
    figure, axes_list = time_panels(count, across, time, time_label(case), options)
    panels = iter(axes_list)
    for label, own in zip(labels, values):
        warn_of_gaps(label, own, options.log, warn)
        for gather, axes in zip(gathers, panels):
            if gather.heights is None:
                draw_in_time(axes, time, {format_point(points[k]): own[:, k] for k in gather.probes}, options)
                label_values(axes, label)
            else:
                _draw_image(axes, time, gather, own[:, gather.probes], options)
                axes.set_title(literal(", ".join(filter(None, [label, gather.caption]))))
    if curves := next((axes.lines for axes in axes_list if axes.lines), None):
        figure.legend(handles=list(curves), loc="outside upper center", ncols=min(len(curves), 2 + 2 * across))
    return figure


def _by_probe(columns: dict[str, Array], path: Path) -> tuple[list[str], Array, Array]:
    """The variables, the probes' positions (probes, dim), and the state (variables, times, probes)."""
    named = [match for name in columns if (match := re.fullmatch(r"(.+)\(([^()]+)\)", name))]
    variables, places = (list(dict.fromkeys(match[k] for match in named)) for k in (1, 2))
    try:
        points = np.array([place.split() for place in places], dtype=float)
        state = np.array([[columns[f"{name}({place})"] for place in places] for name in variables]).swapaxes(1, 2)
    except (KeyError, ValueError):
        raise InputError(f"{path} lacks the columns that pdg writes, such as u(0.5 1). Give a run's own.") from None
    return variables, points, state


def _formula(text: str, quantities: Quantities) -> Expr:
    if re.search(r"\bmean_", text) and not re.search(r"\bmean_", " ".join([*quantities.variables, *quantities.fields])):
        raise InputError(f"{PROBES} holds no time averages. Draw them with --kind solution.")
    formula = quantities.formula(text)
    if depends([formula], [slope for row in quantities.gradient for slope in row]):
        raise InputError(f"'{text}' needs a gradient, and {PROBES} holds only the state. Draw it with --kind solution.")
    return formula


def _regions(folder: Path, points: Array, formulas: Vector) -> dict[Expr, Array]:
    """For each region that `formulas` use, which probes lie in it. Each has the cell that the run gave it."""
    known = {region: np.full(len(points), np.nan) for region in regions_in(formulas)}
    if known:
        groups = next(frames(folder, lambda warning: None, newest_first=True)).groups
        for group, (which, rows, _) in zip(groups, locate(groups, points, points, ON_CURVES)):
            assert group.regions is not None
            for region, inside in group.regions[rows].known(formulas).items():
                known[region][which] = inside[:, 0]
    return known


def _gathers(points: Array, case: dict[str, Any]) -> list[_Gather]:
    from scipy.spatial import KDTree

    gathers, rest = [], np.arange(len(points))
    entries = case.get("output", {}).get("probes", [])
    for line in entries:
        if not isinstance(line, dict) or line["count"] <= len(COLOURS) or line["from"] == line["to"]:
            continue
        wanted = np.linspace(line["from"], line["to"], line["count"])
        distances, own = KDTree(points).query(wanted)
        if distances.max() < 0.1 * np.abs(wanted[1] - wanted[0]).max():
            axis = int(np.argmax(np.abs(wanted[-1] - wanted[0])))
            caption = f"from {format_point(wanted[0])} to {format_point(wanted[-1])}" if points.shape[1] > 1 else ""
            gathers.append(_Gather(own, wanted[:, axis], "xyz"[axis], caption))
            rest = np.setdiff1d(rest, own)
    if gathers and (single := [np.ravel(entry) for entry in entries if not isinstance(entry, dict)]):
        rest = np.union1d(rest, KDTree(points).query(single)[1])  # one that lies on a line shares its columns
    if len(rest) > len(COLOURS):
        return [_Gather(rest, 1 + np.arange(len(rest)), "probe"), *gathers]
    return [_Gather(rest), *gathers] if len(rest) else gathers


def _draw_image(axes: Any, time: Array, gather: _Gather, values: Array, options: PlotOptions) -> None:
    scale = scale_of(values, options.range, options.log, has_both_signs(values))
    style = {"norm": scale.norm, "cmap": scale.colours, "shading": "nearest", "rasterized": True}
    draw_colour_bar(axes, axes.pcolormesh(time, gather.heights, scale.coloured(values).T, **style), extend=scale.beyond)
    axes.set_ylabel(gather.axis)
    write_in_full(axes.yaxis, *axes.get_ylim())
