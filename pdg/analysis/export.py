"""Results for ParaView and for spreadsheets. Cells share no points, so that jumps between them survive."""

import base64
import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

from pdg.analysis.files import Sink, replacing
from pdg.analysis.frames import Frame, frames, linear_cells
from pdg.arrays import Array
from pdg.elements.nodes import Points
from pdg.elements.orderings import vtk_lattice
from pdg.elements.shapes import nearest
from pdg.errors import InputError, choices
from pdg.formulas.graph import Expr
from pdg.results.reading import Warn
from pdg.results.rows import HISTORY, TABLES

_LINEAR_TYPES = {"line": 3, "tri": 5, "quad": 9, "tet": 10, "hex": 12}
_LAGRANGE_TYPES = {"line": 68, "tri": 69, "quad": 70, "tet": 71, "hex": 72}
_HIGHEST_ORDER = 10  # beyond which VTK's evenly spaced nodes lose accuracy


@dataclass(frozen=True)
class _Grid:
    points: Array  #: (n, 3)
    types: Array
    offsets: Array  #: (cells + 1,) into `connectivity`
    connectivity: Array
    fields: dict[str, Array]  #: (n,) or (n, 3)


def _in_space(vectors: Array) -> Array:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _fields(frame: Frame, points: Array, state: Array) -> dict[str, Array]:
    fields = dict(zip(frame.snapshot.variables, state.T))
    for name, formula in (frame.problem.equation.exported(frame.state) if frame.problem else {}).items():
        scalar = isinstance(formula, Expr)
        values = frame.values([formula] if isinstance(formula, Expr) else formula, points, state)
        fields.setdefault(name, values[:, 0] if scalar else values)
    return fields


def _grid(frame: Frame, linear: int | None) -> _Grid:
    points, states, types, cells, count = [], [], [], [], 0
    for group in frame.groups:
        shape, order = group.shape, max(group.nodes.degree, group.geometry_nodes.degree)
        if linear is None and order <= _HIGHEST_ORDER:
            nodes = Points(vtk_lattice(shape, order) * 2 / order - 1)
            pattern, kind = np.arange(len(nodes))[None], _LAGRANGE_TYPES[shape.name]
        else:
            nodes, pattern = linear_cells(shape, linear or order)
            pattern, kind = pattern[:, nearest(vtk_lattice(shape, 1), shape.lattice(1))], _LINEAR_TYPES[shape.name]
        x, q = group.at(nodes)
        cells.append((count + len(nodes) * np.arange(len(x))[:, None, None] + pattern).reshape(-1, pattern.shape[1]))
        types.append(np.full(len(cells[-1]), kind, dtype=np.uint8))
        points.append(x.reshape(-1, frame.dim))
        states.append(q.reshape(len(points[-1]), -1))
        count += len(points[-1])
    offsets = np.cumsum(np.concatenate([[0], *(np.full(len(part), part.shape[1]) for part in cells)]))
    x = np.concatenate(points)
    fields = {k: v if v.ndim == 1 else _in_space(v) for k, v in _fields(frame, x, np.concatenate(states)).items()}
    return _Grid(_in_space(x), np.concatenate(types), offsets, np.concatenate([part.ravel() for part in cells]), fields)


def _write_vtkhdf(series: Iterable[Frame], linear: int | None, path: Path) -> None:
    with replacing(path) as draft, Sink(draft) as output, h5py.File(output, "w") as file:
        root = file.create_group("VTKHDF")
        times: list[float] = []
        root.attrs["Version"], root.attrs["Type"] = (2, 0), np.bytes_("UnstructuredGrid")
        for frame in series:
            grid = _grid(frame, linear)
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
            times.append(frame.time)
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


def _write_vtu(frame: Frame, linear: int | None, path: Path) -> None:
    grid, add = _grid(frame, linear), ElementTree.SubElement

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
    array(add(content, "FieldData"), "TimeValue", np.array([frame.time]))
    piece = add(content, "Piece", NumberOfPoints=str(len(grid.points)), NumberOfCells=str(len(grid.types)))
    array(add(piece, "Points"), "Points", grid.points)
    cells, data = add(piece, "Cells"), add(piece, "PointData")
    for name, values in (("connectivity", grid.connectivity), ("offsets", grid.offsets[1:]), ("types", grid.types)):
        array(cells, name, values)
    for name, values in grid.fields.items():
        array(data, name, values)
    _write_xml(root, path)


def _write_pvd(series: Iterable[Frame], linear: int | None, path: Path) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    collection = ElementTree.SubElement(root, "Collection")
    for index, frame in enumerate(series):
        name = f"{path.stem}_{index:05d}.vtu"
        _write_vtu(frame, linear, path.with_name(name))
        ElementTree.SubElement(collection, "DataSet", timestep=repr(frame.time), file=name)
    _write_xml(root, path)


def _write_csv(frame: Frame, path: Path) -> None:
    snapshot, columns = frame.snapshot, dict(zip("xyz", frame.snapshot.points.T))
    for name, values in _fields(frame, snapshot.points, np.column_stack(list(snapshot.values.values()))).items():
        columns |= (
            {name: values} if values.ndim == 1 else {f"{name}_{axis}": part for axis, part in zip("xyz", values.T)}
        )
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*columns, "weight_" if "weight" in columns else "weight"])
        writer.writerows(row.tolist() for row in np.column_stack([*columns.values(), snapshot.weights]))


def export_results(source: Path, target: Path, linear: int | None, warn: Warn) -> None:
    """Write all of `source` as a series, or its newest snapshot, as the ending of `target` says."""
    kind, kinds = target.suffix.lower(), [".vtkhdf", ".pvd", ".vtu", ".csv"]
    if kind not in kinds:
        raise InputError(f"cannot export as '{target.name}'. {choices(kind, kinds)}")
    if target.name in TABLES and (target.parent / HISTORY).exists():
        raise InputError(f"{target} is the name of one of the run's own files. Choose another.")
    if linear is not None and (kind == ".csv" or not 0 <= linear <= 64):
        raise InputError("--linear takes up to 64 pieces, and applies to .vtkhdf, .pvd and .vtu.")
    newest = next(frames(source, warn, newest_first=True))
    if kind == ".csv":
        _write_csv(newest, target)
    elif kind == ".vtu":
        _write_vtu(newest, linear, target)
    else:
        (_write_pvd if kind == ".pvd" else _write_vtkhdf)(frames(source, warn), linear, target)
