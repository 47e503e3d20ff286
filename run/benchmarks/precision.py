"""What single precision saves, and what it costs in accuracy."""

from collections.abc import Iterator
from pathlib import Path

from harness import Rows, interleave, ns, pdg_job, ratio
from problems import Case, elastic_wave, problem


def _large(equation: str, shape: str, nodes: str = "gauss") -> Case:
    """About two million nodes, so that a run's few fixed megabytes hardly count as memory per node."""
    return problem(equation, shape, nodes, cells={"quad": 360, "tri": 320, "hex": 32, "tet": 26}[shape], steps=3)


def _cases() -> Iterator[tuple[str, Case]]:
    for shape in ("quad", "hex"):
        for nodes in ("lobatto", "gauss"):
            yield f"euler, {shape}, {nodes}", _large("euler", shape, nodes)
    for shape in ("tri", "tet"):
        yield f"euler, {shape}", _large("euler", shape)
    yield "navier_stokes, hex, lobatto", _large("navier_stokes", "hex", "lobatto")
    yield "acoustics, hex, gauss", _large("acoustics", "hex")
    yield "elasticity, hex, gauss", elastic_wave()


def precision(folder: Path, turns: int, only: str) -> Rows:
    """Single precision over double. The errors are the largest in the first variable, against the exact solution."""
    yield (
        *("problem", "double ns", "single ns", "time (quartiles)"),
        *("double B/node", "single B/node", "memory", "double error", "single error"),
    )
    for name, case in _cases():
        if only in name:
            jobs = [pdg_job(case), pdg_job(case | {"scheme": case["scheme"] | {"precision": "single"}})]
            interleave(jobs, 0)  # fills the kernel cache, so that the compiler's memory does not count
            double, single = both = interleave(jobs, turns)
            sizes = [answers[0]["bytes"] for answers in both]
            yield (
                *(name, f"{ns(double):.1f}", f"{ns(single):.1f}", ratio(single, double)),
                *(f"{sizes[0]:.0f}", f"{sizes[1]:.0f}", f"{sizes[1] / sizes[0]:.2f}"),
                *(f"{answers[0]['error']:.2e}" for answers in both),
            )
