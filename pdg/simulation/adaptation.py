"""Which mesh an adaptive run should have next, and when to look again."""

import numpy as np

from pdg.adaptivity import marking
from pdg.adaptivity.estimate import Estimate, overlooked
from pdg.arrays import Array
from pdg.case.problem import Problem
from pdg.formulas.graph import POSITION, Vector, depends
from pdg.mesh.neighbours import Neighbours
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import from_lanes
from pdg.schemes.stiffest import cell_rates
from pdg.simulation.discretisation import Discretisation
from pdg.time_step.clock import Clock, Pace

# docs/adaptivity.md says how these were chosen.
_TRAVEL = 5.0  # finest cells that the fastest wave may cross between two looks; half that before the last level is used
_CAPTURED = 0.35  # what capturing adds to the work of a cell in which it acts
_MOST_STEPS = 200  # between two looks, for what diffusion and sources change
_SAMPLES, _MOST_ALONG = 2**22, 64  # of initial data: in the whole mesh, and along one cell


class Adaptation:
    """`leaves` are those of the present mesh, and `first` those of the case's own. Every method is collective."""

    def __init__(self, problem: Problem, leaves: Neighbours) -> None:
        assert problem.settings.adapt is not None
        self._problem, self._settings = problem, problem.settings.adapt
        self._described = self._settings.model_dump_json(warnings=False)
        self.first, self.leaves = leaves.forest, leaves

    def is_due(self, clock: Clock) -> bool:
        return clock.pace is None or clock.step >= clock.pace.due or clock.pace.settings != self._described

    def for_start(self, now: Discretisation, clock: Clock) -> Array | None:
        """The levels for initial data, which are at most one higher than now; or None if these will do."""
        levels, estimate = self.leaves.forest.levels, now.estimator(clock.time, self._settings.tolerance, [])
        errors = estimate.errors
        if isinstance(self._problem.initial, list) and self._problem.watch is None:
            errors = np.maximum(errors, self._overlooked(now, self._problem.initial) / self._settings.tolerance)
        needed, _ = self._needed(now, estimate._replace(errors=errors), self._cells_of_leaves(now))
        return self._settled(np.maximum(marking.surrounded(self.leaves, np.minimum(needed, levels + 1), 1.0), levels))

    def next_levels(self, now: Discretisation, clock: Clock) -> tuple[Array | None, Pace]:
        """The levels until the next look, or None if they stay as they are; and when that is."""
        levels = self.leaves.forest.levels
        # After a restart with other settings, the ranges so far may be those of other formulas.
        spans = clock.pace.spans if clock.pace and clock.pace.settings == self._described else []
        estimate = now.estimator(clock.time, self._settings.tolerance, spans)
        cells = self._cells_of_leaves(now)
        needed, kept = self._needed(now, estimate, cells)

        steps, travel = self._interval(now, clock, needed, estimate.flat)
        wanted = marking.surrounded(self.leaves, needed, np.maximum(travel * self._speeds(now, clock, cells), 1.0))
        pace = Pace(clock.step + steps, estimate.spans, self._described)
        return self._settled(np.where(kept, np.maximum(wanted, levels), wanted)), pace

    def _interval(self, now: Discretisation, clock: Clock, needed: Array, flat: bool) -> tuple[int, float]:
        """The steps until the next look, and how many of the finest cells the fastest wave crosses in them."""
        forest = self.leaves.forest
        top = marking.highest(forest, needed)
        per_step = now.step_size.courant_number(now.monitor.survey(clock).rates)
        if now.step_size.rule.key == "dt":  # which does not shrink with the cells
            per_step *= 2.0 ** (top - marking.highest(forest, forest.levels))
        travel = _TRAVEL if top == self._settings.levels else _TRAVEL / 2
        steps = max(int(travel / max(per_step, travel / _MOST_STEPS)), 1)
        steps = self._settings.every or (1 if flat else steps)  # whatever stirs a uniform state is to be seen at once
        return steps, steps * per_step

    def _speeds(self, now: Discretisation, clock: Clock, cells: Array) -> Array:
        """How fast what lies in each leaf can move, as a share of the fastest wave's speed.

        A shock is no faster than the waves on one of its sides. Other waves may run on into a faster material.
        """
        physics, levels = self._problem.physics, self.leaves.forest.levels
        if not physics.steepens or physics.diffusive or depends(physics.speeds, POSITION):
            return np.ones(len(levels))
        rates = now.layout.join(cell_rates(now.operator, clock.time))[cells]
        (fastest,) = global_max(now.layout.comm, np.array([rates.max(initial=0.0)]))
        in_finest_cells = np.ldexp(rates, marking.highest(self.leaves.forest, levels) - levels)
        return np.minimum(self.leaves.largest(in_finest_cells) / (fastest or 1.0), 1.0)

    def burdens(self, now: Discretisation, levels: Array) -> Array:
        """The work of each leaf's offspring at these `levels`, over their cost. Mortars and shocks add to it."""
        if now.layout.comm.size == 1:  # which has no work to share out
            return np.ones(len(levels))
        result = self.leaves.burdens(levels)
        if now.operator.formulas.limits:
            captured = [from_lanes(own, len(b.cells)) for own, b in zip(now.operator.captured, now.layout.blocks)]
            result += _CAPTURED * (now.layout.join(captured)[self._cells_of_leaves(now)] > 0)
        return result

    def _needed(self, now: Discretisation, estimate: Estimate, cells: Array) -> tuple[Array, Array]:
        """The level that each leaf needs for itself, and whether it is to keep the one it has."""
        leaves, most = self.leaves, self._settings.levels
        needed, kept = marking.needed_levels(leaves.forest, estimate.errors[cells])
        if now.operator.formulas.dries:  # no transfer keeps both the water and its level at a shore
            wet, dry = (leaves.largest(marks[cells].astype(np.int8)) > 0 for marks in (estimate.wet, estimate.dry))
            needed[wet & dry] = most
        if loads := now.operator.loads:
            numbers = [block.cells.numbers[loaded] for block, loaded in zip(now.layout.blocks, loads.cells)]
            needed[leaves.forest.find(now.layout.join(numbers, dtype=int))] = most
        return np.clip(needed, 0, most), kept & (leaves.forest.levels <= most)

    def _cells_of_leaves(self, now: Discretisation) -> Array:
        """Where each leaf stands among this rank's cells, block after block."""
        numbers = now.layout.join([block.cells.numbers for block in now.layout.blocks], dtype=int)
        return np.argsort(self.leaves.forest.find(numbers))

    def _overlooked(self, now: Discretisation, data: Vector) -> Array:
        """Each leaf is examined when it is new, about as finely as its smallest descendants would."""
        forest, layout = self.leaves.forest, now.layout
        levels = [forest.levels[forest.find(block.cells.numbers)] for block in layout.blocks]
        lowest = 0 if forest is self.first else marking.highest(forest, forest.levels)
        examined = [(own >= lowest) & (own < self._settings.levels) for own in levels]
        cells = layout.comm.allreduce(sum(int(own.sum()) for own in examined))
        affordable = int((_SAMPLES / max(cells, 1)) ** (1 / layout.dim))
        count = min(2 ** max(self._settings.levels - lowest + 1, 1), affordable, _MOST_ALONG)
        return overlooked(now.operator, data, examined, max(count, 1))

    def _settled(self, wanted: Array) -> Array | None:
        levels = self.leaves.balanced(wanted)
        return levels if anywhere(self.first.comm, bool((levels != self.leaves.forest.levels).any())) else None
