"""Formulas of position at the points of cells. Each cell sees its own side of a jump on its faces.

A jump counts as lying on a face if it lies between the face and the cell's nearest Gauss node. So it may miss the face
by rounding, by a mesher's tolerance, or by the gap between a circle and the cells that follow it.
"""

from functools import cache

import numpy as np

from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.nodes import Points, nodes_of
from pdg.elements.shapes import Shape
from pdg.formulas.graph import Vector, evaluate
from pdg.formulas.jumps import one_sided, switches
from pdg.mesh.mesh import Cells


@cache
def drawn_in(shape: Shape, degree: int, points: Points) -> Points:
    """Reference `points`, none nearer to a face than the Gauss nodes of `degree` are."""
    nodes, places = nodes_of(shape, degree, "gauss").coordinates, points.coordinates
    if not shape.simplex:
        reach = nodes.max(initial=0.0)
        return Points(np.clip(places, -reach, reach))
    centre, middle = shape.vertices.mean(axis=0), 1 / len(shape.vertices)
    allowed = max(middle - shape.vertex_weights(nodes).min(), 0.0)
    distance = middle - shape.vertex_weights(places).min(axis=1, keepdims=True)
    return Points(centre + (places - centre) * np.where(distance > allowed, allowed / np.maximum(distance, 1e-9), 1))


def positions(cells: Cells, points: Points) -> Array:
    """Where reference `points` lie in each cell: (cells, points, dim)."""
    return cells.nodes.at(points, cells.points)


def inner_positions(cells: Cells, element: Element, points: Points) -> Array:
    """Where the cells decide on which side of a jump each of `points` lies."""
    return positions(cells, drawn_in(element.shape, element.degree, points))


def sample(formulas: Vector, cells: Cells, element: Element, points: Points, time: float = 0.0) -> Array:
    """The values (cells, points, formulas) at reference `points`."""
    if not switches(formulas):
        return evaluate(formulas, positions(cells, points), time)
    return one_sided(formulas, positions(cells, points), inner_positions(cells, element, points), time)


def sample_faces(formulas: Vector, cells: Cells, element: Element) -> Array:
    """The values (cells, faces, face points, formulas)."""
    return np.stack([sample(formulas, cells, element, points) for points in element.face_points], axis=1)


def sample_boundary(formulas: Vector, laws: Vector, cells: Cells, element: Element, faces: Array) -> Array:
    """The values (cells, face points, formulas) of boundary data, on one of the `faces` of each cell.

    Such data may tell the sides of the mesh apart by a condition like x <= 0, so it is taken on the face itself, with
    the face's own side of a jump at its rim. Only what jumps with the equation's `laws` is taken from inside the cell.
    """
    material, rim = set(switches(laws)), _rim_drawn_in(element)
    values = np.empty((len(cells), element.face_size, len(formulas)))
    for face in np.unique(faces).tolist():
        part, points = cells[faces == face], element.face_points[face]
        for column, formula in enumerate(formulas):
            if material.isdisjoint(switches([formula])):
                found = one_sided([formula], positions(part, points), positions(part, rim[face]))
            else:
                found = sample([formula], part, element, points)
            values[faces == face, :, column] = found[:, :, 0]
    return values


@cache
def _rim_drawn_in(element: Element) -> list[Points]:
    """The points of each face, drawn in from its rim."""
    on_face = drawn_in(element.shape.face, element.degree, element.face_nodes)
    return [Points(points) for points in element.shape.on_faces(on_face.coordinates)]
