"""Where each cell's values lie in memory.

Cells of one kind form a block, and a block is cut into batches, with a cell in each lane. An array over a block has
the axes (batch, ..., lane), and the last batch is filled up with copies of the last cell. A state is the blocks' arrays
(batch, node, variable, lane) one after another.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import EllipsisType

import numpy as np
from numpy.typing import DTypeLike

from pdg.arrays import Array, chunks
from pdg.elements.element import Element
from pdg.elements.nodes import Points
from pdg.formulas.graph import NOTHING, Given, Vector, evaluate
from pdg.jit import Precision, aligned_zeros
from pdg.kernels.overwriting import keeps_traces_in_place
from pdg.mesh.geometry import Geometry, classify, masses, nearly_affine
from pdg.mesh.layer import Layer
from pdg.mesh.mesh import LINK, Cells, Mesh, SplitFaces, curve_order
from pdg.mesh.mortars import mortars_on
from pdg.parallel.failure import Comm
from pdg.parallel.routes import Route, starts_in_order
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere

#: Some faces of this rank: for each block, the positions of cells and the number of a face of each.
Faces = list[tuple[Array, ...]]


def to_lanes(values: Array, lanes: int) -> Array:
    """(cells, ...) as (batches, ..., lane)."""
    batches = -(-len(values) // lanes)
    filled = values[np.minimum(np.arange(batches * lanes), len(values) - 1)] if len(values) % lanes else values
    return filled.reshape(batches, lanes, *values.shape[1:]).transpose(0, *range(2, values.ndim + 1), 1)


def in_lanes(values: Array, lanes: int) -> Array:
    """As `to_lanes`, in an array of its own that a kernel can take."""
    return np.ascontiguousarray(to_lanes(values, lanes))


def put(array: Array, cells: slice, values: Array) -> None:
    """Give some `cells`, which make up whole batches of an `array` (batch, ..., lane), their `values` (cells, ...)."""
    with np.errstate(over="ignore"):  # what does not fit is infinite, and is found to be so
        array[_batches_of(cells, array.shape[-1])] = to_lanes(values, array.shape[-1])


def of_cells(cells: Array, lanes: int) -> tuple[Array, EllipsisType, Array]:
    """The index that takes (cells, ...) from an array (batch, ..., lane)."""
    return cells // lanes, ..., cells % lanes


def from_lanes(values: Array, count: int) -> Array:
    """(batches, ..., lane) as (cells, ...), without the copies that fill the last batch."""
    return values.transpose(0, -1, *range(1, values.ndim - 1)).reshape(-1, *values.shape[1:-1])[:count]


def rows_of_batches(marked: Array, lanes: int) -> tuple[Array, Array]:
    """For a table of the batches that have a `marked` cell: each batch's row from 1, or 0; and those batches' cells."""
    touched = to_lanes(marked, lanes).any(axis=1)
    cells = to_lanes(np.arange(len(marked)), lanes)[touched].ravel()
    return np.where(touched, np.cumsum(touched), 0).astype(np.uint32), cells


def runs_of(batches: Array) -> list[range]:
    """Some batches, which are in order, as runs without a gap."""
    runs = np.split(batches, np.flatnonzero(np.diff(batches) > 1) + 1)
    return [range(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def _batches_of(cells: slice, lanes: int) -> slice:
    return slice(cells.start // lanes, -(-cells.stop // lanes))


@dataclass(frozen=True, eq=False)
class Group:
    """The cells of the whole mesh that have one element. Files list them in the order of their `numbers`."""

    element: Element
    order: int  #: of their geometry
    count: int
    numbers: range | Array  #: of them all, if they follow one another; or else of this rank's, in order
    own_rows: Array | None = None  #: of those

    @classmethod
    def of(cls, element: Element, order: int, mine: Array, cells: int, comm: Comm) -> "Group":
        """From the numbers of those that each rank has, in a mesh of so many `cells`. This is collective."""
        numbers = np.sort(mine)
        rows = starts_in_order(comm, numbers, cells, np.ones(len(numbers), int))
        return cls(element, order, comm.allreduce(len(numbers)), numbers, rows)

    @property
    def name(self) -> str:
        return f"{self.element.shape.name}_p{self.element.degree}"

    def rows(self, numbers: Array) -> Array:
        """Where some of its cells, which are this rank's, stand in that order."""
        if self.own_rows is None:
            return numbers - self.numbers[0]
        return self.own_rows[np.searchsorted(self.numbers, numbers)]

    def holds(self, numbers: Array) -> Array:
        if isinstance(self.numbers, range):
            return (numbers >= self.numbers.start) & (numbers < self.numbers.stop)
        return np.isin(numbers, self.numbers)


@dataclass(frozen=True, eq=False)
class Block:
    """Cells that share a kernel. The first `early` batches need nothing from other ranks."""

    element: Element
    geometry: Geometry
    cells: Cells
    lanes: int
    early: int
    absorbs: bool  #: whether the cells lie in an absorbing layer
    span: slice = field(default_factory=lambda: slice(0))  #: in a state

    @property
    def affine(self) -> bool:
        return self.geometry is Geometry.AFFINE

    @property
    def batches(self) -> int:
        return -(-len(self.cells) // self.lanes)

    def pieces(self, points: int = 0) -> Iterator[slice]:
        """The cells in pieces of whole batches, small enough for temporary arrays of `points` per cell."""
        return chunks(len(self.cells), max(points, len(self.element.nodes)), self.lanes)

    def tabulate(self, compute: Callable[[Cells], Array], *shape: int) -> Array:
        """The array (batch, *shape, lane) of what `compute` gives for each cell."""
        result = aligned_zeros(self.batches, *shape, self.lanes)
        for piece in self.pieces():
            put(result, piece, compute(self.cells[piece]).reshape(-1, *shape))
        return result

    def view(self, state: Array) -> Array:
        """This block's part of a state: (batch, node, variable, lane)."""
        return state[self.span].reshape(self.batches, len(self.element.nodes), -1, self.lanes)

    def read(self, state: Array, cells: slice | Array) -> Array:
        """The values (cells, nodes, variables) of one of `pieces`, or at some positions. Singles become doubles."""
        if isinstance(cells, slice):
            values = from_lanes(self.view(state)[_batches_of(cells, self.lanes)], cells.stop - cells.start)
        else:
            values = self.view(state)[of_cells(cells, self.lanes)]
        return values.astype(float) if values.dtype == np.float32 else values

    def write(self, state: Array, piece: slice, values: Array) -> None:
        put(self.view(state), piece, values)

    def fill_batch(self, array: Array) -> None:
        """In an `array` (batch, ..., lane), copy the last cell into the lanes that fill up its batch."""
        lane = (len(self.cells) - 1) % self.lanes
        array[-1, ..., lane:] = array[-1, ..., lane, None]

    def positions(self, piece: slice | Array, points: Points | None = None) -> Array:
        """Where reference `points`, by default the solution nodes, lie in some cells: (cells, points, dim)."""
        return self.cells.nodes.at(self.element.nodes if points is None else points, self.cells.points[piece])

    def evaluate(
        self, formulas: Vector, piece: slice, time: float, given: Given = NOTHING, points: Points | None = None
    ) -> Array:
        """The values (cells, points, formulas) at the `positions`, as the formulas are written."""
        known = {**self.cells.regions[piece].known(formulas), **given}
        return evaluate(formulas, self.positions(piece, points), time, known)

    def masses(self, piece: slice) -> Array:
        """The quadrature weights (cells, nodes) of the solution nodes, in physical space."""
        return masses(self.cells.nodes, self.cells.points[piece], self.element.nodes)


@dataclass(frozen=True, eq=False, kw_only=True)
class MortarBlock(Block):
    """The mortars of one block that have one degree: see `pdg.mesh.mortars`. They have faces, but no state.

    Its split faces are cut into batches too. Each of those has a batch of mortars for each tile, with the same lanes.
    """

    owner: int  #: the index of that block
    split_cells: Array  #: for each split face, the position of its cell there
    split_faces: Array
    tiles: int

    def of_owners(self, values: Array) -> Array:
        """From a value for each cell of that block, one for each mortar."""
        return to_lanes(np.repeat(values[self.split_cells, None], self.tiles, axis=1), self.lanes).ravel()


class Layout:
    """This rank's blocks, and all else that a run needs of the mesh. `groups` describes the whole mesh.

    What concerns faces is listed for `all_blocks`, in which the `mortars` follow the `blocks`.
    """

    def __init__(
        self,
        mesh: Mesh,
        groups: list[Group],
        variables: int,
        levels: int,
        layer: Layer | None,
        precision: Precision,
        comm: Comm,
    ) -> None:
        """A product's `levels` are traced along with the `variables`."""
        self.comm, self.dim, self.cells = comm, mesh.dim, mesh.size
        self.precision, self.lanes = precision, precision.lanes
        self.boundary_names, self.inner_names = mesh.boundaries, mesh.inner_names
        self.rotations, self.warnings = mesh.rotations, mesh.warnings
        self.region_names, self.levels, self.layer = mesh.parts[0].regions.names, levels, layer
        self._arrange(groups, variables, [block for part in mesh.parts for block in self._cut(part, groups)])
        irregular = not all(_parallel_sides(block) for block in self.blocks)
        #: Whether all cells of the mesh are lines, parallelograms or parallelepipeds.
        self.regular = not anywhere(comm, irregular)
        #: The lower and the upper corner of the box around the whole mesh.
        self.corners = corners_of(mesh, comm)
        #: Whether the mesh is one that can have mortars.
        self.mortared = mesh.split is not None
        self.mortars: list[MortarBlock] = []
        self._index_cells()
        if mesh.split:
            self.mortars = [block for split in mesh.split for block in self._mortar_blocks(split)]
            self._index_cells()

    @property
    def all_blocks(self) -> list[Block]:
        return [*self.blocks, *self.mortars]

    def _index_cells(self) -> None:
        numbers = self.join([block.cells.numbers for block in self.all_blocks], dtype=int)
        self._order = np.argsort(numbers)
        self._sorted = numbers[self._order]
        self._ends = np.cumsum([0, *(len(block.cells) for block in self.all_blocks)])

    def _arrange(self, groups: list[Group], variables: int, blocks: list[Block]) -> None:
        """Give the blocks their spans, one after another."""
        self.groups, self.variables = groups, variables
        self.nodes = sum(group.count * len(group.element.nodes) for group in groups)
        #: Whether every trace is the value at a node, and else whether traces are kept once and not twice.
        self.collocated = all(group.element.collocated for group in groups) and not self.levels
        self.in_place = keeps_traces_in_place(group.element for group in groups)
        self.blocks: list[Block] = []
        self.size = 0
        for block in blocks:
            span = slice(self.size, self.size + block.batches * len(block.element.nodes) * variables * self.lanes)
            self.blocks.append(replace(block, span=span))
            self.size = span.stop

    def on_lobatto_nodes(self) -> "Layout":
        """The same cells in the same order, with Lobatto nodes and one variable."""
        groups = [replace(group, element=replace(group.element, quadrature="lobatto")) for group in self.groups]
        blocks = [replace(block, element=replace(block.element, quadrature="lobatto")) for block in self.blocks]
        other = copy(self)
        other._arrange(groups, 1, blocks)
        return other

    def _cut(self, part: Cells, groups: list[Group]) -> Iterator[Block]:
        """Within a block, cells that wait for other ranks or for mortars come last, and neighbours lie close."""
        links = part.links
        remote = (links["cell"] >= 0) & ((links["rank"] != self.comm.rank) | (links["rotation"] > 0))
        late = (remote | part.split).any(axis=1)
        order = curve_order(part.vertices.mean(axis=1))
        order = order[np.argsort(late[order], kind="stable")]
        kinds = (2 * classify(part) + (self.layer.holds(part) if self.layer else 0))[order]
        for group in groups:
            held = group.holds(part.numbers)[order]
            for kind in np.unique(kinds[held]).tolist():
                members = order[held & (kinds == kind)]
                batches = -(-len(members) // self.lanes)
                early = int((~late[members]).sum()) // self.lanes if late[members].any() else batches
                yield Block(group.element, Geometry(kind // 2), part[members], self.lanes, early, kind % 2 == 1)

    def _mortar_blocks(self, split: SplitFaces) -> Iterator[MortarBlock]:
        for index, which, cells in self.locate(split.owners):
            block, degrees = self.blocks[index], split.degrees[which]
            for degree in np.unique(degrees).tolist():
                chosen = np.flatnonzero(degrees == degree)
                chosen = chosen[np.argsort(cells[chosen], kind="stable")]
                own = split[which[chosen]]
                mortars = mortars_on(own, block.cells[cells[chosen]], self.comm.rank)
                yield MortarBlock(
                    replace(block.element, degree=degree),
                    block.geometry,
                    mortars[to_lanes(np.arange(len(mortars)).reshape(-1, own.tiles), self.lanes).ravel()],
                    self.lanes,
                    early=0,
                    absorbs=block.absorbs,
                    owner=index,
                    split_cells=cells[chosen],
                    split_faces=own.faces,
                    tiles=own.tiles,
                )

    @staticmethod
    def join(arrays: list[Array], *shape: int, dtype: DTypeLike = float) -> Array:
        """Arrays (n, *shape) one after another, also on a rank that has none."""
        return np.concatenate([np.zeros((0, *shape), dtype), *arrays])

    def by_block(self, values: Array) -> list[Array]:
        """The inverse of `join`, for `values` with a row for each of this rank's cells."""
        return np.split(values, np.cumsum([len(block.cells) for block in self.blocks], dtype=int))[:-1]

    def extent(self) -> Array:
        """Minus the lower corner of the box around this rank's cells, and its upper corner: (2, dim)."""
        return _extent([block.cells for block in self.blocks], self.dim)

    def places(self, block: Block, cells: Array, nodes: Array) -> Array:
        """Where in a state the first variable lies, at some nodes of some of a block's cells."""
        batches, lanes = np.divmod(cells, self.lanes)
        return block.span.start + (batches * len(block.element.nodes) + nodes) * self.variables * self.lanes + lanes

    def faces_on(self, boundaries: list[int]) -> Faces:
        """Those of some boundaries, by their numbers in `boundary_names`."""
        return [np.nonzero(np.isin(-1 - block.cells.links["cell"], boundaries)) for block in self.blocks]

    def fill_batches(self, state: Array) -> None:
        """Copy each block's last cell into the lanes that fill up its batch."""
        for block in self.blocks:
            block.fill_batch(block.view(state))

    @cached_property
    def layer_groups(self) -> list[Group]:
        """The cells of each group that lie in the absorbing layer. Finding them is collective."""
        mine = self.join([block.cells.numbers for block in self.blocks if block.absorbs], dtype=int)
        groups = [Group.of(g.element, g.order, mine[g.holds(mine)], self.cells, self.comm) for g in self.groups]
        return [group for group in groups if group.count]

    def find(self, numbers: Array) -> Array:
        """The indices of this rank's cells with these numbers, counted through all blocks."""
        return self._order[np.searchsorted(self._sorted, numbers)]

    def locate(self, numbers: Array) -> Iterator[tuple[int, Array, Array]]:
        """For each block: its index, which of this rank's cells `numbers` are in it, and their positions in it."""
        indices = self.find(numbers)
        for index, (start, stop) in enumerate(zip(self._ends, self._ends[1:])):
            which = np.flatnonzero((indices >= start) & (indices < stop))
            yield index, which, indices[which] - start

    def beyond(self, values: list[Array], *shape: int) -> list[Array]:
        """From the `values` (cells, faces, *shape) of `all_blocks`, those that the neighbours have for the same faces.

        On a boundary and on a split face, a cell gets its own. This is collective.
        """
        blocks = self.all_blocks
        own = self.join([part.reshape(part.shape[0] * part.shape[1], *shape) for part in values], *shape)
        links = self.join([block.cells.links.ravel() for block in blocks], dtype=LINK)
        faces = self.join([np.full(len(b.cells), b.cells.links.shape[1]) for b in blocks], dtype=int)
        first = np.cumsum(faces) - faces  # each cell's first row in `own`
        local = (links["cell"] >= 0) & (links["rank"] == self.comm.rank)
        remote = (links["cell"] >= 0) & ~local

        theirs, route = own.copy(), Route(self.comm, links["rank"][remote])
        theirs[local] = own[first[self.find(links["cell"][local])] + links["face"][local]]
        numbers, sides = (route.forward(links[key][remote].astype(int)) for key in ("cell", "face"))
        theirs[remote] = route.backward(own[first[self.find(numbers)] + sides])
        parts = np.split(theirs, np.cumsum([block.cells.links.size for block in blocks], dtype=int))
        return [part.reshape(mine.shape) for part, mine in zip(parts, values)]

    def of_neighbours(self, values: list[Array]) -> list[Array]:
        """From a number for each cell of `all_blocks`, those (cells, faces) of its neighbours, as in `beyond`."""
        pairs = zip(self.all_blocks, values, strict=True)
        return self.beyond([np.broadcast_to(own[:, None], b.cells.links.shape) for b, own in pairs])


def corners_of(mesh: Mesh, comm: Comm) -> tuple[Array, Array]:
    """The lower and the upper corner of the box around the whole mesh. This is collective."""
    below, above = global_max(comm, _extent(mesh.parts, mesh.dim))
    return 0.0 - below, above


def _extent(parts: list[Cells], dim: int) -> Array:
    found = np.full((2, dim), -np.inf)
    for cells in (part for part in parts if len(part)):
        along_axes = [cells.points[:, :, axis] for axis in range(dim)]
        found = np.maximum(found, [[-x.min() for x in along_axes], [x.max() for x in along_axes]])
    return found


def _parallel_sides(block: Block) -> bool:
    """Whether the cells are lines, parallelograms or parallelepipeds, to what a mesher's rounding allows."""
    if not block.element.shape.tensor:
        return False
    return block.affine or all(nearly_affine(block.cells[piece]).all() for piece in block.pieces())
