"""Solves (s − K) x = b within a few modes of each cell, over the whole mesh at once: Galerkin's coarse correction.

Sweeps over the cells carry news one cell at a time, so they leave the errors that vary slowly from cell to cell. Those
lie in the cells' means. A `penalty` makes the jumps between means too stiff, which the slopes relieve. With `br1`
diffusion the errors lie in the highest modes too, whose jumps cancel their slopes, so that they hardly diffuse.

Rank 0 solves this system. That is what keeps the same bits on any ranks, and what limits their number.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.jit import LANES, Argument, Kernel, Value
from pdg.kernels.matrices import add_to
from pdg.linear import sparse
from pdg.linear.graph import CellGraph, colours
from pdg.linear.jacobian import Jacobian
from pdg.linear.krylov import Map
from pdg.schemes import scales
from pdg.schemes.layout import from_lanes, in_lanes
from pdg.schemes.operator import Operator

_FEW_VARIABLES = 2  # with more, the slopes cost more time than they save

_NODAL = Argument("nodal values", "batch node variable lane")
_WEIGHTS = Argument("weights", "batch node variable lane")
_MODAL = Argument("modal values", "batch mode variable lane")
_MODES = Argument("modes", "node mode")


def _means(degrees: Array, highest: int) -> Array:
    """Which of an element's modes to take, from their `degrees` (modes, factors)."""
    return degrees.sum(axis=1) == 0


def _slopes(degrees: Array, highest: int) -> Array:
    return degrees.sum(axis=1) <= 1


def _unseen(degrees: Array, highest: int) -> Array:
    return np.isin(degrees, [0, highest]).min(axis=1)


def _modes(element: Element, choose: Callable[[Array, int], Array]) -> Array:
    """The values (nodes, modes) of some, the first of which is 1."""
    modes = element.nodes.vandermonde[:, choose(element.shape.degrees(element.degree), element.degree)]
    return modes / modes[0, 0]


class CoarseSpace:
    """A coarse vector is an array (cells, modes × variables). Every method is collective."""

    def __init__(self, operator: Operator, graph: CellGraph) -> None:
        layout, most = operator.layout, sparse.MOST_DIRECT[operator.layout.dim]
        self._layout, self._graph, self._masses = layout, graph, scales.masses(layout)
        self._colours = colours(graph.stencil @ graph.stencil)
        self._own_colours, self._colour_count = graph.spread(self._colours)

        def count(choose: Callable[[Array, int], Array]) -> int:
            return max(_modes(group.element, choose).shape[1] for group in layout.groups)

        choose = _means
        if operator.physics.diffusive and not operator.formulas.penalty:
            choose = _unseen
        elif operator.physics.diffusive and layout.variables <= _FEW_VARIABLES:
            choose = _slopes
        if layout.cells * count(choose) * layout.variables > most:  # merged cells have only means
            choose = _means
        self._count, self._size = count(choose), count(choose) * layout.variables
        self._levels = sparse.mergers(graph.neighbours, self._size, most)
        self._modes, self._kernels = [], []
        for block in layout.blocks:  # a cell with fewer modes than others gets zeros
            modes = _modes(block.element, choose)
            self._modes.append(np.ascontiguousarray(np.pad(modes, ((0, 0), (0, self._count - modes.shape[1])))))
            lengths = len(modes), self._count, layout.variables
            self._kernels.append([operator.store.get(build, *lengths) for build in (_test_kernel, _expand_kernel)])

    def solvers(self, jacobian: Jacobian, shifts: Sequence[complex]) -> list[Map]:
        """For each shift, the map from b to x. Both are (parts, state), with two parts if it is complex."""
        weights = self._masses / jacobian.steps  # with which the rows of neighbours add up as their fluxes do
        mass, stiffness = self._mass_matrix(weights), self._stiffness_matrix(jacobian, weights)
        unused = diags_array((mass.diagonal() == 0).astype(float))
        matrices = [csr_array((s if s.imag else s.real) * mass - stiffness + unused) for s in shifts]
        on_root = self._layout.comm.rank == 0
        inverses = [sparse.solver_of(each, self._size, self._levels) if on_root else np.copy for each in matrices]
        return [self._solver(inverse, weights) for inverse in inverses]

    def _solver(self, inverse: Callable[[Array], Array], weights: Array) -> Map:
        def solve(load: Array) -> Array:
            parts = [self._tested(part, weights) for part in load]
            if len(parts) == 1:
                found = [inverse(parts[0].ravel())]
            else:
                both = inverse((parts[0] + 1j * parts[1]).ravel())
                found = [both.real, both.imag]
            return np.array([self._expanded(self._graph.scatter(part.reshape(-1, self._size))) for part in found])

        return solve

    def _mass_matrix(self, weights: Array) -> csr_array:
        everywhere = [np.ones(len(block.cells)) for block in self._layout.blocks]
        columns = [self._tested(self._unit(everywhere, k), weights) for k in range(self._size)]
        cells = np.arange(len(columns[0]) + 1)
        return self._assembled(np.stack(columns, axis=2), cells[:-1], cells)

    def _stiffness_matrix(self, jacobian: Jacobian, weights: Array) -> csr_array:
        """No cell has two of one colour in its stencil, so one evaluation gives a column for all cells of a colour."""
        stencil = self._graph.stencil
        rows = np.repeat(np.arange(stencil.shape[0]), np.diff(stencil.indptr))
        blocks = np.zeros((len(rows), self._size, self._size))
        for colour in range(self._colour_count):
            chosen = [own == colour for own in self._own_colours]
            entries = np.flatnonzero(self._colours[stencil.indices] == colour)
            for k in range(self._size):
                blocks[entries, :, k] = self._tested(jacobian(self._unit(chosen, k)), weights)[rows[entries]]
        return self._assembled(np.nan_to_num(blocks, posinf=0, neginf=0), stencil.indices, stencil.indptr)

    def _assembled(self, blocks: Array, columns: Array, starts: Array) -> csr_array:
        return csr_array(bsr_array((blocks, columns, starts), shape=((len(starts) - 1) * self._size,) * 2))

    def _unit(self, chosen: list[Array], unknown: int) -> Array:
        """The state that is one mode of one variable in the `chosen` cells of each block."""
        return self._expanded([np.outer(own, np.arange(self._size) == unknown).astype(float) for own in chosen])

    def _tested(self, vector: Array, weights: Array) -> Array:
        """The weighted sums of a state times each mode, as a coarse vector of the whole mesh on rank 0."""
        layout, parts = self._layout, []
        for block, modes, (kernel, _) in zip(layout.blocks, self._modes, self._kernels):
            sums = np.empty((block.batches, self._size, LANES))
            arrays = {_NODAL: vector[block.span], _WEIGHTS: weights[block.span], _MODES: modes, _MODAL: sums.ravel()}
            kernel.bind(arrays, block.batches)()
            parts.append(from_lanes(sums, len(block.cells)))
        return self._graph.gather(layout.join(parts, self._size))

    def _expanded(self, of_blocks: list[Array]) -> Array:
        """The state of a coarse vector of each block."""
        result = np.empty(self._layout.size)
        for block, modes, (_, kernel), own in zip(self._layout.blocks, self._modes, self._kernels, of_blocks):
            kernel.bind(
                {_NODAL: result[block.span], _MODES: modes, _MODAL: in_lanes(own, LANES).ravel()}, block.batches
            )()
        return result


def _test_kernel(nodes: int, modes: int, variables: int) -> Kernel:
    def test(batch: Value) -> None:
        values, weights, sums = (jit.argument(each)[batch] for each in (_NODAL, _WEIGHTS, _MODAL))
        for mode in jit.loop(modes):
            total = jit.scratch(variables)
            total[()] = [0.0] * variables
            for node in jit.loop(nodes):
                weight = jit.argument(_MODES)[node, mode] * weights[node, 0]
                add_to(total, [weight * value for value in values[node]])
            sums[mode] = total

    return Kernel(test, {"node": nodes, "mode": modes, "variable": variables})


def _expand_kernel(nodes: int, modes: int, variables: int) -> Kernel:
    def expand(batch: Value) -> None:
        values, amplitudes = jit.argument(_NODAL)[batch], jit.argument(_MODAL)[batch]
        for node in jit.loop(nodes):
            total = jit.scratch(variables)
            total[()] = [0.0] * variables
            for mode in jit.loop(modes):
                add_to(total, [jit.argument(_MODES)[node, mode] * amplitude for amplitude in amplitudes[mode]])
            values[node] = total

    return Kernel(expand, {"node": nodes, "mode": modes, "variable": variables})
