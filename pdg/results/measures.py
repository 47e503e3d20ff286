"""Numbers about the whole solution. All of them are the same bits on any number of ranks."""

from collections.abc import Mapping

import numpy as np

from pdg.arrays import Array, cell_sums
from pdg.elements.nodes import rule_of
from pdg.formulas.graph import Expr, Vector
from pdg.mesh.geometry import jacobians
from pdg.parallel.sums import global_max, global_sum
from pdg.schemes.layout import Layout
from pdg.schemes.sampling import jumps_on_faces, sample_data


def volume(layout: Layout) -> float:
    """The measure of the mesh."""
    terms = []
    for block in layout.blocks:
        cells = block.cells
        rule = rule_of(cells.shape, 1 if block.affine else layout.dim * cells.order // 2 + 1)
        terms += [
            cell_sums((rule.weights * jacobians(cells.nodes, cells.points[p], rule))[:, :, None])
            for p in block.pieces(len(rule))
        ]
    return float(global_sum(layout.comm, layout.join(terms, 1))[0])


def extremes(layout: Layout, state: Array) -> tuple[Array, Array]:
    """The least and the greatest value of each variable at the nodes."""
    views = [block.view(state) for block in layout.blocks]
    found = [np.array([-view.min(axis=(0, 1, 3)), view.max(axis=(0, 1, 3))]) for view in views]
    lows, highs = global_max(layout.comm, np.max([np.full((2, layout.variables), -np.inf), *found], axis=0))
    return 0.0 - lows, highs


def error_norms(
    layout: Layout, state: Array, exact: Mapping[int, Expr], laws: Vector, time: float, kind: str, points: int | None
) -> tuple[Array, Array]:
    """√∫e² and max |e| for the variables in `exact`, over a rule of `points` per direction."""
    squares, largest = [], np.zeros(len(exact))
    if not exact:
        return largest, largest
    formulas = list(exact.values())
    by_side = kind == "lobatto" and jumps_on_faces(formulas, laws, layout, time)  # only that rule has points there
    for block in layout.blocks:
        element, cells = block.element, block.cells
        rule = rule_of(element.shape, points or element.degree + 3, kind)
        for piece in block.pieces(len(rule)):
            values = element.nodes.at(rule, block.read(state, piece))[:, :, list(exact)]
            if by_side:
                error = values - sample_data(formulas, laws, cells[piece], element, rule, time)
            else:
                error = values - block.evaluate(formulas, piece, time, points=rule)
            weights = rule.weights * jacobians(
                cells.nodes, cells.points[piece], rule_of(cells.shape, 1) if block.affine else rule
            )
            with np.errstate(all="ignore"):
                squares.append(cell_sums(weights[:, :, None] * error**2))
            largest = np.maximum(largest, np.abs(error).max(axis=(0, 1)))
    return np.sqrt(global_sum(layout.comm, layout.join(squares, len(exact)))), global_max(layout.comm, largest)
