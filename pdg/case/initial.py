"""Initial data: formulas, a 1D table, or a snapshot of any mesh and degree."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pdg.arrays import Array, format_coordinate, format_point
from pdg.case.initial_water import sample_water
from pdg.case.problem import Problem
from pdg.errors import InputError
from pdg.formulas.graph import evaluate, symbols
from pdg.mesh.regions import Regions
from pdg.mesh.rounding import ROUNDING
from pdg.parallel.failure import on_root, together
from pdg.parallel.memory import memory_here
from pdg.results.nearby import SharedSnapshot
from pdg.results.reading import Warn, is_directory, whole_snapshots
from pdg.results.snapshot import sample_cells
from pdg.schemes.layout import Layout
from pdg.schemes.sampling import towards_centres
from pdg.schemes.start import Data
from pdg.text.decoding import read_bytes
from pdg.text.tables import read_table

_REACH = 0.2  # in reference coordinates: two meshes of one curved domain do not cover exactly the same points


def initial_data(problem: Problem, layout: Layout, warn: Warn) -> Data:
    """The state at t = 0, as a function of position, for this rank's cells. Making it is collective."""
    source = problem.initial
    if not isinstance(source, Path):
        return source
    fetch = partial(on_root, layout.comm)
    if source.suffix.lower() in (".h5", ".hdf5") or fetch(lambda: is_directory(source)):
        return next(whole_snapshots(source, partial(_from_snapshot, problem, layout), warn, fetch=fetch))
    with together(layout.comm):
        return _from_table(problem, source)


def _from_snapshot(problem: Problem, layout: Layout, path: Path) -> Data:
    snapshot = SharedSnapshot(path, layout)
    if snapshot.dim != layout.dim or not set(problem.variables) <= set(snapshot.variables):
        raise InputError(
            f"{path} has {', '.join(snapshot.variables)} in {snapshot.dim}D, but this case needs"
            f" {', '.join(problem.variables)} in {layout.dim}D."
        )
    columns = [snapshot.variables.index(name) for name in problem.variables]
    cells = [replace(group, values=group.values[:, :, columns]) for group in snapshot.cells_nearby()]

    def data(points: Array, regions: Regions) -> Array:
        # A point on a face takes the value from its own cell's side of any jump there.
        flat, guides = points.reshape(-1, layout.dim), towards_centres(points).reshape(-1, layout.dim)
        if (bed := problem.physics.bed) is None:
            values = sample_cells(cells, flat, guides, _REACH)
        else:
            of_points = regions[np.repeat(np.arange(len(points)), points.shape[1])]
            values = sample_water(cells, flat, guides, _REACH, bed, of_points)
        if np.isnan(values).any():
            raise InputError(
                f"the mesh of {path} does not cover the point {format_point(flat[np.isnan(values[:, 0]).argmax()])}."
            )
        return values.reshape(*points.shape[:2], -1)

    return data


def _from_table(problem: Problem, path: Path) -> Data:
    if problem.dim > 1:
        raise InputError(f"a table gives 1D data only, and the mesh is {problem.dim}D. Give formulas or a snapshot.")
    table = read_table(path, read_bytes(path, memory_here() // 100))
    x, primitives = table.column("x") or 0, list(problem.reader.primitives)
    for names in (problem.variables, primitives):
        columns = [table.column(name) for name in names]
        if names and None not in columns:
            break
    else:  # then the columns count by their order, unless the header says that they are something else
        names, columns = problem.variables, [k for k in range(table.width) if k != x]
        named = any(table.column(name) is not None for name in (*names, *primitives))
        if len(columns) != len(names) or named:
            raise table.error(0, f"expected the columns x, {', '.join(names)}: in that order, or under those headings.")
    positions, inputs = table.increasing(x), symbols("q", len(names))
    formulas = list(problem.reader.conserved(dict(zip(names, inputs))).values())
    values = [table.numbers(column) for column in columns if column is not None]
    slack = 1e-9 * np.ptp(positions) + ROUNDING * np.abs(positions).max()

    def data(points: Array, regions: Regions) -> Array:
        if points.min() < positions[0] - slack or points.max() > positions[-1] + slack:
            first, last = map(format_coordinate, positions[[0, -1]])
            raise table.error(0, f"the table covers x from {first} to {last}, which is not the whole mesh.")
        given = {q: np.interp(points[..., 0], positions, column) for q, column in zip(inputs, values)}
        return evaluate(formulas, points, given=given)

    return data
