"""`pdg plot`: the pictures of a snapshot or of a results directory."""

from pathlib import Path

from matplotlib.figure import Figure

from pdg.analysis import capturing_plots, mesh_plots, probe_plots, solution_plots, time_plots
from pdg.analysis.figures import check_target, save, styled
from pdg.analysis.frames import frames
from pdg.analysis.plot_options import PlotOptions
from pdg.errors import InputError
from pdg.results.reading import Warn, is_directory


def plot_results(source: Path, target: Path | None, options: PlotOptions, warn: Warn) -> Path:
    """Draw one kind of picture, and return where it is."""
    options.check(warn)
    if not (is_directory(source) or source.exists()):
        raise InputError(f"there is no file {source}. Give a snapshot, or a directory such as results/<case name>.")
    animated = options.kind in ("solution", "error")
    target = check_target(target or _folder(source) / f"{options.kind}.png", animated)
    with styled():
        if target.suffix.lower() == ".gif":
            solution_plots.animate(source, next(frames(source, warn, newest_first=True)), options, target, warn)
        else:
            save(figure_of(source, options, warn), target)
    return target


def _folder(source: Path) -> Path:
    return source if is_directory(source) else source.parent


def figure_of(source: Path, options: PlotOptions, warn: Warn) -> Figure:
    if options.kind == "history":
        return time_plots.history(_folder(source), options)
    if options.kind == "series":
        return time_plots.series(_folder(source), options, warn)
    if options.kind == "probes":
        return probe_plots.probes(_folder(source), options, warn)
    newest = next(frames(source, warn, newest_first=True))
    if options.kind == "surface":
        return solution_plots.surface(source, newest, options, warn)
    if options.kind == "capturing":
        return capturing_plots.capturing(newest, options, warn)
    if options.kind == "basis":
        return mesh_plots.basis(newest)
    if options.kind in ("mesh", "partition"):
        return mesh_plots.mesh(newest, options)
    return solution_plots.solution(newest, options, warn)
