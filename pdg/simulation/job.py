"""What a simulation is asked to do, whether by a script or by the command line."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from pdg.case.load import Case, CaseSource, load_case
from pdg.errors import InputError
from pdg.parallel.failure import Comm, guarded, on_root, require_alike, together
from pdg.parallel.launch import require_one_job
from pdg.parallel.stopping import StopRequest
from pdg.results.restart import has_lobatto_nodes
from pdg.simulation.observers import EVENTS, Observer
from pdg.text.reporter import Reporter

#: A snapshot or a directory, or True for the output directory.
Restart = bool | str | os.PathLike[str]


@dataclass(frozen=True)
class Job:
    case: Case
    comm: Comm  #: which no one else uses, and on which a failure of some ranks ends them all
    directory: Path | None  #: None if nothing is to be written
    reporter: Reporter
    restart: Restart = False
    stop: StopRequest = field(default_factory=StopRequest)
    observers: Sequence[Observer] = ()
    script_comm: Comm | None = None  #: the same ranks, as a script has given them

    @property
    def restart_source(self) -> Path | None:
        """The snapshot or the directory to restart from, if any."""
        if self.restart is True and self.directory is None:
            raise InputError("restart=True needs `output`, the directory to restart from. Or give a snapshot's path.")
        if not self.restart:
            return None
        return self.directory if self.restart is True else Path(self.restart)

    def case_to_run(self) -> Case:
        """A restart with shock capturing keeps a snapshot's Lobatto nodes, which were its default up to pdg 0.3."""
        settings, source = self.case.settings, self.restart_source
        open_choice = settings.scheme.shock_capturing and settings.scheme.quadrature is None
        if not (source and open_choice and on_root(self.comm, lambda: has_lobatto_nodes(source))):
            return self.case
        scheme = settings.scheme.model_copy(update={"quadrature": "lobatto"})
        return replace(self.case, settings=settings.model_copy(update={"scheme": scheme}))


@contextmanager
def job_of_script(
    case: CaseSource,
    overrides: Mapping[str, Any] | None,
    output: str | os.PathLike[str] | None,
    comm: Comm | None,
    restart: Restart,
    observers: Iterable[Observer],
) -> Iterator[Job]:
    """From the arguments of `pdg.run`. Within this, no rank is left waiting for one that has failed."""
    comm = MPI.COMM_WORLD if comm is None else comm
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError("comm must be an mpi4py communicator that this rank is in, such as one from COMM_WORLD.Split.")
    if comm == MPI.COMM_WORLD:  # a script that passes other ranks has chosen them on purpose
        require_one_job()
    with guarded(comm) as ranks:
        with together(ranks):
            listed = _checked(observers)
        loaded = load_case(case, overrides, lambda read: on_root(ranks, read))
        _require_one_case(loaded, ranks)
        directory = None if output is None else Path(output)
        yield Job(loaded, ranks, directory, Reporter(ranks.rank == 0), restart, observers=listed, script_comm=comm)


def _checked(observers: Iterable[Observer]) -> list[Observer]:
    listed = list(observers) if isinstance(observers, Iterable) else None
    if listed is None or not all(isinstance(observer, Observer) for observer in listed):
        raise InputError("observers must be a list of objects whose classes derive from pdg.Observer.")
    for observer in listed:
        if all(getattr(getattr(observer, name), "__func__", None) is getattr(Observer, name) for name in EVENTS):
            raise InputError(f"{type(observer).__name__} would do nothing. Give it one of: {', '.join(EVENTS)}.")
    return listed


def _require_one_case(case: Case, comm: Comm) -> None:
    """Each rank has made its own, and a mixture of them would run. The keys left out here may rightly differ."""
    free = {"mesh": {"file"}, "time": {"wall_limit"}, "output": {"directory"}}
    if comm.size > 1:
        for key, section in case.settings.model_dump(exclude=free, warnings=False).items():
            require_alike(comm, section, f"unless each rank has its own `comm`, the case's `{key}`")
