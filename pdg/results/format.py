"""What the writer and the reader of snapshots agree on. docs/output.md specifies the format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError, brief

FORMAT_VERSION = 1
MESH_FILE = "mesh.h5"


class DamagedFile(InputError):
    """A results file that is not whole."""


def snapshot_name(index: int) -> str:
    return f"snapshot_{index:05d}.h5"


def snapshots_in(directory: Path) -> dict[int, Path]:
    """The snapshots by their numbers, oldest first."""
    matches = [(re.fullmatch(r"snapshot_([0-9]{5,})\.h5", path.name), path) for path in directory.glob("snapshot_*.h5")]
    return dict(sorted((int(match[1]), path) for match, path in matches if match))


def checksum(numbers: Array, data: Array) -> int:
    """A hash of the 64-bit `data` (cells, ...) of the cells `numbers`. Those of all cells add up, modulo 2⁶⁴."""
    if data.size == 0:
        return 0
    words = np.ascontiguousarray(data).view(np.uint64).reshape(len(numbers), -1)
    position = numbers.astype(np.uint64)[:, None] * np.uint64(words.shape[1]) + np.arange(
        words.shape[1], dtype=np.uint64
    )
    mixed: Array = (words + position + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return int(((mixed ^ (mixed >> np.uint64(32))) * (np.uint64(2) * position + np.uint64(1))).sum(dtype=np.uint64))


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A results file. Whatever goes wrong in reading it becomes an input error."""
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "format_version" not in file.attrs:
                raise DamagedFile(f"{path} was not written by pdg: it has no format_version.")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this pdg reads up to {FORMAT_VERSION}. Update pdg."
                )
            yield file
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise DamagedFile(f"{path} is damaged or is not a snapshot ({brief(error, 100)}).") from None
