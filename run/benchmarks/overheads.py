"""What a run takes besides its stages: starting, memory on several ranks, and reading a mesh."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import median

from harness import Rows, case_file, run_pdg
from problems import problem, write_box, write_unstructured

from pdg import examples
from pdg.case.document import parse_yaml


def latency(folder: Path, turns: int, only: str) -> Rows:
    """Whole commands, and the overhead of a stage."""
    yield "what", "median"
    pulse = case_file(folder, parse_yaml(examples.text("gaussian_pulse"), "")[0])
    for name, words in (
        ("--help", ["--help"]),
        ("a schema error", [*pulse, "--set", "time.ende=1"]),
        ("gaussian_pulse, warm cache", pulse),
    ):
        yield name, f"{median(run_pdg(*words)[0] for _ in range(turns)):.2f} s"
    yield (
        "gaussian_pulse, cold cache",
        f"{median(run_pdg(*pulse, cache=folder / f'cache{k}')[0] for k in range(turns)):.2f} s",
    )
    for name in ("lagrange_sine", "sod"):
        words = case_file(folder, parse_yaml(examples.text(name), "")[0] | {"output": {}})
        summaries = [json.loads(run_pdg(*words, "--set", "mesh.box.cells=40")[1]) for _ in range(turns)]
        yield (
            f"a stage of {name} on 40 cells",
            f"{median(1e6 * s['seconds']['stepping'] / s['stages'] for s in summaries):.1f} µs",
        )


def memory(folder: Path, turns: int, only: str) -> Rows:
    """The largest rank's peak above that of a tiny run, for Euler on ten million nodes with output."""
    yield "mesh", "ranks", "MB", "times ranks, against one rank"
    refined = {"file": str(write_box(folder / "coarse.msh", "quad", 50, False)), "refine": 4}
    case = problem("euler", "quad", cells=800, steps=1)
    for name, mesh, small in (("box", case["mesh"], "mesh.box.cells=8"), ("refined file", refined, "mesh.refine=0")):
        words, first = case_file(folder, case | {"mesh": mesh}), 0.0
        for ranks in (1, 2, 4, 8):
            _, tiny, large = (
                json.loads(run_pdg(*words, *more, ranks=ranks)[1])["peak_rss_mb"]
                for more in (["--set", small], ["--set", small], [])
            )
            first = first or large - tiny
            yield name, ranks, f"{large - tiny:.0f}", f"{(large - tiny) * ranks / first:.2f}"


def meshes(folder: Path, turns: int, only: str) -> Rows:
    """Reading, connecting and partitioning an ASCII Gmsh file for 8 ranks."""
    yield "cells", "file MB", "seconds", "peak MB above the libraries"
    script = """
import contextlib, sys, time, pathlib, scipy.sparse, scipy.spatial, modepy
with contextlib.suppress(ImportError):
    import pymetis
from pdg.mesh.assemble import assemble
from pdg.mesh.gmsh import read_gmsh
from pdg.mesh.partition import partition, split
from pdg.parallel.memory import peak_memory
path, idle, start = pathlib.Path(sys.argv[1]), peak_memory(), time.perf_counter()
mesh = assemble(read_gmsh(path, path.read_bytes()), None)
split(mesh, partition(mesh, 8, 3), 8)
print(f"{mesh.size:,} {time.perf_counter() - start:.1f} {(peak_memory() - idle) >> 20}")
"""
    for shape, cells in ((shape, cells) for shape in ("tri", "tet") for cells in (10**5, 10**6)):
        path = write_unstructured(folder / "large.msh", shape, int(1.02 * cells), binary=False)
        count, *rest = subprocess.run(
            [sys.executable, "-c", script, path], capture_output=True, text=True, check=True
        ).stdout.split()
        yield f"{count} {shape}", path.stat().st_size >> 20, *rest
