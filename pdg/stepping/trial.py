"""Measuring how far beyond its estimate the stable step of a linear problem lies.

The estimate holds for a mesh made entirely of the worst cell. On an unstructured mesh such cells are few, and the true
limit is often twice as large. A few dozen steps on noise find out, and pay for themselves in any but the shortest run.
"""

import math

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
            block.write(operator.state, piece, noise.reshape(len(noise), -1, len(units)) * units)
    operator.forget()
    stepper.forget()
    operator.refresh()


def measured_gain(operator: Operator, surveyor: Surveyor, stepper: Explicit) -> float:
    """The factor, at least 1, by which the estimated step may safely grow. This overwrites the state."""
    rate = surveyor.look([0.0], Watch.RATES).rates.total
    if not 0 < rate < math.inf:
        return 1.0
    units = balanced_units(couplings(operator.layout, operator.physics, operator.state, 0.0, _STEPS / rate))

    def magnitude() -> float:
        return max(surveyor.look([0.0], Watch.HEALTH).sizes / units)

    def holds(factor: float) -> bool:
        _fill_with_noise(operator, stepper, units)
        for _ in range(_STEPS // 3):
            for _ in range(3):
                stepper.step(0.0, factor / rate)
            if not magnitude() < bound:
                return False
        return True

    _fill_with_noise(operator, stepper, 0 * units)
    stepper.step(0.0, 1 / rate)
    units = units * max(_LOUDER * magnitude(), 1.0)
    _fill_with_noise(operator, stepper, units)
    stepper.step(0.0, 1 / rate)  # which brings the variables into their proportions in each material
    bound, low, high = _GROWTH * max(1.0, magnitude()), _MARGIN, _MOST
    for _ in range(3):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    stepper.forget()
    return low / _MARGIN
