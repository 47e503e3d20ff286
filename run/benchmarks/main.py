"""Times pdg beside its peers and against itself, on one core. Every ratio is the median over interleaved turns.

A peer is used if PDG_PYFR_PYTHON, PDG_NGSOLVE_PYTHON or PDG_MFEM_PYTHON names the Python of an environment that has
it, or if this environment has it.
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from adaptivity import adaptivity  # noqa: E402
from materials import materials  # noqa: E402
from measures import measures  # noqa: E402
from problems import VISCOSITY, Case, problem, size_of, write_box, write_layers, write_unstructured  # noqa: E402
from steady import implicit, steady  # noqa: E402

from pdg import examples  # noqa: E402
from pdg.case.document import parse_yaml  # noqa: E402
from pdg.elements.shapes import SHAPES  # noqa: E402
from pdg.elements.subdivision import unit_cells  # noqa: E402

HERE = Path(__file__).parent
Rows = Iterator[Sequence[object]]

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


def pdg_job(case: Case) -> tuple[str, str, Any]:
    """The worker first runs a tiny case of the same kind, so that its memory does not count the libraries."""
    tiny = case | {"time": {"end": 0}}
    if "box" in case["mesh"]:
        tiny["mesh"] = case["mesh"] | {"box": case["mesh"]["box"] | {"cells": 2}}
    return sys.executable, "pdg", {"case": case, "tiny": tiny}


def interleave(jobs: list[tuple[str, str, Any]], turns: int) -> list[list[dict[str, float]]]:
    """Each job's answers. The jobs take turns, after one that does not count."""
    with ExitStack() as stack:
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        commands = [[python, str(HERE / "worker.py"), name, json.dumps(task)] for python, name, task in jobs]
        workers = [stack.enter_context(subprocess.Popen(command, **pipes)) for command in commands]
        answers: list[list[dict[str, float]]] = [[] for _ in jobs]
        for _ in range(turns + 1):
            for worker, own, (_, name, _) in zip(workers, answers, jobs):
                print(file=worker.stdin)
                if not (line := worker.stdout.readline()):  # type: ignore[union-attr]
                    sys.exit(f"The {name} worker failed; its message is above.")
                own.append(json.loads(line))
        return [own[1:] for own in answers]


def ratio(slow: list[dict[str, float]], fast: list[dict[str, float]]) -> str:
    ratios = sorted(a["ns"] / b["ns"] for a, b in zip(slow, fast))
    return f"{median(ratios):.2f} ({ratios[len(ratios) // 4]:.2f} to {ratios[-1 - len(ratios) // 4]:.2f})"


def ns(answers: list[dict[str, float]]) -> float:
    return median(answer["ns"] for answer in answers)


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
        python = os.environ.get(f"PDG_{peer.upper()}_PYTHON") or (importlib.util.find_spec(peer) and sys.executable)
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


def _variants(folder: Path) -> Iterator[tuple[str, Case, Case]]:
    """What is measured, the case that it is measured against, and the case."""
    for shape, cells in (("quad", 405), ("hex", 35)):
        base = problem("euler", shape, "lobatto")
        yield f"ten times the cells, {shape}", base, problem("euler", shape, "lobatto", cells=cells, steps=8)
        yield (
            f"default step against fixed, {shape}",
            base | {"time": {"end": base["time"]["end"], "dt": base["time"]["end"] / 20}},
            base,
        )
        speeds = "uvw" if shape == "hex" else "uv"
        names = ["rho", *(f"rho_{v}" for v in speeds)]
        define = {v: f"rho_{v}/rho" for v in speeds} | {
            "p": f"0.4*(E - ({' + '.join(f'rho_{v}*{v}' for v in speeds)})/2)"
        }
        flux = {
            "rho": names[1:],
            **{f"rho_{a}": [f"rho_{a}*{b} + p" if a == b else f"rho_{a}*{b}" for b in speeds] for a in speeds},
        }
        custom = {
            "name": "custom",
            "variables": [*names, "E"],
            "define": define,
            "flux": flux | {"E": [f"(E + p)*{v}" for v in speeds]},
            "wave_speed": f"abs({' + '.join(f'{v}*n{a}' for v, a in zip(speeds, 'xyz'))}) + sqrt(1.4*p/rho)",
            "positive": ["rho", "p"],
        }
        state = {f"rho_{v}": f"T^2.5*({base['exact'][v]})" for v in speeds}
        energy = f"T^3.5/0.4 + T^2.5*({' + '.join('(' + str(base['exact'][v]) + ')^2' for v in speeds)})/2"
        yield (
            f"Euler as custom, {shape}",
            base,
            base | {"equation": custom, "exact": {"rho": "T^2.5", **state, "E": energy}},
        )
    base = problem("euler", "quad", "lobatto")
    walled = base | {"mesh": {"box": base["mesh"]["box"]}, "boundaries": {"default": "exact"}}
    yield "boundary data that varies in time", base, walled
    yield "a source, sin(x + y - t)", base, base | {"source": {"E": "1e-9*sin(x + y - t)"}}
    yield "flux differencing", base, base | {"scheme": {"volume_flux": "ranocha"}}
    yield "flux differencing by kennedy_gruber", base, base | {"scheme": {"volume_flux": "kennedy_gruber"}}
    for shape in ("quad", "tri", "hex"):
        base = problem("euler", shape)
        yield f"shock capturing, smooth, {shape}", base, base | {"scheme": {"shock_capturing": True}}
    base = problem("euler", "quad")
    yield "shock capturing for positivity alone", base, base | {"scheme": {"shock_capturing": "positivity"}}
    shocked = parse_yaml(examples.text("double_mach"), "")[0] | {"output": {}}
    # Plain DG cannot run the shock, so it gets a uniform stream between the same kinds of boundaries.
    uniform = shocked["define"] | {"tip": -1, "behind": "x < -1 - t"}
    base = shocked | {"define": uniform, "scheme": {"flux": "hllc"}, "time": {"end": 1}}
    yield "shock capturing, the example double_mach", base, shocked
    base = problem("advection", "quad")
    yield (
        "a velocity that varies in space",
        base,
        base | {"equation": {"name": "advection", "velocity": ["1 + sin(y)/99", "1 + cos(x)/99"]}},
    )
    smooth, layered = (
        base | {"equation": {"name": "advection", "velocity": [1, f"1 + {change}/1e9"]}}
        for change in ("sin(pi*y/10)", "mod(floor(y/2.5), 2)")
    )
    yield "eight layers against a smooth velocity", smooth, layered
    for shape, cells in (("tri", 32768), ("tet", 24576), ("quad", 16384)):
        base = problem("euler", shape) | {"boundaries": {"default": "exact"}}
        base["mesh"].pop("periodic")
        file = write_unstructured(folder / f"{shape}.msh", shape, cells)
        yield f"unstructured against a box, {shape}", base, base | {"mesh": {"file": str(file)}}


def features(folder: Path, turns: int, only: str) -> Rows:
    """What features cost, for Euler unless it is about advection."""
    variants = list(_variants(folder))  # first, since Gmsh prints as it meshes
    yield "what", "ns without", "ns with", "cost (quartiles)"
    for name, base, case in variants:
        if only in name:
            without, with_it = interleave([pdg_job(base), pdg_job(case)], turns)
            yield name, f"{ns(without):.1f}", f"{ns(with_it):.1f}", ratio(with_it, without)


def hybrid(folder: Path, turns: int, only: str) -> Rows:
    """A mesh of all four shapes, against the time that its nodes take in boxes of one shape each."""
    yield "equation", "ns, shapes apart", "ns, together", "cost (quartiles)"
    mesh, shapes = {"file": str(write_layers(folder / "layers.msh", 12))}, ("hex", "tet", "prism", "pyramid")
    nodes = np.array([len(unit_cells(SHAPES[shape])) * SHAPES[shape].count(3) for shape in shapes])
    for equation in ("euler", "navier_stokes"):
        cases = [problem(equation, shape, cells=12, steps=4) for shape in shapes]
        *apart, together = interleave([pdg_job(case) for case in (*cases, cases[-1] | {"mesh": mesh})], turns)
        mean = [{"ns": np.average([answer["ns"] for answer in turn], weights=nodes)} for turn in zip(*apart)]
        yield equation, f"{ns(mean):.1f}", f"{ns(together):.1f}", ratio(together, mean)


def degrees(folder: Path, turns: int, only: str) -> Rows:
    """Nanoseconds per node and stage for Euler at each degree, on about as many nodes."""
    yield "cells", *range(1, 8)
    for shape, nodes, across in [(s, n, a) for s, a in (("quad", 500), ("hex", 62)) for n in ("lobatto", "gauss")] + [
        ("tri", "gauss", 450),
        ("tet", "gauss", 50),
        ("prism", "gauss", 56),
        ("pyramid", "gauss", 44),
    ]:
        if only in f"{shape}, {nodes}":
            cases = [
                problem("euler", shape, nodes, degree, round(across / (degree + 1)), steps=5) for degree in range(1, 8)
            ]
            yield (
                f"{shape}, {nodes}",
                *(f"{ns(own):.1f}" for own in interleave([pdg_job(c) for c in cases], min(turns, 3))),
            )


def _run(*words: object, ranks: int = 0, cache: Path | None = None) -> tuple[float, str]:
    start, environment = time.perf_counter(), os.environ | ({"PDG_CACHE": str(cache)} if cache else {})
    command = [*(["mpiexec", "-n", str(ranks)] if ranks else []), sys.executable, "-m", "pdg", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    return time.perf_counter() - start, done.stdout


def _case_file(folder: Path, case: Case) -> list[object]:
    (folder / "case.yaml").write_text(json.dumps(case))
    return [folder / "case.yaml", "--json", "--output", folder / "out"]


def latency(folder: Path, turns: int, only: str) -> Rows:
    """Whole commands, and the overhead of a stage."""
    yield "what", "median"
    pulse = _case_file(folder, parse_yaml(examples.text("gaussian_pulse"), "")[0])
    for name, words in (
        ("--help", ["--help"]),
        ("a schema error", [*pulse, "--set", "time.ende=1"]),
        ("gaussian_pulse, warm cache", pulse),
    ):
        yield name, f"{median(_run(*words)[0] for _ in range(turns)):.2f} s"
    yield (
        "gaussian_pulse, cold cache",
        f"{median(_run(*pulse, cache=folder / f'cache{k}')[0] for k in range(turns)):.2f} s",
    )
    for name in ("lagrange_sine", "sod"):
        words = _case_file(folder, parse_yaml(examples.text(name), "")[0] | {"output": {}})
        summaries = [json.loads(_run(*words, "--set", "mesh.box.cells=40")[1]) for _ in range(turns)]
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
        words, first = _case_file(folder, case | {"mesh": mesh}), 0.0
        for ranks in (1, 2, 4, 8):
            _, tiny, large = (
                json.loads(_run(*words, *more, ranks=ranks)[1])["peak_rss_mb"]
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


def main() -> None:
    every = peers, features, hybrid, adaptivity, materials, measures, steady, implicit, degrees, latency, memory, meshes
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(prog="run/benchmark", description=__doc__)
    parser.add_argument(
        "tables", nargs="*", default=["peers"], help=f"any of {', '.join(tables)}, or all (default: peers)"
    )
    parser.add_argument("--turns", type=int, default=7, help="interleaved turns for each ratio")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the rows whose name holds this")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - {*tables, "all"}:
        parser.error(f"there is no table {min(unknown)}")
    for name in tables if "all" in arguments.tables else arguments.tables:
        print(f"\n{tables[name].__doc__}\n")
        with tempfile.TemporaryDirectory() as folder:
            for index, row in enumerate(tables[name](Path(folder), arguments.turns, arguments.only)):
                print("| " + " | ".join(map(str, row)) + " |", flush=True)
                if index == 0:
                    print("|---" * len(row) + "|", flush=True)


if __name__ == "__main__":
    main()
