"""The stage kernel: the time derivative of a batch and its Runge-Kutta update, in one pass over memory.

    J dq/dt = Σ_i M⁻¹ S_iᵀ (f · J∇r_i) − L (f* · n dA) + J s

With diffusion, a first pass does most of that beforehand: see `pdg.kernels.diffusion`.
"""

import numpy as np

from pdg import jit
from pdg.integrators import RungeKutta
from pdg.jit import Kernel, Memory, Real, Value
from pdg.kernels import arguments, differencing, diffusion, simplex
from pdg.kernels.batch import Batch, batch_in_turn, is_last_stage, step_size
from pdg.kernels.caching import Prefetch, first_pass_prefetch, prefetch_for, store_state
from pdg.kernels.capturing import Capturing
from pdg.kernels.families import family
from pdg.kernels.interfaces import mend_interfaces
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import Rows
from pdg.kernels.overwriting import store_traces
from pdg.kernels.spec import KernelSpec
from pdg.kernels.survey import Watch, survey_batch


def stage_kernel(spec: KernelSpec, method: RungeKutta, watch: Watch | None) -> Kernel:
    """One kernel for all stages of a `method`. With `watch`, the last stage also surveys its result."""

    def stage(turn: Value) -> None:
        batch = Batch(spec, batch_in_turn(spec, turn))
        registers = [batch.own(arguments.register(k)) for k in range(method.registers)]
        prefetch = prefetch_for(batch, turn, registers, writes_state=True)

        divergence, capturing = _divergence(batch, prefetch, spec.captures)
        slope = _time_derivative(batch, divergence)
        new_state = store_state(batch, _update(batch, method, slope, registers), surveyed=watch is not None)
        if capturing:
            capturing.limit(new_state)
        store_traces(batch)
        if watch:
            with jit.when(is_last_stage()):
                survey_batch(Batch(spec, batch.index, new_state), watch)

    return Kernel(stage, spec.lengths | {"target": method.registers + 1, "term": method.registers + 2})


def slope_kernel(spec: KernelSpec) -> Kernel:
    """Stores dq/dt itself, without shock capturing, for the methods that need the operator and not a stage."""

    def slope(turn: Value) -> None:
        batch = Batch(spec, batch_in_turn(spec, turn))
        result = batch.own(arguments.SLOPE)
        divergence, _ = _divergence(batch, prefetch_for(batch, turn, [result], writes_state=False), captures=False)
        for node, values in _time_derivative(batch, divergence):
            result[node] = values

    return Kernel(slope, spec.lengths)


def first_pass_kernel(spec: KernelSpec, for_stage: bool) -> Kernel:
    """With diffusion, this comes before the stage kernel, or else before the slope kernel."""

    def first_pass(index: Value) -> None:
        batch = Batch(spec, index)
        result = batch.in_slot(arguments.UNFINISHED)
        capturing = _from_states(batch, first_pass_prefetch(batch), for_stage and spec.captures, result)
        if capturing:
            jit.argument(arguments.BLENDING)[index] = capturing.blending

    return Kernel(first_pass, spec.lengths)


def trace_kernel(spec: KernelSpec) -> Kernel:
    """Stores the traces of a state that did not come from a stage."""

    def traces(index: Value) -> None:
        batch = Batch(spec, index)
        family(spec.element).traces(spec.element, batch.state, batch.own(arguments.TRACES))

    return Kernel(traces, spec.lengths)


def _divergence(batch: Batch, prefetch: Prefetch, captures: bool) -> tuple[Memory, Capturing | None]:
    """J dq/dt without the source, (nodes, variables); and the capturing that has gone into it."""
    if not batch.physics.diffusive:
        result = jit.scratch(batch.nodes, batch.variables)
        return result, _from_states(batch, prefetch, captures, result)

    result, through = batch.in_slot(arguments.UNFINISHED), diffusion.flux_through_faces(batch, prefetch)
    capturing = Capturing(batch, batch.own(arguments.BLENDING)) if captures else None
    for node, values in (
        capturing.lifted(through) if capturing else family(batch.element).lifted(batch.element, through)
    ):
        for v, value in zip(batch.formulas.conducted, values):
            result[node, v] = result[node, v] + value
    return result, capturing


def _from_states(batch: Batch, prefetch: Prefetch, captures: bool, result: Memory) -> Capturing | None:
    """All of the divergence that follows from the states of the cells and of their neighbours."""
    batch.prepare()
    face_flux, face_values = _on_faces(batch, prefetch)
    if batch.physics.diffusive:
        diffusion.take_boundary_values(batch, face_values)
        diffusion.find_diffusive_flux(batch, face_values)
    _weak_divergence(batch, face_flux, prefetch, result)
    if not captures:
        return None
    capturing = Capturing(batch)
    capturing.blend(result, face_flux)
    return capturing


def _on_faces(batch: Batch, prefetch: Prefetch) -> tuple[Memory, Memory]:
    """f* · n dA, and the values from which diffusion takes its gradient: both (faces, face points, k)."""
    formulas, count = batch.formulas, batch.variables
    flux = jit.scratch(batch.faces, batch.points, count)
    values = jit.scratch(batch.faces, batch.points, len(formulas.face_values))
    for face, point in batch.face_points():
        prefetch.on_face(face, point)
        found = lower([*formulas.face_flux, *formulas.face_values], batch.face_inputs(face, point))
        flux[face, point], values[face, point] = found[:count], found[count:]
    if formulas.sides:
        targets = [(formulas.interface_flux, flux)]
        if batch.physics.diffusive:
            shares = diffusion.interface_shares(batch)
            targets += [(formulas.interface_values, values), (formulas.interface_shares, shares)]
        mend_interfaces(batch, *targets)
    return flux, values


def _weak_divergence(batch: Batch, face_flux: Memory, prefetch: Prefetch, result: Memory) -> None:
    """The volume term and the lifted face fluxes."""
    element = batch.element
    if batch.formulas.volume_flux and element.degree > 0:
        differencing.divergence(batch, face_flux, result)
    elif batch.spec.integrated:
        simplex.integrated_divergence(batch, face_flux, result)
    else:
        family(element).divergence(element, batch.flux, face_flux, result, prefetch.in_volume)


def _time_derivative(batch: Batch, divergence: Memory) -> Rows:
    """Loop over (node, dq/dt there)."""
    for node in jit.loop(batch.nodes):
        inverse_jacobian, sources = batch.inverse_jacobian(node), lower(batch.formulas.source, batch.known(node))
        yield node, [inverse_jacobian * divergence[node, v] + source for v, source in enumerate(sources)]


def _update(batch: Batch, method: RungeKutta, slope: Rows, registers: list[Memory]) -> Rows:
    """Apply one stage to the registers, as `pdg.integrators` defines it, and loop over (node, its new state)."""
    *register_rows, state_row = _stage_weights(method)
    for node, slopes in slope:
        new_state = []
        for v in range(batch.variables):
            terms = [batch.state[node, v], *(register[node, v] for register in registers), slopes[v]]
            for k, row in enumerate(register_rows):
                terms[1 + k] = sum(weight * term for weight, term in zip(row, terms))
                registers[k][node, v] = terms[1 + k]
            new_state.append(sum(weight * term for weight, term in zip(state_row, terms)))
        yield node, new_state


def _stage_weights(method: RungeKutta) -> list[list[Real]]:
    """The stage's rows of weights over (q, registers, dq/dt). A weight that all stages share is built into the code."""
    given, shared = jit.argument(arguments.STAGE_WEIGHTS), np.ptp(method.weights, axis=0) == 0
    rows = []
    for i, first_stage in enumerate(method.weights[0].tolist()):
        row = [weight if shared[i, j] else given[i, j] for j, weight in enumerate(first_stage)]
        rows.append([*row[:-1], row[-1] * step_size()])
    return rows
