"""The figures of `pdg converge`, `pdg compare` and `pdg stability`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from pdg.analysis import fields
from pdg.analysis.figures import COLOURS, label_values, literal, panels, save, styled
from pdg.analysis.frames import Frame
from pdg.analysis.scales import has_both_signs, scale_of
from pdg.analysis.sites import values_at
from pdg.analysis.stability import Analysis
from pdg.analysis.studies import label
from pdg.analysis.tables import is_steady
from pdg.analysis.views import Image, view_of
from pdg.arrays import Array
from pdg.results.snapshot import Snapshot

_Run = tuple[dict[str, Any], Any, Array]  # a row of a comparison, its view, and the values in that


def plot_convergence(study: dict[str, Any], in_degree: bool, path: Path) -> None:
    """Errors against the cell size, with the design order; or against the degree."""
    rows = study["rows"]
    x = np.array([row["degree" if in_degree else "h"] for row in rows])
    with styled():
        figure, axes_list = panels(2, 4.3, 3.5)
        for axes, norm in zip(axes_list, ("l2", "linf")):
            errors = {
                name: np.array([row["errors"][name][norm] or np.nan for row in rows]) for name in rows[0]["errors"]
            }
            for k, (name, values) in enumerate(errors.items()):
                axes.plot(x, values, marker="os^vD"[k % 5], fillstyle="none", label=literal(name))
            finest = np.nanmin([np.inf, *(values[x.argmin()] for values in errors.values())])
            if not in_degree and np.isfinite(finest) and not isinstance(rows[0]["degree"], str):
                order = int(np.min(rows[0]["degree"])) + 1
                axes.plot(
                    x, 0.4 * finest * (x / x.min()) ** order, "--", color="black", linewidth=0.9, label=f"order {order}"
                )
            axes.set(xscale="linear" if in_degree else "log", yscale="log" if np.isfinite(finest) else "linear")
            axes.set(xlabel="degree" if in_degree else "cell size h", ylabel=f"{norm.capitalize()} error")
            axes.set_xticks(x, [f"{value:.3g}" for value in x])
            axes.xaxis.set_minor_locator(NullLocator())
            axes.grid()
            axes.legend()
        save(figure, path)


def plot_comparison(study: dict[str, Any], snapshots: list[Snapshot | None], path: Path) -> None:
    """The first variable under each setting: overlaid in 1D, beside error against cost, and else side by side."""
    runs = [(row, Frame(snapshot)) for row, snapshot in zip(study["rows"], snapshots) if snapshot]
    if not runs:
        return
    first = runs[0][1]
    views = [view_of(frame, pixels=600) for _, frame in runs]
    values = [
        values_at(frame, view.sites, frame.quantities, frame.quantities.state[:1])[:, 0]
        for view, (_, frame) in zip(views, runs)
    ]
    with styled():
        draw = _side_by_side if isinstance(views[0], Image) else _overlaid
        figure = draw(first, [(row, view, own) for (row, _), view, own in zip(runs, views, values)])
        when = "" if is_steady(first.snapshot.case) else first.moment
        figure.suptitle(", ".join(filter(None, [when, views[0].caption])))
        save(figure, path)


def _side_by_side(first: Frame, runs: list[_Run]) -> Figure:
    name, everything = first.snapshot.variables[0], np.concatenate([values for _, _, values in runs])
    scale = scale_of(everything, centred=has_both_signs(everything))
    figure, axes_list = fields.field_panels(len(runs), runs[0][1])
    for axes, (row, view, values) in zip(axes_list, runs):
        image = fields.draw_field(axes, view, "", values, scale)
        error = row["errors"].get(name, {}).get("l2")
        axes.set_title(literal(label(row["settings"])) + (f"\nL2 error {error:.2e}" if error else ""))
    figure.colorbar(image, ax=axes_list, label=name, shrink=0.8)
    return figure


def _overlaid(first: Frame, runs: list[_Run]) -> Figure:
    name = first.snapshot.variables[0]
    costed = all(row["errors"].get(name, {}).get("l2") and row["stages"] for row, _, _ in runs)
    figure = Figure((9.6 if costed else 7, 4.1), layout="constrained")
    axes, *cost = figure.subplots(1, 1 + costed, width_ratios=[2, 1][: 1 + costed], squeeze=False)[0]
    for k, (row, view, values) in enumerate(runs):
        colour, text = COLOURS[k % len(COLOURS)], literal(label(row["settings"]))
        fields.draw_curve(axes, view, "", values, color=colour, label=text, linewidth=1.2, zorder=3 - k / 100)
        for right in cost:
            style = {"color": colour, "fillstyle": "none", "markeredgewidth": 1.5}
            right.loglog(row["seconds"], row["errors"][name]["l2"], "os^vD"[k % 5], **style)
            right.set(xlabel="seconds of stepping", ylabel=f"L2 error in {name}")
            right.grid(True)
    if (exact := first.quantities.exact(first.quantities.state[0])) is not None:
        fields.draw_exact(axes, first, runs[0][1], exact)
    axes.set(xlabel="x", ylabel=name)
    axes.grid()
    figure.legend(loc="outside lower center", ncols=min(len(runs) + 1, 6 if len(text) < 20 else 3))
    return figure


def plot_measures(study: dict[str, Any], path: Path) -> None:
    """Each measure against the first key that varies, with a curve for each combination of the others."""
    rows = [row for row in study["rows"] if "failure" not in row]
    if not rows:
        return
    key, names = next(iter(rows[0]["settings"])), list(dict.fromkeys(name for row in rows for name in row["measures"]))
    numeric = all(type(row["settings"][key]) in (int, float) for row in rows)
    curves: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(rows, key=lambda row: row["settings"][key] if numeric else 0):
        curves.setdefault(label({k: value for k, value in row["settings"].items() if k != key}), []).append(row)
    with styled():
        figure, axes_list = panels(len(names), 4.3, 3.3)
        for axes, name in zip(axes_list, names):
            for k, (text, own) in enumerate(curves.items()):
                x = [row["settings"][key] if numeric else literal(row["settings"][key]) for row in own]
                y = np.array([row["measures"].get(name) for row in own], float)
                style = {"marker": "os^vD"[k % 5], "fillstyle": "none", "linestyle": "-" if numeric else ""}
                axes.plot(x, y, label=literal(text), **style)
            axes.set_xlabel(literal(key.split(".")[-1]))
            label_values(axes, name)
            axes.grid()
        if len(curves) > 1:
            axes_list[0].legend()
        save(figure, path)


def plot_spectrum(analysis: Analysis, path: Path) -> None:
    """The eigenvalues times the step, over the integrator's region of stability."""
    report = analysis.report
    dt = report["max_dt"] if report["max_dt"] and "weak" not in report["limited_by"] else report["dt"]
    z = dt * analysis.eigenvalues
    left, top = min(-5.2, 1.1 * z.real.min()), max(4.0, 1.1 * np.abs(z.imag).max())
    x, y = np.meshgrid(np.linspace(left, -0.25 * left, 400), np.linspace(-top, top, 400))
    with styled(), np.errstate(all="ignore"):
        figure, (axes,) = panels(1, 5.2, 5.2)
        growth = np.abs(analysis.growth(x + 1j * y))
        axes.contourf(x, y, growth, [0, 1], colors=["#e3eef7"])
        axes.contour(x, y, growth, [1], colors=[COLOURS[0]], linewidths=1)
        axes.fill([], [], facecolor="#e3eef7", edgecolor=COLOURS[0], label=f"stable for {report['integrator']}")
        which = "eigenvalues" if report["eigenvalues"] == report["unknowns"] else "outer eigenvalues"
        axes.plot(z.real, z.imag, ".", color=COLOURS[1], markersize=3, label=f"{which} × dt")
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.axvline(0, color="grey", linewidth=0.5)
        title = f"dt = {dt:.4g} (max_dt)" if dt == report["max_dt"] else f"dt = {dt:.4g}"
        axes.set(xlabel="Re λ dt", ylabel="Im λ dt", title=title)
        axes.set_aspect("equal" if 0.3 < top / -left < 3 else "auto")
        figure.legend(loc="outside lower center", ncols=2)
        save(figure, path)
