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
from pdg.kernels import arguments
from pdg.kernels.stage import first_pass_kernel, stage_kernel
from pdg.simulation.solver import solver_for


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

    twelve, first, second = (
        jit.Argument("data", "12 lane"),
        jit.Argument("a", "batch lane"),
        jit.Argument("b", "batch lane"),
    )

    def multiply_add(batch: jit.Value) -> None:
        data, sums = jit.argument(twelve), jit.scratch(12)
        sums[()] = data
        for _ in jit.loop(1000):
            sums[()] = [value * 0.999 + 0.001 for value in sums]
        data[()] = sums

    def update(row: jit.Value) -> None:
        a, b = jit.argument(first), jit.argument(second)
        a[row], b[row] = b[row] + 1.0, a[row] + 1.0

    rows = size // (16 * LANES)
    arithmetic = jit.Kernel(multiply_add, {}).bind({twelve: jit.aligned_zeros(12, LANES)}, 2000)
    memory = jit.Kernel(update, {}).bind({key: jit.aligned_zeros(rows, LANES) for key in (first, second)}, rows)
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
        if "call" in line and "fmuladd" in line:
            total += 2 * turns[-1]
        elif re.search(r"= f(add|sub|mul|div) |call.*sqrt", line):
            total += turns[-1]
    return total


def least_time(case: Case) -> float:
    """Nanoseconds per node and stage at the roofline: the longer of the arithmetic and the compulsory traffic."""
    with solver_for(load_case(case), MPI.COMM_SELF) as solver:
        operator, layout, operations = solver.discretisation.operator, solver.discretisation.layout, 0
        for block, spec in zip(layout.blocks, operator.specs):
            with mock.patch.object(compiler, "_load", wraps=compiler._load) as spy:
                stage_kernel(spec, solver.problem.settings.time.method, None)
                if operator.diffusion:
                    first_pass_kernel(spec, True)
            operations += len(block.cells) * sum(_operations(call.args[0]) for call in spy.call_args_list)
        read = (arguments.METRIC, arguments.FACE_GEOMETRY, arguments.OUTSIDE_PLACES)
        constant = sum(operator.block_arrays(k, 0)[key].nbytes for k in range(len(layout.blocks)) for key in read)
        stored = 0 if layout.collocated else 2 * 8 * operator.map.size
        traffic = constant + 4 * operator.state.nbytes + stored
        held = 3 * operator.state.nbytes if layout.collocated else 2 * operator.state.nbytes + stored
        flops, bandwidth = limits(constant + held - (stored // 2 if layout.in_place else 0))
        return 1e9 * max(operations / flops, traffic / bandwidth) / layout.nodes
