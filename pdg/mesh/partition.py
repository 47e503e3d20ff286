"""Dealing out a whole mesh to the ranks."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pdg.arrays import Array
from pdg.elements.shapes import HEX, LINE, PRISM, PYRAMID, QUAD, TET, TRI, Shape
from pdg.mesh.geometry import Geometry, classify
from pdg.mesh.layer import Layer
from pdg.mesh.mesh import Cells, Mesh, curve_order

# The time for a node at these degrees, over that of an affine quad or hex. `run/fit costs` measures them.
_DEGREES = (1, 2, 3, 4, 6)
_COSTS = {  # of affine cells, and of curved ones
    LINE: ((1.0, 1.0, 1.0, 1.0, 1.0), (1.1, 1.1, 1.2, 1.2, 1.3)),  # as quads
    QUAD: ((1.0, 1.0, 1.0, 1.0, 1.0), (1.1, 1.1, 1.2, 1.2, 1.3)),
    TRI: ((1.1, 1.5, 1.5, 1.7, 1.8), (1.4, 1.6, 2.9, 3.5, 4.3)),
    HEX: ((1.0, 1.0, 1.0, 1.0, 1.0), (1.2, 1.3, 1.4, 1.5, 1.5)),
    TET: ((1.3, 1.7, 1.8, 1.9, 2.5), (1.5, 2.2, 3.9, 5.6, 11.0)),
    PRISM: ((1.2, 1.5, 1.5, 1.5, 1.6), (1.6, 2.0, 2.8, 3.1, 3.9)),
    PYRAMID: ((1.3, 1.8, 1.9, 2.3, 3.6), (2.3, 3.9, 6.3, 11.0, 22.0)),
}
_BILINEAR_COST = 1.1
_LAYER_COST = 4.0


def node_cost(shape: Shape, geometry: Geometry, degree: int) -> float:
    """The time that a stage takes for one node, over that in an affine quad or hex."""
    if geometry is Geometry.BILINEAR:
        return _BILINEAR_COST
    return float(np.interp(degree, _DEGREES, _COSTS[shape][geometry is Geometry.CURVED]))


def cell_costs(cells: Cells, degree: int, layer: Layer | None = None) -> Array:
    per_node = np.array([node_cost(cells.shape, geometry, degree) for geometry in Geometry])
    costs = cells.shape.count(degree) * per_node[classify(cells)]
    return costs * np.where(layer.holds(cells), _LAYER_COST, 1) if layer else costs


def partition(mesh: Mesh, ranks: int, degree: int, layer: Layer | None = None) -> Array:
    """The rank of each cell, so that ranks have about equal work and few faces between them."""
    if ranks == 1:
        return np.zeros(mesh.size, dtype=int)
    costs = np.concatenate([cell_costs(part, degree, layer) for part in mesh.parts])
    if mesh.size >= 8 * ranks:  # with fewer cells, METIS would leave ranks idle and print about it
        with suppress(ImportError):  # pymetis has no wheel for some machines
            return _by_metis(mesh, ranks, costs)
    return _along_curve(mesh, ranks, costs)


def _along_curve(mesh: Mesh, ranks: int, costs: Array) -> Array:
    order = curve_order(np.concatenate([part.vertices.mean(axis=1) for part in mesh.parts]))
    owners = np.empty(mesh.size, dtype=int)
    owners[order] = (np.cumsum(costs[order]) - costs[order] / 2) * ranks // costs.sum()
    return owners


def _by_metis(mesh: Mesh, ranks: int, costs: Array) -> Array:
    import pymetis
    from scipy.sparse import csr_array

    cells = np.concatenate([np.repeat(part.numbers, len(part.shape.faces)) for part in mesh.parts])
    neighbours = np.concatenate([part.links["cell"].ravel() for part in mesh.parts])
    edges = (neighbours >= 0) & (neighbours != cells)
    graph = csr_array((np.ones(edges.sum(), dtype=np.int8), (cells[edges], neighbours[edges])), shape=(mesh.size,) * 2)
    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    weights = np.rint(10 * costs / costs.min()).astype(index)
    return np.asarray(pymetis.part_graph(ranks, adjacency, vweights=weights, recursive=ranks <= 4).vertex_part)


def split(mesh: Mesh, owners: Array, ranks: int) -> list[Mesh]:
    """Each rank's share of a whole mesh."""
    shares = []
    for part in mesh.parts:
        part.links["rank"] = owners[np.maximum(part.links["cell"], 0)]
        mine = owners[part.numbers]
        order = np.argsort(mine, kind="stable")
        shares.append([part[cells] for cells in np.split(order, np.cumsum(np.bincount(mine, minlength=ranks))[:-1])])
    return [replace(mesh, parts=list(parts)) for parts in zip(*shares)]
