"""The stage kernel: the time derivative of a batch and its Runge-Kutta update, in one pass over memory."""

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.jit import Kernel, Memory, Real, Value
from pdg.kernels import differencing, simplex
from pdg.kernels.batch import Batch
from pdg.kernels.capturing import Capturing
from pdg.kernels.families import family
from pdg.kernels.lowering import lower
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
        new_state, new_traces = batch.nodal("new_state"), batch.on_faces("new_traces")

        prefetch = Prefetch(batch, registers)
        batch.prepare()
        face_flux = jit.scratch(batch.faces, batch.points, batch.variables)
        for face, point in batch.face_points():
            prefetch.on_face(face, point)
            face_flux[face, point] = batch.face_flux(face, point)

        rate = jit.scratch(batch.nodes, batch.variables)  # J dq/dt, without the source
        if plan.formulas.volume_flux and element.degree:
            differencing.divergence(batch, face_flux, rate)
        elif plan.integrated:
            simplex.integrated_divergence(batch, face_flux, rate)
        else:
            family(element).divergence(element, batch.flux, face_flux, rate, prefetch.in_volume)
        if not moves:
            _update(batch, weights, rate, registers, None)
            return

        capturing = Capturing(batch, face_flux) if plan.formulas.capturing and element.degree else None
        if capturing:
            capturing.blend(rate)
        _update(batch, weights, rate, registers, new_state)
        if capturing:
            capturing.limit(new_state)
        if not plan.collocated:
            family(element).traces(element, new_state, new_traces)
        if watch:
            with jit.when(jit.numbers("is_last", 1)[0] > 0):
                survey_batch(Batch(plan, index, "new_state"), watch)

    return Kernel(stage)


def _update(batch: Batch, weights: Array, rate: Memory, registers: list[Memory], new: Memory | None) -> None:
    """Apply one stage, as `pdg.integrators` defines it. A weight that is the same in all stages is built in."""
    given, dt = jit.numbers("weights", *weights.shape[1:]), jit.numbers("clock", 2)[1]
    rows: list[list[Real]] = [
        [float(entry[0]) if np.ptp(entry) == 0 else given[i, j] for j, entry in enumerate(row)]
        for i, row in enumerate(weights.transpose(1, 2, 0))
    ]
    rows = [[*row[:-1], row[-1] * dt] for row in rows]

    for node in jit.loop(batch.nodes):
        inverse_jacobian, sources = batch.inverse_jacobian(node), lower(batch.formulas.source, batch.known(node))
        for v, source in enumerate(sources):
            values = [batch.state[node, v], *(r[node, v] for r in registers), inverse_jacobian * rate[node, v] + source]
            for k, register in enumerate(registers):
                register[node, v] = values[1 + k] = sum(weight * value for weight, value in zip(rows[k], values))
            if new is not None:
                new[node, v] = sum(weight * value for weight, value in zip(rows[-1], values))


def trace_kernel(plan: Plan) -> Kernel:
    """Stores the traces of a state that did not come from a stage."""

    def traces(index: Value) -> None:
        batch = Batch(plan, index)
        family(plan.element).traces(plan.element, batch.state, batch.on_faces("traces"))

    return Kernel(traces)
