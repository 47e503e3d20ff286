"""The arrays that kernels read and never change: metric terms, and coefficients that vary in space."""

from functools import partial

import numpy as np

from pdg.arrays import Array, cell_sums, chunks, length
from pdg.elements.element import Element
from pdg.equations.boundaries import Boundaries
from pdg.formulas.graph import Vector
from pdg.jit import Argument
from pdg.kernels import arguments
from pdg.kernels.spec import KernelFormulas, KernelSpec
from pdg.mesh.mesh import Cells
from pdg.parallel.failure import together
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.layout import Block, Layout, MortarBlock, in_lanes, put, rows_of_batches
from pdg.schemes.metric import metric_terms
from pdg.schemes.own_matrices import own_arrays
from pdg.schemes.sampling import sample, sample_faces
from pdg.time_step.choice import crowding


class Coefficients:
    """One block's `arrays`, by the kernels' arguments, and the volume and face areas of its cells."""

    def __init__(self, block: Block, spec: KernelSpec) -> None:
        element, formulas, count = block.element, spec.formulas, len(block.cells)
        metric = spec.precision.zeros(block.batches, *spec.metric_shape, block.lanes)
        faces = spec.precision.zeros(block.batches, *spec.face_shape, block.lanes)
        self.arrays = {arguments.METRIC: metric, arguments.FACE_GEOMETRY: faces}
        self._degree, self._lanes = element.degree, block.lanes
        self.volumes, self.areas = np.empty(count), np.empty((count, len(element.shape.faces)))
        terms_per_cell = len(element.shape.faces) if block.affine else len(element.nodes)
        for piece in chunks(count, terms_per_cell, block.lanes):
            terms, normals, self.volumes[piece], scale = metric_terms(block.cells[piece], element, block.geometry)
            areas = length(normals)[..., None]
            columns = [normals / areas, areas / scale[:, None, None]]
            if formulas.table:
                columns.append(formulas.physics.equation.face_table(columns[0])[..., list(formulas.table)])
            put(metric, piece, terms)
            if spec.stores_faces:
                put(faces, piece, np.concatenate(columns, axis=2))
            at_points = element.at_face_points(areas[..., 0]) * element.face_weights
            for like in element.like_faces:
                self.areas[piece, like.faces] = cell_sums(like.split(at_points).swapaxes(1, 2))
        if spec.own_matrices:
            self.arrays |= own_arrays(block, spec.precision)

        for argument, numbers in formulas.field_numbers.items():
            if fields := [formulas.node_fields[k] for k in numbers]:
                at_nodes = partial(_at_nodes, fields, element, spec.field_nodes)
                self.arrays[argument] = block.tabulate(at_nodes, spec.field_nodes, len(fields))
        if formulas.face_fields:
            self.arrays[arguments.FACE_FIELDS] = on_faces(block, formulas.face_fields)
        if formulas.captures_with_fields and formulas.node_fields:
            self.arrays[arguments.CAPTURING_FIELDS] = on_faces(block, formulas.node_fields)

    @property
    def per_lengths(self) -> Array:
        """(degree + 1) × area/volume, by which the penalty turns a jump into a gradient: (cells, faces)."""
        return (self._degree + 1) * self.areas / self.volumes[:, None]

    def add(self, argument: Argument, values: Array) -> None:
        """Give kernels `values` (cells, ...)."""
        self.arrays[argument] = in_lanes(values.astype(float), self._lanes)

    def per_width(self, block: Block, cells: Array, faces: Array) -> Array:
        """1 over the width of some cells across one of their faces; on a simplex or pyramid, over twice a height."""
        shape = block.element.shape
        kinds = [shape.factor_of(face).shape for face in range(len(shape.faces))]
        divisors = np.array([1 if kind.tensor else 2 * kind.dim for kind in kinds])
        return self.areas[cells, faces] / self.volumes[cells] / divisors[faces]


def on_faces(block: Block, fields: Vector) -> Array:
    """(batch, face point, field, lane)"""
    return block.tabulate(partial(sample_faces, fields, element=block.element), block.element.trace_size, len(fields))


def _at_nodes(fields: Vector, element: Element, count: int, cells: Cells) -> Array:
    """At the first `count` nodes."""
    return sample(fields, cells, element, element.nodes)[:, :count]


def field_nodes(block: Block, fields: Vector) -> int:
    """At how many nodes some `fields` must be stored. One will do for a material that is constant in each cell."""
    count = len(block.element.nodes)
    samples = (_at_nodes(fields, block.element, count, block.cells[piece]) for piece in block.pieces())
    return 1 if fields and all((values == values[:, :1]).all() for values in samples) else count


def coefficients_of(
    layout: Layout, specs: list[KernelSpec], formulas: KernelFormulas, boundaries: Boundaries, interfaces: Interfaces
) -> list[Coefficients]:
    """Those of `all_blocks`, with what depends on their neighbours and boundaries. This is collective."""
    with together(layout.comm):
        coefficients = [Coefficients(block, spec) for block, spec in zip(layout.all_blocks, specs)]
    sealed = boundaries.links(lambda condition: condition.sealed)
    for block, own, arrays, on_interface in zip(layout.all_blocks, coefficients, interfaces.arrays, interfaces.faces):
        own.arrays |= arrays
        if formulas.shock_flux:
            own.add(arguments.PLAIN_FACES, (block.cells.links["cell"] >= 0) & ~on_interface)
        if layout.mortared and not isinstance(block, MortarBlock):
            split = block.cells.split
            own.arrays[arguments.SPLIT_ROWS], cells = rows_of_batches(split.max(axis=1), block.lanes)
            own.add(arguments.SPLIT_FACES, split[cells])
        if sealed:
            own.add(arguments.OPEN_FACES, ~np.isin(block.cells.links["cell"], sealed))
    _add_crowding(layout, coefficients, boundaries, interfaces)
    if formulas.penalty or (formulas.sides and formulas.physics.diffusive):
        _add_penalties(layout, coefficients, interfaces)
    return coefficients


def _add_crowding(
    layout: Layout, coefficients: list[Coefficients], boundaries: Boundaries, interfaces: Interfaces
) -> None:
    """Boundary data is like an endless neighbour. Across an interface the speeds change too, so sizes say nothing."""
    given = boundaries.links(lambda condition: condition.is_data)
    volumes = layout.of_neighbours([own.volumes for own in coefficients])
    for block, own, theirs, on_interface in zip(layout.all_blocks, coefficients, volumes, interfaces.faces):
        ratios = np.where(np.isin(block.cells.links["cell"], given), 0, own.volumes[:, None] / theirs)
        ratios[on_interface] = 1
        own.add(arguments.CROWDING, crowding(block.element.shape, ratios))


def _add_penalties(layout: Layout, coefficients: list[Coefficients], interfaces: Interfaces) -> None:
    """A boundary's penalty is part of its condition."""
    lengths = [own.per_lengths for own in coefficients]
    for block, own, near, far in zip(layout.all_blocks, coefficients, lengths, layout.beyond(lengths)):
        own.add(arguments.PENALTIES, np.where(block.cells.links["cell"] < 0, 0, (near + far) / 2))
        if interfaces.sides:
            own.add(arguments.PER_LENGTHS, np.stack([near, far], axis=2))
