"""The file formats of VTK."""

import base64
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

from pdg.analysis.files import Sink, replacing
from pdg.arrays import Array


@dataclass(frozen=True)
class Grid:
    time: float
    points: Array  #: (n, 3)
    types: Array
    offsets: Array  #: (cells + 1,) into `connectivity`
    connectivity: Array
    fields: dict[str, Array]  #: (n,) or (n, 3)


def write_vtkhdf(series: Iterable[Grid], path: Path) -> None:
    with replacing(path) as draft, Sink(draft) as output, h5py.File(output, "w") as file:
        root = file.create_group("VTKHDF")
        times: list[float] = []
        root.attrs["Version"], root.attrs["Type"] = (2, 0), np.bytes_("UnstructuredGrid")
        for grid in series:
            size = len(grid.points)
            if not times:  # the mesh is the same at every time
                root["NumberOfPoints"], root["NumberOfCells"] = [size], [len(grid.types)]
                root["NumberOfConnectivityIds"], root["Connectivity"] = [len(grid.connectivity)], grid.connectivity
                root["Points"], root["Types"], root["Offsets"] = grid.points, grid.types, grid.offsets
                for name, values in grid.fields.items():
                    rest = values.shape[1:]
                    root.create_dataset(
                        f"PointData/{name}", (0, *rest), "f8", maxshape=(None, *rest), chunks=(min(size, 2**16), *rest)
                    )
            for name, values in grid.fields.items():
                root["PointData"][name].resize((len(times) + 1) * size, axis=0)
                root["PointData"][name][-size:] = values
            times.append(grid.time)
            output.check()
        steps, zeros = root.create_group("Steps"), np.zeros(len(times), dtype=np.int64)
        steps.attrs["NSteps"], steps["Values"] = len(times), times
        steps["PartOffsets"], steps["NumberOfParts"], steps["PointOffsets"] = zeros, zeros + 1, zeros
        steps["CellOffsets"], steps["ConnectivityIdOffsets"] = zeros[:, None], zeros[:, None]
        for name in grid.fields:
            steps[f"PointDataOffsets/{name}"] = size * np.arange(len(times))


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
