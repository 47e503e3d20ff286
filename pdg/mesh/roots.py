"""The cells of a mesh, as the roots of a forest. Each stays on its rank, which hands it to any other that asks."""

from dataclasses import replace

import numpy as np

from pdg.arrays import Array
from pdg.elements.nodes import nodes_of
from pdg.mesh.kinship import kinship
from pdg.mesh.mesh import MOST_LEVELS, Cells, Mesh, curve_order
from pdg.parallel.failure import Comm
from pdg.parallel.routes import Route, holder


class Roots:
    """A root's *seat* is its place in an order that keeps neighbours close: rank by rank, and there along a curve.

    Unlike its number, that depends on the ranks. Every method is collective.
    """

    def __init__(self, mesh: Mesh, comm: Comm) -> None:
        self.mesh, self.comm = mesh, comm
        self.kinship = kinship(tuple(part.shape for part in mesh.parts))
        #: How often a root can be halved, with its seat and the path to a leaf in one integer.
        self.depth = min((62 - mesh.size.bit_length()) // mesh.dim, MOST_LEVELS)

        order = curve_order(np.concatenate([part.vertices.mean(axis=1) for part in mesh.parts]))
        records = np.concatenate([self._records(kind, part) for kind, part in enumerate(mesh.parts)])[order]
        self._starts = np.cumsum([0, *comm.allgather(len(records))])
        self.own_seats = self._starts[comm.rank] + np.arange(len(records))

        route = Route(comm, holder(records["number"], mesh.size, comm.size))
        numbers, seats = route.forward(records["number"]), route.forward(self.own_seats)
        self._numbers, self._seats = np.sort(numbers), seats[np.argsort(numbers)]
        joined = records["beyond"] >= 0
        records["kinds"] = np.searchsorted(np.cumsum(mesh.counts), records["beyond"], side="right")
        records["beyond"][joined] = self.seats_of(records["beyond"][joined])
        self._own = records

    def _records(self, kind: int, cells: Cells) -> Array:
        """`beyond` has a boundary as a link does, or else the neighbour's seat, and `kinds` has that one's kind."""
        faces, nodes = self.kinship.faces, max(len(part.nodes) for part in self.mesh.parts)
        of_cell = [("number", "i8"), ("kind", "i4"), ("region", "i4"), ("points", "f8", (nodes, self.mesh.dim))]
        of_faces = [(name, "i2", (faces,)) for name in ("kinds", "face", "orientation", "rotation")]
        records = np.zeros(len(cells), [*of_cell, ("beyond", "i8", (faces,)), *of_faces])
        records["number"], records["kind"], records["region"] = cells.numbers, kind, cells.regions.numbers
        records["points"][:, : len(cells.nodes)], records["beyond"] = cells.points, -1
        for name, key in (("beyond", "cell"), ("face", "face"), ("orientation", "orientation"), ("rotation",) * 2):
            records[name][:, : len(cells.shape.faces)] = cells.links[key]
        return records

    def seats_of(self, numbers: Array) -> Array:
        route = Route(self.comm, holder(numbers, self.mesh.size, self.comm.size))
        return route.backward(self._seats[np.searchsorted(self._numbers, route.forward(numbers))])

    def fetch(self, seats: Array) -> Array:
        """The records of some roots."""
        route = Route(self.comm, np.searchsorted(self._starts, seats, side="right") - 1)
        return route.backward(self._own[route.forward(seats) - self._starts[self.comm.rank]])

    def of_order(self, highest: int) -> "Roots":
        """The same with a geometry of at most this order, through points that neighbours share."""
        parts = [_lowered(part, highest) if part.order > highest else part for part in self.mesh.parts]
        return self if parts == self.mesh.parts else Roots(replace(self.mesh, parts=parts), self.comm)


def _lowered(cells: Cells, order: int) -> Cells:
    shared, even = (nodes_of(cells.shape, order, kind) for kind in ("lobatto", "even"))
    first = cells.points[:, :1]
    points = first + shared.at(even, cells.nodes.at(shared, cells.points - first))
    points[:, cells.shape.corners(order)] = cells.vertices  # to the bit, and so are the seats
    return replace(cells, order=order, points=points)
