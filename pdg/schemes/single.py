"""Whether a problem's scales fit single precision, which has 7 digits and a range of 10⁻³⁸ to 10³⁸."""

from collections.abc import Iterator

import numpy as np

from pdg.arrays import Array
from pdg.equations.couplings import reachable
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import TINY, ZERO, in_order
from pdg.parallel.sums import global_max
from pdg.schemes import scales
from pdg.schemes.operator import Operator

_WIDEST = 1e30  # and its inverse: that leaves room for the digits of the least, and for sums of the greatest
_FAINTEST = 1e-4  # of a number: a part of it that is smaller has under 3 digits
_WALK = 1e-5  # of a number, times the root of the steps: a part that their rounding together changes by about 1%
_UNIFORM = 1e-12  # of a variable: a variation of its data that is only the rounding of doubles
_MOST_STEPS = 1e6
_STEEPEST = 300  # depths: a surface this far from the datum has ripples of about 10⁻³ of the depth
_RIPPLES = 3e-7  # of a height: what its rounding makes

_IN_DOUBLE = "Use `precision: double`"
_RESCALE = f"{_IN_DOUBLE}, or other units."


class Doubts:
    """Finds warnings about a run in single precision, each kind only once. Every method is collective."""

    def __init__(self) -> None:
        self._given: set[str] = set()
        self._faintest, self._sizes = _FAINTEST, np.zeros(1)

    def about_run(self, operator: Operator, steps: float) -> list[str]:
        """Its constants, its cells and the number of its `steps`, which are known before it starts."""
        self._faintest = max(_FAINTEST, _WALK * min(steps, _MOST_STEPS) ** 0.5)
        return self._new(_about_run(operator, steps))

    def about_state(self, operator: Operator, lows: Array, highs: Array, time: float, step: float) -> list[str]:
        """The state, whose variables have these `lows` and `highs`. For initial data, those are before its rounding."""
        sizes = self._sizes = np.max(np.broadcast_arrays(-lows, highs, self._sizes), axis=0)  # a wave may have left
        found = [*_about_sizes(operator, sizes, time, step), *_lost(operator, lows, highs, self._faintest)]
        if operator.physics.bed is not None:
            found += _about_water(operator, sizes[0], time, self._faintest)
        return self._new(found)

    def about_end(self, operator: Operator, sizes: list[float]) -> list[str]:
        """A run whose variables have had these largest `sizes`."""
        is_lost = (operator.physics.has_source or operator.boundaries.forced) and not any(sizes)
        text = f"the solution is still zero. If that is wrong, it is too small for single precision. {_RESCALE}"
        return self._new([("range", text)] * is_lost)

    def _new(self, found: Iterator[tuple[str, str]] | list[tuple[str, str]]) -> list[str]:
        new = []
        for kind, text in found:
            if kind not in self._given:
                self._given.add(kind)
                new.append(text)
        return new


def _is_beyond(size: float) -> bool:
    return size != 0 and not 1 / _WIDEST < abs(size) < _WIDEST


def _beyond(what: str, size: float) -> tuple[str, str]:
    return "range", f"{what} {size:.3g}, too near the limits of single precision. {_RESCALE}"


def _about_run(operator: Operator, steps: float) -> Iterator[tuple[str, str]]:
    physics, dim = operator.physics, operator.layout.dim
    for node in in_order([*physics.laws, *physics.source]):
        if node.op == "constant" and node is not TINY and np.isfinite(node.value) and _is_beyond(node.value):
            yield _beyond("the equation has the number", node.value)
    for width in _widths(operator):
        if _is_beyond(width ** max(dim, 2 * dim - 2, 2)):  # volumes, and the squares of areas and of metric terms
            yield _beyond("some cells have a width of", width)
    if steps > _MOST_STEPS:
        cause = (
            f"the run takes about {steps:.2g} steps, and in single precision their rounding may add up to 0.1% or more."
        )
        yield "steps", f"{cause} {_IN_DOUBLE}."


def _widths(operator: Operator) -> list[float]:
    """Those of the smallest and the largest cell."""
    volumes = operator.layout.join([own.volumes for own in operator.coefficients])
    least, greatest = global_max(
        operator.layout.comm, np.array([(-volumes).max(initial=-np.inf), volumes.max(initial=0)])
    )
    return [float(volume) ** (1 / operator.layout.dim) for volume in (-least, greatest)]


def _about_sizes(operator: Operator, sizes: Array, time: float, step: float) -> Iterator[tuple[str, str]]:
    """A stage holds each variable, its rate of change, that times the cell's volume, and perhaps its square."""
    layout, physics = operator.layout, operator.physics
    rate = 1 / step if 0 < step < np.inf else 1.0
    measures = [1.0] if layout.regular else [1.0, *(width**layout.dim for width in _widths(operator))]
    squared = operator.formulas.limits or not physics.linear

    def misfits(of_variables: Array) -> list[tuple[str, str]]:
        return [
            _beyond(f"{name} has a size of", size)
            for name, size in zip(physics.variables, of_variables.tolist())
            if any(map(_is_beyond, [size, size * size * squared, *(size * rate * measure for measure in measures)]))
        ]

    if misfits(sizes):  # a variable that is faint beside what the others can make of it does not count
        yield from misfits(reachable(sizes, scales.couplings(layout, physics, operator.state, time, 100 * step)))

    for name, quantity in physics.positive.items() if physics.bed is None else ():
        terms = sum((abs(q * derivative([quantity], q)[0]) for q in physics.q), ZERO)
        (loss,) = scales.largest(layout, physics, [terms / abs(quantity)], operator.state, time)
        if loss * _FAINTEST > 1:
            cause = f"{name} is the difference of terms that are {loss:.2g} times as large"
            yield "digits", f"{cause}, so single precision leaves it under 3 digits. {_IN_DOUBLE}."


def _about_water(operator: Operator, depth: float, time: float, faintest: float) -> Iterator[tuple[str, str]]:
    """Its surface is rounded as a height above the datum, and as a sum with the greatest `depth`."""
    physics = operator.physics
    is_wet, (surface,) = physics.q[0] > 0, physics.product.levels
    (height,) = scales.largest(operator.layout, physics, [is_wet * abs(surface)], operator.state, time)
    if height > _STEEPEST * depth > 0:
        cause = f"the water is at most {depth:.3g} deep, and its surface spans heights of {2 * height:.3g}"
        yield "digits", f"{cause}, so the rounding of single precision stirs it. {_IN_DOUBLE}."
    if time == 0:  # later, rounding has made ripples of its own
        above_least = [is_wet * (height + sign * surface) for sign in (1, -1)]
        waves = scales.largest(operator.layout, physics, above_least, operator.state, time).sum() - 2 * height
        if _RIPPLES * max(depth, height) < waves < faintest * depth:
            cause = f"the surface varies by only {waves / depth:.2g} of the depth"
            yield "digits", f"{cause}, and single precision keeps under 3 digits of that. {_IN_DOUBLE}."


def _lost(operator: Operator, lows: Array, highs: Array, faintest: float) -> Iterator[tuple[str, str]]:
    for name, low, high in zip(operator.physics.variables, lows.tolist(), highs.tolist()):
        size = max(-low, high)
        if _UNIFORM * size < high - low < faintest * size:
            cause = f"{name} varies by only {(high - low) / size:.2g} of its size"
            remedy = f"{_IN_DOUBLE}, or solve for the departure from its mean."
            yield "digits", f"{cause}, and single precision keeps under 3 digits of that. {remedy}"
