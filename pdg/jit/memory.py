"""Arrays as a kernel sees them: its arguments, its scratch space and its constants."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.jit.arguments import Argument
from pdg.jit.precision import CACHE_LINE, aligned_zeros
from pdg.jit.target import BROADCASTS
from pdg.jit.values import ELEMENTS, INTEGER, NUMBER, Real, Type, Value, converted, from_lanes, ref, tracing

_INDEX = Type("i32")
_STACK_LIMIT = 2**16  # bytes; larger scratch arrays live on the heap
_MOST_AT_ONCE = 24 * CACHE_LINE  # longer streams are left to the hardware


@dataclass(frozen=True)
class Memory:
    """A C-ordered array. A full index reads or writes an entry, and a partial one gives or fills a part."""

    pointer: str
    shape: tuple[int, ...]  # the first length may be 0, for "any"
    type: Type
    offset: Real = 0
    cached: bool = True
    pinned: bool = False  #: whether each load stays where it is written

    def _part(self, index: Any) -> Memory:
        index = index if isinstance(index, tuple) else (index,)
        offset = self.offset + sum(i * math.prod(self.shape[axis + 1 :]) for axis, i in enumerate(index))
        return replace(self, shape=self.shape[len(index) :], offset=offset)

    @property
    def _alignment(self) -> int:
        return Type(self.type.element).bytes if self.cached else min(self.type.bytes, CACHE_LINE)

    def _address(self) -> str:
        return tracing.get().emit(
            f"getelementptr inbounds {self.type}, ptr {self.pointer}, i64 {ref(self.offset, INTEGER)}"
        )

    def __getitem__(self, index: Any) -> Any:
        part, emit = self._part(index), tracing.get().emit
        if part.shape:
            return part
        if self.type == _INDEX:
            return Value(INTEGER, emit(f"zext i32 {emit(f'load i32, ptr {part._address()}')} to i64"))
        load = "load volatile" if self.pinned else "load"
        value = Value(self.type, emit(f"{load} {self.type}, ptr {part._address()}, align {self._alignment}"))
        return converted(value, tracing.get().vector.element) if self.type.element == "float" else value

    def __setitem__(self, index: Any, content: Any) -> None:
        part = self._part(index)
        if part.shape:
            for position, item in enumerate(content):
                part[position] = item
        else:
            manner = f"align {self._alignment}" + ("" if self.cached else ", !nontemporal !{i32 1}")
            tracing.get().body.append(f"store {self.type} {ref(content, self.type)}, ptr {part._address()}, {manner}")

    def __iter__(self) -> Iterator[Any]:
        return iter([self[position] for position in range(self.shape[0])])

    def __len__(self) -> int:
        return self.shape[0]

    def reshape(self, *shape: int) -> Memory:
        return replace(self, shape=shape)

    def uncached(self) -> Memory:
        """Stores to this go past the cache, which spares reading what they overwrite. It must be `aligned_zeros`."""
        return replace(self, cached=False)

    def gather(self, places: Memory, count: int) -> list[Value]:
        """For each lane, the number at its place in this array of numbers, and those a whole vector apart after it."""
        starts = list(places)
        return [from_lanes([self[start + k * len(starts)] for start in starts]) for k in range(count)]

    def window(self, start: Real, length: int) -> Memory:
        """`length` entries of the first axis, from `start` on."""
        return replace(self._part(start), shape=(length, *self.shape[1:]))

    def prefetch(self, piece: Real = 0, pieces: int = 1) -> None:
        """Ask the processor to bring one of `pieces` pieces of this part into its cache. The part need not exist."""
        program = tracing.get()
        program.declarations["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        size = -(-math.prod(self.shape) * self.type.bytes // pieces)
        start = program.emit(f"getelementptr {self.type}, ptr {self.pointer}, i64 {ref(self.offset, INTEGER)}")
        start = program.emit(f"getelementptr i8, ptr {start}, i64 {ref(piece * size, INTEGER)}")
        for byte in range(0, min(size, _MOST_AT_ONCE), CACHE_LINE):
            line = program.emit(f"getelementptr i8, ptr {start}, i64 {byte}")
            program.body.append(f"call void @llvm.prefetch.p0(ptr {line}, i32 0, i32 2, i32 1)")


def _pointer(key: Argument | str) -> str:
    program = tracing.get()
    if key not in program.arguments:
        slot = program.emit(f"getelementptr ptr, ptr %arguments, i64 {len(program.arguments)}", at_entry=True)
        program.arguments[key] = program.emit(f"load ptr, ptr {slot}", at_entry=True)
    return program.arguments[key]


def argument(declared: Argument) -> Memory:
    """An argument of the kernel being traced. If it holds numbers and its last axis is `lane`, an entry is a vector."""
    program = tracing.get()
    shape = tuple(length or 0 for length in declared.shape(program.lengths, program.precision))
    type = Type(ELEMENTS[declared.dtype_in(program.precision)])
    if type != _INDEX and declared.axes.endswith("lane"):
        return Memory(_pointer(declared), shape[:-1], program.vector.of(type.element))
    return Memory(_pointer(declared), shape, type)


def scratch(*shape: int, element: str | None = None) -> Memory:
    """Working space, with a number for each lane in each entry: in the kernel's precision, or of this `element`."""
    program, size = tracing.get(), math.prod(shape)
    type = program.vector.of(element) if element else program.vector
    if size * type.bytes <= _STACK_LIMIT:
        return Memory(program.emit(f"alloca [{size} x {type}], align 64", at_entry=True), shape, type)
    name = program.fresh()
    program.owned[name] = aligned_zeros(size * type.bytes, dtype=np.uint8)
    return Memory(_pointer(name), shape, type)


def table(values: Array) -> Memory:
    """A constant array, for a loop to index."""
    program = tracing.get()
    whole = values.dtype.kind in "iu"
    content = aligned_zeros(*values.shape, dtype=np.uint32 if whole else program.precision.computed)
    content[...] = values
    name = program.tables.setdefault((whole, content.tobytes()), program.fresh())
    program.owned[name] = content
    return Memory(_pointer(name), values.shape, Type(ELEMENTS[content.dtype.type]))


def operands(values: Array) -> Memory:
    """A constant array, each entry of which is read once, by the instruction that multiplies with it."""
    program = tracing.get()
    if BROADCASTS:
        return replace(table(values), pinned=True)
    in_lanes = table(np.repeat(values[..., None], program.vector.lanes, axis=-1))
    return Memory(in_lanes.pointer, values.shape, program.vector, pinned=True)


def constant(number: float) -> Real:
    """A number that stays out of the machine code, so that a sweep over it compiles once."""
    program = tracing.get()
    if number in (0, 1, -1, 2, 0.5):
        return number
    if number not in program.constants:
        slot = f"getelementptr double, ptr {_pointer('constants')}, i64 {len(program.constants)}"
        load = f"load double, ptr {program.emit(slot, at_entry=True)}"
        program.constants[number] = Value(NUMBER, program.emit(load, at_entry=True))
        program.owned["constants"] = np.array(list(program.constants), dtype=float)
    return program.constants[number]
