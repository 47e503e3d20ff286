"""A cache of bounded size for the parts of a gridded file that a rank's points lie in.

The array is cut into small tiles, which overlap by one point so that each grid cell lies whole in one of them. A file
is read in far larger blocks, since a read has a fixed cost, and a compressed chunk can only be read whole. While there
is ample room, all tiles of a block are kept. After that only those that are asked for are, in place of the oldest.
An array that does not fit has tiny tiles. So about a million points, however scattered, are found again without
reading, and more than that lie densely enough to be worth a block.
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
#: The grid cells along each side of a tile, in 1D, 2D and 3D: for an array that fits in the cache, and for others.
_SIDES = (256, 16, 8), (4, 2, 1)
_INDEX_BYTES = 16  # for each tile

Opener = Callable[[], AbstractContextManager[StoredArray]]


class Tiling:
    """How an array is cut up. Its axes of length 1 are left out of all that is here, but for `long`."""

    def __init__(self, array: StoredArray) -> None:
        self.rank, self.dtype = len(array.shape), array.dtype.newbyteorder("=")
        self.long = [axis for axis, size in enumerate(array.shape) if size > 1]
        self.shape = np.array(array.shape)[self.long]
        for sides in _SIDES:
            self.side = np.minimum(sides[len(self.long) - 1], self.shape - 1)
            self.counts = -(-(self.shape - 1) // self.side)  #: of tiles
            self.total = math.prod(self.counts.tolist())
            tile_bytes = int((self.side + 1).prod()) * self.dtype.itemsize + _INDEX_BYTES
            self.capacity = min(self.total, CACHE_BYTES // tile_bytes)
            if self.capacity == self.total:
                break
        chunk = np.array(array.chunk or [1] * self.rank)
        unit, tiles = (-(-chunk[self.long] // self.side)).tolist(), _BLOCK // int((self.side + 1).prod())
        self.block = np.array(block_shape(self.counts.tolist(), unit, tiles, array.column_major))  #: in tiles
        #: The most bytes that the cache takes; and that reading a block and updating the index take besides.
        self.held = self.capacity * tile_bytes
        copies = 3 * int((self.block * self.side + 1).prod()) + 2 * int(chunk.prod())
        self.passing = copies * self.dtype.itemsize + min(self.held, MAPPED_AT_ONCE) + 2 * _INDEX_BYTES * self.capacity


class Tiles:
    """The file is open only while something is read."""

    def __init__(self, tiling: Tiling, opened: Opener) -> None:
        self._tiling, self._opened = tiling, opened
        self._pool = np.empty((tiling.capacity, *(tiling.side + 1)), tiling.dtype)
        # The numbers of the tiles that are held, in order and then one beyond all, and their slots in the pool.
        self._numbers, self._slots = np.array([tiling.total]), np.array([-1])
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
        index = np.searchsorted(self._numbers, numbers)
        return self._slots[index], self._numbers[index] == numbers

    def _load(self, numbers: Array) -> None:
        tiling, kept = self._tiling, []
        tiles = np.array(np.unravel_index(numbers, tiling.counts.tolist()))
        blocks = np.ravel_multi_index(tuple(tiles // tiling.block[:, None]), tiling.counts.tolist())
        order = np.argsort(blocks, kind="stable")
        with self._opened() as array:
            try:
                for own in np.split(tiles[:, order], np.flatnonzero(np.diff(blocks[order])) + 1, axis=1):
                    ample = self._loaded + len(numbers) + tiling.block.prod() <= tiling.capacity // 4
                    whole = ample or tiling.capacity == tiling.total
                    kept.append(self._keep(array, self._whole_block(own[:, 0]) if whole else own))
            finally:
                self._index(np.concatenate([numbers[:0], *kept]))

    def _index(self, numbers: Array) -> None:
        """Enter the tiles that were kept last, and strike out those whose slots they took."""
        capacity, first = self._tiling.capacity, self._loaded - len(numbers)
        if self._loaded > capacity:
            stay = (self._slots - first) % capacity >= len(numbers)
            stay[-1] = True
            self._numbers, self._slots = self._numbers[stay], self._slots[stay]
        order = np.argsort(numbers)
        places = np.searchsorted(self._numbers, numbers[order])
        self._numbers = np.insert(self._numbers, places, numbers[order])
        self._slots = np.insert(self._slots, places, (first + order) % capacity)

    def _whole_block(self, tile: Array) -> Array:
        """The tiles (axes, tiles) of the block that holds one."""
        tiling = self._tiling
        first = tile // tiling.block * tiling.block
        return np.indices(np.minimum(tiling.block, tiling.counts - first)).reshape(len(first), -1) + first[:, None]

    def _keep(self, array: StoredArray, tiles: Array) -> Array:
        """Read the box around some `tiles` (axes, tiles), put those into the pool, and return their numbers."""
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
        self._loaded += len(slots)
        return np.ravel_multi_index(tuple(tiles), tiling.counts.tolist())
