"""Where an absorbing layer ends a waveguide, and so needs a sponge beside it.

A perfectly matched layer damps a wave by its phase velocity. So it feeds a *backward* wave, whose crests run against
its energy. Elastic plates, ground on a rigid base, and strata of high contrast all guide such waves. A sponge damps by
the energy instead, and outweighs that gain if it has a few percent of the layer's damping. It is not matched, so only
the guide gets it: under a stratum, the waves of the half-space leave as they would without.
"""

import numpy as np

from pdg.arrays import Array
from pdg.equations.boundaries import Boundaries
from pdg.equations.physics import Physics
from pdg.equations.waves import Waves
from pdg.formulas.graph import as_expr
from pdg.mesh.layer import Layer, touched_sides
from pdg.parallel.sums import global_max
from pdg.schemes.layout import Block, Layout
from pdg.schemes.sampling import positions, sample

# "Fitted constants" in docs/methods.md says what these were fitted to.
_IN_PLATES, _IN_STRATA = 0.05, 0.1  # the sponge's rate over the layer's damping, at the far side of the layer
_DELAY = 3  # the power of the depth by which it sets in later than that in strata, and so reflects less
_FROM_CONTRAST, _FULL_CONTRAST = 2.0, 5.0  # of impedances or speeds, between which a stratum's sponge sets in


class Waveguides:
    """Finds them from the materials and the boundaries. Building this is collective."""

    def __init__(self, layout: Layout, layer: Layer, physics: Physics, boundaries: Boundaries) -> None:
        equation = physics.equation
        assert isinstance(equation, Waves)
        self._layer, self._guides = layer, equation.backward_waves_in
        self._properties = [as_expr(term) for term in (*equation.impedances, physics.wave_speed)]
        #: For each axis, whether it runs across a plate.
        self._across_plate = np.zeros(layout.dim, bool)
        if not self._guides:
            return
        if "plates" in self._guides:
            numbers = [k for k, condition in enumerate(boundaries.of_each) if not condition.mirrors]
            sides = touched_sides([block.cells for block in layout.blocks], numbers, layer.corners)
            self._across_plate = global_max(layout.comm, sides).reshape(-1, 2).max(axis=1) > 0
            self._across_plate[list(layer.axes)] = False

        # For each axis, minus the least and the greatest properties of the half-space that waves leak into along it.
        # Where it has no layer, those of all that is in the layer.
        ranges = np.full((layout.dim, 2, len(self._properties)), -np.inf)
        for block in (block for block in layout.blocks if block.absorbs):
            for piece in block.pieces():
                logs, is_solid, depths = self._at_nodes(block, piece)
                for axis, own in enumerate(ranges):
                    chosen = logs[
                        is_solid & (depths[..., layer.axes.index(axis)] > 0.5 if axis in layer.axes else True)
                    ]
                    own[:] = np.maximum(own, [(sign * chosen).max(axis=0, initial=-np.inf) for sign in (-1, 1)])
        self._ranges = global_max(layout.comm, ranges)

    @property
    def has_plate(self) -> bool:
        return bool(self._across_plate.any())

    def sponge_shares(self, block: Block, piece: slice) -> Array:
        """The sponge's rate over the layer's damping along each of its axes: (cells, nodes, axes)."""
        layer = self._layer
        shares = np.zeros((piece.stop - piece.start, len(block.element.nodes), len(layer.axes)))
        if not self._guides:
            return shares
        logs, is_solid, depths = self._at_nodes(block, piece)
        for across, (below, above) in enumerate(self._ranges):
            contrast = np.maximum(logs - above, -below - logs).max(axis=2)  # infinite if the half-space is a fluid
            if across not in layer.axes:
                contrast[:] = (above + below).max()
            ramp = np.clip((contrast - np.log(_FROM_CONTRAST)) / np.log(_FULL_CONTRAST / _FROM_CONTRAST), 0, 1)
            in_strata = _IN_STRATA * (ramp * is_solid)[:, :, None] * np.maximum(depths, 0) ** _DELAY
            own = np.where(self._across_plate[across], _IN_PLATES, in_strata)
            shares = np.maximum(shares, own * (np.array(layer.axes) != across))
        return shares

    def _at_nodes(self, block: Block, piece: slice) -> tuple[Array, Array, Array]:
        """The logarithms of the properties; whether the material has all kinds of wave; and the depths in the layer."""
        cells, nodes = block.cells[piece], block.element.nodes
        values = sample(self._properties, cells, block.element, nodes)
        logs = np.log(np.where(values > 0, values, 1.0))
        return logs, np.asarray((values > 0).all(axis=2)), self._layer.depths(positions(cells, nodes))
