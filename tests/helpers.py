"""Cases and commands that several tests share."""

import math
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

from pdg import examples
from pdg.case.document import parse_yaml

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
MESHES = DATA / "meshes"
DIMS = {"line": 1, "quad": 2, "tri": 2, "hex": 3, "tet": 3}


def example(name):
    return parse_yaml(examples.text(name), name)[0]


def box(shape, cells, periodic=True, lower=0, upper=1):
    dim = DIMS[shape]
    mesh = {"box": {"lower": [lower] * dim, "upper": [upper] * dim, "cells": cells, "shape": shape}}
    return mesh | {"periodic": list("xyz"[:dim]) if periodic else False}


def advection(shape, cells, degree=3, end=0.1, **scheme):
    """A sine wave in the periodic unit box."""
    dim = DIMS[shape]
    velocity = [1.0, 0.6, -0.4][:dim]
    return {
        "equation": {"name": "advection", "velocity": velocity},
        "mesh": box(shape, cells),
        "scheme": {"degree": degree, **scheme},
        "time": {"end": end},
        "exact": {"u": f"sin(2*pi*({'+'.join('xyz'[:dim])} - {sum(velocity)}*t))"},
    }


def gas(dim, rho, velocity, p):
    return {"rho": rho, **dict(zip("uvw"[:dim], velocity)), "p": p}


def euler(shape, cells, degree=3, end=0.1, **scheme):
    """A density wave in the periodic unit box."""
    dim = DIMS[shape]
    velocity = [0.7, 0.2, -0.3][:dim]
    rho = f"1 + 0.3*sin(2*pi*({'+'.join('xyz'[:dim])} - {sum(velocity)}*t))"
    return advection(shape, cells, degree, end, **scheme) | {"equation": "euler", "exact": gas(dim, rho, velocity, 1)}


def pulse(mesh, dim, degree=3, end=0.2, **scheme):
    """An acoustic pulse between walls."""
    radius = " + ".join(f"({x} - {c})**2" for x, c in zip("xyz"[:dim], (0.8, 0.55, 0.45)))
    return {
        "equation": {"name": "acoustics", "speed": 1.5},
        "mesh": mesh,
        "scheme": {"degree": degree, **scheme},
        "time": {"end": end},
        "initial": {"p": f"exp(-8*({radius}))", **dict(zip("uvw"[:dim], ("0.1*x", 0, 0)))},
        "boundaries": {"default": "wall"},
    }


def mesh_file(name, **more):
    return {"file": str(MESHES / f"{name}.msh"), **more}


def orders(solve, case, key, values, overrides=None):
    """Each variable's observed order in L2 between two runs, the second twice as fine."""
    coarse, fine = (
        solve(case, {key: value, "output.snapshots": False, **(overrides or {})})["errors"] for value in values
    )
    return [math.log2(coarse[name]["l2"] / fine[name]["l2"]) for name in coarse]


def largest_error(summary):
    return max(norms["linf"] for norms in summary["errors"].values())


def drift(summary, names=None):
    """The largest change of an integral."""
    return max(abs(v["end"] - v["start"]) for name, v in summary["integrals"].items() if not names or name in names)


def snapshots(directory):
    return sorted(Path(directory).glob("snapshot_*.h5"))


def solution_bytes(path):
    """The group /solution of a snapshot, or of a directory's newest."""
    with h5py.File(snapshots(path)[-1] if Path(path).is_dir() else path) as file:
        return {name: data[()].tobytes() for name, data in file["solution"].items()}


def command(*arguments, ranks=None, program=("-m", "pdg")):
    mpiexec = Path(sys.executable).with_name("mpiexec")
    launcher = [str(mpiexec) if mpiexec.exists() else "mpiexec", "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, *map(str, (*program, *arguments))]


def launch_unlike(lanes, *arguments, program=("-m", "pdg"), timeout=120):
    """Run the command line on a rank for each of `lanes`, as hosts with different processors would."""
    mpiexec, *_ = command(ranks=1)
    ranks = [["-n", "1", "env", f"PDG_LANES={width}", *command(*arguments, program=program), ":"] for width in lanes]
    words = [mpiexec, *(word for rank in ranks for word in rank)][:-1]
    environment = os.environ | {"MPIEXEC_TIMEOUT": str(timeout - 5)}
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, env=environment)


def launch(*arguments, ranks=None, program=("-m", "pdg"), env=None, timeout=120, **options):
    """Run the command line, under mpiexec if `ranks` is given."""
    environment = os.environ | {"MPIEXEC_TIMEOUT": str(timeout - 5)} | (env or {})
    words = command(*arguments, ranks=ranks, program=program)
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, env=environment, **options)


def write_msh(path, points, cells, faces=(), names=None, tail=""):
    """Gmsh 2.2 from `cells` [(type, nodes)] and `faces` [(type, physical tag, nodes)], with sparse tags."""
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
    elements = [*faces, *((kind, 99, nodes) for kind, nodes in cells)]
    lines += ["$Elements", len(elements)]
    for k, (kind, tag, nodes) in enumerate(elements):
        lines.append(f"{100 + 3 * k} {kind} 2 {tag} {tag} " + " ".join(str(10 * node + 7) for node in nodes))
    Path(path).write_text("\n".join(map(str, [*lines, "$EndElements", tail])))
    return {"file": str(path)}


def warped_quads(path, size, order=3, warp=0.06):
    """The unit square in curved quads, with the sides periodic_0_l, ... by whose names it is periodic."""
    from pdg.elements.orderings import gmsh_lattice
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
