"""How initial data enters: sampled, interpolated or projected."""

from collections.abc import Callable

import numpy as np

from pdg.arrays import Array, per_cell
from pdg.elements.nodes import Points, nodes_of, rule_of
from pdg.formulas.graph import Vector, evaluate
from pdg.kernels.capturing import start_kernel
from pdg.mesh.geometry import jacobians
from pdg.schemes.dg import Operator
from pdg.schemes.layout import Block
from pdg.schemes.sampling import sample_data

#: The state (cells, points, variables) as formulas, or as a function of positions (cells, points, dim).
Data = Vector | Callable[[Array], Array]


def _values(data: Data, laws: Vector, block: Block, piece: slice, points: Points, literal: bool = False) -> Array:
    if callable(data):
        return data(block.positions(piece, points))
    if literal:
        return evaluate(data, block.positions(piece, points))
    return sample_data(data, laws, block.cells[piece], block.element, points, 0.0)


def set_state(operator: Operator, data: Data, start: str, points: int | None, literal: bool) -> None:
    """Fill the state with `data`. This involves no other rank.

    A point on a face takes its own cell's side of a jump there, unless formulas are to be taken as `literal`.
    """
    for block in operator.layout.blocks:
        element, nodes = block.element, block.element.nodes
        count = points or element.degree + 3
        lobatto = nodes_of(element.shape, element.degree, "lobatto")
        where = {"sample": nodes, "interpolate": lobatto, "project": rule_of(element.shape, count)}[start]
        for piece in block.pieces(len(where) * (len(nodes) // 8 if start == "project" and not block.affine else 1)):
            values = _values(data, operator.physics.laws, block, piece, where, literal)
            if start == "project":
                values = nodes.project(count, values) if block.affine else _project_curved(block, piece, where, values)
            elif where is not nodes:
                values = lobatto.at(nodes, values)
            block.write(operator.state, piece, values)
    operator.refresh()


def _project_curved(block: Block, piece: slice, rule: Points, values: Array) -> Array:
    basis = block.element.nodes.lagrange(rule.coordinates)
    weights = (rule.weights * jacobians(block.cells.nodes, block.cells.points[piece], rule))[:, :, None]
    return np.linalg.solve(per_cell(basis.T, weights * basis), per_cell(basis.T, weights * values))


def data_range(operator: Operator, data: Data) -> Array:
    """Minus the least, and the greatest, of scalar `data` on this rank, sampled finely enough to find smooth peaks."""
    found = np.full(2, -np.inf)
    for block in operator.layout.blocks:
        points = nodes_of(block.element.shape, 2 * block.element.degree + 4, "even")
        for piece in block.pieces(len(points)):
            values = _values(data, operator.physics.laws, block, piece, points)
            found = np.fmax(found, [-values.min(), values.max()])
    return found


def limit_start(operator: Operator) -> None:
    """Remove the overshoots that polynomials through a jump in the initial data have."""
    for call in operator.bind([start_kernel(plan) for plan in operator.plans], operator.current, {}):
        call()
    operator.refresh()
