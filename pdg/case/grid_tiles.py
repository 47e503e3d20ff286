"""A cache of bounded size for the parts of a gridded file that a rank's points lie in.

The array is cut into small tiles, which overlap by one point so that each grid cell lies whole in one of them. A file
is read in far larger blocks, since a read has a fixed cost, and a compressed chunk can only be read whole. While there
is ample room, all tiles of a block are kept. After that only those that are asked for are, in place of the oldest.
So points that are scattered over a huge file cost a tile each, and are found again without reading.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from pdg.arrays import Array
from pdg.case.grid_arrays import MAPPED_AT_ONCE, StoredArray, block_shape

CACHE_BYTES = 2**27  # for each grid on each rank
_BLOCK = 2**19  # values
_SIDES = (256, 16, 8)  # the grid cells along each side of a tile, in 1D, 2D and 3D

Opener = Callable[[], AbstractContextManager[StoredArray]]


class Tiling:
    """How an array is cut up. Its axes of length 1 are left out of all that is here, but for `long`."""

    def __init__(self, array: StoredArray) -> None:
        self.rank, self.dtype = len(array.shape), array.dtype.newbyteorder("=")
        self.long = [axis for axis, size in enumerate(array.shape) if size > 1]
        self.shape = np.array(array.shape)[self.long]
        self.side = np.minimum(_SIDES[len(self.long) - 1], self.shape - 1)
        self.counts = -(-(self.shape - 1) // self.side)  #: of tiles
        chunk = np.array(array.chunk or [1] * self.rank)
        units, tile = (-(-chunk[self.long] // self.side)).tolist(), math.prod(self.side.tolist())
        self.block = np.array(block_shape(self.counts.tolist(), units, _BLOCK // tile, array.column_major))  #: in tiles
        self.total, tile_bytes = math.prod(self.counts.tolist()), int((self.side + 1).prod()) * self.dtype.itemsize
        self.capacity = max(min(self.total, CACHE_BYTES // (tile_bytes + 24)), 1)
        #: The most bytes that the cache and its index take; and that reading a block takes besides.
        self.held = self.capacity * (tile_bytes + 24)
        mapped = min(self.total * tile_bytes, MAPPED_AT_ONCE)
        self.passing = 3 * int(self.block.prod()) * tile_bytes + 2 * int(chunk.prod()) * self.dtype.itemsize + mapped


class Tiles:
    """The file is open only while something is read."""

    def __init__(self, tiling: Tiling, opened: Opener) -> None:
        self._tiling, self._opened = tiling, opened
        self._pool = np.empty((tiling.capacity, *(tiling.side + 1)), tiling.dtype)
        self._numbers = np.full(tiling.capacity, -1)  # of the tile in each slot of the pool
        self._order, self._sorted = np.arange(tiling.capacity), self._numbers.copy()
        self._loaded = 0
        self._steps = np.array(self._pool.strides[1:]) // self._pool.itemsize
        self._corners = np.array(list(itertools.product((0, 1), repeat=len(tiling.side)))) @ self._steps

    def corners(self, first: Array) -> Array:
        """The raw numbers (corners, cells) of the grid cells whose `first` corners (axes, cells) have these indices."""
        tiling, flat = self._tiling, self._pool.reshape(-1)
        tiles = first // tiling.side[:, None]
        numbers = np.ravel_multi_index(tuple(tiles), tiling.counts.tolist())
        within = sum(index * step for index, step in zip(first - tiles * tiling.side[:, None], self._steps))
        raw, waiting = np.empty((len(self._corners), len(numbers)), tiling.dtype), np.arange(len(numbers))
        while True:
            slots, held = self._find(numbers)
            places = slots * self._pool[0].size + within
            if len(waiting) == raw.shape[1] and held.all():
                return flat.take(places + self._corners[:, None])
            raw[:, waiting[held]] = flat.take(places[held] + self._corners[:, None])
            if held.all():
                return raw
            waiting, numbers, within = waiting[~held], numbers[~held], np.asarray(within)[~held]
            self._load(np.unique(numbers)[: tiling.capacity])

    def _find(self, numbers: Array) -> tuple[Array, Array]:
        """The slots of some tiles, and which of those are right."""
        index = np.minimum(np.searchsorted(self._sorted, numbers), len(self._sorted) - 1)
        return self._order[index], self._sorted[index] == numbers

    def _load(self, numbers: Array) -> None:
        tiling = self._tiling
        tiles = np.array(np.unravel_index(numbers, tiling.counts.tolist()))
        blocks = np.ravel_multi_index(tuple(tiles // tiling.block[:, None]), tiling.counts.tolist())
        order = np.argsort(blocks, kind="stable")
        try:
            with self._opened() as array:
                for own in np.split(tiles[:, order], np.flatnonzero(np.diff(blocks[order])) + 1, axis=1):
                    ample = self._loaded + len(numbers) + tiling.block.prod() <= tiling.capacity // 2
                    self._keep(array, self._whole_block(own[:, 0]) if ample or tiling.capacity == tiling.total else own)
        finally:
            self._order = np.argsort(self._numbers, kind="stable")
            self._sorted = self._numbers[self._order]

    def _whole_block(self, tile: Array) -> Array:
        """The tiles (axes, tiles) of the block that holds one."""
        tiling = self._tiling
        first = tile // tiling.block * tiling.block
        return np.indices(np.minimum(tiling.block, tiling.counts - first)).reshape(len(first), -1) + first[:, None]

    def _keep(self, array: StoredArray, tiles: Array) -> None:
        """Read the box around some `tiles` (axes, tiles), and put those into the pool."""
        tiling = self._tiling
        low, high = tiles.min(axis=1) * tiling.side, (tiles.max(axis=1) + 1) * tiling.side + 1
        box = [slice(0, 1)] * tiling.rank
        for axis, start, stop in zip(tiling.long, low.tolist(), high.tolist()):
            box[axis] = slice(start, stop)
        values = array.read(tuple(box)).reshape(np.minimum(high, tiling.shape) - low)
        if (high > tiling.shape).any():
            values = np.pad(values, [(0, beyond) for beyond in np.maximum(high - tiling.shape, 0)])
        windows = np.lib.stride_tricks.sliding_window_view(values, tuple(tiling.side + 1))
        slots = (self._loaded + np.arange(tiles.shape[1])) % tiling.capacity
        self._pool[slots] = windows[tuple(tiles * tiling.side[:, None] - low[:, None])]
        self._numbers[slots] = np.ravel_multi_index(tuple(tiles), tiling.counts.tolist())
        self._loaded += len(slots)
