"""The cells of an absorbing layer: a perfectly matched layer, which stretches each axis into the complex plane.

With R_a the part of the DG operator that differentiates along axis a, σ_a the layer's damping and α its shift,

    dq/dt = C Σ_a (R_a − σ_a w_a) − γ q + s,        dw_a/dt = R_a − (σ_a + α + γ) w_a.

The *memories* w_a live in the layer's cells alone. Each R_a has its own part of the numerical flux, without which the
layer grows (Duru, Gabriel and Kreiss 2019): the central flux along its axis, and the share n_a² of the dissipation.

A layer feeds any wave whose crests run against its energy. The cells' spurious modes do, which the upwind flux hardly
damps where they stand still. So deep in the layer the dissipation is Rusanov's. Surface waves that the cells do not
resolve do too, so the highest modes of q also decay, at a share of the largest σ_a. And so do
some guided waves, against which there is the sponge γ: see `pdg.schemes.waveguides`.
"""

from functools import partial, reduce

import numpy as np

from pdg import jit
from pdg.formulas.graph import TIME
from pdg.jit import Memory, Real
from pdg.kernels import arguments, operators
from pdg.kernels.batch import Batch
from pdg.kernels.families import family
from pdg.kernels.lowering import field_symbols, lower
from pdg.kernels.matrices import add_to, rows_of
from pdg.kernels.spec import AREA, ways

# "Fitted constants" in docs/methods.md says what these were fitted to.
_DECAY = 0.12  # that share, for the highest degree N
_STEEPNESS = 4  # degree k gets (k/N) to this power of that


def layer_divergence(batch: Batch, face_flux: Memory, result: Memory) -> None:
    """Set `result` (nodes, variables) to J Σ_a (R_a − σ_a w_a), and `batch.memory_slopes` to the dw_a/dt."""
    axes, count = batch.spec.layer_axes, batch.variables
    shares = _face_flux_by_axis(batch, face_flux)
    batch.memory_slopes = jit.scratch(batch.nodes, len(axes) * count)
    part, (shift,) = jit.scratch(batch.nodes, count), jit.argument(arguments.LAYER_SHIFT)
    for node in jit.loop(batch.nodes):
        result[node] = [0.0] * count
    for axis in range(batch.dim):
        family(batch).divergence(batch, partial(_flux_along, batch, axis), shares[axis], part)
        for node in jit.loop(batch.nodes):
            values = list(part[node])
            if axis in axes:
                k, per_jacobian = axes.index(axis), batch.inverse_jacobian(node)
                damping = batch.own(arguments.LAYER_DAMPING)[node, k]
                times_jacobian, decay = damping * (1 / per_jacobian), damping + shift + _sponge(batch, node)
                for v in range(count):
                    memory = batch.own(arguments.MEMORIES)[node, k * count + v]
                    batch.memory_slopes[node, k * count + v] = per_jacobian * values[v] - decay * memory
                    values[v] = values[v] - times_jacobian * memory
            add_to(result[node], values)


def add_decay(batch: Batch, result: Memory) -> None:
    """Add the decay of the state, by the sponge and in its highest modes, to `result`, which is J dq/dt."""
    element = batch.element
    for node in jit.loop(batch.nodes):
        factor = -_sponge(batch, node) / batch.inverse_jacobian(node)
        add_to(result[node], [factor * value for value in batch.state[node]])
    if element.degree == 0:
        return
    shares = -_DECAY * (np.arange(element.degree + 1) / element.degree) ** _STEEPNESS
    for node, values in operators.filtered(element, rows_of(batch.state), batch.variables, shares):
        factor = _strongest(batch, node) / batch.inverse_jacobian(node)
        add_to(result[node], [factor * value for value in values])


def fastest_decay(batch: Batch, node: Real) -> Real:
    """The rate of the highest mode, which the step must allow for."""
    return (1 + _DECAY * ways(batch.element.shape)) * _strongest(batch, node) + _sponge(batch, node)


def _strongest(batch: Batch, node: Real) -> Real:
    return reduce(jit.maximum, batch.own(arguments.LAYER_DAMPING)[node])


def _sponge(batch: Batch, node: Real) -> Real:
    return batch.own(arguments.LAYER_SPONGE)[node]


def _only(axis: int, vector: list[Real]) -> list[Real]:
    return [component if other == axis else 0.0 for other, component in enumerate(vector)]


def _bare_flux(batch: Batch, state: list[Real], normal: list[Real]) -> list[Real]:
    physics = batch.physics
    return lower(batch.formulas.flux, batch.fields(0) | dict(zip([*physics.q, *physics.n], [*state, *normal])))


def _flux_along(batch: Batch, axis: int, node: Real, direction: int) -> list[Real]:
    """The part of the contravariant flux that points along one axis of space."""
    return _bare_flux(batch, list(batch.state[node]), _only(axis, batch.metrics(node)[direction]))


def _face_flux_by_axis(batch: Batch, face_flux: Memory) -> Memory:
    """(axes, face points, variables). They add up to `face_flux`, but for its dissipation within the layer."""
    physics, (fields, rusanov) = batch.physics, batch.formulas.in_layer
    shares = jit.scratch(batch.dim, batch.points, batch.variables)
    for face, point in batch.face_points():
        half_area, normal = 0.5 * batch.area(face, point), batch.normal(face, point)
        inside, outside = batch.inside(face, point), batch.outside(point)
        mean = [half_area * (a + b) for a, b in zip(inside, outside)]
        central = [_bare_flux(batch, mean, _only(axis, normal)) for axis in range(batch.dim)]
        upwind = [flux - sum(parts) for flux, *parts in zip(face_flux[point], *central)]
        known = {TIME: batch.time, AREA: 2 * half_area, **dict(zip([*physics.q, *physics.other], [*inside, *outside]))}
        if fields:
            known.update(zip(field_symbols(len(fields)), batch.own(arguments.LAYER_FIELDS)[point]))
        share = batch.own(arguments.LAYER_FACES)[face]
        dissipation = [a + share * (b - a) for a, b in zip(upwind, lower(rusanov, known))]
        for axis, component in enumerate(normal):
            shares[axis, point] = [a + component * component * b for a, b in zip(central[axis], dissipation)]
    return shares
