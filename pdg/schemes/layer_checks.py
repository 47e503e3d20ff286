"""Warnings about an absorbing layer that cannot do what is asked of it."""

import itertools
import math

import numpy as np

from pdg.arrays import Array, format_point
from pdg.mesh.box import SIDES
from pdg.mesh.layer import Layer
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import Layout
from pdg.schemes.operator import Operator

_WITHIN = 1e-6  # of the layer's width: a point that is less deep lies at its edge
_COVERED = 0.75  # of the same: the depth that the mesh must reach towards each corner of its box
_LONGEST = 20  # wavelengths, in widths of the layer, at which its echo reaches 1%


def layer_warnings(operator: Operator, probes: list[tuple[int, list[float]]], period: float) -> list[str]:
    """`probes` have the numbers of their entries in the case. `period` is the forcing's. This is collective."""
    layout, arrays = operator.layout, operator.layer
    if arrays is None or (layer := layout.layer) is None:
        return []
    found, too_wide = [], False
    for block in layout.blocks:
        depths = layer.depths(block.cells.points)
        too_wide |= bool(((depths.max(axis=1) > 1 - 1e-6) & (depths.min(axis=1) < -1e-3)).any())
    if anywhere(layout.comm, too_wide):
        found.append("the absorbing layer is not even one cell wide, and will reflect. Make it about four cells wide.")
    elif _LONGEST < period / arrays.crossing_time < math.inf:
        found.append(
            f"the forcing makes waves about {period / arrays.crossing_time:.0f} times as long as the absorbing layer is"
            " wide, and over 1% of them may come back. Make it at least a tenth of a wavelength wide."
        )
    if corner := _bare_corner(layout, layer):
        found.append(
            f"the absorbing layer lies along the box around the mesh, and the mesh does not fill that: between"
            f" {corner}, waves meet the boundary with little or no layer, and come back. Mesh the whole box."
        )
    if arrays.waveguides.has_plate:
        found.append(
            "no layer matches all the guided waves of an elastic plate, or of ground on a base: several percent of"
            " those near a resonance across it come back. Make it wide, or give the base a layer too."
        )
    sources = [(number, list(source.at)) for number, source in enumerate(operator.physics.point_sources)]
    for number, _ in _first_within(layer, sources):
        found.append(f"point_sources[{number}] lies in the absorbing layer, which swallows its waves.")
    for number, point in _first_within(layer, probes):
        found.append(
            f"output.probes[{number}] has the point {format_point(point)} in the absorbing layer, where the solution"
            " means nothing. Move it, or make the mesh larger."
        )
    return found


def _first_within(layer: Layer, points: list[tuple[int, list[float]]]) -> list[tuple[int, Array]]:
    """The first of some numbered points that lies in the layer, if any does."""
    positions = np.array([point for _, point in points], float).reshape(len(points), len(layer.corners[0]))
    return [(points[k][0], positions[k]) for k in np.flatnonzero(layer.depths(positions).max(axis=1) > _WITHIN)[:1]]


def _bare_corner(layout: Layout, layer: Layer) -> str | None:
    """Some sides of the layer between which the mesh ends before the layer has begun, as a disk does."""
    lower, upper = layer.corners
    for count in range(2, layout.dim + 1):
        for sides in itertools.combinations(sorted(layer.sides), count):
            axes, ends = np.divmod([SIDES.index(side) for side in sides], 2)
            if len(set(axes)) < count:
                continue
            reach = 0.0  # towards their corner, as a share of the box
            for block in layout.blocks:
                distances = np.abs(block.cells.points[:, :, axes] - np.where(ends, upper[axes], lower[axes]))
                reach = max(reach, float(1 - (distances / (upper - lower)[axes]).max(axis=2).min()))
            gap = (1 - global_max(layout.comm, np.array([reach]))[0]) * (upper - lower)[axes].min()
            if gap > (1 - _COVERED) * layer.width:
                return " and ".join(sides)
    return None
