"""Opening results, and telling a damaged file from one that merely cannot be read now."""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import h5py

from pdg.errors import InputError, brief
from pdg.results.format import FORMAT_VERSION, DamagedFile

T = TypeVar("T")
Warn = Callable[[str], None]


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot read {path}: {error.strerror or error}. Put that right, and try again.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read `path` into one message."""
    try:
        yield
    except OSError as error:
        raise _unreadable(path, error) from None


class _Source(io.FileIO):
    """A file for HDF5 to read through.

    HDF5 then takes no lock, and does not mind who else has the file open. It may report a failed read as a missing
    or broken object, so the system's own error is kept in `failure`.
    """

    failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        target, filled = memoryview(buffer).cast("B"), 0
        try:
            while filled < len(target) and (count := super().readinto(target[filled:])):
                filled += count
        except OSError as error:
            self.failure = error
            raise
        target[filled:] = bytes(len(target) - filled)  # what lies past the end of the file
        return filled

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return super().seek(offset, whence)
        except OSError as error:
            if whence == os.SEEK_SET:  # which touches no disk, so the address is at fault
                raise ValueError(f"there is no address {offset}") from None
            self.failure = error
            raise


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Take what h5py raises for damage to `path`, unless it comes from the system."""
    try:
        yield
    except (OSError, KeyError, ValueError, RuntimeError, TypeError, OverflowError) as error:
        if isinstance(error, OSError) and error.errno:
            raise _unreadable(path, error) from None
        raise DamagedFile(f"{path} is damaged or is not a snapshot ({brief(error, 100)}).") from None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A results file. If its content is at fault, the error is `DamagedFile`, and otherwise a plain input error."""
    with reading(path):
        if not path.is_file():
            raise InputError(f"there is no file {path}.")
        source = _Source(path)
    try:
        with blaming(path), source, h5py.File(source, "r") as file:
            if "format_version" not in file.attrs:
                raise DamagedFile(f"{path} was not written by pdg: it has no format_version.")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this pdg reads up to {FORMAT_VERSION}. Update pdg."
                )
            yield file
    finally:
        if source.failure:  # which explains whatever else went wrong
            raise _unreadable(path, source.failure) from None


def snapshots_in(directory: Path) -> dict[int, Path]:
    """The snapshots by their numbers, oldest first."""
    with reading(directory):
        matches = [re.fullmatch(r"snapshot_([0-9]{5,})\.h5", name) for name in os.listdir(directory)]
    return dict(sorted((int(match[1]), directory / match[0]) for match in matches if match))


def is_directory(path: Path) -> bool:
    with reading(path):
        return path.is_dir()


def whole_snapshots(
    source: Path,
    read: Callable[[Path], T],
    warn: Warn,
    newest_first: bool = True,
    required: bool = True,
    fetch: Callable[[Callable[[], Any]], Any] = lambda work: work(),
) -> Iterator[T]:
    """What `read` makes of the file `source`, or of each snapshot in that directory that it does not find damaged.

    If one is `required`, a directory without any is an error. `fetch` runs the listing, so that one rank can do it
    for all.
    """
    paths = fetch(lambda: list(snapshots_in(source).values()) if is_directory(source) else None)
    if paths is None:
        yield read(source)
        return
    if required and not paths:
        raise InputError(f"there is no snapshot in {source}. Give a results directory, such as results/<case name>.")
    found = False
    for path in reversed(paths) if newest_first else paths:
        try:
            content = read(path)
        except DamagedFile as error:
            if required and len(paths) == 1:
                raise
            warn(f"passing over a snapshot: {error}")
            continue
        found = True
        yield content
    if required and not found:
        raise DamagedFile(f"every snapshot in {source} is damaged.")
