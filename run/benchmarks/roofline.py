"""This core's limits, and the least time that they allow a stage."""

import re
import time
from collections.abc import Callable
from functools import cache
from unittest import mock

from mpi4py import MPI
from problems import Case

from pdg import jit
from pdg.case.load import load_case
from pdg.jit import LANES, compiler
from pdg.kernels.stage import stage_kernel
from pdg.simulation import solver_for


def _best(call: Callable[[], None]) -> float:
    times = []
    for _ in range(12):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


@cache
def limits(size: int = 2**28) -> tuple[float, float]:
    """Floating-point operations per second, and bytes per second for updating arrays of `size` bytes in place."""

    def multiply_add(batch: jit.Value) -> None:
        data, sums = jit.argument("data", 12), jit.scratch(12)
        sums[()] = data
        for _ in jit.loop(1000):
            sums[()] = [value * 0.999 + 0.001 for value in sums]
        data[()] = sums

    def update(row: jit.Value) -> None:
        a, b = jit.argument("a", 0), jit.argument("b", 0)
        a[row], b[row] = b[row] + 1.0, a[row] + 1.0

    rows = size // (16 * LANES)
    arithmetic = jit.Kernel(multiply_add).bind({"data": jit.aligned_zeros(12, LANES)}, 0, 2000)
    memory = jit.Kernel(update).bind({name: jit.aligned_zeros(rows, LANES) for name in "ab"}, 0, rows)
    return 2 * 12 * LANES * 1000 * 2000 / _best(arithmetic), 2 * size / _best(memory)


def _operations(source: str) -> int:
    """The floating-point operations per lane in one turn of a kernel's outer loop, without unused results."""
    used, lines = set(), []
    for line in reversed(source.splitlines()):
        target, _, instruction = line.rpartition(" = ")
        if not target or target in used or target.endswith(".next"):
            used.update(re.findall(r"%[\w.]+", instruction))
            lines.append(line)
    total, turns, counting = 0, [1], False
    for line in reversed(lines):
        if counting:
            bound = line.split()[-1]
            turns.append(turns[-1] * (int(bound) if bound.isdigit() else 1))
        elif ".next = " in line:
            turns.pop()
        counting = " = phi " in line
        total += turns[-1] * (
            2 * ("call" in line and "fmuladd" in line) + bool(re.search(r"= f(add|sub|mul|div) |call.*sqrt", line))
        )
    return total


def least_time(case: Case) -> float:
    """Nanoseconds per node and stage at the roofline: the longer of the arithmetic and the compulsory traffic."""
    with solver_for(load_case(case), MPI.COMM_SELF) as solver:
        operator, operations = solver.operator, 0
        for block, plan in zip(solver.layout.blocks, operator.plans):
            with mock.patch.object(compiler, "_load", wraps=compiler._load) as spy:
                stage_kernel(plan, solver.method.weights)
            operations += len(block.cells) * _operations(spy.call_args.args[0])
        constant = sum(
            arrays[name].nbytes for arrays in operator.block_arrays for name in ("metric", "faces", "exterior_places")
        )
        stored = 0 if solver.layout.collocated else 2 * operator.traces[0].nbytes
        traffic = constant + 4 * operator.state.nbytes + stored
        held = 3 * operator.state.nbytes if solver.layout.collocated else 2 * operator.state.nbytes + stored
        flops, bandwidth = limits(constant + held - solver.layout.in_place * stored // 2)
        return 1e9 * max(operations / flops, traffic / bandwidth) / solver.layout.nodes
