"""What diffusion gains in stiffness where the factors of a cell do not meet at right angles, or K is oblique.

With a_k the normal of a width over its length, and K the diffusivity, a mode with the wavenumbers κ_k decays at
Σ_kl κ_k κ_l a_k·K a_l. The terms with k = l are those of a box. The others are here, for the worst signs of the κ_k.
Within a simplex they are not needed: it has a width for each face, so their sum covers every direction.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

from pdg import jit
from pdg.elements.shapes import Shape
from pdg.jit import Real

_ROUNDING = 1e-6  # of the terms of a box


class _Across(NamedTuple):
    """One width of a factor."""

    normal: list[Real]
    wavenumber: Real  #: the highest, in units in which a diffusivity times its square is a rate


def skew_rate(
    shape: Shape, wavenumbers: list[Real], across: list[list[Real]], diffusivity: Callable[[list[Real]], Real]
) -> Real:
    """What a product of factors adds to the `stable` rate. It is exactly 0 where K has the axes of a box.

    `wavenumbers` has that of `Weights` for each kind of factor, and `across` has a_k for each width.
    `diffusivity` gives n·K n for a unit vector n.
    """
    factors: dict[int, list[_Across]] = {}
    for (face, _, kind), vector in zip(shape.widths, across):
        size = jit.sqrt(_dot(vector, vector))
        width = _Across([entry * (1 / size) for entry in vector], size * wavenumbers[shape.kinds.index(kind)])
        factors.setdefault(shape.factor_of(face).axes.start, []).append(width)

    pairs = [pair for first, second in combinations(factors.values(), 2) for pair in product(first, second)]
    terms = [2 * a.wavenumber * b.wavenumber * _between(a.normal, b.normal, diffusivity) for a, b in pairs]
    if len(factors) == 3:  # whose three signs cannot always make all three terms positive
        xy, xz, yz = terms
        rate = jit.maximum(abs(xy + xz) + yz, abs(xy - xz) - yz)
    else:
        rate = reduce(jit.maximum, map(abs, terms))
    of_box = sum(a.wavenumber * a.wavenumber * diffusivity(a.normal) for own in factors.values() for a in own)
    return jit.where(rate > _ROUNDING * of_box, rate, 0.0)


def _between(m: list[Real], n: list[Real], diffusivity: Callable[[list[Real]], Real]) -> Real:
    """m·K n, which is a quarter of (m + n)·K (m + n) − (m − n)·K (m − n)."""

    def form(vector: list[Real]) -> Real:
        square = _dot(vector, vector)
        return square * diffusivity([entry * (1 / jit.sqrt(square)) for entry in vector])

    return 0.25 * (form([a + b for a, b in zip(m, n)]) - form([a - b for a, b in zip(m, n)]))


def _dot(a: Sequence[Real], b: Sequence[Real]) -> Real:
    return sum(x * y for x, y in zip(a, b))
