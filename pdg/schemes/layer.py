"""The arrays of an absorbing layer: its damping, and its memories. `pdg.kernels.layer` has the method."""

import math

import numpy as np

from pdg.arrays import Array
from pdg.equations.boundaries import Boundaries
from pdg.jit import Argument
from pdg.kernels import arguments
from pdg.kernels.spec import KernelFormulas
from pdg.mesh.layer import Layer
from pdg.parallel.sums import global_max
from pdg.schemes.coefficients import on_faces
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.layout import Block, Layout, in_lanes, put
from pdg.schemes.sampling import positions, sample
from pdg.schemes.waveguides import Waveguides

# "Fitted constants" in docs/methods.md says what these were fitted to.
_ECHO = 1e-5  # of a wave that crosses the layer head on and comes back, if the cells were fine enough
_POWER = 4  # of the depth, with which the damping grows
# The depth at which the dissipation would be all Rusanov's. A mesh of parallelograms has the fewest spurious modes.
_RUSANOV_IF_REGULAR, _RUSANOV_IN_2D, _RUSANOV_IN_3D = 1.5, 0.9, 0.2
_SHIFT = 0.4  # α, times the time in which the fastest wave crosses the layer


class LayerArrays:
    """`of_blocks` has each block's arguments, and `memories` their MEMORIES, which are empty outside the layer."""

    def __init__(
        self, layout: Layout, layer: Layer, formulas: KernelFormulas, interfaces: Interfaces, boundaries: Boundaries
    ) -> None:
        """This is collective."""
        physics, fields = formulas.physics, formulas.in_layer[0]
        inside = [block for block in layout.blocks if block.absorbs]
        speeds = [
            sample([physics.wave_speed], block.cells[piece], block.element, block.element.nodes).max()
            for block in inside
            for piece in block.pieces()
        ]
        crossings = global_max(layout.comm, np.array([max(speeds, default=0.0)]))[0] / layer.width
        self._layer, self._strongest = layer, 0.5 * (_POWER + 1) * math.log(1 / _ECHO) * crossings
        self.crossing_time = 1 / crossings  #: of the fastest wave
        self.waveguides = Waveguides(layout, layer, physics, boundaries)
        self.memories = [
            layout.precision.zeros(
                block.batches * block.absorbs, len(block.element.nodes), len(layer.axes) * physics.count, block.lanes
            )
            for block in layout.blocks
        ]
        self.of_blocks: list[dict[Argument, Array]] = [{} for _ in layout.blocks]
        beyond = layout.of_neighbours([np.full(len(block.cells), float(block.absorbs)) for block in layout.all_blocks])
        full = _RUSANOV_IF_REGULAR if layout.regular else _RUSANOV_IN_3D if layout.dim == 3 else _RUSANOV_IN_2D
        for index, block in ((k, block) for k, block in enumerate(layout.blocks) if block.absorbs):
            within = beyond[index] * (block.cells.links["cell"] >= 0) * ~interfaces.faces[index]
            damping = self._damping(block)
            self.of_blocks[index] = {
                arguments.MEMORIES: self.memories[index],
                arguments.LAYER_DAMPING: damping.astype(layout.precision.stored),
                arguments.LAYER_SPONGE: self._sponge(block, damping).astype(layout.precision.stored),
                arguments.LAYER_SHIFT: np.array([_SHIFT * crossings]),
                arguments.LAYER_FACES: in_lanes(within * self._rusanov_shares(block, full), block.lanes),
            }
            if fields:
                self.of_blocks[index][arguments.LAYER_FIELDS] = on_faces(block, fields)

    def _rusanov_shares(self, block: Block, full: float) -> Array:
        """(cells, faces). It sets in as gently as the damping does, since a sudden change of the flux would reflect."""
        centres = block.element.shape.face_centres(block.cells.vertices)
        return np.clip(self._layer.depths(centres).max(axis=2) / full, 0, 1) ** _POWER

    def _sponge(self, block: Block, damping: Array) -> Array:
        """Its rate γ: (batch, node, lane)."""
        shares = np.zeros_like(damping)
        for piece in block.pieces():
            put(shares, piece, self.waveguides.sponge_shares(block, piece))
        return np.asarray((shares * damping).max(axis=2))

    def _damping(self, block: Block) -> Array:
        nodes = block.element.nodes
        depths = block.tabulate(
            lambda cells: self._layer.depths(positions(cells, nodes)), len(nodes), len(self._layer.axes)
        )
        return self._strongest * np.maximum(depths, 0) ** _POWER
