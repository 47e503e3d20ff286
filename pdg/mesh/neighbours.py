"""What lies beyond the faces of a forest's leaves."""

import numpy as np

from pdg.arrays import Array
from pdg.mesh.forest import Forest
from pdg.parallel.routes import Route
from pdg.parallel.waiting import anywhere


class Neighbours:
    """Arrays (leaves, faces) about the cell of the same level beyond each face, which need not be a leaf.

    `keys` has its key, or a boundary as a link does. Building one is collective, and so is every method.
    """

    def __init__(self, forest: Forest) -> None:
        self.forest, trees = forest, forest.trees
        self.keys = np.where(trees["beyond"] >= 0, trees["beyond"] << forest.shift(0), trees["beyond"])[forest.tree]
        self.kinds, self.faces, self.orientations, self.rotations = (
            trees[name][forest.tree] for name in ("kinds", "face", "orientation", "rotation")
        )
        for level in range(1, forest.levels.max(initial=0) + 1):
            self._descend(np.flatnonzero(forest.levels >= level), level)

        self.joined = self.keys >= 0
        self.lookup = forest.look_up(self.keys[self.joined])
        steps = self.beyond(forest.levels) - forest.levels[:, None]
        #: Whether that cell is part of a larger leaf, and whether it has children.
        self.coarser, self.finer = steps < 0, steps > 0
        #: From the faces that have a `coarser` leaf beyond them, to the ranks of those.
        self.to_coarser = Route(forest.comm, self.lookup.ranks[self.coarser[self.joined]])
        self.coarse_leaves = self.to_coarser.forward(self.beyond(np.arange(len(forest)))[self.coarser])
        self._fine_leaves = np.nonzero(self.coarser)[0]

    def _descend(self, leaves: Array, level: int) -> None:
        """From the neighbours of some leaves' ancestors one `level` up, find those of their ancestors at this level."""
        forest, kinship = self.forest, self.forest.roots.kinship
        kind, child = forest.kinds[leaves], forest.child(forest.keys[leaves], level)
        on = kinship.parents_face[kind, child]
        inside, of_parent = on < 0, leaves[:, None] * kinship.faces + on
        kinds, faces, orientations = (own.take(of_parent) for own in (self.kinds, self.faces, self.orientations))
        across = kinship.across[kind[:, None], child[:, None], np.arange(kinship.faces), kinds, faces, orientations]
        found = np.where(inside[:, :, None], kinship.within[kind, child], across)
        parents = np.where(inside, forest.parent(forest.keys[leaves], level)[:, None], self.keys.take(of_parent))
        self.keys[leaves] = np.where(parents >= 0, parents + (found[:, :, 0] << forest.shift(level)), parents)
        self.faces[leaves], self.orientations[leaves] = found[:, :, 1], found[:, :, 2]
        self.kinds[leaves] = np.where(inside, kind[:, None], kinds)
        self.rotations[leaves] = np.where(inside, 0, self.rotations.take(of_parent))

    def beyond(self, values: Array) -> Array:
        """From the `values` of the leaves, those (leaves, faces) of the holders of `keys`, or else their own."""
        found = np.repeat(values[:, None], self.keys.shape[1], axis=1)
        found[self.joined] = self.lookup(values)
        return found

    def largest(self, values: Array) -> Array:
        """The largest of the `values` of each leaf and of all its neighbours."""
        result = values.copy()
        for theirs, finer in zip(self.beyond(values).T, self.finer.T):
            np.maximum(result, theirs, out=result, where=~finer)
        np.maximum.at(result, self.coarse_leaves, self.to_coarser.forward(values[self._fine_leaves]))
        return result

    def balanced(self, wanted: Array) -> Array:
        """The least levels that are no lower than those `wanted`, and that the leaves can take in one change.

        Neighbours stay within one level. Only a whole family is merged, and only once.
        """
        forest, levels = self.forest, self.forest.levels
        targets = np.maximum(wanted, np.maximum(forest.leaves["least_level"], levels - 1))
        while True:
            families = forest.families[(targets < levels)[forest.families].all(axis=1)]
            targets = np.maximum(targets, levels)
            targets[families] -= 1
            raised = np.maximum(targets, self.largest(targets) - 1)
            if not anywhere(forest.comm, bool((raised > targets).any())):
                return targets
            targets = raised
