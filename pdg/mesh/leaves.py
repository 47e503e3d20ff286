"""The leaves of a forest as a mesh, with mortars wherever neighbours differ in their level or their degree."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.mesh.mesh import LINK, Mesh, SplitFaces
from pdg.mesh.mortars import linked_to_themselves
from pdg.mesh.neighbours import Neighbours


class _Ends(NamedTuple):
    """For each face of each leaf, the cell or mortar on one side of it."""

    numbers: Array
    faces: Array
    turns: Array  #: the orientation from that one's face to the face of the leaf that it is, or stands in for


def mesh_of(neighbours: Neighbours) -> Mesh:
    """This is collective."""
    forest, roots = neighbours.forest, neighbours.forest.roots.mesh
    counts = forest.comm.allreduce(np.bincount(forest.kinds, minlength=len(roots.parts))).tolist()
    joints, parts, degrees = _Joints(neighbours, sum(counts)), [], []
    for kind, part in enumerate(roots.parts):
        leaves = np.flatnonzero(forest.kinds == kind)
        links = np.ascontiguousarray(joints.links[leaves, : len(part.shape.faces)])
        parts.append(replace(forest.cells(kind, leaves), numbers=forest.numbers[leaves], links=links))
        degrees.append(forest.leaves["degree"][leaves])
    return replace(roots, parts=parts, counts=counts, degrees=degrees, split=joints.split, roots=roots)


def owners_of(numbers: Array, cells: int, faces: int, dim: int) -> Array:
    """The cells that some `numbers` are, or are mortars of. The mesh has `cells`, of at most so many `faces`."""
    return np.where(numbers < cells, numbers, (numbers - cells) // (faces * 2 ** (dim - 1)))


class _Joints:
    """The `links` (leaves, faces), and the faces that are `split`. In 1D a face is a point, and needs no mortar.

    A leaf works out both ends of each face that has nothing finer beyond it, and tells any coarser leaf there.
    """

    def __init__(self, neighbours: Neighbours, cells: int) -> None:
        self._near, self._forest, self._cells = neighbours, neighbours.forest, cells
        forest, kinship = self._forest, self._forest.roots.kinship
        self._kinship, self._tiles = kinship, kinship.children // 2
        numbers, faces = np.broadcast_arrays(forest.numbers[:, None], np.arange(kinship.faces))
        degrees = forest.leaves["degree"] * (forest.dim > 1)

        children = forest.child(neighbours.keys, forest.levels[:, None])[neighbours.coarser]
        child = neighbours.kinds[neighbours.coarser], children, neighbours.faces[neighbours.coarser]
        coarse_faces, (tiles, onto_tiles) = kinship.parents_face[child], kinship.mortar[child].T
        #: For each fine face that any rank has against this rank's leaves: the leaf, its face, and the tile of that.
        self._told = neighbours.coarse_leaves, *map(neighbours.to_coarser.forward, (coarse_faces, tiles))

        their_degrees = neighbours.beyond(degrees)
        joint = self._joint_degrees(degrees, their_degrees)
        raised = (joint > degrees[:, None]) & ~neighbours.finer
        near = self._ends(numbers, faces, forest.kinds[:, None], raised)
        their_numbers = neighbours.beyond(forest.numbers)
        far = self._ends(their_numbers, neighbours.faces, neighbours.kinds, joint > their_degrees)
        coarse = their_numbers[neighbours.coarser], coarse_faces, 0
        if forest.dim > 1:
            coarse = self._mortar_numbers(coarse[0], coarse_faces, tiles), 0, kinship.inverse[onto_tiles]
        for array, values in zip(far, coarse):
            array[neighbours.coarser] = values

        self.links = self._between(near, far)
        of_coarse = self._reversed(near)
        self.split = None
        if forest.dim == 1:
            self.links[neighbours.finer] = of_coarse[:, 0]
            return
        self.split = [
            self._split(neighbours.finer, joint, of_coarse),
            self._split(raised, joint, self.links[raised][:, None]),
        ]
        split = neighbours.finer | raised
        self.links[split] = linked_to_themselves(numbers[split], faces[split], forest.comm.rank)

    def _mortar_numbers(self, owners: Array, faces: Array, tiles: Array | int) -> Array:
        return self._cells + (owners * self._kinship.faces + faces) * self._tiles + tiles

    def _joint_degrees(self, own: Array, theirs: Array) -> Array:
        """(leaves, faces): the highest degree of the leaves that meet on each face, or on a coarser one there."""
        near, on_faces = self._near, self._told[:2]
        own = np.broadcast_to(own[:, None], theirs.shape)
        joint = np.where(near.finer, own, np.maximum(own, theirs))
        np.maximum.at(joint, on_faces, near.to_coarser.forward(own[near.coarser]))
        joint[near.coarser] = near.to_coarser.backward(joint[on_faces])
        return joint

    def _ends(self, numbers: Array, faces: Array, kinds: Array, raised: Array) -> _Ends:
        """The leaves themselves, or where their degree must be `raised`, a mortar for the whole face."""
        mortars, turns = self._mortar_numbers(numbers, faces, 0), self._kinship.turn[kinds, faces]
        return _Ends(np.where(raised, mortars, numbers), np.where(raised, 0, faces), np.where(raised, turns, 0))

    def _between(self, near: _Ends, far: _Ends) -> Array:
        """The links from the `near` ends."""
        neighbours, then, inverse = self._near, self._kinship.then, self._kinship.inverse
        links = np.zeros(neighbours.keys.shape, LINK)
        links["cell"] = np.where(neighbours.joined, far.numbers, neighbours.keys)
        links["rank"][neighbours.joined] = neighbours.lookup.ranks
        links["face"], links["rotation"] = far.faces, neighbours.rotations
        links["orientation"] = then[then[near.turns, neighbours.orientations], inverse[far.turns]]
        return links

    def _reversed(self, near: _Ends) -> Array:
        """The links (faces, tiles) of this rank's faces that have finer leaves beyond them, which those send."""
        neighbours, fine = self._near, self._near.coarser
        back = np.zeros(fine.sum(), LINK)
        back["cell"], back["rank"], back["face"] = near.numbers[fine], self._forest.comm.rank, near.faces[fine]
        back["orientation"] = self._kinship.inverse[self.links["orientation"][fine]]
        leaves, faces, tiles = self._told
        rows = (np.cumsum(neighbours.finer) - 1).reshape(fine.shape)[leaves, faces]
        links = np.zeros((neighbours.finer.sum(), self._tiles), LINK)
        links[rows, tiles] = neighbours.to_coarser.forward(back)
        links["rotation"] = neighbours.rotations[neighbours.finer][:, None]
        return links

    def _split(self, which: Array, degrees: Array, links: Array) -> SplitFaces:
        leaves, faces = np.nonzero(which)
        owners = self._forest.numbers[leaves]
        numbers = self._mortar_numbers(owners[:, None], faces[:, None], np.arange(links.shape[1]))
        return SplitFaces(owners, faces, degrees[which], numbers, links)
