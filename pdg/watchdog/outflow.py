"""An `outflow` that lacks what it needs. It has no data of its own, and takes its cells' means for that."""

import numpy as np

from pdg import arrays
from pdg.arrays import Array
from pdg.equations.physics import Physics
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import TINY, ZERO, Expr, Vector, substitute
from pdg.maths import dot, maximum, sqrt, where
from pdg.mesh.geometry import Geometry
from pdg.parallel.sums import global_max, global_sum
from pdg.schemes.operator import Operator
from pdg.schemes.patches import evaluate_inside

_ENTERS = 0.05  # of the fastest wave's speed: how fast a flow must come in
_CROSSINGS = 3  # of the mesh, by which the first waves have left it
_BEYOND_FIRST = 2.0  # times their momentum: an inflow that they do not explain
_RISING = 4  # looks over which the momentum must have risen, for the next two to apply
_BEYOND_LEAST = 4.0  # times the least momentum since the first waves left: an inflow that has come back
_VISIBLE = 0.05  # of the first waves' momentum: the least such inflow that counts
_GRAZES = 1.6  # times its part across a boundary: the momentum of a wave that runs along it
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


class MomentumWatch:
    """Notes the size of the momentum at each look. Its warnings are for the last of those, and are collective."""

    def __init__(self, time: float) -> None:
        self._start, self._times, self._sizes = time, list[float](), list[float]()

    def note(self, operator: Operator, time: float, sizes: list[float]) -> None:
        physics = operator.physics
        if not (physics.vectors and physics.steepens and _outflows(operator)):
            return
        given = substitute(physics.source, dict.fromkeys(physics.q, ZERO))  # which friction is not
        if not physics.point_sources and all(term is ZERO for term in given):
            self._times.append(time)
            self._sizes.append(max(sizes[v] for v in physics.vectors[0]))

    def feeding_warning(self, operator: Operator) -> str | None:
        """A warning if an `outflow` feeds a flow by itself. That may grow without bound."""
        layout, physics, sizes = operator.layout, operator.physics, np.array(self._sizes)
        boundaries = operator.boundaries
        has_data = boundaries.formulas or (boundaries.use_reaches and boundaries.initial)
        if has_data or len(sizes) < _RISING:
            return None
        if not sizes[-1] > _BEYOND_FIRST * sizes.min():
            return None
        time, inward = self._times[-1], -dot([physics.q[v] for v in physics.vectors[0]], physics.n)
        values = on_boundaries(operator, _outflows(operator), [inward, physics.wave_speed, _sonic(physics)], time)
        inflow, speed, sonic = global_max(layout.comm, values.max(axis=0, initial=0.0))
        lower, upper = layout.corners
        length = (upper - lower).max()
        early = 1 + int(((np.array(self._times) - self._start) * speed < _CROSSINGS * length).sum())
        first, least = sizes[:early].max(), sizes[early:].min(initial=np.inf)
        is_back = (np.diff(sizes[-_RISING:]) > 0).all() and inflow > max(_BEYOND_LEAST * least, _VISIBLE * first)
        if not (is_back or inflow > _BEYOND_FIRST * first) or inflow < max(_MUCH * sizes[-1], _FAINT * sonic):
            return None
        return (
            f"at t = {time:.4g} a flow comes in through an `outflow`, and has been growing since the first waves left."
            " That boundary has no data, and is feeding an error. Give it a `farfield` or a `state`."
        )

    def grazing_warning(self, operator: Operator) -> str | None:
        """A warning if a strong wave runs along an `outflow`, which only parallelograms let it do unharmed."""
        layout, physics = operator.layout, operator.physics
        if not self._sizes or layout.regular:
            return None
        formulas = [*(physics.q[v] for v in physics.vectors[0]), *physics.n, _sonic(physics)]
        for number in _outflows(operator):
            values = on_boundaries(operator, [number], formulas, self._times[-1], only_skewed=True)
            momenta, normals, scales = np.hsplit(values, [layout.dim, 2 * layout.dim])
            *total, count = global_sum(layout.comm, np.column_stack([momenta, np.ones(len(values))]))
            waves = momenta - np.array(total) / max(count, 1)
            across = np.abs(arrays.dot(waves, normals))
            found = np.column_stack([arrays.length(waves), across, scales]).max(axis=0, initial=0.0)
            whole, normal, scale = global_max(layout.comm, found)
            if whole > max(_GRAZES * normal, _MUCH * max(self._sizes), _FAINT * scale):
                return (
                    f"at t = {self._times[-1]:.4g} a strong wave runs along an `outflow`. On these cells that is first"
                    " order, and can take a third of its height. Make that side a `wall`, or move it further out."
                )
        return None


def _sonic(physics: Physics) -> Expr:
    """The momentum that would carry the first variable at the speed of the waves, whatever units each has."""
    carries = [derivative(physics.flux, physics.q[v])[0] for v in physics.vectors[0]]
    per_momentum = sqrt(dot(carries, carries))
    return where(per_momentum > 0, abs(physics.q[0]) * physics.wave_speed / per_momentum, 0)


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
