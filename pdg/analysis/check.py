"""What a case would do, found by setting it up without stepping or writing."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pdg.case.load import Case
from pdg.parallel.failure import Comm
from pdg.results.writers import choose_writer
from pdg.schemes.layout import Layout
from pdg.schemes.stiffest import StiffestCell, stiffest_cell
from pdg.simulation import reports
from pdg.simulation.solver import solver_for
from pdg.text.reporter import Reporter

_INTERPRETER = 110 * 2**20  # bytes that Python and the libraries take


def check_case(case: Case, comm: Comm, reporter: Reporter) -> dict[str, Any]:
    """The size of the run, or the input error that it would end with."""
    with solver_for(case, comm) as solver:
        discretisation, settings = solver.discretisation, solver.problem.settings
        layout, size, conditions = discretisation.layout, discretisation.step_size, discretisation.operator.boundaries
        choose_writer(settings.output.writer, Path(), comm)
        for warning in reports.warnings(solver):
            reporter.warn(warning)
        labels = layout.join([-1 - b.cells.links["cell"][b.cells.links["cell"] < 0] for b in layout.blocks], dtype=int)
        faces = comm.allreduce(np.bincount(labels, minlength=len(layout.boundary_names))).tolist()
        every = settings.output.every or settings.time.until or 1.0
        spans, dt = _spans(settings.time.until, every), min(size.dt, every)
        cell = stiffest_cell(discretisation.operator, solver.clock.time)
        memory = _INTERPRETER + max(comm.allgather(discretisation.memory)) + case.equation.scope.data.memory
        return {
            "case": reports.headline(solver),
            "cells": layout.cells,
            "elements": {group.name: group.count for group in layout.groups},
            "curved_cells": comm.allreduce(sum(len(block.cells) for block in layout.blocks if not block.affine)),
            "nodes": layout.nodes,
            "variables": solver.problem.variables,
            "boundaries": [
                {"name": " = ".join(names) or "(no name)", "condition": condition.name, "faces": count}
                for names, condition, count in zip(layout.boundary_names, conditions.of_each, faces)
            ],
            "regions": _regions(layout),
            "layer_cells": comm.allreduce(sum(len(block.cells) for block in layout.blocks if block.absorbs)),
            "adapts": settings.adapts,
            "dt": None if settings.time.steady else dt,
            "dt_varies": size.varies,
            "stiffest_cell": cell and _described(cell),
            "steps": sum(count * math.ceil(span / dt - 1e-6) for count, span in spans),
            "ranks": comm.size,
            "memory_mb": round(memory / 2**20, 1),
            "snapshots": 1 + sum(count for count, _ in spans) if settings.output.snapshots else 0,
            "snapshot_mb": round(8 * layout.nodes * layout.variables / 2**20, 3),
            "directory": str(case.directory()),
        }


def _regions(layout: Layout) -> list[dict[str, Any]]:
    """Each combination of the mesh's groups of cells, if it has any."""
    numbers = layout.join([block.cells.regions.numbers for block in layout.blocks], dtype=int)
    counts = layout.comm.allreduce(np.bincount(numbers, minlength=len(layout.region_names))).tolist()
    named = [{"name": " = ".join(names) or "(no name)", "cells": n} for names, n in zip(layout.region_names, counts)]
    return named if any(layout.region_names) else []


def _described(cell: StiffestCell) -> dict[str, Any]:
    return {"number": cell.number, "centre": cell.centre, "below_median": cell.below_median, "text": str(cell)}


def _spans(end: float, every: float) -> list[tuple[int, float]]:
    """The intervals between output times, as (how many, how long)."""
    whole = math.floor(end / every + 1e-6)
    rest = end - whole * every
    return [(whole, every), (1, rest)] if rest > 1e-6 * every else [(whole, every)]
