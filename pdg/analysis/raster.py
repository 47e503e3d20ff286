"""From values at the corners of triangles to values at pixels. Colours and contours both come from the pixels."""

from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array, length

_REACH = 0.25  # in pixels. It closes the cracks where two cells follow a curved edge with different points.
_PIECE = 2**13  # triangles at once


@dataclass(frozen=True)
class Raster:
    """Each pixel that shows something is a weighted sum of the values at a few points."""

    size: tuple[int, ...]  #: (columns, rows)
    pixels: Array  #: (n,), counted row by row from the lower left
    points: Array  #: (n, k)
    weights: Array  #: (n, k)

    def __call__(self, values: Array) -> Array:
        """(rows, columns), with NaN where nothing shows. A constant stays exactly that."""
        image, own = np.full(self.size[0] * self.size[1], np.nan), values[self.points]
        with np.errstate(all="ignore"):
            image[self.pixels] = own[:, 0] + np.einsum("nk,nk->n", self.weights, own - own[:, :1])
        return image.reshape(self.size[::-1])


def rasterise(shares: Array, triangles: Array, size: tuple[int, ...], heights: Array | None = None) -> Raster:
    """`shares` (points, 2) run from 0 to 1 across the picture. Where triangles overlap, the greatest height shows."""
    corners = (shares * size - 0.5)[triangles]  # the pixels' centres are the whole numbers
    low = np.clip(np.ceil(corners.min(axis=1) - _REACH), 0, size).astype(int)
    high = np.clip(np.floor(corners.max(axis=1) + _REACH) + 1, 0, size).astype(int)
    seen = np.flatnonzero((high > low).all(axis=1))

    found = []
    for piece in np.array_split(seen, 1 + len(seen) // _PIECE):
        which, column, row, weights, depth = _cover(corners[piece], low[piece], high[piece])
        found.append((row * size[0] + column, triangles[piece][which], weights, depth))
    pixels, points, weights, rank = (np.concatenate(part) for part in zip(*found))
    if heights is not None:
        rank = (weights * heights[points]).sum(axis=1)
    best, winner = np.full(size[0] * size[1], -np.inf), np.full(size[0] * size[1], -1)
    np.maximum.at(best, pixels, rank)
    leading = np.flatnonzero(rank == best[pixels])
    winner[pixels[leading]] = leading
    chosen = winner[winner >= 0]
    return Raster(size, pixels[chosen], points[chosen], weights[chosen])


def _cover(corners: Array, low: Array, high: Array) -> tuple[Array, ...]:
    """The pixels in each triangle: its number, their column and row, their weights, and how deep inside they lie."""
    width, counts = high[:, 0] - low[:, 0], (high - low).prod(axis=1)
    which = np.repeat(np.arange(len(corners)), counts)
    row, column = np.divmod(np.arange(len(which)) - (np.cumsum(counts) - counts)[which], width[which])

    # The distance from the edge opposite each corner is a x + b y + c, counted from the pixel `low`.
    start = np.roll(corners, -1, axis=1) - low[:, None]
    edge = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    area, lengths = edge[:, 0, 0] * edge[:, 1, 1] - edge[:, 0, 1] * edge[:, 1, 0], length(edge)
    with np.errstate(all="ignore"):  # a triangle without area gets NaN, and so no pixel
        scale = (area / np.abs(area))[:, None] / lengths
        a, b = -edge[..., 1] * scale, edge[..., 0] * scale
        c = -a * start[..., 0] - b * start[..., 1]
        distances = a.T[:, which] * column + b.T[:, which] * row + c.T[:, which]
        depth = distances.min(axis=0)
        kept = np.flatnonzero((depth >= -_REACH) & (distances.max(axis=0) > 0))
    which = which[kept]
    weights = np.maximum(distances[:, kept], 0) * lengths.T[:, which]
    return (
        which,
        column[kept] + low[which, 0],
        row[kept] + low[which, 1],
        (weights / weights.sum(axis=0)).T,
        depth[kept],
    )
