"""Running one case several times: convergence, and comparisons of settings."""

import itertools
import math
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pdg.case.load import Case, locating
from pdg.case.mesh import box_shape
from pdg.case.problem import Problem
from pdg.errors import InputError, PdgError, RunError, choices
from pdg.parallel.failure import Comm, on_root
from pdg.results.snapshot import Snapshot, load
from pdg.simulation.job import Job
from pdg.simulation.running import Result, simulate
from pdg.text.reporter import Reporter

#: Loads the case with some keys overridden.
Loader = Callable[[Mapping[str, Any]], Case]

_KEYS = {"cells": "mesh.box.cells", "degrees": "scheme.degree", "refine": "mesh.refine"}


def _checked(case: Case) -> Case:
    """Refuse what can be seen to be wrong without a mesh, before the first run of a study takes its time."""
    if box := case.settings.mesh.box:
        with locating(case.document):
            Problem(case, [box_shape(box)])
    return case


def _finish(case: Case, comm: Comm, directory: Path | None, reporter: Reporter) -> Result:
    result = simulate(Job(case, comm, directory, reporter))
    if result.stopped:
        raise PdgError("the study was stopped before its end, by a signal or by time.wall_limit.")
    return result


def converge(loader: Loader, what: str, values: Sequence[int], comm: Comm, reporter: Reporter) -> dict[str, Any]:
    """Errors for each of `values` of cells, degrees or refine, and the orders between them."""
    base = loader({})
    if base.settings.exact is None:
        cause = "a convergence study needs the exact solution. Give any smooth one, with `source: manufactured`."
        raise base.document.locate(InputError(cause, ("exact",)))
    if what == "cells" and base.settings.mesh.box is None:
        raise InputError("--cells needs a box. For a mesh file, use --refine 0 1 2.")
    if base.settings.adapts:
        cause = "a mesh that adapts has no one cell size. Give --set adapt=null, or compare several adapt.levels."
        raise base.document.locate(InputError(cause, ("adapt",)))
    if len(set(values)) < len(values):
        raise InputError(f"--{what} has a value twice.")
    rows: list[dict[str, Any]] = []
    for case in [_checked(loader({_KEYS[what]: value})) for value in values]:
        try:
            result = _finish(case, comm, None, reporter)
        except RunError as error:
            if not rows:
                raise
            reporter.warn(str(error))
            return {"rows": rows, "failure": str(error)}
        summary, before = result.summary, rows[-1] if rows else None
        row = {"cells": summary["cells"], "degree": result.case["scheme"]["degree"], "nodes": summary["nodes"]}
        row |= {"h": (summary["volume"] / summary["cells"]) ** (1 / result.dim), "errors": summary["errors"]}
        gain = before and (row["degree"] - before["degree"] if what == "degrees" else math.log(before["h"] / row["h"]))
        row["orders"] = {
            name: {norm: _order(before and before["errors"][name][norm], error, gain) for norm, error in norms.items()}
            for name, norms in row["errors"].items()
        }
        rows.append(row)
    return {"rows": rows}


def _order(coarse: Any, fine: Any, gain: Any) -> float | None:
    return math.log(coarse / fine) / gain if coarse and fine and gain else None


def compare(
    loader: Loader,
    varied: Mapping[str, list[Any]],
    comm: Comm,
    reporter: Reporter,
    keep: bool,
    measures: Sequence[str] = (),
) -> tuple[dict[str, Any], list[Snapshot | None]]:
    """A row for each combination of the `varied` keys' values. With `keep`, rank 0 also gets the final snapshots.

    If some `measures` are named, the rows have no others.
    """
    if not all(varied.values()):
        raise InputError("--vary needs values, as in --vary scheme.degree=1,2,3.")
    combinations = [dict(zip(varied, values)) for values in itertools.product(*varied.values())]
    kept = {"output.writer": "root", "output.snapshots": True, "output.keep": 1} if keep else {}
    rows: list[dict[str, Any]] = []
    snapshots: list[Snapshot | None] = []
    for settings, case in [(settings, _checked(loader(settings | kept))) for settings in combinations]:
        with ExitStack() as stack:
            folder = on_root(comm, lambda: Path(stack.enter_context(tempfile.TemporaryDirectory()))) if keep else None
            try:
                summary = _finish(case, comm, folder, reporter).summary
            except RunError as error:  # that a setting fails is a finding too
                reporter.warn(f"with {label(settings)}, {error}")
                rows.append({"settings": settings, "failure": str(error)})
                snapshots.append(None)
                continue
            row = {key: summary[key] for key in ("cells", "nodes", "steps", "stages", "errors", "range", "measures")}
            if unknown := [name for name in measures if name not in row["measures"]]:
                raise InputError(
                    f"the case has no measure '{unknown[0]}'. {choices(unknown[0], row['measures'])}", where="--measure"
                )
            row["measures"] = {name: row["measures"][name] for name in measures or row["measures"]}
            seconds = summary["seconds"]["stepping"] + summary["seconds"]["adapting"]
            rows.append({"settings": settings, **row, "seconds": seconds})
            snapshots.append(load(folder) if folder and comm.rank == 0 else None)
    return {"rows": rows}, snapshots


def label(settings: Mapping[str, Any]) -> str:
    """A short name for one combination of settings."""
    return ", ".join(
        value if isinstance(value, str) else f"{key.split('.')[-1]} = {value}" for key, value in settings.items()
    )
