"""The survey of the whole state: how fast it moves, and whether it is still sound."""

from collections.abc import Callable

import numpy as np

from pdg.arrays import Array, format_point, length
from pdg.elements.element import Element
from pdg.formulas.graph import ZERO, evaluate, substitute
from pdg.jit import LANES
from pdg.kernels.survey import DATA_HIGH, RANGE, Watch, boundary_survey_kernel, survey_kernel, survey_size
from pdg.parallel.sums import global_max, global_sum
from pdg.schemes.boundaries import Call, PatchKernel
from pdg.schemes.dg import Operator


class Surveyor:
    """`limits` gives each element's `stepping.limits.step_weights`."""

    def __init__(self, operator: Operator, limits: Callable[[Element], Array]) -> None:
        self._operator, layout, physics = operator, operator.layout, operator.physics
        self._fresh = np.zeros((survey_size(physics) + 1, LANES))  # the extra entry carries a flag
        self._fresh[DATA_HIGH:-1] = -np.inf
        self._lanes = operator.shared["survey"] = self._fresh.copy()
        for block, arrays in zip(layout.blocks, operator.block_arrays):
            arrays["limits"] = limits(block.element)
        self._cells: dict[Watch, list[list[Call]]] = {}
        self._boundaries: list[list[Call]] = [[], []]
        for patch, condition in zip(operator.map.boundaries, operator.conditions):
            if condition.data and len(patch.inside):
                beyond = dict(zip(physics.q, condition.state)) | dict.fromkeys(physics.slopes, ZERO)
                formulas = [*condition.state, *substitute([physics.wave_speed, physics.diffusivity], beyond)]
                kernel = PatchKernel(layout, physics, patch, formulas, boundary_survey_kernel)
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

    def look(self, times: list[float], watch: Watch | None, flag: bool = False) -> list[float]:
        """The entries of `kernels.survey`, and last whether any rank raised `flag`: the one collective of a step.

        `watch` is None if the step before has surveyed the cells already.
        """
        operator, lanes = self._operator, self._lanes
        calls = self._boundaries[operator.current]
        if watch:
            self.prepare(watch)
            calls = calls + self._cells[watch][operator.current]
        lanes[-1, 0] = flag
        for operator.clock[0] in times:
            for call in calls:
                call()
        found = global_max(operator.layout.comm, lanes.max(axis=1)).tolist()
        lanes[:] = self._fresh
        if operator.formulas.capturing:
            highs, lows = np.split(np.array(found[RANGE:-1]), 2)
            operator.shared["scale"][0] = max((highs + lows).max(), 1e-6 * max(found[RANGE:-1]), 1e-140)
        return found

    def diagnose(self, time: float) -> str:
        """What is wrong with the state, and where."""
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
                    if not signed:
                        worst.append((2, 0, -abs(column[node]), found))
                    elif not column[node] > 0:
                        worst.append((0, k, column[node], f"{found} is not positive"))
        points = layout.join(lost_at, layout.dim)
        count, *total = global_sum(layout.comm, np.column_stack([np.ones(len(points)), points]))
        if len(points):  # NaN spreads outwards, so it began near the middle of where it is now
            distance = length(points - np.array(total) / count)
            node = np.lexsort((*points.T, distance))[0]
            name = names[layout.join(lost_names, dtype=int)[node]]
            worst.append((1, 0, distance[node], f"{name} is not finite at {format_point(points[node])}"))
        return min(filter(None, layout.comm.allgather(min(worst, default=None))))[3]
