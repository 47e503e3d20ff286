"""Where the values of a gridded file lie: the order, direction and spacing of its axes, by the CF conventions."""

import re
from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array
from pdg.case.grid_arrays import Dimension, StoredArray, text_of
from pdg.case.grid_packing import packing_of
from pdg.errors import InputError
from pdg.formulas.data import Axis

MAX_COORDINATES = 10**7  # along one axis
_SAME_PLACE = 1e-3  # of the mean step: how far `lower` and `upper` may lie from the coordinates, without a warning
_EVEN = 1e-9  # of the extent: how far coordinates may lie from even steps, as summing those makes them

_NAMES = {
    "x": "x|lon|long|longitude|east|easting|west_east|xi_rho",
    "y": "y|lat|latitude|north|northing|south_north|eta_rho",
    "z": "z|depth|height|alt|altitude|elevation|lev|level|bottom_top",
    "t": "t|time|valid_time",
}
_AFFIXES = r"(n|r|grid_|nav_|projection_|dim_)?({})(s|c|t|dim|\d+)?([_ (\[].*)?"


@dataclass(frozen=True)
class Placement:
    """What a case says of a grid's place. `along` has a direction for each of the file's axes, in its order."""

    lower: list[float] | None
    upper: list[float] | None
    along: list[int] | None


@dataclass(frozen=True)
class Arrangement:
    """The axes of a grid in the order x, y, z, and how each is stored."""

    axes: list[Axis]
    stored: list[int]  #: which axis of the file's array
    descending: list[bool]
    warnings: list[str]

    @property
    def is_plain(self) -> bool:
        """Whether the array is read as a .npy file's is by default."""
        plain = all(axis.points is None and axis.direction == k for k, axis in enumerate(self.axes))
        return plain and self.stored == sorted(self.stored) and not any(self.descending)


def as_stored(array: StoredArray, given: Placement) -> Arrangement:
    """Even steps between the `given` corners, in the array's own order, whatever the file says of its axes."""
    long = [axis for axis, size in enumerate(array.shape) if size > 1]
    ends = zip(given.lower or (), given.upper or ())
    axes = [Axis(k, *own, array.shape[long[k]], None, 0.0, k) for k, own in enumerate(ends)]
    return Arrangement(axes, long, [False] * len(long), [])


def arrangement_of(array: StoredArray, given: Placement) -> Arrangement:
    """Axes of length 1 are passed over."""
    path, everyone = array.files[0], array.dimensions() or [Dimension()] * len(array.shape)
    long = [axis for axis, size in enumerate(array.shape) if size > 1]
    dimensions, warnings = [everyone[axis] for axis in long], []
    named = [_direction(dimension) for dimension in dimensions]
    if "t" in named and given.along is None:
        time = dimensions[named.index("t")].name
        raise InputError(f"the array in {path} varies along '{time}', and a grid has one time. Save one of them alone.")
    if not 1 <= len(long) <= 3 or 0 in array.shape:
        raise InputError(f"{path} holds an array of shape {array.shape}. It needs one to three axes of several points.")
    for key, values in (("lower", given.lower), ("axes", given.along)):
        if values is not None and len(values) != len(long):
            raise InputError(
                f"{path} holds an array of shape {array.shape}, and `{key}` has {len(values)} value(s). Give one for"
                " each axis that has more than one point."
            )

    order = np.argsort(_ranks(named) if given.along is None else given.along).tolist()
    if given.along is None and any(own.name for own in dimensions) and len(set(named) - {""}) < len(long) - 1:
        names = ", ".join(f"'{dimensions[k].name}'" for k in order)
        warnings.append(
            f"the axes {names} of {path} do not tell their directions, so they are taken as"
            f" {', '.join('xyz'[: len(long)])} in this order. To confirm or change that, give `axes`."
        )
    if any(own.coordinates is None for own in dimensions) and array.curvilinear():
        warnings.append(
            f"{path} has coordinates that vary along several axes, which are not read. Its points are taken to lie at"
            " even steps. If they do not, interpolate the file onto straight axes."
        )

    axes, descending = [], []
    for number, k in enumerate(order):
        dimension, count = dimensions[k], array.shape[long[k]]
        direction = number if given.along is None else given.along[k]
        ends = (given.lower[number], given.upper[number]) if given.lower and given.upper else None
        if dimension.coordinates is None:
            if ends is None:
                cause = f"this key is missing, and {path} has no coordinates along {'xyz'[direction]}."
                raise InputError(f"{cause} Give the positions of the grid's first and last point.", ("lower",))
            points, rounding, falls = None, 0.0, False
        else:
            points, rounding, falls = _coordinates(dimension, count)
            own = float(points[0]), float(points[-1])
            ends = ends or own
            if np.abs(np.subtract(ends, own)).max() > rounding + _SAME_PLACE * (own[1] - own[0]) / (count - 1):
                warnings.append(
                    f"the coordinate '{dimension.name}' of {path} runs from {own[0]:.10g} to {own[1]:.10g}, but `lower`"
                    f" and `upper` stretch that axis from {ends[0]:.10g} to {ends[1]:.10g}. To use the file's own"
                    " coordinates, leave those keys out."
                )
            stretch = (ends[1] - ends[0]) / (own[1] - own[0])
            even = np.abs(points - np.linspace(*own, count)).max() <= rounding + _EVEN * (own[1] - own[0])
            points = None if even else points if ends == own else ends[0] + (points - own[0]) * stretch
            rounding *= stretch
        meant = "xyz".index(named[k]) if named[k] and given.along is None else direction
        axes.append(Axis(direction, *ends, count, points, rounding, meant))
        descending.append(falls)
    return Arrangement(axes, [long[k] for k in order], descending, warnings)


def _direction(dimension: Dimension) -> str:
    """x, y, z or t, if the attributes of a dimension's coordinates or its names tell; and else nothing."""
    attributes = dimension.coordinates.attributes if dimension.coordinates else {}
    axis, units, standard = (text_of(attributes.get(key, "")).lower() for key in ("axis", "units", "standard_name"))
    if axis in _NAMES:
        return axis
    for direction, pattern in {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?", "t": r"\w+ since .*"}.items():
        if re.fullmatch(pattern, units):
            return direction
    for name in (standard, *dimension.names):
        for direction, words in _NAMES.items():
            if re.fullmatch(_AFFIXES.format(words), name.lower()):
                return direction
    return "z" if "positive" in attributes else ""


def _ranks(named: list[str]) -> list[int]:
    """Each axis's place in the order x, y, z. Those without a direction of their own take the places that are left."""
    known = [name if named.count(name) == 1 else "" for name in named]
    left = iter(letter for letter in "xyz" if letter not in known)
    return ["xyz".index(name or next(left)) for name in known]


def _coordinates(dimension: Dimension, count: int) -> tuple[Array, float, bool]:
    """A dimension's coordinates in rising order, how far storing may have rounded them, and whether they fall."""
    array = dimension.coordinates
    assert array is not None
    subject = f"the coordinate '{dimension.name}' of {array.files[0]}"
    if array.shape != (count,):
        raise InputError(f"{subject} has the shape {array.shape}, but its axis has {count:,} points. Write it again.")
    if count > MAX_COORDINATES:
        raise InputError(f"{subject} has more than {MAX_COORDINATES:,} points. Save the part that the mesh needs.")
    packing, raw = packing_of(array), array.read((slice(None),))
    points = packing(raw)
    if not np.isfinite(points).all():
        raise InputError(f"{subject} has a gap (a fill value) at index {np.argmin(np.isfinite(points))}. Fill it.")
    falls = bool(points[1] < points[0])
    if len(wrong := np.flatnonzero(np.diff(points) * (-1 if falls else 1) <= 0)):
        pair = " to ".join(f"{x:.10g}" for x in points[wrong[0] : wrong[0] + 2])
        raise InputError(f"{subject} must only rise or only fall, but goes from {pair}. Sort the file along that axis.")
    rounding = 1.5 * float(np.spacing(np.abs(raw).max())) * abs(packing.scale) if raw.dtype.kind == "f" else 0.0
    return points[::-1] if falls else points, rounding, falls
