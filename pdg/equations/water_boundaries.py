"""The open boundaries of shallow water."""

from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.common_boundaries import leaving
from pdg.equations.shallow_water import ShallowWater
from pdg.formulas.graph import ZERO, Vector, as_expr


@boundary_condition(ShallowWater)
def farfield(equation: ShallowWater, face: Face, state: Vector) -> Condition:
    """Incoming characteristics from this state, and outgoing ones from inside."""
    return face.condition(exterior=state)  # between which the flux chooses


@boundary_condition(ShallowWater)
def outflow(equation: ShallowWater, face: Face) -> Condition:
    """Outgoing waves as they are, and incoming ones from the cell's mean."""
    h, *momentum = face.to_mean  # over a sloping bed, another depth there is no sign of a wave
    return leaving(equation, face, [ZERO if as_expr(equation.bed).symbols else h, *momentum])
