"""An `outflow` that lacks what it needs. It has no data of its own, and takes its cells' means for that."""

import numpy as np

from pdg.arrays import Array
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import TINY, Vector
from pdg.maths import dot, maximum
from pdg.mesh.geometry import Geometry
from pdg.parallel.sums import global_max
from pdg.schemes.operator import Operator
from pdg.schemes.patches import evaluate_inside

_ENTERS = 0.05  # of the fastest wave's speed: how fast a flow must come in
_CROSSINGS = 3  # of the mesh, by which the first waves have left it
_GROWN = 2.0  # times their momentum: an inflow that they do not explain
_MUCH, _FAINT = 0.25, 1e-5  # of the greatest momentum, and of that at the speed of waves: the least inflow that counts
_VARIES = 0.05  # of a variable's size: how far it must vary along the faces where it does


def backflow_warning(operator: Operator, time: float, sizes: list[float]) -> str | None:
    """A warning if what enters varies along a boundary, which only parallelograms carry in. This is collective."""
    layout, physics, first = operator.layout, operator.physics, operator.physics.q[0]
    if not (outflows := _outflows(operator)) or physics.dim == 1 or layout.regular:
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


class InflowWatch:
    """Notes the size of the momentum, to tell when an `outflow` feeds a flow by itself. That may grow without bound."""

    def __init__(self, time: float) -> None:
        self._start, self._history = time, list[tuple[float, float]]()

    def note(self, operator: Operator, time: float, sizes: list[float]) -> None:
        if vectors := operator.physics.vectors:
            self._history.append((time, max(sizes[v] for v in vectors[0])))

    def warning(self, operator: Operator) -> str | None:
        """For the state that was noted last. This is collective."""
        layout, physics, outflows = operator.layout, operator.physics, _outflows(operator)
        is_driven = physics.has_source or operator.boundaries.formulas or operator.boundaries.use_reaches
        if is_driven or not (outflows and physics.steepens and self._history):
            return None
        time, size = self._history[-1]
        if not size > _GROWN * min(own for _, own in self._history):
            return None
        inward = -dot([physics.q[v] for v in physics.vectors[0]], physics.n)
        values = on_boundaries(operator, outflows, [inward, physics.wave_speed, physics.q[0]], time)
        inflow, speed, density = global_max(layout.comm, values.max(axis=0, initial=0.0))
        length = global_max(layout.comm, layout.extent()).sum(axis=0).max()
        is_early = np.array([own - self._start for own, _ in self._history]) * speed < _CROSSINGS * length
        first_waves = max(own for _, own in self._history[: is_early.sum() + 1])
        if not inflow > max(_GROWN * first_waves, _MUCH * size, _FAINT * density * speed):
            return None
        return (
            f"at t = {time:.4g} the flow comes in through an `outflow`, {inflow / max(first_waves, 1e-300):.2g} times"
            " as strongly as the first waves moved anything. That boundary has no data, and is feeding an error. Give"
            " it a `farfield` or a `state`."
        )


def _outflows(operator: Operator) -> list[int]:
    return [k for k, condition in enumerate(operator.boundaries.of_each) if condition.extrapolates]


def on_boundaries(
    operator: Operator, boundaries: list[int], formulas: Vector, time: float, only_skewed: bool = False
) -> Array:
    """The values (points, formulas) on this rank's part of some; perhaps without that of parallelograms."""
    layout, parts = operator.layout, []
    for block, (cells, sides) in zip(layout.blocks, layout.faces_on(boundaries)):
        if len(cells) and not (only_skewed and block.element.shape.tensor and block.geometry is Geometry.AFFINE):
            parts.append(evaluate_inside(operator, block, cells, sides, formulas, time))
    return layout.join(parts, len(formulas))
