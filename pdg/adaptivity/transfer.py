"""Moving all that is kept at the nodes to the leaves of another forest.

Children take their parent's polynomial, and a parent the projection of its children's. The leaves that stand for one
another are a *family*. Its state then gets the total that it had, and is drawn towards its mean until it is valid.
All this happens on the rank that has the old leaves. Then the new ones go to their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array, cell_sums, per_cell
from pdg.elements import halves
from pdg.elements.element import Element
from pdg.formulas.graph import ZERO, evaluate
from pdg.mesh.forest import Forest
from pdg.mesh.geometry import masses
from pdg.mesh.mesh import Cells
from pdg.mesh.rounding import blur
from pdg.parallel.routes import Route
from pdg.parallel.sums import global_sum
from pdg.schemes.layout import Layout, from_lanes, to_lanes
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import positions, sample

_FLOOR = 0.1  # of the least that a positive quantity was in a family
_SHARES = (0.5, 0.25, 0.0)  # of its departure from its mean, which are tried in turn


class Change(NamedTuple):
    """From one forest to another."""

    old: Forest
    between: Forest  #: the new leaves on the old ranks
    sources: Array  #: for each of those, the old leaf that it is or lies in, or the first that lies in it
    new: Forest
    ranks: Array  #: to which they go

    @classmethod
    def to(cls, old: Forest, levels: Array, burdens: Array) -> "Change":
        """`burdens` are those of each leaf's offspring. This is collective."""
        between, sources = old.at_levels(levels)
        return cls(old, between, sources, *between.evened(burdens[sources]))


class Held(NamedTuple):
    """What a discretisation keeps at its nodes."""

    layout: Layout
    #: The state, and then anything else, such as means: for each block (batch, node, k, lane), or no batches.
    arrays: list[list[Array]]


def transfer(change: Change, operator: Operator, time: float, old: Held, new: Held) -> Array:
    """Fill the `new` arrays, and return how each variable's total has changed. `operator` is the old one.

    This is collective.
    """
    changes = [np.zeros((0, operator.physics.count))]
    shapes = [part.shape for part in change.old.roots.mesh.parts]
    widths = np.max(old.layout.comm.allgather([max((a.shape[2] for a in own), default=0) for own in old.arrays]), 0)
    for element in (group.element for group in old.layout.groups):
        kind = shapes.index(element.shape)
        olds, betweens, news = (
            (forest.kinds == kind) & (forest.leaves["degree"] == element.degree)
            for forest in (change.old, change.between, change.new)
        )
        data = np.zeros((olds.sum(), len(element.nodes), widths.sum()))
        for rows, columns, array in _parts(old, widths, element, change.old, olds):
            data[rows, :, columns] = from_lanes(array, len(rows))
        families = _Families(change, operator, time, element, kind, olds, data)
        data = Route(old.layout.comm, change.ranks[betweens]).forward(families.of(np.flatnonzero(betweens)))
        changes += families.changes
        for rows, columns, array in _parts(new, widths, element, change.new, news):
            array[:] = to_lanes(data[rows, :, columns], new.layout.lanes)
    if all(offset is ZERO for offset in operator.physics.product.offsets):
        return np.zeros(operator.physics.count)
    return global_sum(old.layout.comm, np.concatenate(changes))


def _parts(
    held: Held, widths: Array, element: Element, forest: Forest, members: Array
) -> Iterator[tuple[Array, slice, Array]]:
    """The arrays of one `element`, each with its rows among the leaves that are `members`, and with its columns."""
    rows, ends = np.cumsum(members) - 1, np.cumsum(widths)
    for index, block in enumerate(held.layout.blocks):
        if block.element == element:
            own = rows[forest.find(block.cells.numbers)]
            for arrays, width, end in zip(held.arrays, widths, ends):
                if arrays and len(arrays[index]):
                    yield own, slice(end - width, end), arrays[index]


class _Members(NamedTuple):
    """The cells of some families, before or after the change."""

    cells: Cells
    families: Array  #: the number of each cell's
    masses: Array  #: (cells, nodes, 1)

    def total(self, values: Array) -> Array:
        """(families, k), of `values` (cells, nodes, k). Each is added up in order, and so alike on any rank."""
        return np.column_stack([np.bincount(self.families, own) for own in cell_sums(self.masses * values).T])

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(values.min(axis=1), np.flatnonzero(np.diff(self.families, prepend=-1)))


class _Families:
    """The leaves of one `element`. `data` (cells, nodes, k) is that of the old ones, which are the `members`."""

    def __init__(
        self, change: Change, operator: Operator, time: float, element: Element, kind: int, members: Array, data: Array
    ) -> None:
        self._change, self._operator, self._time, self._element, self._kind = change, operator, time, element, kind
        self._data, self._rows, self._children = data, np.cumsum(members) - 1, 2**element.shape.dim
        self._offsets = operator.physics.product.offsets
        self.changes: list[Array] = []  #: of the families' totals (families, variables), for the sake of a flat level

    def of(self, leaves: Array) -> Array:
        """The data of some `leaves` of the forest in between."""
        change = self._change
        sources = change.sources[leaves]
        result, steps = self._data[self._rows[sources]], change.between.levels[leaves] - change.old.levels[sources]
        if (halved := steps > 0).any():
            parents, families = np.unique(sources[halved], return_inverse=True)
            result[halved] = self._changed(parents, np.arange(len(parents)), leaves[halved], families)
        if (merged := steps < 0).any():
            children, families = (sources[merged, None] + np.arange(self._children)).ravel(), np.arange(merged.sum())
            result[merged] = self._changed(children, np.repeat(families, self._children), leaves[merged], families)
        return result

    def _changed(self, old_leaves: Array, old_families: Array, leaves: Array, families: Array) -> Array:
        old = self._members(self._change.old, old_leaves, old_families)
        new, count = self._members(self._change.between, leaves, families), self._operator.physics.count
        data = self._data[self._rows[old_leaves]]
        result, state = self._polynomials(data, leaves, families), data[:, :, :count]
        floors = _FLOOR * old.least(self._positive(old, state))
        if self._operator.formulas.bounded:
            floors[:, -2:] = 0.0

        def is_valid(values: Array) -> Array:
            """For each new cell: whether its family is."""
            return (new.least(self._positive(new, values)) >= floors).min(axis=1, initial=True)[families, None, None]

        values, means = self._conserving(old, state, new, result[:, :, :count])
        for share in _SHARES:
            if (valid := is_valid(values)).all():
                break
            values = np.where(valid, values, means + share * (values - means))

        if any(offset is not ZERO for offset in self._offsets):  # then a flat level stays flat, where that is valid
            nodes = self._element.nodes
            before, after = (sample(self._offsets, each.cells, self._element, nodes) for each in (old, new))
            levels = self._polynomials(state + before, leaves, families)
            levelled = self._conserving(old, state + before, new, levels)[0] - after
            dry = (old.least(state)[families, :1, None] <= 0) & self._operator.formulas.dries
            values = np.where(is_valid(levelled) & ~dry, levelled, values)
            self.changes.append(new.total(values) - old.total(state))
        result[:, :, :count] = values
        return result

    def _members(self, forest: Forest, leaves: Array, families: Array) -> _Members:
        cells = forest.cells(self._kind, leaves)
        return _Members(cells, families, masses(cells.nodes, cells.points, self._element.nodes)[:, :, None])

    def _polynomials(self, data: Array, leaves: Array, families: Array) -> Array:
        """Those of the new `leaves`, from the `data` of the old ones, in reference coordinates."""
        nodes, forest = self._element.nodes, self._change.between
        if len(data) > len(leaves):
            matrix = halves.projection(nodes, nodes, self._children)
            return per_cell(matrix, data.reshape(len(leaves), matrix.shape[1], -1))
        result, levels = data[families], self._change.old.levels[self._change.sources[leaves]]
        while (deeper := levels < forest.levels[leaves]).any():
            levels = levels + deeper
            children = np.where(deeper, forest.child(forest.keys[leaves], levels), -1)
            for child, matrix in enumerate(halves.interpolation(nodes, nodes, self._children)):
                result[children == child] = per_cell(matrix, result[children == child])
        return result

    def _conserving(self, old: _Members, before: Array, new: _Members, after: Array) -> tuple[Array, Array]:
        """The values `after` the change, shifted to have the totals of those `before`; and their families' means.

        Where the volumes differ by rounding alone it is the mean that stays, and with it a uniform state.
        """
        old_volumes, volumes = old.total(np.ones(1)), new.total(np.ones(1))
        rounding = -new.least(-blur(new.cells.nodes, new.cells.points)[:, None, None])
        means = old.total(before) / np.where(abs(old_volumes - volumes) <= rounding * volumes, old_volumes, volumes)
        return after + (means - new.total(after) / volumes)[new.families, None], means[new.families, None]

    def _positive(self, members: _Members, state: Array) -> Array:
        """(cells, nodes, k): the positive quantities, and then how far a scalar lies within any bounds."""
        operator, cells = self._operator, members.cells
        formulas = list(operator.physics.positive.values())
        given = dict(zip(operator.physics.q, np.moveaxis(state, 2, 0))) | cells.regions.known(formulas)
        found = [evaluate(formulas, positions(cells, self._element.nodes), self._time, given)]
        if operator.formulas.bounded:
            found += [state - operator.bounds[0], operator.bounds[1] - state]
        return np.concatenate(found, axis=2)
