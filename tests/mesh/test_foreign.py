"""A mesh in another format is named, with a command that converts it."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest
from support.cases import polynomial, pulse
from support.measures import refusal
from support.paths import MESHES

from pdg.mesh.foreign import FORMATS, refuse_foreign
from pdg.text.decoding import printable

HDF5 = b"\x89HDF\r\n\x1a\n" + bytes(40)
SAMPLES = [
    ("CGNS", ".cgns", HDF5 + b"CGNSLibraryVersion"),
    ("CGNS", ".cgns", b"\xc0\xa8\xa3\xa9ADF Database Version B02012>"),
    ("Exodus", ".exo", b"CDF\x02" + bytes(20) + b"num_el_blk"),
    ("Exodus", ".e", HDF5 + b"floating_point_word_size"),
    ("Abaqus", ".inp", b"** a wing\r\n*Heading\r\n*NODE\r\n1, 0, 0\r\n2, 1, 0\r\n"),
    ("SU2", ".su2", b"%\n% a wing\nNDIME= 2\nNELEM= 1\n5 0 1 2 0\n"),
    ("SU2", ".su2", "NDIME= 2\nNELEM= 1\n5 0 1 2 0\n".encode("utf-16")),
    ("legacy VTK", ".vtk", b"# vtk DataFile Version 2.0\nwing\nASCII\nDATASET UNSTRUCTURED_GRID\n"),
    ("VTK XML", ".vtu", b'<?xml version="1.0"?>\n<!-- a wing -->\n<VTKFile type="UnstructuredGrid">\n'),
    ("Medit", ".mesh", b" MeshVersionFormatted 2\n Dimension\n 3\n Vertices\n 1\n 0 0 0 1\n"),
    ("binary Medit", ".meshb", b"\1\0\0\0\2\0\0\0\3\0\0\0"),
    ("Fluent", ".cas", b'(0 "GAMBIT to Fluent File")\n(2 2)\n(10 (0 1 5c 1 2))\n'),
]


def message_for(solve, name, data):
    Path(name).write_bytes(data)
    return refusal(solve, {"file": name})


@pytest.mark.parametrize("name, suffix, data", SAMPLES, ids=[sample[0] for sample in SAMPLES])
def test_the_content_names_the_format_whatever_the_suffix(solve, name, suffix, data):
    for file in (f"a wing's{suffix}", "b.msh", "c", "d.vtk"):
        message = message_for(solve, file, data)
        assert message.startswith(f"{file}: this is in the {name} format")
        words = shlex.split(message.splitlines()[-1])
        assert file in words or name == "Fluent"
        assert words[-1].endswith(".msh") and not Path(words[-1]).exists()
        if "-c" in words:
            compile(words[words.index("-c") + 1], "command", "exec")


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("stem", ["$(touch ran) `touch ran`", "a'; touch ran; '", "-o", "a\r'\nb"])
@pytest.mark.parametrize(
    ("suffix", "data"), [(".geo", b"Point(1) = {0, 0, 0};\n"), (".msh", b"$NOD\n0\n$ENDNOD\n"), (".cgns", HDF5)]
)
def test_a_pasted_command_runs_nothing_else_and_overwrites_nothing(solve, stem, suffix, data):
    for taken in (f"{stem}.msh", f"{stem}_41.msh"):
        Path(taken).touch()
    command = printable(message_for(solve, stem + suffix, data)).splitlines()[-1]
    stand_in = """gmsh() { printf '%s\\0' "$@"; }; """
    words = subprocess.run(["bash", "-c", stand_in + command], capture_output=True).stdout.decode().split("\0")[:-1]
    assert ("./-o" if stem == "-o" else stem) + suffix in words and not Path("ran").exists()
    assert words[-2] == "-o" and words[-1].endswith(".msh") and not Path(words[-1]).exists()


def test_the_suffix_decides_where_the_content_does_not(solve):
    with h5py.File("plain.h5", "w"):
        pass
    data = Path("plain.h5").read_bytes()
    assert "the CGNS format" in message_for(solve, "wing.CGNS", data)
    assert "the Exodus format" in message_for(solve, "wing.exo", data)
    assert "not a text file" in message_for(solve, "wing.h5", data)


def test_a_huge_file_is_named_too(solve, monkeypatch):
    monkeypatch.setattr("pdg.case.mesh.memory_here", lambda: 2**20)
    assert "the SU2 format" in message_for(solve, "wing.su2", b"NDIME= 2\nNELEM= 99999\n" + b"5 0 1 2\n" * 99999)


def test_gmsh_files_and_tables_pass_under_any_suffix():
    tables = [b"0\n0.5\n1\n", b"NDIME= 1\nx,h\n0,1\n1,1\n", b"*Heading\n0\n1\n", "0\n1\n".encode("utf-16")]
    meshes = [(MESHES / f"mixed_{name}.msh").read_bytes() for name in ("22_ascii", "41_binary")]
    for path in (Path(f"mesh{each.suffixes[0]}") for each in FORMATS):
        for data in tables + meshes:
            path.write_bytes(data)
            refuse_foreign(path)
    Path("long.mesh").write_text("".join(f"{k:.12f}e-3\n" for k in range(5000)))
    refuse_foreign(Path("long.mesh"))


def test_a_table_from_a_pipe_is_read_whole(solve):
    out, into = os.pipe()
    os.write(into, b"0\n0.5\n1\n")
    os.close(into)
    assert solve(polynomial({"file": f"/dev/fd/{out}"}, 1, "x"))["cells"] == 2
    os.close(out)


@pytest.mark.parametrize("name", ["a wing.cgns", "a wing.msh"])
def test_gmsh_converts_cgns_with_its_names(solve, name):
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
        gmsh.model.occ.synchronize()
        for dim, tags, group in ((1, [1], "floor"), (1, [2, 3, 4], "far"), (2, [1], "air")):
            gmsh.model.addPhysicalGroup(dim, tags, name=group)
        gmsh.model.mesh.generate(2)
        gmsh.write("made.cgns")
        Path("made.cgns").rename(name)
        words = shlex.split(refusal(solve, {"file": name}).splitlines()[-1])
        if words[0] == "cp":
            Path(words[2]).write_bytes(Path(words[1]).read_bytes())
        old, *options, new = words[words.index("gmsh") + 1 :]
        assert options == ["-save", "-format", "msh41", "-o"]
        gmsh.clear()
        gmsh.open(old)
        gmsh.write(new)
    finally:
        gmsh.finalize()
    case = pulse({"file": new}, 2, end=0.001) | {"boundaries": {"floor": "wall", "far": "outflow"}}
    assert solve(case)["volume"] == pytest.approx(2)
