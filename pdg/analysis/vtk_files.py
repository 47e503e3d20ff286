"""The file formats of VTK."""

import base64
import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import h5py
import numpy as np

from pdg.analysis.files import replacing
from pdg.arrays import Array


@dataclass(frozen=True)
class Grid:
    time: float
    points: Array  #: (n, 3)
    types: Array
    offsets: Array  #: (cells + 1,) into `connectivity`
    connectivity: Array
    fields: dict[str, Array]  #: (n,) or (n, 3)


class _Sink(io.FileIO):
    """A new file for HDF5 to write through.

    HDF5 then takes no lock, which not every file system has. It cannot recover from a failed write either, so the
    error is kept from it until `check`, or the end of a `with` block.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self._failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return 0

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def __exit__(self, *exception: Any) -> None:
        self.close()
        self.check()


def _append(root: Any, name: str, values: Array) -> int:
    """Returns the row at which they start."""
    if name not in root:
        rest = values.shape[1:]
        chunks = (min(len(values), 2**16), *rest)
        root.create_dataset(name, (0, *rest), values.dtype, maxshape=(None, *rest), chunks=chunks)
    start = len(root[name])
    root[name].resize(start + len(values), axis=0)
    root[name][start:] = values
    return start


def _append_mesh(root: Any, grid: Grid) -> dict[str, Any]:
    """Returns the offsets of a step that uses it."""
    _append(root, "NumberOfPoints", np.array([len(grid.points)]))
    _append(root, "NumberOfCells", np.array([len(grid.types)]))
    _append(root, "Offsets", grid.offsets)
    return {
        "PartOffsets": _append(root, "NumberOfConnectivityIds", np.array([len(grid.connectivity)])),
        "NumberOfParts": 1,
        "PointOffsets": _append(root, "Points", grid.points),
        "CellOffsets": [_append(root, "Types", grid.types)],
        "ConnectivityIdOffsets": [_append(root, "Connectivity", grid.connectivity)],
    }


def write_vtkhdf(series: Iterable[Grid], path: Path) -> None:
    """A mesh is written once, for as long as it stays the same."""
    with replacing(path) as draft, _Sink(draft) as output, h5py.File(output, "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs["Version"], root.attrs["Type"] = (2, 0), np.bytes_("UnstructuredGrid")
        steps: list[dict[str, Any]] = []
        points = np.zeros((0, 3))
        for grid in series:
            if not np.array_equal(grid.points, points):
                points, mesh = grid.points, _append_mesh(root, grid)
            data = {f"PointDataOffsets/{k}": _append(root, f"PointData/{k}", own) for k, own in grid.fields.items()}
            steps.append({"Values": grid.time, **mesh, **data})
            output.check()
        root.create_group("Steps").attrs["NSteps"] = len(steps)
        for name in steps[0]:
            root["Steps"][name] = np.array([step[name] for step in steps])


def _write_xml(root: ElementTree.Element, path: Path) -> None:
    ElementTree.indent(root)
    with replacing(path) as draft:
        ElementTree.ElementTree(root).write(draft, encoding="utf-8", xml_declaration=True)


def write_vtu(grid: Grid, path: Path) -> None:
    add = ElementTree.SubElement

    def array(parent: ElementTree.Element, name: str, values: Array) -> None:
        kind, code = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1")}[values.dtype.kind]
        data = values.astype(code).tobytes()
        sizes = {"NumberOfComponents": str(values[0].size), "NumberOfTuples": str(len(values))}
        add(parent, "DataArray", sizes, type=kind, Name=name, format="binary").text = base64.b64encode(
            len(data).to_bytes(8, "little") + data
        ).decode()

    # From version 2.2 on, VTK takes a hexahedron's edges in the order that `vtk_lattice` has.
    root = ElementTree.Element(
        "VTKFile", type="UnstructuredGrid", version="2.2", byte_order="LittleEndian", header_type="UInt64"
    )
    content = add(root, "UnstructuredGrid")
    array(add(content, "FieldData"), "TimeValue", np.array([grid.time]))
    piece = add(content, "Piece", NumberOfPoints=str(len(grid.points)), NumberOfCells=str(len(grid.types)))
    array(add(piece, "Points"), "Points", grid.points)
    cells, data = add(piece, "Cells"), add(piece, "PointData")
    for name, values in (("connectivity", grid.connectivity), ("offsets", grid.offsets[1:]), ("types", grid.types)):
        array(cells, name, values)
    for name, values in grid.fields.items():
        array(data, name, values)
    _write_xml(root, path)


def write_pvd(series: Iterable[Grid], path: Path) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    collection = ElementTree.SubElement(root, "Collection")
    for index, grid in enumerate(series):
        name = f"{path.stem}_{index:05d}.vtu"
        write_vtu(grid, path.with_name(name))
        ElementTree.SubElement(collection, "DataSet", timestep=repr(grid.time), file=name)
    _write_xml(root, path)
