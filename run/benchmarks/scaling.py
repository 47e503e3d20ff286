"""Strong and weak scaling of a case on a box: where the time goes, and a projection to 1,000 ranks.

Strong scaling keeps the mesh. Weak scaling enlarges the box, so that each rank has as many cells of the same size.
"""

import argparse
import csv
import json
import math
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from harness import HERE
from problems import problem

from pdg.analysis.figures import panels, save, styled
from pdg.case.load import load_case
from pdg.errors import PdgError
from pdg.mesh.box import rank_grid

PROJECTED = (8, 27, 64, 125, 216, 512, 1000)
#: What `scaling_ranks.measure` gives.
Measured = dict[str, Any]


class Row(NamedTuple):
    """The efficiency and the four losses are shares of the run's time, and add up to 1."""

    scaling: str
    source: str
    ranks: int
    nodes: int
    ns_per_node_stage: float
    efficiency: float
    host: float | None  #: lost even by runs that exchange nothing. In strong scaling, this is part of the `rest`.
    halo: float
    collectives: float
    rest: float


def on_ranks(launcher: list[str], ranks: int, *words: object) -> Any:
    """With `-m mpi4py`, a rank that fails alone ends the others too."""
    command = [*launcher, "-n", ranks, sys.executable, "-m", "mpi4py", HERE / "scaling_ranks.py", *words]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit("\n".join(dict.fromkeys(done.stderr.splitlines())))  # without what several ranks repeat
    return json.loads(done.stdout)


def measured_row(kind: str, ranks: int, measured: Measured) -> Row:
    """From the half of the turns whose efficiency is in the middle. Unlike medians, their means add up."""
    runs, timings = measured["runs"], measured["timings"]

    def per_node(name: str, run: str) -> np.ndarray:
        """A rank's seconds for one of its nodes and one stage: (3, turns)."""
        return np.transpose(timings[name]) * (1 if run == "copy" else ranks) / runs[run]["node_stages"]

    whole, halo, collectives = per_node(kind, kind)
    alone, at_once = per_node("copy alone", "copy")[0], per_node("copy", "copy")[0]
    middle = np.argsort(alone / whole)[len(whole) // 4 : len(whole) - len(whole) // 4]
    parts = alone, (at_once - alone) * (kind == "weak"), halo, collectives
    efficiency, host, *waiting = shares = [float(np.mean((part / whole)[middle])) for part in parts]
    speed = 1e9 * float(whole[middle].mean()) / ranks
    losses = host if kind == "weak" else None, *waiting, 1 - sum(shares)
    return Row(kind, "measured", ranks, runs[kind]["nodes"], speed, efficiency, *losses)


def project(last: Row, cells: list[int], face_bytes: float, latency: float, per_byte: float) -> Iterator[Row]:
    """Beyond the `last` measured row, whose speed per rank has all its losses in it already.

    Each stage adds to that a message to each neighbour, and a fifth of a reduction. Nothing overlaps.
    """
    weak, per_node = last.scaling == "weak", last.ns_per_node_stage * last.ranks * 1e-9
    box_nodes = last.nodes // last.ranks if weak else last.nodes
    for ranks in (ranks for ranks in PROJECTED if ranks > last.ranks):
        split, nodes = rank_grid([ranks] * len(cells) if weak else cells, ranks), box_nodes * (ranks if weak else 1)
        block = cells if weak else [math.ceil(n / k) for n, k in zip(cells, split)]
        messages = sum(
            2 * (latency + per_byte * face_bytes * math.prod(block) / n) for n, k in zip(block, split) if k > 1
        )
        reduction = 2 * latency * math.log2(ranks) / 5
        stage = per_node * box_nodes * math.prod(block) / math.prod(cells) + messages + reduction
        kept = per_node * nodes / (ranks * stage)
        shares = [kept * last.efficiency, kept * (last.host or 0)]
        shares += [kept * last.halo + messages / stage, kept * last.collectives + reduction / stage]
        row = Row(last.scaling, "PROJECTION", ranks, nodes, 1e9 * stage / nodes, *shares, 1 - sum(shares))
        yield row if weak else row._replace(host=None)


def print_rows(rows: list[Row]) -> None:
    shares = "efficiency", "host", "halo", "collectives", "rest"
    print(f"{'':68}{'time lost to':^52}".rstrip())
    print(f"{'scaling':19}{'ranks':>6}{'nodes':>15}{'ns/node/stage':>15}", *(f"{name:>12}" for name in shares))
    for row in rows:
        percentages = ("-" if (share := getattr(row, name)) is None else f"{share:z.1%}" for name in shares)
        print("{:8}{:11}{:6}{:15,}{:15.4g}".format(*row), *(f"{text:>12}" for text in percentages))


def print_controls(measured: dict[int, Measured]) -> None:
    print(
        "\nWork that exchanges nothing: its speed on all ranks at once, over its speed on one while the others sleep."
    )
    print(f"{'ranks':>6}{'on a host':>12}{'the case':>12}{'arithmetic':>12}{'memory':>12}")
    for ranks, own in measured.items():
        pairs = (zip(own["timings"][f"{n} alone"], own["timings"][n]) for n in ("copy", "arithmetic", "memory"))
        speeds = (median(alone[0] / at_once[0] for alone, at_once in turns) for turns in pairs)
        print(f"{ranks:6}{own['ranks_on_host']:12}", *(f"{speed:11.0%}" for speed in speeds))
    print("If arithmetic slows down, the ranks share cores. If only the others do, they share a cache or the memory.")
    for ranks, own in measured.items():
        if own["runs"]["strong"]["large"] != own["runs"]["copy"]["large"]:
            print(f"From {ranks} ranks on, the strong run's blocks are so small that its kernels count on the cache.")
            break


def plot(rows: list[Row], path: Path) -> None:
    with styled():
        figure, axes_list = panels(2, 4.6, 3.5)
        for axes, key, title in zip(
            axes_list, ("efficiency", "halo"), ("parallel efficiency", "time waiting for the halo")
        ):
            for kind, colour in (("strong", "C0"), ("weak", "C1")):
                for source, style in (("measured", "o-"), ("PROJECTION", ":")):
                    points = [(r.ranks, 100 * getattr(r, key)) for r in rows if (r.scaling, r.source) == (kind, source)]
                    if points:
                        axes.semilogx(*zip(*points), style, color=colour, label=f"{kind}, {source.lower()}")
            axes.set(xlabel="ranks", ylabel="%", title=title, ylim=(0, None))
            axes.grid()
        figure.legend(*axes_list[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/scaling", description=__doc__)
    parser.add_argument("case", nargs="?", type=Path, help="default: the Euler vortex on 128 x 128 quads of degree 3")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--launcher", default="mpiexec", help="such as 'mpiexec -f hosts -bind-to core' or srun")
    parser.add_argument("--turns", type=int, default=12)
    parser.add_argument("--output", type=Path, default=Path("results/scaling"))
    arguments = parser.parse_args()
    counts, launcher, folder = sorted(set(arguments.ranks)), shlex.split(arguments.launcher), arguments.output
    if min(counts[0], arguments.turns) < 1:
        parser.error("the ranks and the turns must be at least 1")
    folder.mkdir(parents=True, exist_ok=True)
    case = arguments.case or folder / "vortex.yaml"
    if arguments.case is None:
        case.write_text(json.dumps(problem("euler", "quad", steps=10**4)))
    settings = load_case(case).settings
    if (box := settings.mesh.box) is None:
        parser.error("the case must have a box, whose cells can be multiplied")
    if settings.time.steady:
        parser.error("the case must step in time, so give it `time.end` in place of `time.steady`")
    dim, cells = len(box.lower), box.cells * (len(box.lower) // len(box.cells))

    measured = {ranks: on_ranks(launcher, ranks, case, arguments.turns) for ranks in counts}
    latency, per_byte = on_ranks(launcher, max(2, counts[-1]), "--ping")
    most, size = measured[counts[-1]], max(settings.scheme.degrees) + 1
    points = (size * (size + 1) if box.shape == "tet" else size ** (dim - 1)) * 2 ** (settings.mesh.refine * (dim - 1))
    rows: list[Row] = []
    for kind in ("strong", "weak"):
        rows += [measured_row(kind, ranks, own) for ranks, own in measured.items()]
        rows += project(rows[-1], cells, 8 * most["runs"]["copy"]["variables"] * points, latency, per_byte)

    print_rows(rows)
    print(
        f"PROJECTION rows are a model, not runs: a rank's speed among {counts[-1]}, with {most['ranks_on_host']} on a"
        f" host, and {1e6 * latency:.1f} µs a message and {1e-9 / max(per_byte, 1e-12):.1f} GB/s as measured here."
        " Fuller hosts or a busy network would lose more."
    )
    print_controls(measured)
    with (folder / "scaling.csv").open("w", newline="") as file:
        csv.writer(file).writerows([Row._fields, *rows])
    plot(rows, folder / "scaling.png")
    print(f"\nWrote {folder / 'scaling.csv'} and {folder / 'scaling.png'}")


if __name__ == "__main__":
    try:
        main()
    except PdgError as error:
        sys.exit(f"run/scaling: {error}")
