"""How well each cell resolves some formulas: from their highest modes, and from their jumps to its neighbours."""

from dataclasses import replace

from pdg import jit
from pdg.formulas.graph import TIME
from pdg.jit import Kernel, Memory, Value
from pdg.kernels import arguments
from pdg.kernels.batch import Batch
from pdg.kernels.lowering import field_symbols, lower
from pdg.kernels.matrices import rows_of
from pdg.kernels.measures import NodalFormulas
from pdg.kernels.sensor import energy_of_highest_modes
from pdg.kernels.spec import KernelSpec


def error_kernel(spec: KernelSpec, nodal: NodalFormulas) -> Kernel:
    """Stores CELL_ERRORS. The first half of the formulas are for the nodes, and the others are their jumps."""
    count = len(nodal.formulas) // 2
    at_nodes, jumps = (replace(nodal, formulas=part) for part in (nodal.formulas[:count], nodal.formulas[count:]))

    def errors(index: Value) -> None:
        batch = Batch(spec, index)
        values, lows, highs = jit.scratch(batch.nodes, count), jit.scratch(count), jit.scratch(count)
        lows[()], highs[()] = [float("inf")] * count, [-float("inf")] * count
        for node, found in at_nodes.at_nodes(batch):
            values[node], lows[()], highs[()] = found, map(jit.minimum, found, lows), map(jit.maximum, found, highs)
        energies = energy_of_highest_modes(spec.element, rows_of(values), count)
        per_volume, weight = 1 / spec.element.shape.volume, max(spec.element.degree, 1) ** -4
        steps = list(_largest_jumps(batch, jumps))
        sizes = [jit.sqrt(energy * per_volume + step * step * weight) for energy, step in zip(energies, steps)]
        spreads = [high - low + step for low, high, step in zip(lows, highs, steps)]
        batch.own(arguments.CELL_ERRORS)[()] = [sizes, lows, highs, spreads]

    return spec.measuring_kernel(errors, **at_nodes.lengths)


def _largest_jumps(batch: Batch, jumps: NodalFormulas) -> Memory:
    """Both sides take the fields of the first node."""
    largest, fields = jit.scratch(len(jumps.formulas)), {TIME: batch.time}
    largest[()] = [0.0] * len(largest)
    if jumps.fields:
        fields.update(zip(field_symbols(jumps.fields), batch.own(arguments.MEASURE_FIELDS)[0]))
    for face, point in batch.face_points():
        known = batch.own_face_inputs(face, point) | batch.other_face_inputs(point) | fields
        counts = batch.own(arguments.COMPARED_FACES)[face] > 0
        found = zip(lower(jumps.formulas, known), largest)
        largest[()] = [jit.maximum(jit.where(counts, abs(jump), 0.0), so_far) for jump, so_far in found]
    return largest
