"""What a case would do, found by setting it up without stepping or writing."""

import math
from typing import Any

import numpy as np

from pdg.case.load import Case
from pdg.parallel.failure import Comm
from pdg.progress import Reporter
from pdg.recorder import Recorder
from pdg.simulation import solver_for

_INTERPRETER = 110 * 2**20  # bytes that Python and the libraries take


def check_case(case: Case, comm: Comm, reporter: Reporter) -> dict[str, Any]:
    """The size of the run, or the input error that it would end with."""
    with solver_for(case, comm) as solver:
        Recorder(solver, None)
        solver.start()
        for warning in solver.warnings:
            reporter.warn(warning)
        layout, output, end, dt = solver.layout, solver.settings.output, solver.settings.time.end, solver.step_size.dt
        labels = layout.join([-1 - b.cells.links["cell"][b.cells.links["cell"] < 0] for b in layout.blocks], dtype=int)
        faces = comm.allreduce(np.bincount(labels, minlength=len(solver.boundaries))).tolist()
        every = output.every or end or 1.0
        whole = math.floor(end / every + 1e-6)
        spans = [(whole, every), (end - whole * every > 1e-6 * every, end - whole * every)]
        dt = min(dt, every)
        return {
            "case": solver.headline,
            "cells": layout.cells,
            "elements": {group.name: len(group.numbers) for group in layout.groups},
            "curved_cells": comm.allreduce(sum(len(block.cells) for block in layout.blocks if not block.affine)),
            "nodes": layout.nodes,
            "variables": solver.problem.variables,
            "boundaries": [
                {"name": " = ".join(names) or "(no name)", "condition": condition.kind, "faces": count}
                for (names, condition), count in zip(solver.boundaries.items(), faces)
            ],
            "dt": dt,
            "dt_varies": solver.step_size.varies,
            "steps": sum(count * math.ceil(span / dt - 1e-6) for count, span in spans),
            "ranks": comm.size,
            "memory_mb": round((_INTERPRETER + max(comm.allgather(solver.memory))) / 2**20, 1),
            "snapshots": output.snapshots * (1 + sum(count for count, _ in spans)),
            "snapshot_mb": round(8 * layout.nodes * layout.variables / 2**20, 3),
            "directory": str(case.directory()),
        }
