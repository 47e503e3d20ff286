"""From a traced Python function to machine code that can be called."""

import ctypes
import time
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from pdg.arrays import Array
from pdg.jit.arguments import Argument, Lengths
from pdg.jit.cache import cached
from pdg.jit.precision import DOUBLE, Precision
from pdg.jit.target import CPU, FEATURES, optimisation_level
from pdg.jit.values import INTEGER, Program, Value, loop, tracing

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
_compile_times: list[float] = []

#: A kernel with its arguments, or any other piece of a stage.
Call = Callable[[], None]


def seconds_compiling() -> float:
    """The time that this process has spent compiling kernels or fetching them from the cache."""
    return sum(_compile_times)


class Kernel:
    """Machine code that runs `body(batch)` for a range of batches. `lengths` are those of its arguments' axes."""

    def __init__(self, body: Callable[[Value], None], lengths: Lengths, precision: Precision = DOUBLE) -> None:
        self._program = Program(lengths, precision)
        token = tracing.set(self._program)
        try:
            for batch in loop(Value(INTEGER, "%first"), Value(INTEGER, "%last")):
                body(batch)
        finally:
            tracing.reset(token)
        self._engine, self._function = _load(self._program.text(), optimisation_level())
        self._program.body.clear()
        declared = [key for key in self._program.arguments if isinstance(key, Argument)]
        self._shapes = {key: key.shape(lengths, precision) for key in declared}

    def bind(self, arrays: Mapping[Argument, Array], batches: int, part: range | None = None) -> Call:
        """A call of the kernel on `arrays`, which hold so many `batches`. It does them all, or only a `part`."""
        return self.bind_parts(arrays, batches, [range(batches) if part is None else part])[0]

    def bind_parts(self, arrays: Mapping[Argument, Array], batches: int, parts: Sequence[range]) -> list[Call]:
        """A call for each of several `parts`."""
        if not parts:
            return []
        for part in parts:
            if part.step != 1 or not 0 <= part.start <= part.stop <= batches:
                raise ValueError(f"{part} is no run of the {batches} batches")
        for argument, shape in self._shapes.items():
            if argument not in arrays:
                raise TypeError(f"the kernel argument '{argument.name}' is missing")
            wanted = (batches, *shape[1:]) if argument.axes.startswith("batch") else shape
            argument.check(arrays[argument], wanted, self._program.precision)
        used = [
            arrays[key] if isinstance(key, Argument) else self._program.owned[key] for key in self._program.arguments
        ]
        pointers = (ctypes.c_void_p * len(used))(*(array.ctypes.data for array in used))
        calls: list[Call] = []
        for part in parts:
            calls.append(partial(self._function, pointers, ctypes.c_int64(part.start), ctypes.c_int64(part.stop)))
            vars(calls[-1])["alive"] = self, used  # the machine code and the arrays, which the pointers do not keep
        return calls


def _machine(level: int) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(cpu=CPU, features=FEATURES, opt=level, jit=True)


def _compile(source: str, level: int) -> bytes:
    machine = _machine(level)
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=level)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False  # the kernels decide
    builder = llvm.create_pass_builder(machine, options)
    if level:
        passes = builder.getModulePassManager()
    else:  # tracing leaves a dead product behind each multiply-add, which is cheaper to remove than to compile
        passes = llvm.create_new_module_pass_manager()
        passes.add_dead_code_elimination_pass()
    passes.run(module, builder)
    return machine.emit_object(module)


@lru_cache(maxsize=128)
def _load(source: str, level: int) -> tuple[Any, Any]:
    """The function, and the engine that owns its code."""
    start = time.perf_counter()
    key = "\n".join([llvmlite.__version__, CPU, FEATURES, f"-O{level}", source])
    code = cached(key, lambda: _compile(source, level))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(level))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _compile_times.append(time.perf_counter() - start)
    return engine, _SIGNATURE(engine.get_function_address("kernel"))
