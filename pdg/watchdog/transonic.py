"""A flow that passes the speed of its waves at a jump of the coefficients, where it then has no unique solution."""

import numpy as np

from pdg.arrays import Array
from pdg.formulas.calculus import jacobian
from pdg.formulas.graph import POSITION, depends
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import Block
from pdg.schemes.metric import patch_normals
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes

_STANDING = 0.05  # of the fastest wave's speed: a slower wave has no clear way


def transonic_warning(operator: Operator, time: float) -> str | None:
    """A warning if some wave runs one way on one side of an interface, and the other way beyond. This is collective."""
    layout, physics = operator.layout, operator.physics
    if not (physics.steepens and physics.count > 1 and depends(physics.flux, POSITION)) or operator.formulas.shocks:
        return None
    counts = [_waves(operator, block, marked, time) for block, marked in zip(layout.blocks, operator.on_interfaces)]
    beyond = layout.beyond([*counts, *(np.zeros((*block.cells.links.shape, 2)) for block in layout.mortars)], 2)
    found = False
    for block, own, theirs in zip(layout.blocks, counts, beyond):
        found |= bool((own + theirs > physics.count)[block.cells.links["cell"] >= 0].any())
    if not anywhere(layout.comm, found):
        return None
    return (
        f"at t = {time:.4g} a wave changes its direction at a jump of the equation's coefficients, as in a transonic"
        " flow, so the solution there is not unique. Set scheme.shock_capturing to true, or spread the jump over a few"
        " cells."
    )


def _waves(operator: Operator, block: Block, marked: Array, time: float) -> Array:
    """How many waves leave and how many enter (cells, faces, 2), at a node beside each face that is `marked`."""
    physics, element, counts = operator.physics, block.element, np.zeros((*marked.shape, 2))
    cells, faces = np.nonzero(marked & ~block.cells.split)
    if len(cells):
        sizes = element.face_sizes[faces]
        normals = patch_normals(block, cells, faces)[np.cumsum(sizes) - sizes]
        entries = [entry for row in jacobian(physics.flux, physics.q) for entry in row]
        values = at_nodes(entries, block, cells, operator.state, time, dict(zip(physics.n, normals.T[:, :, None])))
        nearest = np.array([element.nodes.basis_at(points)[0].argmax() for points in element.face_points])
        matrices = values[np.arange(len(cells)), nearest[faces]].reshape(-1, physics.count, physics.count)
        speeds = np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0)).real
        least = _STANDING * np.abs(speeds).max(axis=1, keepdims=True)
        counts[cells, faces] = np.column_stack([(speeds > least).sum(axis=1), (speeds < -least).sum(axis=1)])
    return counts
