"""The matrices of pyramids that are not affine, each of which has its own.

Other cells fold their metric into the flux at the nodes, and share the matrices of the reference cell. But a pyramid's
metric depends on the direction from which one nears the apex. None of the cell's functions does, so an interpolant of
that flux would be wrong at first order. Instead the flux itself is interpolated, and the integrals take the metric:

    M_ij = ∫ ℓ_i ℓ_j dx,      S_dij = ∫ ∂ℓ_i/∂x_d ℓ_j dx,      dq/dt = Σ_d M⁻¹ S_d f_d − M⁻¹ ∮ ℓ f*
"""

import numpy as np

from pdg.arrays import Array, cell_sums, per_cell
from pdg.elements.element import Element
from pdg.jit import Argument, Precision
from pdg.kernels import arguments
from pdg.mesh.geometry import cofactors, exact_rule, mass_matrices, metrics
from pdg.mesh.mesh import Cells
from pdg.schemes.layout import Block, put


def own_arrays(block: Block, precision: Precision) -> dict[Argument, Array]:
    """The kernels' arguments for a block of such cells."""
    element, nodes = block.element, len(block.element.nodes)
    weak = precision.zeros(block.batches, nodes, element.shape.dim, nodes, block.lanes)
    lift = precision.zeros(block.batches, nodes, element.trace_size, block.lanes)
    masses = precision.zeros(block.batches, nodes, block.lanes)
    for piece in block.pieces(nodes**2 // 4):
        for array, values in zip((weak, lift, masses), (*_matrices(block.cells[piece], element), block.masses(piece))):
            put(array, piece, values)
    return {arguments.OWN_WEAK: weak, arguments.OWN_LIFT: lift, arguments.OWN_MASSES: masses}


def _matrices(cells: Cells, element: Element) -> tuple[Array, Array]:
    """M⁻¹ S (cells, nodes, axes, nodes) and the lift (cells, nodes, face points)."""
    nodes, rule, dim = element.nodes, exact_rule(cells.nodes, element.nodes), element.shape.dim
    mass, count = mass_matrices(cells.nodes, cells.points, nodes, rule), len(nodes)
    rows = cofactors(cells.nodes.gradient(rule, cells.points - cells.points[:, :1]))
    tests = sum(nodes.basis_at(rule, r).T[:, None] * rows[:, None, :, r].swapaxes(2, 3) for r in range(dim))
    trials = np.asarray(rule.weights)[:, None] * nodes.basis_at(rule)
    stiffness = np.matmul(np.reshape(tests, (len(cells), count * dim, -1)), trials).reshape(-1, count, dim, count)

    # A uniform flow needs S 1 = ∮ ℓ n. On a curved face the normals are those of an interpolant, which the neighbour
    # has too. So S takes the difference, times the cell's mean.
    masses, normals = cell_sums(mass), metrics(cells, element, affine=False).normals
    missing = per_cell(element.surface, normals) - stiffness.sum(axis=3)
    stiffness += missing[..., None] * (masses / masses.sum(axis=1, keepdims=True))[:, None, None]

    surface = np.broadcast_to(element.surface, (len(cells), *element.surface.shape))
    both = np.linalg.solve(mass, np.concatenate([stiffness.reshape(-1, count, dim * count), surface], axis=2))
    return both[:, :, : dim * count].reshape(stiffness.shape), both[:, :, dim * count :]
