"""The open boundaries of shallow water."""

import math

from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.common_boundaries import with_incoming
from pdg.equations.physics import BED_ERROR, REACH, SURFACE_TO_MEAN, Reach
from pdg.equations.shallow_water import ShallowWater
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import ONE, POSITION, TINY, ZERO, Expr, Vector, as_expr, depends, in_order, substitute
from pdg.maths import dot, maximum, minimum, sqrt, where

_MOST_FROUDE = 30.0  # beyond which a given depth is too thin for its discharge
_CARRIED = 0.01  # of a given discharge: how near the one inside must be, to be the same stream
_RIVER_FROM, _RIVER_TO = 0.3, 10.0  # of the bed's slope: the friction slopes at which water from a snapshot is a river
_BANK = 3.0  # times the slope of a river: that of its bed along the boundary, from which on it is a bank
_LEAVING = 0.3  # the cosine of the angle to the normal, from which on a flow is taken to leave
_PER_FROUDE = 5.0  # how fast a lake's first state takes over from the mean, with the Froude number of what passes
_MOST_CHANGE = 0.5  # of the depth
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
def outflow(equation: ShallowWater, face: Face, slope: Expr | None = None) -> Condition:
    """Outgoing waves as they are, and incoming ones from the cell's mean, as far as that is out of balance.

    In balance, a river's surface falls at the `slope` of the bed beyond, so it has its normal depth. A lake's falls
    only by friction. The state inside cannot tell a deep river from a lake with a current. So without a `slope`, the
    bed and the initial data behind the boundary do: see `pdg.schemes.reaches`.
    """
    bed_varies, friction = bool(as_expr(equation.bed).symbols), _friction_slopes(equation, face)
    reach = REACH if bed_varies else Reach(ZERO, ZERO, ONE, ONE)
    if slope is not None:  # which is along the flow
        size = sqrt(dot(face.state[1:], face.state[1:]))
        across = slope * where(size > 0, abs(dot(face.state[1:], face.normal)) / size, 1)
        reach = Reach(across, slope > 0, reach.spacing, ZERO)
    runs_on = _runs_on(face, reach, friction, knows_start=slope is not None or bool(face.initial))
    falls = [own + runs_on * (reach.slope - dot(friction, face.normal)) * n for own, n in zip(friction, face.normal)]

    bed_slopes = _bed_slopes(equation, face) if bed_varies else [ZERO] * equation.dim
    surface = SURFACE_TO_MEAN if bed_varies else face.to_mean[0]
    changes = [surface - reach.spacing * _fall(equation, face, falls, bed_slopes), *face.to_mean[1:]]
    is_bank = dot(bed_slopes, bed_slopes) - dot(bed_slopes, face.normal) ** 2 > (_BANK * reach.slope) ** 2
    is_rated = runs_on * maximum(1 - reach.is_aligned, is_bank if equation.dim > 1 else 0)
    changes = _by_rating_curve(face, changes, is_rated, friction, reach.slope)
    if face.initial and bed_varies:
        changes = _towards_lake(equation, face, changes, reach, bed_slopes)

    exterior = with_incoming(equation, face, changes, _bearable(equation, face, changes))
    if face.initial and bed_varies:
        exterior = [where(face.initial[0] > 0, *own) for own in zip(exterior, _without_inflow(face, exterior))]
    requires = {} if slope is None else {"the outflow's slope is negative": slope >= 0}
    return face.condition(exterior=exterior, diffusive_flux=[0] * len(exterior), passive=True, requires=requires)


def _runs_on(face: Face, reach: Reach, friction: Vector, knows_start: bool) -> Expr:
    """Whether the water goes on down the `reach`'s slope. Uphill it has no normal depth."""
    if not knows_start:  # a snapshot does not say what it was, so only water that runs as a river does is kept at it
        ratio = dot(friction, face.normal) / where(reach.slope != 0, reach.slope, math.inf)
        return (ratio > _RIVER_FROM) * (ratio < _RIVER_TO) if reach.slope is not ZERO else ZERO
    outward, has_water_above = dot(face.state[1:], face.normal), face.initial[0] > 0 if face.initial else ZERO
    return reach.is_river * where(reach.slope > 0, outward >= 0, (outward <= 0) * has_water_above)


def _by_rating_curve(face: Face, changes: Vector, wanted: Expr, friction: Vector, slope: Expr) -> list[Expr]:
    """Where that is `wanted` and the flow leaves, the way to the normal depth in place of some `changes`.

    That reflects short waves. But it needs no mean, which on triangles and banks mixes in what varies across
    the river.
    """
    (depth, *discharge), across = face.state, dot(friction, face.normal)
    if across is ZERO:
        return list(changes)
    applies = wanted * (across > 0) * (slope > 0) * (dot(_direction(discharge), face.normal) > _LEAVING)
    normal_depth = depth * (across / maximum(slope, TINY)) ** 0.3  # by Manning's law
    return [where(applies, *own) for own in zip([normal_depth - depth, *[ZERO] * len(discharge)], changes)]


def _towards_lake(equation: ShallowWater, face: Face, changes: Vector, reach: Reach, bed_slopes: Vector) -> list[Expr]:
    """Some `changes`, with a share of the way back to a lake's first state. Its level would wander without."""
    (depth, *discharge), first = face.state, maximum(face.initial[0], TINY)
    drop = abs(dot(face.to_centre, face.normal)) * maximum(abs(dot(bed_slopes, face.normal)), abs(reach.slope))
    froude = abs(dot(discharge, face.normal)) / (first * sqrt(equation.gravity * first))
    share = where(REACH.is_aligned, minimum(drop / first + _PER_FROUDE * froude, 1), 1)  # other means feed currents
    share = share * (face.initial[0] > 0) * (1 - reach.is_river)
    ways = [start - now for start, now in zip(face.initial, [depth + BED_ERROR, *discharge])]
    return [own + share * (way - own) for own, way in zip(changes, ways)]


def _friction_slopes(equation: ShallowWater, face: Face) -> list[Expr]:
    """How steeply friction makes the surface fall along each axis, unless a force makes up for it."""
    h, *discharge = face.state
    way = _direction(discharge)
    at_rest = substitute(face.source[1:], dict.fromkeys(discharge, ZERO))
    friction = dot([a - b for a, b in zip(at_rest, face.source[1:])], way) / (equation.gravity * maximum(h, TINY))
    return [where(dot(at_rest, way) > 0, 0, maximum(friction, 0)) * part for part in way]


def _direction(discharge: Vector) -> list[Expr]:
    return [part / maximum(sqrt(dot(discharge, discharge)), TINY) for part in discharge]


def _bed_slopes(equation: ShallowWater, face: Face) -> list[Expr]:
    """The bed's gradient. Across the boundary it is that of the whole cell, since ripples within do not count."""
    gradient = [derivative([as_expr(equation.bed)], x)[0] for x in POSITION[: equation.dim]]
    along = [
        own - dot(gradient, face.normal) * n if equation.dim > 1 else ZERO for own, n in zip(gradient, face.normal)
    ]
    rise = SURFACE_TO_MEAN - face.to_mean[0] + BED_ERROR
    across = (rise - dot(along, face.to_centre)) / minimum(dot(face.to_centre, face.normal), -TINY)
    return [own + across * n for own, n in zip(along, face.normal)]


def _fall(equation: ShallowWater, face: Face, falls: Vector, bed_slopes: Vector) -> Expr:
    """How far the surface falls from the cell's centre to the face, if the energy head `falls` at these slopes."""
    h, *discharge = face.state
    way, speed = _direction(discharge), sqrt(dot(discharge, discharge)) / maximum(h, TINY)
    froude = minimum(speed**2 / (equation.gravity * maximum(h, TINY)), _NEARLY_CRITICAL)
    by_bernoulli = froude / (1 - froude) * (dot(bed_slopes, way) + dot(falls, way))
    return -dot(face.to_centre, [own + by_bernoulli * part for own, part in zip(falls, way)])


def _bearable(equation: ShallowWater, face: Face, changes: Vector) -> Expr:
    """The share of some `changes` that is small beside the water at the face. At a front, the mean is far deeper."""
    h = maximum(face.state[0], 0)
    speed = maximum(as_expr(equation.wave_speed(face.state, face.normal)), TINY)
    size = maximum(abs(changes[0]), sqrt(dot(changes[1:], changes[1:])) / speed)
    return minimum(_MOST_CHANGE * h / maximum(size, TINY), 1)


def _without_inflow(face: Face, exterior: Vector) -> list[Expr]:
    """An `exterior` state, made a wall for water that moves inwards. Dry land beyond has none to give."""
    is_inward = dot(face.state[1:], face.normal) < 0
    depth, *discharge = (where(is_inward, *own) for own in zip(face.mirrored(face.state), exterior))
    return [where(is_inward, minimum(depth, exterior[0]), depth), *discharge]
