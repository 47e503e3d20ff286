"""How much memory there is, and how much a run takes."""

import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from pdg.errors import InputError
from pdg.parallel.failure import Comm, together


def memory_here() -> int:
    """The bytes of this host, or of the container that the process is in."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            total = min(total, int(Path(limit).read_text()))
    return total


def peak_memory() -> int:
    """The most bytes that this process has held."""
    with suppress(OSError, IndexError):  # unlike getrusage, this does not inherit the peak of the parent process
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def on_this_host(comm: Comm, value: object) -> list:
    """The `value` of each rank on this rank's host."""
    host = comm.Split_type(MPI.COMM_TYPE_SHARED)
    values = host.allgather(value)
    host.Free()
    return values


def require_memory(comm: Comm, needed: float, what: str) -> None:
    """Refuse work that needs `needed` bytes on this rank, if some host does not have enough for its ranks."""
    total = sum(on_this_host(comm, needed))
    with together(comm):
        if total > memory_here():
            raise InputError(
                f"{what} need at least {total / 2**30:,.1f} GiB on a host that has {memory_here() / 2**30:.1f} GiB of"
                " memory. Use fewer cells, a lower degree, or more hosts."
            )
