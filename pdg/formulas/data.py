"""Formulas of position that come from data: the cells of a region of the mesh, and values on an even grid."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pdg.arrays import Array
from pdg.formulas.graph import POSITION, Expr, Vector, apply, in_order, substitute, symbol


def in_region(name: str) -> Expr:
    """1 in the cells of a region, and 0 in all others. To `evaluate` it, give what `Regions.known` does."""
    return Expr("region", value=name)


def regions_in(formulas: Vector) -> list[Expr]:
    return [node for node in in_order(formulas) if node.op == "region"]


def has_data(formulas: Vector) -> bool:
    return any(node.op in ("region", "grid") for node in in_order(formulas))


class GridValues(Protocol):
    """An array, which may be too large to hold."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def checksum(self) -> str: ...

    def around(self, first: Array, last: Array) -> tuple[Array, Array]:
        """A part that holds the indices from `first` to `last`, and the index at which it begins."""


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The multilinear function through `values` at even points from `lower` to `upper`; or one of its derivatives."""

    values: GridValues
    lower: Sequence[float]
    upper: Sequence[float]
    differentiated: tuple[int, ...] = ()  #: the axes along which

    @property
    def formula(self) -> Expr:
        return apply("grid", Expr("data", value=self), *POSITION[: len(self.lower)])

    def slope(self, axis: int) -> Expr | float:
        return 0 if axis in self.differentiated else replace(self, differentiated=(*self.differentiated, axis)).formula

    def __call__(self, *position: Array) -> Array:
        """Beyond the grid, it keeps the value at its edge."""
        points = np.stack(np.broadcast_arrays(*position), axis=-1)
        if points.size == 0:
            return np.zeros(points.shape[:-1])
        intervals = np.array(self.values.shape) - 1
        per_length = intervals / np.subtract(self.upper, self.lower)
        index = np.clip((points.reshape(-1, len(intervals)) - self.lower) * per_length, 0, intervals)
        before = np.minimum(index.astype(int), intervals - 1)
        part, start = self.values.around(before.min(axis=0), before.max(axis=0) + 1)

        corners = [part[tuple((before - start + step).T)] for step in itertools.product((0, 1), repeat=len(start))]
        found = np.array(corners, dtype=float).reshape(*[2] * len(start), -1)
        for axis, share in enumerate((index - before).T):
            low, high = found
            found = (high - low) * per_length[axis] if axis in self.differentiated else low + share * (high - low)
        return found.reshape(points.shape[:-1])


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
