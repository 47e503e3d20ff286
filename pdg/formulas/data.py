"""Formulas of position that come from data: the cells of a region of the mesh, and values on a grid."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pdg.arrays import Array
from pdg.formulas.graph import POSITION, Expr, Vector, apply, in_order, substitute, symbol

_OVERHANG = 1e-6  # of a grid's extent: how far the mesh may reach beyond its data, as a mesher's tolerance makes it
_ROUNDING = 16 * np.finfo(float).eps  # of a coordinate


def in_region(name: str) -> Expr:
    """1 in the cells of a region, and 0 in all others. To `evaluate` it, give what `Regions.known` does."""
    return Expr("region", value=name)


def regions_in(formulas: Vector) -> list[Expr]:
    return [node for node in in_order(formulas) if node.op == "region"]


def has_data(formulas: Vector) -> bool:
    return any(node.op in ("region", "grid") for node in in_order(formulas))


@dataclass(frozen=True, eq=False)
class Axis:
    """The `count` rising coordinates of a grid along a `direction` of space: at even steps, or else at `points`."""

    direction: int
    lower: float
    upper: float
    count: int
    points: Array | None
    rounding: float  #: how far storing the coordinates may have moved them
    named: int  #: the direction that the file's name for it suggests

    @property
    def slack(self) -> float:
        """How far a point may lie beyond the data, and still count as on its edge."""
        return _OVERHANG * (self.upper - self.lower) + _ROUNDING * max(-self.lower, self.upper) + self.rounding

    def locate(self, x: Array, shift: float = 0.0) -> tuple[Array, Array, Array]:
        """The interval that holds each x + `shift`, the share of it that lies before x, and 1 / its length."""
        if self.points is None:
            per_length = (self.count - 1) / (self.upper - self.lower)
            index = (x - self.lower) * per_length
            before = np.fmin(np.fmax(index + shift * per_length, 0), self.count - 2).astype(int)
            return before, np.clip(index - before, 0, 1), np.asarray(per_length)
        before = np.clip(np.searchsorted(self.points, x + shift, side="right") - 1, 0, self.count - 2)
        lengths = self.points[before + 1] - self.points[before]
        return before, np.clip((x - self.points[before]) / lengths, 0, 1), 1 / lengths


class GridValues(Protocol):
    """An array, which may be too large to hold."""

    @property
    def axes(self) -> Sequence[Axis]: ...

    @property
    def checksum(self) -> str: ...

    def corners(self, first: Array) -> Array:
        """The values (2, ..., 2, cells) of the grid cells whose `first` corners (axes, cells) have these indices.

        A gap in the data is NaN.
        """


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The multilinear function through `values`, whose axes have some `directions`; or one of its derivatives."""

    values: GridValues
    directions: Sequence[int]
    differentiated: tuple[int, ...] = ()  #: the axes along which

    @property
    def lower(self) -> list[float]:
        return [axis.lower for axis in self.values.axes]

    @property
    def upper(self) -> list[float]:
        return [axis.upper for axis in self.values.axes]

    @property
    def formula(self) -> Expr:
        return apply("grid", Expr("data", value=self), *(POSITION[direction] for direction in self.directions))

    def slope(self, axis: int) -> Expr | float:
        return 0 if axis in self.differentiated else replace(self, differentiated=(*self.differentiated, axis)).formula

    def __call__(self, *position: Array) -> Array:
        """Beyond the grid, it keeps the value at its edge. A point on the rim of a gap takes the side with data."""
        axes, stacked = self.values.axes, np.array(np.broadcast_arrays(*position), dtype=float)
        points = stacked.reshape(len(axes), -1)
        found = self._interpolate(points, [0.0] * len(axes))
        for shifts in itertools.product(*((-axis.slack, axis.slack) for axis in axes)):
            if not len(gaps := np.flatnonzero(~np.isfinite(found))):
                break
            found[gaps] = self._interpolate(points[:, gaps], shifts)
        return found.reshape(stacked.shape[1:])

    def _interpolate(self, points: Array, shifts: Sequence[float]) -> Array:
        """At `points` (axes, n), within the grid cells that hold them once they are shifted."""
        if points.size == 0:
            return np.zeros(0)
        located = [axis.locate(x, shift) for axis, x, shift in zip(self.values.axes, points, shifts)]
        found = self.values.corners(np.array([before for before, _, _ in located]))
        for axis, (_, share, per_length) in enumerate(located):
            low, high = found
            found = (high - low) * per_length if axis in self.differentiated else low + share * (high - low)
        return found


def with_data_as_symbols(formulas: Vector) -> list[Expr]:
    """`formulas` with a symbol for each region and each grid, which has the same name wherever the data is the same."""
    replacements = {}
    for node in in_order(formulas):
        if node.op == "region":
            replacements[node] = symbol(f"region {node.value}") > 0
        elif node.op == "grid":
            grid = node.args[0].value
            replacements[node] = symbol(f"grid {grid.values.checksum} {grid.lower} {grid.upper} {grid.differentiated}")
    return substitute(formulas, replacements)
