"""A gridded file: .npy, HDF5 or NetCDF. One rank inspects it, and each reads only the parts that its points lie in."""

import hashlib
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.case.grid_arrays import MAPPED_AT_ONCE, StoredArray, block_shape, boxes, classic_array, npy_array
from pdg.case.grid_axes import Arrangement, Placement, arrangement_of, as_stored
from pdg.case.grid_packing import Packing, packing_of, unpacked
from pdg.case.grid_tiles import Tiles, Tiling
from pdg.errors import InputError, Key, brief
from pdg.formulas.data import Axis
from pdg.parallel.memory import memory_here
from pdg.text.decoding import read_start
from pdg.text.shell import quoted, unused

MAX_VALUES = 2**40
MAX_BYTES = 2**36  # of the files, which the checksum reads whole
_HASHED_AT_ONCE = 2**22  # values
_ALWAYS_HASHED = 2**29  # values, however small the file is that they are compressed into
#: What the libraries raise for a damaged file. A wrong length in a header asks for more memory than there is.
_DAMAGE = OSError, ValueError, EOFError, RuntimeError, LookupError, TypeError, OverflowError, MemoryError


@dataclass(frozen=True)
class _Contents:
    """What inspecting a file has found."""

    arrangement: Arrangement
    packing: Packing
    tiling: Tiling
    checksum: str


class GridFile:
    """What is wrong with the file is raised only once it is used, so that a finished run can be drawn without it.

    `fetch` has one rank do some work for all. The case names the file under `key`, and may say what its `checksum` is.
    """

    def __init__(
        self,
        path: Path,
        dataset: str | None,
        placement: Placement,
        checksum: str | None,
        key: Key,
        fetch: Callable[..., Any],
    ) -> None:
        self.path, self._dataset, self._key = path, dataset, key
        try:
            self._found: _Contents | InputError = fetch(lambda: self._inspect(placement, checksum))
        except InputError as error:
            self._found = error

    @property
    def axes(self) -> list[Axis]:
        return self._contents.arrangement.axes

    @property
    def checksum(self) -> str:
        return self._contents.checksum

    @property
    def warnings(self) -> list[str]:
        return [] if isinstance(self._found, InputError) else self._found.arrangement.warnings

    @property
    def memory(self) -> tuple[int, int]:
        """The most bytes that a rank keeps of it, and the most that reading it takes besides."""
        tiling = self._contents.tiling
        hashed = min(int(tiling.shape.prod()), _HASHED_AT_ONCE) * (tiling.dtype.itemsize + 8)
        points = sum(axis.points.nbytes for axis in self.axes if axis.points is not None)
        return tiling.held + points, max(tiling.passing, hashed + min(hashed, MAPPED_AT_ONCE))

    def corners(self, first: Array) -> Array:
        contents, count = self._contents, len(first)
        arrangement = contents.arrangement
        falling = [k for k in range(count) if arrangement.descending[k]]
        rows = [axis.count - 2 - row if k in falling else row for k, (axis, row) in enumerate(zip(self.axes, first))]
        order = np.argsort(arrangement.stored)
        values = contents.packing(self._tiles.corners(np.array([rows[k] for k in order])))
        return np.flip(values.reshape(*[2] * count, -1).transpose(*np.argsort(order), count), tuple(falling))

    @property
    def _contents(self) -> _Contents:
        if isinstance(self._found, InputError):
            raise self._found
        return self._found

    @cached_property
    def _tiles(self) -> Tiles:
        return Tiles(self._contents.tiling, partial(_opened, self.path, self._dataset, self._key))

    def _inspect(self, placement: Placement, expected: str | None) -> _Contents:
        with _opened(self.path, self._dataset, self._key) as array:
            _require_bounded(array)
            arrangement, packing = arrangement_of(array, placement), packing_of(array)
            checksum = _checksum(array, self._dataset, arrangement, packing)
            if expected is None or expected == checksum:
                return _Contents(arrangement, packing, Tiling(array), checksum)
            # Results of version 0.9 and before took the numbers as they stand. They are shown as they were computed.
            could_be_held = math.prod(array.shape) * 8 <= memory_here()
            if placement.lower and could_be_held and expected == _named(_of_numbers(array)):
                return _Contents(as_stored(array, placement), unpacked(array), Tiling(array), expected)
            raise InputError(f"{self.path} has changed: its checksum is {checksum}, not {expected}. Restore it.")


@contextmanager
def _opened(path: Path, dataset: str | None, key: Key) -> Iterator[StoredArray]:
    """The array in a file, whose format is told by its content. Errors inside are blamed on the case's `key`."""
    import h5py

    from pdg.case.grid_hdf5 import hdf5_array

    try:
        start = read_start(path, 6)
        if start == b"\x93NUMPY":
            yield npy_array(path, dataset)
        elif start[:4] in (b"CDF\x01", b"CDF\x02"):
            yield classic_array(path, dataset)
        elif start[:4] == b"CDF\x05":
            command = f"nccopy -k nc4 {quoted(path)} {quoted(unused(path.with_name(f'{path.stem}_4.nc')))}"
            raise InputError(f"{path} is in NetCDF's format CDF-5, which pdg does not read. Convert it:\n{command}")
        elif h5py.is_hdf5(path):
            with hdf5_array(path, dataset) as array:
                yield array
        else:
            raise InputError(f"{path} is neither a .npy nor an HDF5 file, nor NetCDF. Write it with numpy.save.")
    except InputError as error:
        raise InputError(error.cause, (*key, *(error.key or ("file",)))) from None
    except _DAMAGE as error:
        cause = f"cannot read {path} ({brief(error) or type(error).__name__}). Save it again, as plain numbers."
        raise InputError(cause, (*key, "file")) from None


def _require_bounded(array: StoredArray) -> None:
    path, part = array.files[0], "Save the part that the mesh needs."
    if array.dtype.kind not in "fiub":
        raise InputError(f"{path} holds values of the type {brief(array.dtype)}. Save real numbers.")
    if math.prod(array.shape) > MAX_VALUES:
        raise InputError(f"{path} holds an array of shape {array.shape}, and the limit is 2^40 values. {part}")
    if _bytes_of(array) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 2**30} GiB for a gridded file. {part}")
    if (chunk := math.prod(array.chunk or [1]) * array.dtype.itemsize) > (limit := memory_here() // 12):
        raise InputError(
            f"{path} is compressed in chunks of {chunk / 2**20:,.0f} MiB, and the limit is {limit / 2**20:,.0f} MiB."
            " Save it with smaller chunks."
        )


def _bytes_of(array: StoredArray) -> int:
    return sum(path.stat().st_size for path in array.files)


def _checksum(array: StoredArray, dataset: str | None, arrangement: Arrangement, packing: Packing) -> str:
    """Of the raw numbers as doubles, and of how they are read, unless that is as they stand.

    For a huge array that is sparse or highly compressed, the bytes of its files stand in for its numbers. So the time
    is bounded by the files' size.
    """
    block = block_shape(array.shape, [1] * len(array.shape), _HASHED_AT_ONCE)
    rereads = math.prod(-(-min(own, size) // side) for own, size, side in zip(array.chunk or (), array.shape, block))
    if math.prod(array.shape) * rereads <= _ALWAYS_HASHED + 16 * _bytes_of(array):
        digest = _of_numbers(array)
    else:
        digest = hashlib.sha256(repr(array.shape).encode())
        array.read((slice(0, 1),) * len(array.shape))  # which fails if HDF5 lacks a filter
        digest.update(str(dataset).strip("/").encode())
        for path in array.files:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    if (packing.scale, packing.offset, packing.dtype.kind) != (1, 0, array.dtype.kind):
        digest.update(repr((packing.scale, packing.offset, packing.dtype.kind)).encode())
    if not arrangement.is_plain:
        for axis, stored, descending in zip(arrangement.axes, arrangement.stored, arrangement.descending):
            digest.update(repr((axis.direction, stored, descending)).encode())
            digest.update(b"" if axis.points is None else axis.points.astype("<f8").tobytes())
    return _named(digest)


def _of_numbers(array: StoredArray) -> "hashlib._Hash":
    digest = hashlib.sha256(repr(array.shape).encode())
    for box in boxes(array.shape, block_shape(array.shape, [1] * len(array.shape), _HASHED_AT_ONCE)):
        digest.update(np.ascontiguousarray(array.read(box), "<f8").data)
    return digest


def _named(digest: "hashlib._Hash") -> str:
    return "sha256:" + digest.hexdigest()[:16]
