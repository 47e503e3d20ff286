"""Formulas at the points of a patch: this rank's faces on a boundary, or others that read ghosts."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pdg.arrays import Array, cell_sums, length
from pdg.elements.element import Element
from pdg.elements.polynomials import rule_1d
from pdg.equations.physics import BED_ERROR, PENALTY, REACH, SPACING, SURFACE_TO_MEAN, Physics, table_columns
from pdg.formulas.algebra import with_reciprocals
from pdg.formulas.graph import POSITION, Vector, depends, evaluate
from pdg.jit import Call, Kernel
from pdg.kernels import arguments
from pdg.kernels.ghosts import PatchSpec
from pdg.kernels.lowering import field_symbols, with_fields
from pdg.schemes.layout import Block, Layout, in_lanes
from pdg.schemes.metric import area_vectors, patch_normals, patch_positions, patch_states
from pdg.schemes.operator import Arrays, Operator
from pdg.schemes.reaches import reaches_behind
from pdg.schemes.sampling import sample, sample_boundary
from pdg.schemes.traces import Patch


def _at_points(layout: Layout, patch: Patch, compute: Callable[[Block, Array, Array], Array], width: int) -> Array:
    """The values (points, width) that `compute` gives for the faces of each block."""
    parts = [compute(block, *faces) for block, faces in zip(layout.all_blocks, patch.faces) if len(faces[0])]
    return layout.join([part.reshape(len(part), width) for part in parts], width)


def patch_points(layout: Layout, patch: Patch) -> Array:
    """(points, dim)"""
    return _at_points(layout, patch, patch_positions, layout.dim)


def patch_weights(layout: Layout, patch: Patch) -> Array:
    """The points' quadrature weights (points,), in physical space."""

    def weights(block: Block, cells: Array, faces: Array) -> Array:
        _, points = block.element.points_on(cells, faces)
        return length(area_vectors(block, cells, faces)) * block.element.face_weights[points]

    return _at_points(layout, patch, weights, 1)[:, 0]


def _fields_on(layout: Layout, physics: Physics, patch: Patch, fields: Vector) -> Array:
    if not fields:
        return np.zeros((0, 0))
    new = [formula for formula in fields if formula not in patch.sampled]
    laws = [law for law in physics.laws if depends([law], POSITION)]
    laws = with_reciprocals(laws)  # as `fields` are, so that a jump in both is the same formula

    def on_faces(block: Block, cells: Array, faces: Array) -> Array:
        return sample_boundary(new, laws, block.cells[cells], block.element, faces)

    if new:
        patch.sampled.update(zip(new, _at_points(layout, patch, on_faces, len(new)).T))
    return np.column_stack([patch.sampled[formula] for formula in fields])


def evaluate_on(
    layout: Layout, physics: Physics, patch: Patch, formulas: Vector, time: float, inside: Array | None = None
) -> Array:
    """The values (points, formulas) that a patch's kernel would find, for the state `inside` (variables, ...).

    The cell behind is taken to be uniform, with no diffusive flux.
    """
    fields, (readied,) = with_fields(formulas)
    given = dict(zip(field_symbols(len(fields)), _fields_on(layout, physics, patch, fields).T))
    given.update(zip(physics.n, _at_points(layout, patch, patch_normals, layout.dim).T))
    given.update(dict.fromkeys(physics.of_scheme, np.zeros(1)))
    if inside is not None:
        given.update(zip(physics.q, inside))
    return evaluate(readied, patch_points(layout, patch), time, given)


def evaluate_inside(
    operator: Operator, block: Block, cells: Array, faces: Array, formulas: Vector, time: float
) -> Array:
    """`formulas` of the present state and the normal (points, formulas), on one face of each of some cells."""
    physics = operator.physics
    inputs = np.hstack([patch_states(block, operator.state, cells, faces), patch_normals(block, cells, faces)])
    given = dict(zip([*physics.q, *physics.n], inputs.T[:, :, None]))
    if depends(formulas, REACH):
        given.update(zip(REACH, reaches_behind(operator, block, cells, faces).T[:, :, None]))
    given |= block.cells[block.element.points_on(cells, faces)[0]].regions.known(formulas)
    return evaluate(formulas, patch_positions(block, cells, faces)[:, None], time, given)[:, 0]


class PatchKernel:
    """The kernel that `build` makes for `formulas` at the points of a patch. It keeps `arrays`, and adds its own."""

    def __init__(
        self, operator: Operator, patch: Patch, formulas: Vector, build: Callable[[PatchSpec], Kernel], arrays: Arrays
    ) -> None:
        layout, physics = operator.layout, operator.physics
        fields, (readied,) = operator.store.get(with_fields, tuple(formulas))
        tables, behind = {}, 0
        if fields:
            tables[arguments.PATCH_FIELDS] = _fields_on(layout, physics, patch, fields)
        if depends(formulas, physics.n):
            tables[arguments.NORMALS] = _at_points(layout, patch, patch_normals, layout.dim)
        if columns := table_columns(formulas):
            table = physics.equation.face_table(_at_points(layout, patch, patch_normals, layout.dim))
            tables[arguments.PATCH_TABLE] = table[:, list(columns)]
        if depends(formulas, physics.behind):
            places, shares = _means_behind(layout, patch)
            tables[arguments.BEHIND_PLACES] = places.astype(np.uint32)
            tables[arguments.BEHIND_SHARES] = shares
            behind = shares.shape[1]
        if depends(formulas, [*physics.to_centre, SURFACE_TO_MEAN]):
            found = _at_nodes_behind(layout, patch, [*POSITION[: layout.dim], physics.product.offsets[0]], behind)
            to_nodes = found[:, :, :-1] - patch_points(layout, patch)[:, None]
            tables[arguments.TO_CENTRES] = cell_sums(shares[:, :, None] * to_nodes)
            tables[arguments.BEHIND_BEDS] = found[:, :, -1]
        if depends(formulas, REACH):
            tables[arguments.REACHES] = _at_points(layout, patch, partial(reaches_behind, operator), len(REACH))
        if depends(formulas, [BED_ERROR]):
            bed = with_reciprocals(physics.product.offsets[:1])
            tables[arguments.PATCH_BEDS] = _fields_on(layout, physics, patch, bed)[:, 0]
        if depends(formulas, [PENALTY, SPACING]):
            tables[arguments.PATCH_LENGTHS] = _lengths(operator, patch)
        self._batches = patch.batches
        self._arrays = {**arrays, **{argument: in_lanes(table, layout.lanes) for argument, table in tables.items()}}
        spec = PatchSpec(physics, layout.precision, operator.formulas.conducted, tuple(readied), len(fields), behind)
        self._kernel = operator.store.get(build, spec)

    def bind(self, shared: Arrays) -> Call:
        return self._kernel.bind({**shared, **self._arrays}, self._batches)


def _lengths(operator: Operator, patch: Patch) -> Array:
    """PENALTY and SPACING: (points, 2)."""
    parts = []
    for block, own, faces in zip(operator.layout.blocks, operator.coefficients, patch.faces):
        penalties = np.repeat(own.per_lengths[faces], block.element.face_sizes[faces[1]])
        parts.append(np.column_stack([penalties, 1 / ((block.element.degree + 1) * penalties)]))
    return operator.layout.join(parts, 2)


def _means_behind(layout: Layout, patch: Patch) -> tuple[Array, Array]:
    """The places (points, nodes) in the state of the nodes behind each point, and their weights in the mean."""
    elements = [group.element for group in layout.groups]
    count = max(element.degree + 1 if layout.regular else len(element.nodes) for element in elements)
    places, shares = [], []
    for block, (cells, faces) in zip(layout.blocks, patch.faces):
        element, cell = block.element, np.repeat(cells, block.element.face_sizes[faces])[:, None]
        nodes, weights = _behind(element, faces, layout.regular)
        fill = ((0, 0), (0, count - len(weights)))
        places.append(np.pad(layout.places(block, cell, nodes), fill))
        shares.append(np.pad(np.broadcast_to(weights / weights.sum(), nodes.shape), fill))
    return layout.join(places, count, dtype=int), layout.join(shares, count)


def _at_nodes_behind(layout: Layout, patch: Patch, formulas: Vector, count: int) -> Array:
    """Some `formulas` of position at the nodes of `_means_behind`: (points, count, formulas)."""
    parts = []
    for block, (cells, faces) in zip(layout.blocks, patch.faces):
        element = block.element
        values = sample(formulas, block.cells[cells], element, element.nodes)
        rows = np.repeat(np.arange(len(cells)), element.face_sizes[faces])[:, None]
        behind = values[rows, _behind(element, faces, layout.regular)[0]]
        parts.append(np.pad(behind, ((0, 0), (0, count - behind.shape[1]), (0, 0))))
    return layout.join(parts, count, len(formulas))


def _behind(element: Element, faces: Array, regular: bool) -> tuple[Array, Array]:
    """The nodes (points, nodes) whose mean lies behind each point of `faces`, and their weights.

    On a `regular` mesh that is the point's own line, which keeps any variation along the face. Where lines bend from
    cell to cell, that variation would feed itself.
    """
    if not regular:
        return np.tile(np.arange(len(element.nodes)), (element.face_sizes[faces].sum(), 1)), element.weights
    size, axes = element.degree + 1, faces[:, None, None] // 2
    first = element.trace_node(2 * axes, np.arange(element.face_sizes[0])[:, None])
    return (first + np.arange(size) * size**axes).reshape(-1, size), rule_1d(element.kind, size)[1]
