"""Polynomials and quadrature on [-1, 1], and the orthonormal basis of each shape."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from pdg.arrays import Array, per_row
from pdg.elements.shapes import Shape


@cache
def rule_1d(name: str, count: int) -> tuple[Array, Array]:
    """The points and weights of the `gauss` or `lobatto` rule. One point is the midpoint in both."""
    if name == "gauss" or count == 1:
        return legendre.leggauss(count)
    polynomial = legendre.Legendre.basis(count - 1)
    slope = polynomial.deriv()
    inner = np.sort(slope.roots().real)
    inner = inner - slope(inner) / slope.deriv()(inner)  # one Newton step polishes them
    points = np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])
    weights = 1 / polynomial(points) ** 2
    return points, (weights + weights[::-1]) / weights.sum()


def lagrange_1d(nodes: Array, points: Array, derivative: bool = False) -> Array:
    """The Lagrange polynomials of `nodes`, or their slopes, at `points`: (points, nodes). Exact at the nodes."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    values = np.ones((len(points), len(nodes)))
    for k, node in enumerate(nodes):
        factors = (points[:, None] - node) / gaps[:, k]
        factors[:, k] = 1
        values *= factors
    if not derivative:
        return values
    products = gaps.prod(axis=1)
    slopes = products[:, None] / products / gaps
    np.fill_diagonal(slopes, 0)
    return per_row(values, slopes - np.diag(slopes.sum(axis=1)))


def legendre_1d(degree: int, points: Array, derivative: bool = False) -> Array:
    """The orthonormal Legendre polynomials P_n √((2n + 1)/2), or their slopes, at `points`: (points, modes)."""
    coefficients = np.diag(np.sqrt(np.arange(degree + 1) + 0.5))
    return legendre.legval(points, legendre.legder(coefficients) if derivative else coefficients).T


def outer_rows(factors: list[Array]) -> Array:
    """The tensor products (points, Π n) of one set of functions (points, n) per axis, the first running fastest."""
    product = factors[0]
    for factor in factors[1:]:
        product = (factor[:, :, None] * product[:, None, :]).reshape(len(product), -1)
    return product


def modes(shape: Shape, degree: int, points: Array, along: int | None = None) -> Array:
    """The orthonormal basis, or its derivative `along` an axis, at `points`: (points, modes).

    Mode k has the degrees `shape.lattice(degree)[k]`. On simplices it is the basis of Proriol, Koornwinder and Dubiner.
    """
    if not shape.simplex:
        factors = [legendre_1d(degree, points[:, axis], axis == along) for axis in range(shape.dim)]
        return outer_rows(factors) if factors else np.ones((len(points), 1))
    import modepy

    basis = modepy.orthonormal_basis_for_space(modepy.PN(shape.dim, degree), modepy.Simplex(shape.dim))
    order = [basis.mode_ids.index(tuple(mode)) for mode in shape.lattice(degree).tolist()]
    columns = [basis.functions[k](points.T) if along is None else basis.gradients[k](points.T)[along] for k in order]
    return np.stack([np.broadcast_to(column, len(points)) for column in columns], axis=1)
