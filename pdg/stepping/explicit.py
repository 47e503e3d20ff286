"""Explicit Runge-Kutta steps."""

import numpy as np

from pdg.integrators import RungeKutta
from pdg.jit import Call
from pdg.kernels import arguments
from pdg.kernels.stage import stage_kernel
from pdg.kernels.survey import Watch
from pdg.schemes.operator import Operator
from pdg.schemes.schedule import Schedule
from pdg.schemes.survey import Surveyor


class Explicit:
    """Advances the operator's state. `project` is applied to it after each stage.

    With `watch`, the last stage of each step also adds its result to what the `surveyor` collects.
    """

    def __init__(
        self, operator: Operator, method: RungeKutta, project: Call | None, surveyor: Surveyor, watch: Watch | None
    ) -> None:
        self._operator, self._project = operator, project
        if operator.layout.precision.is_single:
            method = method.in_single
        numbers, precision = range(method.registers), operator.layout.precision
        like_state = {arguments.register(k, arguments.STATE): precision.zeros(operator.layout.size) for k in numbers}
        self._registers = [dict(own) for own in operator.by_block(like_state)]
        for own, memories in zip(self._registers, operator.memories):
            own |= {arguments.register(k, arguments.MEMORIES): precision.zeros(*memories.shape) for k in numbers}
        schedule, kernels = Schedule(operator, captures=True), operator.kernels(stage_kernel, method, watch)
        self._stages = []
        for number, (weights, fraction) in enumerate(zip(method.weights, method.times), 1):
            of_stage = {
                arguments.STAGE_WEIGHTS: weights,
                arguments.STAGE_FRACTION: np.array([fraction], float),
                arguments.IS_LAST_STAGE: np.array([number == len(method.times)], float),
            }
            self._stages.append(schedule.stage(kernels, of_stage | surveyor.arrays, self._registers))

    def step(self, time: float, dt: float) -> int:
        """Take a step, and return how often it evaluated the operator."""
        operator = self._operator
        operator.step_start[0], operator.step_size[0] = time, dt
        for stage in self._stages:
            for call in stage.calls[operator.buffer]:
                call()
            operator.buffer = 1 - operator.buffer
            if self._project:
                self._project()
        return len(self._stages)

    def forget(self) -> None:
        """Clear what earlier steps have left. A first stage multiplies it by zero, which a NaN would survive."""
        for register in (array for own in self._registers for array in own.values()):
            register.fill(0.0)
