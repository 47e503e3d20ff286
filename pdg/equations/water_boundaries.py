"""The open boundaries of shallow water."""

from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.common_boundaries import leaving
from pdg.equations.physics import BED_ERROR, SURFACE_TO_MEAN
from pdg.equations.shallow_water import ShallowWater
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import POSITION, TINY, ZERO, Expr, Vector, as_expr, depends, in_order, substitute
from pdg.maths import dot, maximum, minimum, sqrt, where

_MOST_FROUDE = 30.0  # beyond which a given depth is too thin for its discharge
_CARRIED = 0.01  # of a given discharge: how near the one inside must be, to be the same stream
_UNIFORM = 0.2  # of the bed's slope: how little the depth of a river at the start may vary along that
_RUNNING = 0.1  # of the same: the friction slope from which on moving water is a river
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

    What is in balance over a sloping bed depends on what lies beyond: a river has one depth, and a lake one level. The
    state inside cannot tell a deep river from a lake with a current, so the initial data does.
    """
    depth, *momentum = face.to_mean
    bed_slope = _gradient(as_expr(equation.bed), equation.dim)
    if not as_expr(equation.bed).symbols:
        return leaving(equation, face, [depth - _fall(equation, face, bed_slope), *momentum])
    is_river = _starts_as_river(equation, face, bed_slope)
    level = SURFACE_TO_MEAN - _fall(equation, face, bed_slope)
    uniform = depth - 2 * BED_ERROR  # which at degree 0 is the step down to the next cell
    changes = [where(is_river * (dot(bed_slope, face.state[1:]) <= 0), uniform, level), *momentum]
    if face.initial:  # A lake's level would wander with each steep wave. It is drawn back as gently as the bed slopes.
        drop = abs(dot(face.to_centre, face.normal)) * sqrt(dot(bed_slope, bed_slope))
        share = where(is_river, 0, minimum(drop / maximum(face.initial[0], TINY), 1))
        present = [face.state[0] + BED_ERROR, *face.state[1:]]
        changes = [own + share * (first - now) for own, first, now in zip(changes, face.initial, present)]
    return leaving(equation, face, changes)


def _gradient(formula: Expr, dim: int) -> list[Expr]:
    return [derivative([formula], x)[0] for x in POSITION[:dim]]


def _starts_as_river(equation: ShallowWater, face: Face, bed_slope: Vector) -> Expr:
    """Whether the first water has one depth over a sloping bed, as dry land has; or runs down it against friction."""
    if not face.initial:
        return ZERO
    (depth, *discharge), steepness = face.initial, dot(bed_slope, bed_slope)
    depth_slope = _gradient(depth, equation.dim)
    is_uniform = dot(depth_slope, bed_slope) > -_UNIFORM * steepness
    is_uniform = is_uniform * (dot(depth_slope, bed_slope) < _UNIFORM * steepness)
    friction = as_expr(equation.manning) ** 2 * dot(discharge, discharge) / maximum(depth, TINY) ** (10 / 3)
    return maximum(is_uniform, (friction > _RUNNING * sqrt(steepness)) * (steepness > 0))


def _fall(equation: ShallowWater, face: Face, bed_slope: Vector) -> Expr:
    """How far friction makes the surface fall from the cell's centre to the face, unless a force makes up for it."""
    h, *discharge = face.state
    size, weight = maximum(sqrt(dot(discharge, discharge)), TINY), equation.gravity * maximum(h, TINY)
    way = [part / size for part in discharge]
    at_rest = substitute(face.source[1:], dict.fromkeys(discharge, ZERO))
    friction = maximum(dot([a - b for a, b in zip(at_rest, face.source[1:])], way) / weight, 0)
    if friction is ZERO and all(part is ZERO for part in bed_slope):
        return ZERO
    slope = where(dot(at_rest, way) > 0, 0, friction)
    froude = minimum((size / maximum(h, TINY)) ** 2 / weight, _NEARLY_CRITICAL)
    by_bernoulli = froude / (1 - froude) * (dot(bed_slope, way) + slope)
    return -dot(face.to_centre, way) * (slope + by_bernoulli)
