"""Kernels over a *patch*: the points of a boundary, of a rotated periodic side, or of any faces that read ghosts.

Patches are small, so their arithmetic is in double precision in any run.
"""

from collections.abc import Callable
from dataclasses import dataclass

from pdg import jit
from pdg.equations.physics import BED_ERROR, PENALTY, REACH, SPACING, SURFACE_TO_MEAN, Physics, table_columns
from pdg.formulas.graph import TIME, Expr, depends
from pdg.jit import Kernel, Precision, Real, Value
from pdg.kernels import arguments
from pdg.kernels.batch import stage_time
from pdg.kernels.lowering import field_symbols, lower
from pdg.kernels.matrices import add_to


@dataclass(frozen=True)
class PatchSpec:
    """What is fixed when the kernel of a patch is compiled."""

    physics: Physics
    precision: Precision
    conducted: tuple[int, ...]  #: the variables that have a diffusive flux
    formulas: tuple[Expr, ...]  #: as `with_fields` leaves them
    fields: int  #: how many of those there are
    behind: int  #: how many nodes make up the mean behind a point, or 0 if the formulas do not use it


def patch_kernel(spec: PatchSpec, use: Callable[[Value, list[Real]], None]) -> Kernel:
    """A kernel that evaluates the formulas at each batch of points, and gives `use` the batch and their values."""
    physics = spec.physics
    lengths = {"variable": physics.count, "dim": physics.dim, "patch_field": spec.fields, "behind": spec.behind}
    lengths |= {"formula": len(spec.formulas), "table_entry": len(table_columns(spec.formulas))}
    return Kernel(lambda index: use(index, lower(spec.formulas, _inputs(spec, index))), lengths, spec.precision.widened)


def ghost_kernel(spec: PatchSpec) -> Kernel:
    """Fills the ghosts of a patch with the values of its formulas."""

    def store(index: Value, values: list[Real]) -> None:
        jit.argument(arguments.GHOSTS)[index] = values

    return patch_kernel(spec, store)


def value_kernel(spec: PatchSpec) -> Kernel:
    """Stores them for a measure."""

    def store(index: Value, values: list[Real]) -> None:
        jit.argument(arguments.POINT_VALUES)[index] = values

    return patch_kernel(spec, store)


def _inputs(spec: PatchSpec, index: Value) -> dict[Expr, Real]:
    """What the formulas use of the cells inside, at one batch of points."""
    physics, known = spec.physics, {TIME: stage_time()}
    if depends(spec.formulas, [*physics.trace, *physics.behind]):
        places = jit.argument(arguments.INSIDE_PLACES)[index]
        known.update(zip(physics.trace, jit.argument(arguments.TRACE_ARRAY).gather(places, len(physics.trace))))
    if depends(spec.formulas, physics.own_flux):
        places = jit.argument(arguments.INSIDE_FLUX_PLACES)[index]
        fluxes = jit.argument(arguments.FLUX_TRACE_ARRAY).gather(places, len(spec.conducted))
        known.update(zip([physics.own_flux[v] for v in spec.conducted], fluxes))
    if depends(spec.formulas, [PENALTY, SPACING]):
        known[PENALTY], known[SPACING] = jit.argument(arguments.PATCH_LENGTHS)[index]
    if depends(spec.formulas, physics.n):
        known.update(zip(physics.n, jit.argument(arguments.NORMALS)[index]))
    if depends(spec.formulas, physics.slopes):
        places = jit.argument(arguments.INSIDE_SLOPE_PLACES)[index]
        known.update(zip(physics.slopes, jit.argument(arguments.SLOPE_TRACE_ARRAY).gather(places, len(physics.slopes))))
    if columns := table_columns(spec.formulas):
        known.update(zip(columns.values(), jit.argument(arguments.PATCH_TABLE)[index]))
    if spec.fields:
        known.update(zip(field_symbols(spec.fields), jit.argument(arguments.PATCH_FIELDS)[index]))
    if depends(spec.formulas, physics.to_mean):
        known.update(zip(physics.to_mean, _to_mean([known[q] for q in physics.q], index)))
    if depends(spec.formulas, physics.to_centre):
        known.update(zip(physics.to_centre, jit.argument(arguments.TO_CENTRES)[index]))
    if depends(spec.formulas, [SURFACE_TO_MEAN]):
        known[SURFACE_TO_MEAN] = _surface_to_mean(known[physics.product.near[0]], index)
    if depends(spec.formulas, REACH):
        known.update(zip(REACH, jit.argument(arguments.REACHES)[index]))
    if depends(spec.formulas, [BED_ERROR]):
        by_nodes = known[physics.product.near[0]] - known[physics.q[0]]
        known[BED_ERROR] = by_nodes - jit.argument(arguments.PATCH_BEDS)[index]
    return known


def _to_mean(trace: list[Real], index: Value) -> list[Real]:
    """The mean of the nodes behind each point, minus its `trace`."""
    places, shares = jit.argument(arguments.BEHIND_PLACES)[index], jit.argument(arguments.BEHIND_SHARES)[index]
    total = jit.scratch(len(trace))
    total[()] = [0.0] * len(trace)
    for k in jit.loop(len(shares)):
        values = jit.argument(arguments.WHOLE_STATE).gather(places[k], len(trace))
        add_to(total, [shares[k] * (a - b) for a, b in zip(values, trace)])
    return list(total)


def _surface_to_mean(surface: Real, index: Value) -> Real:
    """As `_to_mean`, for the `surface` of shallow water. A dry node has none, and counts as level with it."""
    places, shares = jit.argument(arguments.BEHIND_PLACES)[index], jit.argument(arguments.BEHIND_SHARES)[index]
    total = jit.scratch(1)
    total[0] = 0.0
    for k in jit.loop(len(shares)):
        (depth,) = jit.argument(arguments.WHOLE_STATE).gather(places[k], 1)
        rise = depth + jit.argument(arguments.BEHIND_BEDS)[index, k] - surface
        add_to(total, [jit.where(depth > 0, shares[k] * rise, 0.0)])
    return total[0]
