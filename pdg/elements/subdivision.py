"""Filling cubes and reference cells with smaller cells, whose vertices are whole numbers."""

import itertools
from functools import cache

import numpy as np

from pdg.arrays import Array
from pdg.elements.shapes import Shape, grid


@cache
def unit_cells(shape: Shape) -> Array:
    """The cells (pieces, vertices, dim) that fill the unit cube: itself, or Kuhn's simplices around its diagonal."""
    if not shape.simplex:
        return shape.lattice(1)[None]
    steps = np.eye(shape.dim, dtype=int)
    paths = [np.vstack([0 * steps[0], steps[list(p)].cumsum(axis=0)]) for p in itertools.permutations(range(shape.dim))]
    return np.array([path if np.linalg.det(path[1:]) > 0 else path[[0, 2, 1, 3][: len(path)]] for path in paths])


def lattice_cells(shape: Shape, size: int) -> Array:
    """The cells (cells, vertices, dim) that fill the cube [0, size]^dim."""
    origins = grid(*[np.arange(size)] * shape.dim)
    return (origins[:, None, None] + unit_cells(shape)).reshape(-1, *shape.vertices.shape)


def subdivision(shape: Shape, size: int) -> Array:
    """The size^dim cells (cells, vertices, dim) between the points of `shape.lattice(size)` (Freudenthal 1942)."""
    cells = lattice_cells(shape, size)
    if not shape.simplex:
        return cells
    sheared = -np.diff(cells, axis=2, append=0)  # the part of the cube where x ≥ y ≥ z becomes the reference simplex
    return sheared[(sheared >= 0).all(axis=(1, 2))]
