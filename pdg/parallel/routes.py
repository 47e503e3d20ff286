"""Sending rows of an array to the ranks that want them."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from pdg.arrays import Array
from pdg.parallel.failure import Comm
from pdg.parallel.waiting import wait

T = TypeVar("T")


def share(count: int, parts: int, part: int) -> range:
    """The `part`-th of `parts` nearly equal ranges of `count` items."""
    return range(count * part // parts, count * (part + 1) // parts)


def holder(items: Array, count: int, parts: int) -> Array:
    """The part whose `share` holds each of `items`."""
    return ((items.astype(np.int64) + 1) * parts - 1) // max(count, 1)


def deal(comm: Comm, shares: Sequence[T]) -> T:
    """This rank's one of the `shares` that rank 0 has. Each is a message of its own, which may pass 2 GiB."""
    large = pkl5.Intracomm(comm)
    if comm.rank > 0:
        return large.recv(source=0)
    for rank in range(1, comm.size):
        large.send(shares[rank], rank)
    return shares[0]


class Route:
    """Carries row i of an array to rank `destinations[i]`, and answers back again. All of it is collective."""

    def __init__(self, comm: Comm, destinations: Array) -> None:
        self._comm = comm
        self._order = np.argsort(destinations, kind="stable")
        self.sent = np.bincount(destinations, minlength=comm.size)
        self.received = np.empty_like(self.sent)
        wait([comm.Ialltoall(self.sent, self.received)])

    def _exchange(self, rows: Array, sent: Array, received: Array) -> Array:
        result = np.empty((received.sum(), *rows.shape[1:]), dtype=rows.dtype)
        # MPI's counts and offsets have 32 bits, so they count whole rows.
        row = MPI.BYTE.Create_contiguous(rows.itemsize * math.prod(rows.shape[1:])).Commit()
        wait([self._comm.Ialltoallv([np.ascontiguousarray(rows), sent, row], [result, received, row])])
        row.Free()
        return result

    def forward(self, rows: Array) -> Array:
        """The rows that arrive here, ordered by the rank that they came from. On one rank they are the same array."""
        return rows if self._comm.size == 1 else self._exchange(rows[self._order], self.sent, self.received)

    def backward(self, answers: Array) -> Array:
        """The answers to this rank's rows, given an answer to each row that arrived."""
        if self._comm.size == 1:
            return answers
        returned = self._exchange(answers, self.received, self.sent)
        result = np.empty_like(returned)
        result[self._order] = returned
        return result


def starts_in_order(comm: Comm, numbers: Array, count: int, sizes: Array) -> Array:
    """Where each item starts, if all ranks' items are laid end to end in the order of their `numbers`.

    Those are below `count`. Items with one number go in the order of their ranks. This is collective.
    """
    route = Route(comm, holder(numbers, count, comm.size))
    order, sizes = np.argsort(route.forward(numbers), kind="stable"), route.forward(sizes)
    starts = np.empty_like(sizes)
    starts[order] = np.cumsum(sizes[order]) - sizes[order]
    return route.backward(starts + sum(comm.allgather(int(sizes.sum()))[: comm.rank]))
