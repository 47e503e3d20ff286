"""From a file's raw numbers to values: packing and missing data, by the NetCDF attribute conventions."""

from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array
from pdg.case.grid_arrays import StoredArray, text_of
from pdg.errors import InputError, brief

#: What NetCDF leaves where nothing was written, in a variable without a _FillValue. Bytes have no such value.
_DEFAULT_FILL = {
    "i2": -(2**15 - 1),
    "u2": 2**16 - 1,
    "i4": -(2**31 - 1),
    "u4": 2**32 - 1,
    "i8": -(2**63 - 2),
    "u8": 2**64 - 2,
    "f4": 15 * 2.0**119,
    "f8": 15 * 2.0**119,
}


@dataclass(frozen=True)
class Packing:
    """value = raw * scale + offset, with the raw numbers taken as `dtype`. A gap in the data becomes NaN."""

    dtype: np.dtype
    scale: float
    offset: float
    missing: Array  #: the raw numbers that mark a gap
    valid_raw: tuple[float, float]
    valid_values: tuple[float, float]

    def __call__(self, raw: Array) -> Array:
        values = raw.astype(self.dtype, copy=False).astype(float)
        gaps = (values < self.valid_raw[0]) | (values > self.valid_raw[1])
        for number in self.missing:
            gaps |= values == number
        if (self.scale, self.offset) != (1, 0):
            values = values * self.scale + self.offset
            gaps |= (values < self.valid_values[0]) | (values > self.valid_values[1])
        values[gaps] = np.nan
        return values


def unpacked(array: StoredArray) -> Packing:
    """The raw numbers as they stand, whatever the file says of them."""
    return Packing(array.dtype, 1.0, 0.0, np.zeros(0), (-np.inf, np.inf), (-np.inf, np.inf))


def packing_of(array: StoredArray) -> Packing:
    stored, dtype = array.dtype, _meant_type(array)
    (scale,), (offset,) = _numbers(array, "scale_factor", [1.0]), _numbers(array, "add_offset", [0.0])
    if not np.isfinite([scale, offset]).all():
        raise InputError(f"the scale_factor and add_offset in {array.files[0]} are {scale} and {offset}. Mend them.")

    def as_raw(numbers: Array) -> Array:
        """An attribute may have a wider type than the data, or the same bits with another sign."""
        if dtype.kind == "f":
            with np.errstate(over="ignore"):
                return numbers.astype(dtype).astype(float)
        if dtype != stored.newbyteorder("="):
            wraps = (np.iinfo(stored).min <= numbers) & (numbers <= np.iinfo(stored).max) & (numbers % 1 == 0)
            return np.where(wraps, np.where(wraps, numbers, 0).astype(stored).astype(dtype), numbers).astype(float)
        return numbers.astype(float)

    default = _DEFAULT_FILL.get(stored.str[1:]) if array.netcdf else None
    fill = _numbers(array, "_FillValue") if "_FillValue" in array.attributes or not default else np.array([default])
    missing = np.concatenate([as_raw(fill), as_raw(_numbers(array, "missing_value"))])

    valid_raw, valid_values = [-np.inf, np.inf], [-np.inf, np.inf]
    for side, bound in _valid_range(array).items():
        if bound.dtype.kind == "f" and dtype.kind != "f" and (scale, offset) != (1, 0):  # it has the unpacked type
            valid_values[side] = float(bound[0]) + (side - 0.5) * abs(float(scale))  # as packing may round
        else:
            valid_raw[side] = float(as_raw(bound)[0])
    ranges = (valid_raw[0], valid_raw[1]), (valid_values[0], valid_values[1])
    return Packing(dtype, float(scale), float(offset), missing, *ranges)


def _meant_type(array: StoredArray) -> np.dtype:
    """Classic NetCDF has no unsigned integers. They are marked by _Unsigned, or for bytes by their valid range."""
    dtype, unsigned = array.dtype.newbyteorder("="), text_of(array.attributes.get("_Unsigned", "")).lower()
    if dtype.kind not in "iu":
        return dtype
    if unsigned in ("true", "false"):
        return np.dtype(f"{'u' if unsigned == 'true' else 'i'}{dtype.itemsize}")
    valid = _valid_range(array)
    by_range = 1 in valid and valid[1].dtype.kind != "f" and valid[1][0] > 127 and valid.get(0, [0])[0] >= 0
    return np.dtype("u1") if dtype == "i1" and by_range else dtype


def _valid_range(array: StoredArray) -> dict[int, Array]:
    """The bounds that there are, 0 for the lower and 1 for the upper, each as an array of one number."""
    if "valid_range" in array.attributes:
        return dict(enumerate(_numbers(array, "valid_range", [0, 0])[:, None]))
    keys = enumerate(("valid_min", "valid_max"))
    return {side: _numbers(array, key, [0]) for side, key in keys if key in array.attributes}


def _numbers(array: StoredArray, key: str, default: list[float] | None = None) -> Array:
    """A numeric attribute, which some programs write as text. It has as many numbers as any `default`."""
    given = array.attributes.get(key, default or [])
    numbers = np.ravel(given)
    try:
        if numbers.dtype.kind not in "fiub":
            numbers = np.array([word.rstrip("fF") for word in text_of(given).replace(",", " ").split()], float)
        if default is None or len(numbers) == len(default):
            return numbers
    except ValueError:
        if default is None:  # a word such as "none" is equal to no number
            return np.zeros(0)
    wanted = "one number" if len(default) == 1 else "two numbers"
    raise InputError(f"the attribute {key} in {array.files[0]} is '{brief(given)}'. Make it {wanted}.")
