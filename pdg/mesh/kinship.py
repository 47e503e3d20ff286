"""Which faces of children lie against which, as tables for the shapes of one mesh.

A *kind* is the place of a shape among those. Tables have room for the most faces that any of them has. All faces have
one shape, and an orientation o says that one side's vertex i is the other side's vertex `symmetries[o, i]`.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.elements.halves import children
from pdg.elements.shapes import Shape
from pdg.mesh.box import lattice_links
from pdg.mesh.mortars import turned_face

_Labels = list[tuple[float, ...]]


class _Tile(NamedTuple):
    """The face of a child that lies on a face of its parent."""

    child: int
    face: int
    labels: _Labels  #: of its vertices: their weights on those of the parent's face


class Kinship:
    def __init__(self, shapes: tuple[Shape, ...]) -> None:
        self.face = shapes[0].face_shapes[0]
        self.children, self.faces = 2 ** shapes[0].dim, max(len(shape.faces) for shape in shapes)
        symmetries, size = self.face.symmetries.tolist(), (len(shapes), self.children, self.faces)
        #: (o, p): the orientation from a to c, if o is that from a to b, and p that from b to c.
        self.then = np.array([[symmetries.index([p[i] for i in o]) for p in symmetries] for o in symmetries])
        self.inverse = self.then.argmin(axis=1)
        #: (kind, child, face): the parent's face on which it lies, or −1.
        self.parents_face = np.broadcast_to(np.arange(self.faces), size).copy()
        #: (kind, child, face, 3): if it lies on none, the sibling beyond it, that one's face, and the orientation.
        self.within = np.zeros((*size, 3), int)
        #: The same among the children of the parent's neighbour, which has a further (kind, face, orientation).
        self.across = np.zeros((*size, len(shapes), self.faces, len(symmetries), 3), int)
        #: (kind, child, face, 2): the mortar of the parent's face that it lies on, and the orientation towards that.
        self.mortar = np.zeros((*size, 2), int)
        #: (kind, face): the orientation from a mortar that covers the whole face, to that face.
        self.turn = np.zeros((len(shapes), self.faces), int)

        tiles = {(kind, face): _tiles(s, face) for kind, s in enumerate(shapes) for face in range(len(s.faces))}
        for kind, shape in enumerate(shapes):
            (links,), faces = lattice_links({shape: children(shape) + 1}), slice(len(shape.faces))
            self.parents_face[kind, :, faces] = -1
            self.within[kind, :, faces] = np.stack([links[key] for key in ("cell", "face", "orientation")], axis=2)
            self.turn[kind, faces] = [turned_face(shape, face) for face in range(len(shape.faces))]
        for (kind, face), own in tiles.items():
            for tile in own:
                place = kind, tile.child, tile.face
                self.parents_face[place] = face
                if self.face.dim:
                    mortars = [_labels(self.face, vertices) for vertices in children(self.face)]
                    self.mortar[place] = self._meet(tile, self.inverse[self.turn[kind, face]], mortars)
                for (other, theirs), orientation in product(tiles.items(), range(len(symmetries))):
                    number, turn = self._meet(tile, orientation, [each.labels for each in theirs])
                    self.across[(*place, *other, orientation)] = theirs[number].child, theirs[number].face, turn

    def _meet(self, tile: _Tile, orientation: int, beyond: list[_Labels]) -> tuple[int, int]:
        """Which of the tiles `beyond` one lies on, and how, if their faces meet in this `orientation`."""
        symmetries = self.face.symmetries.tolist()
        labels = [tuple(label[i] for i in symmetries[self.inverse[orientation]]) for label in tile.labels]
        number = [set(theirs) for theirs in beyond].index(set(labels))
        return number, symmetries.index([beyond[number].index(label) for label in labels])


@cache
def kinship(shapes: tuple[Shape, ...]) -> Kinship:
    return Kinship(shapes)


def _labels(shape: Shape, points: Array, among: Array | slice = slice(None)) -> _Labels:
    return [tuple(weights) for weights in shape.vertex_weights(points)[:, among].tolist()]


def _tiles(shape: Shape, face: int) -> list[_Tile]:
    candidates = [
        _Tile(child, number, _labels(shape, vertices[corners], shape.faces[face]))
        for child, vertices in enumerate(children(shape))
        for number, corners in enumerate(shape.faces)
    ]
    return [tile for tile in candidates if all(sum(label) == 1 for label in tile.labels)]
