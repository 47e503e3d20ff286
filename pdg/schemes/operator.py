"""The DG operator on one rank: its arrays, and the kernels bound to them. `schedule` puts those in order."""

from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from pdg.arrays import Array
from pdg.equations.boundaries import Boundaries
from pdg.jit import Argument, Call, Kernel, KernelStore
from pdg.kernels import arguments, caching, overwriting
from pdg.kernels.mortars import MortarSpec
from pdg.kernels.spec import KernelFormulas, KernelSpec
from pdg.kernels.stage import trace_kernel
from pdg.schemes.coefficients import coefficients_of, field_nodes
from pdg.schemes.diffusion import DiffusionArrays
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.layer import LayerArrays
from pdg.schemes.layout import Block, Layout, MortarBlock
from pdg.schemes.point_sources import PointLoads
from pdg.schemes.traces import TraceMap

Arrays = Mapping[Argument, Array]


class Operator:
    """The state, its traces, and all else that kernels read.

    There are two *buffers*, 0 and 1. A stage reads the state and the traces of one buffer and writes the other's,
    though some of these may be the same arrays: see `pdg.kernels.overwriting`.
    """

    def __init__(
        self,
        layout: Layout,
        formulas: KernelFormulas,
        boundaries: Boundaries,
        interfaces: Interfaces,
        store: KernelStore,
        explicit: bool,
    ) -> None:
        """Only an `explicit` method can do without the flux traces of all cells at once."""
        self.layout, self.formulas, self.physics = layout, formulas, formulas.physics
        self.boundaries, self.store, self.explicit = boundaries, store, explicit
        self._in_place = layout.in_place or self.physics.diffusive
        specs = [self._spec(*each) for each in zip(layout.all_blocks, interfaces.arrays)]
        coefficients, count = coefficients_of(layout, specs, formulas, boundaries, interfaces), len(layout.blocks)
        self.specs, self.coefficients, self.on_interfaces = specs[:count], coefficients[:count], interfaces.faces
        self._of_mortars = coefficients[count:]
        self.mortar_specs = [
            MortarSpec(spec, layout.blocks[block.owner].element, block.tiles)
            for spec, block in zip(specs[count:], layout.mortars)
        ]
        volumes = [own.volumes for own in self.coefficients]
        self.loads = PointLoads(layout, self.physics, volumes) if self.physics.point_sources else None
        layer = LayerArrays(layout, layout.layer, formulas, interfaces, boundaries) if layout.layer else None
        self.layer = layer
        #: For each block, what its cells remember if they lie in an absorbing layer. It is part of the solution.
        self.memories = layer.memories if layer else []
        for arrays in (self.loads.arrays if self.loads else [], layer.of_blocks if layer else []):
            for own, more in zip(self.coefficients, arrays):
                own.arrays |= more

        turned = len(layout.rotations) if self.physics.vectors else 0
        overtakes = layout.in_place and not self.physics.diffusive
        lags = [overwriting.lag(spec) for spec in specs] if overtakes else None
        widths = [spec.cells.split_width for spec in self.mortar_specs]
        self.map = TraceMap(
            layout, len(self.physics.trace), layout.collocated, boundaries.patch_of, turned, lags, split_widths=widths
        )
        self.diffusion = None
        if self.physics.diffusive:
            self.diffusion = DiffusionArrays(layout, formulas, boundaries.patch_of, turned, interfaces, explicit)

        self.step_start, self.step_size = np.zeros(1), np.zeros(1)  #: t and dt
        self.ranges, self.bounds = np.zeros(self.physics.count), np.zeros(2)  #: for shock capturing
        #: For each block, the argument CAPTURED.
        self.captured = [np.zeros((block.batches if formulas.limits else 0, layout.lanes)) for block in layout.blocks]
        self._allocate()
        self.buffer = 0  #: the one that holds the state
        kernels = None if layout.collocated else self.kernels(trace_kernel)
        self._refresh = [self.bind(kernels, buffer) if kernels else [] for buffer in (0, 1)]

    def _spec(self, block: Block, on_interfaces: Arrays) -> KernelSpec:
        layout, sealed = self.layout, any(condition.sealed for condition in self.boundaries.of_patches)
        both_sides, has_state = on_interfaces.get(arguments.BOTH_SIDES), not isinstance(block, MortarBlock)
        return KernelSpec(
            self.formulas,
            block.element,
            block.geometry,
            layout.precision,
            collocated=layout.collocated and has_state,
            in_place=self._in_place,
            large=caching.is_large(layout.size * layout.precision.itemsize),
            sealed=sealed,
            mortared=layout.mortared and has_state,
            layer_axes=layout.layer.axes if layout.layer and block.absorbs and has_state else (),
            field_nodes=field_nodes(block, self.formulas.node_fields),
            side_rows=0 if both_sides is None else both_sides.shape[1],
        )

    def _allocate(self) -> None:
        layout, zeros = self.layout, self.layout.precision.zeros
        first = zeros(self.map.size)
        self._traces = [first, first if self._in_place else zeros(self.map.size)]
        if layout.collocated:
            self._states = [traces[: layout.size] for traces in self._traces]
        else:
            self._states = [zeros(layout.size)] * 2

    @property
    def maps(self) -> list[TraceMap]:
        return [self.map, self.diffusion.map] if self.diffusion else [self.map]

    @property
    def linear(self) -> bool:
        """Whether the time derivative is an affine function of the state."""
        kept_positive = self.formulas.sides and self.physics.positive  # which the flux on an interface looks after
        return self.physics.linear and self.boundaries.linear and not kept_positive

    @property
    def state(self) -> Array:
        """The current state. Call `refresh` after changing it."""
        return self._states[self.buffer]

    def refresh(self) -> None:
        """Bring the traces up to date with the state."""
        for call in self._refresh[self.buffer]:
            call()

    def scale_memories(self, factor: float) -> None:
        """Multiply the memories of an absorbing layer. A factor of 0 clears them, even of NaN."""
        for memories in self.memories:
            memories[:] = factor * memories if factor else 0.0

    def kernels(self, build: Callable[..., Kernel], *options: Hashable) -> list[Kernel]:
        """`build(spec, *options)` for each block."""
        return [self.store.get(build, spec, *options) for spec in self.specs]

    def shared_arrays(self, buffer: int) -> dict[Argument, Array]:
        """The arguments that are the same for all blocks and patches, with the state in one `buffer`."""
        return {
            arguments.STEP_START: self.step_start,
            arguments.STEP_SIZE: self.step_size,
            arguments.STAGE_FRACTION: np.zeros(1),
            arguments.RANGES: self.ranges,
            arguments.BOUNDS: self.bounds,
            arguments.WHOLE_STATE: self._states[buffer],
            arguments.TRACE_ARRAY: self._traces[buffer],
            **(self.diffusion.shared if self.diffusion else {}),
        }

    def block_arrays(self, index: int, buffer: int) -> dict[Argument, Array]:
        """The arguments of one block, with the state in one `buffer`."""
        span, trace_span = self.layout.blocks[index].span, self.map.spans[index]
        return self.coefficients[index].arrays | {
            arguments.STATE: self._states[buffer][span],
            arguments.NEW_STATE: self._states[1 - buffer][span],
            arguments.TRACES: self._traces[buffer][trace_span],
            arguments.NEW_TRACES: self._traces[1 - buffer][trace_span],
            arguments.CAPTURED: self.captured[index],
            arguments.OUTSIDE_PLACES: self.map.places[index],
            **(self.diffusion.of_blocks[index] if self.diffusion else {}),
        }

    def bind_mortars(self, build: Callable[[MortarSpec], Kernel], buffer: int, shared: Arrays) -> list[Call]:
        """Calls of the kernel that `build` makes for each block of mortars. It loops over the faces that they split."""
        calls, first = [], len(self.layout.blocks)
        for number, (block, spec) in enumerate(zip(self.layout.mortars, self.mortar_specs)):
            arrays = {**self.shared_arrays(buffer), **self._of_mortars[number].arrays, **shared}
            split, traces = self.map.split[number], self._traces[buffer]
            arrays[arguments.TRACES] = traces[self.map.spans[first + number]]
            arrays[arguments.OUTSIDE_PLACES] = self.map.places[first + number]
            arrays[arguments.OWNER_PLACES], arrays[arguments.SPLIT_GHOSTS] = split.inside, split.ghosts(traces)
            if self.diffusion:
                split, fluxes = self.diffusion.map.split[number], arrays[arguments.FLUX_TRACE_ARRAY]
                arrays |= self.diffusion.of_blocks[first + number]
                arrays[arguments.OWNER_FLUX_PLACES] = split.inside
                arrays[arguments.SPLIT_FLUX_GHOSTS] = split.ghosts(fluxes)
            calls.append(self.store.get(build, spec).bind(arrays, block.batches, range(split.batches)))
        return calls

    def bind(
        self, kernels: list[Kernel], buffer: int, shared: Mapping[Argument, Array] = {}, own: Sequence[Arrays] = ()
    ) -> list[Call]:
        """Calls of each block's kernel, with the state in one `buffer`.

        `shared` are further arguments for all blocks, and `own` ones for each.
        """
        return self.bind_runs(kernels, buffer, shared, own, [[range(block.batches)] for block in self.layout.blocks])

    def bind_runs(
        self, kernels: list[Kernel], buffer: int, shared: Arrays, own: Sequence[Arrays], runs: list[list[range]]
    ) -> list[Call]:
        """The same for some `runs` of each block's batches, with one call for each that is not empty."""
        calls = []
        for index, (kernel, block) in enumerate(zip(kernels, self.layout.blocks)):
            arrays = {**self.shared_arrays(buffer), **self.block_arrays(index, buffer), **shared}
            arrays.update(own[index] if own else {})
            calls += kernel.bind_parts(arrays, block.batches, [run for run in runs[index] if run])
        return calls

    def by_block(self, like_state: Arrays) -> list[Arrays]:
        """Each block's span of some arrays that are laid out as a state is."""
        return [{key: array[block.span] for key, array in like_state.items()} for block in self.layout.blocks]

    def close(self) -> None:
        for trace_map in self.maps:
            trace_map.halo.close()
