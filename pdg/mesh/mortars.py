"""Mortars: the cells that stand in for a coarse one, where its neighbours are smaller or have a higher degree.

    ┌───────────────┬───────┐          ┌───────────────┬───────┐
    │               │ fine  │          │    mortar    0│ fine  │
    │     owner     ├───────┤          ├───────────────┼───────┤
    │               │ fine  │          │    mortar    0│ fine  │
    └───────────────┴───────┘          └───────────────┴───────┘

Such a face of the *owner* is *split*. Each mortar is a slice through the owner, whose face 0 matches the face beyond in
size and in degree. So the mortars and their neighbours conform, and all that works on faces works on theirs. A mortar
has no state: see `pdg.kernels.mortars`. Its other faces link to themselves, and so does the split face.
"""

from functools import cache

import numpy as np

from pdg.arrays import Array, per_cell
from pdg.elements.halves import parts
from pdg.elements.nodes import Nodes
from pdg.elements.shapes import Shape
from pdg.mesh.mesh import LINK, Cells, SplitFaces


def turned_face(shape: Shape, face: int) -> int:
    """The orientation in which face 0 of a mortar lies on a `face` of its owner. It keeps the mortar right-handed."""
    alike = shape.dim == 1 or shape.is_right_handed(face) == shape.is_right_handed(0)
    return 0 if alike else int(shape.face_shapes[0].mirrors.argmax())


def _vertices(shape: Shape, face: int, tiles: int) -> Array:
    """Those (tiles, vertices, dim) of the mortars on one face, in their owner's coordinates."""
    side = shape.face_shapes[0]
    corners = shape.vertices[shape.faces[face][side.symmetries[turned_face(shape, face)]]]
    on_face = np.array([side.vertex_weights(tile) @ corners for tile in parts(side, tiles)])
    vertices = np.empty((tiles, *shape.vertices.shape))
    vertices[:, shape.faces[0]] = on_face
    if shape.tensor:
        vertices[:, shape.faces[1]] = on_face - 2 * shape.normals[face]
    else:  # where face k lies opposite vertex k
        vertices[:, 0] = shape.vertices[face]
    return vertices


@cache
def _slicing(nodes: Nodes, face: int, tiles: int) -> Array:
    """The matrix from the owner's geometry nodes to those of its mortars."""
    coordinates = nodes.shape.vertex_weights(nodes.coordinates) @ _vertices(nodes.shape, face, tiles)
    return nodes.lagrange(coordinates.reshape(-1, nodes.shape.dim))


def linked_to_themselves(numbers: Array, faces: Array, rank: int) -> Array:
    """The links of faces that have no neighbour of their own."""
    links = np.zeros(np.broadcast_shapes(numbers.shape, faces.shape), LINK)
    links["cell"], links["face"], links["rank"] = numbers, faces, rank
    return links


def mortars_on(split: SplitFaces, owners: Cells, rank: int) -> Cells:
    """Those of some `split` faces, face after face. `owners` has the cell of each face."""
    shape, tiles, numbers = owners.shape, split.tiles, split.numbers.ravel()
    first = owners.points[:, :1]
    relative = np.empty((len(owners), tiles * len(owners.nodes), shape.dim))
    for face in np.unique(split.faces).tolist():
        mine = split.faces == face
        relative[mine] = per_cell(_slicing(owners.nodes, face, tiles), owners.points[mine] - first[mine])
    links = linked_to_themselves(numbers[:, None], np.arange(len(shape.faces)), rank)
    links[:, 0] = split.links.ravel()
    points = (first + relative).reshape(len(numbers), len(owners.nodes), shape.dim)
    return Cells(shape, owners.order, numbers, points, links, owners.regions[np.repeat(np.arange(len(owners)), tiles)])
