"""The open boundaries of shallow water."""

from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.common_boundaries import leaving
from pdg.equations.physics import SURFACE_TO_MEAN
from pdg.equations.shallow_water import ShallowWater
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import POSITION, TINY, ZERO, Expr, Vector, as_expr, depends, in_order, substitute
from pdg.maths import dot, maximum, minimum, sqrt, where

_MOST_FROUDE = 30.0  # beyond which a given depth is too thin for its discharge
_CARRIED = 0.01  # of a given discharge: how near the one inside must be, to be the same stream
_DRAWDOWN = 3.0  # times the friction slope: the steepest surface that `outflow` gives a stream that is too deep
_NEARLY_CRITICAL = 0.8  # the square of a Froude number


@boundary_condition(ShallowWater)
def state(equation: ShallowWater, face: Face, state: Vector) -> Condition:
    """These fields, beyond the face."""
    return face.condition(exterior=_deep_enough(equation, face, state))


@boundary_condition(ShallowWater)
def farfield(equation: ShallowWater, face: Face, state: Vector) -> Condition:
    """Incoming characteristics from this state, and outgoing ones from inside."""
    return face.condition(exterior=_deep_enough(equation, face, state))  # between which the flux chooses


def _deep_enough(equation: ShallowWater, face: Face, state: Vector) -> Vector:
    """A given state, with water enough to carry its discharge, which on dry land would have an infinite velocity.

    A discharge that enters gets the depth inside, and at least its critical depth, as over a weir. One that leaves
    takes no more than there is.
    """
    (depth, *discharge), gravity = state, equation.gravity
    size = sqrt(dot(discharge, discharge))
    by_velocity = bool(depth.symbols) and depth in set(in_order(discharge))
    is_constant = not (depth.symbols or size.symbols)
    if size is ZERO or by_velocity or (is_constant and size.value**2 <= _MOST_FROUDE**2 * gravity * depth.value**3):
        return state
    inward = maximum(-dot(discharge, face.normal), 0)
    critical = (inward * inward / gravity) ** (1 / 3)
    too_thin = depth < critical / _MOST_FROUDE ** (2 / 3)
    if depends([depth], face.state) and not depends(discharge, face.state):
        # A supercritical stream takes nothing from inside, so it has a depth there only once it is under way.
        under_way = abs(dot(face.state[1:], face.normal) + inward) <= _CARRIED * inward
        too_thin = where(under_way, too_thin, depth < critical)
    depth = where(too_thin * (depth >= 0), maximum(critical, face.state[0]), depth)
    most = _MOST_FROUDE * maximum(depth, 0) * sqrt(gravity * maximum(depth, 0))
    return [depth, *(where(size > most, most / size, 1) * part for part in discharge)]


@boundary_condition(ShallowWater)
def outflow(equation: ShallowWater, face: Face) -> Condition:
    """Outgoing waves as they are, and incoming ones from the cell's mean, as far as that is out of balance.

    In a lake the surface is level, in a river it falls, and a sheet on a slope has one depth. None is a wave.
    """
    depth, *momentum = face.to_mean
    if as_expr(equation.bed).symbols:
        depth = _nearer_zero(depth, SURFACE_TO_MEAN - _fall(equation, face))
    else:
        depth = depth - _fall(equation, face)
    return leaving(equation, face, [depth, *momentum])


def _nearer_zero(a: Expr, b: Expr) -> Expr:
    """A mean that is close to the one that is far smaller, and has no jump."""
    return a * (b * (a + b) / maximum(a * a + b * b, TINY))


def _fall(equation: ShallowWater, face: Face) -> Expr:
    """How far the surface is to fall from the cell's centre to the face, along the flow.

    Where the bed falls, it is parallel to that, so that a stream settles at its normal depth. Slow water falls by no
    more than a few times its friction slope, so that a lake stays. On other beds, friction alone sets the slope.
    """
    h, *discharge = face.state
    size, weight = maximum(sqrt(dot(discharge, discharge)), TINY), equation.gravity * maximum(h, TINY)
    way = [part / size for part in discharge]
    at_rest = substitute(face.source[1:], dict.fromkeys(discharge, ZERO))
    friction = maximum(dot([a - b for a, b in zip(at_rest, face.source[1:])], way) / weight, 0)
    bed_slope = -dot([derivative([as_expr(equation.bed)], x)[0] for x in POSITION[: equation.dim]], way)
    if friction is ZERO and bed_slope is ZERO:
        return ZERO
    pushed, length = dot(at_rest, way) / weight, -dot(face.to_centre, way)  # a force acts as a slope does
    steepest = where(length > 0, _DRAWDOWN, 1) * friction
    slope = where(bed_slope + pushed > 0, minimum(bed_slope + pushed, steepest), friction)
    slope = slope - minimum(maximum(pushed, 0), slope)  # which the force makes up for
    froude = minimum((size / maximum(h, TINY)) ** 2 / weight, _NEARLY_CRITICAL)
    return length * (slope - froude / (1 - froude) * (bed_slope - slope))  # by Bernoulli's law
