"""An `outflow` that lacks what it needs. It has no data of its own, and takes its cells' means for that."""

import numpy as np

from pdg.arrays import Array
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import TINY, Vector
from pdg.maths import maximum
from pdg.mesh.geometry import Geometry
from pdg.parallel.sums import global_max
from pdg.schemes.operator import Operator
from pdg.schemes.patches import evaluate_inside

_ENTERS = 0.05  # of the fastest wave's speed: how fast a flow must come in
_OTHER_DEPTH = 0.1  # of the greatest depth on the boundary
_VARIES = 0.05  # of a variable's size: how far it must vary along the faces where it does


def backflow_warning(operator: Operator, time: float, sizes: list[float]) -> str | None:
    """A warning if what enters varies along a boundary, which only parallelograms carry in. This is collective."""
    layout, physics, first = operator.layout, operator.physics, operator.physics.q[0]
    if not _outflows(operator) or physics.dim == 1 or layout.regular:
        return None
    if physics.count == 1:
        (outward,) = derivative(physics.flux, first)
    elif physics.vectors and physics.steepens:
        outward = physics.flux[0] / maximum(first, TINY)
    else:
        return None
    values = _on_outflows(operator, [outward, physics.wave_speed, first], time, only_skewed=True)
    (fastest,) = global_max(layout.comm, np.array([values[:, 1].max(initial=0.0)]))
    entering = values[values[:, 0] < -_ENTERS * fastest, 2]
    spread = global_max(layout.comm, np.array([(sign * entering).max(initial=-np.inf) for sign in (-1, 1)]))
    if not spread.sum() > _VARIES * sizes[0]:
        return None
    return (
        f"at t = {time:.4g} the flow comes in through an `outflow`, and varies along it. That boundary has no data for"
        " it, so what enters drifts, and is first order at best. Give it a `state`, or move it downstream."
    )


def other_start_warning(operator: Operator, initial: Vector) -> str | None:
    """A warning if a script starts water over a bed from another state than the `initial` one. This is collective."""
    physics = operator.physics
    if physics.bed is None or not physics.bed.symbols or not _outflows(operator):
        return None
    depths = _on_outflows(operator, [abs(physics.q[0] - initial[0]), physics.q[0]], 0.0)
    change, depth = global_max(operator.layout.comm, depths.max(axis=0, initial=0.0))
    if not change > _OTHER_DEPTH * depth:
        return None
    return (
        "an `outflow` takes from the case's `initial` whether a lake or a river lies beyond it, and this state differs"
        " from that there. Give `initial` the same water, or use a `farfield`."
    )


def _outflows(operator: Operator) -> list[int]:
    return [k for k, condition in enumerate(operator.boundaries.of_each) if condition.extrapolates]


def _on_outflows(operator: Operator, formulas: Vector, time: float, only_skewed: bool = False) -> Array:
    """The values (points, formulas) on this rank's part of them; perhaps without that of parallelograms."""
    layout, parts = operator.layout, []
    for block, (cells, sides) in zip(layout.blocks, layout.faces_on(_outflows(operator))):
        if len(cells) and not (only_skewed and block.element.shape.tensor and block.geometry is Geometry.AFFINE):
            parts.append(evaluate_inside(operator, block, cells, sides, formulas, time))
    return layout.join(parts, len(formulas))
