"""One rank's share of a mesh."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pdg.arrays import Array
from pdg.elements.nodes import Nodes, nodes_of
from pdg.elements.shapes import Shape
from pdg.mesh.regions import Regions

#: What lies beyond a face. `cell` is the neighbour's number in the whole mesh, or −1 − b on boundary b. The others
#: are the neighbour's rank, its own name for the face, the `Shape.symmetries` entry, and a `Mesh.rotations` entry.
LINK = np.dtype([("cell", "i8"), ("rank", "i4"), ("face", "i1"), ("orientation", "i1"), ("rotation", "i2")])
#: How often local refinement can halve a cell.
MOST_LEVELS = 20


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of one shape."""

    shape: Shape
    order: int
    numbers: Array  #: (cells,) in the whole mesh; they depend on the mesh alone
    points: Array  #: (cells, geometry nodes, dim)
    links: Array  #: (cells, faces) of LINK
    regions: Regions

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: Array | slice) -> Cells:
        own = self.numbers[which], self.points[which], self.links[which], self.regions[which]
        return Cells(self.shape, self.order, *own)

    @staticmethod
    def joined(parts: list[Cells]) -> Cells:
        """Those of several `parts` that have one shape and order."""
        if len(parts) == 1:
            return parts[0]
        arrays = [(part.numbers, part.points, part.links, part.regions.numbers) for part in parts]
        numbers, points, links, regions = map(np.concatenate, zip(*arrays))
        return Cells(parts[0].shape, parts[0].order, numbers, points, links, Regions(regions, parts[0].regions.names))

    @property
    def nodes(self) -> Nodes:
        """Where `points` lie in the reference cell."""
        return nodes_of(self.shape, self.order, "even")

    @property
    def vertices(self) -> Array:
        """(cells, vertices, dim)"""
        return self.points.take(self.shape.corners(self.order), axis=1)

    @property
    def split(self) -> Array:
        """Which faces (cells, faces) meet their neighbours through mortars. They link to themselves."""
        return (self.links["cell"] == self.numbers[:, None]) & (self.links["face"] == np.arange(self.links.shape[1]))


@dataclass(frozen=True, eq=False)
class SplitFaces:
    """Faces that meet their neighbours through mortars, each through as many `tiles`: see `pdg.mesh.mortars`."""

    owners: Array  #: (faces,): the numbers of their cells
    faces: Array
    degrees: Array  #: of their mortars
    numbers: Array  #: (faces, tiles) of the mortars, which follow those of all cells
    links: Array  #: (faces, tiles) of the mortars' first faces

    def __getitem__(self, which: Array) -> SplitFaces:
        return SplitFaces(*(array[which] for array in vars(self).values()))

    @property
    def tiles(self) -> int:
        return self.numbers.shape[1]


@dataclass(frozen=True, eq=False)
class Mesh:
    """`parts` has an entry for each shape of the whole mesh, even if this rank has no such cell."""

    parts: list[Cells]
    counts: list[int]  #: the cells of each part in the whole mesh, which are numbered part after part
    boundaries: list[tuple[str, ...]]  #: all the names of each boundary; one boundary may have none
    inner_names: dict[str, str] = field(default_factory=dict)  #: named faces that are no boundary, and why
    rotations: list[Array] = field(default_factory=list)  #: entry k − 1 turns the vectors beyond a link of rotation k
    warnings: list[str] = field(default_factory=list)
    # The leaves of a forest have these too.
    degrees: list[Array] | None = None  #: of the cells of each part
    split: list[SplitFaces] | None = None  #: None if the mesh can have no mortars
    roots: Mesh | None = None

    @property
    def dim(self) -> int:
        return self.parts[0].shape.dim

    @property
    def size(self) -> int:
        return sum(self.counts)


def curve_order(centres: Array) -> Array:
    """An order of points (n, dim) along a Z-shaped curve, in which neighbours in space stay close in memory."""
    count, dim = centres.shape
    if count == 0:
        return np.zeros(0, dtype=int)
    bits, offsets = 48 // dim, centres - centres.min(axis=0)
    cells = (offsets * ((2**bits - 1) / (offsets.max() or 1))).astype(np.int64)
    keys = np.zeros(count, dtype=np.int64)
    for bit in range(bits):
        for axis in range(dim):
            keys |= (cells[:, axis] >> bit & 1) << (bit * dim + axis)
    return np.argsort(keys, kind="stable")
