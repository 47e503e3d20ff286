"""Checks of a case's source and boundary data, so that a mistake in them is not taken for a blow-up later."""

import numpy as np

from pdg.arrays import Array, format_point
from pdg.equations.couplings import sum_of_slopes, units_of_flux
from pdg.errors import InputError, Key
from pdg.formulas.graph import evaluate, scattered, substitute, symbols
from pdg.jit import LANES
from pdg.kernels.lowering import with_fields
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.boundaries import evaluate_on, patch_points
from pdg.schemes.dg import Operator
from pdg.schemes.sampling import sample

_SKEW = 0.02  # which lets a background flow follow a curved wall only roughly


def _require(valid: Array, points: Array, causes: list[str], key: Key) -> None:
    if not valid.all():
        *where, column = np.argwhere(~valid)[0]
        raise InputError(f"at the start, {causes[column]} at {format_point(points[tuple(where)])}.", key)


def check_data(operator: Operator, time: float) -> None:
    """Refuse data that is not valid on this rank's cells at `time`."""
    physics, layout = operator.physics, operator.layout
    lost = [f"{name} is not finite" for name in physics.variables]
    fields, (source,) = with_fields(physics.source)
    for block in layout.blocks if physics.has_source else []:
        for piece in block.pieces():
            sampled = sample(fields, block.cells[piece], block.element, block.element.nodes)
            inputs = np.moveaxis(np.concatenate([sampled, block.read(operator.state, piece)], axis=2), 2, 0)
            points, given = block.positions(piece), dict(zip([*symbols("c", len(fields)), *physics.q], inputs))
            valid = np.isfinite(evaluate(source, points, time, given))
            _require(valid, points, [f"the source of {cause}" for cause in lost], ("source",))
    for patch, condition in zip(operator.map.boundaries, operator.conditions):
        if not condition.state:
            continue
        points = patch_points(layout, patch)
        places = patch.inside.ravel()[: len(points)] + LANES * np.arange(physics.count)[:, None]
        positive = substitute(list(physics.positive.values()), dict(zip(physics.q, condition.state)))
        inside = operator.traces[operator.current][places]
        values = evaluate_on(layout, physics, patch, [*condition.state, *positive], time, inside)
        _require(np.isfinite(values[:, : physics.count]), points, lost, ("boundaries",))
        causes = [f"{name} is not positive" for name in physics.positive]
        _require(values[:, physics.count :] > 0, points, causes, ("boundaries",))


def wall_warnings(operator: Operator) -> list[str]:
    """A warning if the mirror image of a solution is none, so that a wall may feed it. This is collective."""
    physics, layout = operator.physics, operator.layout
    walls = [patch for patch, c in zip(operator.map.boundaries, operator.conditions) if c.kind == "wall"]
    if not walls or not physics.vectors:
        return []
    state, (theirs, own) = 1 + scattered(physics.count), physics.mirror_fluxes
    slopes = [entry for row in sum_of_slopes(physics.along_axes(physics.flux), physics.q) for entry in row]
    found = [np.nan_to_num(evaluate_on(layout, physics, wall, slopes, 0.0, state), posinf=0) for wall in walls]
    units = units_of_flux(global_max(layout.comm, np.vstack(found).max(axis=0, initial=0.0)).reshape(len(state), -1))
    unsuited = False
    for wall in walls:
        a, b = (evaluate_on(layout, physics, wall, fluxes, 0.0, state * units) / units for fluxes in (theirs, own))
        with np.errstate(all="ignore"):
            unsuited |= bool((np.abs(a + b) > _SKEW * (np.abs(a) + np.abs(b)).sum(axis=1, keepdims=True)).any())
    warning = (
        "a `wall` mirrors the `vectors`, but the equation is not the same in that mirror, so the solution may be wrong"
        " and grow. Give the wall as a `state`, which may use the variables inside and the normal nx, ny, nz."
    )
    return [warning] if anywhere(layout.comm, unsuited) else []
