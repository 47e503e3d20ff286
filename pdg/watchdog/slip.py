"""A boundary layer that the cells do not resolve. A wall holds the gas only through its flux, so the gas then slips."""

import numpy as np

from pdg.equations.navier_stokes import NavierStokes
from pdg.formulas.graph import depends
from pdg.maths import dot, sqrt
from pdg.parallel.sums import global_sum
from pdg.schemes import scales
from pdg.schemes.operator import Operator
from pdg.schemes.patches import evaluate_inside, patch_weights

_SLIPS = 0.025  # of the greatest speed: the mean slip at which a flat plate's friction is about 4% off
_AT_REST = 1e-3  # a Mach number


def slip_warning(operator: Operator, time: float) -> str | None:
    """A warning if the gas slips along a wall that should hold it. This is collective."""
    layout, physics = operator.layout, operator.physics
    if not isinstance(physics.equation, NavierStokes) or not physics.diffusive:
        return None
    velocity = [physics.q[v] / physics.q[0] for v in physics.vectors[0]]
    for patch, wall in zip(operator.map.boundaries, operator.boundaries.of_patches):
        if not (wall.mirrors and wall.value) or depends(wall.value, physics.of_scheme):
            continue
        slip = [own - wall.value[v] / wall.value[0] for own, v in zip(velocity, physics.vectors[0])]
        slips = [
            evaluate_inside(operator, block, cells, faces, [sqrt(dot(slip, slip))], time)[:, 0]
            for block, (cells, faces) in zip(layout.blocks, patch.faces)
            if len(cells)
        ]
        weights = patch_weights(layout, patch)
        total, area = global_sum(layout.comm, np.column_stack([weights * layout.join(slips), weights]))
        _, _, pressure = physics.equation.gas(physics.q)
        speeds = [sqrt(dot(velocity, velocity)), sqrt(pressure / physics.q[0])]
        speed, sound = scales.largest(layout, physics, speeds, operator.state, time)
        if total > _SLIPS * area * speed and speed > _AT_REST * sound:
            return (
                f"the gas slips along a `{wall.name}` boundary at {total / area / speed:.1%} of its greatest speed, on"
                " average. So the cells do not resolve its boundary layer, and the friction may be far off. Use thinner"
                " cells there, above all at a leading edge, or a higher degree."
            )
    return None
