"""Formulas of position at the points of cells. Each cell sees its own side of a jump on its faces.

A coefficient's jump counts as lying on a face if it lies between the face and the cell's nearest Gauss node. So it
may miss the face by rounding, by a mesher's tolerance, or by the gap between a circle and the cells that follow it.
"""

from functools import cache

import numpy as np

from pdg.arrays import Array, cell_sums
from pdg.elements.element import Element
from pdg.elements.nodes import Points, nodes_of
from pdg.elements.shapes import Shape
from pdg.formulas.graph import NOTHING, Given, Vector, evaluate, symbols
from pdg.formulas.jumps import find_jumps, one_sided, switches
from pdg.kernels.lowering import field_symbols, with_fields
from pdg.mesh.mesh import Cells
from pdg.mesh.rounding import rounding
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import Block, Layout

_LEAST_SHARE = 1e-6


@cache
def drawn_in(shape: Shape, degree: int, points: Points) -> Points:
    """Reference `points`, none nearer to a face than the Gauss nodes of `degree` are."""
    return Points(draw_in(shape, degree, points.coordinates))


def draw_in(shape: Shape, degree: int, coordinates: Array) -> Array:
    """As `drawn_in`, for reference `coordinates` (n, dim) that are needed only once."""
    return np.hstack([_drawn_into(kind, degree, coordinates[:, axes]) for kind, axes, _ in shape.factors])


def _drawn_into(factor: Shape, degree: int, coordinates: Array) -> Array:
    nodes, centre = nodes_of(factor, degree, "gauss").coordinates, factor.vertices.mean(axis=0, keepdims=True)
    if factor.tensor:
        return np.clip(coordinates, -nodes.max(initial=0.0), nodes.max(initial=0.0))

    def reach(points: Array) -> Array:
        """0 at the centre, and 1 on the faces."""
        return 1 - (factor.beyond_faces(points) / factor.beyond_faces(centre)).min(axis=1, keepdims=True)

    return centre + (coordinates - centre) * np.minimum(reach(nodes).max() / np.maximum(reach(coordinates), 1e-9), 1)


def positions(cells: Cells, points: Points) -> Array:
    """Where reference `points` lie in each cell: (cells, points, dim)."""
    return cells.nodes.at(points, cells.points)


def inner_positions(cells: Cells, element: Element, points: Points) -> Array:
    """Where the cells decide on which side of a jump each of `points` lies."""
    return positions(cells, drawn_in(element.shape, element.degree, points))


def sample(formulas: Vector, cells: Cells, element: Element, points: Points) -> Array:
    """The values (cells, points, formulas) at reference `points`."""
    x, regions = positions(cells, points), cells.regions.known(formulas)
    if not switches(formulas):
        return evaluate(formulas, x, given=regions)
    return one_sided(formulas, x, inner_positions(cells, element, points), given=regions)


def sample_faces(formulas: Vector, cells: Cells, element: Element) -> Array:
    """The values (cells, face points, formulas)."""
    return np.concatenate([sample(formulas, cells, element, points) for points in element.face_points], axis=1)


def at_nodes(
    formulas: Vector, block: Block, piece: slice | Array, state: Array, time: float, given: Given = NOTHING
) -> Array:
    """The values (cells, nodes, formulas) that a kernel would find for a `state`, with other symbols `given`."""
    fields, (readied,) = with_fields(formulas)
    sampled, q = sample(fields, block.cells[piece], block.element, block.element.nodes), block.read(state, piece)
    inputs = dict(zip(field_symbols(len(fields)), np.moveaxis(sampled, 2, 0)))
    inputs |= dict(zip(symbols("q", q.shape[2]), np.moveaxis(q, 2, 0)))
    return evaluate(readied, block.positions(piece), time, {**inputs, **given})


def jumps_on_faces(formulas: Vector, laws: Vector, layout: Layout, time: float) -> bool:
    """Whether a state jumps with the equation's `laws`, or along any face of the mesh. This is collective.

    If not, a node that happens to lie on a jump has no side of its own, and takes the formula as it is written.
    """
    own = switches(formulas)
    if not own or not set(own).isdisjoint(switches(laws)):
        return bool(own)
    found = False
    for block in layout.blocks:
        shape = block.element.shape
        centres = Points(shape.face_centres(shape.vertices))
        for piece in block.pieces():
            x = positions(block.cells[piece], centres)
            inside, regions = towards_centres(x), block.cells.regions[piece].known(formulas)
            found = found or any(find_jumps(f, 2 * x - inside, inside, time, regions)[0].any() for f in formulas)
    return anywhere(layout.comm, found)


def sample_data(formulas: Vector, laws: Vector, cells: Cells, element: Element, points: Points, time: float) -> Array:
    """As `sample`, for a state. Its jumps may lie anywhere, so only those right on a face count as being there.

    What jumps with the equation's `laws` follows them.
    """
    return _following(formulas, laws, cells, element, points, time)


def sample_boundary(formulas: Vector, laws: Vector, cells: Cells, element: Element, faces: Array) -> Array:
    """The values (points, formulas) of boundary data, on one of the `faces` of each cell, face after face.

    Such data may tell the sides of the mesh apart by a condition like x <= 0, so it is taken on the face itself, with
    the face's own side of a jump at its rim. What jumps with the equation's `laws` follows them.
    """
    of_points = np.repeat(faces, element.face_sizes[faces])
    values = np.empty((len(of_points), len(formulas)))
    for face in np.unique(faces).tolist():
        found = _following(formulas, laws, cells[faces == face], element, element.face_points[face], 0)
        values[of_points == face] = found.reshape(-1, len(formulas))
    return values


def _following(formulas: Vector, laws: Vector, cells: Cells, element: Element, points: Points, time: float) -> Array:
    """Formulas that share a jump with `laws` choose their side as those do, and the others close to the points."""
    if not switches(formulas):
        return evaluate(formulas, positions(cells, points), time, cells.regions.known(formulas))
    x, inner, material = positions(cells, points), inner_positions(cells, element, points), set(switches(laws))
    close, regions = towards_centres(x), cells.regions.known(formulas)
    columns = [
        one_sided([formula], x, close if material.isdisjoint(switches([formula])) else inner, time, regions)
        for formula in formulas
    ]
    return np.concatenate(columns, axis=-1)


def towards_centres(points: Array) -> Array:
    """Points (cells, n, dim), each moved a little towards the mean of its cell's points.

    That is further than a mesher's tolerance, and further than rounding can undo.
    """
    ways = cell_sums(points)[:, None] / points.shape[1] - points
    with np.errstate(all="ignore"):
        needed = np.nan_to_num(8 * rounding(points) / np.abs(ways).max(axis=1), posinf=0)
    return points + np.clip(needed.max(axis=1), _LEAST_SHARE, 0.1)[:, None, None] * ways
