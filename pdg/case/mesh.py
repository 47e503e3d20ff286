"""The mesh that a case asks for."""

import math
from typing import Any

import numpy as np
from mpi4py import MPI

from pdg.arrays import Array
from pdg.case.layer import layer_of
from pdg.case.load import Case
from pdg.case.room import require_room
from pdg.case.schema import Box, MeshSection
from pdg.elements.shapes import HEX, LINE, QUAD, SHAPES, Shape
from pdg.elements.subdivision import unit_cells
from pdg.errors import InputError, under
from pdg.mesh.assemble import assemble
from pdg.mesh.box import SIDES, box_mesh
from pdg.mesh.foreign import refuse_foreign
from pdg.mesh.gmsh import read_gmsh
from pdg.mesh.mesh import Mesh
from pdg.mesh.partition import partition, split
from pdg.mesh.refine import refine, refined_counts
from pdg.parallel.failure import Comm, on_root, together
from pdg.parallel.memory import memory_here
from pdg.parallel.routes import deal
from pdg.text.decoding import decode, read_bytes
from pdg.text.shell import quoted, unused
from pdg.text.tables import read_table


def build_mesh(case: Case, comm: Comm) -> Mesh:
    """This rank's share of the mesh. One that cannot fit in memory is refused before it is built."""
    section = case.settings.mesh
    if (box := section.box) is not None:
        dim = len(box.lower)
        shape = box_shape(box)
        cells = [count * 2**section.refine for count in box.cells * (dim // len(box.cells))]  # a refined box is a box
        require_room(case, comm, {shape: math.prod(cells) * len(unit_cells(shape))}, ("mesh", "box", "cells"))
        lower, upper = np.array(box.lower), np.array(box.upper)
        if ((upper - lower) / cells < 1e-12 * np.maximum(abs(lower), abs(upper))).any():
            raise InputError(
                "the cells are too small for coordinates this large. Move the box to the origin.", ("mesh", "box")
            )

        def position(index: Array) -> Array:
            return np.where(index == cells, upper, lower + (upper - lower) * index / cells)

        return box_mesh(shape, cells, position, _periodic_axes(section, dim), comm)

    with together(comm):
        content: Any = _read(case, comm.size) if comm.rank == 0 else None
    edges = on_root(comm, lambda: content if isinstance(content, np.ndarray) else None)
    if edges is None:
        mesh = deal(comm, content)
    else:
        mesh = box_mesh(LINE, [len(edges) - 1], lambda index: edges[index], _periodic_axes(section, 1), comm)
    require_room(case, comm, refined_counts(mesh, section.refine), ("mesh", "refine" if section.refine else "file"))
    return refine(mesh, section.refine, comm.rank)


def box_shape(box: Box) -> Shape:
    return SHAPES[box.shape] if box.shape else (LINE, QUAD, HEX)[len(box.lower) - 1]


def _periodic_axes(section: MeshSection, dim: int) -> set[int]:
    valid = {"xyz"[axis]: sorted(SIDES[2 * axis : 2 * axis + 2]) for axis in range(dim)}
    axes = set()
    for pairing in section.periodic or []:
        sides = valid.get(pairing) if isinstance(pairing, str) else sorted(name.lower() for name in pairing)
        if sides is None or sides not in valid.values():
            raise InputError(
                f"this mesh can be periodic along {', '.join(valid)}, but not {pairing}.", ("mesh", "periodic")
            )
        axes.add(list(valid.values()).index(sides))
    return axes


def _read(case: Case, ranks: int) -> list[Mesh] | Array:
    """Each rank's share of a Gmsh mesh, or the boundaries of 1D cells."""
    section = case.settings.mesh
    path = case.path(str(section.file), ("mesh", "file"))
    with under("mesh", "file"):
        refuse_foreign(path)
        data = read_bytes(path, memory_here() // 12)  # reading takes several times the file's size
    if path.suffix.lower() == ".geo":
        command = f"gmsh -3 {quoted(path)} -o {quoted(unused(path.with_suffix('.msh')))}"
        raise InputError(f"this is a geometry, not a mesh. Mesh it first:\n{command}", ("mesh", "file"))
    if path.suffix.lower() != ".msh" and not decode(data[:200]).lstrip().startswith("$"):
        table = read_table(path, data, single=True)
        column = 0 if table.width == 1 else table.column("x")
        if column is None or len(table.cells) < 2:
            raise table.error(0, "expected one column of at least two cell boundaries, or a column headed x.")
        return table.increasing(column)

    pairings = section.periodic and ["xyz".index(p) if isinstance(p, str) else tuple(p) for p in section.periodic]
    file = read_gmsh(path, data)
    del data
    try:
        mesh = assemble(file, pairings)
    except InputError as error:
        raise (error if error.key and pairings else InputError(error.cause, where=str(path))) from None
    layer = layer_of(wanted, mesh, MPI.COMM_SELF) if (wanted := case.settings.absorbing_layer) else None
    return split(mesh, partition(mesh, ranks, max(case.settings.scheme.degrees), layer), ranks)
