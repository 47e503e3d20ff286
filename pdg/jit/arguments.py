"""An array that a kernel takes. Its one declaration says how the kernel indexes it, and what may be bound to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array
from pdg.jit.precision import Precision

#: The length of each named axis.
Lengths = Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Argument:
    """A C-ordered array with these `axes`, such as "batch node variable lane". An axis is a name or a number.

    The lengths are fixed when a kernel is traced, apart from that of the first axis: `batch` gets its length when the
    kernel is bound, and any other first axis that has none may be as long as it likes.
    """

    name: str
    axes: str
    dtype: type | None = np.float64  #: or np.float32; or np.uint32, for indices; or None, for the run's precision

    def dtype_in(self, precision: Precision) -> type:
        return self.dtype or precision.stored

    def shape(self, lengths: Lengths, precision: Precision) -> tuple[int | None, ...]:
        """Its first entry is None if that axis has no length."""
        known = {"lane": precision.lanes, **lengths}
        first, *rest = self.axes.split()
        inner = [int(axis) if axis.isdecimal() else known[axis] for axis in rest]
        return int(first) if first.isdecimal() else known.get(first), *inner

    def check(self, array: Array, shape: tuple[int | None, ...], precision: Precision) -> None:
        """Machine code checks no index, so refuse an array unless it has this `shape`, or is that array flattened."""
        dtype = self.dtype_in(precision)
        if array.dtype.type is not dtype or not array.flags.c_contiguous:
            raise TypeError(f"the kernel argument '{self.name}' must be a C-ordered array of {dtype.__name__}")
        if shape[0] is None:
            shape = (len(array), *shape[1:])
        if array.shape != shape and array.shape != (math.prod(shape),):  # type: ignore[arg-type]
            raise TypeError(
                f"the kernel argument '{self.name}' has the axes ({', '.join(self.axes.split())}), and so must have the"
                f" shape {shape}, not {array.shape}"
            )
