"""Meshes for cases: boxes, the files in `data`, and Gmsh files that are written on the spot."""

from pathlib import Path

import numpy as np

from pdg.elements.orderings import gmsh_lattice
from pdg.mesh.assemble import assemble
from pdg.mesh.gmsh import read_gmsh
from support.paths import MESHES

DIMS = {"line": 1, "quad": 2, "tri": 2, "hex": 3, "tet": 3}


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
    from pdg.elements.shapes import QUAD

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
