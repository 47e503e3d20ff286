"""The time averages at this rank's nodes."""

import numpy as np

from pdg.arrays import Array
from pdg.formulas.graph import Vector
from pdg.jit import aligned_zeros
from pdg.kernels import arguments
from pdg.kernels.measures import averaging_kernel
from pdg.schemes.nodal import NodalKernel
from pdg.schemes.operator import Operator


class Means:
    """`arrays` has them for each block: (batch, node, formula, lane). They are a part of the run, as the state is."""

    def __init__(self, operator: Operator, formulas: Vector) -> None:
        shapes = [(b.batches, len(b.element.nodes), len(formulas), b.lanes) for b in operator.layout.blocks]
        self.arrays, self._last = ([aligned_zeros(*shape) for shape in shapes] for _ in range(2))
        self._weights = np.zeros((len(formulas), 2))
        own = [
            {arguments.MEANS: means, arguments.LAST_VALUES: last, arguments.MEAN_WEIGHTS: self._weights}
            for means, last in zip(self.arrays, self._last)
        ]
        self._kernel = NodalKernel(operator, formulas, averaging_kernel, own, operator.store)

    def look(self, time: float) -> None:
        """Note the formulas' values before a step, and leave the means as they are."""
        for last in self._last:
            last.fill(0.0)
        self.add(time, np.zeros(self._weights.shape))

    def add(self, time: float, weights: Array) -> None:
        """Draw each mean towards its value before the step and the one now, by its two `weights`."""
        self._weights[:] = weights
        self._kernel(time)
