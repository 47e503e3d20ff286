"""An array in a .npy or an HDF5 file. Each rank reads only the part that its cells lie in."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError, Key, brief, choices
from pdg.text.decoding import read_start

_ROWS_AT_ONCE = 2**22  # numbers


class GridFile:
    """What is wrong with the file is raised only once it is used, so that a finished run can be drawn without it.

    `fetch` has one rank do some work for all. The case names the file under `key`, and may say what its `checksum` is.
    """

    def __init__(
        self, path: Path, dataset: str | None, dim: int, checksum: str | None, key: Key, fetch: Callable[..., Any]
    ) -> None:
        self.path, self._dataset, self._dim, self._key = path, dataset, dim, key
        self._part: tuple[Array, Array] | None = None
        try:
            self._found: tuple[tuple[int, ...], str] | InputError = fetch(lambda: self._inspect(checksum))
        except InputError as error:
            self._found = error

    @property
    def shape(self) -> tuple[int, ...]:
        return self._checked[0]

    @property
    def checksum(self) -> str:
        return self._checked[1]

    @property
    def _checked(self) -> tuple[tuple[int, ...], str]:
        if isinstance(self._found, InputError):
            raise self._found
        return self._found

    def around(self, first: Array, last: Array) -> tuple[Array, Array]:
        """The part grows as it is asked for more, by some way each time."""
        if self._part is not None:
            values, start = self._part
            if (first >= start).all() and (last < start + values.shape).all():
                return self._part
            margin = np.array(values.shape) // 4
            first = np.where(first < start, np.maximum(first - margin, 0), start)
            last = np.where(last >= start + values.shape, last + margin, start + values.shape - 1)
        with self._opened() as array:
            self._part = np.array(array[tuple(map(slice, first, last + 1))]), first
        return self._part

    def _inspect(self, expected: str | None) -> tuple[tuple[int, ...], str]:
        with self._opened() as array:
            shape = tuple(array.shape)
            if array.dtype.kind not in "fiub":
                raise self._error(f"{self.path} holds values of the type {brief(array.dtype)}. Save real numbers.")
            if len(shape) != self._dim or min(shape) < 2:
                raise self._error(
                    f"{self.path} holds an array of shape {shape}, and `lower` has {self._dim} value(s). It needs as"
                    f" many axes, in the order {', '.join('xyz'[: self._dim])}, with at least two points along each."
                )
            digest, rows = hashlib.sha256(repr(shape).encode()), 1 + _ROWS_AT_ONCE // int(np.prod(shape[1:]))
            for row in range(0, shape[0], rows):
                digest.update(np.ascontiguousarray(array[row : row + rows], "<f8").data)
        checksum = "sha256:" + digest.hexdigest()[:16]
        if expected not in (None, checksum):
            raise self._error(f"{self.path} has changed: its checksum is {checksum}, not {expected}. Restore it.")
        return shape, checksum

    def _error(self, cause: str, key: str = "file") -> InputError:
        return InputError(cause, (*self._key, key))

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """It goes by the file's content, and not by its name."""
        import h5py

        try:
            start = read_start(self.path, 6)
        except InputError as error:
            raise self._error(error.cause) from None
        try:
            if start == b"\x93NUMPY":
                if self._dataset is not None:
                    raise self._error("a .npy file holds one array. Leave this out.", "dataset")
                yield np.load(self.path, mmap_mode="r", allow_pickle=False)
            elif h5py.is_hdf5(self.path):
                with h5py.File(self.path, "r", locking=False) as file:
                    yield self._dataset_in(file)
            else:
                raise self._error(f"{self.path} is neither a .npy nor an HDF5 file. Write it with numpy.save.")
        except (OSError, ValueError, EOFError, RuntimeError, KeyError) as error:
            raise self._error(f"cannot read {self.path} ({brief(error)}). Save it again, as plain numbers.") from None

    def _dataset_in(self, file: Any) -> Any:
        import h5py

        names: list[str] = []
        file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
        if self._dataset is None or self._dataset.strip("/") not in names:
            cause = f"name a dataset of {self.path}." if self._dataset is None else f"{self.path} has no such dataset."
            raise self._error(f"{cause} {choices(self._dataset or '', names)}", "dataset")
        return file[self._dataset]
