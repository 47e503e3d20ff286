"""How much memory there is, and how much a run takes."""

import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from pdg.errors import InputError
from pdg.parallel.cgroups import memory_limits
from pdg.parallel.failure import Comm, together


def _host_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def memory_here() -> int:
    """The most bytes that this process may hold: those of its host, or of the container or job that it is in."""
    return min([_host_memory(), *memory_limits().values()])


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
    """Refuse work that needs `needed` bytes on this rank, if the ranks that share a host or a limit would pass it."""
    limits = memory_limits()
    here = on_this_host(comm, (needed, set(limits)))
    with together(comm):
        for group, limit in sorted(limits.items(), key=lambda item: item[1]):
            sharing = [need for need, groups in here if group in groups]
            if limit < _host_memory() and sum(sharing) > limit:
                raise InputError(
                    f"{what} need at least {sum(sharing) / 2**30:,.2f} GiB on {len(sharing)} rank(s) whose job or"
                    f" container has {limit / 2**30:.2f} GiB of memory. Ask for more, or use fewer cells, a lower"
                    " degree, or more hosts."
                )
        if (total := sum(need for need, _ in here)) > _host_memory():
            raise InputError(
                f"{what} need at least {total / 2**30:,.1f} GiB on a host that has {_host_memory() / 2**30:.1f} GiB of"
                " memory. Use fewer cells, a lower degree, or more hosts."
            )
