"""Checks of a case's source and boundary data, so that a mistake in them is not taken for a blow-up later."""

import numpy as np

from pdg.arrays import Array, format_point
from pdg.errors import InputError, Key
from pdg.formulas.graph import evaluate, scattered, substitute
from pdg.jit import LANES
from pdg.parallel.waiting import anywhere
from pdg.schemes.coefficients import patch_normals, patch_positions
from pdg.schemes.dg import Operator

_SKEW = 0.02  # which lets a background flow follow a curved wall only roughly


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
        remaining = patch.inside.ravel()  # block by block
        for block, (cells, faces) in zip(blocks, patch.faces if condition.state else []):
            points, normals = patch_positions(block, cells, faces), patch_normals(block, cells, faces)
            places, remaining = np.split(remaining, [points[..., 0].size])
            traces = operator.traces[operator.current]
            inside = [traces[places + v * LANES].reshape(points.shape[:2]) for v in range(physics.count)]
            given = dict(zip([*physics.q, *physics.n], [*inside, *np.moveaxis(normals, 2, 0)]))
            _require(np.isfinite(evaluate(condition.state, points, time, given)), points, lost, ("boundaries",))
            positive = substitute(list(physics.positive.values()), dict(zip(physics.q, condition.state)))
            causes = [f"{name} is not positive" for name in physics.positive]
            _require(evaluate(positive, points, time, given) > 0, points, causes, ("boundaries",))


def wall_warnings(operator: Operator) -> list[str]:
    """A warning if the mirror image of a solution is none, so that a wall may feed it. This is collective."""
    physics, unsuited = operator.physics, False
    for patch, condition in zip(operator.map.boundaries, operator.conditions):
        walled = condition.kind == "wall" and physics.vectors
        for block, (cells, faces) in zip(operator.layout.blocks, patch.faces if walled else []):
            normals = np.moveaxis(patch_normals(block, cells, faces), 2, 0)
            given = dict(zip([*physics.q, *physics.n], [*(1 + scattered(physics.count)), *normals]))
            defect = evaluate(physics.mirror_defect, patch_positions(block, cells, faces), 0.0, given)
            unsuited |= bool((defect > _SKEW).any())
    warning = (
        "a `wall` mirrors the `vectors`, but the equation is not the same in that mirror, so the solution may be wrong"
        " and grow. Give the wall as a `state`, which may use the variables inside and the normal nx, ny, nz."
    )
    return [warning] * anywhere(operator.layout.comm, unsuited)
