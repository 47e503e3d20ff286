"""The arrays that a diffusive stage has besides the state: see `pdg.kernels.diffusion`."""

import numpy as np

from pdg.arrays import Array
from pdg.jit import Argument
from pdg.kernels import arguments
from pdg.kernels.spec import KernelFormulas, ways
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.interleaving import interleave
from pdg.schemes.layout import Layout, MortarBlock, in_lanes, rows_of_batches
from pdg.schemes.traces import TraceMap


class DiffusionArrays:
    """`map` is the plan of the flux traces. `shared` are the arguments of all kernels, and `of_blocks` each block's."""

    def __init__(
        self,
        layout: Layout,
        formulas: KernelFormulas,
        patch_of: list[int],
        rotations: int,
        interfaces: Interfaces,
        interleaved: bool,
    ) -> None:
        count, self.turns = len(formulas.conducted), interleave(layout, interleaved)
        all_slots, widths = [own.slots for own in self.turns], [count] * len(layout.mortars)
        self.map = TraceMap(layout, count, False, patch_of, rotations, slots=all_slots, split_widths=widths)
        zeros, lanes = layout.precision.zeros, layout.lanes
        flux_traces = zeros(self.map.size)
        self.of_blocks: list[dict[Argument, Array]] = []
        for block, turns, span, places in zip(layout.all_blocks, self.turns, self.map.spans, self.map.places):
            slots, nodes = int(turns.slots.max()) + 1, 0 if isinstance(block, MortarBlock) else len(block.element.nodes)
            arrays = {
                arguments.SLOTS: turns.slots,
                arguments.SECOND_PASS_ORDER: turns.order,
                arguments.UNFINISHED: zeros(slots, nodes, layout.variables, lanes),
                arguments.DAMPING_RATES: zeros(block.batches, ways(block.element.shape), lanes),
                arguments.FLUX_TRACES: flux_traces[span].reshape(slots, block.element.trace_size, count, lanes),
                arguments.OUTSIDE_FLUX_PLACES: places,
            }
            self.of_blocks.append(arrays)
        for own, arrays in zip(self.of_blocks, interfaces.arrays):
            if arrays:
                own[arguments.INTERFACE_SHARES] = np.full((*arrays[arguments.INTERFACES].shape[:2], count, lanes), 0.5)
        #: Where each boundary's patch has its part of BOUNDARY_VALUES.
        self.value_spans: list[slice] = []
        values = self._place_boundary_values(layout, len(formulas.gradient_variables) * lanes)
        self.shared = {arguments.FLUX_TRACE_ARRAY: flux_traces, arguments.BOUNDARY_VALUES: values}

    def _place_boundary_values(self, layout: Layout, width: int) -> Array:
        """They lie as ghosts do: patch by patch, with a point in each lane."""
        places, size = [np.zeros((len(b.cells), b.element.trace_size), np.uint32) for b in layout.blocks], 0
        for patch in self.map.boundaries:
            first = 0
            for block, table, faces in zip(layout.blocks, places, patch.faces):
                where = block.element.points_on(*faces)
                points = first + np.arange(len(where[0]))
                table[where] = size + points // layout.lanes * width + points % layout.lanes
                first += len(points)
            self.value_spans.append(slice(size, size + patch.batches * width))
            size += patch.batches * width
        for block, own, table in zip(layout.blocks, self.of_blocks, places):
            on_boundary = block.cells.links["cell"] < 0
            own[arguments.BOUNDARY_ROWS], cells = rows_of_batches(on_boundary.max(axis=1), block.lanes)
            own[arguments.BOUNDARY_FACES] = in_lanes(on_boundary[cells].astype(float), block.lanes)
            own[arguments.BOUNDARY_PLACES] = in_lanes(table[cells], block.lanes)
        return layout.precision.zeros(size)
