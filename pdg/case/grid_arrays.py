"""An array as a gridded file stores it, whatever the format; and the formats that keep it as plain bytes."""

import math
import mmap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError, brief, choices

Box = tuple[slice, ...]

MAPPED_AT_ONCE = 2**24  # bytes
#: The attributes of the NetCDF and CF conventions that say what the numbers mean, and where they lie.
ATTRIBUTES = (
    *("scale_factor", "add_offset", "_Unsigned"),
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
    *("axis", "standard_name", "units", "positive", "coordinates"),
)


@dataclass(frozen=True)
class Dimension:
    """An axis of a stored array. Plain arrays have neither names nor coordinates."""

    names: tuple[str, ...] = ()
    coordinates: "StoredArray | None" = None

    @property
    def name(self) -> str:
        return brief(next(filter(None, self.names), ""))


@dataclass(frozen=True)
class StoredArray:
    """The raw numbers of an open file, which `read` returns box by box."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Box], Array]
    files: Sequence[Path]  #: all that hold a part of it
    attributes: Mapping[str, Any] = field(default_factory=dict)
    netcdf: bool = False  #: whether NetCDF's default fill values apply
    chunk: tuple[int, ...] | None = None  #: the shape of the parts that can only be decompressed whole
    column_major: bool = False
    dimensions: Callable[[], list[Dimension]] = list  #: none, or one for each axis
    curvilinear: Callable[[], bool] = bool  #: whether it has coordinates that vary along several axes


def text_of(attribute: Any) -> str:
    """An attribute as text, in whichever of its forms the file has it."""
    first = next(iter(np.ravel(attribute).tolist()), "")
    return (first.decode(errors="replace") if isinstance(first, bytes) else str(first)).strip("\0 ")


def block_shape(shape: Sequence[int], unit: Sequence[int], values: int, column_major: bool = False) -> list[int]:
    """A box of about so many `values`, of whole `unit`s, that is as contiguous in the file as it can be."""
    block = [min(pair) for pair in zip(unit, shape)]
    for axis in range(len(shape))[:: 1 if column_major else -1]:
        block[axis] = min(block[axis] * max(values // math.prod(block), 1), shape[axis])
    return block


def boxes(shape: Sequence[int], block: Sequence[int]) -> Iterator[Box]:
    """An array cut into blocks, in row-major order."""
    for index in np.ndindex(*(-(-size // side) for size, side in zip(shape, block))):
        yield tuple(slice(k * side, (k + 1) * side) for k, side in zip(index, block))


def no_such_dataset(path: Path, dataset: str | None, names: list[str]) -> InputError:
    cause = f"name a dataset of {path}." if dataset is None else f"{path} has no such dataset."
    return InputError(f"{cause} {choices(dataset or '', names)}", ("dataset",))


def npy_array(path: Path, dataset: str | None) -> StoredArray:
    if dataset is not None:
        raise InputError("a .npy file holds one array. Leave this out.", ("dataset",))
    header = np.load(path, mmap_mode="r", allow_pickle=False)
    shape, dtype, offset, column_major = header.shape, header.dtype, header.offset, np.isfortran(header)

    def mapped() -> Array:
        with path.open("rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray(shape, dtype, data, offset, order="F" if column_major else "C")

    return StoredArray(shape, dtype, _reader(mapped), [path], column_major=column_major)


def classic_array(path: Path, dataset: str | None) -> StoredArray:
    """A variable of a classic NetCDF file (CDF-1 or CDF-2)."""
    variables, name = _classic_variables(path), (dataset or "").strip("/")
    if name not in variables:
        grids = [key for key, own in variables.items() if own.dimensions not in ((), (key,)) and own.typecode() != "c"]
        raise no_such_dataset(path, dataset, grids)

    def stored(name: str) -> StoredArray:
        variable = variables[name]
        attributes = {key: getattr(variable, key) for key in ATTRIBUTES if hasattr(variable, key)}
        auxiliary = [key for key in text_of(attributes.get("coordinates", "")).split() if key in variables]

        def dimension(along: str) -> Dimension:
            keys = (key for key in (along, *auxiliary) if key in variables and variables[key].dimensions == (along,))
            return next((Dimension((key, along), stored(key)) for key in keys), Dimension((along,)))

        return StoredArray(
            variable.shape,
            variable.data.dtype,
            _reader(lambda: _classic_variables(path)[name].data),
            [path],
            attributes,
            netcdf=True,
            dimensions=lambda: [dimension(along) for along in variable.dimensions],
            curvilinear=lambda: any(len(variables[key].dimensions) > 1 for key in auxiliary),
        )

    return stored(name)


def _classic_variables(path: Path) -> dict[str, Any]:
    from scipy.io import netcdf_file

    with warnings.catch_warnings(), path.open("rb") as stream:
        warnings.simplefilter("ignore")  # that the mapping outlives the file
        with netcdf_file(stream, mmap=True) as file:
            return dict(file.variables)


def _reader(mapped: Callable[[], Array]) -> Callable[[Box], Array]:
    """Reads a memory-mapped array. Touched pages count as the process's own, so each part gets a new mapping."""

    def read(box: Box) -> Array:
        view = np.asarray(mapped())[box]
        values, spans = np.empty_like(view), np.multiply(view.shape, view.strides)
        block = np.where(
            spans > MAPPED_AT_ONCE, np.maximum(MAPPED_AT_ONCE // np.maximum(view.strides, 1), 1), view.shape
        )
        for number, part in enumerate(boxes(view.shape, np.maximum(block, 1).tolist())):
            view = np.asarray(mapped())[box] if number else view
            values[part] = view[part]
        return values

    return read
