"""Boundary conditions and rotated periodic sides, bound to this rank's faces."""

from collections.abc import Callable, Mapping

import numpy as np

from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.polynomials import rule_1d
from pdg.equations.physics import Physics
from pdg.formulas.algebra import with_reciprocals
from pdg.formulas.graph import Vector, depends, evaluate, symbols
from pdg.jit import LANES, Kernel
from pdg.kernels.ghosts import ghost_kernel
from pdg.kernels.lowering import with_fields
from pdg.schemes.coefficients import patch_normals, patch_positions
from pdg.schemes.layout import Block, Layout, to_lanes
from pdg.schemes.sampling import sample_boundary
from pdg.schemes.traces import Patch

Call = Callable[[], None]


def _at_points(layout: Layout, patch: Patch, compute: Callable[[Block, Array, Array], Array], width: int) -> Array:
    """The values (points, width) that `compute` gives for the faces of each block."""
    parts = [compute(block, *faces) for block, faces in zip(layout.blocks, patch.faces)]
    return layout.join([part.reshape(part.shape[0] * part.shape[1], width) for part in parts], width)


def patch_points(layout: Layout, patch: Patch) -> Array:
    """(points, dim)"""
    return _at_points(layout, patch, patch_positions, layout.dim)


def _fields_on(layout: Layout, physics: Physics, patch: Patch, fields: Vector) -> Array:
    if not fields:
        return np.zeros((0, 0))
    laws = with_reciprocals(physics.laws)  # as `fields` are, so that a jump in both is the same formula

    def sample(block: Block, cells: Array, faces: Array) -> Array:
        return sample_boundary(fields, laws, block.cells[cells], block.element, faces)

    return _at_points(layout, patch, sample, len(fields))


def evaluate_on(
    layout: Layout, physics: Physics, patch: Patch, formulas: Vector, time: float, inside: Array | None = None
) -> Array:
    """The values (points, formulas) that a patch's kernel would find, for the state `inside` (variables, ...)."""
    fields, (readied,) = with_fields(formulas)
    given = dict(zip(symbols("c", len(fields)), _fields_on(layout, physics, patch, fields).T))
    given.update(zip(physics.n, _at_points(layout, patch, patch_normals, layout.dim).T))
    given.update(zip(physics.q, [] if inside is None else inside))
    return evaluate(readied, patch_points(layout, patch), time, given)


class PatchKernel:
    """A kernel that evaluates `formulas` at the points of a patch. `build` makes it, and by default fills ghosts."""

    def __init__(
        self,
        layout: Layout,
        physics: Physics,
        patch: Patch,
        formulas: Vector,
        build: Callable[[Physics, Vector, int], Kernel] = ghost_kernel,
    ) -> None:
        self.patch, dim = patch, layout.dim
        fields, (readied,) = with_fields(formulas)
        self._kernel = build(physics, readied, len(fields))
        self.arrays = {"inside": patch.inside}
        has_normal = depends(formulas, physics.n)
        self.add("normals", _at_points(layout, patch, patch_normals, dim) if has_normal else np.zeros((0, dim)))
        self.add("fields", _fields_on(layout, physics, patch, fields))
        if depends(formulas, physics.other):
            self._add_means(layout)

    def _add_means(self, layout: Layout) -> None:
        """List the nodes behind each point, and their weights in the mean."""
        elements = [group.element for group in layout.groups]
        count = max(element.degree + 1 if layout.regular else len(element.nodes) for element in elements)
        places, shares = [], []
        for block, (cells, faces) in zip(layout.blocks, self.patch.faces):
            element, cell = block.element, np.repeat(cells, block.element.face_size)[:, None]
            nodes, weights = _behind(element, faces, layout.regular)
            own = (cell // LANES * len(element.nodes) + nodes) * layout.variables * LANES + cell % LANES
            fill = ((0, 0), (0, count - len(weights)))
            places.append(np.pad(block.span.start + own, fill))
            shares.append(np.pad(np.broadcast_to(weights / weights.sum(), nodes.shape), fill))
        self.add("behind", layout.join(places, count, dtype=int).astype(np.uint32))
        self.add("shares", layout.join(shares, count))
        self.arrays["count"] = np.array([count], np.uint32)

    def add(self, name: str, values: Array) -> None:
        """Give the kernel `values` (points, k)."""
        self.arrays[name] = np.ascontiguousarray(to_lanes(values))

    def bind(self, traces: Array, shared: Mapping[str, Array]) -> Call:
        arrays = {**shared, **self.arrays, "exterior": traces, "ghosts": traces[self.patch.span]}
        return self._kernel.bind(arrays, 0, len(self.patch.inside))


def _behind(element: Element, faces: Array, regular: bool) -> tuple[Array, Array]:
    """The nodes (points, nodes) whose mean lies behind each point of `faces`, and their weights.

    On a `regular` mesh that is the point's own line, which keeps any variation along the face. Where lines bend from
    cell to cell, that variation would feed itself.
    """
    if not regular:
        return np.tile(np.arange(len(element.nodes)), (len(faces) * element.face_size, 1)), element.weights
    size, axes = element.degree + 1, faces[:, None, None] // 2
    first = element.trace_node(2 * axes, np.arange(element.face_size)[:, None])
    return (first + np.arange(size) * size**axes).reshape(-1, size), rule_1d(element.kind, size)[1]
