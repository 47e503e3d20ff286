"""Kernels as plain Python that runs once, on stand-in values, and leaves SIMD machine code behind.

In a kernel, `for i in range(n)` and `if` are decided while it is traced, and so unroll or vanish. `for i in loop(n)`
and `with when(condition)` become a loop and a branch of the machine code.
"""

from pdg.jit.arguments import Argument
from pdg.jit.compiler import Call, Kernel, seconds_compiling
from pdg.jit.elementary import function
from pdg.jit.memory import Memory, argument, constant, operands, scratch, table
from pdg.jit.precision import DOUBLE, SINGLE, Precision, aligned_zeros
from pdg.jit.store import KernelStore
from pdg.jit.target import LANES
from pdg.jit.values import (
    Real,
    Value,
    any_lane,
    computes_in_single,
    floor,
    loop,
    maximum,
    minimum,
    next_batch,
    sqrt,
    trailing,
    when,
    where,
)

__all__ = [
    "DOUBLE", "LANES", "SINGLE", "Argument", "Call", "Kernel", "KernelStore", "Memory", "Precision", "Real", "Value",
    "aligned_zeros", "any_lane", "argument", "computes_in_single", "constant", "floor", "function", "loop", "maximum",
    "minimum", "next_batch", "operands", "scratch", "seconds_compiling", "sqrt", "table", "trailing", "when", "where",
]  # fmt: skip
