"""The time derivative by itself."""

from pdg.arrays import Array
from pdg.kernels import arguments
from pdg.kernels.stage import slope_kernel
from pdg.schemes.operator import Operator
from pdg.schemes.schedule import Schedule


class Slope:
    """F(q, t) for any state q. A call overwrites the operator's state, and the result of the call before.

    If it `captures` shocks, F has the damping of rough cells, where the case asks for that.
    """

    def __init__(self, operator: Operator, captures: bool = False) -> None:
        self.operator, self.result = operator, operator.layout.precision.zeros(operator.layout.size)
        self.linear = operator.linear and not (captures and operator.formulas.damps)  #: whether F is affine in q
        kernels = operator.kernels(slope_kernel, captures)
        self._stage = Schedule(operator, captures).stage(kernels, {}, operator.by_block({arguments.SLOPE: self.result}))
        self.evaluations = 0

    def __call__(self, state: Array, time: float) -> Array:
        self.operator.state[:] = state
        return self.of_own_state(time)

    def of_own_state(self, time: float) -> Array:
        """F for the state that has been written into the operator."""
        operator = self.operator
        operator.step_start[0] = time
        operator.refresh()
        for call in self._stage.calls[operator.buffer]:
            call()
        self.evaluations += 1
        return self.result
