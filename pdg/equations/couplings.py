"""How strongly an equation's variables drive one another.

Variables have different units, so their values cannot be compared. The equation itself says how large one variable can
become for a given size of another: in a sound wave, the velocity is the pressure over the impedance. A *coupling*
c[i, j] is such a factor, in units of variable i over units of variable j.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from pdg.arrays import Array
from pdg.formulas.algebra import Matrix
from pdg.formulas.calculus import jacobian
from pdg.formulas.graph import ZERO, Expr, Vector
from pdg.maths import maximum, sqrt, where

_CHAIN = 3  # the most links by which a wave in one variable is followed to another


def sum_of_slopes(groups: Matrix, variables: Vector) -> list[list[Expr]]:
    """Σ |∂f_i/∂q_j| over some `groups` of formulas f."""
    matrices = [jacobian(group, variables) for group in groups]
    return [[sum((abs(entry) for entry in entries), ZERO) for entries in zip(*rows)] for rows in zip(*matrices)]


def couplings_of(rates: Matrix, slowest: Expr) -> dict[tuple[int, int], Expr]:
    """The couplings that are not zero, from the `rates` at which each variable (column) changes each one (row).

    A rate acts for as long as the system takes to respond as a whole, and at most for 1 over the `slowest` rate.
    """
    pairs = [(i, j) for i, row in enumerate(rates) for j, rate in enumerate(row) if rate is not ZERO]
    whole = maximum(sqrt(sum((rates[i][j] * rates[j][i] for i, j in pairs), ZERO)), slowest)
    return {(i, j): rates[i][j] / whole for i, j in pairs if i != j}


def carried_by_waves(matrices: Sequence[Matrix], speeds: Vector, sizes: Vector) -> list[Expr]:
    """As `reachable`, as formulas, for the waves alone. They have these `matrices` and `speeds` along the axes."""
    speed = reduce(maximum, map(abs, speeds))
    slowness = where(speed > 0, 1 / speed, 0)
    result = list(sizes)
    for _ in range(min(len(sizes) - 1, _CHAIN)):
        driven = [
            [abs(entry) * slowness * result[j] for m in matrices for j, entry in enumerate(m[i]) if j != i]
            for i in range(len(sizes))
        ]
        result = [
            reduce(maximum, [term for term in terms if term is not ZERO], own) for terms, own in zip(driven, result)
        ]
    return result


def reachable(sizes: Array, couplings: Array) -> Array:
    """The size that each variable can get from its own and the others' `sizes`."""
    for _ in range(len(sizes) - 1):
        sizes = np.maximum(sizes, (couplings * sizes).max(axis=1))
    return sizes


def balanced_units(couplings: Array) -> Array:
    """A unit for each variable, in which the couplings are as near to 1 as they can be, by least squares."""
    identity = np.eye(len(couplings))
    driven, driving = np.nonzero(couplings * (1 - identity))
    if len(driven) == 0:
        return np.ones(len(couplings))
    exponents = np.linalg.lstsq(identity[driven] - identity[driving], np.log2(couplings[driven, driving]))[0]
    return 2.0**exponents


def units_of_flux(rates: Array) -> Array:
    """`balanced_units` for a flux whose Jacobian has entries of these sizes."""
    return balanced_units(rates / (np.sqrt((rates * rates.T).sum()) or 1.0))


def powers_of_two(sizes: Array) -> Array:
    """The next power of two above each size, by which numbers can be divided without rounding; 1 for a size of 0."""
    return np.ldexp(1.0, np.frexp(sizes)[1])
