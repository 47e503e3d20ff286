"""Measuring how far from its estimate the stable step of a linear problem lies.

The estimate holds for a mesh made entirely of the worst cell. On an unstructured mesh such cells are few, and the true
limit is often twice as large. A few dozen steps on noise find out, and pay for themselves in any but the shortest run.
Where a material changes sharply within a cell, the limit may also lie far below the estimate.
"""

import math
from collections.abc import Callable

import numpy as np

from pdg.arrays import Array
from pdg.equations.couplings import balanced_units
from pdg.kernels.survey import Watch
from pdg.schemes.operator import Operator
from pdg.schemes.scales import couplings
from pdg.schemes.survey import Surveyor
from pdg.stepping.explicit import Explicit

# "Fitted constants" in docs/methods.md says how to check the margin.
_MARGIN = 1.2  # a step a tenth beyond the limit amplifies its modes by more than 10⁶ in a trial, so none is missed
_MOST = 4.0
_MOST_HALVINGS = 24
_STEPS, _GROWTH = 30, 100.0
_LOUDER = 1e6  # than what boundary data and sources make in a step. In a linear problem, size changes nothing else.


def _fill_with_noise(operator: Operator, stepper: Explicit, units: Array) -> None:
    """Values in each variable's unit that depend on the cell's number alone, and so not on the ranks."""
    for block in operator.layout.blocks:
        size = len(block.element.nodes) * operator.layout.variables
        for piece in block.pieces():
            seeds = (block.cells.numbers[piece, None] * size + np.arange(1, size + 1)).astype(np.uint64)
            for _ in range(2):
                seeds *= np.uint64(0x9E3779B97F4A7C15)
                seeds ^= seeds >> np.uint64(29)
            noise = seeds / 2.0**63 - 1
            with np.errstate(invalid="ignore"):  # after a step that has overflowed, units are infinite
                block.write(operator.state, piece, noise.reshape(len(noise), -1, len(units)) * units)
    operator.scale_memories(0.0)
    stepper.forget()
    operator.refresh()


class Trial:
    """Tries steps on noise, each as a factor on the estimate. It overwrites the state, and is collective."""

    def __init__(self, operator: Operator, surveyor: Surveyor, stepper: Explicit) -> None:
        self._operator, self._surveyor, self._stepper = operator, surveyor, stepper
        self._rate = surveyor.look([0.0], Watch.RATES).rates.total

    def gain(self, may_rise: bool, may_fall: bool) -> float:
        """The factor by which the estimated step may safely grow, or must shrink."""
        if not 0 < self._rate < math.inf:
            return 1.0
        operator = self._operator
        duration = _STEPS / self._rate
        self._balanced = balanced_units(couplings(operator.layout, operator.physics, operator.state, 0.0, duration))
        gain = self._shortened() if may_fall else 1.0
        if may_rise and gain == 1:
            units, bound = self._noise_for(1.0)
            gain = self._bisected(_MARGIN, _MOST, lambda factor: self._holds(factor, units, bound))
        operator.scale_memories(0.0)
        self._stepper.forget()
        return gain

    def _shortened(self) -> float:
        """1 if the estimate holds, and also if no step does, since then the step is not at fault."""

        def holds(factor: float) -> bool:
            return self._holds(factor, *self._noise_for(factor))

        stable = next((0.5**halvings for halvings in range(_MOST_HALVINGS) if holds(0.5**halvings)), 1.0)
        return 1.0 if stable == 1 else self._bisected(stable, 2 * stable, holds)

    @staticmethod
    def _bisected(low: float, high: float, holds: Callable[[float], bool]) -> float:
        """The largest factor that is found to hold, less the margin."""
        for _ in range(3):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low / _MARGIN

    def _noise_for(self, factor: float) -> tuple[Array, float]:
        """The size of each variable's noise, and the magnitude beyond which that has grown."""
        self._start_from(0 * self._balanced, factor)
        units = self._balanced * max(_LOUDER * self._magnitude(self._balanced), 1.0)
        self._start_from(units, factor)  # whose step brings the variables into their proportions in each material
        return units, _GROWTH * max(1.0, self._magnitude(units))

    def _start_from(self, units: Array, factor: float) -> None:
        _fill_with_noise(self._operator, self._stepper, units)
        self._stepper.step(0.0, factor / self._rate)

    def _holds(self, factor: float, units: Array, bound: float) -> bool:
        _fill_with_noise(self._operator, self._stepper, units)
        for _ in range(_STEPS // 3):
            for _ in range(3):
                self._stepper.step(0.0, factor / self._rate)
            if not self._magnitude(units) < bound:
                return False
        return True

    def _magnitude(self, units: Array) -> float:
        with np.errstate(all="ignore"):
            return float(max(self._surveyor.look([0.0], Watch.HEALTH).sizes / units))
