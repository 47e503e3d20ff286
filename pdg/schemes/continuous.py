"""Continuous Galerkin, as the projection of DG onto the continuous functions.

The projection is linear and the state is continuous, so projecting after each stage is the same as projecting the
time derivative. It works on Lobatto nodes, of which neighbouring cells share those on their faces.
"""

import math

import numpy as np

from pdg.arrays import Array, cell_sums, per_cell
from pdg.parallel.routes import Route, holder
from pdg.parallel.sums import global_max
from pdg.schemes.layout import Layout, to_lanes
from pdg.schemes.operator import Operator
from pdg.schemes.traces import TraceMap

_TOLERANCE = 1e-16


class Projection:
    """Calling it replaces the operator's state by the nearest continuous one, in the norm of its mass matrix."""

    def __init__(self, operator: Operator) -> None:
        from scipy import sparse

        self._operator, layout, comm = operator, operator.layout, operator.layout.comm
        lobatto, index = layout.on_lobatto_nodes(), np.arange(layout.size)
        places = [block.read(index, slice(0, len(block.cells))) for block in layout.blocks]
        self._places = layout.join([part.reshape(-1, layout.variables) for part in places], layout.variables, dtype=int)

        # Sparse products add up each row in its own order, and so to the same bits on any rank.
        hats, masses, spread = [sparse.csr_array((0, 0))], [], np.zeros(2) - np.inf
        for block, nodal in zip(layout.blocks, lobatto.blocks):
            basis, mass = nodal.element.nodes.lagrange(block.element.nodes.coordinates), block.masses(slice(None))
            hats.append(sparse.kron(sparse.eye_array(len(block.cells)), sparse.csr_array(basis), format="csr"))
            masses.append(mass.ravel())
            consistent = per_cell(basis.T, mass[:, :, None] * basis)
            scale = cell_sums(consistent) ** -0.5
            ratios = np.linalg.eigvalsh(scale[:, :, None] * consistent * scale[:, None])
            spread = np.maximum(spread, [-ratios.min(), ratios.max()])
        self._to_nodes = sparse.csr_array(sparse.block_diag(hats))
        self._weigh = sparse.csr_array(self._to_nodes.T.multiply(layout.join(masses)))
        self._mass = self._weigh @ self._to_nodes
        #: The cells' bounds on the eigenvalues of the consistent mass matrix over the lumped one (Wathen 1987).
        self._low, self._high = global_max(comm, spread) * [-1, 1]

        # Each shared node is summed on one rank, in the order of its copies' numbers.
        own, shared, count = _number_nodes(lobatto)
        self._route = Route(comm, holder(shared, count, comm.size))
        own, shared = self._route.forward(own), self._route.forward(shared)
        order, (nodes, self._node) = np.lexsort((own, shared)), np.unique(shared, return_inverse=True)
        starts = np.cumsum([0, *np.bincount(self._node)])
        self._sum = sparse.csr_array((np.ones(len(order)), order, starts), shape=(len(nodes), len(order)))
        self._lumped = self._assemble(self._weigh @ np.ones((len(self._places), 1)))

    def _assemble(self, values: Array) -> Array:
        """Give each copy of a node the sum over all its copies."""
        return self._route.backward((self._sum @ self._route.forward(values))[self._node])

    def __call__(self) -> None:
        state = self._operator.state
        with np.errstate(all="ignore"):  # the survey reports a blow-up
            state[self._places] = self._to_nodes @ self._solve(self._assemble(self._weigh @ state[self._places]))
        self._operator.layout.fill_batches(state)
        self._operator.refresh()

    def _solve(self, load: Array) -> Array:
        """Chebyshev's iteration, which needs no global sums. With Lobatto quadrature its first guess is exact."""
        middle, half = (self._high + self._low) / 2, (self._high - self._low) / 2
        if half < 1e-13:
            return load / self._lumped
        rate = half / (middle + math.sqrt(self._low * self._high))
        residual, weight = load / self._lumped, half / middle
        solution = change = residual / middle
        for _ in range(math.ceil(math.log(_TOLERANCE) / math.log(rate))):
            residual = residual - self._assemble(self._mass @ change) / self._lumped
            weight, previous = 1 / (2 * middle / half - weight), weight
            change = weight * previous * change + 2 * weight / half * residual
            solution = solution + change
        return solution


def _number_nodes(layout: Layout) -> tuple[Array, Array, int]:
    """A number for each node of each cell; the smallest number among its copies; and a bound on both."""
    most = max(len(group.element.nodes) for group in layout.groups)
    traces = TraceMap(layout, 1, True, [], 0)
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
            joined = to_lanes(block.cells.links["cell"] >= 0, block.lanes)
            (like,), mine = block.element.like_faces, block.view(labels)[:, :, 0]
            for face in range(like.number):
                nodes, theirs = block.element.trace_node(face, np.arange(len(like.nodes))), like.split(places)[:, face]
                mine[:, nodes] = np.minimum(mine[:, nodes], np.where(joined[:, face, None], labels[theirs], np.inf))
        changed = layout.comm.allreduce(bool((labels[: layout.size] != before).any()))
    traces.halo.close()
    shared = [block.read(labels, slice(0, len(block.cells))).ravel().astype(int) for block in layout.blocks]
    return layout.join([part.ravel() for part in own], dtype=int), layout.join(shared, dtype=int), layout.cells * most
