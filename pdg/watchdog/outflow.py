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
_VARIES = 0.05  # of a variable's size: how far it must vary along the faces where it does


def backflow_warning(operator: Operator, time: float, sizes: list[float]) -> str | None:
    """A warning if what enters varies along a boundary, which only parallelograms carry in. This is collective."""
    layout, physics, first = operator.layout, operator.physics, operator.physics.q[0]
    outflows = [k for k, condition in enumerate(operator.boundaries.of_each) if condition.extrapolates]
    if not outflows or physics.dim == 1 or layout.regular:
        return None
    if physics.count == 1:
        (outward,) = derivative(physics.flux, first)
    elif physics.vectors and physics.steepens:
        outward = physics.flux[0] / maximum(first, TINY)
    else:
        return None
    values = on_boundaries(operator, outflows, [outward, physics.wave_speed, first], time, only_skewed=True)
    (fastest,) = global_max(layout.comm, np.array([values[:, 1].max(initial=0.0)]))
    entering = values[values[:, 0] < -_ENTERS * fastest, 2]
    spread = global_max(layout.comm, np.array([(sign * entering).max(initial=-np.inf) for sign in (-1, 1)]))
    if not spread.sum() > _VARIES * sizes[0]:
        return None
    return (
        f"at t = {time:.4g} the flow comes in through an `outflow`, and varies along it. That boundary has no data for"
        " it, so what enters drifts, and is first order at best. Give it a `state`, or move it downstream."
    )


def on_boundaries(
    operator: Operator, boundaries: list[int], formulas: Vector, time: float, only_skewed: bool = False
) -> Array:
    """The values (points, formulas) on this rank's part of some; perhaps without that of parallelograms."""
    layout, parts = operator.layout, []
    for block, (cells, sides) in zip(layout.blocks, layout.faces_on(boundaries)):
        if len(cells) and not (only_skewed and block.element.shape.tensor and block.geometry is Geometry.AFFINE):
            parts.append(evaluate_inside(operator, block, cells, sides, formulas, time))
    return layout.join(parts, len(formulas))
