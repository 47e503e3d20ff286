"""An estimate of the memory that a run takes."""

from pdg.mesh.geometry import Geometry, has_own_matrices
from pdg.schemes.layout import Layout


def footprint(
    layout: Layout, fields: int, diffusive: bool, registers: int, continuous: bool, solved: int, means: int
) -> int:
    """The bytes of this rank's arrays. `fields` vary in space, and an implicit method has `solved` states."""
    total, variables, dim = 0.0, layout.variables, layout.dim
    for block in layout.blocks:
        nodes, points, faces = len(block.element.nodes), block.element.trace_size, len(block.element.shape.faces)
        if layout.collocated:
            traces = 0.0 if diffusive else nodes  # the second state
        else:
            traces = (1 if diffusive else 1.1 if layout.in_place else 2) * points
        state = variables * nodes * (1 + registers) + (variables + layout.levels) * traces
        curved = block.geometry is Geometry.CURVED
        normals = faces
        if curved:
            normals = 0 if layout.collocated else points
        metrics = (nodes if curved else 1) * (dim**2 + 1) + normals * (dim + 1)
        if has_own_matrices(block.element.shape, block.geometry):
            metrics += nodes * (dim * nodes + points + 1)
        mesh = block.cells.points[0].size + points / 2 + 4 * faces + 5
        extras = 2.0 * means * nodes + fields * (nodes + points)
        if layout.layer and block.absorbs:
            state += len(layout.layer.axes) * nodes * (1 + variables * (1 + registers))
        if diffusive:
            slots = 1 if solved else 0.15 * dim  # about the share of the batches that hold one
            state, extras = state + slots * variables * (nodes + points), extras + points / 2
        if continuous:
            extras += nodes * (8 * variables + 6 + 6 * nodes)
        if solved:  # some 120 vectors; and each cell's matrices in single precision, which a real one overwrites
            matrices = 1 if solved == 1 else solved + 1
            extras += nodes * variables * (120 * solved + matrices * nodes * variables / 2)
        total += (layout.precision.itemsize * (state + metrics) + 8 * (mesh + extras)) * len(block.cells)
    return int(total)
