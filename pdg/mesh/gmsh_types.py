"""Gmsh's element types, and the order of their nodes."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from pdg.arrays import Array
from pdg.elements.shapes import HEX, LINE, POINT, QUAD, TET, TRI, Shape, nearest
from pdg.errors import InputError

# Type numbers from order 1 up. Serendipity types have nodes on their vertices and edges only.
_COMPLETE = {
    POINT: [15],
    LINE: [1, 8, 26, 27, 28, *range(62, 67)],
    TRI: [2, 9, 21, 23, 25, *range(42, 47)],
    QUAD: [3, 10, 36, 37, 38, *range(47, 52)],
    TET: [4, 11, 29, 30, 31, *range(71, 76)],
    HEX: [5, 12, *range(92, 99)],
}
_SERENDIPITY = {
    TRI: [0, 0, 20, 22, 24, *range(52, 57)],
    QUAD: [0, 16, 39, 40, 41, *range(57, 62)],
    TET: [0, 0, 137, 32, 33, *range(79, 84)],
    HEX: [0, 17, *range(99, 106)],
}
_UNSUPPORTED = {"prisms": [6, 13, 18, 90, 91, *range(106, 118)], "pyramids": [7, 14, 19, *range(118, 133)]}

# Gmsh's vertices in terms of ours, and its edges and faces in terms of its vertices.
_VERTICES = {QUAD: [0, 1, 3, 2], HEX: [0, 1, 3, 2, 4, 5, 7, 6]}
_EDGES = {
    POINT: "",
    LINE: "01",
    TRI: "01 12 20",
    QUAD: "01 12 23 30",
    TET: "01 12 20 30 32 31",
    HEX: "01 03 04 12 15 23 26 37 45 47 56 67",
}
_FACES = {TET: "021 013 032 312", HEX: "0321 0154 0473 1265 2376 4567"}


def _inner(shape: Shape, order: int) -> Array:
    """The interior nodes of a face or cell, which are numbered like a whole one of lower order."""
    lower = order - (shape.dim + 1 if shape.simplex else 2)
    return _lattice(shape, lower, True) + 1 if lower >= 0 else np.zeros((0, shape.dim), dtype=int)


@cache
def _lattice(shape: Shape, order: int, complete: bool) -> Array:
    """The whole-number coordinates of the nodes, in Gmsh's order: vertices, edges, faces, interior."""
    if order == 0:
        return np.zeros((1, shape.dim), dtype=int)
    unit = shape.lattice(1)[_VERTICES.get(shape, slice(None))]
    groups = [order * unit]
    for edge in _EDGES[shape].split():
        a, b = (unit[int(vertex)] for vertex in edge)
        groups.append(order * a + np.arange(1, order)[:, None] * (b - a))
    if complete and shape.dim >= 2:
        for face in _FACES.get(shape, "").split():
            a, b, *_, c = (unit[int(vertex)] for vertex in face)
            groups.append(order * a + _inner(shape.face, order) @ np.array([b - a, c - a]))
        groups.append(_inner(shape, order))
    return np.vstack(groups)


@dataclass(frozen=True)
class GmshType:
    shape: Shape
    order: int
    complete: bool

    @property
    def lattice(self) -> Array:
        return _lattice(self.shape, self.order, self.complete)

    @property
    def size(self) -> int:
        return len(self.lattice)

    @property
    def corners(self) -> Array:
        """The nodes that are our vertices, in our order."""
        return nearest(self.shape.lattice(1) * self.order, self.lattice)

    def to_lattice(self) -> Array:
        """The matrix that takes positions of Gmsh's nodes to those of all of `shape.lattice(order)`."""
        full = self.shape.lattice(self.order)
        if self.complete:
            return np.eye(self.size)[nearest(full, self.lattice)]
        given, wanted = (self._serendipity(2 * points / self.order - 1) for points in (self.lattice, full))
        return np.linalg.solve(given.T, wanted.T).T

    def _serendipity(self, points: Array) -> Array:
        """A basis (points, size) of the polynomials that the edges determine, on each face from its own edges alone."""
        if not self.shape.simplex:
            exponents = self.shape.lattice(self.order)
            return np.prod(points[:, None] ** exponents[(exponents > 1).sum(axis=1) <= 1], axis=2)
        weights = self.shape.vertex_weights(points).T
        edges = [a * b * (a - b) ** k for a, b in itertools.combinations(weights, 2) for k in range(self.order - 1)]
        return np.column_stack([*weights, *edges])


TYPES = {
    number: GmshType(shape, order, complete)
    for complete, table in ((True, _COMPLETE), (False, _SERENDIPITY))
    for shape, numbers in table.items()
    for order, number in enumerate(numbers, 1)
    if number
}


def gmsh_type(number: int) -> GmshType:
    """The type with this number, if pdg has it."""
    if number not in TYPES:
        name = next(
            (name for name, numbers in _UNSUPPORTED.items() if number in numbers), "elements of an unknown kind"
        )
        raise InputError(
            f"the mesh has {name} (Gmsh type {number}), which pdg does not support. Mesh with lines, triangles and"
            " quads, tetrahedra only, or hexahedra only."
        )
    return TYPES[number]
