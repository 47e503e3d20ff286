"""What lies beyond the faces of a forest's leaves."""

from typing import NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.mesh.forest import Forest
from pdg.parallel.routes import Route
from pdg.parallel.waiting import anywhere

_SPLIT_FACE = 0.6  # what its mortars add to a cell's work: see docs/adaptivity.md


class _Beyond(NamedTuple):
    """For each face of some cells, the cell of the same level beyond it."""

    keys: Array  #: or a boundary, as a link has it
    kinds: Array
    faces: Array
    orientations: Array
    rotations: Array


def _descend(forest: Forest, above: _Beyond, parents: Array, leaves: Array, level: int) -> _Beyond:
    """For the ancestors that some `leaves` have at a `level`. Their `parents` are rows of what is known `above`."""
    kinship, kind, keys = forest.roots.kinship, forest.kinds[leaves], forest.keys[leaves]
    child = forest.child(keys, level)
    on = kinship.parents_face[kind, child]
    inside, theirs = on < 0, _Beyond(*(array.take(parents[:, None] * kinship.faces + on) for array in above))
    own = kind[:, None], child[:, None], np.arange(kinship.faces)
    across = kinship.across[(*own, theirs.kinds, theirs.faces, theirs.orientations)]
    children, faces, orientations = np.moveaxis(np.where(inside[..., None], kinship.within[kind, child], across), 2, 0)
    bases = np.where(inside, forest.parent(keys, level)[:, None], theirs.keys)
    keys = np.where(bases >= 0, bases + (children << forest.shift(level)), bases)
    return _Beyond(keys, np.where(inside, kind[:, None], theirs.kinds), faces, orientations, theirs.rotations * ~inside)


class Neighbours:
    """Arrays (leaves, faces) about the cell of the same level beyond each face, which need not be a leaf.

    Building one is collective, and so is every method.
    """

    def __init__(self, forest: Forest) -> None:
        self.forest, trees = forest, forest.trees
        keys = np.where(trees["beyond"] >= 0, trees["beyond"] << forest.shift(0), trees["beyond"])
        found = _Beyond(keys, *(trees[name] for name in ("kinds", "face", "orientation", "rotation")))
        whole, ancestors = _Beyond(*(array[forest.tree] for array in found)), forest.tree.copy()
        for level in range(1, forest.levels.max(initial=0) + 1):
            deep = np.flatnonzero(forest.levels >= level)
            is_first = np.diff(forest.keys[deep] >> forest.shift(level), prepend=-1) > 0  # of its ancestor here
            found = _descend(forest, found, ancestors[deep[is_first]], deep[is_first], level)
            ancestors[deep] = np.cumsum(is_first) - 1
            arrived = deep[forest.levels[deep] == level]
            for array, values in zip(whole, found):
                array[arrived] = values[ancestors[arrived]]
        self.keys, self.kinds, self.faces, self.orientations, self.rotations = whole

        self.joined = self.keys >= 0
        self.lookup = forest.look_up(self.keys[self.joined])
        steps = self.beyond(forest.levels) - forest.levels[:, None]
        #: Whether that cell is part of a larger leaf, and whether it has children.
        self.coarser, self.finer = steps < 0, steps > 0
        #: From the faces that have a `coarser` leaf beyond them, to the ranks of those.
        self.to_coarser = Route(forest.comm, self.lookup.ranks[self.coarser[self.joined]])
        self.coarse_leaves = self.to_coarser.forward(self.beyond(np.arange(len(forest)))[self.coarser])
        self._fine_leaves = np.nonzero(self.coarser)[0]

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

    def burdens(self, levels: Array) -> Array:
        """About the work of each leaf's offspring at these `levels`, with their mortars, over that without them."""
        split = (self.beyond(levels) > levels[:, None]).sum(axis=1) * (self.forest.dim > 1)
        return 1 + _SPLIT_FACE * np.ldexp(split, self.forest.levels - levels)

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
