"""Exterior states. A boundary or a rotated periodic side is a list of points, each with a slot beside the traces."""

from pdg import jit
from pdg.equations.physics import Physics
from pdg.formulas.graph import TIME, Expr, Vector, depends, symbols
from pdg.jit import LANES, Kernel, Real, Value
from pdg.kernels.batch import stage_time
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import add_to


def at_points(physics: Physics, fields: int, index: Value) -> dict[Expr, Real]:
    """The inputs of a formula at one batch of boundary points, with `q` the trace inside."""
    inside = jit.numbers("exterior", 0).gather(jit.integers("inside", 0, LANES)[index], physics.count)
    known = {TIME: stage_time(), **dict(zip(physics.q, inside))}
    known.update(zip(physics.n, jit.argument("normals", 0, physics.dim)[index]))
    known.update(zip(symbols("c", fields), jit.argument("fields", 0, fields)[index]))
    return known


def _mean_minus(trace: list[Real], index: Value) -> list[Real]:
    """The mean of the nodes behind each point, with places `behind` and weights `shares`, minus `trace`."""
    count, total = jit.integers("count", 1)[0], jit.scratch(len(trace))
    total[()] = [0.0] * len(trace)
    for k in jit.loop(index * count, (index + 1) * count):
        values = jit.numbers("whole_state", 0).gather(jit.integers("behind", 0, LANES)[k], len(trace))
        add_to(total, [jit.argument("shares", 0)[k] * (a - b) for a, b in zip(values, trace)])
    return list(total)


def ghost_kernel(physics: Physics, formulas: Vector, fields: int) -> Kernel:
    """Fills the slots with the values of `formulas`."""

    def ghosts(index: Value) -> None:
        known = at_points(physics, fields, index)
        if depends(formulas, physics.other):
            known.update(zip(physics.other, _mean_minus([known[q] for q in physics.q], index)))
        jit.argument("ghosts", 0, physics.count)[index] = lower(formulas, known)

    return Kernel(ghosts)
