"""Explicit Runge-Kutta steps, and the time derivative by itself."""

from collections.abc import Callable

from pdg.arrays import Array
from pdg.integrators import SLOPE, RungeKutta
from pdg.jit import aligned_zeros
from pdg.kernels.survey import Watch
from pdg.schemes.dg import Operator


class Explicit:
    """Advances the operator's state. `project` is applied to it after each stage. With `watch`, steps survey it."""

    def __init__(
        self, operator: Operator, method: RungeKutta, project: Callable[[], None] | None, watch: Watch | None
    ) -> None:
        self._operator, self._project = operator, project
        self._stages = operator.stages(
            method, [aligned_zeros(operator.layout.size) for _ in range(method.registers)], watch
        )
        self.stages = 0  #: evaluations of the operator so far

    def step(self, time: float, dt: float) -> None:
        operator = self._operator
        operator.clock[0], operator.clock[1] = time, dt
        for stage in self._stages:
            for call in stage[operator.current]:
                call()
            operator.current ^= 1
            if self._project:
                self._project()
        self.stages += len(self._stages)


class Slope:
    """F(q, t) for any state q. A call overwrites the operator's state, and the result of the call before."""

    def __init__(self, operator: Operator) -> None:
        self._operator, self._result = operator, aligned_zeros(operator.layout.size)
        (self._calls,) = operator.stages(SLOPE, [self._result])
        self.evaluations = 0

    def __call__(self, state: Array, time: float) -> Array:
        self._operator.clock[:] = time, 1.0
        return self._run(self._calls[self._operator.current], state)

    def isolated(self) -> Callable[[Array], Array]:
        """F as a function of each cell's own state, with its neighbours and the time as in the last call."""
        calls = self._operator.isolated(SLOPE, [self._result])
        return lambda state: self._run(calls, state)

    def _run(self, calls: list[Callable[[], None]], state: Array) -> Array:
        self._operator.state[:] = state
        self._operator.refresh()
        for call in calls:
            call()
        self.evaluations += 1
        return self._result
