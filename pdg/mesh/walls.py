"""The shape of a set of boundary faces: where it has kinks, and which parts of it are smooth, closed bodies."""

from typing import NamedTuple

import numpy as np

from pdg.arrays import Array, dot, length
from pdg.elements.nodes import Points
from pdg.mesh.geometry import cofactors
from pdg.mesh.mesh import Cells
from pdg.mesh.rounding import rounding

_KINK, _EDGE = np.cos(np.radians([1.0, 40.0]))  # between these angles, two faces stand for one smooth surface
_FLAT = 1e-4  # radians, by which the normal of a flat face may turn
_FACETS = 6  # directions, from which on flat faces are taken to stand for a curve, and not for ramps


class Corners(NamedTuple):
    """The vertices of some faces, with a row for each vertex of each face."""

    faces: Array  #: the number of the row's face
    points: Array  #: (rows, dim)
    normals: Array  #: (rows, dim): the face's own, there
    slack: Array  #: the distance within which another row is the same vertex
    straight: Array  #: whether the face has straight sides


def corners_of(cells: Cells, face: int, numbers: Array) -> Corners:
    """Those of one `face` of some cells. The faces get these `numbers`."""
    shape, corners = cells.shape, cells.shape.vertices[cells.shape.faces[face]]
    inside = Points(corners + 1e-3 * (corners.mean(axis=0) - corners))  # since a pyramid's apex has no normal
    vectors = shape.normals[face] @ cofactors(cells.nodes.gradient(inside, cells.points - cells.points[:, :1]))
    normals, points = vectors / length(vectors)[..., None], cells.vertices[:, shape.faces[face]]
    slack = 1e-4 * length(points[:, 1:] - points[:, :1]).min(axis=1) + length(rounding(points))
    straight = (length(normals - normals[:, :1]).max(axis=1) < _FLAT) | (cells.order == 1)
    numbers, slack, straight = (np.repeat(values, len(corners)) for values in (numbers, slack, straight))
    return Corners(numbers, points.reshape(-1, shape.dim), normals.reshape(-1, shape.dim), slack, straight)


class Walls:
    """All faces of a mesh's walls, which are numbered from 0, by their `corners`."""

    def __init__(self, corners: Corners) -> None:
        from scipy.spatial import KDTree

        self._corners = corners
        self._pairs = KDTree(corners.points).query_pairs(np.median(corners.slack), output_type="ndarray")
        first, second = self._pairs.T
        self._pairs = self._pairs[length(corners.points[first] - corners.points[second]) <= corners.slack[first]]
        self._cosines = dot(*corners.normals[self._pairs.T])

    def faceted_at(self) -> Array | None:
        """A vertex at which straight faces stand for a curved wall, if they do anywhere."""
        corners = self._corners
        kinks = self._pairs[(self._cosines < _KINK) & (self._cosines > _EDGE) & corners.straight[self._pairs].all(1)]
        if len(np.unique(np.round(corners.normals[kinks.ravel()], 2) + 0.0, axis=0)) < _FACETS:
            return None
        points = corners.points[kinks.ravel()]
        return np.asarray(points[np.lexsort(points.T[::-1])[0]])

    def smooth_bodies(self, areas: Array, centres: Array) -> list[Array]:
        """The faces of each closed body that has no sharp edge. Each face has an outward area vector and a centre."""
        from scipy.sparse import coo_array, csgraph

        joined, parted = (
            self._corners.faces[self._pairs[(self._cosines > _EDGE) == is_smooth]] for is_smooth in (1, 0)
        )
        graph = coo_array((np.ones(len(joined)), joined.T), shape=(len(areas), len(areas)))
        labels = csgraph.connected_components(graph, directed=False)[1]
        with_edges = labels[parted[labels[parted[:, 0]] == labels[parted[:, 1]], 0]]
        bodies = []
        for faces in (np.flatnonzero(labels == label) for label in np.setdiff1d(labels, with_edges)):
            is_closed = length(areas[faces].sum(axis=0)) < 1e-6 * length(areas[faces]).sum()
            if is_closed and dot(centres[faces] - centres[faces[0]], areas[faces]).sum() < 0:  # and so is no duct
                bodies.append(faces)
        return bodies
