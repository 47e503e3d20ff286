"""What `pdg plot` is asked for, and which options each kind of picture takes."""

import math
from dataclasses import dataclass, fields

from pdg.errors import InputError
from pdg.results.reading import Warn

_OF_A_FIELD = "variable slice window range log contours along mesh"
_TAKES = {
    "solution": _OF_A_FIELD,
    "error": _OF_A_FIELD,
    "surface": "variable window range",
    "history": "variable window",
    "series": "variable window range log",
    "probes": "variable window range log",
    "mesh": "slice window",
    "partition": "slice window",
    "basis": "",
    "capturing": "variable slice window contours mesh",
}
#: Users' scripts pass these options to these kinds, so they get a warning and are not refused.
_TOLERATED = {"variable": ("mesh", "partition", "basis"), "slice": ("history", "basis")}
_MOST_CONTOURS = 200


@dataclass(frozen=True)
class PlotOptions:
    """Each has the name of its option."""

    kind: str = "solution"
    variable: list[str] | None = None
    slice: str | None = None
    window: list[float] | None = None
    range: list[float] | None = None
    log: bool = False
    contours: int | None = None
    along: str | None = None
    mesh: bool = False

    def check(self, warn: Warn) -> None:
        """All that can be judged without the results."""
        takes = _TAKES[self.kind].split()
        for name in (field.name for field in fields(self) if getattr(self, field.name) is not field.default):
            if self.kind in _TOLERATED.get(name, ()):
                warn(f"--{name} has no effect on --kind {self.kind}.")
            elif name not in ("kind", *takes):
                kinds = [kind for kind, options in _TAKES.items() if name in options.split()]
                raise InputError(f"--{name} does not apply to --kind {self.kind}. It is for: {', '.join(kinds)}.")
        if self.mesh and self.along is not None:
            raise InputError("--mesh draws the cells over a mesh or a slice, and does not go with --along.")
        if self.window and len(self.window) not in (2, 4):
            raise InputError("--window takes four numbers, X0 X1 Y0 Y1, or two for a picture with one axis or of time.")
        for name, numbers in (("window", self.window or []), ("range", self.range or [])):
            for low, high in zip(numbers[::2], numbers[1::2]):
                if not (math.isfinite(high - low) and high - low > 1e-13 * max(abs(low), abs(high))):
                    raise InputError(f"--{name} takes a lower end and then a higher one, and not {low:g} {high:g}.")
        if self.log and self.range and self.range[0] <= 0:
            raise InputError("with --log, both ends of --range must be positive.")
        if self.contours is not None and not 1 <= self.contours <= _MOST_CONTOURS:
            raise InputError(f"--contours takes the number of lines, from 1 to {_MOST_CONTOURS}.")
