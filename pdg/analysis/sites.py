"""Points in a snapshot's cells, and the values of formulas there. Each cell sees its own polynomials alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdg.analysis.frames import Frame
from pdg.analysis.quantities import Quantities
from pdg.analysis.walls import lengths_of
from pdg.arrays import Array, dot, length
from pdg.elements.nodes import Nodes, Points
from pdg.elements.shapes import Shape
from pdg.errors import InputError
from pdg.formulas.graph import Expr, Vector, depends, evaluate, in_order, symbols
from pdg.mesh.geometry import cofactors
from pdg.mesh.regions import Regions
from pdg.results.beds import BedInCells
from pdg.results.shores import with_shores
from pdg.results.snapshot import StoredCells

_PIECE = 2**15  # about how many points are handled at once
_ARITHMETIC = ("constant", "symbol", "add", "sub", "neg", "mul", "div")


@dataclass(frozen=True, eq=False)
class Sites:
    """The same number of points in each of some cells of one group. With a `face`, they lie on some `Faces`."""

    group: int
    cells: Array  #: rows of the group
    coordinates: Points | Array  #: the same in every cell, or (cells, points, dim)
    face: int | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """(cells, points)"""
        if isinstance(self.coordinates, Points):
            return len(self.cells), len(self.coordinates)
        return len(self.cells), self.coordinates.shape[1]

    def pieces(self) -> Iterator["Sites"]:
        step = 1 + _PIECE // self.shape[1]
        for start in range(0, len(self.cells), step):
            rows = slice(start, start + step)
            own = self.coordinates if isinstance(self.coordinates, Points) else self.coordinates[rows]
            yield replace(self, cells=self.cells[rows], coordinates=own)

    def at(self, nodes: Nodes, data: Array, along: int | None = None) -> Array:
        """These cells' polynomials `data` (cells, nodes, k), or their derivatives `along` an axis, at the points."""
        if self.coordinates is nodes and along is None:
            return data
        if isinstance(self.coordinates, Points):
            return nodes.at(self.coordinates, data, along)
        basis = nodes.lagrange(self.coordinates.reshape(-1, nodes.shape.dim), along)
        return basis.reshape(*self.shape, -1) @ data

    def slopes(self, nodes: Nodes, data: Array) -> Array:
        """The derivatives (cells, points, reference axes, k). A large constant part of `data` costs no digits."""
        return np.stack([self.at(nodes, data - data[:, :1], axis) for axis in range(nodes.shape.dim)], axis=2)


def on_face(shape: Shape, face: int, points: Array) -> Array:
    """The cell's coordinates of a face's own `points` (n, dim − 1), with the axes that make the normal point out."""
    if shape.dim > 1 and not shape.is_right_handed(face):
        points = -points if shape.dim == 2 else points[:, ::-1]
    return shape.on_face(face, points)


def _pieces(frame: Frame, sites: Sequence[Sites]) -> Iterator[tuple[StoredCells, Sites]]:
    return ((frame.groups[part.group], piece) for part in sites for piece in part.pieces())


def _joined(parts: list[Array], width: int) -> Array:
    return np.concatenate([np.zeros((0, width)), *(part.reshape(-1, width) for part in parts)])


def positions(frame: Frame, sites: Sequence[Sites]) -> Array:
    """(points, dim), cell after cell."""
    parts = [piece.at(group.geometry_nodes, group.geometry[piece.cells]) for group, piece in _pieces(frame, sites)]
    return _joined(parts, frame.dim)


def _metric(group: StoredCells, sites: Sites) -> tuple[Array, Array]:
    """The rows J ∇r_i (cells, points, dim, dim), and J."""
    tangents = sites.slopes(group.geometry_nodes, group.geometry[sites.cells])
    rows = cofactors(tangents)
    return rows, dot(rows[..., 0, :], tangents[..., 0, :])


def area_vectors(frame: Frame, sites: Sequence[Sites]) -> Array:
    """For sites on faces, the outward normals (points, dim), with the face's Jacobian as their length."""
    parts = [group.shape.normals[piece.face] @ _metric(group, piece)[0] for group, piece in _pieces(frame, sites)]
    return _joined(parts, frame.dim)


def values_at(frame: Frame, sites: Sequence[Sites], quantities: Quantities, formulas: Vector) -> Array:
    """(points, formulas). `quantities` may be those of a later frame: an average that has not begun is then NaN."""
    parts = []
    for group, piece in _pieces(frame, sites):
        own = formulas
        if piece.face is not None and group.boundaries is not None:
            own = quantities.on(int(group.boundaries[piece.cells[0], piece.face]), formulas)
        with np.errstate(all="ignore"):  # a cell may have a corner where its map is singular
            known = _inputs(frame, group, piece, quantities, own)
        if group.regions is not None:
            known |= group.regions[piece.cells].known(own)
        points = piece.at(group.geometry_nodes, group.geometry[piece.cells])
        parts.append(evaluate(own, points, frame.time, known))
    return _joined(parts, len(formulas))


def _differences_of(means: Vector, formulas: Vector) -> list[Expr]:
    """The parts of `formulas` that are like mean_uu − mean_u², and so are taken at the nodes and then interpolated.

    Averages are kept at the nodes. Between those, the errors of interpolating both terms would swamp a small variance.
    """
    names = {mean.value for mean in means}
    differences = [node for node in in_order(formulas) if node.op == "sub" and node.symbols <= names]
    return [node for node in differences if all(part.op in _ARITHMETIC for part in in_order([node]))]


def _on_shores(group: StoredCells, sites: Sites, bed: Expr, polynomials: Array) -> Array:
    """Shallow water's state at some sites, from the values of its `polynomials` there."""
    regions = (group.regions or Regions.none(len(group.numbers)))[sites.cells]
    in_cells = BedInCells(bed, group.nodes, group.geometry_nodes, group.geometry[sites.cells], regions)
    try:
        here, beds = in_cells.at(sites.coordinates), in_cells.at_nodes()
    except InputError:  # the bed's file is gone, and the depth can be drawn without it
        return np.where(polynomials[..., :1] > 0, polynomials, 0.0)
    return with_shores(polynomials, here, group.values[sites.cells], beds)


def _inputs(
    frame: Frame, group: StoredCells, sites: Sites, quantities: Quantities, formulas: Vector
) -> dict[Expr, Array]:
    columns, begun = [group.values[sites.cells]], list(frame.snapshot.averaged_since)
    for name in quantities.averages:
        if name in begun and group.means is not None:
            columns.append(group.means[sites.cells, :, begun.index(name), None])
        else:
            columns.append(np.full_like(columns[0][..., :1], np.nan))
    data = np.concatenate(columns, axis=2)
    values, count = sites.at(group.nodes, data), len(quantities.state)
    if quantities.problem and quantities.problem.physics.bed is not None and sites.coordinates is not group.nodes:
        values[..., :count] = _on_shores(group, sites, quantities.problem.physics.bed, values[..., :count])
    known = dict(zip(quantities.columns, np.moveaxis(values, 2, 0)))
    if differences := _differences_of(list(quantities.means.values()), formulas):
        at_nodes = evaluate(differences, data[..., :0], given=dict(zip(quantities.columns, np.moveaxis(data, 2, 0))))
        known.update(zip(differences, np.moveaxis(sites.at(group.nodes, at_nodes), 2, 0)))

    slopes, normal = [slope for row in quantities.gradient for slope in row], symbols("n", frame.dim)
    if not depends(formulas, [*slopes, *normal]):
        return known
    rows, jacobian = _metric(group, sites)
    gradient = sites.slopes(group.nodes, data).swapaxes(2, 3) @ rows / jacobian[..., None, None]
    known.update(zip(slopes, np.moveaxis(gradient.reshape(*sites.shape, -1), 2, 0)))
    if sites.face is not None:
        area = group.shape.normals[sites.face] @ rows
        known.update(zip(normal, np.moveaxis(area, 2, 0) / length(area)))
        known |= lengths_of(group.nodes, sites.face, length(area) / jacobian)
    return known
