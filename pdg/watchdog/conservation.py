"""Totals that the equation conserves, and that rounding, a limiter or a change of the mesh has changed all the same."""

import numpy as np

from pdg.arrays import Array
from pdg.equations.couplings import reachable
from pdg.equations.waves import Waves
from pdg.formulas.graph import ZERO
from pdg.parallel.sums import global_sum
from pdg.schemes import scales
from pdg.schemes.operator import Operator

_IN_DOUBLE, _IN_SINGLE = 1e-6, 1e-4  # of a total: how far it may drift
_SPARSE = 1e-3  # of the volume times a variable's size: the least that counts as the size of its total


def closed_variables(operator: Operator) -> list[int]:
    """The scalar variables that no source makes, and that no boundary lets through."""
    physics, conditions = operator.physics, operator.boundaries.of_patches
    if physics.response or operator.layout.layer or any(condition.exterior for condition in conditions):
        return []
    if conditions and physics.linear and not isinstance(physics.equation, Waves) and physics.count > 1:
        return []  # its walls may let a background flow through, which `wall_warnings` judges
    through = [condition.diffusion_through(operator.formulas.penalty) for condition in conditions]
    changes = [*physics.all_sources, physics.product.terms, *through]
    is_scalar = [image is q for image, q in zip(physics.mirrored(physics.q), physics.q)]
    return [v for v in range(physics.count) if is_scalar[v] and all(terms[v] is ZERO for terms in changes)]


def drifted(operator: Operator, time: float, totals: Array, changes: Array, sizes: Array) -> tuple[str, float] | None:
    """The name of a variable whose total has changed by too much, and by what share. This is collective."""
    layout, physics = operator.layout, operator.physics
    allowed = _IN_SINGLE if layout.precision.is_single else _IN_DOUBLE
    if (np.abs(changes) <= allowed * np.abs(totals)).all():
        return None
    (volume,) = global_sum(layout.comm, layout.join([own.volumes[:, None] for own in operator.coefficients], 1))
    if (np.abs(changes) <= allowed * np.maximum(np.abs(totals), _SPARSE * volume * sizes)).all():
        return None
    units = reachable(sizes, scales.couplings(layout, physics, operator.state, time, time))
    shares = np.abs(changes) / np.maximum(np.maximum(np.abs(totals), _SPARSE * volume * units), 1e-300)
    return (physics.variables[int(shares.argmax())], float(shares.max())) if shares.max() > allowed else None


def drift_warning(operator: Operator, name: str, share: float) -> str:
    """For a variable of `closed_variables`."""
    remedy = "Check that each `wall` suits the equation, and that the step is stable."
    if operator.layout.precision.is_single:
        remedy = "That is the rounding of single precision. Use `precision: double`."
    return f"the total of {name} has changed by {share:.2g} of itself, though nothing enters or leaves. {remedy}"


def transfer_warning(name: str, share: float) -> str:
    """For a variable that a level adds something to, as a bed does to a depth."""
    return (
        f"changing the mesh has changed the total of {name}, such as a volume of water, by {share:.2g} of itself, since"
        " coarse and fine cells see different beds under one surface. Use mesh.refine with fewer adapt.levels, or a"
        " smoother bed."
    )
