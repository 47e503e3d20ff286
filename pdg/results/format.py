"""What the writer and the reader of snapshots agree on. docs/output.md specifies the format."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError

FORMAT_VERSION = 2
MESH_FILE = "mesh.h5"


class DamagedFile(InputError):
    """A results file that is not whole."""


class StoredAverage(NamedTuple):
    """What a snapshot says of one time average."""

    name: str
    start: float  #: the time since which it has run
    asked_from: float  #: the case's `from`, which is earlier if a restart added it
    formula: Any  #: as `to_table` gives it


def averages_in(attrs: Mapping[str, Any]) -> list[StoredAverage]:
    """From a snapshot's attributes. Version 1 has none."""
    entries = json.loads(attrs.get("averages", "[]"))
    return [StoredAverage(*(entry[key] for key in StoredAverage._fields)) for entry in entries]


def mesh_file_of(path: Path, attrs: Mapping[str, Any]) -> Path:
    """The mesh file beside a snapshot with these attributes. Version 1 does not name it."""
    return path.with_name(Path(str(attrs.get("mesh_file", MESH_FILE))).name)


def snapshot_name(index: int) -> str:
    return f"snapshot_{index:05d}.h5"


def own_mesh_file(snapshot: Path) -> Path:
    """Where a snapshot has its mesh, if its run adapts."""
    return snapshot.with_name(snapshot.name.replace("snapshot", "mesh"))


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
