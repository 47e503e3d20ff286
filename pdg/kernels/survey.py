"""One look over the state, for the size of the next step and for signs of a blow-up.

The argument `survey` collects the largest of each of these over the batches, lane by lane.
"""

import math
from enum import Enum, auto
from functools import reduce

from pdg import jit
from pdg.equations.physics import Physics
from pdg.formulas.graph import Vector
from pdg.jit import Kernel, Memory, Real, Value
from pdg.kernels.batch import Batch
from pdg.kernels.diffusion import physical_gradient
from pdg.kernels.families import family
from pdg.kernels.ghosts import at_points
from pdg.kernels.lowering import lower
from pdg.kernels.plan import Plan

COURANT = 0  # Σ_d speed_d / h_d
STABLE = 1  # 1 over the largest stable step
MAGNITUDE = 2  # Σ |q|, or infinity where the state is NaN or a positive quantity is not
DATA = 3  # Σ |q| of boundary data
DATA_HIGH, DATA_LOW = 4, 5  # the first variable of boundary data, and its negative
RANGE = 6  # from here on, for shock capturing: each variable, and then its negative


class Watch(Enum):
    """What a survey looks at: only whether the state is sound, or also how fast it moves."""

    HEALTH = auto()
    RATES = auto()


def survey_size(physics: Physics) -> int:
    return RANGE + 2 * physics.count


def _raise(largest: Memory, entry: int, value: Real) -> None:
    largest[entry] = jit.maximum(value, largest[entry])


def _raise_range(largest: Memory, state: list[Real]) -> None:
    for v, value in enumerate([*state, *(-value for value in state)]):
        _raise(largest, RANGE + v, value)


def _combined(plan: Plan, rates: list[Real]) -> Real:
    """A cell's rate, from those across its widths.

    A simplex's stiffest mode sits in a corner, where the face opposite counts less (as measured on lattices). Or else
    it is a jump across one face, which is as stiff as if the cell had two such faces.
    """
    shape = plan.element.shape
    if not shape.simplex or plan.element.degree == 0 or plan.formulas.capturing:
        return sum(rates)
    return jit.maximum(sum(rates) - 0.2 * shape.dim * reduce(jit.minimum, rates), 2 * reduce(jit.maximum, rates))


def survey_batch(batch: Batch, watch: Watch) -> None:
    """Add one batch to the survey."""
    plan, formulas, physics, rates = batch.plan, batch.formulas, batch.physics, watch is Watch.RATES
    result, largest = jit.argument("survey", survey_size(physics)), jit.scratch(survey_size(physics))
    entries = range(len(result) if formulas.capturing else DATA)
    for entry in entries:
        largest[entry] = result[entry]
    slopes = jit.scratch(batch.nodes, batch.dim, batch.variables)
    with_gradient = rates and physics.diffusive  # which the optimiser drops again if no coefficient depends on it
    if with_gradient:
        family(plan.element).gradient(plan.element, batch.state, batch.inside, slopes)

    for node in jit.loop(batch.nodes):
        known = batch.known(node) | (physical_gradient(batch, node, slopes) if with_gradient else {})
        magnitude = sum(abs(value) for value in batch.state[node])
        for quantity in lower(formulas.positive, known):
            magnitude = jit.where(quantity > 0, magnitude, math.inf) if isinstance(quantity, Value) else magnitude
        if formulas.capturing:
            _raise_range(largest, list(batch.state[node]))
        if rates:
            waves, diffusion = batch.rates(node, known)
            for_waves, for_diffusion, for_source, alone = jit.numbers("limits", 4)
            crowded = [alone + (1 - alone) * ratio for ratio in batch.own("crowding", len(waves))]
            stable = for_waves * _combined(plan, [weight * rate for weight, rate in zip(crowded, waves)])
            stable += for_diffusion * diffusion + for_source * lower([formulas.stiffness], known)[0]
            _raise(largest, COURANT, sum(waves))
            _raise(largest, STABLE, stable)
        _raise(largest, MAGNITUDE, jit.minimum(magnitude, math.inf))
    for entry in entries:
        result[entry] = largest[entry]


def survey_kernel(plan: Plan, watch: Watch) -> Kernel:
    return Kernel(lambda index: survey_batch(Batch(plan, index), watch))


def boundary_survey_kernel(physics: Physics, formulas: Vector, fields: int) -> Kernel:
    """Surveys boundary data, whose waves are not in the cells yet. `formulas` are the state and its two rates."""

    def survey(index: Value) -> None:
        result, reach = jit.argument("survey", survey_size(physics)), jit.argument("reach", 0, 3)[index]
        *state, speed, diffusivity = lower(formulas, at_points(physics, fields, index))
        _raise(result, COURANT, abs(speed) * reach[0])
        _raise(result, STABLE, abs(speed) * reach[1] + diffusivity * reach[2])
        _raise(result, DATA, sum(abs(value) for value in state))
        _raise(result, DATA_HIGH, state[0])
        _raise(result, DATA_LOW, -state[0])
        _raise_range(result, state)

    return Kernel(survey)
