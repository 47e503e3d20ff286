"""Starting MPI, and noticing when the launcher and the library do not belong together."""

import os
from typing import TYPE_CHECKING

from pdg.errors import InputError, RunError, brief

if TYPE_CHECKING:
    from pdg.parallel.failure import Comm

#: How launchers tell a process the size of the job and its own rank.
_LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": ("OMPI_COMM_WORLD_RANK", "Open MPI's mpiexec"),
    "MV2_COMM_WORLD_SIZE": ("MV2_COMM_WORLD_RANK", "MVAPICH's mpirun"),
    "PMI_SIZE": ("PMI_RANK", "the mpiexec of MPICH or Intel MPI"),
    "SLURM_STEP_NUM_TASKS": ("SLURM_PROCID", "srun"),
}


def _number(variable: str) -> int:
    return int(value) if (value := os.environ.get(variable, "")).isdecimal() else 0


def _launcher() -> str | None:
    return next((variable for variable in _LAUNCHERS if _number(variable)), None)


def launcher_rank() -> int:
    """This process's rank in the launcher's eyes."""
    return _number(_LAUNCHERS[variable][0]) if (variable := _launcher()) else 0


def start_mpi() -> "Comm":
    """The world's communicator. A launcher from another MPI would start separate one-rank jobs, and is refused."""
    import mpi4py

    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RunError(
            f"cannot load MPI ({brief(error)}). Load your site's MPI module, or install the mpich package."
        ) from None

    variable, library = _launcher(), MPI.Get_library_version()
    size = _number(variable) if variable else 1
    foreign = size > 1 and variable == "OMPI_COMM_WORLD_SIZE" and "MPICH" in library  # which may crash in MPI_Init
    if not foreign and not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    if variable and (foreign or (size > 1 and MPI.COMM_WORLD.size == 1)):
        raise InputError(
            f"{_LAUNCHERS[variable][1]} started {size} processes ({variable}), but pdg is using another MPI"
            f" ({brief(library.splitlines()[0], 40)}), so each would run the whole case alone. Use the mpiexec of pdg's"
            " environment, as run/solve does, or see docs/clusters.md for using your site's MPI."
        )
    return MPI.COMM_WORLD


def oversubscription(comm: "Comm") -> str | None:
    """A warning, if some host has more ranks than cores for them."""
    from pdg.parallel.memory import on_this_host

    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))
    here = on_this_host(comm, allowed)
    ranks, cores = max(comm.allgather((len(here), len(set().union(*here)))), key=lambda host: host[0] / host[1])
    if ranks <= cores:
        return None
    return f"{ranks} ranks share {cores} core{'s' * (cores > 1)}: the results are the same, but fewer would be faster."
