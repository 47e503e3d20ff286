"""The faces of a mesh file that have no neighbour: its boundaries, and its periodic sides until they are joined."""

from collections.abc import Iterator

import numpy as np

from pdg.arrays import Array, dot, length
from pdg.mesh.connect import NO_VERTEX, Faces
from pdg.mesh.locate import Locator, combine
from pdg.mesh.mesh import Cells
from pdg.mesh.rounding import rounding

TOLERANCE = 1e-4  # of a face's shortest edge
_OPPOSED = -0.8  # the cosine between the chords of two curved faces that may lie against each other
_BEYOND = 0.01  # of the way from a cell's centre to a face: how far past that to look for another cell


class Surface:
    """The faces of a mesh that share their vertices with no other. Sets of them are masks."""

    def __init__(self, faces: Faces, cells: list[Cells]) -> None:
        self.faces, self.cells, self.index = faces, cells, faces.open
        self.groups: dict[tuple[str, int], Array] = {}  # by physical name and tag
        self.unused_names: list[str] = []
        self.entity = np.zeros(len(self.index), dtype=int)
        self.rotations: list[Array] = []
        cell, face, dim = faces.cell[self.index], faces.face[self.index], cells[0].shape.dim
        #: (faces, vertices, dim). A triangle among quads has its last one twice.
        self.corners = np.empty((len(cell), faces.width, dim))
        self.has_corner = faces.vertices[self.index] != NO_VERTEX
        self.centres, inside = np.empty((len(cell), dim)), np.empty((len(cell), dim))
        for part in cells:
            mine = np.flatnonzero((cell >= part.numbers[0]) & (cell <= part.numbers[-1]))
            vertices, rows = part[cell[mine] - part.numbers[0]].vertices, np.arange(len(mine))
            own = np.pad(part.shape.filled_faces, ((0, 0), (0, faces.width - part.shape.filled_faces.shape[1])), "edge")
            self.corners[mine] = vertices[rows[:, None], own[face[mine]]]
            self.centres[mine] = part.shape.face_centres(vertices)[rows, face[mine]]
            inside[mine] = vertices.mean(axis=1)
        outward, edges = self.centres - inside, self.corners[:, 1:] - self.corners[:, :1]
        if dim == 3:
            normals = np.cross(edges[:, -1], edges[:, 1] - edges[:, 0])  # the diagonals of a quad
        else:
            normals = edges[:, 0, ::-1] * [1, -1] if dim == 2 else np.ones_like(outward)
        self.normals = normals * np.sign(dot(normals, outward))[:, None]  # in proportion to the area
        sizes = length(edges).min(axis=1) if dim > 1 else length(outward)
        #: Points on a face that are closer than this are one.
        self.slack = TOLERANCE * sizes + np.minimum(length(rounding(self.corners)), 0.1 * sizes)

    @property
    def free(self) -> Array:
        """The faces that are not joined yet."""
        return self.faces.links["cell"][self.index] < 0

    def nodes_on(self, faces: Array) -> Iterator[tuple[Cells, Array]]:
        """For each part, the geometry nodes (n, dim) that lie on `faces`."""
        cell, face = self.faces.cell[faces], self.faces.face[faces]
        for part in self.cells:
            shape, mine = part.shape, (cell >= part.numbers[0]) & (cell <= part.numbers[-1])
            on_face = shape.beyond_faces(part.nodes.coordinates).T > -1e-9
            yield part, part.points[cell[mine] - part.numbers[0]][on_face[face[mine]]]

    def seams(self) -> Array:
        """The centres of free faces that have another lying against them, as at hanging or doubled nodes."""
        from scipy.spatial import KDTree

        centres, corners, slack = (array[self.free] for array in (self.centres, self.corners, self.slack[:, None]))
        if len(centres) < 2:
            return centres[:0]
        normals = (self.normals / length(self.normals)[:, None])[self.free]
        distances, others = KDTree(centres).query(centres, min(4, len(centres)))
        radius = length(corners - centres[:, None]).max(axis=1, keepdims=True)
        in_plane = np.abs(dot(centres[others] - centres[:, None], normals[:, None])) <= slack
        cosines = dot(normals[others], normals[:, None])
        is_near = distances <= 0.6 * radius + slack
        is_seam = (in_plane & (cosines < TOLERANCE - 1) & is_near).any(axis=1)
        if any(part.order > 1 for part in self.cells):
            rows, columns = np.nonzero(is_near & (cosines < _OPPOSED))
            suspects = np.union1d(rows, others[rows, columns])
            is_seam[suspects] |= self._face_a_cell(self.index[self.free][suspects])
        return centres[is_seam]

    def _face_a_cell(self, faces: Array) -> Array:
        """Whether the point just beyond the middle of each of some curved `faces` lies in the cell of another."""
        cell, face = self.faces.cell[faces], self.faces.face[faces]
        beyond, locators = np.empty((len(faces), self.centres.shape[1])), []
        for part in self.cells:
            mine, shape = (cell >= part.numbers[0]) & (cell <= part.numbers[-1]), part.shape
            middles, points = shape.face_centres(shape.vertices), part.points[cell[mine] - part.numbers[0]]
            outside = middles + _BEYOND * (middles - shape.vertices.mean(axis=0))
            beyond[mine] = combine(part.nodes.lagrange(outside[face[mine]]), points)
            locators.append(Locator(part.nodes, points))
        return np.isin(np.arange(len(faces)), np.concatenate([each.candidates(beyond, 0.0)[0] for each in locators]))
