"""The waves of a constant linear system q_t + Σ A_d q_d = 0. `matrices` is (dim, variables, variables)."""

import itertools
from collections.abc import Sequence

import numpy as np

from pdg.arrays import Array, format_point, length
from pdg.equations.couplings import powers_of_two, units_of_flux
from pdg.errors import InputError
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import Expr, Vector
from pdg.maths import dot, minimum


def constant_jacobians(fluxes: Sequence[Vector], state: Vector) -> Array | None:
    """The matrices of the flux along each axis, or None if they are not constant."""
    columns = [[derivative(flux, variable) for variable in state] for flux in fluxes]
    if any(entry.symbols for matrix in columns for column in matrix for entry in column):
        return None
    return np.array([[[entry.value for entry in column] for column in matrix] for matrix in columns]).swapaxes(1, 2)


def waves(matrices: Array, normals: Array) -> tuple[Array, Array]:
    """The speeds (points, variables) along unit `normals` (points, dim), and |A_n| = T |Λ| T⁻¹."""
    from scipy.linalg import matrix_balance

    # Balancing takes out the units of the variables. The shift lets LAPACK separate a repeated zero speed.
    rates = np.abs(matrices).sum(axis=0)
    units = powers_of_two(units_of_flux(rates))
    units *= matrix_balance(rates * units / units[:, None], permute=False, separate=True)[1][0]
    balanced = matrices * units / units[:, None]
    size = float(np.abs(balanced).max()) or 1.0
    along = sum(normals[:, axis, None, None] * matrix for axis, matrix in enumerate(balanced))
    shifted, vectors = np.linalg.eig(along + 2 * size * np.eye(len(units)))
    speeds, vectors = shifted - 2 * size, vectors.astype(complex)
    for wrong, cause in (
        (np.abs(speeds.imag).max(axis=1) > 1e-6 * size, "complex eigenvalues"),
        (np.linalg.cond(vectors) > 1e6, "too few eigenvectors"),
    ):
        if wrong.any():
            raise InputError(
                f"the system is not hyperbolic: along {format_point(normals[wrong.argmax()])} its flux matrix has"
                f" {cause}, so it has no waves to upwind. Check the signs and the order of the entries."
            )
    absolute = (vectors * np.abs(speeds.real)[:, None, :] @ np.linalg.inv(vectors)).real
    return speeds.real, absolute * units[:, None] / units


def speed_bound(matrices: Array, n: Vector) -> Expr:
    """A bound on the fastest wave along the unit normal n, exact along the axes and for isotropic systems."""
    dim = len(matrices)
    samples = np.array([point for point in itertools.product(range(-6, 7), repeat=dim) if any(point)], dtype=float)
    fastest = np.abs(waves(matrices, np.vstack([np.eye(dim), samples / length(samples)[:, None]]))[0]).max(axis=1)
    return minimum(dot(list(fastest[:dim]), [abs(component) for component in n]), fastest.max())
