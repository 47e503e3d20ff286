"""The survey of the whole state: how fast it moves, and whether it is still sound."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array, format_point, length
from pdg.elements.element import Element
from pdg.equations.physics import Condition, Physics
from pdg.formulas.graph import ZERO, Expr, evaluate, substitute
from pdg.jit import LANES
from pdg.kernels import survey
from pdg.kernels.survey import Watch, boundary_survey_kernel, entries_of, survey_kernel, survey_size
from pdg.maths import where
from pdg.parallel.sums import global_max, global_sum
from pdg.schemes.boundaries import Call, PatchKernel
from pdg.schemes.dg import Operator

_FLAT = 1e-6  # of a variable's size: the least that counts as its range, so that rounding is never rough
_TINY = 1e-140  # whose square is still a number


class Findings(NamedTuple):
    """The largest values over the whole mesh."""

    courant: float  #: Σ_d speed_d / h_d
    rate: float  #: 1 over the largest stable step
    sizes: list[float]  #: |q| for each variable. One is infinite if the state is not valid.
    data: list[float]  #: the same for the boundary data
    data_range: tuple[float, float]  #: of the first variable beyond the boundaries
    flag: bool  #: whether any rank has raised it


def _beyond(physics: Physics, condition: Condition) -> list[Expr]:
    """The formulas for `boundary_survey_kernel`.

    A state may answer to the one inside. Its data is then what remains without that, where that has a value.
    """
    without = substitute(condition.state, dict.fromkeys(physics.q, ZERO))
    data = [where(abs(rest) < math.inf, rest, whole) for rest, whole in zip(without, condition.state)]
    speed = physics.wave_speed if condition.kind == "state" else ZERO  # a wall's state acts through diffusion alone
    inputs = dict(zip(physics.q, condition.state)) | dict.fromkeys(physics.slopes, ZERO)
    return [*condition.state, *data, *substitute([speed, physics.diffusivity], inputs)]


class Surveyor:
    """`limits` gives each element's `stepping.limits.step_weights`."""

    def __init__(self, operator: Operator, limits: Callable[[Element], Array]) -> None:
        self._operator, layout, physics = operator, operator.layout, operator.physics
        rows = (entries_of(row, physics.count) for row in (survey.SIZES, survey.DATA, survey.HIGHS, survey.LOWS))
        self._sizes, self._data, self._highs, self._lows = (slice(row.start, row.stop) for row in rows)
        self._fresh = np.zeros((survey_size(physics) + 1, LANES))  # the extra entry carries a flag
        for signed in (survey.DATA_HIGH, survey.DATA_LOW, self._highs, self._lows):
            self._fresh[signed] = -np.inf
        self._lanes = operator.shared["survey"] = self._fresh.copy()
        for block, arrays in zip(layout.blocks, operator.block_arrays):
            arrays["limits"] = limits(block.element)
        self._cells: dict[Watch, list[list[Call]]] = {}
        self._boundaries: list[list[Call]] = [[], []]
        for patch, condition in zip(operator.map.boundaries, operator.conditions):
            if condition.state and len(patch.inside):
                kernel = PatchKernel(layout, physics, patch, _beyond(physics, condition), boundary_survey_kernel)
                reach = []
                for block, own, (cells, faces) in zip(layout.blocks, operator.coefficients, patch.faces):
                    per_width = np.repeat(own.per_width(block, cells, faces), block.element.face_size)[:, None]
                    reach.append(per_width ** [1, 1, 2] * [1, *limits(block.element)[:2]])
                kernel.add("reach", layout.join(reach, 3) * physics.rates_depend_on(physics.q))
                for calls, traces in zip(self._boundaries, operator.traces):
                    calls.append(kernel.bind(traces, operator.shared))

    def prepare(self, watch: Watch) -> None:
        """Compile now what `look` will need."""
        if watch not in self._cells:
            kernels = [survey_kernel(plan, watch) for plan in self._operator.plans]
            self._cells[watch] = [self._operator.bind(kernels, side, {}) for side in (0, 1)]

    def look(self, times: list[float], watch: Watch | None, flag: bool = False) -> Findings:
        """Survey the state as if it stood at each of `times`. This is the one collective of an explicit step.

        `watch` is None if the step before has surveyed the cells already.
        """
        operator, lanes = self._operator, self._lanes
        calls = self._boundaries[operator.current]
        if watch:
            self.prepare(watch)
            calls = calls + self._cells[watch][operator.current]
        lanes[-1, 0] = flag
        for time in times:
            operator.clock[0] = time
            for call in calls:
                call()
        found = global_max(operator.layout.comm, lanes.max(axis=1)).tolist()
        lanes[:] = self._fresh
        if operator.formulas.capturing:
            extremes = zip(found[self._highs], found[self._lows])
            operator.shared["ranges"][:] = [max(high + low, _FLAT * max(high, low), _TINY) for high, low in extremes]
        data_range = -found[survey.DATA_LOW], found[survey.DATA_HIGH]
        sizes, data = found[self._sizes], found[self._data]
        return Findings(found[survey.COURANT], found[survey.STABLE], sizes, data, data_range, bool(found[-1]))

    def diagnose(self, time: float, suspect: int) -> str:
        """What is wrong with the state, and where. If it is valid, where the variable `suspect` is largest."""
        operator, physics = self._operator, self._operator.physics
        layout, names = operator.layout, [*physics.variables, *physics.positive]
        worst, lost_at, lost_names = [], [], []
        for block in layout.blocks:
            for piece in block.pieces():
                q = block.read(operator.state, piece).reshape(-1, physics.count)
                x = block.positions(piece).reshape(-1, layout.dim)
                values = np.hstack([q, evaluate(list(physics.positive.values()), x, time, dict(zip(physics.q, q.T)))])
                lost = ~np.isfinite(q).all(axis=1)
                lost_at.append(x[lost])
                lost_names.append(np.isfinite(q[lost]).argmin(axis=1))
                for k, column in enumerate(values[~lost].T if not lost.all() else []):
                    # A positive quantity that is not comes first, then a value that is not finite, then the largest.
                    signed = k >= physics.count
                    node = np.nan_to_num(column, nan=-np.inf).argmin() if signed else np.abs(column).argmax()
                    found = f"{names[k]} = {column[node]:.4g} at {format_point(x[~lost][node])}"
                    if k == suspect:
                        worst.append((2, 0, -abs(column[node]), found))
                    elif signed and not column[node] > 0:
                        worst.append((0, k, column[node], f"{found} is not positive"))
        points = layout.join(lost_at, layout.dim)
        count, *total = global_sum(layout.comm, np.column_stack([np.ones(len(points)), points]))
        if len(points):  # NaN spreads outwards, so it began near the middle of where it is now
            distance = length(points - np.array(total) / count)
            node = np.lexsort((*points.T, distance))[0]
            name = names[layout.join(lost_names, dtype=int)[node]]
            worst.append((1, 0, distance[node], f"{name} is not finite at {format_point(points[node])}"))
        return min(filter(None, layout.comm.allgather(min(worst, default=None))))[3]
