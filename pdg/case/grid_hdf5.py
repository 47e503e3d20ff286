"""A gridded dataset of an HDF5 file, which a NetCDF-4 file is too.

HDF5 reads what is missing from a virtual dataset or from external storage as zeros, so those are checked here.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from pdg.case.grid_arrays import ATTRIBUTES, Dimension, StoredArray, no_such_dataset, text_of
from pdg.errors import InputError, brief

_NO_COORDINATES = "This is a netCDF dimension but not a netCDF variable"  # how the NAME of such a scale begins
_MOST_NESTED = 20  # virtual datasets within one another


@contextmanager
def hdf5_array(path: Path, name: str | None) -> Iterator[StoredArray]:
    with h5py.File(path, "r", locking=False) as file:
        dataset = _dataset(file, name)
        if dataset.shape is None:
            raise InputError(f"this dataset of {path} is null: it holds no values. Name another.", ("dataset",))
        stored = _stored(dataset)
        if dataset.external and (folder := _external_folder(dataset)):
            # HDF5 looks in the working directory alone. With a prefix it reads no attributes, so they come first.
            dimensions, curvilinear = stored.dimensions(), stored.curvilinear()
            dataset.id.close()
            access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
            access.set_efile_prefix(os.fsencode(folder))
            beside = h5py.Dataset(h5py.h5d.open(file.id, str(name).encode(), access), readonly=True)
            stored = replace(
                stored, read=beside.__getitem__, dimensions=lambda: dimensions, curvilinear=lambda: curvilinear
            )
        yield stored


def _found(group: Any, name: str) -> Any:
    """The dataset that a name leads to, through any links; or None."""
    with suppress(KeyError, OSError, RuntimeError, ValueError):
        if isinstance(item := group[name], h5py.Dataset):
            return item
    return None


def _dataset(file: Any, name: str | None) -> Any:
    if name and (dataset := _found(file, name)) is not None:
        return dataset
    links: list[str] = []
    file.id.links.visit(lambda key: links.append(key.decode(errors="replace")))
    parts = (name or "").strip("/").split("/")
    for key in ("/".join(parts[: count + 1]) for count in range(len(parts))):
        link = file.get(key, getlink=True) if key in links else None
        if isinstance(link, h5py.SoftLink | h5py.ExternalLink) and not _leads_anywhere(file, key):
            target = f"{link.path} in {link.filename}" if isinstance(link, h5py.ExternalLink) else link.path
            cause = f"'{brief(key)}' in {file.filename} is a link to {target}, which is not there. Restore that."
            raise InputError(cause, ("dataset",))
    raise no_such_dataset(file.filename, name, [key for key in links if _is_grid(_found(file, key))])


def _leads_anywhere(file: Any, key: str) -> bool:
    with suppress(KeyError, OSError, RuntimeError):
        return file[key] is not None
    return False


def _is_grid(dataset: Any) -> bool:
    return dataset is not None and bool(dataset.shape) and dataset.dtype.kind in "fiub" and not dataset.is_scale


def _stored(dataset: Any) -> StoredArray:
    attributes = {key: dataset.attrs[key] for key in ATTRIBUTES if key in dataset.attrs}
    attributes = {key: value for key, value in attributes.items() if not isinstance(value, h5py.Empty)}
    marks = [*dataset.attrs, *dataset.file.attrs]
    netcdf = any(str(mark).startswith(("_Netcdf4", "_NCProperties", "_nc3_strict")) for mark in marks)
    names = text_of(attributes.get("coordinates", "")).split()
    auxiliary = [found for name in names if (found := _found(dataset.parent, name)) is not None and found.shape]
    files, chunks = [], []
    for part in _with_sources(dataset):
        files += _files(part)
        if part.chunks and part.id.get_create_plist().get_nfilters():
            chunks.append(((1,) * dataset.ndim + part.chunks)[part.ndim :])
    return StoredArray(
        dataset.shape,
        dataset.dtype,
        dataset.__getitem__,
        list(dict.fromkeys(files)),
        attributes,
        netcdf,
        chunk=max(chunks, key=math.prod, default=None),
        dimensions=lambda: [_dimension(dataset, axis, auxiliary) for axis in range(dataset.ndim)],
        curvilinear=lambda: any(own.ndim > 1 for own in auxiliary),
    )


def _dimension(dataset: Any, axis: int, auxiliary: list[Any]) -> Dimension:
    """From the axis's dimension scale; or, if that has no values, from an auxiliary coordinate along it."""
    label, scales = _label(dataset, axis), _scales(dataset, axis)
    along = [own for own in auxiliary if own.ndim == 1 and scales[:1] == _scales(own, 0)[:1] != []]
    for scale in (*scales, *along):
        title = text_of(scale.attrs.get("NAME", ""))
        if not title.startswith(_NO_COORDINATES) and scale.shape and scale.dtype.kind in "fiu":
            return Dimension((label, _last_name(scale), title), _stored(scale))
    return Dimension((label, *map(_last_name, scales)))


def _label(dataset: Any, axis: int) -> str:
    labels = dataset.attrs.get("DIMENSION_LABELS", [])
    return text_of(labels[axis]) if axis < len(labels) else ""


def _scales(dataset: Any, axis: int) -> list[Any]:
    """The dimension scales of an axis. Copying a dataset to another file leaves references that lead nowhere."""
    scales = []
    with suppress(KeyError, IndexError, OSError, TypeError, ValueError):
        scales = [dataset.file[reference] for reference in dataset.attrs["DIMENSION_LIST"][axis]]
    return [scale for scale in scales if isinstance(scale, h5py.Dataset) and scale.is_scale]


def _last_name(dataset: Any) -> str:
    return (dataset.name or "").rpartition("/")[2]


def _with_sources(dataset: Any, depth: int = 0) -> Iterator[Any]:
    """A dataset, and if it is virtual, all that it is made of. Each is open only until the next one is asked for."""
    yield dataset
    if not dataset.is_virtual:
        return
    own = Path(dataset.file.filename)
    if depth > _MOST_NESTED:
        raise InputError(f"a virtual dataset of {own} is its own source. Write it again.")
    for source in dataset.virtual_sources():
        if "%b" in (source.file_name + source.dset_name).replace("%%", ""):  # it ends where its sources do
            continue
        file_name, name = (text.replace("%%", "%") for text in (source.file_name, source.dset_name))
        path = own if file_name == "." else _source_file(file_name, own)
        cause = f"{own} has a virtual dataset, whose source {name} in {file_name}"
        if path is None:
            raise InputError(f"{cause} is missing. Put that file beside it.")
        with h5py.File(path, "r", locking=False) as file:
            if (found := _found(file, name)) is None or not _fills(found, source):
                raise InputError(f"{cause} is {'missing' if found is None else 'too small'}. Restore that file.")
            yield from _with_sources(found, depth + 1)


def _source_file(name: str, virtual: Path) -> Path | None:
    """Where HDF5 finds the source of a virtual dataset, in the order in which it looks."""
    given = Path(name)
    rest = given.name if given.is_absolute() else given
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(virtual.parent)).split(os.pathsep)
    folders = [*map(Path, filter(None, prefixes)), virtual.parent, Path(), virtual.resolve().parent]
    paths = [given] * given.is_absolute() + [folder / rest for folder in folders]
    return next((path for path in paths if os.path.isfile(path)), None)


def _fills(dataset: Any, source: Any) -> bool:
    """Whether a dataset has all that a virtual one takes from it."""
    with suppress(RuntimeError, ValueError):  # an unlimited selection has no bounds, and ends where the dataset does
        if source.src_space.get_select_type() == h5py.h5s.SEL_ALL:
            return (dataset.size or 0) >= source.vspace.get_select_npoints()
        last = source.src_space.get_select_bounds()[1]
        return len(last) == dataset.ndim and all(k < size or k >= 2**62 for k, size in zip(last, dataset.shape))
    return True


def _external_folder(dataset: Any) -> Path | None:
    """The folder of a dataset's own file, if its external storage is not in the working directory."""
    if all(os.path.exists(name) for name, _, _ in dataset.external):
        return None
    return Path(dataset.file.filename).absolute().parent


def _files(dataset: Any) -> list[Path]:
    """The file of a dataset, and those of any external storage."""
    files = [Path(dataset.file.filename)]
    left = (dataset.size or 0) * dataset.dtype.itemsize
    for name, offset, size in dataset.external or []:
        path, taken = (_external_folder(dataset) or Path()) / name, min(size, left)
        if taken and not (os.path.isfile(path) and path.stat().st_size >= offset + taken):
            fault = "too short" if os.path.isfile(path) else "missing"
            raise InputError(f"{files[0]} keeps its values in {name}, which is {fault}. Restore that file.")
        files, left = files + [path] * bool(taken), left - taken
    return files
