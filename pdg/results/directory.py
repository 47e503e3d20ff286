"""A results directory, which rank 0 looks after. pdg touches only the files that it names itself."""

import csv
import fcntl
import io
import itertools
import json
import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pdg.errors import InputError
from pdg.results.format import MESH_FILE, own_mesh_file
from pdg.results.reading import reading, snapshots_in
from pdg.results.rows import HISTORY, SUMMARY, TABLES, Row, read_rows
from pdg.results.writers import PARTIAL, publish, writing
from pdg.text.headings import heading

_LOCK = ".pdg.lock"


class Directory:
    """Holds the directory's lock until it is closed. The system releases the lock however the process ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._columns: dict[str, list[str]] = {}
        self._tables: dict[str, tuple[Path, BinaryIO]] = {}  # kept open, since opening costs more than a sample does
        self._last_lines: dict[str, str] = {}
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = self._take_lock()
        except BlockingIOError:
            raise InputError(
                f"another run is writing to {path}. Wait for it, or choose another directory with --output."
            ) from None
        except (OSError, ValueError) as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
            raise InputError(f"cannot write to the directory {path}: {cause}. Choose another with --output.") from None
        for pattern in ("snapshot_*.h5", "mesh_*.h5", MESH_FILE, *TABLES, SUMMARY):
            for leftover in path.glob(f".{pattern}{PARTIAL}"):
                with suppress(OSError):
                    leftover.unlink()

    def _take_lock(self) -> int:
        while True:
            lock = os.open(self.path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(lock)
                raise
            except OSError:  # file systems without locks say so in many ways
                return lock
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(lock), os.stat(self.path / _LOCK)):
                    return lock
            os.close(lock)  # its last holder removed it in between

    def close(self) -> None:
        for _, file in self._tables.values():
            with suppress(OSError):  # from a row that could not be written, which has been reported
                file.close()
        with suppress(OSError):
            (self.path / _LOCK).unlink()
        os.close(self._lock)

    def up_to(self, index: int, snapshot: Path) -> list[Path]:
        """The snapshots up to number `index`, if that one is `snapshot`; and else none."""
        own = snapshots_in(self.path)
        with reading(snapshot):
            here = index in own and own[index].resolve(strict=True) == snapshot.resolve(strict=True)
        return [path for number, path in own.items() if here and number <= index]

    def set_aside(self, keep: Collection[Path], time: float) -> Path | None:
        """Move pdg's files into a new previous-<n>, and return that.

        A run that continues at `time` has snapshots to `keep`. Then the tables are copied, and only if more is lost
        than the rows that a killed run wrote after its last snapshot.
        """
        snapshots = [path for path in reversed(snapshots_in(self.path).values()) if path not in keep]
        with reading(self.path):
            others = [path for name in (SUMMARY, *TABLES, MESH_FILE) if (path := self.path / name).is_file()]
            meshes = [mesh for path in snapshots if (mesh := own_mesh_file(path)).is_file()]
        if not snapshots and not (self._went_beyond(time) if keep else others):
            return None
        taken = [int(p.name[9:]) for p in self.path.glob("previous-*") if p.name[9:].isdecimal()]
        folder = self.path / f"previous-{max(taken, default=0) + 1}"
        with writing(folder):
            folder.mkdir()
            try:
                for path in others + meshes:  # first, so that wherever a kill leaves a snapshot, its mesh is there
                    _link_or_copy(path, folder / path.name)
            except (OSError, InputError):
                shutil.rmtree(folder, ignore_errors=True)  # it holds only copies
                raise
            for path in snapshots:
                path.rename(folder / path.name)
            for path in meshes if keep else others + meshes:
                path.unlink()
        return folder

    def _went_beyond(self, time: float) -> bool:
        """Whether a run that came to its end has rows after `time`."""
        with reading(self.path):
            ended = (self.path / SUMMARY).exists()
        return ended and len(read_rows(self.path / HISTORY)) > len(read_rows(self.path / HISTORY, time))

    def prune(self, keep: int) -> None:
        """Delete all but the newest `keep` snapshots."""
        for path in list(snapshots_in(self.path).values())[:-keep]:
            with writing(path):
                path.unlink()
                own_mesh_file(path).unlink(missing_ok=True)

    def replace(self, name: str, pieces: Iterable[str]) -> None:
        draft = self.path / f".{name}{PARTIAL}"
        with writing(self.path / name):
            try:
                with draft.open("w", encoding="utf-8") as file:
                    file.writelines(pieces)
                publish(draft, self.path / name)
            finally:
                draft.unlink(missing_ok=True)

    def write_summary(self, summary: Row) -> None:
        self.replace(SUMMARY, [json.dumps(summary, indent=2), "\n"])

    def begin_table(self, name: str, columns: list[str], earlier: Iterable[Row]) -> None:
        """Start a CSV file with the rows of the run that this one continues, unless it has neither rows nor columns."""
        rows = iter(earlier)
        first = list(itertools.islice(rows, 1))
        own = {heading(column): column for column in columns}
        if headings := list(dict.fromkeys(itertools.chain(*first, own))):
            self._columns[name] = [own.get(key, key) for key in headings]
            cells = itertools.chain([headings], (map(row.get, headings) for row in itertools.chain(first, rows)))
            self.replace(name, (self._line(name, each) for each in cells))
            with writing(self.path / name):
                self._tables[name] = self.path / name, (self.path / name).open("ab")

    def append(self, rows: Mapping[str, Row]) -> None:
        """Add a row to each of some tables. It is there for a reader at once."""
        for name, row in rows.items():
            path, file = self._tables[name]
            with writing(path):
                file.write(self._line(name, map(row.get, self._columns[name])).encode())
                file.flush()

    def sync_tables(self) -> None:
        """Make sure that the rows so far survive a power cut."""
        for path, file in self._tables.values():
            with writing(path):
                os.fsync(file.fileno())

    def drop_rows_at(self, time: float, names: list[str]) -> None:
        """Take back the last row of some tables, if it is that of `time`."""
        for name in names:
            if self._last_lines.get(name, "").startswith(f"{time!r},"):
                path, file = self._tables[name]
                with writing(path):
                    file.truncate(file.seek(-len(self._last_lines.pop(name).encode()), os.SEEK_END))

    def _line(self, name: str, cells: Iterable[object]) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(cells)
        self._last_lines[name] = text.getvalue()
        return self._last_lines[name]


def _link_or_copy(source: Path, target: Path) -> None:
    if source.suffix == ".h5":
        with suppress(OSError):
            os.link(source, target)
            return
    with reading(source):
        original = source.open("rb")
    with original, target.open("wb") as copy:
        while True:
            with reading(source):
                piece = original.read(2**20)
            if not piece:
                return
            copy.write(piece)
