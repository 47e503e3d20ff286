"""Where a run is."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

_SLIVER = 1e-6  # of a step: what is left over is rounding, and joins the step before


@dataclass
class Search:
    """How far the search for a steady state has come."""

    first: list[float]  #: each variable's first residual, in its own units
    residual: float  #: as a share of the first
    cfl: float  #: the next step in pseudo-time, over each cell's explicit one
    smoothing: float = 0.0  #: how strongly that step draws each cell to its mean
    left: float = 1.0  #: the share of its own residual that the last step in pseudo-time has left
    moved: float = 0.0  #: the size of the last correction, as a share of the state's; 0 if it is no guide
    doubt: float = math.inf  #: about how far the state is from its end, as a share of its size
    best: float = math.inf  #: the residual when it last fell by a tenth
    best_at: int = 0  #: the step at which it did


@dataclass
class Pace:
    """What an adaptive run has decided when it last looked at its mesh."""

    due: int  #: the step after which it looks again
    spans: list[float]  #: the largest range so far of each formula that it watches
    settings: str  #: the case's `adapt` at that time


@dataclass
class Clock:
    """A snapshot stores all of this, so that a restart takes the same steps. A steady run's time counts them."""

    time: float = 0.0
    step: int = 0
    carry: float = 0.0  #: what rounding has dropped from `time`
    horizon: float = 0.0  #: the longest that the next step may be, or 0 if only stability limits it
    magnitudes: list[float] = field(default_factory=list)  #: of each variable's initial data and forcing so far
    low: float = 0.0  #: for shock capturing, the range of a scalar's initial and boundary data so far
    high: float = 0.0
    search: Search | None = None  #: in a steady run
    pace: Pace | None = None  #: in an adaptive one

    @property
    def stored(self) -> dict[str, Any]:
        """As a snapshot's attributes."""
        attrs = asdict(self)
        search, pace = attrs.pop("search"), attrs.pop("pace")
        attrs |= {"pace": json.dumps(pace)} if pace else {}
        return attrs | {f"search_{name}": value for name, value in (search or {}).items()}

    @classmethod
    def from_stored(cls, attrs: Mapping[str, Any]) -> "Clock":
        clock = cls(**{each.name: attrs[each.name].tolist() for each in fields(cls) if each.default is not None})
        if "pace" in attrs:
            clock.pace = Pace(**json.loads(attrs["pace"]))
        if "search_cfl" in attrs:
            clock.search = Search(*(attrs[f"search_{each.name}"].tolist() for each in fields(Search)))
        return clock

    def fit(self, dt: float, target: float) -> float:
        """`dt`, shortened to land on `target` if it would reach that far."""
        left = target - self.time - self.carry
        return left if left <= dt * (1 + _SLIVER) else dt

    def advance(self, dt: float, target: float) -> None:
        self.step += 1
        if dt == target - self.time - self.carry:
            self.time, self.carry = target, 0.0
        else:
            before = self.time
            self.time += dt + self.carry
            self.carry = dt + self.carry - (self.time - before)


def next_output(time: float, every: float | None, end: float) -> float:
    """The first output time after `time`: a multiple of `every`, or the `end`. A script may go on beyond that."""
    if every is None:
        return end if time < end else math.inf
    target = float(f"{(math.floor(time / every + 1e-6) + 1) * every:.15g}")  # 3 × 0.1 is 0.3
    return end if time < end and target >= end - 1e-6 * every else target
