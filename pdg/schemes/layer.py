"""The arrays of an absorbing layer: its damping, and its memories. `pdg.kernels.layer` has the method."""

import math

import numpy as np

from pdg.arrays import Array
from pdg.equations.boundaries import Boundaries
from pdg.equations.elasticity import Elasticity
from pdg.equations.physics import Physics
from pdg.jit import Argument
from pdg.kernels import arguments
from pdg.kernels.spec import KernelFormulas
from pdg.mesh.layer import Layer, touched_sides
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.coefficients import on_faces
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.layout import Block, Layout, in_lanes
from pdg.schemes.sampling import positions, sample

# "Fitted constants" in docs/methods.md says what these were fitted to.
_ECHO = 1e-5  # of a wave that crosses the layer head on and comes back, if the cells were fine enough
_POWER = 4  # of the depth, with which the damping grows
# The depth at which the dissipation would be all Rusanov's. A mesh of parallelograms has the fewest spurious modes.
_RUSANOV_IF_REGULAR, _RUSANOV_IN_2D, _RUSANOV_IN_3D = 1.5, 0.9, 0.2
_SHIFT = 0.4  # α, times the time in which the fastest wave crosses the layer


class LayerArrays:
    """`of_blocks` has each block's arguments, and `memories` their MEMORIES, which are empty outside the layer."""

    def __init__(self, layout: Layout, layer: Layer, formulas: KernelFormulas, interfaces: Interfaces) -> None:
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
            self.of_blocks[index] = {
                arguments.MEMORIES: self.memories[index],
                arguments.LAYER_DAMPING: self._damping(block).astype(layout.precision.stored),
                arguments.LAYER_SHIFT: np.array([_SHIFT * crossings]),
                arguments.LAYER_FACES: in_lanes(within * self._rusanov_shares(block, full), block.lanes),
            }
            if fields:
                self.of_blocks[index][arguments.LAYER_FIELDS] = on_faces(block, fields)

    def _rusanov_shares(self, block: Block, full: float) -> Array:
        """(cells, faces). It sets in as gently as the damping does, since a sudden change of the flux would reflect."""
        centres = block.element.shape.face_centres(block.cells.vertices)
        return np.clip(self._layer.depths(centres).max(axis=2) / full, 0, 1) ** _POWER

    def _damping(self, block: Block) -> Array:
        nodes = block.element.nodes
        depths = block.tabulate(
            lambda cells: self._layer.depths(positions(cells, nodes)), len(nodes), len(self._layer.axes)
        )
        return self._strongest * np.maximum(depths, 0) ** _POWER


def layer_warnings(layout: Layout, physics: Physics, boundaries: Boundaries) -> list[str]:
    """Of a layer that is too thin for its cells, ends a plate, or holds a point source. This is collective."""
    if (layer := layout.layer) is None:
        return []
    found, too_wide = [], False
    for block in layout.blocks:
        depths = layer.depths(block.cells.points)
        too_wide |= bool(((depths.max(axis=1) > 1 - 1e-6) & (depths.min(axis=1) < -1e-3)).any())
    if anywhere(layout.comm, too_wide):
        found.append("the absorbing layer is not even one cell wide, and will reflect. Make it about four cells wide.")
    if isinstance(physics.equation, Elasticity) and _is_plate(layout, layer, boundaries):
        found.append(
            "a layer feeds some of the guided waves of an elastic plate, so the solution may grow in a long run. Give"
            " the side opposite the free surface a layer too, or end the plate with `absorbing`."
        )
    for number, source in enumerate(physics.point_sources):
        if layer.depths(np.array([source.at])).max() > 1e-6:
            return [*found, f"point_sources[{number}] lies in the absorbing layer, which swallows its waves."]
    return found


def _is_plate(layout: Layout, layer: Layer, boundaries: Boundaries) -> bool:
    """Whether some axis without a layer has a free surface at one end, and reflects at the other."""
    parts, found = [block.cells for block in layout.blocks], []
    for names in (["free_surface"], ["free_surface", "wall"]):
        numbers = [k for k, condition in enumerate(boundaries.of_each) if condition.name in names]
        found.append(touched_sides(parts, numbers, layer.corners))
    free, closed = global_max(layout.comm, np.array(found)).reshape(2, layout.dim, 2)
    return any(free[axis].any() and closed[axis].all() for axis in range(layout.dim) if axis not in layer.axes)
