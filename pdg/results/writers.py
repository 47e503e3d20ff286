"""Three ways for all ranks to write one HDF5 file. It appears under its name only once it is whole and on disk.

`mpiio` and `root` need only the serial h5py of the wheels. It lays out the file with contiguous datasets, in memory,
and the data then goes to known offsets: from all ranks by collective MPI-IO, or piece by piece through rank 0.
"""

import errno
import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from mpi4py import MPI

from pdg.arrays import Array
from pdg.errors import InputError, RunError, brief
from pdg.parallel.failure import Comm, on_root, together
from pdg.parallel.memory import on_this_host

PARTIAL = ".partial"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PARALLEL_FILE_SYSTEMS = {"lustre", "gpfs", "beegfs", "panfs", "pvfs2", "wekafs"}
_LOCAL_FILE_SYSTEMS = {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "overlay"}


@dataclass(frozen=True)
class Dataset:
    shape: tuple[int, ...]
    dtype: str
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Contents:
    """A file without its large data: attributes by the group's path, large datasets, and small ones with their data."""

    attrs: Mapping[str, Mapping[str, Any]]
    datasets: Mapping[str, Dataset]
    small: Mapping[str, Array] = field(default_factory=dict)


#: Collectively writes this rank's rows of a dataset, from a first row on.
Write = Callable[[str, int, Array], None]


def choose_writer(wanted: str, directory: Path, comm: Comm) -> str:
    """The writer that the case asks for, with `auto` resolved."""
    if wanted == "hdf5" and not h5py.get_config().mpi:
        raise InputError(
            "this h5py has no MPI support. Use auto, or build one with run/parallel-h5py.", ("output", "writer")
        )
    if wanted != "auto":
        return wanted
    return safe_writer(
        on_root(comm, lambda: file_system(directory)), comm.size, len(on_this_host(comm, 0)) == comm.size
    )


def safe_writer(kind: str, ranks: int, one_host: bool) -> str:
    """Ranks write at once only on a `kind` of file system where that is known to be safe, which it is not on NFS."""
    if ranks == 1 or not (kind in _PARALLEL_FILE_SYSTEMS or (one_host and kind in _LOCAL_FILE_SYSTEMS)):
        return "root"
    return "hdf5" if h5py.get_config().mpi else "mpiio"


def file_system(directory: Path, mounts: Path = Path("/proc/mounts")) -> str:
    """The type of the file system that holds `directory`, or an empty string."""
    with suppress(OSError, IndexError):
        entries = [line.split() for line in mounts.read_text(errors="replace").splitlines()]
        kinds = {Path(entry[1].replace("\\040", " ")): entry[2] for entry in entries}
        return next((kinds[path] for path in (directory.resolve(), *directory.resolve().parents) if path in kinds), "")
    return ""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into one message."""
    try:
        yield
    except (OSError, MPI.Exception) as error:
        full = [text for text in map(os.strerror, _NO_ROOM) if text in str(error)]  # MPI buries it in a long report
        cause = full[0] if full else getattr(error, "strerror", None) or brief(error, 200)
        raise RunError(
            f"cannot write {path}: {cause}. Earlier snapshots are intact: put that right, and continue with --restart."
        ) from None


def publish(draft: Path, path: Path) -> None:
    """Give a finished file its name, so that both survive a power cut."""
    _sync(draft)
    draft.replace(path)
    with suppress(OSError):  # not every file system can sync a directory
        _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def parallel_file(path: Path, contents: Contents, writer: str, comm: Comm) -> Iterator[Write]:
    """Create the file, and yield the function that fills its datasets."""
    draft = path.with_name(f".{path.name}{PARTIAL}")

    @contextmanager
    def jointly() -> Iterator[None]:
        with together(comm), writing(path):
            yield

    try:
        offsets = None
        with jointly():
            if comm.rank == 0:
                offsets = _create(draft, contents)
        offsets = comm.bcast(offsets)
        with {"root": _through_root, "mpiio": _mpi_io, "hdf5": _parallel_hdf5}[writer](draft, comm, jointly) as write:
            yield lambda name, first, rows: write(
                name, first, offsets[name] + first * rows.itemsize * _row_size(rows), rows
            )
        with jointly():
            if comm.rank == 0:
                publish(draft, path)
    finally:
        if comm.rank == 0:
            with suppress(OSError):
                draft.unlink()


def _row_size(rows: Array) -> int:
    return int(np.prod(rows.shape[1:]))


class _Recorder(io.RawIOBase):
    """A file that keeps only what is written to it, so that HDF5 never meets a full disk."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.position = self.size = 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def truncate(self, size: int | None = None) -> int:
        self.size = self.position if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        self.pieces.append((self.position, bytes(data)))
        self.position += len(self.pieces[-1][1])
        self.size = max(self.size, self.position)
        return len(self.pieces[-1][1])

    def readinto(self, buffer: Any) -> int:
        target = np.frombuffer(buffer, np.uint8)
        target[:] = 0
        for start, data in self.pieces:
            low, high = max(start, self.position), min(start + len(data), self.position + len(target))
            if low < high:
                target[low - self.position : high - self.position] = np.frombuffer(data, np.uint8)[
                    low - start : high - start
                ]
        self.position += len(target)
        return len(target)


def _create(path: Path, contents: Contents) -> dict[str, int]:
    """Write all but the large data, claim the disk space for that, and return where each dataset starts."""
    recorder, offsets = _Recorder(), {}
    with h5py.File(recorder, "w", libver=("v108", "v108")) as file:  # this version has checksums on its metadata
        for name, attrs in contents.attrs.items():
            file.require_group(name).attrs.update(attrs)
        for name, data in contents.small.items():
            file[name] = data
        for name, dataset in contents.datasets.items():
            early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            created = file.create_dataset(name, dataset.shape, dataset.dtype, dcpl=early, fill_time="never")
            created.attrs.update(dataset.attrs)
            offsets[name] = created.id.get_offset()
    with path.open("wb") as output:
        output.truncate(recorder.size)
        _reserve(output.fileno(), recorder.size)
        for start, piece in recorder.pieces:
            output.seek(start)
            output.write(piece)
    return offsets


def _reserve(descriptor: int, size: int) -> None:
    """Claim a file's space, so that a full disk shows at once. Where that cannot be done, it shows in the writing.

    If the file system has no fallocate, glibc would write to every block instead, which is slow. It reads each
    first, so with a write-only `descriptor` to a file that already has its size, it gives up at once with EBADF.
    """
    if hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(descriptor, 0, size)
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise


_Jointly = Callable[[], Any]
_RawWrite = Callable[[str, int, int, Array], None]


@contextmanager
def _through_root(path: Path, comm: Comm, jointly: _Jointly) -> Iterator[_RawWrite]:
    def write(name: str, first: int, offset: int, rows: Array) -> None:
        with jointly():
            if comm.rank > 0:
                comm.ssend((offset, rows), 0)
            else:
                failure = None
                for rank in range(comm.size):  # every piece is received, even after a failure, so that no rank waits
                    start, data = comm.recv(source=rank) if rank else (offset, rows)
                    try:
                        with path.open("r+b") as file:
                            file.seek(start)
                            file.write(data.reshape(-1).view(np.uint8).data)
                    except OSError as error:
                        failure = error
                if failure:
                    raise failure

    yield write


def _mpi_name(path: Path) -> str:
    """MPICH takes what stands before a colon for the type of the file system."""
    return f"ufs:{path}" if ":" in str(path) and "Open MPI" not in MPI.Get_library_version() else str(path)


@contextmanager
def _mpi_io(path: Path, comm: Comm, jointly: _Jointly) -> Iterator[_RawWrite]:
    with jointly():
        file = MPI.File.Open(comm, _mpi_name(path), MPI.MODE_WRONLY)

    def write(name: str, first: int, offset: int, rows: Array) -> None:
        with jointly():
            status = MPI.Status()
            file.Write_at_all(offset, rows.reshape(-1).view(np.uint8), status)
            if rows.size and status.Get_count(MPI.BYTE) < rows.nbytes:
                raise OSError("only part of it was written, as on a full disk")

    try:
        yield write
        with jointly():
            file.Sync()
    except RunError:  # which all ranks have, so that they can close together
        file.Close()
        raise
    with jointly():
        file.Close()


@contextmanager
def _parallel_hdf5(path: Path, comm: Comm, jointly: _Jointly) -> Iterator[_RawWrite]:
    with jointly():
        file = h5py.File(_mpi_name(path), "r+", driver="mpio", comm=comm)

    def write(name: str, first: int, offset: int, rows: Array) -> None:
        with jointly():
            dataset = file[name]
            if len(rows):
                dataset[first : first + len(rows)] = rows

    try:
        yield write
        with jointly():
            file.flush()
    except RunError:
        file.close()
        raise
    with jointly():
        file.close()
