"""Boundary conditions and rotated periodic sides, bound to this rank's faces."""

from collections.abc import Callable, Mapping

import numpy as np

from pdg.arrays import Array
from pdg.equations.physics import Physics
from pdg.formulas.graph import Vector, evaluate
from pdg.jit import Kernel
from pdg.kernels.ghosts import ghost_kernel
from pdg.kernels.lowering import with_fields
from pdg.schemes.coefficients import Coefficients, face_positions
from pdg.schemes.layout import Layout, to_lanes
from pdg.schemes.traces import Patch

Call = Callable[[], None]


class PatchKernel:
    """A kernel that evaluates `formulas` at the points of a patch. `build` makes it, and by default fills ghosts."""

    def __init__(
        self,
        layout: Layout,
        coefficients: list[Coefficients],
        physics: Physics,
        patch: Patch,
        formulas: Vector,
        build: Callable[[Physics, Vector, int], Kernel] = ghost_kernel,
    ) -> None:
        self.patch, dim = patch, layout.dim
        fields, (readied,) = with_fields(formulas)
        self._kernel = build(physics, readied, len(fields))
        normals, positions = [], []
        for block, own, (cells, faces) in zip(layout.blocks, coefficients, patch.faces):
            normals.append(own.normals(cells, faces, block.element.face_size)[:, :, :dim].reshape(-1, dim))
            positions.append(
                face_positions(block.cells[cells], block.element)[np.arange(len(cells)), faces].reshape(-1, dim)
            )
        self.arrays = {"inside": patch.inside}
        self.add("normals", layout.join(normals, dim))
        self.add("fields", evaluate(fields, layout.join(positions, dim)))

    def add(self, name: str, values: Array) -> None:
        """Give the kernel `values` (points, k)."""
        self.arrays[name] = np.ascontiguousarray(to_lanes(values))

    def bind(self, traces: Array, shared: Mapping[str, Array]) -> Call:
        arrays = {**shared, **self.arrays, "exterior": traces, "ghosts": traces[self.patch.span]}
        return self._kernel.bind(arrays, 0, len(self.patch.inside))
