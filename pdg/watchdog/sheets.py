"""Thin water that the scheme cannot follow."""

import numpy as np

from pdg.arrays import cell_sums, picked
from pdg.equations.shallow_water import ShallowWater
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import POSITION, ZERO
from pdg.maths import dot, sqrt
from pdg.parallel.sums import global_sum
from pdg.parallel.waiting import anywhere
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes

_MOVING = 1e-6  # the square of a Froude number
_SHARE = 0.1  # of the water
_CELLS = 2048  # about, that are looked at


def sheet_warning(operator: Operator, time: float) -> str | None:
    """A warning if much of the water runs from puddle to puddle. This is collective.

    A cell that is partly dry holds its water level, and may never fill up again.
    """
    layout, physics = operator.layout, operator.physics
    water_equation = physics.equation
    if not isinstance(water_equation, ShallowWater) or physics.bed is None or not physics.bed.symbols:
        return None
    depth, *discharge = physics.q
    is_moving = dot(discharge, discharge) > _MOVING * water_equation.gravity * depth**3
    steepness = sqrt(sum((derivative([physics.bed], x)[0] ** 2 for x in POSITION[: layout.dim]), ZERO))
    terms = []
    for block, own in zip(layout.blocks, operator.coefficients):
        cells = picked(block.cells.numbers, _CELLS, layout.cells)
        values = at_nodes([depth, depth * is_moving, steepness], block, cells, operator.state, time)
        shares = (block.element.weights / block.element.shape.volume)[:, None]
        water, moving, slopes = cell_sums(shares * values).T
        is_puddle = values[:, :, 0].min(axis=1) <= 0
        if block.element.degree == 0:  # whose one node does not show that
            is_puddle = water < slopes * own.volumes[cells] ** (1 / layout.dim)
        terms.append(own.volumes[cells, None] * np.column_stack([water, moving * is_puddle]))
    water, thin = global_sum(layout.comm, layout.join(terms, 2)).tolist()
    if not thin > _SHARE * water > 0:
        return None
    return (
        f"at t = {time:.4g}, {thin / water:.0%} of the water runs in partly dry cells, which hold it as level"
        " puddles. Its depth and its speed may be far off. Use finer cells, of degree 1, or start a stream wet."
    )


def undamped_shore_warning(operator: Operator) -> str | None:
    """A warning if there is dry land, and a flux that takes water from it. This is collective."""
    if not operator.formulas.dries or operator.physics.dissipation:
        return None
    layout = operator.layout
    depths = (block.read(operator.state, piece)[:, :, 0] for block in layout.blocks for piece in block.pieces())
    if not anywhere(layout.comm, any((own <= 0).any() for own in depths)):
        return None
    return (
        "there is dry land, and a flux without dissipation cannot keep its shore: thin water races there, and spoils"
        " the solution. Leave out scheme.flux and scheme.alpha."
    )
