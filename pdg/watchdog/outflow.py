"""An `outflow` that a flow does not simply leave by. It has no data of its own, and takes its cells' means for that."""

import numpy as np

from pdg.arrays import Array
from pdg.equations.shallow_water import ShallowWater
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import POSITION, TINY, Vector, evaluate
from pdg.maths import dot, maximum
from pdg.mesh.geometry import Geometry
from pdg.parallel.sums import global_max
from pdg.schemes.layout import Block
from pdg.schemes.metric import patch_normals, patch_positions, patch_states
from pdg.schemes.operator import Operator

_ENTERS = 0.05  # of the fastest wave's speed: how fast a flow must come in
_VARIES = 0.05  # of a variable's size: how far it must vary along the faces where it does
_DEEPER = 2.0  # times the greatest depth at the start
_PONDED = 0.1  # a friction slope over the bed's, and the square of a Froude number, below which water is a pond


class OutflowWatch:
    """Every method is collective."""

    def __init__(self, operator: Operator, time: float) -> None:
        physics = operator.physics
        self._boundaries = [k for k, condition in enumerate(operator.boundaries.of_each) if condition.extrapolates]
        self._has_slope = bool(self._boundaries) and physics.bed is not None and bool(physics.bed.symbols)
        self._first_depth = self._greatest(operator, physics.q[:1], time)[0] if self._has_slope else 0.0

    def backflow(self, operator: Operator, time: float, sizes: list[float]) -> str | None:
        """A warning if what enters varies along a boundary, where only parallelograms would carry that in rightly."""
        physics, first = operator.physics, operator.physics.q[0]
        if not self._boundaries or physics.dim == 1 or operator.layout.regular:
            return None
        if physics.count == 1:
            (outward,) = derivative(physics.flux, first)
        elif physics.vectors and physics.steepens:
            outward = physics.flux[0] / maximum(first, TINY)
        else:
            return None
        values = self._on_faces(operator, [outward, physics.wave_speed, first], time, only_skewed=True)
        (fastest,) = global_max(operator.layout.comm, np.array([values[:, 1].max(initial=0.0)]))
        entering = values[values[:, 0] < -_ENTERS * fastest, 2]
        spread = global_max(operator.layout.comm, np.array([(s * entering).max(initial=-np.inf) for s in (-1, 1)]))
        if not spread.sum() > _VARIES * sizes[0]:
            return None
        return (
            f"at t = {time:.4g} the flow comes in through an `outflow`, and varies along it. That boundary has no data"
            " for it, so what enters drifts, and is first order at best. Give it a `state`, or move it downstream."
        )

    def pond(self, operator: Operator, time: float) -> str | None:
        """A warning if water has gathered where the bed falls through the boundary, which holds it as a lake."""
        physics, equation = operator.physics, operator.physics.equation
        if not self._has_slope or physics.bed is None or not isinstance(equation, ShallowWater):
            return None
        (depth, *discharge), gravity = physics.q, equation.gravity
        fall = -dot([derivative([physics.bed], x)[0] for x in POSITION[: physics.dim]], physics.n)
        is_slow = dot(discharge, discharge) < _PONDED * gravity * depth**3
        is_free = abs(dot(physics.source[1:], physics.n)) < _PONDED * gravity * depth * fall
        (deepest,) = self._greatest(operator, [is_slow * is_free * depth], time)
        if not deepest > max(_DEEPER * self._first_depth, 0.0):
            return None
        return (
            f"at t = {time:.4g} water has gathered to a depth of {deepest:.3g} at an `outflow`, which holds a level"
            " surface as a lake. To let it run off, use a `farfield` with h: 0 there."
        )

    def _greatest(self, operator: Operator, formulas: Vector, time: float) -> Array:
        values = self._on_faces(operator, formulas, time)
        return global_max(operator.layout.comm, np.fmax.reduce(values, axis=0, initial=0.0))

    def _on_faces(self, operator: Operator, formulas: Vector, time: float, only_skewed: bool = False) -> Array:
        """The values (points, formulas) on this rank's part of the boundaries."""
        layout, physics, parts = operator.layout, operator.physics, []
        for block, (cells, sides) in zip(layout.blocks, layout.faces_on(self._boundaries)):
            if len(cells) and not (only_skewed and _has_parallel_faces(block)):
                of_points = block.cells[block.element.points_on(cells, sides)[0]]
                inputs = np.hstack(
                    [patch_states(block, operator.state, cells, sides), patch_normals(block, cells, sides)]
                )
                given = {
                    **dict(zip([*physics.q, *physics.n], inputs.T[:, :, None])),
                    **of_points.regions.known(formulas),
                }
                parts.append(evaluate(formulas, patch_positions(block, cells, sides)[:, None], time, given)[:, 0])
        return layout.join(parts, len(formulas))


def _has_parallel_faces(block: Block) -> bool:
    return block.element.shape.tensor and block.geometry is Geometry.AFFINE
