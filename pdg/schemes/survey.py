"""The survey of the whole state: how fast it moves, and whether it is still sound."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pdg.elements.element import Element
from pdg.elements.shapes import Shape
from pdg.equations.boundaries import Condition
from pdg.formulas.graph import ZERO, depends, substitute
from pdg.jit import Call
from pdg.kernels import arguments
from pdg.kernels.survey import Beyond, Watch, boundary_survey_kernel, survey_kernel
from pdg.maths import where
from pdg.parallel.sums import global_max
from pdg.schemes.layout import in_lanes
from pdg.schemes.operator import Arrays, Operator
from pdg.schemes.patches import PatchKernel
from pdg.schemes.traces import Patch
from pdg.time_step.choice import Rates, Weights, boundary_weights

FLAT = 1e-6  # of a variable's size: the least that counts as its range, so that rounding is never rough
_TINY = 1e-140  # whose square is still a number

#: What the kernels collect, and the value that each starts from. They lie in one array, so that one collective does.
_RESULTS = {
    arguments.COURANT_RATE: 0.0,
    arguments.STABLE_RATE: 0.0,
    arguments.TRANSFER_RATE: 0.0,
    arguments.DATA_HIGH: -math.inf,
    arguments.DATA_LOW: -math.inf,
    arguments.SIZES: 0.0,
    arguments.DATA_SIZES: 0.0,
    arguments.HIGHS: -math.inf,
    arguments.LOWS: -math.inf,
}


class Findings(NamedTuple):
    """The largest values over the whole mesh."""

    rates: Rates
    sizes: list[float]  #: |q| for each variable. One is infinite if the state is not valid.
    data: list[float]  #: the same for the boundary data
    data_range: tuple[float, float]  #: of the first variable beyond the boundaries
    flag: bool  #: whether any rank has raised it


def _beyond(condition: Condition) -> list[Beyond]:
    """What there is to survey on a boundary.

    A state may answer to the one inside. Its data is then what remains without that, where that has a value.
    """
    physics, found = condition.physics, []
    for state in condition.states:
        without = substitute(state, dict.fromkeys(physics.inside, ZERO))
        data = [where(abs(rest) < math.inf, rest, whole) for rest, whole in zip(without, state)]
        speed = diffusivity = ZERO
        if depends(physics.speeds, physics.q):  # otherwise the cells have the same speeds already
            inputs = dict(zip(physics.q, state)) | dict.fromkeys(physics.slopes, ZERO)
            speed, diffusivity = substitute([physics.wave_speed, physics.diffusivity], inputs)
        found.append(Beyond(speed if state is condition.exterior else ZERO, diffusivity, ZERO, state, data))
    if condition.transfer is not ZERO:
        found.append(Beyond(ZERO, ZERO, condition.transfer, physics.q, [ZERO] * physics.count))
    return found


class Surveyor:
    """`weights` gives those of an element's factors of one shape, in an absorbing layer or not."""

    def __init__(self, operator: Operator, weights: Callable[[Element, Shape, bool], Weights]) -> None:
        self._operator = operator
        self._weights = [
            {kind: weights(block.element, kind, block.absorbs) for kind in block.element.shape.kinds}
            for block in operator.layout.blocks
        ]
        precision = operator.layout.precision
        counts = [result.shape({"variable": operator.physics.count}, precision)[0] or 0 for result in _RESULTS]
        self._rows = {result: slice(end - n, end) for result, n, end in zip(_RESULTS, counts, accumulate(counts))}
        starts = np.repeat([*_RESULTS.values(), 0.0], [*counts, 1])  # the last row carries a flag
        self._sizes, self._data = self._rows[arguments.SIZES], self._rows[arguments.DATA_SIZES]
        self._fresh = np.repeat(starts[:, None], precision.lanes, axis=1)
        self._lanes = self._fresh.copy()
        #: The arguments in which any kernel can collect its survey.
        self.arrays = {result: self._lanes[rows] for result, rows in self._rows.items()}
        for own, of_element in zip(operator.coefficients, self._weights):
            own.arrays[arguments.STEP_WEIGHTS] = np.array(list(of_element.values()))

        kernels = [
            PatchKernel(operator, patch, beyond.formulas, boundary_survey_kernel, self._arguments_on(patch))
            for patch, condition in zip(operator.map.boundaries, operator.boundaries.of_patches)
            for beyond in operator.store.get(_beyond, condition)
            if patch.batches
        ]
        self._boundaries = [
            [k.bind(operator.shared_arrays(buffer) | self.arrays) for k in kernels] for buffer in (0, 1)
        ]
        self._cells: dict[Watch, list[list[Call]]] = {}

    def _arguments_on(self, patch: Patch) -> Arrays:
        layout, parts = self._operator.layout, []
        blocks = zip(layout.blocks, self._operator.coefficients, self._weights, patch.faces)
        for block, own, weights, (cells, faces) in blocks:
            shape = block.element.shape
            of_faces = np.array([weights[shape.factor_of(face).shape] for face in range(len(shape.faces))])
            found = boundary_weights(Weights(*of_faces[faces].T), own.per_width(block, cells, faces))
            parts.append(np.repeat(np.column_stack(found), block.element.face_sizes[faces], axis=0))
        at_points = in_lanes(layout.join(parts, 4), layout.lanes)
        return {arguments.INSIDE_PLACES: patch.inside, arguments.BOUNDARY_WEIGHTS: at_points}

    def prepare(self, watch: Watch) -> None:
        """Compile now what `look` will need."""
        if watch not in self._cells:
            kernels = self._operator.kernels(survey_kernel, watch)
            self._cells[watch] = [self._operator.bind(kernels, buffer, self.arrays) for buffer in (0, 1)]

    def boundary_data(self, times: list[float]) -> list[float]:
        """The largest size of each variable's boundary data at some `times`. It changes nothing that stages read."""
        ranges = self._operator.ranges.copy()
        found = self.look(times, None).data
        self._operator.ranges[:] = ranges
        return found

    def look(self, times: list[float], watch: Watch | None, flag: bool = False) -> Findings:
        """Survey the state as if it stood at each of `times`. This is the one collective of an explicit step.

        `watch` is None if the step before has surveyed the cells already.
        """
        operator, lanes, rows = self._operator, self._lanes, self._rows
        calls = self._boundaries[operator.buffer]
        if watch:
            self.prepare(watch)
            calls = calls + self._cells[watch][operator.buffer]
        lanes[-1, 0] = flag
        for time in times:
            operator.step_start[0] = time
            for call in calls:
                call()
        found = global_max(operator.layout.comm, np.maximum.reduce(lanes, axis=1)).tolist()
        lanes[:] = self._fresh
        if operator.formulas.yardsticks:
            extremes = zip(found[rows[arguments.HIGHS]], found[rows[arguments.LOWS]])
            operator.ranges[:] = [max(high + low, FLAT * max(high, low), _TINY) for high, low in extremes]
        courant, stable, transfer, high, minus_low = found[:5]  # the first of `_RESULTS`, which have one row each
        sizes, data = found[self._sizes], found[self._data]
        return Findings(Rates(courant, stable, transfer), sizes, data, (-minus_low, high), bool(found[-1]))
