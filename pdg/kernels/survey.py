"""One look over the state, for the size of the next step and for signs of a blow-up."""

import math
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from pdg import jit
from pdg.formulas.graph import Expr, depends
from pdg.jit import Argument, Kernel, Memory, Real, Value
from pdg.kernels import arguments
from pdg.kernels.batch import Batch, along
from pdg.kernels.diffusion import own_slopes, physical_gradient
from pdg.kernels.ghosts import PatchSpec, patch_kernel
from pdg.kernels.layer import fastest_decay
from pdg.kernels.lowering import lower
from pdg.kernels.spec import KernelSpec
from pdg.time_step.choice import BoundaryWeights, Rates, Weights, boundary_rates, node_rates
from pdg.time_step.skew import skew_rate


class Watch(Enum):
    """What a survey looks at: only whether the state is sound, or also how fast it moves."""

    HEALTH = auto()
    RATES = auto()


def _raise(largest: Memory, values: Sequence[Real]) -> None:
    largest[()] = [jit.maximum(value, so_far) for value, so_far in zip(values, largest)]


def survey_batch(batch: Batch, watch: Watch) -> None:
    """Add one batch to the survey."""
    formulas = batch.formulas
    collected = [arguments.SIZES]
    if formulas.yardsticks:
        collected += [arguments.HIGHS, arguments.LOWS]
    if watch is Watch.RATES:
        collected += [arguments.COURANT_RATE, arguments.STABLE_RATE]
    largest = {result: _copy_of(result) for result in collected}  # which can stay in registers

    for node, known in _nodes(batch, watch):
        state = list(batch.state[node])
        _raise(largest[arguments.SIZES], _sizes(state, lower(formulas.positive, known)))
        if formulas.yardsticks:
            _raise(largest[arguments.HIGHS], state)
            _raise(largest[arguments.LOWS], [-value for value in state])
        if watch is Watch.RATES:
            rates = _rates(batch, node, known)
            _raise(largest[arguments.COURANT_RATE], [rates.courant])
            _raise(largest[arguments.STABLE_RATE], [rates.stable])
    for result, values in largest.items():
        jit.argument(result)[()] = values


def _nodes(batch: Batch, watch: Watch) -> Iterator[tuple[Real, dict[Expr, Real]]]:
    """Loop over (node, the inputs of a formula there), with the gradient if the rates need it."""
    physics = batch.physics
    slopes = own_slopes(batch) if watch is Watch.RATES and depends(physics.speeds, physics.slopes) else None
    for node in jit.loop(batch.nodes):
        gradient = {} if slopes is None else physical_gradient(batch, node, slopes, physics.gradient)
        yield node, batch.known(node) | gradient


def _rates(batch: Batch, node: Real, known: dict[Expr, Real]) -> Rates:
    weights = [Weights(*row) for row in jit.argument(arguments.STEP_WEIGHTS)]
    crowding = list(batch.own(arguments.CROWDING))
    waves, diffusion = batch.rates(node, known, batch.physics.diffusive)
    (stiffness,) = lower([batch.formulas.stiffness], known)
    capturing, penalty = batch.formulas.limits, batch.formulas.penalty
    rates = node_rates(batch.element, capturing, penalty, weights, crowding, waves, diffusion, stiffness)
    if diffusion and batch.element.shape.product_of:
        rates = rates._replace(stable=rates.stable + _skew_rate(batch, node, known, weights))
    if batch.spec.layer_axes:
        return rates._replace(stable=rates.stable + weights[0].decay * fastest_decay(batch, node))
    return rates


def _skew_rate(batch: Batch, node: Real, known: dict[Expr, Real], weights: list[Weights]) -> Real:
    shape, scale = batch.element.shape, 0.5 * batch.inverse_jacobian(node)
    metric = [[scale * entry for entry in batch.metric(node, axis)] for axis in range(batch.dim)]
    across = [along(shape.normals[width.face].tolist(), metric) for width in shape.widths]

    def diffusivity(normal: list[Real]) -> Real:
        return lower([batch.formulas.diffusivity], known | dict(zip(batch.physics.n, normal)))[0]

    return skew_rate(shape, [own.wavenumber for own in weights], across, diffusivity)


def _copy_of(argument: Argument) -> Memory:
    values = jit.argument(argument)
    copy = jit.scratch(len(values))
    copy[()] = values
    return copy


def _sizes(state: list[Real], positive: list[Real]) -> list[Real]:
    """|q|, with infinity for NaN. The first is also infinite if one of the `positive` quantities is not."""
    infinity = jit.constant(math.inf)  # were it known, the optimiser would take the tests below apart, bit by bit
    sizes = [jit.minimum(abs(value), infinity) for value in state]
    for quantity in positive:
        if isinstance(quantity, Value):
            sizes[0] = jit.where(quantity > 0, sizes[0], infinity)
    return sizes


def survey_kernel(spec: KernelSpec, watch: Watch) -> Kernel:
    return spec.kernel(lambda index: survey_batch(Batch(spec, index), watch))


def cell_rate_kernel(spec: KernelSpec) -> Kernel:
    """Stores 1 over the step that each cell would allow."""

    def cell_rate(index: Value) -> None:
        batch, largest = Batch(spec, index), jit.scratch(1)
        largest[0] = 0.0
        for node, known in _nodes(batch, Watch.RATES):
            _raise(largest, [_rates(batch, node, known).stable])
        jit.argument(arguments.CELL_RATES)[index] = largest[0]

    return spec.kernel(cell_rate)


class Beyond(NamedTuple):
    """What a survey looks at on a boundary, whose waves are not in the cells yet."""

    speed: Expr
    diffusivity: Expr
    transfer: Expr  #: how fast a given diffusive flux changes with the state inside
    state: Sequence[Expr]
    data: Sequence[Expr]  #: the part of the state that does not answer to the one inside

    @property
    def formulas(self) -> list[Expr]:
        return [self.speed, self.diffusivity, self.transfer, *self.state, *self.data]


def boundary_survey_kernel(spec: PatchSpec) -> Kernel:
    """Adds a patch to the survey. Its formulas are `Beyond.formulas`."""

    def survey(index: Value, values: list[Real]) -> None:
        speed, diffusivity, transfer, *rest = values
        state, data = rest[: spec.physics.count], rest[spec.physics.count :]
        weights = BoundaryWeights(*jit.argument(arguments.BOUNDARY_WEIGHTS)[index])
        rates = boundary_rates(weights, speed, diffusivity, transfer)
        for result, found in (
            (arguments.COURANT_RATE, [rates.courant]),
            (arguments.STABLE_RATE, [rates.stable]),
            (arguments.TRANSFER_RATE, [rates.transfer]),
            (arguments.DATA_SIZES, [abs(value) for value in data]),
            (arguments.DATA_HIGH, [state[0]]),
            (arguments.DATA_LOW, [-state[0]]),
            (arguments.HIGHS, state),
            (arguments.LOWS, [-value for value in state]),
        ):
            _raise(jit.argument(result), found)

    return patch_kernel(spec, survey)
