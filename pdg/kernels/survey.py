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
DATA_HIGH, DATA_LOW = 2, 3  # the first variable of boundary data, and its negative
# Then come four rows, with an entry for each variable:
SIZES = 0  # |q|, or infinity where the state is NaN or a positive quantity is not
DATA = 1  # |q| of boundary data
HIGHS, LOWS = 2, 3  # for shock capturing: q and −q, in the cells and beyond the boundaries


class Watch(Enum):
    """What a survey looks at: only whether the state is sound, or also how fast it moves."""

    HEALTH = auto()
    RATES = auto()


def entries_of(row: int, variables: int) -> range:
    return range(4 + row * variables, 4 + (row + 1) * variables)


def survey_size(physics: Physics) -> int:
    return entries_of(LOWS, physics.count).stop


def _raise(largest: Memory, entry: int, value: Real) -> None:
    largest[entry] = jit.maximum(value, largest[entry])


def _raise_row(largest: Memory, row: int, values: list[Real]) -> None:
    for entry, value in zip(entries_of(row, len(values)), values):
        _raise(largest, entry, value)


def _raise_range(largest: Memory, state: list[Real]) -> None:
    _raise_row(largest, HIGHS, state)
    _raise_row(largest, LOWS, [-value for value in state])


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
    rows = (SIZES, HIGHS, LOWS) if formulas.capturing else (SIZES,)
    entries = [COURANT, STABLE, *(entry for row in rows for entry in entries_of(row, physics.count))]
    for entry in entries:
        largest[entry] = result[entry]
    slopes = jit.scratch(batch.nodes, batch.dim, batch.variables)
    with_gradient = rates and physics.diffusive  # which the optimiser drops again if no coefficient depends on it
    if with_gradient:
        family(plan.element).gradient(plan.element, batch.state, batch.inside, slopes)

    for node in jit.loop(batch.nodes):
        known = batch.known(node) | (physical_gradient(batch, node, slopes) if with_gradient else {})
        sizes = [jit.minimum(abs(value), math.inf) for value in batch.state[node]]
        for quantity in lower(formulas.positive, known):
            sizes[0] = jit.where(quantity > 0, sizes[0], math.inf) if isinstance(quantity, Value) else sizes[0]
        _raise_row(largest, SIZES, sizes)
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
    for entry in entries:
        result[entry] = largest[entry]


def survey_kernel(plan: Plan, watch: Watch) -> Kernel:
    return Kernel(lambda index: survey_batch(Batch(plan, index), watch))


def boundary_survey_kernel(physics: Physics, formulas: Vector, fields: int) -> Kernel:
    """Surveys the state beyond a boundary, whose waves are not in the cells yet.

    `formulas` are that state, the part of it that is data, and its wave speed and diffusivity.
    """

    def survey(index: Value) -> None:
        result, reach = jit.argument("survey", survey_size(physics)), jit.argument("reach", 0, 3)[index]
        *values, speed, diffusivity = lower(formulas, at_points(physics, fields, index))
        state, data = values[: physics.count], values[physics.count :]
        _raise(result, COURANT, abs(speed) * reach[0])
        _raise(result, STABLE, abs(speed) * reach[1] + diffusivity * reach[2])
        _raise(result, DATA_HIGH, state[0])
        _raise(result, DATA_LOW, -state[0])
        _raise_row(result, DATA, [abs(value) for value in data])
        _raise_range(result, state)

    return Kernel(survey)
