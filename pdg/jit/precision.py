"""The kinds of numbers that a run keeps and computes with."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from pdg.arrays import Array
from pdg.jit.target import LANES

CACHE_LINE = 64  # bytes


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size, each = math.prod(shape), np.dtype(dtype).itemsize
    raw = np.full(size + CACHE_LINE // each, 0, dtype)  # which also maps the pages now, and not in the first step
    start = -raw.ctypes.data % CACHE_LINE // each
    return raw[start : start + size].reshape(shape)


@dataclass(frozen=True)
class Precision:
    """That of the arrays which make up the bulk of a run, and that of a kernel's arithmetic."""

    stored: type
    computed: type
    lanes: int  #: how many cells a kernel works on at once: one in each lane of a vector register

    @property
    def is_single(self) -> bool:
        return self.stored is np.float32

    @property
    def itemsize(self) -> int:
        """The bytes of a stored number."""
        return np.dtype(self.stored).itemsize

    @property
    def vector_bytes(self) -> int:
        """Those of one in each lane."""
        return self.itemsize * self.lanes

    @property
    def widened(self) -> "Precision":
        """For a kernel that takes the same arrays, but computes in double precision."""
        return replace(self, computed=np.float64)

    def zeros(self, *shape: int) -> Array:
        """An array for an argument that has the run's precision."""
        return aligned_zeros(*shape, dtype=self.stored)


DOUBLE = Precision(np.float64, np.float64, LANES)
SINGLE = Precision(np.float32, np.float32, 2 * LANES)
