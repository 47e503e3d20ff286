"""The boundary conditions that every equation has."""

from functools import reduce

from pdg.equations.base import Equation
from pdg.equations.boundaries import ByVariable, Condition, Face, boundary_condition, may_diffuse
from pdg.equations.physics import is_affine_in
from pdg.equations.waves import Waves
from pdg.errors import InputError
from pdg.formulas.graph import ONE, ZERO, Expr, Vector, as_expr
from pdg.maths import maximum, minimum, where


@boundary_condition()
def wall(equation: Equation, face: Face, state: Vector | None = None) -> Condition:
    """The mirror image. With a state, diffusion holds the face at that, as on a no-slip wall."""
    if state and not equation.vectors:
        raise InputError("a wall mirrors the velocity, and this equation lists no `vectors`. Use `state`.")
    if len(face.state) > 1 and not equation.vectors:
        raise InputError("a wall mirrors the velocity, so the equation must list its `vectors`.")
    return face.condition(value=state)


@boundary_condition()
def outflow(equation: Equation, face: Face) -> Condition:
    """Outgoing waves as they are, and incoming ones from the cell's mean.

    A plain copy of the trace would leave incoming waves to extrapolate themselves, which is unstable at any degree
    above 0. So they come from the mean, as in a finite-volume scheme, while outgoing waves keep their full order.
    """
    exterior = with_incoming(equation, face, face.to_mean, ONE)
    return face.condition(exterior=exterior, diffusive_flux=[0] * len(exterior), passive=True)


def with_incoming(equation: Equation, face: Face, change: Vector, share: Expr) -> list[Expr]:
    """The trace, with a `share` of the part of a `change` that travels inwards, unless that makes it invalid."""
    incoming = equation.incoming(face.state, change, face.normal)
    beyond = [q + share * part for q, part in zip(face.state, incoming)]
    valid = reduce(minimum, [as_expr(quantity) > 0 for quantity in equation.positive(beyond).values()], ONE)
    return [where(valid, value, q) for value, q in zip(beyond, face.state)]


@boundary_condition()
def absorbing(equation: Equation, face: Face) -> Condition:
    """No incoming wave. That lets out all of a wave that meets the face head on, and less of one at an angle."""
    q = face.state
    incoming = [as_expr(part) for part in equation.incoming(q, q, face.normal)]
    if not is_affine_in(incoming, q):
        raise InputError(f"this is for linear waves, and {equation.name} is not linear. Give the far field's `state`.")
    exterior: Vector = [ZERO] * len(q)  # of which an upwind flux takes just the incoming waves
    if isinstance(equation, Waves):  # which know their waves, so that any flux will do
        exterior = [own - part for own, part in zip(q, incoming)]
    return face.condition(exterior=exterior, diffusive_flux=[0] * len(q), passive=True)


@boundary_condition()
def state(equation: Equation, face: Face, state: Vector) -> Condition:
    """These fields, beyond the face."""
    return face.condition(exterior=state)


@boundary_condition()
def flux(equation: Equation, face: Face, inward: ByVariable) -> Condition:
    """These diffusive fluxes into the domain, which may use the state inside.

    A fluid with a velocity of its own meets a wall there. Anything else is carried through as it is, or where diffusion
    is too weak to hold what flows in, as by `outflow`.
    """
    if not may_diffuse(equation):
        raise InputError(f"this gives a diffusive flux, and {equation.name} has no diffusion. Give a `state`.")
    if equation.vectors:
        return face.condition(diffusive_flux=inward)
    speed = as_expr(equation.wave_speed(face.state, face.normal))
    share = minimum(maximum(face.peclet(abs(speed)) - 0.5, 0), 1)
    return face.condition(exterior=with_incoming(equation, face, face.to_mean, share), diffusive_flux=inward)
