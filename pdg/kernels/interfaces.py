"""Face points on an interface, where the two sides have different coefficients.

A kernel first treats every face point in the ordinary way. The few batches that touch an interface then replace the
result there, so that all others pay only for one test.
"""

from pdg import jit
from pdg.equations.interfaces import DIFFUSION_JUMPS, PER_LENGTHS, WAVES_JUMP
from pdg.formulas.graph import TIME, Vector
from pdg.jit import Memory
from pdg.kernels import arguments
from pdg.kernels.batch import Batch
from pdg.kernels.lowering import lower


def mend_interfaces(batch: Batch, *targets: tuple[Vector, Memory]) -> None:
    """Wherever there is an interface, replace each target's values (face points, k) by those of its formulas."""
    sides, physics = batch.formulas.sides, batch.physics
    assert sides is not None
    row = jit.argument(arguments.INTERFACE_ROWS)[batch.index]
    with jit.when(row > 0):
        # Only some loops over the faces can find a cell's own inputs, and those would copy the formulas for each face.
        names = [name for name in batch.own_face_inputs(0, 0) if name is not TIME]
        own = jit.scratch(batch.points, len(names))
        for face, point in batch.face_points():
            own[point] = lower(names, batch.own_face_inputs(face, point))

        table = jit.argument(arguments.INTERFACES)[row - 1]
        for face, first, count in batch.each_face():
            for point in jit.loop(first, first + count):
                known = {TIME: batch.time} | dict(zip([*names, *sides.inputs], [*own[point], *table[point]]))
                on_interface = known[WAVES_JUMP] + known[DIFFUSION_JUMPS] > 0
                with jit.when(jit.any_lane(on_interface)):
                    known.update(batch.other_face_inputs(point))
                    if physics.diffusive:
                        known.update(zip(PER_LENGTHS, batch.own(arguments.PER_LENGTHS)[face]))
                    results = iter(lower([formula for formulas, _ in targets for formula in formulas], known))
                    for _, values in targets:
                        values[point] = [jit.where(on_interface, next(results), v) for v in values[point]]
