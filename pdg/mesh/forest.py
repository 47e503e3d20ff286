"""A mesh that is refined locally: a tree for each root, of whose leaves each rank has a run.

A leaf's *key* is the seat of its root, followed by the child that it descends from at each level, and then by zeros.
So the keys put the leaves in an order, in which a family follows one another, and a key also names any cell that is
not there: it is then part of the last leaf whose key is no greater. Neighbours across a face differ by at most one
level. No rank has more than its own leaves and their roots (Burstedde, Wilcox and Ghattas 2011).
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from pdg.arrays import Array, chunks, per_cell
from pdg.elements.halves import children
from pdg.elements.nodes import Nodes
from pdg.mesh.mesh import LINK, Cells
from pdg.mesh.regions import Regions
from pdg.mesh.roots import Roots
from pdg.parallel.routes import Route, starts_in_order
from pdg.parallel.waiting import anywhere

#: A leaf is never merged below its `least_level`. Its children inherit that, its `degree`, and its `cost` in a stage.
LEAF = np.dtype([("key", "i8"), ("level", "i1"), ("least_level", "i1"), ("degree", "i2"), ("cost", "f4")])
_END = np.iinfo(np.int64).max  # beyond all keys


class Lookup(NamedTuple):
    """The way to the leaves that hold some keys."""

    ranks: Array
    route: Route
    leaves: Array  #: of this rank, for the keys that all ranks have sent it

    def __call__(self, values: Array) -> Array:
        """From each rank's `values` for its leaves, those for this rank's keys. This is collective."""
        return self.route.backward(values[self.leaves])


class Forest:
    """This rank's `leaves`, in the order of their keys. Building one is collective, and so is all that says so."""

    def __init__(self, roots: Roots, leaves: Array) -> None:
        self.roots, self.leaves, self.comm, self.dim = roots, leaves, roots.comm, roots.mesh.dim
        self.keys, self.levels = leaves["key"].copy(), leaves["level"].astype(int)
        firsts = self.comm.allgather(self.keys[0] if len(leaves) else _END)
        self._starts = np.minimum.accumulate(firsts[::-1])[::-1]
        seats, self.tree = np.unique(self.keys >> self.shift(0), return_inverse=True)
        #: The records of the roots. Each leaf's is number `tree` among them.
        self.trees = roots.fetch(seats)
        self.kinds = self.trees["kind"][self.tree]

    @classmethod
    def planted(cls, roots: Roots) -> Forest:
        """The roots alone."""
        leaves = np.zeros(len(roots.own_seats), LEAF)
        leaves["key"], leaves["cost"] = roots.own_seats << roots.mesh.dim * roots.depth, 1
        return cls(roots, leaves)

    def __len__(self) -> int:
        return len(self.leaves)

    # Keys

    def shift(self, levels: Array | int) -> Array | int:
        """How many bits follow the path of a cell of these `levels`."""
        return self.dim * (self.roots.depth - levels)

    def child(self, keys: Array, levels: Array | int) -> Array:
        """Which child of its parent the cell is that holds each key, at some levels."""
        return keys >> self.shift(levels) & self.roots.kinship.children - 1

    def parent(self, keys: Array, levels: Array | int) -> Array:
        """The key of that parent."""
        return keys >> self.shift(levels - 1) << self.shift(levels - 1)

    def look_up(self, keys: Array) -> Lookup:
        """This is collective."""
        ranks = np.searchsorted(self._starts, keys, side="right") - 1
        route = Route(self.comm, ranks)
        return Lookup(ranks, route, np.searchsorted(self.keys, route.forward(keys), side="right") - 1)

    # What does not depend on the ranks

    @cached_property
    def numbers(self) -> Array:
        """Leaves are numbered in the order of their roots' numbers, and then of their paths. This is collective."""
        sizes = np.bincount(self.tree, minlength=len(self.trees))
        starts = starts_in_order(self.comm, self.trees["number"], self.roots.mesh.size, sizes)
        return (starts - (np.cumsum(sizes) - sizes))[self.tree] + np.arange(len(self))

    def find(self, numbers: Array) -> Array:
        """Which of this rank's leaves have these `numbers`."""
        return self._by_number[np.searchsorted(self.numbers, numbers, sorter=self._by_number)]

    @cached_property
    def _by_number(self) -> Array:
        return np.argsort(self.numbers, kind="stable")

    @property
    def addresses(self) -> Array:
        """(leaves, 3): the number of the root, the level, and the path, with a digit for each level."""
        return np.column_stack([self.trees["number"][self.tree], self.levels, self._paths(slice(None))])

    def _paths(self, leaves: Array | slice) -> Array:
        return (self.keys[leaves] & (1 << self.shift(0)) - 1) >> self.shift(self.levels[leaves])

    def with_addresses(self, addresses: Array) -> Forest | None:
        """The forest of the `addresses` that any ranks have, or None if they have other roots. This is collective.

        Each leaf inherits from the one here that holds its key.
        """
        roots, levels, paths = addresses.T
        first_leaves, strays = (paths == 0).sum(), (roots >= self.roots.mesh.size) | (levels > self.roots.depth)
        if self.comm.allreduce(first_leaves) != self.roots.mesh.size or anywhere(self.comm, bool(strays.any())):
            return None
        keys = (self.roots.seats_of(roots) << self.shift(0)) + (paths << self.shift(levels))
        lookup = self.look_up(keys)
        leaves = self.leaves[lookup.leaves]
        leaves["key"], leaves["level"] = lookup.route.forward(keys), lookup.route.forward(levels)
        return Forest(self.roots, leaves[np.argsort(leaves["key"])]).evened()[0]

    def cells(self, kind: int, leaves: Array) -> Cells:
        """Some `leaves` of one kind, without numbers or links. Their points come from the root's in one step."""
        part, trees = self.roots.mesh.parts[kind], self.tree[leaves]
        shape, nodes = part.shape, part.nodes
        points, halved = self.trees["points"][trees, : len(nodes)], np.flatnonzero(self.levels[leaves])
        for piece in chunks(len(halved), max(len(nodes) ** 2 // 16, 1)):
            roots, basis = points[halved[piece]], self._basis(nodes, leaves[halved[piece]])
            points[halved[piece]] = roots[:, :1] + basis @ (roots - roots[:, :1])
        links, regions = np.zeros((len(leaves), 0), LINK), Regions(self.trees["region"][trees], part.regions.names)
        return Cells(shape, part.order, np.zeros(len(leaves), int), points, links, regions)

    def _basis(self, nodes: Nodes, leaves: Array) -> Array:
        """The functions of their roots' `nodes` at those of some `leaves`. Leaves with one path have the same."""
        shape, levels = nodes.shape, self.levels[leaves]
        _, distinct, which = np.unique(self._paths(leaves) + (1 << self.dim * levels), True, True)
        keys, levels = self.keys[leaves[distinct]], levels[distinct]
        halving = np.array([shape.vertex_weights(child) for child in children(shape)])
        vertices = np.tile(shape.vertices, (len(keys), 1, 1))
        for level in range(1, levels.max() + 1):
            deep = np.flatnonzero(levels >= level)
            vertices[deep] = halving[self.child(keys[deep], level)] @ vertices[deep]
        coordinates = per_cell(shape.vertex_weights(nodes.coordinates), vertices)
        return nodes.lagrange(coordinates.reshape(-1, self.dim)).reshape(len(keys), len(nodes), len(nodes))[which]

    # Changes

    @cached_property
    def families(self) -> Array:
        """(families, children): the leaves whose siblings are all leaves too."""
        count, levels = self.roots.kinship.children, self.levels
        firsts = np.flatnonzero((levels > 0) & (self.child(self.keys, levels) == 0))
        members = firsts[firsts + count <= len(self), None] + np.arange(count)
        return members[(levels[members] == levels[members[:, :1]]).all(axis=1)]

    def offspring(self, targets: Array) -> Array:
        """How many leaves each becomes at the level that is its target. The first of a family becomes the parent."""
        firsts = self.child(self.keys, self.levels) == 0
        return np.where(targets < self.levels, firsts, 1 << self.dim * np.maximum(targets - self.levels, 0))

    def at_levels(self, targets: Array) -> tuple[Forest, Array]:
        """The forest of that `offspring`, on the same ranks, and the leaf that each comes from. This is collective."""
        counts = self.offspring(targets)
        sources = np.repeat(np.arange(len(self)), counts)
        leaves, within = self.leaves[sources], np.arange(len(sources)) - (np.cumsum(counts) - counts)[sources]
        leaves["level"] = targets[sources]
        leaves["key"] += within << self.shift(targets[sources])
        return Forest(self.roots, leaves), sources

    def evened(self, burdens: Array | float = 1.0) -> tuple[Forest, Array]:
        """The same leaves with equal work on all ranks, and where each of this rank's goes. This is collective.

        A leaf's work is its cost, times its burden.
        """
        comm, costs = self.comm, self.leaves["cost"].astype(float) * burdens
        if comm.size == 1:
            return self, np.zeros(len(self), int)
        totals = np.cumsum([0.0, *comm.allgather(costs.sum())])
        shares = (totals[comm.rank] + np.cumsum(costs) - costs / 2) * (comm.size / totals[-1])
        cuts = np.append(self.keys, _END)[np.searchsorted(shares, np.arange(comm.size))]
        comm.Allreduce(MPI.IN_PLACE, cuts, MPI.MIN)
        starts = comm.allgather(self._before_family(cuts[comm.rank : comm.rank + 1]))
        ranks = np.searchsorted(starts, self.keys, side="right") - 1
        return Forest(self.roots, Route(comm, ranks).forward(self.leaves)), ranks

    def _before_family(self, cut: Array) -> int:
        """Move the key at which a rank begins, if it parts a family. They could not be merged otherwise."""
        cut = cut[cut < _END]
        level = self.look_up(cut)(self.levels)
        cut, level, unmoved = cut[level > 0], level[level > 0], int(cut.min(initial=_END))
        siblings = self.parent(cut, level) + (np.arange(self.roots.kinship.children)[:, None] << self.shift(level))
        levels = self.look_up(siblings.ravel())(self.levels)
        return int(siblings[0, 0]) if len(cut) and (levels == level[0]).all() else unmoved
