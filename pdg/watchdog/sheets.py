"""Water that runs as a sheet far thinner than the bed drops across a cell. It may gather at a cell's low end."""

import numpy as np

from pdg.arrays import cell_sums
from pdg.equations.shallow_water import ShallowWater
from pdg.maths import dot
from pdg.parallel.sums import global_sum
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes

_THIN = 5.0  # the bed's drop across a cell, over the mean depth
_MOVING = 1e-6  # the square of a Froude number
_SHARE = 0.1  # of the water
_CELLS = 2048  # about, that are looked at
_GOLDEN = 0.6180339887498949  # whose multiples pick those evenly


def sheet_warning(operator: Operator, time: float) -> str | None:
    """A warning if much of the water is such a sheet. This is collective."""
    layout, physics = operator.layout, operator.physics
    water_equation = physics.equation
    if not isinstance(water_equation, ShallowWater) or physics.bed is None or not physics.bed.symbols:
        return None
    depth, *discharge = physics.q
    is_moving = dot(discharge, discharge) > _MOVING * water_equation.gravity * depth**3
    terms = []
    for block, own in zip(layout.blocks, operator.coefficients):
        cells = np.flatnonzero(block.cells.numbers * _GOLDEN % 1 < _CELLS / layout.cells)
        values = at_nodes([depth, depth * is_moving, physics.bed], block, cells, operator.state, time)
        shares = (block.element.weights / block.element.shape.volume)[:, None]
        water, moving = cell_sums(shares * values[:, :, :2]).T
        is_thin = (np.ptp(values[:, :, 2], axis=1) > _THIN * water) & (values[:, :, 0].min(axis=1) <= 0)
        terms.append(own.volumes[cells, None] * np.column_stack([water, moving * is_thin]))
    water, thin = global_sum(layout.comm, layout.join(terms, 2)).tolist()
    if not thin > _SHARE * water > 0:
        return None
    return (
        f"at t = {time:.4g}, {thin / water:.0%} of the water runs in partly dry cells, as a sheet that is far thinner"
        " than the bed drops across them. Its depth and its speed may be tens of percent off. Use degree 1, or finer"
        " cells."
    )
