"""One function for each command. It gets the options and the ranks, and returns the exit code."""

import json
from argparse import Namespace
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pdg.cli import tables
from pdg.cli.console import Console
from pdg.errors import InputError, moment
from pdg.parallel.failure import Comm, on_root
from pdg.parallel.launch import oversubscription
from pdg.parallel.stopping import StopRequest
from pdg.text.shell import unused

if TYPE_CHECKING:
    from pdg.case.load import Case


def _assignment(text: str, option: str, listed: bool = False) -> tuple[str, Any]:
    from pdg.case.document import parse_yaml

    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(
            f"expected {option} KEY=VALUE, as in {option} scheme.degree={'1,2,3' if listed else 4}; not '{text}'."
        )
    try:
        return key.strip(), parse_yaml(f"[{value}]" if listed else value, option)[0]
    except InputError as error:
        raise InputError(error.cause, where=f"{option} {key}") from None


def _loader(arguments: Namespace, comm: Comm) -> Callable[..., "Case"]:
    """A function that loads the case with further overrides."""
    from pdg.case.load import load_case

    given = [_assignment(text, "--set") for text in arguments.set]

    def load(more: Mapping[str, Any] = {}) -> "Case":
        in_order = [*given, *more.items()]  # a repeated key takes the place of its last mention
        last = {key: place for place, (key, _) in enumerate(in_order)}
        overrides = dict(in_order[place] for place in sorted(last.values()))
        return load_case(arguments.case, overrides, lambda read: on_root(comm, read))

    return load


def _console(arguments: Namespace, comm: Comm, runs: bool = True) -> Console:
    console = Console(comm.rank == 0, getattr(arguments, "quiet", False))
    if runs and (warning := oversubscription(comm)):
        console.warn(warning)
    return console


def _report(arguments: Namespace, console: Console, data: Any, table: Callable[[Console, Any], None]) -> None:
    if arguments.json:
        arguments.answer.content = data
    else:
        table(console, data)


def _figure_path(arguments: Namespace, comm: Comm) -> Path | None:
    """Checked before the work that leads to the figure."""
    if arguments.plot is None:
        return None
    from pdg.analysis.figures import check_target

    return on_root(comm, lambda: check_target(Path(arguments.plot)))


def run(arguments: Namespace, comm: Comm) -> int:
    stop = StopRequest()
    with stop.listening():
        case = _loader(arguments, comm)()
        from pdg.simulation.job import Job
        from pdg.simulation.running import simulate

        console = _console(arguments, comm)
        result = simulate(Job(case, comm, case.directory(arguments.output), console, arguments.restart, stop))
        if arguments.json or not arguments.quiet:
            _report(arguments, console, result.summary, partial(tables.closing, directory=result.directory))
        if result.stopped:
            when = moment(result.summary["time"], "residual" in result.summary)
            console.warn(f"stopped on request at {when}. To continue, add --restart.")
        return 3 if result.stopped else 0


def check(arguments: Namespace, comm: Comm) -> int:
    case = _loader(arguments, comm)()
    from pdg.analysis.check import check_case

    console = _console(arguments, comm, runs=False)
    _report(arguments, console, check_case(case, comm, console), tables.check)
    return 0


def converge(arguments: Namespace, comm: Comm) -> int:
    load, figure = _loader(arguments, comm), _figure_path(arguments, comm)
    from pdg.analysis import studies

    what = next(name for name in ("cells", "degrees", "refine") if getattr(arguments, name))
    console = _console(arguments, comm)
    study = studies.converge(load, what, getattr(arguments, what), comm, console)
    _report(arguments, console, study, partial(tables.convergence, in_degree=what == "degrees"))
    if figure:
        from pdg.analysis.study_plots import plot_convergence

        on_root(comm, lambda: plot_convergence(study, what == "degrees", figure))
    return int("failure" in study)


def compare(arguments: Namespace, comm: Comm) -> int:
    load, figure = _loader(arguments, comm), _figure_path(arguments, comm)
    varied = dict(_assignment(text, "--vary", listed=True) for text in arguments.vary)
    if len(varied) < len(arguments.vary):
        raise InputError("--vary has a key twice. List all its values at once.")
    from pdg.analysis import studies

    console = _console(arguments, comm)
    settings = load({key: values[0] for key, values in varied.items() if values}).settings
    curves = arguments.measure or (settings.time.steady and (settings.output.integrals or settings.output.forces))
    study, snapshots = studies.compare(load, varied, comm, console, bool(figure and not curves), arguments.measure)
    _report(arguments, console, study, tables.comparison)
    if figure:
        from pdg.analysis.study_plots import plot_comparison, plot_measures

        on_root(comm, lambda: plot_measures(study, figure) if curves else plot_comparison(study, snapshots, figure))
    return int(any("failure" in row for row in study["rows"]))


def stability(arguments: Namespace, comm: Comm) -> int:
    case, figure = _loader(arguments, comm)(), _figure_path(arguments, comm)
    from pdg.analysis.stability import analyse

    def work() -> dict[str, Any]:
        analysis = analyse(case)
        if figure:
            from pdg.analysis.study_plots import plot_spectrum

            plot_spectrum(analysis, figure)
        return analysis.report

    _report(arguments, _console(arguments, comm, runs=False), on_root(comm, work), tables.stability)
    return 0


def plot(arguments: Namespace, comm: Comm) -> int:
    from pdg.analysis.plot_options import PlotOptions
    from pdg.analysis.plots import plot_results

    console = _console(arguments, comm, runs=False)
    source, target = Path(arguments.path), Path(arguments.output) if arguments.output else None
    options = PlotOptions(**{field.name: getattr(arguments, field.name) for field in fields(PlotOptions)})
    console.show(f"Wrote {on_root(comm, lambda: plot_results(source, target, options, console.warn))}")
    return 0


def export(arguments: Namespace, comm: Comm) -> int:
    from pdg.analysis.export import export_results

    console = _console(arguments, comm, runs=False)
    source, target = Path(arguments.path), Path(arguments.output)
    on_root(comm, lambda: export_results(source, target, arguments.linear, arguments.boundary, console.warn))
    console.show(f"Wrote {arguments.output}")
    return 0


def example(arguments: Namespace, comm: Comm) -> int:
    from pdg import examples

    console = _console(arguments, comm, runs=False)
    if arguments.name is None:
        console.table(["example", "what it shows"], list(examples.catalogue().items()), labels=2)
        case = unused(Path("case.yaml"))
        console.show(f"\nTo run one: pdg example NAME > {case} && pdg {case}")
    else:
        console.show(examples.text(arguments.name).rstrip("\n"))
    return 0


def schema(arguments: Namespace, comm: Comm) -> int:
    from pdg.case.json_schema import json_schema

    _console(arguments, comm, runs=False).show(json.dumps(json_schema(), indent=2))
    return 0
