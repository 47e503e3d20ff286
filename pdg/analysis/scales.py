"""The range of a colour bar, or of an axis of values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from pdg.arrays import Array
from pdg.results.reading import Warn

_LARGEST = 1e150  # beyond which Matplotlib's own arithmetic on a range may overflow


def finite(values: Array) -> Array:
    """`values`, with NaN for all that cannot be drawn."""
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False
    beyond: str = "neither"  #: the ends that some values pass: neither, min, max or both

    @property
    def norm(self) -> Normalize:
        return LogNorm(self.low, self.high) if self.log else Normalize(self.low, self.high)

    @property
    def colours(self) -> str:
        return "RdBu_r" if self.low == -self.high else "viridis"

    def coloured(self, values: Array) -> Array:
        """`values` for the `norm`. On a log scale, those that are not positive get the lowest colour."""
        return np.maximum(values, self.low / 2) if self.log else values

    def levels(self, count: int) -> Array:
        """Evenly spaced between the ends."""
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, count + 2)[1:-1]

    def set_on(self, axes: Any, margin: float) -> None:
        """Make it the vertical axis, with a `margin` that is a share of its length."""
        if self.log:
            factor = np.exp(margin * (np.log(self.high) - np.log(self.low)))
            axes.set_ylim(self.low / factor, self.high * factor)
            axes.set_yscale("log", nonpositive="mask")
        else:
            axes.set_ylim(self.low - margin * (self.high - self.low), self.high + margin * (self.high - self.low))


def scale_of(values: Array, given: list[float] | None = None, log: bool = False, centred: bool = False) -> Scale:
    """The range that is `given`, or one that holds `values`. What is constant to round-off is drawn as constant."""
    values = values[np.isfinite(values)]
    if given:
        low, high = given
    elif log:
        low, high = _log_limits(values[values > 1 / _LARGEST])
    else:
        low, high = _limits(values, centred)
    beyond = [["neither", "max"], ["min", "both"]][int((values < low).any())][int((values > high).any())]
    return Scale(low, high, log, beyond)


def _limits(values: Array, centred: bool) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if centred:
        low, high = -max(-low, high), max(-low, high)
    pad = 0.0 if high - low > 1e-11 * max(-low, high) else 0.01 * abs(high) or 1.0
    return low - pad, high + pad


def _log_limits(values: Array) -> tuple[float, float]:
    """Near its zeros a quantity takes values of any smallness, so the lowest hundredth has only a decade's say."""
    if len(values) == 0:
        return 0.1, 10.0
    return _limits(np.maximum(values, np.quantile(values, 0.01, method="lower") / 10), False)


def has_both_signs(values: Array) -> bool:
    """Whether they are of a like size, so that colours should be centred on zero."""
    low, high = np.nanmin(values, initial=0), np.nanmax(values, initial=0)
    return bool(min(-low, high) > 0.2 * max(-low, high))


def warn_of_gaps(name: str, values: Array, log: bool, warn: Warn) -> None:
    """Say what a picture cannot show."""
    if (missing := np.isnan(values)).any():
        warn(f"{name} is not a finite number {'anywhere' if missing.all() else 'in places'}, and is left blank there.")
    if log and (values < 0).any():
        warn(f"{name} is negative in places, which a log scale cannot show. Draw abs({name}) for its size.")
    elif log and (values == 0).all():
        warn(f"{name} is zero throughout, which a log scale cannot show.")
