"""Keeps a new state valid, by scaling a cell's polynomials towards their means (Zhang and Shu 2010).

It does so as far as it takes to keep a scalar within the range of its data, where a maximum principle holds, and to
keep positive quantities positive. A cell in which one of those nearly vanishes is also kept from racing. All this
holds at the nodes and at the face points, which is wherever the scheme uses the state.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce

import numpy as np

from pdg import jit
from pdg.formulas.graph import Expr, depends
from pdg.jit import Memory, Real, Value
from pdg.jit.values import compare
from pdg.kernels import arguments
from pdg.kernels.batch import Batch
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import add_to, in_fours
from pdg.kernels.products import polynomial_traces

_FLOOR = 0.01  # a positive quantity stays above this fraction of its value for the cell's mean
_THIN = 0.5  # where one is below this fraction, the speeds are checked too
_SPEED_LIMIT = 2.0  # times the wave speed of the cell's mean
_HALVINGS = 5


def cell_mean(batch: Batch, values: Memory) -> list[Real]:
    """Of `values` (nodes, k), with the weights under which the scheme is conservative."""
    total = jit.scratch(1 + values.shape[1])
    total[()] = [0.0] * len(total)
    for node in in_fours(batch.nodes):
        mass = batch.mass(node)
        add_to(total, [mass, *(mass * value for value in values[node])])
    volume, *sums = total
    per_volume = 1 / (batch.element.shape.volume if batch.spec.affine else volume)
    return [per_volume * value for value in sums]


def cell_volume(batch: Batch) -> Real:
    """Up to the same factor as the nodes' masses and the areas of the faces."""
    if batch.spec.affine:
        return batch.element.shape.volume
    volume = jit.scratch(1)
    volume[0] = 0.0
    for node in jit.loop(batch.nodes):
        volume[0] = volume[0] + batch.mass(node)
    return volume[0]


class Limiter:
    """Limits the state of a batch, and leaves its `traces` (face points, variables), if the run stores any."""

    def __init__(self, batch: Batch, traces: Memory | None, mean: list[Real] | None = None) -> None:
        self._batch, self._traces = batch, traces
        self._mean, self._kept = mean or cell_mean(batch, batch.state), jit.scratch(1)

    def apply(self) -> Real:
        """Returns the factor by which each cell's departure from its mean has been scaled."""
        batch, formulas = self._batch, self._batch.formulas
        self._kept[0] = 1.0
        self._find_traces()
        if formulas.bounded:
            self._keep_within(*jit.argument(arguments.BOUNDS))
        if formulas.positive:
            thin = self._is_thin()
            with jit.when(jit.any_lane(thin)):
                for quantity in formulas.positive:
                    self._scale_for_all_points(partial(self._positive_factor, quantity))
                if depends([batch.physics.wave_speed], batch.physics.q):
                    self._scale_for_all_points(partial(self._speed_factor, thin))
        return self._kept[0]

    def _find_traces(self) -> None:
        if self._traces is not None:
            polynomial_traces(self._batch, self._traces)

    def _points(
        self, loop: Callable[[int], Iterator[Real]] = jit.loop
    ) -> Iterator[tuple[dict[Expr, Real], list[Real]]]:
        """Loop over the nodes and the face points, as (the fields there, the state)."""
        batch = self._batch
        for node in loop(batch.nodes):
            yield batch.fields(node), list(batch.state[node])[: batch.variables]
        if self._traces is not None:
            for point in loop(batch.points):
                trace = list(self._traces[point])
                yield batch.fields_on_face(point), trace[: batch.variables]

    def _value(self, formula: Expr, known: dict[Expr, Real], state: list[Real]) -> Real:
        return lower([formula], known | dict(zip(self._batch.physics.q, state)))[0]

    def _scale(self, factor: Real) -> None:
        """Lanes whose factor is 1 keep their bits."""
        state, factor = self._batch.state, jit.maximum(factor, 0.0)
        with jit.when(jit.any_lane(factor < 1)):
            for node in jit.loop(self._batch.nodes):
                pairs = zip(state[node], self._mean)
                state[node] = [jit.where(factor < 1, mean + factor * (q - mean), q) for q, mean in pairs]
            self._find_traces()
            self._kept[0] = self._kept[0] * factor

    def _keep_within(self, low: Real, high: Real) -> None:
        mean, extremes = self._mean[0], jit.scratch(2)
        extremes[()] = [mean, mean]
        for _, (value,) in self._points():
            extremes[()] = [jit.minimum(value, extremes[0]), jit.maximum(value, extremes[1])]
        below = jit.where(extremes[0] < low, (mean - low) / (mean - extremes[0]), 1.0)
        above = jit.where(extremes[1] > high, (high - mean) / (extremes[1] - mean), 1.0)
        self._scale(jit.minimum(below, above))

    def _is_thin(self) -> Value:
        """Whether some positive quantity is far below its value for the mean, at some point. Most cells end here."""
        positive = self._batch.formulas.positive
        least = jit.scratch(len(positive))  # over the value for the mean, whose reciprocal is mostly found only once
        least[()] = [1.0] * len(positive)
        for fields, state in self._points(in_fours):
            for k, quantity in enumerate(positive):
                share = self._value(quantity, fields, state) * (1 / self._value(quantity, fields, self._mean))
                least[k] = jit.minimum(share, least[k])
        return compare("lt", reduce(jit.minimum, least), _THIN)

    def _positive_factor(self, quantity: Expr, fields: dict[Expr, Real], state: list[Real]) -> Real:
        """The `quantity` is taken to be concave once those before it are positive, as pressure is."""
        here, centre = self._value(quantity, fields, state), self._value(quantity, fields, self._mean)

        def fits(scaled: list[Real]) -> Value:
            return compare("ge", self._value(quantity, fields, scaled), _FLOOR * centre)

        too_low = compare("lt", here, _FLOOR * centre)
        return self._largest_factor(too_low, state, fits, lambda: (1 - _FLOOR) * centre / (centre - here))

    def _speed_factor(self, thin: Value, fields: dict[Expr, Real], state: list[Real]) -> Real:
        """In `thin` cells, no point may be much faster than the mean, as shallow water with momentum would be."""

        def speed(scaled: list[Real]) -> Real:
            batch = self._batch
            axes = (dict(zip(batch.physics.n, axis)) for axis in np.eye(batch.dim).tolist())
            return sum(abs(self._value(batch.formulas.wave_speed, fields | axis, scaled)) for axis in axes)

        most = _SPEED_LIMIT * speed(self._mean)
        too_fast = jit.where(thin, speed(state), 0.0) > most
        return self._largest_factor(too_fast, state, lambda scaled: speed(scaled) <= most, lambda: 0.0)

    def _largest_factor(
        self, fails: Value, state: list[Real], fits: Callable[[list[Real]], Value], safe: Callable[[], Real]
    ) -> Real:
        """With which the `state` at one point `fits`: 1, or where that `fails`, by bisection from a `safe` one."""
        bracket = jit.scratch(2)
        bracket[0] = 1.0
        with jit.when(jit.any_lane(fails)):
            bracket[()] = [jit.where(fails, safe(), 1.0), 1.0]
            for _ in jit.loop(_HALVINGS):
                low, high = bracket
                middle = 0.5 * (low + high)
                fitting = fits([mean + middle * (q - mean) for q, mean in zip(state, self._mean)])
                bracket[()] = [jit.where(fitting, middle, low), jit.where(fitting, high, middle)]
        return bracket[0]

    def _scale_for_all_points(self, factor_at: Callable[[dict[Expr, Real], list[Real]], Real]) -> None:
        factor = jit.scratch(1)
        factor[0] = 1.0
        for fields, state in self._points():
            factor[0] = jit.minimum(factor_at(fields, state), factor[0])
        self._scale(factor[0])
