"""How strongly the equation's coefficients change within a cell.

The step's estimate takes each node by itself. But the operator couples the stiffness at one node with the inertia at
another, so a cell that holds both air and water is hundreds of times stiffer than either. It is inaccurate too.
"""

from typing import NamedTuple

import numpy as np

from pdg.arrays import Array, format_point
from pdg.elements.nodes import nodes_of
from pdg.equations.physics import Physics
from pdg.formulas.graph import POSITION, TIME, Vector, depends, parts_in
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import Block, Layout
from pdg.schemes.sampling import sample, sample_faces

# Of a coefficient's size in a cell: how far its values on the faces may be from the polynomial through the nodes.
_STIFFENS, _UNRESOLVED = 0.02, 0.25
_WIDE_RANGE = 0.5  # of the same: a change across the cell that may stiffen a system, however smooth it is
_FAINT = 0.05  # of a coefficient's size in the mesh: the least that counts as its size in a cell, for the warning


class Contrast(NamedTuple):
    stiffens: bool  #: whether the stable step may lie below its estimate
    unresolved_at: str | None  #: a corner of the first cell whose polynomials cannot follow a coefficient


def coefficients_in(physics: Physics) -> Vector:
    """The parts of the fluxes that vary in space."""
    laws = [*physics.flux, physics.wave_speed, physics.diffusivity, *physics.potentials]
    return [part for part in parts_in(laws, [*POSITION, TIME]) if depends([part], POSITION)]


def contrast_of(layout: Layout, physics: Physics) -> Contrast:
    """That of the coefficients at t = 0. This is collective."""
    if not (coefficients := coefficients_in(physics)):
        return Contrast(False, None)
    by_piece = [_in_cells(coefficients, block, piece) for block in layout.blocks for piece in block.pieces()]
    sizes, ranges, misfits = (layout.join([part[k] for part in by_piece], len(coefficients)) for k in range(3))
    couples_nodes = physics.count > 1 or physics.diffusive
    stiffens = (misfits > _STIFFENS * sizes).any() or (couples_nodes and (ranges > _WIDE_RANGE * sizes).any())

    least = _FAINT * global_max(layout.comm, sizes.max(axis=0, initial=0.0))
    unresolved = np.any(misfits > _UNRESOLVED * np.maximum(sizes, least), axis=1)
    places = []
    for block, own in zip(layout.blocks, layout.by_block(unresolved)):
        if block.element.degree > 0 and own.any():  # at degree 0 all is first order
            first = block.cells[own][block.cells.numbers[own].argsort()[:1]]
            places.append((int(first.numbers[0]), format_point(first.vertices[0, 0])))
    first_place = min(filter(None, layout.comm.allgather(min(places, default=None))), default=None)
    return Contrast(anywhere(layout.comm, bool(stiffens)), first_place and first_place[1])


def _in_cells(coefficients: Vector, block: Block, piece: slice) -> tuple[Array, Array, Array]:
    """The size of each coefficient in each cell, its range, and its misfit on the faces: (cells, coefficients) each."""
    element, cells = block.element, block.cells[piece]
    nodes = nodes_of(element.shape, element.degree, "gauss")
    inside = sample(coefficients, cells, element, nodes)
    on_faces = sample_faces(coefficients, cells, element)
    with np.errstate(all="ignore"):
        misfits = np.abs(np.concatenate([nodes.at(points, inside) for points in element.face_points], 1) - on_faces)
        values = np.ascontiguousarray(np.concatenate([inside, on_faces], axis=1).swapaxes(0, 1))
        found = np.abs(values).max(axis=0), np.ptp(values, axis=0), misfits.max(axis=1)
    sizes, ranges, misfits = np.nan_to_num(found, posinf=0)
    return sizes, ranges, misfits
