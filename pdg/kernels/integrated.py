"""The divergence on curved simplices and prisms, with the flux taken at the points of a better rule than the nodes."""

import numpy as np

from pdg import jit
from pdg.jit import Memory
from pdg.kernels.batch import Batch
from pdg.kernels.dense import by_direction
from pdg.kernels.fibres import Fibre, fibres
from pdg.kernels.matrices import product
from pdg.kernels.operators import fibre_divergence


def divergence(batch: Batch, face_flux: Memory, out: Memory) -> None:
    """As `operators.divergence`. Along a prism's line the nodes are rule enough, so it goes layer by layer."""
    along_line = jit.scratch(batch.nodes, batch.variables) if batch.element.shape.product_of else None
    for layer in fibres(batch.element, 0):
        _within(batch, layer, face_flux, out, along_line)
    if along_line is not None:
        for line in fibres(batch.element, 1):
            fibre_divergence(line, lambda node, _: list(along_line[node]), face_flux, out)


def _within(batch: Batch, simplex: Fibre, face_flux: Memory, out: Memory, along_line: Memory | None) -> None:
    """Set the simplex's part of the divergence, and the projection of any flux `along_line`."""
    element, dim = simplex.element, simplex.element.shape.dim
    to_points, back, weak = element.integrated
    count = len(to_points)
    inputs = jit.scratch(len(element.nodes), len(batch.flux_inputs(0)))
    for node in jit.loop(len(inputs)):
        inputs[node] = batch.flux_inputs(simplex.node(node))

    # The rows: the fluxes along the simplex's directions, those through its faces, and that along the line.
    first_across = dim * count + element.trace_size
    starts = [*range(0, dim * count, count), first_across][: batch.dim]
    values = jit.scratch(batch.dim * count + element.trace_size, batch.variables)
    for point, there in product(to_points, inputs):
        for start, flux in zip(starts, [batch.flux_from(there, direction) for direction in range(batch.dim)]):
            values[start + point] = flux
    for point in jit.loop(element.trace_size):
        values[dim * count + point] = face_flux[simplex.point(point)]

    for node, found in product(np.hstack([*by_direction(element, weak), -element.lift]), values):
        out[simplex.node(node)] = found
    if along_line is not None:
        for node, found in product(back, values.window(first_across, count)):
            along_line[simplex.node(node)] = found
