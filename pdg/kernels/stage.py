"""The stage kernel: the time derivative of a batch and its Runge-Kutta update, in one pass over memory."""

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.jit import Kernel, Memory, Real, Value
from pdg.kernels import differencing, simplex
from pdg.kernels.batch import Batch
from pdg.kernels.capturing import Capturing
from pdg.kernels.families import family
from pdg.kernels.interfaces import mend_interfaces
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import Rows
from pdg.kernels.plan import Plan
from pdg.kernels.prefetch import Prefetch
from pdg.kernels.survey import Watch, survey_batch


def stage_kernel(plan: Plan, weights: Array, watch: Watch | None = None) -> Kernel:
    """The kernel for all stages of a method with these `weights` (stages, registers + 1, registers + 2).

    With `watch`, the last stage also surveys its result, while that is still in the cache.
    """
    element = plan.element
    moves = not (weights[:, -1] == np.eye(weights.shape[2])[0]).all()

    def stage(index: Value) -> None:
        batch = Batch(plan, index)
        registers = [batch.nodal(f"register{k}") for k in range(weights.shape[1] - 1)]

        prefetch = Prefetch(batch, registers)
        batch.prepare()
        face_flux = jit.scratch(batch.faces, batch.points, batch.variables)
        for face, point in batch.face_points():
            prefetch.on_face(face, point)
            face_flux[face, point] = batch.face_flux(face, point)
        if plan.formulas.sides:
            mend_interfaces(batch, plan.formulas.interface_flux, face_flux)

        rate = jit.scratch(batch.nodes, batch.variables)  # J dq/dt, without the source
        if plan.formulas.volume_flux and element.degree:
            differencing.divergence(batch, face_flux, rate)
        elif plan.integrated:
            simplex.integrated_divergence(batch, face_flux, rate)
        else:
            family(element).divergence(element, batch.flux, face_flux, rate, prefetch.in_volume)
        capturing = Capturing(batch, face_flux) if moves and plan.formulas.capturing and element.degree else None
        if capturing:
            capturing.blend(rate)

        new_state, is_last = batch.nodal("new_state"), jit.numbers("is_last", 1)[0] > 0
        streamed = plan.collocated and plan.streams
        surveyed = jit.scratch(batch.nodes, batch.variables) if streamed else new_state
        for node, values in _update(batch, weights, rate, registers):
            if moves:
                (new_state.uncached() if streamed else new_state)[node] = values
            if watch and streamed:
                with jit.when(is_last):
                    surveyed[node] = values
        if not moves:
            return
        if capturing:
            capturing.limit(new_state)
        for earlier in [] if plan.collocated else jit.trailing(index, plan.lag):
            done = Batch(plan, earlier)
            traces = done.on_faces("new_traces")
            family(element).traces(element, done.state, traces.uncached() if plan.streams else traces)
        if watch:
            with jit.when(is_last):
                survey_batch(Batch(plan, index, surveyed), watch)

    return Kernel(stage)


def _update(batch: Batch, weights: Array, rate: Memory, registers: list[Memory]) -> Rows:
    """Apply one stage to the registers, as `pdg.integrators` defines it, and loop over (node, its new state)."""
    given, dt = jit.numbers("weights", *weights.shape[1:]), jit.numbers("clock", 2)[1]
    rows: list[list[Real]] = [  # a weight that is the same in all stages is built in
        [float(entry[0]) if np.ptp(entry) == 0 else given[i, j] for j, entry in enumerate(row)]
        for i, row in enumerate(weights.transpose(1, 2, 0))
    ]
    rows = [[*row[:-1], row[-1] * dt] for row in rows]

    for node in jit.loop(batch.nodes):
        inverse_jacobian, sources = batch.inverse_jacobian(node), lower(batch.formulas.source, batch.known(node))
        new = []
        for v, source in enumerate(sources):
            values = [batch.state[node, v], *(r[node, v] for r in registers), inverse_jacobian * rate[node, v] + source]
            for k, register in enumerate(registers):
                register[node, v] = values[1 + k] = sum(weight * value for weight, value in zip(rows[k], values))
            new.append(sum(weight * value for weight, value in zip(rows[-1], values)))
        yield node, new


def trace_kernel(plan: Plan) -> Kernel:
    """Stores the traces of a state that did not come from a stage."""

    def traces(index: Value) -> None:
        batch = Batch(plan, index)
        family(plan.element).traces(plan.element, batch.state, batch.on_faces("traces"))

    return Kernel(traces)
