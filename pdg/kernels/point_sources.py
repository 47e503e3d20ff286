"""Sources at points. Each adds its strength at the stage's time, times a fixed *load*, to the cells that hold it."""

from pdg import jit
from pdg.formulas.graph import TIME, Vector
from pdg.jit import Kernel, Memory, Precision, Value
from pdg.kernels import arguments
from pdg.kernels.batch import Batch, stage_time
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import add_to


def strength_kernel(strengths: tuple[Vector, ...], precision: Precision) -> Kernel:
    """Works out some sources' `strengths`, once for each stage."""

    def store(_: Value) -> None:
        values = lower([formula for own in strengths for formula in own], {TIME: stage_time()})
        jit.argument(arguments.STRENGTHS).reshape(len(values))[()] = values

    return Kernel(store, {"variable": len(strengths[0])}, precision.widened)


def add_point_sources(batch: Batch, divergence: Memory) -> None:
    """Add them to `divergence` (nodes, variables). Most batches have none, and pay for one test."""
    for load in jit.loop(*batch.own(arguments.LOAD_RANGES)):
        strengths = list(jit.argument(arguments.STRENGTHS)[jit.argument(arguments.LOAD_SOURCES)[load]])
        for node in jit.loop(batch.nodes):
            weight = jit.argument(arguments.LOADS)[load, node]
            add_to(divergence[node], [weight * strength for strength in strengths])
