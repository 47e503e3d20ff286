"""Stand-in values whose arithmetic writes LLVM instructions, and the control flow around them.

A real value is one number or one per lane. Nothing is reassociated, and multiply-adds are fused here and not at the
optimiser's whim, so a cell gets the same bits in any lane of any batch.

In a kernel of single precision, what comes from arrays of doubles, such as the time and the position, stays double
until it meets a single number.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.jit.arguments import Argument, Lengths
from pdg.jit.precision import Precision
from pdg.jit.target import IS_X86

ELEMENTS: dict[type, str] = {np.float64: "double", np.float32: "float", np.uint32: "i32"}
_FLUSH_SUBNORMALS = 0x8040  # the bits of an x86's control register


class Type(NamedTuple):
    """One `element`, or one in each of so many `lanes`. It prints as LLVM writes it."""

    element: str
    lanes: int = 0

    def __str__(self) -> str:
        return f"<{self.lanes} x {self.element}>" if self.lanes else self.element

    def of(self, element: str) -> Type:
        """As many of another element."""
        return Type(element, self.lanes)

    @property
    def bytes(self) -> int:
        return (8 if self.element in ("double", "i64") else 4) * (self.lanes or 1)


NUMBER, INTEGER, TRUTH = Type("double"), Type("i64"), Type("i1")


class Program:
    """The instructions of the kernel being traced, and what it needs in order to run."""

    def __init__(self, lengths: Lengths, precision: Precision) -> None:
        self.lengths, self.precision = lengths, precision
        self.vector = Type(ELEMENTS[precision.computed], precision.lanes)  #: what it computes with
        self.entry: list[str] = []
        self.body: list[str] = []
        self.declarations: dict[str, None] = {}
        self.arguments: dict[Argument | str, str] = {}  # each with the register that points to it
        self.owned: dict[str, Array] = {}  # arguments that the kernel brings along, by name
        self.constants: dict[float, Value] = {}
        self.tables: dict[tuple[bool, bytes], str] = {}  # their names by their content
        self.block = "start"
        self.count = 0

    def fresh(self) -> str:
        self.count += 1
        return f"v{self.count}"

    def emit(self, instruction: str, at_entry: bool = False) -> str:
        """Append an instruction, and return the register of its result."""
        register = f"%{self.fresh()}"
        (self.entry if at_entry else self.body).append(f"{register} = {instruction}")
        return register

    def begin(self, block: str) -> None:
        self.body.append(f"{block}:")
        self.block = block

    def text(self) -> str:
        header = "define void @kernel(ptr %arguments, i64 %first, i64 %last) #0 {"
        attributes = f'attributes #0 = {{ nounwind "min-legal-vector-width"="{8 * self.vector.bytes}" }}'
        before, after, declared = _without_subnormals() if self.vector.element == "float" and IS_X86 else ("",) * 3
        code = [header, before, *self.entry, "br label %start\nstart:", *self.body, after, "ret void\n}"]
        return "\n".join(filter(None, [*code, attributes, *self.declarations, declared]))


def _without_subnormals() -> tuple[str, str, str]:
    """Instructions that make numbers below 10⁻³⁸ zero, those that undo that, and their declarations.

    Such numbers run ahead of every wave, and on many processors each operation with one takes a hundred cycles.
    """
    before = f"""%usual = alloca i32
%flushing = alloca i32
call void @llvm.x86.sse.stmxcsr(ptr %usual)
%mode = load i32, ptr %usual
%new.mode = or i32 %mode, {_FLUSH_SUBNORMALS}
store i32 %new.mode, ptr %flushing
call void @llvm.x86.sse.ldmxcsr(ptr %flushing)"""
    declarations = "declare void @llvm.x86.sse.stmxcsr(ptr)\ndeclare void @llvm.x86.sse.ldmxcsr(ptr)"
    return before, "call void @llvm.x86.sse.ldmxcsr(ptr %usual)", declarations


tracing: ContextVar[Program] = ContextVar("tracing")


def computes_in_single() -> bool:
    """Whether the kernel being traced does."""
    return tracing.get().vector.element == "float"


class Value:
    """The result of an instruction. `factors` remembers a product, which a later sum absorbs."""

    __slots__ = ("type", "ref", "factors")
    __array_ufunc__ = None

    def __init__(self, type: Type, ref: str, factors: tuple[Real, Real] | None = None) -> None:
        self.type, self.ref, self.factors = type, ref, factors

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is not known while it is traced: use when() or where()")

    def __add__(self, other: Real) -> Any:
        if _is(other, 0):
            return self
        for product, rest in ((other, self), (self, other)):
            if isinstance(product, Value) and product.factors:
                return _intrinsic("fmuladd", *product.factors, rest)
        return _binary("add", self, other)

    __radd__ = __add__

    def __sub__(self, other: Real) -> Any:
        if not isinstance(other, Value) or self.factors or other.factors:
            return self + -other
        return _binary("sub", self, other)

    def __rsub__(self, other: Real) -> Any:
        return -self + other

    def __mul__(self, other: Real) -> Any:
        if _is(other, 0):
            return 0
        if _is(other, 1) or _is(other, -1):
            return self if other == 1 else -self
        product = _binary("mul", self, other)
        product.factors = None if product.type == INTEGER else (self, other)
        return product

    __rmul__ = __mul__

    def __neg__(self) -> Value:
        if self.type == INTEGER:
            return _binary("sub", 0, self)
        factors = (-self.factors[0], self.factors[1]) if self.factors else None
        return Value(self.type, tracing.get().emit(f"fneg {self.type} {self.ref}"), factors)

    def __truediv__(self, other: Real) -> Value:
        return _binary("div", self, other)

    def __rtruediv__(self, other: Real) -> Value:
        return _binary("div", other, self)

    def __floordiv__(self, other: int) -> Any:
        return self if other == 1 else _binary("udiv", self, other)

    def __mod__(self, other: int) -> Any:
        return 0 if other == 1 else _binary("urem", self, other)

    def __abs__(self) -> Value:
        return _intrinsic("fabs", self)

    def __lt__(self, other: Real) -> Value:
        return compare("lt", self, other)

    def __le__(self, other: Real) -> Value:
        return compare("le", self, other)

    def __gt__(self, other: Real) -> Value:
        return compare("gt", self, other)

    def __ge__(self, other: Real) -> Value:
        return compare("ge", self, other)


#: A `Value`, or a Python number that is known while tracing.
Real = Any


def _is(operand: Real, number: int) -> bool:
    return not isinstance(operand, Value) and operand == number


def _common_type(*operands: Real) -> Type:
    types = {operand.type for operand in operands if isinstance(operand, Value)}
    lanes = max((type.lanes for type in types), default=0)
    if any(type.element == "float" for type in types):
        return Type("float", lanes)
    if not lanes:
        return INTEGER if INTEGER in types else NUMBER
    return Type("double", lanes) if Type("double", lanes) in types else tracing.get().vector


def ref(operand: Real, type: Type) -> str:
    """How an instruction refers to `operand` as a `type`. One number is copied to every lane."""
    if not isinstance(operand, Value):
        if type == INTEGER:
            return str(int(operand))
        if type.element == "float":
            with np.errstate(over="ignore"):
                operand = np.float32(operand)
        bits = "0x" + struct.pack(">d", operand).hex().upper()
        return f"splat ({type.element} {bits})" if type.lanes else bits
    if operand.type.element != type.element:
        operand = converted(operand, type.element)
    if operand.type == type:
        return operand.ref
    emit = tracing.get().emit
    first = emit(f"insertelement {type} poison, {operand.type} {operand.ref}, i32 0")
    return emit(f"shufflevector {type} {first}, {type} poison, <{type.lanes} x i32> zeroinitializer")


def converted(value: Value, element: str) -> Value:
    """A real `value` as "float" or as "double", and rounded, so that no sum absorbs it."""
    if value.type.element == element:
        return Value(value.type, value.ref)
    op, type = "fpext" if element == "double" else "fptrunc", value.type.of(element)
    return Value(type, tracing.get().emit(f"{op} {value.type} {value.ref} to {type}"))


def _binary(op: str, a: Real, b: Real) -> Value:
    type = _common_type(a, b)
    op = op if type == INTEGER else f"f{op}"
    return Value(type, tracing.get().emit(f"{op} {type} {ref(a, type)}, {ref(b, type)}"))


def _intrinsic(name: str, *operands: Real) -> Value:
    type, program = _common_type(*operands), tracing.get()
    each = "f64" if type.element == "double" else "f32"
    function = f"{type} @llvm.{name}.{f'v{type.lanes}{each}' if type.lanes else each}"
    program.declarations[f"declare {function}({', '.join([str(type)] * len(operands))})"] = None
    return Value(type, program.emit(f"call {function}({', '.join(f'{type} {ref(o, type)}' for o in operands)})"))


def compare(relation: str, a: Real, b: Real) -> Value:
    """The truth of `a` lt, le, gt, ge or eq `b`. It is false if either is NaN."""
    type = _common_type(a, b)
    op = f"fcmp o{relation}"
    if type == INTEGER:
        op = "icmp eq" if relation == "eq" else f"icmp s{relation}"
    return Value(type.of("i1"), tracing.get().emit(f"{op} {type} {ref(a, type)}, {ref(b, type)}"))


def where(condition: Value | bool, a: Real, b: Real) -> Real:
    """`a` in the lanes where `condition` holds, and `b` in the others."""
    if not isinstance(condition, Value):  # it compared two numbers that are known while tracing
        return a if condition else b
    type = _common_type(condition, a, b)
    choice = f"select {condition.type} {condition.ref}, {type} {ref(a, type)}, {type} {ref(b, type)}"
    return Value(type, tracing.get().emit(choice))


def maximum(a: Real, b: Real) -> Value:
    """The larger one; `b` if either is NaN."""
    return where(compare("gt", a, b), a, b)


def minimum(a: Real, b: Real) -> Value:
    """The smaller one; `b` if either is NaN."""
    return where(compare("lt", a, b), a, b)


def sqrt(a: Real) -> Value:
    return _intrinsic("sqrt", a)


def floor(a: Real) -> Value:
    return _intrinsic("floor", a)


def power_of_two(exponent: Value) -> Value:
    """2^exponent for doubles that are whole, from −1022 to 1023. Adding 2⁵² leaves such a number in the lowest bits."""
    emit, type, integers = tracing.get().emit, exponent.type, exponent.type.of("i64")
    bits = emit(f"bitcast {type} {(exponent + (2.0**52 + 1023)).ref} to {integers}")
    return Value(type, emit(f"bitcast {integers} {emit(f'shl {integers} {bits}, splat (i64 52)')} to {type}"))


def binary_exponent(x: Value) -> Value:
    """floor(log₂ x) for normal, positive doubles: the reverse of `power_of_two`."""
    emit, integers = tracing.get().emit, x.type.of("i64")
    bits = emit(f"lshr {integers} {emit(f'bitcast {x.type} {x.ref} to {integers}')}, splat (i64 52)")
    bits = emit(f"or {integers} {bits}, splat (i64 {(1023 + 52) << 52})")
    return Value(x.type, emit(f"bitcast {integers} {bits} to {x.type}")) - (2.0**52 + 1023)


def lanes_of(vector: Real) -> list[Value]:
    """The number in each lane, as a double."""
    type = tracing.get().vector.of("double")
    source, emit = ref(vector, type), tracing.get().emit
    return [Value(NUMBER, emit(f"extractelement {type} {source}, i32 {i}")) for i in range(type.lanes)]


def from_lanes(numbers: list[Value]) -> Value:
    """The vector with these numbers in its lanes."""
    vector, type = "poison", Type(numbers[0].type.element, len(numbers))
    for lane, number in enumerate(numbers):
        vector = tracing.get().emit(f"insertelement {type} {vector}, {number.type} {number.ref}, i32 {lane}")
    return Value(type, vector)


def call(name: str, *operands: Real) -> Value:
    """A function of the C maths library, lane by lane and in double precision."""
    type = _common_type(*operands)
    if type.lanes:
        by_lane = zip(*map(lanes_of, operands))
        return converted(from_lanes([call(name, *numbers) for numbers in by_lane]), type.element)
    program = tracing.get()
    signature = ", ".join(["double"] * len(operands))
    program.declarations[f"declare double @{name}({signature}) memory(none) nounwind willreturn speculatable"] = None
    listed = ", ".join(f"double {ref(operand, NUMBER)}" for operand in operands)
    return Value(NUMBER, program.emit(f"call double @{name}({listed})"))


def any_lane(mask: Value | bool) -> Value:
    """Whether `mask` holds in at least one lane."""
    if not isinstance(mask, Value):
        return Value(TRUTH, "true" if mask else "false")
    emit, type = tracing.get().emit, tracing.get().vector.of("i1")
    bits = emit(f"bitcast {type} {ref(mask, type)} to i{type.lanes}")
    return Value(TRUTH, emit(f"icmp ne i{type.lanes} {bits}, 0"))


@contextmanager
def when(condition: Value, rarely: bool = False) -> Iterator[None]:
    """Run the block only if `condition` holds. Results leave it through memory.

    If it `rarely` does, the block bears the cost of freeing the registers that it needs.
    """
    program = tracing.get()
    then, after = program.fresh(), program.fresh()
    odds = ', !prof !{!"branch_weights", i32 1, i32 2000}' if rarely else ""
    program.body.append(f"br i1 {condition.ref}, label %{then}, label %{after}{odds}")
    program.begin(then)
    yield
    program.body.append(f"br label %{after}")
    program.begin(after)


def next_batch(batch: Value) -> Value:
    """The batch after `batch`, or `batch` itself if the kernel ends with it."""
    return minimum(batch + 1, Value(INTEGER, "%last") - 1)


def trailing(batch: Value, lag: int) -> Iterator[Value]:
    """Loop over the batch `lag` before `batch`, if the kernel has done it; and at the end, over all that follow too."""
    if lag == 0:
        return iter([batch])
    first, last = Value(INTEGER, "%first"), Value(INTEGER, "%last")
    return loop(maximum(batch - lag, first), where(batch + 1 < last, batch - lag + 1, last))


def loop(start: Real, stop: Real = None, unroll: int = 1) -> Iterator[Any]:
    """Like `range`, but a loop of the machine code, unless it is known to have at most `unroll` turns.

    Python runs the body once, so a value that one turn hands to the next must go through `scratch`.
    """
    if stop is None:
        start, stop = 0, start
    if not isinstance(start, Value) and not isinstance(stop, Value) and stop - start <= unroll:
        yield from range(start, stop)
        return
    program = tracing.get()
    before, (test, body, step, after) = program.block, (program.fresh() for _ in range(4))
    program.body.append(f"br label %{test}")
    program.begin(test)
    index = Value(INTEGER, program.emit(f"phi i64 [{ref(start, INTEGER)}, %{before}], [%{step}.next, %{step}]"))
    program.body.append(f"br i1 {(index < stop).ref}, label %{body}, label %{after}")
    program.begin(body)
    yield index
    program.body.append(f"br label %{step}")
    program.begin(step)
    program.body += [f"%{step}.next = add nsw i64 {index.ref}, 1", f"br label %{test}"]
    program.begin(after)
