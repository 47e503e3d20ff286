"""Continuous Galerkin, as the projection of DG onto the continuous functions.

The projection is linear and the state is continuous, so projecting after each stage is the same as projecting the
time derivative. It works on Lobatto nodes, of which neighbouring cells share those on their faces.
"""

import numpy as np

from pdg.arrays import Array, cell_sums
from pdg.elements.nodes import nodes_of
from pdg.errors import RunError
from pdg.parallel.routes import Route, holder
from pdg.parallel.sums import global_sum
from pdg.schemes.dg import Operator
from pdg.schemes.layout import Layout, to_lanes
from pdg.schemes.traces import TraceMap

_TOLERANCE = 1e-15
_MAX_ITERATIONS = 500


class Projection:
    """Calling it replaces the operator's state by the nearest continuous one, in the norm of its mass matrix."""

    def __init__(self, operator: Operator, lobatto: Layout) -> None:
        """`lobatto` has the same cells as the operator, with Lobatto nodes and one variable."""
        self._operator, self._layout = operator, operator.layout
        self._blocks = [
            (b, slice(0, len(b.cells)), nodes_of(b.element.shape, b.element.degree, "lobatto"))
            for b in self._layout.blocks
        ]
        self._masses = [block.masses(cells)[:, :, None] for block, cells, _ in self._blocks]
        self._ends = np.cumsum([len(block.cells) * len(nodes) for block, _, nodes in self._blocks], dtype=int)
        self._lumped = all(group.element.collocated for group in self._layout.groups)

        # Each shared node is summed on one rank, in the order of its copies' numbers, and so always to the same bits.
        own, shared, count = _number_nodes(lobatto)
        self._route = Route(lobatto.comm, holder(shared, count, lobatto.comm.size))
        own, shared = self._route.forward(own), self._route.forward(shared)
        self._order = np.lexsort((own, shared))
        self._node = np.unique(shared, return_inverse=True)[1]
        self._copies = self._assemble(np.ones((self._ends[-1] if len(self._ends) else 0, 1)))
        self._diagonal = self._assemble(self._weigh([np.ones_like(mass) for mass in self._masses], 1))

    def _assemble(self, values: Array) -> Array:
        """Give each copy of a node the sum over all its copies."""
        arrived, node = self._route.forward(values)[self._order], self._node[self._order]
        sums = np.column_stack([np.bincount(node, column) for column in arrived.T]).astype(float)
        return self._route.backward(sums[self._node])

    def _weigh(self, values: list[Array], width: int) -> Array:
        """The integrals of the cells' polynomials `values`, at the solution nodes, against each Lobatto basis function."""
        rows = [
            lobatto.moments(b.element.nodes, mass * v)
            for (b, _, lobatto), mass, v in zip(self._blocks, self._masses, values)
        ]
        return self._layout.join([part.reshape(-1, width) for part in rows], width)

    def _by_cell(self, values: Array) -> list[Array]:
        return [
            part.reshape(len(b.cells), len(n), -1)
            for (b, _, n), part in zip(self._blocks, np.split(values, self._ends))
        ]

    def _at_nodes(self, values: Array) -> list[Array]:
        return [
            lobatto.at(block.element.nodes, part)
            for (block, _, lobatto), part in zip(self._blocks, self._by_cell(values))
        ]

    def _dot(self, a: Array, b: Array) -> Array:
        terms = [cell_sums(part) for part in self._by_cell(a * b / self._copies)]
        return global_sum(self._layout.comm, self._layout.join(terms, a.shape[1]))

    def __call__(self) -> None:
        state = self._operator.state
        load = self._assemble(
            self._weigh([block.read(state, cells) for block, cells, _ in self._blocks], self._layout.variables)
        )
        solution = load / self._diagonal if self._lumped else self._solve(load)
        for (block, cells, _), values in zip(self._blocks, self._at_nodes(solution)):
            block.write(state, cells, values)
        self._operator.refresh()

    def _solve(self, load: Array) -> Array:
        """The consistent mass matrix, by conjugate gradients with the lumped one as the preconditioner."""
        solution, residual = np.zeros_like(load), load
        direction = residual / self._diagonal
        size = first = self._dot(residual, direction)
        for _ in range(_MAX_ITERATIONS):
            active = size > _TOLERANCE**2 * first  # false for NaN, which the survey reports
            if not active.any():
                return solution if np.isfinite(first).all() else load / self._diagonal
            image = self._assemble(self._weigh(self._at_nodes(direction), load.shape[1]))
            step = np.divide(size, self._dot(direction, image), out=np.zeros_like(size), where=active)
            solution, residual = solution + step * direction, residual - step * image
            size, previous = self._dot(residual, residual / self._diagonal), size
            direction = (
                residual / self._diagonal + np.divide(size, previous, out=np.zeros_like(size), where=active) * direction
            )
        raise RunError("the solve with the consistent mass matrix did not converge. Use `quadrature: lobatto`.")


def _number_nodes(layout: Layout) -> tuple[Array, Array, int]:
    """A number for each node of each cell; the smallest number among its copies; and a bound on both."""
    most = max(len(group.element.nodes) for group in layout.groups)
    traces = TraceMap(layout, True, [], 0)
    labels, own = np.zeros(traces.size), []
    for block in layout.blocks:
        own.append(block.cells.numbers[:, None] * most + np.arange(len(block.element.nodes)))
        block.write(labels, slice(0, len(block.cells)), own[-1][:, :, None])
    changed = True
    while changed:  # the smallest number spreads across faces, round each vertex and edge
        before = labels[: layout.size].copy()
        traces.halo.start(labels)
        traces.halo.finish(labels)
        for block, places in zip(layout.blocks, traces.places):
            joined = to_lanes(block.cells.links["cell"] >= 0)
            for face in range(places.shape[1]):
                nodes, mine = block.element.trace_node(face, np.arange(places.shape[2])), block.view(labels)[:, :, 0]
                mine[:, nodes] = np.minimum(
                    mine[:, nodes], np.where(joined[:, face, None], labels[places[:, face]], np.inf)
                )
        changed = layout.comm.allreduce(bool((labels[: layout.size] != before).any()))
    traces.halo.close()
    shared = [block.read(labels, slice(0, len(block.cells))).ravel().astype(int) for block in layout.blocks]
    return layout.join([part.ravel() for part in own], dtype=int), layout.join(shared, dtype=int), layout.cells * most
