"""Values that alternate from cell to cell. Diffusion at degree 0 has a wide stencil, which does not damp them."""

import numpy as np

from pdg.parallel.sums import global_max
from pdg.schemes.operator import Operator

_VISIBLE = 0.02  # of a variable's range


def checkerboard_warning(operator: Operator) -> str | None:
    """A warning if, along some axis, a peak lies beside a trough. This is collective."""
    layout, physics = operator.layout, operator.physics
    if not physics.diffusive or any(group.element.degree > 0 for group in layout.groups) or layout.mortars:
        return None
    for v in operator.boundaries.conducted:
        values = [block.read(operator.state, slice(0, len(block.cells)))[:, 0, v] for block in layout.blocks]
        below, above = global_max(
            layout.comm, np.array([(s * layout.join(values)).max(initial=-np.inf) for s in (-1, 1)])
        )
        peaks = []  # (cells, faces): by how much a cell exceeds both its neighbours along a face's axis, or falls short
        for own, theirs in zip(values, layout.of_neighbours(values)):
            pairs = (own[:, None] - theirs).reshape(len(own), layout.dim, 2)
            peaks.append(np.repeat(pairs.min(axis=2).clip(min=0) + pairs.max(axis=2).clip(max=0), 2, axis=1))
        zigzags = [
            (np.minimum(np.abs(own), np.abs(theirs)) * (own * theirs < 0)).max(initial=0.0)
            for own, theirs in zip(peaks, layout.beyond(peaks))
        ]
        least = _VISIBLE * (below + above) + 1e3 * np.finfo(operator.state.dtype).eps * max(below, above)
        if global_max(layout.comm, np.array([max(zigzags, default=0.0)]))[0] > least:
            return (
                f"{physics.variables[v]} alternates from cell to cell, and diffusion at degree 0 does not damp that."
                " Use degree 1, or data that spans a few cells."
            )
    return None
