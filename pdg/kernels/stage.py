"""The stage kernel: the time derivative of a batch and its Runge-Kutta update, in one pass over memory.

    J dq/dt = Σ_i M⁻¹ S_iᵀ (f · J∇r_i) − L (f* · n dA) − J B·∇φ + J s

Where the material of a wave equation varies, its response C multiplies the first two terms and any point sources. With
diffusion, a first pass does most of this beforehand: see `pdg.kernels.diffusion`. Shock capturing damps the cells that
its `sensor` finds rough, and its `limiter` keeps the new state valid.
"""

import numpy as np

from pdg import jit
from pdg.integrators import RungeKutta
from pdg.jit import Argument, Kernel, Memory, Real, Value
from pdg.kernels import arguments, differencing, diffusion, integrated
from pdg.kernels.batch import Batch, batch_in_turn, is_last_stage, step_size
from pdg.kernels.caching import Prefetch, first_pass_prefetch, prefetch_for, store_state, trace_target
from pdg.kernels.damping import damp, removed_share
from pdg.kernels.faces import on_faces
from pdg.kernels.families import family
from pdg.kernels.layer import add_decay, layer_divergence
from pdg.kernels.limiter import Limiter
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import Rows
from pdg.kernels.overwriting import due_batches
from pdg.kernels.point_sources import add_point_sources
from pdg.kernels.products import polynomial_traces, subtract_product
from pdg.kernels.sensor import damping_rates
from pdg.kernels.shores import Shores, is_all_wet, limited_sink
from pdg.kernels.spec import KernelSpec
from pdg.kernels.survey import Watch, survey_batch


def stage_kernel(spec: KernelSpec, method: RungeKutta, watch: Watch | None) -> Kernel:
    """One kernel for all stages of a `method`. With `watch`, the last stage also surveys its result."""

    def stage(turn: Value) -> None:
        batch = Batch(spec, batch_in_turn(spec, turn))
        registers = _registers(batch, method, arguments.STATE)
        prefetch = prefetch_for(batch, turn, registers, writes_state=True)

        divergence, rates = _divergence(batch, prefetch, spec.damps)
        if rates is not None:
            damp(batch, rates, method.euler_step * step_size(), divergence)
            jit.argument(arguments.CAPTURED)[batch.index] = removed_share(rates, method.euler_step * step_size())
        slope = _time_derivative(batch, divergence, method.euler_step * step_size())
        new_state = store_state(batch, _update(method, batch.state, slope, registers), surveyed=watch is not None)
        if spec.layer_axes:
            _update_memories(batch, method)
        for due in due_batches(batch, new_state):
            if spec.limits:
                _limit_and_store_traces(due)
            elif not spec.collocated:
                polynomial_traces(due, trace_target(due))
            if watch:
                with jit.when(is_last_stage()):
                    survey_batch(due, watch)

    return spec.kernel(stage, target=method.registers + 1, term=method.registers + 2)


def slope_kernel(spec: KernelSpec, captures: bool) -> Kernel:
    """Stores dq/dt itself, for the methods that need the operator and not a stage.

    If it `captures` shocks, it has the damping of rough cells, as in a stage of no length. It never has the limiter.
    """

    def slope(turn: Value) -> None:
        batch = Batch(spec, batch_in_turn(spec, turn))
        result = batch.own(arguments.SLOPE)
        prefetch = prefetch_for(batch, turn, [result], writes_state=False)
        divergence, rates = _divergence(batch, prefetch, captures and spec.damps)
        if rates is not None:
            damp(batch, rates, 0.0, divergence)
            jit.argument(arguments.CAPTURED)[batch.index] = removed_share(rates, step_size())
        for node, values in _time_derivative(batch, divergence, 0.0):
            result[node] = values

    return spec.kernel(slope)


def first_pass_kernel(spec: KernelSpec, captures: bool) -> Kernel:
    """With diffusion, this comes before the stage kernel, or else before the slope kernel."""

    def first_pass(index: Value) -> None:
        batch = Batch(spec, index)
        result = batch.in_slot(arguments.UNFINISHED)
        rates = _from_states(batch, first_pass_prefetch(batch), captures and spec.damps, result)
        if rates is not None:
            batch.own(arguments.DAMPING_RATES)[()] = rates

    return spec.kernel(first_pass)


def trace_kernel(spec: KernelSpec) -> Kernel:
    """Stores the traces of a state that did not come from a stage."""

    def traces(index: Value) -> None:
        batch = Batch(spec, index)
        if spec.formulas.dries:
            Shores(batch, batch.own(arguments.TRACES)).find_traces()
        else:
            polynomial_traces(batch, batch.own(arguments.TRACES))

    return spec.kernel(traces)


def start_kernel(spec: KernelSpec) -> Kernel:
    """Limits initial data, whose polynomials overshoot at a jump."""

    def start(index: Value) -> None:
        batch = Batch(spec, index)
        traces = None if spec.collocated else jit.scratch(batch.points, spec.traced)
        jit.argument(arguments.CAPTURED)[index] = 1 - _limit(batch, traces)

    return spec.kernel(start)


def _divergence(batch: Batch, prefetch: Prefetch, damps: bool) -> tuple[Memory, Memory | None]:
    """J dq/dt without the source, (nodes, variables); and if shock capturing `damps`, the rates for that."""
    if not batch.physics.diffusive:
        result = jit.scratch(batch.nodes, batch.variables)
        return result, _from_states(batch, prefetch, damps, result)

    result, through = batch.in_slot(arguments.UNFINISHED), diffusion.flux_through_faces(batch, prefetch.on_face)
    for node, values in family(batch).lifted(batch, through):
        for v, value in zip(batch.formulas.conducted, values):
            result[node, v] = result[node, v] + value
    return result, batch.own(arguments.DAMPING_RATES) if damps else None


def _from_states(batch: Batch, prefetch: Prefetch, damps: bool, result: Memory) -> Memory | None:
    """All of `_divergence` that follows from the states of the cells and of their neighbours."""
    batch.prepare()
    face_flux, face_values, watched = on_faces(batch, prefetch.on_face)
    if batch.physics.diffusive:
        diffusion.take_boundary_values(batch, face_values)
        diffusion.find_diffusive_flux(batch, face_values)
    _weak_divergence(batch, face_flux, prefetch, result)
    if batch.physics.point_sources:
        add_point_sources(batch, result)
    if batch.formulas.response and not _responds_last(batch):
        for node in jit.loop(batch.nodes):
            result[node] = _response(batch, node, result)
    if batch.spec.layer_axes:
        add_decay(batch, result)
    wet = is_all_wet(batch) if batch.formulas.dries else 1
    if batch.formulas.levels:
        subtract_product(batch, result, wet)
    return damping_rates(batch, watched, face_flux, wet) if damps else None


def _responds_last(batch: Batch) -> bool:
    """Whether nothing comes between the divergence and the update, so that the material can act on the way."""
    between = batch.spec.layer_axes or batch.spec.damps or batch.formulas.levels
    return bool(batch.formulas.response) and not between


def _response(batch: Batch, node: Real, divergence: Memory) -> list[Real]:
    return lower(batch.formulas.response, batch.fields(node) | dict(zip(batch.physics.rates, divergence[node])))


def _weak_divergence(batch: Batch, face_flux: Memory, prefetch: Prefetch, result: Memory) -> None:
    """The volume term and the lifted face fluxes."""
    element = batch.element
    if batch.spec.layer_axes:
        layer_divergence(batch, face_flux, result)
    elif batch.formulas.volume_flux and element.degree > 0:
        differencing.divergence(batch, face_flux, result)
    elif batch.spec.integrated:
        integrated.divergence(batch, face_flux, result)
    else:
        family(batch).divergence(batch, batch.flux, face_flux, result, prefetch.in_volume)


def _time_derivative(batch: Batch, divergence: Memory, euler_step: Real) -> Rows:
    """Loop over (node, dq/dt there).

    Where friction would stop the water within an Euler step, the momentum changes as by a step of Newton's method
    towards the balance of its forces. That is stable however thin the water is, and keeps any steady state.
    """
    for node in jit.loop(batch.nodes):
        inverse_jacobian = batch.inverse_jacobian(node)
        *sources, drag = lower([*batch.formulas.source, batch.formulas.drag], batch.known(node))
        if batch.formulas.drains and isinstance(euler_step, Value):
            sources = limited_sink(batch, node, sources, euler_step)
        rates = _response(batch, node, divergence) if _responds_last(batch) else list(divergence[node])
        slopes = [inverse_jacobian * rate + source for rate, source in zip(rates, sources)]
        if isinstance(stiffness := 2 * drag * euler_step, Value):
            share = 1 / jit.maximum(stiffness, 1.0)
            slopes[1:] = [share * slope for slope in slopes[1:]]
        yield node, slopes


def _registers(batch: Batch, method: RungeKutta, of: Argument) -> list[Memory]:
    return [batch.own(arguments.register(k, of)) for k in range(method.registers)]


def _update(method: RungeKutta, state: Memory, slope: Rows, registers: list[Memory]) -> Rows:
    """Apply one stage to the registers, as `pdg.integrators` defines it, and loop over (node, its new `state`)."""
    *register_rows, state_row = _stage_weights(method)
    for node, slopes in slope:
        new_state = []
        for v in range(len(slopes)):
            terms = [state[node, v], *(register[node, v] for register in registers), slopes[v]]
            for k, row in enumerate(register_rows):
                terms[1 + k] = sum(weight * term for weight, term in zip(row, terms))
                registers[k][node, v] = terms[1 + k]
            new_state.append(sum(weight * term for weight, term in zip(state_row, terms)))
        yield node, new_state


def _update_memories(batch: Batch, method: RungeKutta) -> None:
    memories = batch.own(arguments.MEMORIES)
    slope = ((node, list(batch.memory_slopes[node])) for node in jit.loop(batch.nodes))
    for node, values in _update(method, memories, slope, _registers(batch, method, arguments.MEMORIES)):
        memories[node] = values


def _limit(batch: Batch, traces: Memory | None) -> Real:
    if batch.formulas.dries and traces is not None:
        return Shores(batch, traces).limit()
    return Limiter(batch, traces).apply()


def _limit_and_store_traces(batch: Batch) -> None:
    kept = _limit(batch, None if batch.spec.collocated else trace_target(batch))
    damped: Real = batch.own(arguments.CAPTURED) if batch.spec.damps else 0.0
    jit.argument(arguments.CAPTURED)[batch.index] = 1 - kept * (1 - damped)


def _stage_weights(method: RungeKutta) -> list[list[Real]]:
    """The stage's rows of weights over (q, registers, dq/dt). A weight that all stages share is built into the code."""
    given, shared = jit.argument(arguments.STAGE_WEIGHTS), np.ptp(method.weights, axis=0) == 0
    rows = []
    for i, first_stage in enumerate(method.weights[0].tolist()):
        row = [weight if shared[i, j] else given[i, j] for j, weight in enumerate(first_stage)]
        rows.append([*row[:-1], row[-1] * step_size()])
    return rows
