"""Reading a snapshot of any mesh on all ranks. Each reads a share, and passes its cells to the ranks near them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pdg.arrays import Array, chunks
from pdg.mesh.rounding import rounding
from pdg.parallel.failure import on_root, together
from pdg.parallel.routes import Route, share
from pdg.results.snapshot import StoredCells, opened_with_mesh, read_cells, require_checksums
from pdg.results.store import rows_per_round
from pdg.schemes.layout import Layout

_CUTS = 5  # of a rank's cells into halves, since one box around a bent or divided share may hold the whole mesh


@dataclass(frozen=True)
class _Contents:
    variables: list[str]
    dim: int
    groups: dict[str, tuple[int, int]]  #: the number of cells, and the bytes of each
    checksums: dict[str, Any]  #: with the name of the mesh file


def _read_contents(path: Path) -> _Contents:
    with opened_with_mesh(path) as (file, mesh):
        groups, dim = {}, 0
        for name, data in file["solution"].items():
            _, count, dim = mesh["mesh"][name]["geometry"].shape
            groups[name] = len(data), 8 * (data.shape[1] * data.shape[2] + count * dim)
        checksums = {key: file.attrs[key] for key in ("checksum", "mesh_checksum", "mesh_file") if key in file.attrs}
        return _Contents([str(name) for name in file.attrs["variables"]], dim, groups, checksums)


def _boxes(points: Array, margin: float) -> Array:
    """The corners (cells, 2, dim) of a box around each cell, wider on each side by `margin` of its size."""
    low, high = points.min(axis=1), points.max(axis=1)
    extra = margin * (high - low) + rounding(points)
    return np.stack([low - extra, high + extra], axis=1)


def _around(boxes: Array) -> Array:
    return np.stack([boxes[:, 0].min(axis=0, initial=np.inf), boxes[:, 1].max(axis=0, initial=-np.inf)])


def _cover(boxes: Array, cuts: int) -> Array:
    """At most 2^cuts boxes that hold all of `boxes`."""
    if cuts > 0 and len(boxes) > 1:
        centres = boxes.mean(axis=1)
        along = centres[:, np.ptp(centres, axis=0).argmax()]
        below = along < (along.min() + along.max()) / 2
        return np.concatenate([_cover(boxes[below], cuts - 1), _cover(boxes[~below], cuts - 1)])
    return _around(boxes)[None]


def _meet(a: Array, b: Array) -> Array:
    overlaps = (a[..., 0, :] <= b[..., 1, :]) & (a[..., 1, :] >= b[..., 0, :])
    return np.asarray(overlaps.all(axis=-1))


class _Regions:
    """Where each rank's cells lie."""

    def __init__(self, layout: Layout) -> None:
        own = layout.join([_boxes(block.cells.points, 0.25) for block in layout.blocks], 2, layout.dim)  # they bulge
        self._covers = layout.comm.allgather(_cover(own, _CUTS))
        self._outlines = np.array([_around(cover) for cover in self._covers])

    def wanting(self, geometry: Array) -> tuple[Array, Array]:
        """All pairs of a cell and a rank that comes within the cell's size of it."""
        boxes, cells, ranks = _boxes(geometry, 1.0), [np.zeros(0, int)], [np.zeros(0, int)]
        for rank in np.flatnonzero(_meet(self._outlines, _around(boxes))):
            near = np.flatnonzero(_meet(boxes, self._outlines[rank]))
            for chunk in chunks(len(near), 1):
                cells.append(near[chunk][_meet(boxes[near[chunk], None], self._covers[rank]).any(axis=1)])
                ranks.append(np.full(len(cells[-1]), rank))
        return np.concatenate(cells), np.concatenate(ranks)


class SharedSnapshot:
    """A snapshot that all ranks of `layout` open together."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self._layout = path, layout
        self._contents = on_root(layout.comm, lambda: _read_contents(path))
        self.variables, self.dim = self._contents.variables, self._contents.dim

    def cells_nearby(self) -> list[StoredCells]:
        """The stored cells near this rank's own. The snapshot must have as many dimensions as the layout."""
        comm, regions = self._layout.comm, _Regions(self._layout)
        groups, solution_sum, mesh_sum = [], 0, 0
        for name, (count, row_bytes) in self._contents.groups.items():
            longest, mine = -(-count // comm.size), share(count, comm.size, comm.rank)
            step, pieces = rows_per_round(longest, row_bytes), []
            for first in range(0, longest, step):
                rows = mine[first : first + step]
                with together(comm), opened_with_mesh(self.path) as (file, mesh):
                    held = read_cells(file, mesh, name, slice(rows.start, rows.stop))
                    sums = held.checksums()
                solution_sum, mesh_sum = solution_sum + sums[0], mesh_sum + sums[1]
                cells, ranks = regions.wanting(held.geometry)
                route = Route(comm, ranks)
                pieces.append([route.forward(a[cells]) for a in (held.numbers, held.geometry, held.values, held.ranks)])
            numbers, geometry, values, ranks = map(np.concatenate, zip(*pieces))
            groups.append(replace(held, numbers=numbers, geometry=geometry, values=values, ranks=ranks))
        require_checksums(self.path, self._contents.checksums, comm.allreduce(solution_sum), comm.allreduce(mesh_sum))
        return groups
