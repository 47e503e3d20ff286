"""Results for ParaView and for spreadsheets. Cells share no points, so that jumps between them survive."""

import csv
from contextlib import suppress
from pathlib import Path

import numpy as np

from pdg.analysis.files import replacing
from pdg.analysis.frames import Faces, Frame, frames, linear_cells
from pdg.analysis.quantities import Quantities
from pdg.analysis.sites import Sites, area_vectors, on_face, positions, values_at
from pdg.analysis.vtk_files import Grid, write_pvd, write_vtkhdf, write_vtu
from pdg.arrays import Array, length
from pdg.elements.nodes import Points, rule_of
from pdg.elements.orderings import vtk_lattice
from pdg.elements.shapes import HEX, POINT, PYRAMID, Shape, nearest, uncollapsed
from pdg.equations.measures import forces, shear
from pdg.errors import InputError, choices
from pdg.formulas.graph import Expr, Vector, symbols
from pdg.results.reading import Warn
from pdg.results.rows import HISTORY, TABLES
from pdg.text.headings import heading

# A prism is a Lagrange wedge of order 1. VTK 9.7 reversed the order of the points of its linear wedge, type 13, so
# either order is inside out for some readers.
_LINEAR_TYPES = {"point": 1, "line": 3, "tri": 5, "quad": 9, "tet": 10, "hex": 12, "prism": 73, "pyramid": 14}
_LAGRANGE_TYPES = {"line": 68, "tri": 69, "quad": 70, "tet": 71, "hex": 72, "prism": 73}
_HIGHEST_ORDER = 10  # beyond which VTK's evenly spaced nodes lose accuracy
_DERIVED = {"temperature": "T", "mach": "mach"}  # the names in an export, and in formulas


def _exported(quantities: Quantities, on_boundary: bool) -> dict[str, Expr | Vector]:
    """The scalars and vectors of an export. A user's own name is never displaced by a built-in one."""
    built_in: dict[str, Expr | Vector] = {}
    if problem := quantities.problem:
        derived = problem.equation.derived_quantities(quantities.state)
        built_in |= problem.equation.exported(quantities.state)
        built_in |= {name: derived[own] for name, own in _DERIVED.items() if own in derived and name not in built_in}
    if on_boundary:
        built_in["normal"] = symbols("n", quantities.dim)
    if on_boundary and problem and problem.physics.vectors:
        physics, axes = problem.physics, "xyz"[: quantities.dim]
        if physics.diffusive:
            stress = shear(physics.vectors[0], physics.count, physics.n)
            built_in["shear"] = [stress[f"shear_{axis}"] for axis in axes]
        with suppress(InputError):  # if the equation has no momentum
            force = forces(physics, [0.0] * quantities.dim)
            built_in["traction"] = [force[f"force_{axis}"] for axis in axes]
    variables = dict(zip(quantities.variables, quantities.state))
    return variables | built_in | quantities.means | quantities.fields | variables


def _fields(frame: Frame, sites: list[Sites], quantities: Quantities) -> dict[str, Array]:
    """Each (n,) or (n, dim)."""
    exported = _exported(quantities, on_boundary=sites[0].face is not None)
    parts = [[formula] if isinstance(formula, Expr) else formula for formula in exported.values()]
    values = values_at(frame, sites, quantities, [component for part in parts for component in part])
    split = np.split(values, np.cumsum([len(part) for part in parts]), axis=1)
    return {name: own[:, 0] if isinstance(exported[name], Expr) else own for name, own in zip(exported, split)}


def _vtk_cells(shape: Shape, order: int, linear: int | None) -> tuple[Points, dict[int, Array]]:
    """The points in one cell, and VTK's cells (cells, their points) between them, by their type.

    VTK has no pyramid of high order. A hex whose top has shrunk to the apex holds the same functions exactly.
    """
    if shape == POINT:
        return Points(shape.vertices), {_LINEAR_TYPES[shape.name]: np.zeros((1, 1), int)}
    if linear is None and order <= _HIGHEST_ORDER:
        kind = HEX if shape == PYRAMID else shape
        points = vtk_lattice(kind, order) * 2 / order - 1
        whole = {_LAGRANGE_TYPES[kind.name]: np.arange(len(points))[None]}
        return Points(uncollapsed(points) if shape == PYRAMID else points), whole
    nodes, pieces = linear_cells(shape, linear or order)
    return nodes, {
        _LINEAR_TYPES[kind.name]: own[:, nearest(vtk_lattice(kind, 1), kind.lattice(1))] for kind, own in pieces.items()
    }


def _in_space(vectors: Array) -> Array:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _grid(frame: Frame, quantities: Quantities, linear: int | None, faces: list[Faces] | None) -> Grid:
    whole = [(index, None, np.arange(len(group.numbers))) for index, group in enumerate(frame.groups)]
    sites, types, cells, count = [], [], [], 0
    for index, face, rows in faces or whole:
        group = frame.groups[index]
        shape, order = group.shape, max(group.nodes.degree, group.geometry_nodes.degree)
        nodes, patterns = _vtk_cells(shape if face is None else shape.face_shapes[face], order, linear)
        sites.append(
            Sites(index, rows, nodes if face is None else Points(on_face(shape, face, nodes.coordinates)), face)
        )
        firsts = count + len(nodes) * np.arange(len(rows))
        for kind, pattern in patterns.items():
            cells.append((firsts[:, None, None] + pattern).reshape(-1, pattern.shape[1]))
            types.append(np.full(len(cells[-1]), kind, dtype=np.uint8))
        count += len(rows) * len(nodes)
    offsets = np.cumsum(np.concatenate([[0], *(np.full(len(part), part.shape[1]) for part in cells)]))
    connectivity = np.concatenate([part.ravel() for part in cells])
    fields = {name: own if own.ndim == 1 else _in_space(own) for name, own in _fields(frame, sites, quantities).items()}
    return Grid(frame.time, _in_space(positions(frame, sites)), np.concatenate(types), offsets, connectivity, fields)


def _face_rule(frame: Frame, faces: list[Faces]) -> tuple[list[Sites], Array]:
    """Quadrature points on some faces, enough for their curvature too, and their weights."""
    sites, weights = [], []
    for index, face, rows in faces:
        group = frame.groups[index]
        count = group.nodes.degree + group.geometry_nodes.degree
        rule = rule_of(group.shape.face_shapes[face], count)
        sites.append(Sites(index, rows, Points(on_face(group.shape, face, rule.coordinates)), face))
        weights.append(np.tile(np.asarray(rule.weights), len(rows)))
    return sites, np.concatenate(weights) * length(area_vectors(frame, sites))


def _mesh_order(frame: Frame, sites: list[Sites]) -> Array:
    """What sorts the points of `sites` by cell, as in a `Snapshot`."""
    numbers = [np.repeat(frame.groups[part.group].numbers[part.cells], part.shape[1]) for part in sites]
    return np.argsort(np.concatenate(numbers), kind="stable")


def _write_csv(frame: Frame, faces: list[Faces] | None, path: Path) -> None:
    if faces:
        sites, weights = _face_rule(frame, faces)
        order = _mesh_order(frame, sites)
        points, weights = positions(frame, sites)[order], weights[order]
    else:
        sites = [Sites(index, np.arange(len(group.numbers)), group.nodes) for index, group in enumerate(frame.groups)]
        order, points, weights = _mesh_order(frame, sites), frame.snapshot.points, frame.snapshot.weights

    columns, fields = dict(zip("xyz", points.T)), _fields(frame, sites, frame.quantities)
    for name, values in fields.items():
        if values.ndim == 1:
            columns[name] = values[order]
        else:
            parts = {f"{name}_{axis}": part[order] for axis, part in zip("xyz", values.T)}
            columns |= {key: part for key, part in parts.items() if key not in fields}
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*map(heading, columns), "weight_" if "weight" in columns else "weight"])
        writer.writerows(row.tolist() for row in np.column_stack([*columns.values(), weights]))


def export_results(source: Path, target: Path, linear: int | None, boundary: str | None, warn: Warn) -> None:
    """Write all of `source` as a series, or its newest snapshot, as the ending of `target` says."""
    kind, kinds = target.suffix.lower(), [".vtkhdf", ".pvd", ".vtu", ".csv"]
    if kind not in kinds:
        raise InputError(f"cannot export as '{target.name}'. {choices(kind, kinds)}")
    if target.name in TABLES and (target.parent / HISTORY).exists():
        raise InputError(f"{target} is the name of one of the run's own files. Choose another.")
    if linear is not None and (kind == ".csv" or not 0 <= linear <= 64):
        raise InputError("--linear takes up to 64 pieces, and applies to .vtkhdf, .pvd and .vtu.")
    newest = next(frames(source, warn, newest_first=True))
    quantities = newest.quantities

    def faces_of(frame: Frame) -> list[Faces] | None:
        return None if boundary is None else frame.boundary(boundary)

    faces = faces_of(newest)
    for name in newest.snapshot.case.get("output", {}).get("fields", {}):
        if name not in quantities.fields:
            warn(f"the field '{name}' is left out: it needs the script that registers this run's equation.")
    if kind == ".csv":
        _write_csv(newest, faces, target)
    elif kind == ".vtu":
        write_vtu(_grid(newest, quantities, linear, faces), target)
    else:
        series = (_grid(frame, quantities, linear, faces_of(frame)) for frame in frames(source, warn))
        (write_pvd if kind == ".pvd" else write_vtkhdf)(series, target)
