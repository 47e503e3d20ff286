"""Running solvers in turns, and whole commands."""

import importlib.util
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

from problems import Case

HERE = Path(__file__).parent
#: A table: its header, and then its rows.
Rows = Iterator[Sequence[object]]


def peer_python(peer: str) -> str | None:
    """The Python of an environment that has this peer, if there is one."""
    return os.environ.get(f"PDG_{peer.upper()}_PYTHON") or (sys.executable if importlib.util.find_spec(peer) else None)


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


def quartiles(ratios: list[float]) -> str:
    """The median and the quartiles, which for up to three values are their range."""
    ratios = sorted(ratios)
    return f"{median(ratios):.2f} ({ratios[len(ratios) // 4]:.2f} to {ratios[-1 - len(ratios) // 4]:.2f})"


def ratio(slow: list[dict[str, float]], fast: list[dict[str, float]]) -> str:
    return quartiles([a["ns"] / b["ns"] for a, b in zip(slow, fast)])


def ns(answers: list[dict[str, float]]) -> float:
    return median(answer["ns"] for answer in answers)


def run_pdg(*words: object, ranks: int = 0, cache: Path | None = None) -> tuple[float, str]:
    start, environment = time.perf_counter(), os.environ | ({"PDG_CACHE": str(cache)} if cache else {})
    command = [*(["mpiexec", "-n", str(ranks)] if ranks else []), sys.executable, "-m", "pdg", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    return time.perf_counter() - start, done.stdout


def case_file(folder: Path, case: Case) -> list[object]:
    (folder / "case.yaml").write_text(json.dumps(case))
    return [folder / "case.yaml", "--json", "--output", folder / "out"]
