"""Recognises meshes in formats that pdg does not read, and says how to convert them."""

import itertools
import os
import re
from dataclasses import dataclass
from pathlib import Path

from pdg.errors import InputError
from pdg.text.decoding import decode, read_start
from pdg.text.shell import quoted, unused
from pdg.text.tables import read_table

_START = 2**16  # how many bytes are looked at
_HDF5 = rb"\x89HDF\r\n\x1a\n"
_GMSH = "gmsh {old} -save -format msh41 -o {new}"
_GMSH_SECTION = re.compile(r"^\s*\$(MeshFormat|NOD)\s", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]  #: the converter goes by the suffix, and knows these
    signature: bytes  #: a pattern for the start of a file
    advice: str  #: what becomes of the boundaries, and what to install
    command: str  #: converts {old} to {new}


def _meshio(*steps: str, read: str = "m = meshio.read(sys.argv[1])", modules: str = "meshio") -> str:
    """A command whose `steps` find the `tags` of the mesh `m`. `meshio convert` itself would drop them.

    It writes format 2.2, since meshio's writer of 4.1 refuses mixed cells, and every mesh with faces has those.
    """
    write = (
        'meshio.Mesh(m.points.astype(float), m.cells, cell_data={{"gmsh:physical": tags, "gmsh:geometrical": tags}})'
        '.write(sys.argv[2], "gmsh22")'
    )
    return f"python -c '{'; '.join([f'import sys, {modules}', read, *steps, write])}' {{old}} {{new}}"


_VTK = (
    "Boundaries keep their numbers if the file has their faces as cells, numbered in the array CellEntityIds"
    " (change that name to yours). After `pip install meshio`, convert it",
    _meshio('tags = [a.ravel() for a in m.cell_data.get("CellEntityIds", [0 * c.data[:, 0] for c in m.cells])]'),
)
_MEDIT = (
    "Boundaries keep their reference numbers. After `pip install meshio`, convert it",
    _meshio('tags = m.cell_data["medit:ref"]'),
)
FORMATS = (
    Format(
        "CGNS",
        (".cgns",),
        rb".{4}ADF Database Version|" + _HDF5 + rb".*CGNSLibraryVersion",
        "Boundaries keep their names if they are given on faces, not on vertices. After `pip install gmsh`, convert it",
        _GMSH,
    ),
    Format(
        "Exodus",
        (".exo", ".e", ".ex2", ".exii", ".g", ".gen"),
        rb"(CDF[\x01\x02\x05]|" + _HDF5 + rb").*(num_el_blk|floating_point_word_size)",
        "Side sets become boundaries, by their ids. After `pip install meshio pyvista`, convert it",
        _meshio(  # meshio's own reader skips side sets, and pyvista's rounds to single precision
            "r.SetFileName(sys.argv[1]); r.UpdateInformation(); r.GetSideSetSelection().EnableAllArrays(); r.Update()",
            "d = r.GetOutputDataObject(0)",
            "parts = [pyvista.wrap(d.GetPartition(k, 0)) for k in range(d.GetNumberOfPartitionedDataSets())]",
            "m = pyvista.to_meshio(pyvista.MultiBlock(parts).combine(merge_points=True))",
            'tags = m.cell_data["object_id"]',
            read="r = vtk.vtkIOSSReader()",
            modules="meshio, pyvista, vtk",
        ),
    ),
    Format(
        "Abaqus",
        (".inp",),
        rb"(?i)\s*(\*\*[^\n]*\n\s*)*\*(heading|node|part|preprint|include)[ \t]*[,\r\n]",
        "An *ELSET of face elements becomes a boundary, by the number that is printed; *SURFACE and *NSET are lost."
        " After `pip install meshio`, convert it",
        _meshio(
            'print(*enumerate(m.cell_sets, 1), sep="\\n"); sets = [[], *m.cell_sets.values()]',
            "tags = [numpy.argmax([numpy.isin(range(len(c)), s[k:k + 1]) for s in sets], 0)"  # the first set of each
            " for k, c in enumerate(m.cells)]",
            read='meshio.abaqus._abaqus.abaqus_to_meshio_type.update(C3D5="pyramid", CPS6="triangle6");'
            " m = meshio.read(sys.argv[1])",
            modules="meshio, numpy",
        ),
    ),
    Format(
        "SU2",
        (".su2",),
        rb"\s*(%[^\n]*\n\s*)*(NDIME|NZONE)[ \t]*=",
        "Its markers become the boundaries 1, 2, ... in the file's order. After `pip install meshio`, convert it",
        _meshio(  # SU2's prisms are the mirror image of Gmsh's, and meshio leaves them so
            'tags = m.cell_data["su2:tag"]',
            'm.cells = [(c.type, c.data[:, [0, 2, 1, 3, 5, 4]]) if c.type == "wedge" else c for c in m.cells]',
        ),
    ),
    Format("legacy VTK", (".vtk",), rb"(?i)\s*# vtk DataFile", *_VTK),
    Format("VTK XML", (".vtu",), rb"\s*(<[?!][^>]*>\s*)*<VTKFile\s[^>]*UnstructuredGrid", *_VTK),
    Format("Medit", (".mesh",), rb"\s*(#[^\n]*\n\s*)*MeshVersionFormatted\s", *_MEDIT),
    Format("binary Medit", (".meshb",), rb"\x01\0\0\0[\x01-\x04]\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04]", *_MEDIT),
    Format(
        "Fluent",
        (".cas",),
        rb"\s*\(([01]\s+[^\d\s]|2\s+[23]\s*\)|10\s*\()",
        "Neither Gmsh nor meshio can convert it. Export it as CGNS from the program that made it, and after"
        " `pip install gmsh`, convert that",
        _GMSH.replace("{old}", "{cgns}"),
    ),
)


def refuse_foreign(path: Path) -> None:
    """Raise if this is a mesh in another format. Only its start is read, so it may have any size."""
    if not os.path.isfile(path):  # a pipe can be read only once, and the reader reports what is missing
        return
    if found := recognise(path, read_start(path, _START)):
        raise InputError(
            f"this is in the {found.name} format, and pdg reads only Gmsh's. {found.advice}:\n{_command(found, path)}",
            where=str(path),
        )


def recognise(path: Path, start: bytes) -> Format | None:
    """The format of a file that begins with `start`, unless it may be a Gmsh file or a table."""
    text = decode(start)
    if _GMSH_SECTION.search(text):
        return None
    by_content = (each for each in FORMATS for data in (start, text.encode()) if re.match(each.signature, data, re.S))
    by_suffix = (each for each in FORMATS if path.suffix.lower() in each.suffixes)
    found = next(itertools.chain(by_content, by_suffix), None)
    if found is None or _is_table(path, text if len(start) < _START else text.rpartition("\n")[0]):
        return None
    return found


def _is_table(path: Path, text: str) -> bool:
    """Whether this reads as cell boundaries. The title of a table may say anything."""
    try:
        table = read_table(path, text.encode(), single=True)
        column = 0 if table.width == 1 else table.column("x")
        return column is not None and len(table.increasing(column)) > 1
    except InputError:
        return False


def _command(found: Format, path: Path) -> str:
    """What to paste. It overwrites nothing."""
    old, copy = path, ""
    if path.suffix not in found.suffixes and "{old}" in found.command:
        old = unused(path.with_suffix(found.suffixes[0]))
        copy = f"cp {quoted(path)} {quoted(old)} && "
    names = {"old": old, "new": unused(path.with_suffix(".msh")), "cgns": path.with_suffix(".cgns")}
    return copy + found.command.format(**{key: quoted(name) for key, name in names.items()})
