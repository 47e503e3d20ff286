"""The exchange of face traces with neighbouring ranks."""

import time

import numpy as np
from mpi4py import MPI
from numpy.typing import DTypeLike

from pdg.arrays import Array
from pdg.parallel.failure import Comm
from pdg.parallel.waiting import wait


class Halo:
    """One persistent message to and from each neighbour.

    Entries `outgoing` of an array go to the ranks in turn, `sent[rank]` to each. What arrives, `received[rank]` from
    each, is stored from entry `start` on.
    """

    def __init__(self, comm: Comm, outgoing: Array, sent: Array, received: Array, start: int, dtype: DTypeLike) -> None:
        self._outgoing = outgoing
        self._outbox, self._inbox = np.zeros(len(outgoing), dtype), np.zeros(received.sum(), dtype)
        self._ghosts = slice(start, start + len(self._inbox))
        self._requests = [
            create(part, rank)
            for create, box, counts in ((comm.Recv_init, self._inbox, received), (comm.Send_init, self._outbox, sent))
            for rank, part in enumerate(np.split(box, np.cumsum(counts)[:-1]))
            if len(part)
        ]
        self.messages = int(np.count_nonzero(sent))
        self.seconds_waiting = 0.0

    def start(self, array: Array) -> None:
        if self._requests:
            array.take(self._outgoing, out=self._outbox, mode="clip")
            MPI.Prequest.Startall(self._requests)

    def finish(self, array: Array) -> None:
        if self._requests:
            began = time.perf_counter()
            wait(self._requests)
            self.seconds_waiting += time.perf_counter() - began
            array[self._ghosts] = self._inbox

    def close(self) -> None:
        """Free the requests, which MPI would otherwise complain about at exit."""
        while self._requests:
            self._requests.pop().Free()
