"""Exterior states. A boundary or a rotated periodic side is a list of points, each with a slot beside the traces."""

from pdg import jit
from pdg.equations.physics import Physics
from pdg.formulas.graph import TIME, Expr, Vector, symbols
from pdg.jit import LANES, Kernel, Real, Value
from pdg.kernels.batch import stage_time
from pdg.kernels.lowering import lower


def at_points(physics: Physics, fields: int, index: Value) -> dict[Expr, Real]:
    """The inputs of a formula at one batch of boundary points, with `q` the trace inside."""
    inside = jit.numbers("exterior", 0).gather(jit.integers("inside", 0, LANES)[index], physics.count)
    known = {TIME: stage_time(), **dict(zip(physics.q, inside))}
    known.update(zip(physics.n, jit.argument("normals", 0, physics.dim)[index]))
    known.update(zip(symbols("c", fields), jit.argument("fields", 0, fields)[index]))
    return known


def ghost_kernel(physics: Physics, formulas: Vector, fields: int) -> Kernel:
    """Fills the slots with the values of `formulas`."""

    def ghosts(index: Value) -> None:
        jit.argument("ghosts", 0, physics.count)[index] = lower(formulas, at_points(physics, fields, index))

    return Kernel(ghosts)
