"""Global reductions whose bits do not depend on how the terms are spread over the ranks."""

import numpy as np
from mpi4py import MPI

from pdg.arrays import Array, chunks
from pdg.parallel.failure import Comm
from pdg.parallel.waiting import wait

_LIMBS, _BITS = 3, 30  # 90 bits below the largest term are kept, and 2³² terms cannot overflow an int64


def _reduce(comm: Comm, values: Array, operation: MPI.Op) -> None:
    if comm.size > 1:
        wait([comm.Iallreduce(MPI.IN_PLACE, values, operation)])


def global_max(comm: Comm, values: Array) -> Array:
    """The largest of each entry over the ranks. NaN counts as infinite."""
    result = np.fmin(values, np.inf) + 0.0  # which also drops the sign of a zero
    _reduce(comm, result, MPI.MAX)
    return result


def global_sum(comm: Comm, terms: Array) -> Array:
    """Sum `terms` (n, k) over n and the ranks. Each term is cut into whole numbers, whose sum has no rounding."""
    largest = global_max(comm, np.maximum(terms.max(axis=0, initial=0.0), -terms.min(axis=0, initial=0.0)))
    finite = np.isfinite(largest)
    exponent = np.frexp(np.where(finite, largest, 0.0))[1]
    limbs = np.zeros((_LIMBS, terms.shape[1]), dtype=np.int64)
    for piece in chunks(len(terms), 1):
        rest = np.ldexp(terms[piece] if finite.all() else np.where(finite, terms[piece], 0.0), _BITS - exponent)
        for limb in limbs:
            whole = np.rint(rest)
            limb += whole.astype(np.int64).sum(axis=0)
            rest = (rest - whole) * 2.0**_BITS
    _reduce(comm, limbs, MPI.SUM)
    exact = [float(sum(int(part) << (_BITS * k) for k, part in enumerate(column[::-1]))) for column in limbs.T]
    return np.where(finite, np.ldexp(exact, exponent - _BITS * _LIMBS), np.nan)
