"""Which mesh an adaptive run should have next, and when to look again."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdg.adaptivity import marking
from pdg.adaptivity.bed import resolving_bed
from pdg.adaptivity.estimate import Estimate
from pdg.adaptivity.unseen import Unseen, affordable, samples_along, varies_within_regions
from pdg.arrays import Array
from pdg.case.methods import quadrature_on
from pdg.case.problem import Problem
from pdg.formulas.data import has_data
from pdg.formulas.graph import POSITION, TIME, ZERO, depends, substitute
from pdg.formulas.jumps import switches
from pdg.mesh.forest import Forest
from pdg.mesh.neighbours import Neighbours
from pdg.parallel.memory import require_memory
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import from_lanes
from pdg.schemes.stiffest import cell_rates
from pdg.simulation.discretisation import Discretisation
from pdg.time_step.choice import Rates
from pdg.time_step.clock import Clock, Pace

# docs/adaptivity.md says how these were chosen.
_TRAVEL = 5.0  # finest cells that the fastest wave may cross between two looks; half that before the last level is used
_CAPTURED = 0.35  # what capturing adds to the work of a cell in which it acts
_MOST_STEPS = 200  # between two looks, for what diffusion and sources change
_SAMPLES_AT_START, _SAMPLES = 2**22, 2**18  # of the case's data, in the whole mesh
_TIMES = 5  # at which it is sampled before the next look
_UNSEEN, _RESOLVED = 0.1, 0.01  # errors that say nothing of the level that is needed, and ones that do
_VOLUME = 1e-3  # of the tolerance: how far a cell's mean bed may be off


class Plan(NamedTuple):
    """What a look at the mesh has decided."""

    levels: Array | None  #: of the leaves, or None if they stay as they are
    pace: Pace
    is_final: bool  #: or else data has turned up that the new cells may still be too coarse to show


class Adaptation:
    """`leaves` are those of the present mesh, and `first` those of the case's own. Every method is collective."""

    def __init__(self, problem: Problem, leaves: Neighbours) -> None:
        assert problem.settings.adapt is not None
        self._problem, self._settings = problem, problem.settings.adapt
        self._described = self._settings.model_dump_json(warnings=False)
        self.first, self.leaves = leaves.forest, leaves
        self._worst_at_start: list[float] = []  # the largest error, after each round of refinement

    def is_due(self, clock: Clock) -> bool:
        return clock.pace is None or clock.step >= clock.pace.due or clock.pace.settings != self._described

    def for_start(self, now: Discretisation, clock: Clock) -> Array | None:
        """The levels for initial data, which are at most one higher than now; or None if these will do."""
        levels, estimate = self.leaves.forest.levels, now.estimator(clock.time, self._settings.tolerance, [])
        cells = self._cells_of_leaves(now)
        unseen = self._unseen(now, cells, at_start=True)
        errors = self._errors_of_data(now, unseen, estimate, cells, [clock.time])
        if isinstance(self._problem.initial, list):
            in_data = unseen.in_initial_data(self._problem.initial, estimate)
            errors = np.maximum(errors, in_data / self._settings.tolerance)
        errors = np.maximum(errors, estimate.errors)
        needed, _ = self._needed(now, estimate._replace(errors=errors), cells)
        self._require_room_for_start(now, needed, errors[cells])
        wanted = marking.surrounded(self.leaves, np.minimum(needed, levels + 1), 1.0)
        return self._settled(np.max([wanted, levels, np.minimum(self._floor(estimate, cells), levels + 1)], axis=0))

    def doubts_about_start(self, now: Discretisation) -> list[str]:
        """Warnings for the mesh that a run starts on. Waves come to a material, but nothing leads to other data."""
        initial = self._problem.initial if isinstance(self._problem.initial, list) else []
        formulas = [*initial, *self._problem.physics.source, *now.operator.boundaries.formulas]
        if (bed := self._problem.physics.bed) is not None and bed.symbols:
            formulas = substitute(formulas, {bed: ZERO})
        if not has_data(formulas):
            return []
        return self._unseen(now, self._cells_of_leaves(now), at_start=True).grid_warnings(formulas)

    def _require_room_for_start(self, now: Discretisation, needed: Array, errors: Array) -> None:
        """Refuse levels that are sure not to fit, before the mesh has grown towards them.

        A jump, whose error does not fall, will get the last level all along it. Smooth data gets about what it needs.
        """
        forest, most, comm = self.leaves.forest, self._settings.levels, self.first.comm
        top = marking.highest(forest, forest.levels)
        worst = float(global_max(comm, np.array([errors[forest.levels == top].max(initial=0.0)]))[0])
        self._worst_at_start.append(worst)
        data = self._problem.initial
        persists = len(self._worst_at_start) > 4 and worst > max(0.5 * max(self._worst_at_start[-5:]), 1.0)
        if persists and isinstance(data, list) and switches(data):
            on_jump = (forest.levels == top) & (errors > max(0.5 * worst, 1.0))
            halvings = on_jump * (forest.dim - 1) * (most - top)
        else:
            is_smooth = errors * self._settings.tolerance < _RESOLVED
            halvings = is_smooth * forest.dim * np.maximum(needed - forest.levels - 2, 0)
        cells, memory = comm.allreduce(np.array([np.ldexp(1.0, halvings).sum(), now.memory], float))
        what = f"the {cells:,.0f} or more cells that the solution calls for"
        require_memory(comm, memory * cells / now.layout.cells / comm.size, what)

    def plan(self, now: Discretisation, clock: Clock) -> Plan:
        """The levels until the next look, and when that is."""
        forest, tolerance = self.leaves.forest, self._settings.tolerance
        # After a restart with other settings, the ranges so far may be those of other formulas.
        spans = clock.pace.spans if clock.pace and clock.pace.settings == self._described else []
        estimate = now.estimator(clock.time, tolerance, spans)
        cells, rates = self._cells_of_leaves(now), now.monitor.survey(clock).rates
        needed, kept = self._needed(now, estimate, cells)
        steps, travel = self._interval(now, rates, needed, estimate.flat)

        is_final = True
        if clock.step == 0 or self._has_data(now):
            ahead = now.step_size.times_ahead(clock, rates, 2 * steps)  # on a coarser mesh, the steps are longer
            times = [ahead[k] for k in np.unique(np.linspace(0, len(ahead) - 1, _TIMES).astype(int))]
            errors = self._errors_of_data(now, self._unseen(now, cells, clock.step == 0), estimate, cells, times)
            needed, kept = self._needed(now, estimate._replace(errors=np.maximum(errors, estimate.errors)), cells)
            steps, travel = self._interval(now, rates, needed, estimate.flat)
            is_new = (errors[cells] * tolerance > _UNSEEN) & (needed < self._settings.levels) & (needed > forest.levels)
            is_final = not anywhere(forest.comm, bool(is_new.any()))
        if now.means:  # which a coarser cell would smear for good
            kept |= marking.needed_levels(forest, now.estimator.of_means(now.means.arrays)[cells] / tolerance)[1]
            kept &= forest.levels <= self._settings.levels

        wanted = marking.surrounded(self.leaves, needed, np.maximum(travel * self._speeds(now, clock, cells), 1.0))
        wanted = np.maximum(np.where(kept, np.maximum(wanted, forest.levels), wanted), self._floor(estimate, cells))
        return Plan(self._settled(wanted), Pace(clock.step + steps, estimate.spans, self._described), is_final)

    def _interval(self, now: Discretisation, rates: Rates, needed: Array, flat: bool) -> tuple[int, float]:
        """The steps until the next look, and how many of the finest cells the fastest wave crosses in them."""
        forest = self.leaves.forest
        top = marking.highest(forest, needed)
        per_step = now.step_size.courant_number(rates)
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

    def _has_data(self, now: Discretisation) -> bool:
        """Whether the case has formulas that may hide something from the state."""
        physics, watch, given = self._problem.physics, self._problem.watch, now.operator.boundaries.formulas
        formulas = [*physics.laws, *physics.source, *given, *([] if watch is None else [watch])]
        return varies_within_regions(formulas) or depends(given, [TIME])

    def _unseen(self, now: Discretisation, cells: Array, at_start: bool) -> Unseen:
        """Each leaf is sampled about as finely as its smallest descendants would be, as far as that is cheap."""
        forest = self.leaves.forest
        halvings, degrees = self._settings.levels - forest.levels + at_start, forest.leaves["degree"].astype(int)

        def total(most: int) -> float:
            return forest.comm.allreduce(int((samples_along(halvings, degrees, most) ** forest.dim).sum()))

        samples = max(_SAMPLES_AT_START if at_start else _SAMPLES, 4 * now.layout.nodes)
        counts, leaves = samples_along(halvings, degrees, affordable(total, samples)), np.argsort(cells)
        return Unseen(now.operator, counts[leaves], halvings[leaves], self._settings.tolerance)

    def _errors_of_data(
        self, now: Discretisation, unseen: Unseen, estimate: Estimate, cells: Array, times: list[float]
    ) -> Array:
        """Those of each cell over the tolerance, by the case's formulas at some `times`."""
        activity, tolerance = np.empty(len(cells)), self._settings.tolerance
        activity[cells] = self.leaves.largest(estimate.activity[cells])
        found = [
            unseen.in_sources(estimate, times),
            unseen.on_boundaries(estimate, times),
            unseen.in_materials(np.where(activity > 0.1 * tolerance, activity, 0.0), times[0]),
        ]
        if times[0] == 0:
            found.append(unseen.in_first_jumps(estimate))
        if self._problem.watch is not None:
            found.append(unseen.in_watch(self._problem.watch, estimate, times[0]))
        return np.max(found, axis=0) / tolerance

    @cached_property
    def _bed_leaves(self) -> Forest | None:
        """The coarsest that give shallow water its volume, if it has a bed that needs any."""
        problem, bed = self._problem, self._problem.physics.bed
        if bed is None or not varies_within_regions([bed]):
            return None
        quadrature = quadrature_on(problem.settings, [part.shape for part in self.first.roots.mesh.parts])
        return resolving_bed(self.first, bed, quadrature, self._settings.levels, _VOLUME * self._settings.tolerance)

    def _floor(self, estimate: Estimate, cells: Array) -> Array:
        """The level below which each leaf must not go, for the sake of the water's volume."""
        if (leaves := self._bed_leaves) is None:
            return np.zeros(len(cells), int)
        return leaves.look_up(self.leaves.forest.keys)(leaves.levels) * estimate.wet[cells]

    def _settled(self, wanted: Array) -> Array | None:
        levels = self.leaves.balanced(wanted)
        return levels if anywhere(self.first.comm, bool((levels != self.leaves.forest.levels).any())) else None
