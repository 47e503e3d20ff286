"""Time averages, by the trapezoidal rule over every step."""

from typing import Any

import numpy as np

from pdg.formulas.equivalence import equivalent, from_table, to_table
from pdg.results.format import StoredAverage
from pdg.results.store import NodalData
from pdg.schemes.means import Means
from pdg.simulation.observers import Observer
from pdg.simulation.solver import Solver


class Averaging(Observer):
    """All that it has to remember are the means themselves and the times from which they count."""

    def __init__(self, solver: Solver) -> None:
        self._solver, measures = solver, solver.problem.measures
        self._formulas, self._from = measures.averages, measures.averages_from
        self._starts = [self._from] * len(self._formulas)
        self._looked: tuple[float, Means] | None = None  #: when, and on which mesh, the formulas were last evaluated

    @property
    def _means(self) -> Means:
        assert self._solver.discretisation.means is not None
        return self._solver.discretisation.means

    def amend(self, afresh: bool = False) -> None:
        """Go on from a state that no step has led to. After a blow-up, the means must begin `afresh`."""
        if afresh and self._formulas:
            self._begin_again(list(range(len(self._formulas))))
        self._looked = None

    def before_step(self) -> None:
        time, dt = self._solver.clock.time, self._solver.discretisation.step_size.dt
        if self._formulas and time + 2 * dt >= min(self._starts) and self._looked != (time, self._means):
            self._means.look(time)
            self._looked = time, self._means

    def after_step(self, simulation: Any) -> None:
        if self._looked is None:
            return
        before, now = self._looked[0], self._solver.clock.time
        self._means.add(now, np.array([_weights(start, before, now) for start in self._starts]))
        self._looked = now, self._means

    # In snapshots

    def stored(self) -> tuple[list[StoredAverage], NodalData | None]:
        """The averages that have begun, and their means."""
        begun = [k for k, start in enumerate(self._starts) if start < self._solver.clock.time]
        names, formulas = list(self._formulas), list(self._formulas.values())
        entries = [StoredAverage(names[k], self._starts[k], self._from, to_table([formulas[k]])) for k in begun]
        return entries, NodalData(self._means.arrays, begun) if begun else None

    def targets(self, stored: list[StoredAverage]) -> NodalData | None:
        """Where each of a snapshot's averages goes, if the case still has it as it was."""
        columns = [self._column(entry) for entry in stored]
        return NodalData(self._means.arrays, columns) if self._formulas and stored else None

    def resume(self, stored: list[StoredAverage]) -> list[str]:
        """Continue those that a restart has read into their `targets`. Returns a warning if others begin late."""
        kept = {column: entry.start for entry in stored if (column := self._column(entry)) is not None}
        others, time = [k for k in range(len(self._formulas)) if k not in kept], self._solver.clock.time
        for column, start in kept.items():
            self._starts[column] = start
        if not others:
            return []
        self._begin_again(others)
        names = ", ".join(list(self._formulas)[k] for k in others)
        late = f"the snapshot has no average of {names} with this formula and `from`, so that begins at t = {time:.6g}."
        return [late] if time > self._from else []

    def _column(self, entry: StoredAverage) -> int | None:
        formula = self._formulas.get(entry.name)
        if formula is None or entry.asked_from != self._from:
            return None
        same = equivalent(from_table(entry.formula)[0], formula, *self._solver.discretisation.layout.corners)
        return list(self._formulas).index(entry.name) if same else None

    def _begin_again(self, columns: list[int]) -> None:
        for means in self._means.arrays:
            means[:, :, columns] = 0.0
        for column in columns:
            self._starts[column] = max(self._from, self._solver.clock.time)


def _weights(start: float, before: float, now: float) -> tuple[float, float]:
    """Those of the values `before` a step and `now`, in the mean since `start`, which may lie within the step."""
    if now <= start:
        return 0.0, 0.0
    counted = now - max(start, before)
    share, early = counted / (now - start), 0.5 * counted / (now - before)
    return share * early, share * (1 - early)
