"""The bed of shallow water at any points, on the side of a jump that their cells see."""

from typing import NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.elements.nodes import Nodes, Points
from pdg.formulas.graph import Expr
from pdg.formulas.jumps import one_sided
from pdg.mesh.regions import Regions
from pdg.schemes.sampling import draw_in, drawn_in


def bed_at(bed: Expr, points: Array, inner: Array, regions: Regions) -> Array:
    """The bed (cells, n) at `points` (cells, n, dim), each on the side of any jump that its `inner` point lies on."""
    return one_sided([bed], points, inner, given=regions.known([bed]))[..., 0]


class BedInCells(NamedTuple):
    """The bed in some cells of one shape and degree. Each sees the side of a jump that it does in a run."""

    formula: Expr
    nodes: Nodes  #: of the solution
    geometry_nodes: Nodes
    geometry: Array  #: (cells, geometry nodes, dim)
    regions: Regions

    def at(self, coordinates: Points | Array) -> Array:
        """Its height (cells, n) at reference points: the same in every cell, or (cells, n, dim)."""
        shape, degree = self.nodes.shape, self.nodes.degree
        if isinstance(coordinates, Points):
            both = coordinates, drawn_in(shape, degree, coordinates)
            points, inner = (self.geometry_nodes.at(each, self.geometry) for each in both)
        else:
            flat = coordinates.reshape(-1, shape.dim)
            bases = (self.geometry_nodes.lagrange(each) for each in (flat, draw_in(shape, degree, flat)))
            by_cell = (np.ascontiguousarray(basis).reshape(*coordinates.shape[:2], -1) for basis in bases)
            points, inner = (basis @ np.ascontiguousarray(self.geometry) for basis in by_cell)
        return bed_at(self.formula, points, inner, self.regions)

    def at_nodes(self) -> Array:
        return self.at(self.nodes)
