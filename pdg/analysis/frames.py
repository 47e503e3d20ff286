"""Snapshots, together with what their case adds."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from pdg.analysis.quantities import Quantities
from pdg.analysis.tables import is_steady
from pdg.arrays import Array
from pdg.case.boundaries import boundaries_named
from pdg.elements.nodes import Nodes, nodes_of
from pdg.elements.shapes import Shape
from pdg.elements.subdivision import subdivision
from pdg.errors import InputError, moment
from pdg.results.reading import Warn, whole_snapshots
from pdg.results.snapshot import Snapshot, cells_of

#: Some faces of one group of cells: the number of the group, that of the face in its shape, and the rows of the cells.
#: If they are on a boundary, they all have the same boundary number.
Faces = tuple[int, int, Array]


class Frame:
    """One snapshot, cell by cell."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.groups, self.time, self.dim = snapshot, cells_of(snapshot), snapshot.time, snapshot.dim

    @property
    def moment(self) -> str:
        """Its time, for a title."""
        return moment(self.time, is_steady(self.snapshot.case))

    @cached_property
    def quantities(self) -> Quantities:
        snapshot, shapes = self.snapshot, list(dict.fromkeys(group.shape for group in self.groups))
        averages, boundaries = list(snapshot.averaged_since), snapshot.boundaries or []
        return Quantities(snapshot.case, snapshot.variables, shapes, averages, boundaries)

    @cached_property
    def extent(self) -> Array:
        """The box around the mesh: (dim, 2)."""
        points = np.concatenate([group.geometry.reshape(-1, self.dim) for group in self.groups])
        return np.column_stack([points.min(axis=0), points.max(axis=0)])

    def has_cells_of(self, other: "Frame") -> bool:
        """Whether another frame of its run has the same mesh."""
        pairs = list(zip(self.groups, other.groups))
        return all(a.nodes is b.nodes and np.array_equal(a.geometry, b.geometry) for a, b in pairs)

    def boundary(self, name: str) -> list[Faces]:
        """The faces of the boundary with this name."""
        if self.snapshot.boundaries is None:
            raise InputError(
                f"{self.snapshot.path} is in an older format, which has no boundary names. Run the case again."
            )
        return self._faces_on(boundaries_named(name, [tuple(names) for names in self.snapshot.boundaries], {}))

    @property
    def outline(self) -> list[Faces]:
        """The faces of all boundaries, if the snapshot knows them."""
        return self._faces_on(list(range(len(self.snapshot.boundaries or []))))

    def _faces_on(self, numbers: list[int]) -> list[Faces]:
        found = []
        for index, group in enumerate(self.groups):
            for face, own in enumerate([] if group.boundaries is None else group.boundaries.T):
                found += [(index, face, np.flatnonzero(own == number)) for number in np.intersect1d(own, numbers)]
        return found


def frames(path: Path, warn: Warn, newest_first: bool = False) -> Iterator[Frame]:
    """The whole snapshots of a directory, or the one that `path` names."""
    return map(Frame, whole_snapshots(path, Snapshot, warn, newest_first))


def linear_cells(shape: Shape, size: int) -> tuple[Nodes, dict[Shape, Array]]:
    """Even points in a cell, and the small cells (cells, vertices) between them, by their shape."""
    pieces = {kind: shape.places_in_lattice(size, cells) for kind, cells in subdivision(shape, size).items()}
    return nodes_of(shape, size, "even"), pieces
