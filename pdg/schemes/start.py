"""How initial data enters: sampled, interpolated or projected."""

from collections.abc import Callable

import numpy as np

from pdg.arrays import Array, per_cell
from pdg.elements.nodes import Points, nodes_of, rule_of
from pdg.formulas.graph import Vector
from pdg.kernels.stage import start_kernel
from pdg.mesh.geometry import jacobians, mass_matrices
from pdg.mesh.regions import Regions
from pdg.schemes.layout import Block
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import sample_data

#: The state (cells, points, variables) as formulas, or as a function of positions (cells, points, dim) and regions.
Data = Vector | Callable[[Array, Regions], Array]


def _values(data: Data, time: float, laws: Vector, block: Block, piece: slice, points: Points, literal: bool) -> Array:
    if callable(data):
        return data(block.positions(piece, points), block.cells.regions[piece])
    if literal:
        return block.evaluate(data, piece, time, points=points)
    return sample_data(data, laws, block.cells[piece], block.element, points, time)


def fill_state(operator: Operator, data: Data, time: float, start: str, points: int | None, literal: bool) -> None:
    """Fill the state with `data` at a `time`, and leave the traces as they are. This involves no other rank.

    A point on a face takes its own cell's side of a jump there, unless formulas are to be taken as `literal`.
    """
    for block in operator.layout.blocks:
        element, nodes = block.element, block.element.nodes
        count = points or element.degree + 3
        lobatto = nodes_of(element.shape, element.degree, "lobatto")
        where = {"sample": nodes, "interpolate": lobatto, "project": rule_of(element.shape, count)}[start]
        solves = start == "project" and not block.affine  # which takes a matrix for each cell
        for piece in block.pieces(len(where) * (len(nodes) // 8 if solves else 1)):
            values = _values(data, time, operator.physics.laws, block, piece, where, literal)
            if start == "project":
                values = nodes.project(count, values) if block.affine else _project_curved(block, piece, where, values)
            elif where is not nodes:
                values = lobatto.at(nodes, values)
            block.write(operator.state, piece, values)


def _project_curved(block: Block, piece: slice, rule: Points, values: Array) -> Array:
    nodes, geometry = block.element.nodes, (block.cells.nodes, block.cells.points[piece])
    weights = (rule.weights * jacobians(*geometry, rule))[:, :, None]
    return np.linalg.solve(mass_matrices(*geometry, nodes, rule), per_cell(nodes.basis_at(rule).T, weights * values))


def data_range(operator: Operator, data: Data, time: float, finely: bool) -> Array:
    """Minus the least, and the greatest, of `data` on this rank: (2, variables).

    It is sampled at the nodes, or `finely` enough to find smooth peaks.
    """
    found = np.full((2, operator.layout.variables), -np.inf)
    for block in operator.layout.blocks:
        element = block.element
        points = nodes_of(element.shape, 2 * element.degree + 4, "even") if finely else element.nodes
        for piece in block.pieces(len(points)):
            values = _values(data, time, operator.physics.laws, block, piece, points, literal=False)
            found = np.fmax(found, [-values.min(axis=(0, 1)), values.max(axis=(0, 1))])
    return found


def limit_start(operator: Operator) -> None:
    """Remove the overshoots that polynomials through a jump in the initial data have."""
    for call in operator.bind(operator.kernels(start_kernel), operator.buffer):
        call()
    operator.refresh()
