"""Checks of a case's source and boundary data, so that a mistake in them is not taken for a blow-up later."""

import numpy as np

from pdg.arrays import Array, format_point
from pdg.errors import InputError, Key
from pdg.formulas.graph import evaluate, substitute
from pdg.schemes.coefficients import patch_positions
from pdg.schemes.dg import Operator


def _require(valid: Array, points: Array, causes: list[str], key: Key) -> None:
    if not valid.all():
        *where, column = np.argwhere(~valid)[0]
        raise InputError(f"at the start, {causes[column]} at {format_point(points[tuple(where)])}.", key)


def check_data(operator: Operator, time: float) -> None:
    """Refuse data that is not valid on this rank's cells at `time`."""
    physics, blocks = operator.physics, operator.layout.blocks
    lost = [f"{name} is not finite" for name in physics.variables]
    for block in blocks if physics.has_source else []:
        for piece in block.pieces():
            points, state = block.positions(piece), np.moveaxis(block.read(operator.state, piece), 2, 0)
            source = evaluate(physics.source, points, time, dict(zip(physics.q, state)))
            _require(np.isfinite(source), points, [f"the source of {cause}" for cause in lost], ("source",))
    for patch, condition in zip(operator.map.boundaries, operator.conditions):
        for block, (cells, faces) in zip(blocks, patch.faces if condition.state else []):
            points = patch_positions(block, cells, faces)
            _require(np.isfinite(evaluate(condition.state, points, time)), points, lost, ("boundaries",))
            positive = substitute(list(physics.positive.values()), dict(zip(physics.q, condition.state)))
            causes = [f"{name} is not positive" for name in physics.positive]
            _require(evaluate(positive, points, time) > 0, points, causes, ("boundaries",))
