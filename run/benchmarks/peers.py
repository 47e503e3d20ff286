"""The time of a stage, and the memory, beside other solvers."""

import sys
from pathlib import Path

from harness import Rows, interleave, ns, pdg_job, peer_python, ratio
from problems import VISCOSITY, problem, size_of, write_box

PEERS = [  # equation, cells, nodes, curved, peer
    *(("euler", shape, nodes, False, "pyfr") for nodes in ("lobatto", "gauss") for shape in ("quad", "hex")),
    *(("euler", shape, "gauss", False, "pyfr") for shape in ("tri", "tet", "prism", "pyramid")),
    *(("euler", shape, nodes, True, "pyfr") for nodes in ("lobatto", "gauss") for shape in ("quad", "hex")),
    *(("euler", shape, "gauss", True, "pyfr") for shape in ("prism", "pyramid")),
    *(("navier_stokes", shape, nodes, False, "pyfr") for nodes in ("lobatto", "gauss") for shape in ("quad", "hex")),
    *(("navier_stokes", shape, "gauss", False, "pyfr") for shape in ("tri", "tet", "prism", "pyramid")),
    *(("acoustics", shape, "gauss", False, "ngsolve") for shape in ("tri", "tet")),
    *(("advection", shape, "lobatto", False, "mfem") for shape in ("quad", "hex")),
]


def peers(folder: Path, turns: int, only: str) -> Rows:
    """pdg beside PyFR, NGSolve and MFEM."""
    from roofline import least_time, limits

    yield (
        "problem",
        "peer",
        "pdg ns",
        "peer ns",
        "speed-up (quartiles)",
        "pdg B/node",
        "peer B/node",
        "errors",
        "of roofline",
    )
    for equation, shape, nodes, curved, peer in PEERS:
        name = f"{equation}, curved {shape}" if curved else f"{equation}, {shape}"
        if shape in ("quad", "hex"):
            name += f", {nodes}"
        if only not in name:
            continue
        case, task = problem(equation, shape, nodes), {"shape": shape, "quadrature": nodes, "cells": size_of(shape)}
        job, task["viscosity"] = pdg_job(case), VISCOSITY if equation == "navier_stokes" else 0
        if peer == "pyfr":
            task["mesh"] = str(write_box(folder / "box.msh", shape, size_of(shape), curved))
        if curved:
            case = case | {"mesh": {"file": task["mesh"]}}
            job[2].update(
                case=case, tiny=job[2]["tiny"] | {"mesh": {"file": str(write_box(folder / "tiny.msh", shape, 3, True))}}
            )
        python = peer_python(peer)
        interleave([job], 0)  # fills the kernel cache, so that the compiler's 30 MB do not count as memory per node
        ours, *others = interleave([job, *([(python, peer, task)] if python else [])], turns)
        errors = [max(answer["error"] for answer in answers) for answers in (ours, *others)]
        if not all(error < (1e-4 if shape in ("quad", "tri") or equation == "acoustics" else 0.05) for error in errors):
            sys.exit(f"{name}: an answer is wrong. The errors of pdg and {peer} are {errors}.")
        theirs = (
            (f"{ns(others[0]):.1f}", ratio(others[0], ours), f"{others[0][0]['bytes']:.0f}") if others else ("-",) * 3
        )
        checked = ", ".join(f"{error:.0e}" for error in errors)
        yield (
            name,
            peer,
            f"{ns(ours):.1f}",
            *theirs[:2],
            f"{ours[0]['bytes']:.0f}",
            theirs[2],
            checked,
            f"{least_time(case) / ns(ours):.0%}",
        )
    print(
        "\nOne core here: {:.0f} GFLOP/s and {:.0f} GB/s from main memory.".format(*(value / 1e9 for value in limits()))
    )
