"""Checks of a case's source, coefficients and boundary data, so that no mistake in them is taken for a blow-up."""

from collections.abc import Callable

import numpy as np

from pdg.arrays import Array, format_point
from pdg.equations.base import requirements_at
from pdg.equations.couplings import sum_of_slopes, units_of_flux
from pdg.equations.fluxes import rusanov
from pdg.errors import InputError, Key
from pdg.formulas.calculus import jacobian
from pdg.formulas.graph import TIME, Expr, Vector, depends, evaluate, scattered, substitute
from pdg.kernels import arguments
from pdg.parallel.sums import global_max
from pdg.parallel.waiting import anywhere
from pdg.schemes.operator import Operator
from pdg.schemes.patches import evaluate_on, patch_points
from pdg.schemes.sampling import at_nodes
from pdg.schemes.traces import Patch

_TIMES = 24  # at which data that depends on time is tried
_SKEW = 0.02  # which lets a background flow follow a curved wall only roughly


def check_data(operator: Operator, time: float, when: str) -> None:
    """Refuse data that is not valid on this rank's cells at `time`, which a message calls `when`."""
    physics, layout = operator.physics, operator.layout
    not_finite = [f"{name} is not finite" for name in physics.variables]
    not_positive = [f"{name} is not positive" for name in physics.positive]

    if physics.has_source:
        for block in layout.blocks:
            for piece in block.pieces():
                valid = np.isfinite(at_nodes(physics.source, block, piece, operator.state, time))
                causes = [f"{when}, the source of {cause}" for cause in not_finite]
                _require(valid, block.positions(piece), causes, ("source",))
    _check_requirements(operator, time, when, lambda formula: True)

    for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches):
        checks: list[tuple[Vector, Callable[[Array], Array], list[str]]] = []  # formulas, their test, and its causes
        for imposed in condition.states:
            positive = substitute(list(physics.positive.values()), dict(zip(physics.q, imposed)))
            checks += [(imposed, np.isfinite, not_finite), (positive, lambda values: values > 0, not_positive)]
        if condition.imposed_flux:
            checks.append((condition.imposed_flux, np.isfinite, [f"the flux of {cause}" for cause in not_finite]))
        if checks:
            points = patch_points(layout, patch)
            columns = _now_on(operator, patch, [formulas for formulas, _, _ in checks], time)
            for values, (_, holds, causes) in zip(columns, checks):
                _require(holds(values), points, [f"{when}, {cause}" for cause in causes], ("boundaries",))


def check_ahead(operator: Operator, start: float, end: float) -> None:
    """Refuse coefficients and conditions that will not be valid later in the run, whatever the state is then."""
    inside = operator.physics.inside
    _check_requirements(operator, start, f"at t = {start:.4g}", lambda formula: not depends([formula], inside))
    for time in start + (end - start) * np.sort(scattered(_TIMES)):
        when = f"at t = {time:.4g}"
        _check_requirements(operator, time, when, lambda f: depends([f], [TIME]) and not depends([f], inside))


def _check_requirements(operator: Operator, time: float, when: str, chosen: Callable[[Expr], bool]) -> None:
    """Of the coefficients, and of what the boundary conditions require: those whose formulas are `chosen`."""
    physics, layout = operator.physics, operator.layout
    for (key, cause), truth in requirements_at(physics.equation, physics.q).items():
        for block in layout.blocks if depends([truth], [TIME, *physics.q]) and chosen(truth) else []:
            for piece in block.pieces():
                if not (valid := at_nodes([truth], block, piece, operator.state, time)[..., 0] > 0).all():
                    raise InputError(
                        f"{when}, {cause.format(' at ' + format_point(block.positions(piece)[~valid][0]))}", key
                    )
    for number, source in enumerate(physics.point_sources):
        if chosen(TIME) and not np.isfinite(evaluate(source.strengths, np.zeros((1, 0)), time)).all():
            raise InputError(f"{when}, it is not finite.", ("point_sources", number, "strength"))
    for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches):
        if truths := {f"{when}, {cause}": truth for cause, truth in condition.requires.items() if chosen(truth)}:
            (values,) = _now_on(operator, patch, [list(truths.values())], time)
            _require(values > 0, patch_points(layout, patch), list(truths), ("boundaries",))


def _require(valid: Array, points: Array, causes: list[str], key: Key) -> None:
    """`valid` (..., causes) must hold at all `points` (..., dim)."""
    if not valid.all():
        *where, column = np.argwhere(~valid)[0]
        raise InputError(f"{causes[column]} at {format_point(points[tuple(where)])}.", key)


def _now_on(operator: Operator, patch: Patch, groups: list[Vector], time: float) -> list[Array]:
    """The values (points, formulas) of each of some `groups` of formulas on a patch, for the present state."""
    layout, physics = operator.layout, operator.physics
    points = sum(block.element.face_sizes[faces].sum() for block, (_, faces) in zip(layout.blocks, patch.faces))
    places = patch.inside.ravel()[:points] + patch.inside.shape[-1] * np.arange(physics.count)[:, None]
    inside = operator.shared_arrays(operator.buffer)[arguments.TRACE_ARRAY][places].astype(float)
    values = evaluate_on(layout, physics, patch, [formula for group in groups for formula in group], time, inside)
    return np.split(values, np.cumsum([len(group) for group in groups])[:-1], axis=1)


def boundary_feedback(operator: Operator, time: float) -> float:
    """How many times faster than the waves any boundary of a linear equation acts on the state. This is collective.

    The estimate of the stable step takes that to be 1, as it is when the exterior state only reflects the waves.
    """
    physics, found = operator.physics, [0.0]
    for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches):
        if physics.linear and not condition.passive and depends(condition.exterior, physics.q) and patch.batches:
            flux = rusanov(physics.equation, physics.q, condition.exterior, physics.n)
            speeds = [speed for (speed,) in physics.along_axes([physics.wave_speed])] + [physics.wave_speed]
            entries = [entry for row in jacobian(flux, physics.q) for entry in row]
            slopes, speed_values = _now_on(operator, patch, [entries, speeds], time)
            matrices = np.nan_to_num(slopes, posinf=0, neginf=0).reshape(-1, physics.count, physics.count)
            rates, fastest = np.abs(np.linalg.eigvals(matrices)).max(axis=1), np.abs(speed_values).max(axis=1)
            found += (rates[fastest > 0] / fastest[fastest > 0]).tolist()
    return float(global_max(operator.layout.comm, np.array([max(found)]))[0])


def wall_warnings(operator: Operator) -> list[str]:
    """A warning if the mirror image of a solution is none, so that a wall may feed it. This is collective."""
    physics, layout = operator.physics, operator.layout
    walls = [patch for patch, c in zip(operator.map.boundaries, operator.boundaries.of_patches) if c.mirrors]
    if not walls:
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
