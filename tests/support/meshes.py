"""Meshes for cases: boxes, the files in `data`, and Gmsh files that are written on the spot."""

from pathlib import Path

import numpy as np

from pdg.elements.orderings import gmsh_lattice
from pdg.elements.shapes import HEX, PRISM, PYRAMID, QUAD, SHAPES, TET
from pdg.elements.subdivision import unit_cells
from pdg.mesh.assemble import assemble
from pdg.mesh.gmsh import read_gmsh
from pdg.mesh.gmsh_types import TYPES, GmshType
from support.paths import MESHES

DIMS = {"line": 1, "quad": 2, "tri": 2, "hex": 3, "tet": 3, "prism": 3, "pyramid": 3}


def box(shape, cells, periodic=True, lower=0, upper=1):
    dim = DIMS[shape]
    mesh = {"box": {"lower": [lower] * dim, "upper": [upper] * dim, "cells": cells, "shape": shape}}
    return mesh | {"periodic": list("xyz"[:dim]) if periodic else False}


def mesh_file(name, **more):
    return {"file": str(MESHES / f"{name}.msh"), **more}


def write_msh(path, points, cells, faces=(), names=None, tail="", regions=None):
    """Gmsh 2.2 from `cells` [(type, nodes)] and `faces` [(type, physical tag, nodes)], with the cells in `regions`."""
    points = np.pad(points, ((0, 0), (0, 3 - len(points[0])))).tolist()
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    if names:
        lines += [
            "$PhysicalNames",
            len(names),
            *(f'{d} {tag} "{n}"' for (d, tag), n in names.items()),
            "$EndPhysicalNames",
        ]
    lines += [
        "$Nodes",
        len(points),
        *(f"{10 * k + 7} {x!r} {y!r} {z!r}" for k, (x, y, z) in enumerate(points)),
        "$EndNodes",
    ]
    elements = [*faces, *((kind, tag, nodes) for (kind, nodes), tag in zip(cells, regions or [99] * len(cells)))]
    lines += ["$Elements", len(elements)]
    for k, (kind, tag, nodes) in enumerate(elements):
        lines.append(f"{100 + 3 * k} {kind} 2 {tag} {tag} " + " ".join(str(10 * node + 7) for node in nodes))
    Path(path).write_text("\n".join(map(str, [*lines, "$EndElements", tail])))
    return {"file": str(path)}


def warped_quads(path, size, order=3, warp=0.06):
    """The unit square in curved quads, with the sides periodic_0_l, ... by whose names it is periodic."""
    n = size * order + 1
    x, y = np.indices((n, n)).reshape(2, -1) / (n - 1)
    points = np.column_stack([x + warp * np.sin(2 * np.pi * y), y + warp * np.sin(2 * np.pi * x)])
    kind = {1: 3, 2: 10, 3: 36, 4: 37}[order]
    cells = [(kind, (gmsh_lattice(QUAD, order) + order * np.array(c)) @ [n, 1]) for c in np.ndindex(size, size)]
    sides = [(0, 1), ((n - 1) * n, 1), (0, n), (n - 1, n)]
    faces = [
        (1, tag, [first + k * order * step, first + (k + 1) * order * step])
        for tag, (first, step) in enumerate(sides, 1)
        for k in range(size)
    ]
    names = {(1, tag): f"periodic_{name}" for tag, name in enumerate(["0_l", "0_r", "1_l", "1_r"], 1)}
    return write_msh(path, points, cells, faces, names)


def write_cells(path, cells, order=1, warp=lambda points: points):
    """A Gmsh file of `cells` [(shape, vertices)], which meet where their vertices do, and are then bent by `warp`."""
    numbers = {kind: number for number, kind in TYPES.items()}
    kinds = {shape: GmshType(shape, order, True) for shape, _ in cells}
    weights = {shape: shape.vertex_weights(kind.lattice * 2 / order - 1) for shape, kind in kinds.items()}
    own = [weights[shape] @ vertices for shape, vertices in cells]
    _, first, nodes = np.unique(np.rint(np.vstack(own) * 720720), axis=0, return_index=True, return_inverse=True)
    nodes = np.split(nodes.ravel(), np.cumsum([len(points) for points in own]))
    listed = [(numbers[kinds[shape]], row) for (shape, _), row in zip(cells, nodes)]
    return write_msh(path, warp(np.vstack(own)[first]), listed)


def turns_of(shape):
    """All orders of a cell's vertices that leave it the same cell, mirrored or not."""
    faces, found = {frozenset(face.tolist()) for face in shape.faces}, [()]
    for _ in shape.vertices:
        found = [(*order, new) for order in found for new in range(len(shape.vertices)) if new not in order]
        found = [order for order in found if all(_is_face(order, face, faces) for face in shape.faces)]
    return [list(order) for order in found]


def _is_face(order, face, faces):
    return face.max() >= len(order) or frozenset(order[vertex] for vertex in face) in faces


def hybrid_cubes(index):
    """The cells of the unit cube in which a pattern of all four shapes has this `index`. It repeats after two."""
    pyramids = [(PYRAMID, cell) for cell in unit_cells(PYRAMID)]
    if (index[0] + index[1]) % 2:
        return pyramids if index[2] % 2 else [(HEX, HEX.lattice(1))]
    if index[2] % 2 == 0:
        return [(PRISM, cell) for cell in unit_cells(PRISM)]
    ends = [cell[first : first + 3] for cell in unit_cells(PRISM) for first in (0, 3)]
    return pyramids[:4] + [(TET, np.vstack([end, [0.5] * 3])) for end in ends]


def solid_box(path, shape, size, order=1, warp=0.0, jitter=0.0, periodic=True, part=(1, 1, 1)):
    """The unit cube in 3D cells of a `shape`, or `hybrid` ones, each with its vertices in a random order.

    `warp` bends it smoothly. `jitter` moves the vertices at random, by that share of a cell, and bends no edge. Only
    the cells in that `part` of each axis are kept, and the axes that are cut short are not periodic.
    """
    random, turns = np.random.default_rng(size), {kind: turns_of(kind) for kind in (HEX, TET, PRISM, PYRAMID)}
    shifts, cells = jitter * random.uniform(-1, 1, (2 * size,) * 3 + (3,)), []
    for index in np.ndindex(*(round(size * share) for share in part)):
        own = hybrid_cubes(index) if shape == "hybrid" else [(SHAPES[shape], c) for c in unit_cells(SHAPES[shape])]
        for kind, vertices in own:
            vertices = (vertices + index)[turns[kind][random.integers(len(turns[kind]))]]
            inside = (vertices > 0) & (vertices < size)
            cells.append((kind, vertices + inside * shifts[tuple((2 * vertices % (2 * size)).astype(int).T)]))

    def bent(points):
        waves = np.sin(2 * np.pi * points / size)
        return points / size + warp * waves * np.roll(waves, 1, axis=1)

    whole = [axis for axis, share in zip("xyz", part) if periodic and share == 1]
    return write_cells(path, cells, order, bent) | {"periodic": whole or False}


def channel(shape, cells, lower=0, upper=1):
    """One cell across, and periodic that way."""
    across = DIMS[shape] - 1
    corners = {"lower": [lower] + [0] * across, "upper": [upper] + [(upper - lower) / cells] * across}
    return {"box": {**corners, "cells": [cells] + [1] * across, "shape": shape}, "periodic": list("yz"[:across])}


def whole_mesh(path):
    return assemble(read_gmsh(path, Path(path).read_bytes()), None)


def read_mesh(name):
    return read_gmsh(MESHES / f"{name}.msh", (MESHES / f"{name}.msh").read_bytes())


PLACES = [(1e6, 1), (0, 2.0**30), (0, 2.0**-30), (1e6, 2.0**-10)]
