"""An estimate of the memory that a run takes."""

from pdg.schemes.layout import Layout


def footprint(layout: Layout, diffusive: bool, registers: int, continuous: bool, time_degree: int | None) -> int:
    """The bytes of this rank's arrays. `time_degree` is that of an implicit method."""
    total, variables, dim = 0.0, layout.variables, layout.dim
    collocated = all(group.element.collocated for group in layout.groups)
    for block in layout.blocks:
        nodes, points, faces = len(block.element.nodes), block.element.trace_size, len(block.element.shape.faces)
        state = variables * (nodes * (1 + registers) + (nodes if collocated else 2 * points))
        metrics = dim**2 + faces * (dim + 1) if block.affine else nodes * (dim**2 + 1) + points * (dim + 1)
        mesh = block.cells.points[0].size + points / 2 + 4 * faces + 5
        extras = diffusive * (variables * (dim * nodes + points) + points / 2)
        extras += continuous * nodes * (8 * variables + 6 + 6 * nodes)
        if time_degree is not None:  # the Krylov basis, and the inverse of each cell's Jacobian
            extras += (time_degree + 1) * nodes * variables * (55 + 3 * nodes * variables)
        total += 8 * (state + metrics + mesh + extras) * len(block.cells)
    return int(total)
