"""The time to a given error, beside PyFR.

Each solver's step and mesh are found by the same searches, and its error by the same code from its nodal values.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
from contenders import DEGREE, TAYLOR_GREEN, VORTEX, Flow, Outcome, Pdg, PyFR, Solution
from harness import Rows, peer_python, quartiles

_RESOLUTION = 1.02  # a step that fails is at most this many times as long as the largest that is found to work
_TRIAL_STEPS = 500  # that a stable step survives on the small mesh
_SAFE = 0.8  # of that step: the one with which meshes are compared
_REFERENCE_DEGREE = 8  # on the small mesh, for a flow without an exact solution
_REFERENCE_SHARE = 0.05  # of the given error: how far the reference may be from that of one degree less
_MOST_TURNS = 3


def largest(works: Callable[[float], bool], guess: float, factor: float) -> float:
    """The largest value that `works`. From the `guess`, it goes by ever larger `factor`s, and then by bisection."""
    low, high, value = 0.0, math.inf, guess
    for _ in range(20):
        low, high = (value, high) if works(value) else (low, value)
        if high <= low * _RESOLUTION:
            return low
        value = low * factor if math.isinf(high) else math.sqrt(low * high) if low else high / factor
        factor **= 1.5
    raise SystemExit(f"There is no limit to the step near {guess:.3g}.")


def coarsest(error: Callable[[int], float], target: float, cells: int) -> int:
    """The fewest cells, from `cells` on, whose `error` reaches the `target`. More cells must give a smaller error."""
    misses, reaches = cells - 1, math.inf
    while reaches > misses + 1:
        if math.isinf(error(cells)):
            raise SystemExit(f"A step that should be safe blew up on {cells} cells along an axis.")
        misses, reaches = (misses, cells) if error(cells) <= target else (cells, reaches)
        expected = math.ceil(cells * min((error(cells) / target) ** (1 / (DEGREE + 1.5)), 2))
        cells = int(min(max(expected, misses + 1), reaches - 1))
    return int(reaches)


def distance(flow: Flow, cells: int, degree: int, outcome: Outcome, right: np.ndarray) -> float:
    """The root mean square over the box of the difference from the `right` values, by the nodes' own Gauss rule."""
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    in_cell = (outcome.points + flow.half) * cells / flow.half % 2 - 1
    nearest = np.abs(in_cell[..., None] - nodes).argmin(axis=-1)
    assert np.allclose(nodes[nearest], in_cell), "the nodes are not those of Gauss"
    squares = ((outcome.values[:, flow.compared] - right) ** 2).sum(axis=1)
    return math.sqrt(np.average(squares, weights=weights[nearest].prod(axis=1)))


@dataclass(frozen=True)
class Entry:
    """How a solver reaches the error."""

    solver: Pdg | PyFR
    cells: int
    dt: float | None  #: None for the default step
    error: float


class Search:
    """Trial runs of one solver. A step is given as its `pace`: dt times the cells along an axis."""

    def __init__(self, flow: Flow, solver: Pdg | PyFR, solution: Solution) -> None:
        self._flow, self._solver, self._solution = flow, solver, solution
        self._right: dict[int, np.ndarray] = {}
        self._error = cache(self._measure)

    def fastest(self, guess: float) -> tuple[Entry, str]:
        """The coarsest mesh and the largest step with which it reaches the error, and a note on how they were found."""
        flow = self._flow
        stable = largest(self._survives, guess, 1.15)

        def safely(cells: int) -> float:
            return self._error(cells, self._dt(cells, _SAFE * stable))

        cells = coarsest(safely, flow.error, flow.small)
        pace = largest(lambda pace: self._error(cells, self._dt(cells, pace)) <= flow.error, stable, _RESOLUTION)
        dt = self._dt(cells, pace)
        note = (
            f"{self._solver.name}'s largest dt × cells is {stable:.3g} on {_mesh(flow, flow.small)} cells and"
            f" {dt * cells:.3g} on {_mesh(flow, cells)}. On {_mesh(flow, cells - 1)} its error is"
            f" {safely(cells - 1):.2e}."
        )
        return Entry(self._solver, cells, dt, self._error(cells, dt)), note

    def by_default(self, near: int) -> Entry:
        """The coarsest mesh for the default step, which is looked for `near` some cells."""
        cells = coarsest(lambda cells: self._error(cells, None), self._flow.error, near - 1)
        return Entry(self._solver, cells, None, self._error(cells, None))

    def _dt(self, cells: int, pace: float) -> float:
        """It divides the run evenly, and rounding leaves no sliver of a further step."""
        return self._flow.end / math.ceil(self._flow.end * cells / pace) * (1 + 1e-10)

    def _survives(self, pace: float) -> bool:
        dt = pace / self._flow.small
        return self._solver.run(self._flow.small, dt, _TRIAL_STEPS * dt, watched=True) is not None

    def _measure(self, cells: int, dt: float | None) -> float:
        if (outcome := self._solver.run(cells, dt, self._flow.end, watched=True)) is None:
            return math.inf
        if cells not in self._right:
            self._right[cells] = self._solution(outcome.points)
        return distance(self._flow, cells, DEGREE, outcome, self._right[cells])


def _mesh(flow: Flow, cells: int) -> str:
    return f"{cells}{'²' if flow.dim == 2 else '³'}"


def _finished(solver: Pdg | PyFR, cells: int, dt: float | None, end: float) -> Outcome:
    if (outcome := solver.run(cells, dt, end)) is None:
        raise SystemExit(f"{solver.name} blew up on {cells} cells along an axis.")
    return outcome


def _reference(flow: Flow, folder: Path, notes: list[str]) -> Solution:
    """The solution of a high degree, if the one of a degree less shows that it has converged."""
    lower = _finished(Pdg(flow, folder, _REFERENCE_DEGREE - 1), flow.small, None, flow.end)
    solver = Pdg(flow, folder / "reference", _REFERENCE_DEGREE)
    _finished(solver, flow.small, None, flow.end)
    snapshot = solver.last()

    def solution(points: np.ndarray) -> np.ndarray:
        values = snapshot.sample(points)
        return np.column_stack([values[name] for name in snapshot.variables[flow.compared]])

    doubt = distance(flow, flow.small, _REFERENCE_DEGREE - 1, lower, solution(lower.points))
    notes.append(f"The reference has degree {_REFERENCE_DEGREE}, and is {doubt:.1e} from that of one degree less.")
    if doubt > _REFERENCE_SHARE * flow.error:
        raise SystemExit(f"{flow.name}: {notes[-1]} That is too far for an error of {flow.error:.0e}.")
    return solution


def _entries(flow: Flow, folder: Path, notes: list[str]) -> Iterator[Entry]:
    """pdg with its largest step and with its default one, and then PyFR if it is there."""
    solution, ours = flow.exact or _reference(flow, folder, notes), Pdg(flow, folder)
    guess = flow.end * flow.small / _finished(ours, flow.small, None, flow.end).steps
    search = Search(flow, ours, solution)
    entry, note = search.fastest(guess)
    notes.append(note)
    yield entry
    yield search.by_default(entry.cells)
    if python := peer_python("pyfr"):
        entry, note = Search(flow, PyFR(flow, folder, python), solution).fastest(guess)
        notes.append(note)
        yield entry


def _times(ours: list[float], theirs: list[float]) -> tuple[str, str, str]:
    if not theirs:
        return f"{median(ours):.2f}", "-", "-"
    return f"{median(ours):.2f}", f"{median(theirs):.2f}", quartiles([b / a for a, b in zip(ours, theirs)])


def accuracy(folder: Path, turns: int, only: str) -> Rows:
    """The time to a given error beside PyFR, each on its coarsest mesh. PyFR always has its largest step."""
    yield (
        *("flow", "pdg's step", "pdg cells, steps, error", "PyFR cells, steps, error"),
        *("pdg stepping, s", "PyFR stepping, s", "speed-up (range)"),
        *("pdg command, s", "PyFR command, s", "speed-up (range)"),
    )
    notes: dict[str, list[str]] = {}
    for flow in (flow for flow in (VORTEX, TAYLOR_GREEN) if only in flow.name):
        entries = list(_entries(flow, folder, notes.setdefault(flow.name, [])))  # which also fills the kernel caches
        in_turns = [
            [_finished(entry.solver, entry.cells, entry.dt, flow.end) for entry in entries]
            for _ in range(min(turns, _MOST_TURNS))
        ]
        runs = list(zip(*in_turns))
        described = [f"{_mesh(flow, e.cells)}, {own[0].steps}, {e.error:.2e}" for e, own in zip(entries, runs)]
        peer, theirs = (described[2], runs[2]) if len(entries) > 2 else ("-", ())
        for step, own, ours in zip(("largest", "default"), described, runs):
            stepping = _times([run.stepping for run in ours], [run.stepping for run in theirs])
            whole = _times([run.whole for run in ours], [run.whole for run in theirs])
            yield f"{flow.name}, to {flow.error:.0e}", step, own, peer, *stepping, *whole
    for name, own_notes in notes.items():
        print(f"\nFor the {name}:", *own_notes)
