"""The order in which kernels and exchanges make up one evaluation of the operator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from pdg.arrays import Array
from pdg.formulas.graph import Vector
from pdg.jit import Argument, Call, Kernel
from pdg.kernels import arguments, mortars
from pdg.kernels.ghosts import ghost_kernel
from pdg.kernels.point_sources import strength_kernel
from pdg.kernels.stage import first_pass_kernel
from pdg.parallel.halo import Halo
from pdg.schemes.interleaving import Turns
from pdg.schemes.layout import runs_of
from pdg.schemes.operator import Arrays, Operator
from pdg.schemes.patches import PatchKernel
from pdg.schemes.traces import Patch, TraceMap


@dataclass(frozen=True)
class Stage:
    """The calls of one evaluation, in order, for the state in buffer 0 and in buffer 1."""

    calls: tuple[list[Call], list[Call]]


class Schedule:
    """Puts the kernels of a method between those that bring each face what lies beyond it."""

    def __init__(self, operator: Operator, captures: bool) -> None:
        """It is for kernels that damp rough cells if the case `captures` shocks, or else for ones that never do."""
        self._operator, physics, states = operator, operator.physics, operator.map
        traces, conditions = partial(self._ghosts, arguments.TRACE_ARRAY), operator.boundaries.of_patches
        self._copies = traces(states.copies, [physics.trace])
        self._boundary_states = traces(states.boundaries, [c.ghost_trace for c in conditions])
        turned = [[*state, *physics.product.beyond(state, physics.q)] for state in self._turned(physics.q)]
        self._turned_states = traces(states.rotations, turned)
        if diffusion := operator.diffusion:
            self._first_pass = operator.kernels(first_pass_kernel, captures)
            patches = [replace(patch, span=span) for patch, span in zip(states.boundaries, diffusion.value_spans)]
            self._boundary_values = self._ghosts(
                arguments.BOUNDARY_VALUES, patches, [c.for_gradient for c in conditions]
            )
            # A face takes half of what the cell inside sends out, less half of what the one beyond does.
            through = [condition.diffusion_through(operator.formulas.penalty) for condition in conditions]
            beyond = [[own - 2 * flux for own, flux in zip(physics.own_flux, fluxes)] for fluxes in through]
            self._boundary_fluxes = self._flux_ghosts(diffusion.map.boundaries, beyond, states.boundaries)
            self._turned_fluxes = self._flux_ghosts(diffusion.map.rotations, self._turned(physics.own_flux))

    def stage(self, kernels: list[Kernel], shared: Arrays, own: Sequence[Arrays]) -> Stage:
        """An evaluation with each block's stage or slope kernel. The arrays are as for `Operator.bind`."""
        binders = [_Binder(self._operator, buffer, shared, own) for buffer in (0, 1)]
        first, second = ([*bind.strengths(), *self._calls(kernels, bind)] for bind in binders)
        return Stage((first, second))

    def _calls(self, kernels: list[Kernel], bind: "_Binder") -> list[Call]:
        states, diffusion = self._operator.map, self._operator.diffusion
        if diffusion is None:
            return [
                *bind.mortars(mortars.trace_kernel),
                *bind.send(states),
                *bind.fill(self._copies),
                *bind.fill(self._boundary_states),
                *bind.early(kernels),
                *bind.receive(states),
                *bind.fill(self._turned_states),
                *bind.mortars(mortars.flux_kernel),
                *bind.late(kernels),
            ]
        return [
            *bind.mortars(mortars.trace_kernel),
            *bind.send(states),
            *bind.fill(self._boundary_states),
            *bind.fill(self._boundary_values),
            *bind.in_turns(self._first_pass, kernels, diffusion.turns),
            *bind.receive(states),
            *bind.fill(self._turned_states),
            *bind.mortars(mortars.flux_kernel),
            *bind.late(self._first_pass),
            *bind.mortars(mortars.flux_trace_kernel),
            *bind.send(diffusion.map),
            *bind.fill(self._boundary_fluxes),
            *bind.waiting(kernels, diffusion.turns),
            *bind.receive(diffusion.map),
            *bind.fill(self._turned_fluxes),
            *bind.mortars(mortars.diffusion_kernel),
            *bind.late(kernels),
        ]

    def flux_traces(self, batches: list[Array], buffer: int) -> list[Call]:
        """Only the first pass of diffusion, for some of each block's `batches` that touch a boundary."""
        bind, states = _Binder(self._operator, buffer, {}, []), self._operator.map
        return [
            *bind.mortars(mortars.trace_kernel),
            *bind.send(states),
            *bind.fill(self._boundary_states),
            *bind.fill(self._boundary_values),
            *bind.early(self._first_pass, batches),
            *bind.receive(states),
            *bind.fill(self._turned_states),
            *bind.mortars(mortars.flux_kernel),
            *bind.late(self._first_pass, batches),
        ]

    def neighbours(self, buffer: int) -> list[Call]:
        """Only bring each face the trace beyond it, unless it is split or lies on a boundary."""
        bind, states = _Binder(self._operator, buffer, {}, []), self._operator.map
        return [
            *bind.mortars(mortars.trace_kernel),
            *bind.send(states),
            *bind.fill(self._copies),
            *bind.receive(states),
            *bind.fill(self._turned_states),
        ]

    def _turned(self, values: Vector) -> list[Vector]:
        """`values`, as they look from across each pair of rotated sides."""
        return [self._operator.physics.turned(values, matrix.tolist()) for matrix in self._operator.layout.rotations]

    def _ghosts(self, array: Argument, patches: list[Patch], formulas: Sequence[Vector]) -> list["_Ghosts"]:
        """The kernels that fill the spans of `patches` in an `array`, from the traces inside."""
        return [
            self._filling(array, patch, values, {arguments.INSIDE_PLACES: patch.inside})
            for patch, values in zip(patches, formulas)
            if patch.batches and values
        ]

    def _flux_ghosts(
        self, patches: list[Patch], formulas: Sequence[Vector], states: list[Patch] | None = None
    ) -> list["_Ghosts"]:
        """The same for the flux traces. `states` are those patches in the array of states."""
        found = []
        for index, (patch, values) in enumerate(zip(patches, formulas)):
            places = {arguments.INSIDE_FLUX_PLACES: patch.inside}
            if states:
                places[arguments.INSIDE_PLACES] = states[index].inside
            if patch.batches:
                conducted = [values[v] for v in self._operator.formulas.conducted]
                found.append(self._filling(arguments.FLUX_TRACE_ARRAY, patch, conducted, places))
        return found

    def _filling(self, array: Argument, patch: Patch, formulas: Vector, places: Arrays) -> "_Ghosts":
        return _Ghosts(PatchKernel(self._operator, patch, formulas, ghost_kernel, places), array, patch.span)


@dataclass(frozen=True)
class _Ghosts:
    kernel: PatchKernel
    array: Argument
    span: slice


class _Binder:
    """The kinds of work in a stage, as calls for the state in one buffer."""

    def __init__(self, operator: Operator, buffer: int, shared: Arrays, own: Sequence[Arrays]) -> None:
        self._operator, self._arrays = operator, {**operator.shared_arrays(buffer), **shared}
        self._sweep = partial(operator.bind_runs, buffer=buffer, shared=shared, own=own)
        #: Do one of the kernels of `pdg.kernels.mortars`, for all split faces.
        self.mortars = partial(operator.bind_mortars, buffer=buffer, shared=shared)

    def strengths(self) -> list[Call]:
        """Work out those of this rank's point sources."""
        loads = self._operator.loads
        if not (loads and loads.strengths):
            return []
        kernel = self._operator.store.get(strength_kernel, loads.strengths, self._operator.layout.precision)
        return [kernel.bind(self._arrays | {arguments.STRENGTHS: loads.values}, 1)]

    def send(self, traces: TraceMap) -> list[Call]:
        """Start to exchange traces with other ranks."""
        return self._exchange(Halo.start, traces)

    def receive(self, traces: TraceMap) -> list[Call]:
        """Wait for theirs."""
        return self._exchange(Halo.finish, traces)

    def fill(self, patches: list[_Ghosts]) -> list[Call]:
        """Compute the ghosts that this rank fills itself."""
        return [p.kernel.bind(self._arrays | {arguments.GHOSTS: self._arrays[p.array][p.span]}) for p in patches]

    def early(self, kernels: list[Kernel], among: list[Array] | None = None) -> list[Call]:
        """Do the batches that need nothing from other ranks; if they are given, only those `among` each block's."""
        return self._part(kernels, [range(block.early) for block in self._operator.layout.blocks], among)

    def late(self, kernels: list[Kernel], among: list[Array] | None = None) -> list[Call]:
        """Do the rest."""
        return self._part(kernels, [range(block.early, block.batches) for block in self._operator.layout.blocks], among)

    def _part(self, kernels: list[Kernel], parts: list[range], among: list[Array] | None) -> list[Call]:
        if among is None:
            return self._sweep(kernels, runs=[[part] for part in parts])
        chosen = [own[(own >= part.start) & (own < part.stop)] for own, part in zip(among, parts)]
        return self._sweep(kernels, runs=[runs_of(batches) for batches in chosen])

    def in_turns(self, first_pass: list[Kernel], kernels: list[Kernel], turns: list[Turns]) -> list[Call]:
        """Do the first pass of the early batches, and in between, the second pass of those that are ready for it."""
        turns = turns[: len(kernels)]  # without those of the mortars
        runs = [*(own.first for own in turns), *(own.second for own in turns)]
        calls = self._sweep(first_pass, runs=runs[: len(turns)]) + self._sweep(kernels, runs=runs[len(turns) :])
        when = [turn for own in runs for turn, run in enumerate(own) if run]
        return [calls[k] for k in sorted(range(len(calls)), key=when.__getitem__)]

    def waiting(self, kernels: list[Kernel], turns: list[Turns]) -> list[Call]:
        """Do the second pass of the other early batches."""
        return self._sweep(kernels, runs=[[own.waiting] for own in turns])

    def _exchange(self, action: Callable[[Halo, Array], None], traces: TraceMap) -> list[Call]:
        array = arguments.TRACE_ARRAY if traces is self._operator.map else arguments.FLUX_TRACE_ARRAY
        return [partial(action, traces.halo, self._arrays[array])] if traces.halo.messages else []
