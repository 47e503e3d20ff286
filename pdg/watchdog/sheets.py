"""Water that runs down a slope from puddle to puddle. Each cell holds it level, and may never fill up again."""

import numpy as np

from pdg.arrays import cell_sums, picked
from pdg.equations.shallow_water import ShallowWater
from pdg.maths import dot
from pdg.parallel.sums import global_sum
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes

_MOVING = 1e-6  # the square of a Froude number
_SHARE = 0.1  # of the water
_CELLS = 2048  # about, that are looked at


def sheet_warning(operator: Operator, time: float) -> str | None:
    """A warning if much of the water runs in partly dry cells. This is collective."""
    layout, physics = operator.layout, operator.physics
    water_equation = physics.equation
    if not isinstance(water_equation, ShallowWater) or physics.bed is None or not physics.bed.symbols:
        return None
    depth, *discharge = physics.q
    is_moving = dot(discharge, discharge) > _MOVING * water_equation.gravity * depth**3
    terms = []
    for block, own in zip(layout.blocks, operator.coefficients):
        cells = picked(block.cells.numbers, _CELLS, layout.cells)
        values = at_nodes([depth, depth * is_moving], block, cells, operator.state, time)
        shares = (block.element.weights / block.element.shape.volume)[:, None]
        water, moving = cell_sums(shares * values).T
        is_puddle = values[:, :, 0].min(axis=1) <= 0
        terms.append(own.volumes[cells, None] * np.column_stack([water, moving * is_puddle]))
    water, thin = global_sum(layout.comm, layout.join(terms, 2)).tolist()
    if not thin > _SHARE * water > 0:
        return None
    return (
        f"at t = {time:.4g}, {thin / water:.0%} of the water runs in partly dry cells, which hold it as level"
        " puddles. Its depth and its speed may be far off. Use degree 1 or finer cells, or start a stream wet."
    )
