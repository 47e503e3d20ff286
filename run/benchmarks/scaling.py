"""Strong and weak scaling of a case on a box, with a projection to 1,000 ranks.

Strong scaling keeps the mesh. Weak scaling gives each rank a copy of it, by adding cells along the axes.
"""

import argparse
import csv
import json
import math
import shlex
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from problems import problem

from pdg.analysis.figures import panels, save, styled
from pdg.case.load import load_case
from pdg.errors import PdgError

Row = dict[str, Any]
PROJECTED = (8, 27, 64, 125, 216, 512, 1000)


def ping() -> None:
    """Under mpiexec: print the seconds per message and per byte between the first and the last rank."""
    from mpi4py import MPI

    world, times = MPI.COMM_WORLD, []
    other = {0: world.size - 1, world.size - 1: 0}.get(world.rank, MPI.PROC_NULL)
    for size, count in ((8, 500), (2**18, 50)):
        out, back, samples = np.zeros(size, np.uint8), np.zeros(size, np.uint8), []
        for _ in range(count):
            start = time.perf_counter()
            world.Sendrecv(out, other, recvbuf=back, source=other)
            samples.append(time.perf_counter() - start)
        times.append(median(samples))
    if world.rank == 0:
        print(json.dumps([times[0], max(times[1] - times[0], 0) / 2**18]))


def factors(ranks: int, dim: int) -> tuple[int, ...]:
    """`ranks` as a product of `dim` numbers that are as alike as can be."""
    if dim == 1:
        return (ranks,)
    return min(((k, *factors(ranks // k, dim - 1)) for k in range(1, ranks + 1) if ranks % k == 0), key=max)


def output_of(command: list[str]) -> Any:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr.strip())
    return json.loads(done.stdout)


def measure(
    launcher: list[str], case: Path, cells: list[int], counts: list[int], turns: int, folder: Path
) -> list[Row]:
    """One row for each kind of scaling and rank count, from interleaved runs."""
    runs: dict[tuple[str, int], list[Any]] = {(kind, ranks): [] for kind in ("strong", "weak") for ranks in counts}
    for _ in range(turns):
        for (kind, ranks), summaries in runs.items():
            copies = factors(ranks if kind == "weak" else 1, len(cells))
            changes = {"mesh.box.cells": [n * k for n, k in zip(cells, copies)], "output": {"snapshots": False}}
            if kind == "weak":  # the finer mesh takes more steps, and is timed for about as many
                changes["time.end"] = runs["strong", counts[0]][0]["time"] / max(copies)
            words = [word for key, value in changes.items() for word in ("--set", f"{key}={json.dumps(value)}")]
            command = [
                *launcher,
                "-n",
                str(ranks),
                sys.executable,
                "-m",
                "pdg",
                str(case),
                "--json",
                "--output",
                str(folder),
            ]
            summaries.append(output_of(command + words))
    rows = []
    for (kind, ranks), summaries in runs.items():
        pairs = zip(runs[kind, counts[0]], summaries)
        rows.append({
            "scaling": kind,
            "source": "measured",
            "ranks": ranks,
            "nodes": summaries[0]["nodes"],
            "ns_per_node_stage": median(s["ns_per_node_stage"] for s in summaries),
            "efficiency": counts[0] / ranks * median(a["ns_per_node_stage"] / b["ns_per_node_stage"] for a, b in pairs),
            "halo_share": median(s["seconds"]["halo_wait"] / s["seconds"]["stepping"] for s in summaries),
        })  # fmt: skip
    return rows


def project(first: Row, cells: list[int], face_bytes: float, latency: float, per_byte: float) -> list[Row]:
    """Each stage costs its nodes, a message to each neighbour, and a fifth of a reduction. Nothing overlaps."""
    per_node, rows = first["ns_per_node_stage"] * first["ranks"] * 1e-9, []
    for kind, ranks in ((kind, ranks) for kind in ("strong", "weak") for ranks in PROJECTED):
        split = factors(ranks, len(cells))
        block = cells if kind == "weak" else [math.ceil(n / k) for n, k in zip(cells, split)]
        compute = per_node * first["nodes"] * math.prod(block) / math.prod(cells)
        messages = sum(
            2 * (latency + per_byte * face_bytes * math.prod(block) / n) for n, k in zip(block, split) if k > 1
        )
        stage, nodes = (
            compute + messages + 2 * latency * math.log2(ranks) / 5,
            first["nodes"] * (ranks if kind == "weak" else 1),
        )
        rows.append({
            "scaling": kind,
            "source": "PROJECTION",
            "ranks": ranks,
            "nodes": nodes,
            "ns_per_node_stage": 1e9 * stage / nodes,
            "efficiency": per_node * nodes / (stage * ranks),
            "halo_share": messages / stage,
        })  # fmt: skip
    return rows


def plot(rows: list[Row], path: Path) -> None:
    with styled():
        figure, axes_list = panels(2, 4.6, 3.5)
        for axes, key, title in zip(
            axes_list, ("efficiency", "halo_share"), ("parallel efficiency", "time waiting for the halo")
        ):
            for kind, colour in (("strong", "C0"), ("weak", "C1")):
                for source, style in (("measured", "o-"), ("PROJECTION", ":")):
                    points = [(r["ranks"], 100 * r[key]) for r in rows if (r["scaling"], r["source"]) == (kind, source)]
                    axes.semilogx(*zip(*points), style, color=colour, label=f"{kind}, {source.lower()}")
            axes.set(xlabel="ranks", ylabel="%", title=title, ylim=(0, None))
            axes.grid()
        figure.legend(*axes_list[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/scaling", description=__doc__)
    parser.add_argument("case", nargs="?", type=Path, help="default: the Euler vortex on 128 x 128 quads of degree 3")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--launcher", default="mpiexec", help="such as 'mpiexec -f hosts' or srun")
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--output", type=Path, default=Path("results/scaling"))
    arguments = parser.parse_args()
    counts, launcher, folder = sorted(set(arguments.ranks)), shlex.split(arguments.launcher), arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    case = arguments.case or folder / "vortex.yaml"
    if arguments.case is None:
        case.write_text(json.dumps(problem("euler", "quad", steps=60)))
    settings = load_case(case).settings
    if (box := settings.mesh.box) is None:
        parser.error("the case must have a box, whose cells can be multiplied")
    dim, cells = len(box.lower), box.cells * (len(box.lower) // len(box.cells))

    rows = measure(launcher, case, cells, counts, arguments.turns, folder / "runs")
    latency, per_byte = output_of([*launcher, "-n", str(max(2, counts[-1])), sys.executable, __file__, "--ping"])
    variables, size = (
        len(json.loads((folder / "runs/summary.json").read_text())["range"]),
        max(settings.scheme.degree or [3]) + 1,
    )
    points = (size * (size + 1) if box.shape == "tet" else size ** (dim - 1)) * 2 ** (settings.mesh.refine * (dim - 1))
    rows += project(rows[0], cells, 8 * variables * points, latency, per_byte)

    print(f"{'scaling':8}{'':11}{'ranks':>6}{'nodes':>15}{'ns/node/stage':>15}{'efficiency':>12}{'halo wait':>11}")
    for row in rows:
        print("{:8}{:11}{:6}{:15,}{:15.4g}{:12.0%}{:11.1%}".format(*row.values()))
    print(
        f"PROJECTION rows are a model, not runs: the speed on {counts[0]} rank(s), {1e6 * latency:.1f} µs a message and"
        f" {1e-9 / max(per_byte, 1e-12):.1f} GB/s as measured here, no overlap, and no contention for memory or"
        " the network."
    )
    with (folder / "scaling.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    plot(rows, folder / "scaling.png")
    print(f"Wrote {folder / 'scaling.csv'} and {folder / 'scaling.png'}")


if __name__ == "__main__":
    try:
        ping() if sys.argv[1:] == ["--ping"] else main()
    except PdgError as error:
        sys.exit(f"run/scaling: {error}")
