"""Regular subdivision. A rank refines its own cells, and works out the links to its neighbours' children."""

from dataclasses import dataclass, replace

import numpy as np

from pdg.arrays import Array, per_cell
from pdg.elements.shapes import Shape
from pdg.elements.subdivision import subdivision
from pdg.mesh.box import lattice_links
from pdg.mesh.connect import orientations, set_keys
from pdg.mesh.mesh import Cells, Mesh


@dataclass(frozen=True)
class _Side:
    """The children's faces that tile one face of their parent."""

    children: Array
    faces: Array
    weights: Array  #: (tiles, vertices, parent's face vertices): where each vertex lies on the parent's face


class _Pattern:
    """The reference cell cut into size^dim children."""

    def __init__(self, shape: Shape, size: int) -> None:
        lattice = subdivision(shape, size)
        self.shape, self.size = shape, size
        self.vertices = 2 * lattice / size - 1
        self.links = lattice_links(shape, lattice)
        children, faces = np.nonzero(self.links["cell"] < 0)
        corners = self.vertices[children[:, None], shape.faces[faces]]
        weights = shape.vertex_weights(corners.reshape(-1, shape.dim)).reshape(*corners.shape[:2], -1)
        on_face = [weights[:, :, face].sum(axis=2).min(axis=1) > 1 - 1e-9 for face in shape.faces]
        self.sides = [_Side(children[on], faces[on], weights[on][:, :, face]) for on, face in zip(on_face, shape.faces)]

    def labels(self, face: int, orientation: int = 0) -> Array:
        """Whole-number names (tiles, vertices) for the tiles' vertices, as a neighbour in `orientation` sees them."""
        shape = self.shape.face
        coordinates = self.sides[face].weights @ shape.lattice(1)[shape.symmetries[orientation]] * self.size
        return np.rint(coordinates).astype(np.int64) @ (self.size + 1) ** np.arange(shape.dim)


def refine(mesh: Mesh, times: int, rank: int) -> Mesh:
    """Halve every cell `times` times. Cell c's children are numbered from c × children on, and stay on its rank."""
    if times == 0:
        return mesh
    patterns = [_Pattern(part.shape, 2**times) for part in mesh.parts]
    parts = [_refine_part(mesh, part, pattern, patterns, rank) for part, pattern in zip(mesh.parts, patterns)]
    return replace(mesh, parts=parts, counts=[count * 2 ** (times * mesh.dim) for count in mesh.counts])


def _refine_part(mesh: Mesh, part: Cells, pattern: _Pattern, patterns: list[_Pattern], rank: int) -> Cells:
    shape, count = part.shape, len(pattern.vertices)
    links = np.tile(pattern.links, (len(part), 1, 1))
    links["cell"] += count * part.numbers[:, None, None]
    links["rank"] = rank

    for face, side in enumerate(pattern.sides):
        parent = part.links[:, face]
        tiles = np.repeat(parent[:, None], len(side.children), axis=1)  # boundaries, ranks and rotations carry over
        beyond = np.searchsorted(np.cumsum(mesh.counts), parent["cell"], side="right")
        ways = np.column_stack([beyond, parent["face"], parent["orientation"]])
        for way in np.unique(ways[parent["cell"] >= 0], axis=0):
            other, cells = patterns[way[0]], (ways == way).all(axis=1) & (parent["cell"] >= 0)
            mine, theirs = pattern.labels(face, way[2]), other.labels(way[1])
            my_keys, their_keys = np.split(set_keys(np.vstack([mine, theirs])), 2)
            partner = np.argsort(their_keys)[np.argsort(np.argsort(my_keys))]
            tiles["cell"][cells] = count * parent["cell"][cells, None] + other.sides[way[1]].children[partner]
            tiles["face"][cells] = other.sides[way[1]].faces[partner]
            tiles["orientation"][cells] = orientations(shape.face, mine, theirs[partner])
        links[:, side.children, side.faces] = tiles

    coordinates = shape.vertex_weights(part.nodes.coordinates) @ pattern.vertices
    points = per_cell(part.nodes.lagrange(coordinates.reshape(-1, shape.dim)), part.points)
    numbers = (count * part.numbers[:, None] + np.arange(count)).ravel()
    regions = part.regions[np.repeat(np.arange(len(part)), count)]
    points, links = points.reshape(-1, *part.points.shape[1:]), links.reshape(-1, len(shape.faces))
    return Cells(shape, part.order, numbers, points, links, regions)
