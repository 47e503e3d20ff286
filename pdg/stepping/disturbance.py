"""Whether a steady state is one that the flow would stay in.

Newton's method finds unstable states as readily as stable ones, such as the symmetric wake of a cylinder that would
shed vortices. So a small disturbance is followed in real time, by the linearised equations. Its steps grow as its fast
parts die out. A disturbance that grows for a while proves nothing, since a stable shear layer amplifies what passes
through it. Proof is a *mode* that grows: an eigenvector of the Jacobian, found among the last steps by Rayleigh and
Ritz's method. One that grows slowly is not found precisely enough for proof, and is only reported. The search is short,
so it can miss a mode that little of the disturbance reaches.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.linear.jacobian import Jacobian
from pdg.linear.krylov import Space, gmres
from pdg.linear.multigrid import Multigrid
from pdg.schemes import scales
from pdg.stepping.residual import Residual

_STEPS, _MOST_STEPS = 30, 120  # the second while some mode may yet turn out to grow
_DAMPED_STEPS = 4  # by backward Euler, which smooths the disturbance; the others are nearly the trapezoidal rule
_IMPLICIT = 0.52
_RADIANS, _MISMATCH = 3.0, 3.0  # the disturbance turns so far in a step, within this factor
_GONE = 0.1  # of its greatest size
_REMEMBERED = 10  # steps
_ROUGHLY, _CLOSELY = 0.02, 2e-3  # the shares that a linear solve may leave
_CERTAIN = 0.1  # a mode's error, over its rate of growth
_CLEAR, _SETTLED = 0.1, 0.25  # its error over its eigenvalue; and how far its growth may vary in the last steps
_DAMPED = 0.01  # of the same eigenvalue: the decay from which on a clear mode is taken not to grow
_SLOWEST = 1e-8  # of the explicit rate: a disturbance that changes more slowly is lost in rounding


class Mode(NamedTuple):
    eigenvalue: complex  #: 0 for a disturbance that stays as it is
    is_certain: bool


def growing_mode(residual: Residual, multigrid: Multigrid, interrupted: Callable[[], bool]) -> Mode | None:
    """One at the state of a `residual`. This is collective."""
    steady, space = residual.jacobian, residual.space
    with_step = partial(Jacobian, steady.slope, steady.state, steady.time, steady.sizes)
    rate_of, modes = with_step(1.0), _Modes(space)
    keep_totals = residual.totals.keeping(np.copy)
    disturbance = keep_totals(_first_disturbance(steady))
    if not (size := space.norm(disturbance)):
        return None
    disturbance /= size
    slowest = _SLOWEST * space.norm(disturbance / steady.steps)
    rate, step, size, greatest, suspect = space.norm(rate_of(disturbance)), 0.0, 1.0, 1.0, False
    sizes: list[float] = []
    leading: list[complex] = []  # of the modes that are clear, in each of the last steps that had one
    for number in range(_MOST_STEPS):
        is_rising = number >= _STEPS and sizes[_STEPS - 1] > sizes[_STEPS - 1 - _REMEMBERED]
        is_damped = bool(leading) and leading[-1].real < -_DAMPED * abs(leading[-1])
        open_question = suspect or (size > _GONE * greatest and (number < _STEPS or (is_rising and not is_damped)))
        if not (open_question and rate < math.inf) or interrupted():
            break
        if rate <= slowest:
            return Mode(0j, True)
        if not 1 / _MISMATCH < step * rate / _RADIANS < _MISMATCH:
            step, cycle = _RADIANS / rate, None  # whose memory is free for the next
            jacobian = with_step(_IMPLICIT * step)
            (cycle,) = multigrid.cycles(jacobian, [1.0], sweeps=3)
        assert cycle
        solution = gmres(space, partial(jacobian.shifted, 1.0), cycle, disturbance, _CLOSELY if suspect else _ROUGHLY)
        middle = solution.vector
        change = rate_of(middle)
        rate = space.norm(change) / (space.norm(middle) or 1.0)
        disturbance = middle if number < _DAMPED_STEPS else disturbance + (middle - disturbance) / _IMPLICIT
        disturbance = keep_totals(disturbance)
        growth = space.norm(disturbance)
        disturbance, size = disturbance / (growth or 1.0), size * growth
        greatest = max(greatest, size)
        sizes.append(size)

        all_found = modes.with_one_more(middle, change)
        found = [(value, error) for value, error in all_found if value.real > slowest]
        if certain := [value for value, error in found if error < _CERTAIN * value.real]:
            return Mode(max(certain, key=lambda value: value.real), True)
        clear = [value for value, error in all_found if error < _CLEAR * abs(value)]
        leading = [*leading[1 - _REMEMBERED :], max(clear, key=lambda value: value.real)] if clear else []
        suspect = any(error < abs(value) * (1.0 if size == greatest else 0.3) for value, error in found)
    rates = [value.real for value in leading]
    has_settled = len(rates) == _REMEMBERED and min(rates) > max(slowest, (1 - _SETTLED) * max(rates))
    return Mode(leading[-1], False) if has_settled else None


def _first_disturbance(steady: Jacobian) -> Array:
    """Noise, which is strongest in the cells across which the state varies most."""
    layout, state = steady.layout, steady.state / steady.units
    ranges = [np.ptp(block.read(state, slice(0, len(block.cells))), axis=1, keepdims=True) for block in layout.blocks]
    noise = (scales.by_cell(layout, ranges) + 1e-6) * (scales.noise(layout, 0) - 0.4)
    return noise[None]


class _Modes:
    """The modes that the last few vectors nearly make up."""

    def __init__(self, space: Space) -> None:
        self._space, self._count = space, 0
        self._kept = np.zeros((2 * _REMEMBERED, *space.shape))  # the vectors, and then their images
        self._products = np.zeros((2 * _REMEMBERED, 2 * _REMEMBERED))

    def with_one_more(self, vector: Array, image: Array) -> list[tuple[complex, float]]:
        """Their eigenvalues, each with the size of its residual. `image` is the Jacobian times the `vector`."""
        rows, self._count = [self._count % _REMEMBERED, _REMEMBERED + self._count % _REMEMBERED], self._count + 1
        self._kept[rows] = vector, image
        for row in rows:
            self._products[row] = self._products[:, row] = self._space.dots(self._kept, self._kept[row])
        if not np.isfinite(self._products).all():
            return []
        (mass, mixed), (_, squares) = (np.hsplit(half, 2) for half in np.vsplit(self._products, 2))
        weights, axes = np.linalg.eigh(mass)
        kept = weights > 1e-9 * weights.max()  # the others are differences that rounding has spoilt
        basis = axes[:, kept] / np.sqrt(weights[kept])
        values, mixtures = np.linalg.eig(basis.T @ mixed @ basis)
        lengths = np.einsum("ik,ij,jk->k", mixtures.conj(), basis.T @ squares @ basis, mixtures).real
        errors = np.sqrt(np.maximum(lengths - np.abs(values) ** 2, 0))
        return list(zip(values.astype(complex).tolist(), errors.tolist()))
