"""Waiting for messages."""

import os
from collections.abc import Sequence

from mpi4py import MPI


def wait(requests: Sequence[MPI.Request]) -> None:
    """Wait, but let others use the core. MPI itself spins, which with more ranks than cores starves the sender."""
    while not MPI.Request.Testall(requests):
        os.sched_yield()


def anywhere(comm: MPI.Intracomm, condition: bool) -> bool:
    """Whether `condition` holds on any rank."""
    flag = bytearray([condition])
    wait([comm.Iallreduce(MPI.IN_PLACE, [flag, MPI.UNSIGNED_CHAR], MPI.MAX)])
    return bool(flag[0])
