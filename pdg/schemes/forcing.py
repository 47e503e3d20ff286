"""How fast the sources and the boundary data change: their oscillations, and their short pulses."""

import numpy as np

from pdg.arrays import Array, picked
from pdg.formulas.calculus import derivative
from pdg.formulas.data import regions_in
from pdg.formulas.graph import TIME, ZERO, Expr, Vector, depends, evaluate, in_order
from pdg.parallel.sums import global_max
from pdg.schemes.operator import Operator
from pdg.schemes.patches import evaluate_on
from pdg.time_step.pulses import Pulses, pulses_in

_MOST_CELLS = 256  # at whose vertices pulses that move are looked for


def highest_frequency(operator: Operator) -> float:
    """The highest angular frequency of their sines and cosines, at t = 0. This is collective."""
    physics, layout = operator.physics, operator.layout

    def rates_in(forcing: Vector) -> list[Expr]:
        rates = derivative([node.args[0] for node in in_order(forcing) if node.op in ("sin", "cos")], TIME)
        return [rate for rate in rates if rate is not ZERO and not depends([rate], physics.inside)]

    found = []
    if rates := rates_in(physics.source):
        for block in layout.blocks:
            found += [_highest(block.evaluate(rates, piece, 0.0)) for piece in block.pieces()]
    if rates := rates_in([strength for point in physics.point_sources for strength in point.strengths]):
        found.append(_highest(evaluate(rates, np.zeros((1, 0)))))
    for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches):
        if rates := rates_in(condition.formulas):
            found.append(_highest(evaluate_on(layout, physics, patch, rates, 0.0)))
    return float(global_max(layout.comm, np.array([max(found, default=0.0)]))[0])


def _highest(rates: Array) -> float:
    return float(np.abs(rates[np.isfinite(rates)]).max(initial=0.0))


def short_pulses(operator: Operator, end: float) -> Pulses:
    """Those of a run that lasts until `end`. This is collective."""
    physics, layout = operator.physics, operator.layout
    strengths = [strength for point in physics.point_sources for strength in point.strengths]
    groups = [([*physics.source, *strengths], [np.arange(len(block.cells)) for block in layout.blocks])]
    for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches):
        groups.append((condition.formulas, [np.unique(cells) for cells, _ in patch.faces]))

    found = [np.zeros((0, 3))]
    for formulas, candidates in (group for group in groups if depends(group[0], [TIME])):
        every = 1 + layout.comm.allreduce(sum(map(len, candidates))) // _MOST_CELLS
        cells = [b.cells[own[picked(b.cells.numbers[own], 1, every)]] for b, own in zip(layout.blocks, candidates)]
        points = layout.join([part.vertices.reshape(-1, layout.dim) for part in cells], layout.dim)
        regions = {
            region: layout.join(
                [np.repeat(part.regions.holds(region.value), len(part.shape.vertices)) for part in cells]
            )[:, None]
            for region in regions_in(formulas)
        }
        found.append(pulses_in(formulas, points, regions, end))
    return Pulses(global_max(layout.comm, np.vstack(found)))
