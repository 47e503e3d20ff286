"""Which cells' time derivatives depend on which, and colours for cells that can be nudged at the same time."""

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components, dijkstra

from pdg.arrays import Array
from pdg.mesh.leaves import owners_of
from pdg.parallel.routes import Route
from pdg.schemes.layout import Layout


class CellGraph:
    """Rank 0 has the graph of the whole mesh, with the cells in the order of their numbers. The others have none.

    So nothing that is worked out from it depends on the ranks. Every method is collective.
    """

    def __init__(self, layout: Layout, diffusive: bool) -> None:
        self.layout, cells = layout, [block.cells for block in layout.blocks]
        numbers = layout.join([own.numbers for own in cells], dtype=int)
        self._route = Route(layout.comm, np.zeros(len(numbers), dtype=int))
        self._numbers = self._route.forward(numbers)

        most = max(len(group.element.shape.faces) for group in layout.groups)
        links = [np.pad(own.links["cell"], ((0, 0), (0, most - own.links.shape[1])), "edge") for own in cells]
        beyond = self.gather(layout.join(links, most, dtype=int))
        cell, face = np.nonzero(beyond >= 0)
        pairs = cell, owners_of(beyond[cell, face], layout.cells, most, layout.dim)
        ends = [np.concatenate(both) for both in zip(pairs, self._through_mortars(most))]
        across = csr_array((np.ones(len(ends[0]), bool), tuple(ends)), shape=(len(beyond),) * 2)
        #: Links each cell to itself, and to those across its faces.
        self.neighbours = csr_array(across + eye_array(len(beyond), dtype=bool))
        #: Links it to all that its time derivative depends on. Diffusion sees the gradients of its neighbours.
        self.stencil = self.neighbours @ self.neighbours if diffusive else self.neighbours
        self.stencil.sort_indices()

    def _through_mortars(self, faces: int) -> Array:
        """The pairs (2, n) of a cell and one beyond a split face of it, on rank 0."""
        layout, mortars = self.layout, [block.cells for block in self.layout.mortars]
        pairs = layout.join([np.column_stack([own.numbers, own.links["cell"][:, 0]]) for own in mortars], 2, dtype=int)
        pairs = Route(layout.comm, np.zeros(len(pairs), dtype=int)).forward(pairs)
        return owners_of(pairs.T, layout.cells, faces, layout.dim)

    def gather(self, rows: Array) -> Array:
        """From `rows` (cells, ...) for this rank's cells, block after block, those of the whole mesh on rank 0."""
        arrived = self._route.forward(rows)
        result = np.empty_like(arrived)
        result[self._numbers] = arrived
        return result

    def scatter(self, rows: Array) -> list[Array]:
        """The reverse, with an array for each block."""
        ends = np.cumsum([len(block.cells) for block in self.layout.blocks], dtype=int)
        return np.split(self._route.backward(rows[self._numbers]), ends)[:-1]

    def spread(self, colours: Array) -> tuple[list[Array], int]:
        """From the `colours` on rank 0, those of each block, and how many there are."""
        return self.scatter(colours), self.layout.comm.bcast(int(colours.max(initial=-1)) + 1)


def colours(apart: csr_array) -> Array:
    """For each cell in turn, the first colour that none of those linked to it has."""
    result, starts = [-1] * apart.shape[0], apart.indptr.tolist()
    for cell, (start, stop) in enumerate(zip(starts, starts[1:])):
        taken = {result[other] for other in apart.indices[start:stop].tolist()}
        result[cell] = next(colour for colour in range(len(taken) + 1) if colour not in taken)
    return np.array(result, dtype=int)


def red_and_black(neighbours: csr_array) -> Array:
    """Whether each cell is black, so that few neighbours are alike; on a chessboard, none."""
    if neighbours.shape[0] == 0:
        return np.zeros(0, bool)
    firsts = np.unique(connected_components(neighbours, directed=False)[1], return_index=True)[1]
    links = csr_array((neighbours.data, neighbours.indices.astype(np.int32), neighbours.indptr.astype(np.int32)))
    black = dijkstra(links, indices=firsts, unweighted=True, min_only=True) % 2 == 1
    alike = np.where(black, neighbours @ black.astype(int), neighbours @ (~black).astype(int)) - 1
    for cell in np.flatnonzero(2 * alike > np.diff(neighbours.indptr) - 1):
        around = neighbours.indices[neighbours.indptr[cell] : neighbours.indptr[cell + 1]]
        black[cell] = 2 * black[around[around != cell]].sum() < len(around) - 1
    return black
