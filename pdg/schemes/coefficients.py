"""The arrays that kernels read and never change: metric terms, and coefficients that vary in space."""

from functools import partial

import numpy as np

from pdg.arrays import Array, cell_sums, chunks, length, per_cell
from pdg.elements.element import Element
from pdg.elements.shapes import QUAD
from pdg.jit import LANES, aligned_zeros
from pdg.kernels.plan import Formulas, Plan
from pdg.mesh.geometry import Geometry, metrics
from pdg.mesh.mesh import Cells
from pdg.schemes.layout import Block, Layout, batches_of, to_lanes
from pdg.schemes.sampling import positions, sample, sample_faces


def patch_positions(block: Block, cells: Array, faces: Array) -> Array:
    """The points (faces, face points, dim) of one face of each of some cells."""
    on_all_faces = np.stack([positions(block.cells[cells], points) for points in block.element.face_points], axis=1)
    return on_all_faces[np.arange(len(cells)), faces]


def patch_normals(block: Block, cells: Array, faces: Array) -> Array:
    """The unit normals (faces, face points, dim) at those points."""
    element = block.element
    result = np.empty((len(cells), element.face_size, element.shape.dim))
    for piece in chunks(len(cells), len(element.nodes)):
        normals = _metric_terms(block.cells[cells[piece]], element, block.geometry)[1]
        result[piece] = normals[np.arange(len(normals)), faces[piece]]
    return result / length(result)[..., None]


def _metric_terms(cells: Cells, element: Element, geometry: Geometry) -> tuple[Array, Array, Array, Array]:
    """The terms of `Plan.metric_shape`, the normals, the volumes, and the J that has been divided out of the terms."""
    if geometry is Geometry.BILINEAR:
        element = Element(QUAD, 1, "lobatto")
    found, ones = metrics(cells, element, geometry is Geometry.AFFINE), np.ones(len(cells))
    rows, jacobian = found.contravariant.reshape(*found.jacobian.shape, -1), found.jacobian[:, :, None]
    volumes = cell_sums(element.weights[:, None] * jacobian)[:, 0]
    if geometry is Geometry.AFFINE:
        return rows / jacobian, found.normals, volumes, jacobian[:, 0, 0]
    if geometry is Geometry.BILINEAR:
        fit = np.vstack([np.ones(4), QUAD.vertices.T]) / 4
        return per_cell(fit, np.concatenate([rows, jacobian], 2)), found.normals[:, :, :1], volumes, ones
    return np.concatenate([rows, 1 / jacobian], 2), found.normals, volumes, ones


class Coefficients:
    """One block's `arrays`, by the names that kernels use, and the volume and face areas of its cells."""

    def __init__(self, block: Block, plan: Plan) -> None:
        element, formulas, count = block.element, plan.formulas, len(block.cells)
        metric, faces = (aligned_zeros(block.batches, *shape, LANES) for shape in (plan.metric_shape, plan.face_shape))
        self.arrays = {"metric": metric, "faces": faces}
        self.volumes, self.areas = np.empty(count), np.empty((count, len(element.shape.faces)))
        for piece in block.pieces():
            terms, normals, self.volumes[piece], scale = _metric_terms(block.cells[piece], element, block.geometry)
            areas = length(normals)[..., None]
            columns = [normals / areas, areas / scale[:, None, None, None]]
            if formulas.table:
                columns.append(formulas.physics.equation.face_table(columns[0])[..., formulas.table])
            metric[batches_of(piece)] = to_lanes(terms)
            if plan.stores_faces:
                faces[batches_of(piece)] = to_lanes(np.concatenate(columns, axis=3))
            weights = np.asarray(element.face_nodes.weights)[:, None]
            self.areas[piece] = cell_sums(weights * areas[..., 0].swapaxes(1, 2))

        if fields := formulas.node_fields:
            at_nodes = partial(sample, fields, element=element, points=element.nodes)
            self.arrays["node_fields"] = block.tabulate(at_nodes, len(element.nodes), len(fields))
        for name, fields in (
            ("face_fields", formulas.face_fields),
            ("limiter_fields", formulas.node_fields if formulas.limits_with_fields else []),
        ):
            if fields:
                on_faces = partial(sample_faces, fields, element=element)
                self.arrays[name] = block.tabulate(on_faces, element.trace_size, len(fields))

    def add(self, name: str, values: Array) -> None:
        """Give kernels `values` (cells, ...)."""
        self.arrays[name] = np.ascontiguousarray(to_lanes(values), dtype=float)

    def per_width(self, block: Block, cells: Array, faces: Array) -> Array:
        """1 over the width of some cells across one of their faces; on a simplex, over twice its height."""
        return (
            self.areas[cells, faces]
            / self.volumes[cells]
            / (2 * block.element.shape.dim) ** block.element.shape.simplex
        )


def add_neighbourhood(
    layout: Layout, coefficients: list[Coefficients], formulas: Formulas, given: list[int], interfaces: list[Array]
) -> None:
    """Add the coefficients that depend on the sizes of neighbouring cells. `given` are the links to boundary data.

    `crowding` is a cell's volume over its neighbours' in each direction, for the step: see `limits.lone_share`.
    Across the faces that are `interfaces` the waves change their speed too, so there the sizes say nothing.
    """
    volumes = layout.of_neighbours([own.volumes for own in coefficients])
    for block, own, theirs, unlike in zip(layout.blocks, coefficients, volumes, interfaces):
        ratios = np.where(np.isin(block.cells.links["cell"], given), 0, own.volumes[:, None] / theirs)
        ratios[unlike] = 1
        if not block.element.shape.simplex:  # one neighbour of its own size is enough for a stiff mode between the two
            pairs = ratios.reshape(len(ratios), -1, 2)
            ratios = np.maximum(pairs.mean(axis=2), np.minimum(pairs.max(axis=2), 1))
        own.add("crowding", ratios)

    if formulas.penalty or (formulas.sides and formulas.physics.diffusive):
        lengths = [(b.element.degree + 1) * c.areas / c.volumes[:, None] for b, c in zip(layout.blocks, coefficients)]
        for own, near, far in zip(coefficients, lengths, layout.beyond(lengths)):
            own.add("penalty", (near + far) / 2)
            if formulas.sides:
                own.add("per_lengths", np.stack([near, far], axis=2))
