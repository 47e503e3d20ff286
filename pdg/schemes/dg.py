"""The DG operator on one rank: its arrays, and the order in which kernels and exchanges make up a stage."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from pdg.arrays import Array
from pdg.equations.physics import Condition, is_affine_in
from pdg.formulas.graph import Vector, as_expr
from pdg.integrators import RungeKutta
from pdg.jit import Kernel, aligned_zeros
from pdg.kernels.diffusion import gradient_kernel
from pdg.kernels.plan import Formulas, Plan
from pdg.kernels.stage import stage_kernel, trace_kernel
from pdg.kernels.survey import Watch
from pdg.parallel.failure import together
from pdg.schemes.boundaries import Call, PatchKernel
from pdg.schemes.coefficients import Coefficients, add_neighbourhood
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.layout import Layout
from pdg.schemes.traces import Patch, TraceMap

_CACHED = 3 * 2**18  # numbers in a state, beyond which a stage's arrays together outgrow a large cache


class Operator:
    """The state, and what advances it. `conditions` has an entry for each boundary of the mesh.

    A stage reads one of two trace arrays and fills the other, so no cell sees a neighbour that is a stage ahead.
    If every trace is the value at a node, those arrays are the state itself. Otherwise the state is updated in place.
    If the layout is `in_place`, both are one array, and the few cells that would see too new a trace read a copy.
    """

    def __init__(
        self,
        layout: Layout,
        formulas: Formulas,
        conditions: list[Condition],
        rotations: list[Array],
        interfaces: Interfaces,
    ) -> None:
        self.layout, self.formulas, self.physics = layout, formulas, formulas.physics
        physics = self.physics
        sealed = [-1 - b for b, condition in enumerate(conditions) if condition.kind == "wall" and not physics.vectors]
        large = layout.size >= _CACHED
        self.plans = [
            Plan(formulas, block.element, block.geometry, layout.collocated, layout.in_place, large, bool(sealed))
            for block in layout.blocks
        ]
        with together(layout.comm):
            self.coefficients = [Coefficients(block, plan) for block, plan in zip(layout.blocks, self.plans)]
        given = [-1 - b for b, condition in enumerate(conditions) if condition.data]
        add_neighbourhood(layout, self.coefficients, formulas, given, interfaces.faces)
        for block, own in zip(layout.blocks, self.coefficients if sealed else []):
            own.add("open", ~np.isin(block.cells.links["cell"], sealed))

        self.conditions = list(dict.fromkeys(conditions))
        self.boundary_data = [formula for condition in self.conditions for formula in condition.state]
        #: Whether the time derivative is an affine function of the state.
        self.linear = physics.linear and is_affine_in(self.boundary_data, physics.q)
        if formulas.sides and physics.positive:  # which the flux on an interface looks after
            self.linear = False
        patch_of = [self.conditions.index(condition) for condition in conditions]
        turns = [physics.turned(physics.q, rotation.tolist()) for rotation in rotations if physics.vectors]
        lags = [plan.lag for plan in self.plans] if layout.in_place else None
        self.map = TraceMap(layout, layout.collocated, patch_of, len(turns), lags)
        self._copies = self._ghosts(self.map.copies, [physics.q])
        self._exterior = self._ghosts(self.map.boundaries, [physics.exterior(c) for c in self.conditions])
        self._turned = self._ghosts(self.map.rotations, turns)
        self.halos = [self.map.halo]

        self.clock = np.zeros(2)  #: t and dt, for every kernel
        self.shared: dict[str, Array] = {
            "clock": self.clock,
            "fraction": np.zeros(1),
            "ranges": np.zeros(physics.count),
            "bounds": np.zeros(2),
        }
        first = aligned_zeros(self.map.size)
        self.traces = [first, first if layout.in_place else aligned_zeros(self.map.size)]
        self._states = (
            [t[: layout.size] for t in self.traces] if layout.collocated else [aligned_zeros(layout.size)] * 2
        )
        self.current = 0  #: which of the two holds the state's traces
        self.block_arrays = [
            {**own.arrays, **unlike, "exterior_places": places}
            for own, unlike, places in zip(self.coefficients, interfaces.arrays, self.map.places)
        ]
        if physics.diffusive:
            self._add_diffusion(patch_of, turns)
        kernels = [] if layout.collocated else [trace_kernel(plan) for plan in self.plans]
        self._refresh = [self.bind(kernels, side, {}) for side in (0, 1)]

    def _ghosts(self, patches: list[Patch], formulas: list[Vector] | list[list]) -> list[PatchKernel]:
        return [
            PatchKernel(self.layout, self.physics, patch, [as_expr(term) for term in exterior])
            for patch, exterior in zip(patches, formulas)
            if len(patch.inside)
        ]

    def _add_diffusion(self, patch_of: list[int], turns: list[list]) -> None:
        layout, physics = self.layout, self.physics
        fluxes = TraceMap(layout, False, patch_of, len(turns))
        self.halos.append(fluxes.halo)
        self.diffusive_traces = aligned_zeros(fluxes.size)
        self._gradient = [gradient_kernel(plan) for plan in self.plans]
        self._gradient_exterior = self._ghosts(
            self.map.boundaries, [physics.gradient_exterior(c) for c in self.conditions]
        )
        self._flux_exterior = self._ghosts(fluxes.boundaries, [physics.diffusive_exterior(c) for c in self.conditions])
        self._flux_turned = self._ghosts(fluxes.rotations, turns)
        for block, arrays, span, places in zip(layout.blocks, self.block_arrays, fluxes.spans, fluxes.places):
            arrays["diffusive"] = aligned_zeros(layout.dim * (block.span.stop - block.span.start))
            arrays["diffusive_traces"] = self.diffusive_traces[span]
            arrays["diffusive_exterior"], arrays["diffusive_exterior_places"] = self.diffusive_traces, places

    @property
    def state(self) -> Array:
        """The current state. Call `refresh` after changing it."""
        return self._states[self.current]

    def refresh(self) -> None:
        """Bring the traces up to date with the state."""
        for call in self._refresh[self.current]:
            call()

    def bind(
        self,
        kernels: list[Kernel],
        side: int,
        extra: Mapping[str, Array],
        registers: list[Array] | None = None,
        which: str = "all",
    ) -> list[Call]:
        """Calls of each block's kernel on its `early`, `late` or `all` batches, for the state in array `side`."""
        calls = []
        for kernel, block, own, span in zip(kernels, self.layout.blocks, self.block_arrays, self.map.spans):
            arrays = {
                **self.shared,
                **own,
                "state": self._states[side][block.span],
                "new_state": self._states[1 - side][block.span],
                "traces": self.traces[side][span],
                "new_traces": self.traces[1 - side][span],
                "exterior": self.traces[side],
                **{f"register{k}": register[block.span] for k, register in enumerate(registers or [])},
                **extra,
            }
            first, last = block.early if which == "late" else 0, block.early if which == "early" else block.batches
            if first < last:
                calls.append(kernel.bind(arrays, first, last))
        return calls

    def stages(self, method: RungeKutta, registers: list[Array], watch: Watch | None = None) -> list[list[list[Call]]]:
        """The calls that make up each stage of `method`, for the state in either array: [stage][side][call]."""
        kernels = [stage_kernel(plan, method.weights, watch) for plan in self.plans]
        extras = [{"weights": w, "fraction": np.array([c], float)} for w, c in zip(method.weights, method.times)]
        for extra in extras:
            extra["is_last"] = np.array([extra is extras[-1]], float)
        return [[self._stage(kernels, side, extra, registers) for side in (0, 1)] for extra in extras]

    def _stage(self, kernels: list[Kernel], side: int, extra: dict[str, Array], registers: list[Array]) -> list[Call]:
        traces, shared = self.traces[side], self.shared | extra | {"whole_state": self._states[side]}

        def overlapped(
            sweep: list[Kernel], k: int, array: Array, before: list[Call], turned: list[PatchKernel]
        ) -> list[Call]:
            """Exchange `array` while the cells that do not need it are done."""
            halo = self.halos[k]
            return [
                *([partial(halo.start, array)] if halo.messages else []),
                *before,
                *self.bind(sweep, side, extra, registers, "early"),
                *([partial(halo.finish, array)] if halo.messages else []),
                *ghosts(turned, array),
                *self.bind(sweep, side, extra, registers, "late"),
            ]

        def ghosts(patches: list[PatchKernel], array: Array) -> list[Call]:
            return [patch.bind(array, shared) for patch in patches]

        if not self.physics.diffusive:
            return overlapped(kernels, 0, traces, ghosts(self._copies + self._exterior, traces), self._turned)
        fluxes = self.diffusive_traces
        exterior = [*ghosts(self._exterior, traces), *ghosts(self._flux_exterior, fluxes)]
        return [
            *overlapped(
                self._gradient, 0, traces, ghosts(self._copies + self._gradient_exterior, traces), self._turned
            ),
            *overlapped(kernels, 1, fluxes, exterior, self._flux_turned),
        ]

    def isolated(self, method: RungeKutta, registers: list[Array]) -> list[Call]:
        """The first stage of `method` for the current state, with every cell's neighbours held as they are now."""
        extra = {"weights": method.weights[0], "is_last": np.zeros(1), "exterior": self.traces[self.current].copy()}
        gradient = []
        if self.physics.diffusive:
            extra["diffusive_exterior"] = self.diffusive_traces.copy()
            gradient = self.bind(self._gradient, self.current, extra)
        return gradient + self.bind(
            [stage_kernel(p, method.weights) for p in self.plans], self.current, extra, registers
        )

    def close(self) -> None:
        for halo in self.halos:
            halo.close()
