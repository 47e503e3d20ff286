"""What a run says of itself: its headline and warnings at the start, and its summary."""

import math
from time import perf_counter
from typing import Any

import numpy as np

from pdg.errors import counted
from pdg.jit import seconds_compiling
from pdg.parallel.memory import peak_memory
from pdg.parallel.sums import global_max
from pdg.results import measures
from pdg.schemes.data_checks import boundary_feedback
from pdg.schemes.stiffest import stiffest_cell
from pdg.simulation.recorder import Recorder
from pdg.simulation.solver import Solver

_FEEDBACK = 1.2  # times the waves' speed, which the margin of the default step still covers
_BELOW_REST, _BELOW_MEDIAN = 3.0, 50.0  # a boundary layer's cells lie some way below the median on purpose


def headline(solver: Solver) -> str:
    """The run in one line."""
    problem, layout, size = solver.problem, solver.discretisation.layout, solver.discretisation.step_size
    scheme = problem.settings.scheme
    low, high = min(scheme.degrees), max(scheme.degrees)
    degree = f"{low} to {high}" if high > low else low
    *others, last = dict.fromkeys(group.element.shape.name for group in layout.groups)
    shapes = f"{', '.join(others)} and {last}" if others else last
    precision = " in single precision" if problem.precision.is_single else ""
    time = problem.settings.time
    stepping = f"{time.integrator} with dt = {size.first(solver.clock):.4g}"
    stepping += " at first" if size.varies or solver.adaptation else ""
    if time.steady:
        stepping = f"steady, to a residual of {time.steady:g}"
    cells = counted(layout.cells, f"{shapes} cell") + (" that adapt" if solver.adaptation else "")
    return (
        f"{problem.equation.name} on {cells}, {scheme.method} of degree {degree}{precision},"
        f" {layout.nodes:,} nodes, {counted(solver.comm.size, 'rank')}; {stepping}."
    )


def warnings(solver: Solver) -> list[str]:
    """What is doubtful about the case, the mesh, the initial data or the step. This is collective."""
    problem, discretisation, size = solver.problem, solver.discretisation, solver.discretisation.step_size
    found = [*problem.warnings, *discretisation.warnings, *solver.warnings]
    leeway = 2.5 if discretisation.irregular else 1.25
    if problem.weakly_unstable:
        found.append("forward_euler is weakly unstable with this scheme at any Courant number: errors grow slowly.")
    elif problem.settings.time.explicit and size.dt > leeway * size.stable:
        found.append(f"the step {size.dt:.4g} may be unstable: the estimate of the limit is {size.stable:.4g}.")
    elif problem.settings.time.explicit:
        feedback = boundary_feedback(discretisation.operator, solver.clock.time)
        if feedback > _FEEDBACK and size.dt * feedback > size.stable:
            found.append(
                f"a boundary's state answers to the one inside {feedback:.3g} times as fast as the waves move, so the"
                f" step may be unstable. Set time.safety to {0.9 / feedback:.2g}, or less."
            )
    return found + _stiff_cell(solver)


def _stiff_cell(solver: Solver) -> list[str]:
    """A warning if a few cells of a mesh file make the run much longer."""
    settings = solver.problem.settings
    if settings.mesh.file is None or not settings.time.explicit:
        return []
    cell = stiffest_cell(solver.discretisation.operator, solver.clock.time)
    if cell is None or (cell.below_rest < _BELOW_REST and cell.below_median < _BELOW_MEDIAN):
        return []
    remedy = "Make the thinnest cells wider, if the solution allows it."
    if cell.below_rest >= _BELOW_REST:
        cells = counted(cell.few, "stiffest cell")
        remedy = f"Mending at most the {cells} would make the step about {cell.below_rest:.0f} times as long."
    return [f"every step must suit {cell}. {remedy}"]


def leading_measures(solver: Solver) -> dict[str, float]:
    """The few that show the progress of a steady run: the forces, or else the first integrals. This is collective."""
    measures = solver.discretisation.integrals(solver.clock.time)
    names = [name for name in measures if name.startswith("force_")] or list(measures)
    return {name: measures[name] for name in names[:3]}


class Stopwatch:
    """Splits the wall time into phases, with compiling as a phase of its own."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(["setup", "compile", "stepping", "halo_wait", "adapting", "output"], 0.0)
        self.restart()

    def restart(self) -> None:
        """Leave out the time since the last lap."""
        self._began, self._compiled = perf_counter(), seconds_compiling()

    def lap(self, phase: str) -> None:
        """Count the time since the last lap towards a `phase`."""
        compiling = seconds_compiling() - self._compiled
        self.seconds["compile"] += compiling
        self.seconds[phase] += perf_counter() - self._began - compiling
        self.restart()


def summary(solver: Solver, recorder: Recorder, seconds: dict[str, float]) -> dict[str, Any]:
    """As docs/output.md specifies it. This is collective."""
    layout, names = solver.discretisation.layout, solver.problem.variables
    recorder.measure()
    lows, highs = measures.extremes(layout, solver.state)
    volume = measures.volume(layout)
    peak, *slowest = global_max(solver.comm, np.array([peak_memory(), *seconds.values()])).tolist()
    seconds, node_stages = dict(zip(seconds, slowest)), solver.node_stages
    return {
        "time": solver.clock.time,
        "steps": solver.clock.step,
        "stages": recorder.earlier_stages + solver.stages,
        **({"residual": search.residual, "converged": solver.converged} if (search := solver.clock.search) else {}),
        "ranks": solver.comm.size,
        "cells": layout.cells,
        "nodes": layout.nodes,
        "node_stages": recorder.earlier_node_stages + node_stages,
        "volume": volume,
        "errors": {
            name: {k: v if math.isfinite(v) else None for k, v in norms.items()}
            for name, norms in recorder.errors.items()
        },
        "integrals": {
            n: {"start": a, "end": b}
            for n, a, b in zip(names, recorder.start_integrals.tolist(), recorder.integrals.tolist())
        },
        "range": {name: {"min": low, "max": high} for name, low, high in zip(names, lows.tolist(), highs.tolist())},
        "measures": {
            name: value if math.isfinite(value) else None
            for name, value in solver.discretisation.integrals(solver.clock.time).items()
        },
        "seconds": {phase: round(value, 6) for phase, value in seconds.items()},
        "ns_per_node_stage": round(1e9 * seconds["stepping"] / node_stages, 3) if node_stages else 0.0,
        "peak_rss_mb": round(peak / 2**20, 1),
    }
