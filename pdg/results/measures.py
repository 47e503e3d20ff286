"""Numbers about the whole solution. All of them are the same bits on any number of ranks."""

from collections.abc import Mapping

import numpy as np

from pdg.arrays import Array, cell_sums, format_point
from pdg.elements.nodes import rule_of
from pdg.errors import InputError
from pdg.formulas.graph import Expr, Vector, evaluate
from pdg.mesh.geometry import jacobians
from pdg.mesh.locate import Locator, best, combine
from pdg.parallel.sums import global_max, global_sum
from pdg.schemes.layout import Layout
from pdg.schemes.sampling import jumps_on_faces, sample_data


def integrals(layout: Layout, state: Array) -> Array:
    """The integral of each variable, by the rule under which the scheme conserves it."""
    terms = [
        cell_sums(b.masses(piece)[:, :, None] * b.read(state, piece)) for b in layout.blocks for piece in b.pieces()
    ]
    return global_sum(layout.comm, layout.join(terms, layout.variables))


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
    formulas = list(exact.values())
    by_side = kind == "lobatto" and jumps_on_faces(formulas, laws, layout, time)  # only that rule has points there
    for block in layout.blocks if exact else []:
        element, cells = block.element, block.cells
        rule = rule_of(element.shape, points or element.degree + 3, kind)
        for piece in block.pieces(len(rule)):
            values = element.nodes.at(rule, block.read(state, piece))[:, :, list(exact)]
            if by_side:
                error = values - sample_data(formulas, laws, cells[piece], element, rule, time)
            else:
                error = values - evaluate(formulas, block.positions(piece, rule), time)
            weights = rule.weights * jacobians(
                cells.nodes, cells.points[piece], rule_of(cells.shape, 1) if block.affine else rule
            )
            with np.errstate(all="ignore"):
                squares.append(cell_sums(weights[:, :, None] * error**2))
            largest = np.maximum(largest, np.abs(error).max(axis=(0, 1)))
    return np.sqrt(global_sum(layout.comm, layout.join(squares, len(exact)))), global_max(layout.comm, largest)


class Probes:
    """The solution at fixed points."""

    def __init__(self, layout: Layout, points: list[list[float]]) -> None:
        self._layout, self._count, self._mine = layout, len(points), []
        for index, point in enumerate(points):
            if len(point) != layout.dim:
                raise InputError(
                    f"the mesh is {layout.dim}D, so a probe has {layout.dim} coordinate(s).",
                    ("output", "probes", index),
                )
        if not points:
            return
        targets = np.array(points, dtype=float)
        locators = [Locator(block.cells.nodes, block.cells.points) for block in layout.blocks]
        found = [locator.candidates(targets, 1e-3) for locator in locators]
        mine = [
            np.column_stack([which, outside, b.cells.numbers[cells]])
            for b, (which, cells, outside) in zip(layout.blocks, found)
        ]
        everyone = np.vstack(layout.comm.allgather(layout.join(mine, 3)))
        winners = everyone[best(*everyone.T)]
        for index in np.setdiff1d(np.arange(len(points)), winners[:, 0])[:1].tolist():
            raise InputError(
                f"the point {format_point(targets[index])} lies outside the mesh.", ("output", "probes", index)
            )
        for block, locator, (which, cells, _) in zip(layout.blocks, locators, found):
            won = block.cells.numbers[cells] == winners[which, 2]
            if won.any():
                basis = block.element.nodes.lagrange(locator.places(cells[won], targets[which[won]]))
                self._mine.append((block, which[won], cells[won], basis))

    def __call__(self, state: Array) -> Array:
        """(probes, variables)"""
        values = np.full((self._count, self._layout.variables), -np.inf)
        for block, which, cells, basis in self._mine:
            values[which] = combine(basis, block.read(state, cells))
        return global_max(self._layout.comm, values)
