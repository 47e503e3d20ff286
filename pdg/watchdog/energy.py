"""Linear waves that gain energy with nothing to feed them, as an unstable layer or boundary makes them do."""

import math

import numpy as np

from pdg.arrays import cell_sums
from pdg.equations.waves import Waves
from pdg.formulas.graph import TIME, ZERO, depends, scattered, substitute
from pdg.maths import dot
from pdg.parallel.sums import global_sum
from pdg.schemes import scales
from pdg.schemes.forcing import short_pulses
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes
from pdg.schemes.survey import Surveyor
from pdg.time_step.clock import Clock

_SUSPECT = 1.5  # times its least size: a variable that has grown so far makes it worth finding the energy
_APART = 600  # steps between two times that it is found, which takes as long as about five
_ALARMING = 4.0  # times the size of its data: a variable that has grown so far does not wait for that
_GAIN = 2.0  # of the energy. That by the nodes, and that within a layer, may rise a little.
_HARMLESS = 1e-4  # of a variable's greatest size so far
_IDLE = 1e-6  # of a variable's size: what forcing may add to it, and still be off
_TIMES = 64  # at which the forcing is tried


class EnergyWatch:
    """Finding the energy takes as long as several steps, so it waits until some variable has grown."""

    def __init__(self, clock: Clock, count: int) -> None:
        self._due = clock.step + _APART
        self._least, self._greatest = np.full(count, np.inf), np.zeros(count)
        self._lowest: tuple[float, float] | None = None  # the time and the value of the least energy without forcing

    def look(self, operator: Operator, surveyor: Surveyor, clock: Clock, sizes: list[float]) -> str | None:
        """A warning, for a state whose variables have these `sizes`. This is collective."""
        physics, time, now = operator.physics, clock.time, np.array(sizes)
        if not isinstance(physics.equation, Waves) or depends(physics.laws, [TIME]):
            return None
        self._least, self._greatest = np.minimum(self._least, now), np.maximum(self._greatest, now)
        has_grown = (now > _SUSPECT * self._least) & (now > _HARMLESS * self._greatest)
        if clock.step < self._due:
            data = np.array(clock.magnitudes)
            has_grown &= (now > _ALARMING * data) & (data > 0)
        if not has_grown.any():
            return None
        self._least = now
        if _is_forced(operator, surveyor, [time], sizes):
            self._lowest = None
            return None
        self._due = clock.step + _APART
        energy, power = _energy_and_power(operator, physics.equation, time)
        since, lowest = self._lowest or (time, math.inf)
        if energy < lowest or power > 0:
            self._lowest = time, energy
        elif energy > _GAIN * lowest > 0:
            self._lowest = time, energy
            times = (since + (time - since) * scattered(_TIMES)).tolist()
            had_pulse = short_pulses(operator, 2 * time).any_between(since, time)
            if not (had_pulse or _is_forced(operator, surveyor, times, sizes)):
                return _warning(operator, energy / lowest, since, time)
        return None


def _is_forced(operator: Operator, surveyor: Surveyor, times: list[float], sizes: list[float]) -> bool:
    """Whether a source or some boundary data is on at any of some `times`."""
    if (np.array(surveyor.boundary_data(times)) > _IDLE * np.array(sizes)).any():
        return True
    rates = (scales.forcing(operator.layout, operator.physics, time) for time in times)
    return any((max(times) * rate > _IDLE * np.array(sizes)).any() for rate in rates)


def _energy_and_power(operator: Operator, equation: Waves, time: float) -> list[float]:
    """∫ q·C⁻¹q, and the rate at which the part of the source that answers to the state adds to half of that."""
    layout, physics = operator.layout, operator.physics
    answering = [a - b for a, b in zip(physics.source, substitute(physics.source, dict.fromkeys(physics.q, ZERO)))]
    formulas = [dot(equation.compliance(physics.q), values) for values in (physics.q, answering)]
    terms = [
        cell_sums(block.masses(piece)[:, :, None] * at_nodes(formulas, block, piece, operator.state, time))
        for block in layout.blocks
        for piece in block.pieces()
    ]
    return global_sum(layout.comm, layout.join(terms, 2)).tolist()


def _warning(operator: Operator, gain: float, since: float, time: float) -> str:
    remedy = "Check any boundary `state` that uses the variables inside; `pdg stability` tells whether the step is why."
    if operator.layout.layer:
        remedy = "The absorbing layer may be why: make it wider, or end the mesh with `absorbing` in its place."
    return (
        f"the waves' energy has grown {gain:.3g}-fold from t = {since:.4g} to {time:.4g}, with no source or boundary"
        f" data to feed it, so the solution is unstable and wrong. {remedy}"
    )
