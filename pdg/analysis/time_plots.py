"""Pictures of a run's tables against time: its history, and its series of integrals and forces."""

import re
from collections import ChainMap
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pdg.analysis.figures import COLOURS, label_values, literal, panels
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.quantities import NO_CASE, definitions_of
from pdg.analysis.scales import finite, scale_of, warn_of_gaps
from pdg.analysis.tables import case_in, is_steady, read_columns, rows_in, time_label
from pdg.arrays import Array
from pdg.errors import InputError
from pdg.formulas.graph import TIME, evaluate, symbols
from pdg.formulas.parser import parse
from pdg.results.reading import Warn
from pdg.results.rows import HISTORY, RESIDUAL, SERIES
from pdg.text.headings import heading

_START_UP = 0.1  # of the run
_SPIKE = 4  # times the range of the rest


def history(folder: Path, options: PlotOptions) -> Figure:
    columns = read_columns(folder / HISTORY, "Give a results directory.")
    rows = rows_in(columns["time"], options.window)
    label = time_label(case_in(folder, lambda warning: None))
    titles = {"l2": "L2 error", "linf": "Linf error", "integral": "change of the integral"}
    kinds = [kind for kind in titles if any(key.startswith(f"{kind}_") for key in columns)]
    figure, axes_list = panels(len(kinds), 3.9 if len(kinds) > 1 else 5.6, 3.2)
    for axes, kind in zip(axes_list, kinds):
        shown = [(key.split("_", 1)[1], values) for key, values in columns.items() if key.startswith(f"{kind}_")]
        shown = [(name, values) for name, values in shown if name in (options.variable or [name])] or shown
        for k, (name, values) in enumerate(shown):
            values = values - values[0] if kind == "integral" else values
            axes.plot(
                columns["time"][rows],
                values[rows],
                ["-", "--", ":", "-."][k % 4],
                marker="." if rows.sum() < 40 else "",
                label=literal(name),
            )
        logarithmic = kind != "integral" and any((values[rows] > 0).any() for _, values in shown)
        axes.set(xlabel=label, title=titles[kind])
        if logarithmic:
            axes.set_yscale("log", nonpositive="mask")
        axes.grid()
        axes.legend()
    return figure


def series(folder: Path, options: PlotOptions, warn: Warn) -> Figure:
    """A panel for each formula of the columns. By default, for each integral and each component of the forces."""
    columns = read_columns(folder / SERIES, "Give the results of a case with output.integrals or output.forces.")
    rows = rows_in(columns["time"], options.window)
    columns = {name: values[rows] for name, values in columns.items()}
    case = case_in(folder, warn if options.variable else lambda warning: None)
    if options.variable:
        layout = {text: {"": _evaluated(text, columns, case)} for text in options.variable}
    else:
        layout = _default_layout(columns)
    time, count = columns["time"], len(layout)
    across = 1 + (count > 3) + (count > 8)
    figure, axes_list = time_panels(count, across, time, time_label(case), options)
    for axes, (label, lines) in zip(axes_list, layout.items()):
        values = finite(np.array(list(lines.values())))
        falls = label == RESIDUAL and is_steady(case) and (values > 0).any()
        own = replace(options, log=True) if falls else options
        warn_of_gaps(label, values, options.log, warn)
        draw_in_time(axes, time, dict(zip(lines, values)), own)
        if not (own.range or own.window or own.log):
            _pass_over_start_up(axes, time, values)
        label_values(axes, label)
        if any(lines):
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, fontsize="small")
    return figure


def _default_layout(columns: dict[str, Array]) -> dict[str, dict[str, Array]]:
    """The lines of each panel, by their labels."""
    layout: dict[str, dict[str, Array]] = {}
    for name, values in columns.items():
        if force := re.fullmatch(r"(viscous_)?((?:force|moment)_[xyz])_(.+)", name):
            layout.setdefault(force[2], {})[f"{force[3]}, viscous part" if force[1] else force[3]] = values
        elif name not in ("time", "step"):
            layout.setdefault(name if heading(name[1:]) != name else name[1:], {})[""] = values
    if not layout:
        raise InputError(f"{SERIES} has no column to draw. Set output.integrals or output.forces, and run again.")
    return layout


def _evaluated(text: str, columns: dict[str, Array], case: dict[str, Any]) -> Array:
    """A column, whose name need not suit a formula; or a formula of the columns, of t and of the case's constants."""
    if heading(text) in columns:
        return columns[heading(text)]
    inputs = symbols("column", len(columns))
    constants = {name: value for name, value in definitions_of(case).items() if value.symbols <= {"t"}}
    try:
        formula = parse(text, ChainMap(dict(zip(columns, inputs)), constants))
    except InputError as error:
        raise InputError(error.cause if case else f"{error.cause} {NO_CASE}", where="--variable") from None
    given = dict(zip(inputs, columns.values())) | {TIME: columns["time"]}
    return evaluate([formula], np.zeros((len(columns["time"]), 0)), given=given)[:, 0]


def time_panels(count: int, across: int, time: Array, label: str, options: PlotOptions) -> tuple[Figure, list[Any]]:
    """`count` axes of time, in rows of `across`."""
    figure, axes_list = panels(count, 6.4 if across == 1 else 4.8, 3.4 if count == 1 else 2.2, across)
    for axes in axes_list:
        if time[-1] > time[0] or options.window:
            axes.set_xlim(options.window or (time[0], time[-1]))
    for axes in axes_list[-across:]:
        axes.set_xlabel(label)
    return figure, axes_list


def draw_in_time(axes: Any, time: Array, lines: dict[str, Array], options: PlotOptions) -> None:
    scale_of(np.array(list(lines.values())), options.range, options.log).set_on(axes, 0 if options.range else 0.06)
    wholes = list(dict.fromkeys(label.removesuffix(", viscous part") for label in lines))
    for label, values in lines.items():
        colour = COLOURS[wholes.index(label.removesuffix(", viscous part")) % len(COLOURS)]
        style = {"linestyle": "-" if label in wholes else "--", "marker": "." if len(time) < 40 else ""}
        axes.plot(time, values, color=colour, label=literal(label), linewidth=1.2, **style)
    axes.grid()


def _pass_over_start_up(axes: Any, time: Array, values: Array) -> None:
    """An impulsive start may give a spike that dwarfs all that follows. It then runs off the scale, with a note."""
    later = values[:, time > time[0] + _START_UP * (time[-1] - time[0])]
    if later.shape[1] < 5 or not np.isfinite(later).any():
        return
    low, high = np.nanmin(later), np.nanmax(later)
    span = max(high - low, 0.1 * max(-low, high))  # what has settled is drawn as settled
    if np.nanmax(values) - np.nanmin(values) > _SPIKE * span > 0:
        axes.set_ylim(max(low - 0.6 * span, axes.get_ylim()[0]), min(high + 0.6 * span, axes.get_ylim()[1]))
        peak = values.flat[np.nanargmax(np.abs(values - (low + high) / 2))]
        note = f"off the scale at the start: {peak:.3g}".replace("-", "−")
        axes.text(0.99, 0.97, note, transform=axes.transAxes, ha="right", va="top", fontsize="small", color="#555555")
