"""A plane through a 3D mesh, and the cell behind each of its pixels."""

import re

import numpy as np

from pdg.analysis.frames import Frame
from pdg.analysis.sites import Sites
from pdg.arrays import Array, chunks, format_coordinate
from pdg.errors import InputError
from pdg.mesh.locate import INSIDE, invert
from pdg.mesh.rounding import rounding
from pdg.results.snapshot import locate

_STRIDE = 5  # pixels


def plane_of(frame: Frame, text: str | None) -> tuple[int, float]:
    """The axis and the position of a slice such as z=0.5."""
    match = re.fullmatch(r"\s*([xyz])\s*(?:=\s*([-+]?[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?)\s*)?", (text or "z").lower())
    if match is None:
        raise InputError("--slice takes a plane through a 3D mesh, such as z=0.5.")
    axis = "xyz".index(match[1])
    (low, high), slack = frame.extent[axis], rounding(frame.extent.T)[axis]
    position = float(match[2]) if match[2] else (low + high) / 2
    if not low - slack <= position <= high + slack:
        first, last = format_coordinate(low), format_coordinate(high)
        raise InputError(f"the mesh reaches from {match[1]} = {first} to {last}, so --slice misses it.")
    return axis, position


def sites_of(frame: Frame, targets: Array) -> tuple[list[Sites], Array]:
    """Those of `targets` (rows, columns, 3) that lie in the mesh, and their numbers.

    A search tries many cells for each point. So it is done on a coarse grid first, and each pixel then
    tries the cells of the four points around it. If all four are outside the mesh, the pixel counts as outside too.
    """
    points, numbers = targets.reshape(-1, 3), np.arange(targets[..., 0].size).reshape(targets.shape[:2])
    owners = np.full((len(points), 2), -1)  # the group, and the row in it
    coordinates = np.zeros_like(points)

    def search(chosen: Array) -> None:
        for group, (which, rows, found) in enumerate(locate(frame.groups, points[chosen], points[chosen], INSIDE)):
            owners[chosen[which], 0], owners[chosen[which], 1], coordinates[chosen[which]] = group, rows, found

    before = [np.arange(size) // _STRIDE * _STRIDE for size in targets.shape[:2]]
    after = [np.minimum(own + _STRIDE, len(own) - 1) for own in before]
    corners = np.array([numbers[np.ix_(i, j)].ravel() for i in (before[0], after[0]) for j in (before[1], after[1])])
    search(np.unique(corners))
    around = owners[corners]
    for k, guess in enumerate(around):
        untried = (owners[:, 0] < 0) & (guess != around[:k]).any(axis=2).all(axis=0)
        for index, group in enumerate(frame.groups):
            waiting = np.flatnonzero(untried & (guess[:, 0] == index))
            for chunk in chunks(len(waiting), 1):
                own = waiting[chunk]
                geometry = group.geometry[guess[own, 1]]
                found, converged = invert(group.geometry_nodes, geometry, points[own])
                inside = converged & (group.shape.outside(found) <= INSIDE)
                owners[own[inside]], coordinates[own[inside]] = guess[own[inside]], found[inside]
    search(np.flatnonzero((owners[:, 0] < 0) & (around[..., 0] >= 0).any(axis=0)))

    hits = [np.flatnonzero(owners[:, 0] == index) for index in range(len(frame.groups))]
    sites = [Sites(index, owners[own, 1], coordinates[own, None]) for index, own in enumerate(hits)]
    return sites, np.concatenate(hits)
