"""Diffusion, by the method of Bassi and Rebay (1997).

The flux through a face is the mean of both cells' diffusive fluxes, and each of those needs its cell's gradient. So a
stage has two passes, with an exchange between them. The first does all that a cell can do from its neighbours' states:

    the values on the faces → the gradient → the diffusive flux → its traces, and the divergence of both fluxes

The second only adds the mean of the traces, and takes the step. The flux at the nodes never leaves the cache.
"""

from collections.abc import Callable

from pdg import jit
from pdg.formulas.graph import Expr, Vector
from pdg.jit import Memory, Real
from pdg.kernels import arguments
from pdg.kernels.batch import Batch
from pdg.kernels.families import family
from pdg.kernels.lowering import lower, lower_lazily
from pdg.kernels.matrices import rows_of
from pdg.mesh.geometry import Geometry


def physical_gradient(
    batch: Batch, node: Real, slopes: Memory, gradient: list[list[Expr]], scale: Real = None
) -> dict[Expr, Real]:
    """The symbols `gradient` at a node, by the chain rule from `slopes` (nodes, directions, k). `scale` is 1/J."""
    metric, scale = batch.metrics(node), batch.inverse_jacobian(node) if scale is None else scale
    return {
        entry: scale * sum(row[d] * slopes[node, i, k] for i, row in enumerate(metric))
        for k, entries in enumerate(gradient)
        for d, entry in enumerate(entries)
    }


def own_slopes(batch: Batch) -> Memory:
    """The derivatives (nodes, directions, variables) of the cells' own polynomials, which ignore all jumps."""
    slopes = jit.scratch(batch.nodes, batch.dim, batch.variables)
    family(batch).slopes(batch, rows_of(batch.state), slopes)
    return slopes


def take_boundary_values(batch: Batch, values: Memory) -> None:
    """Replace `values` (face points, gradient variables) by those that a boundary condition gives."""
    for point, on_boundary in batch.marked_points(arguments.BOUNDARY_ROWS, arguments.BOUNDARY_FACES):
        row = jit.argument(arguments.BOUNDARY_ROWS)[batch.index] - 1
        places = jit.argument(arguments.BOUNDARY_PLACES)[row, point]
        given = jit.argument(arguments.BOUNDARY_VALUES).gather(places, values.shape[1])
        values[point] = [jit.where(on_boundary, a, b) for a, b in zip(given, values[point])]


def find_diffusive_flux(batch: Batch, face_values: Memory) -> None:
    """Set `batch.diffusion`, and store its outward component on the faces."""
    formulas, physics = batch.formulas, batch.physics

    def at_node(node: Real, wanted: Vector, more: dict[Expr, Real]) -> list[Real]:
        return lower(wanted, batch.known(node) | batch.prepared(node) | more)

    slopes = jit.scratch(batch.nodes, batch.dim, len(physics.driving))
    if physics.driving:
        family(batch).gradient(
            batch,
            lambda node: lower_lazily(formulas.gradient_variables, batch.known(node) | batch.prepared(node)),
            rows_of(face_values),
            slopes,
        )
    same_size = len(physics.driving) == len(formulas.conducted)  # then the flux takes the gradient's place in the cache
    batch.diffusion = slopes if same_size else jit.scratch(batch.nodes, batch.dim, len(formulas.conducted))
    for node in jit.loop(batch.nodes):
        gradient = physical_gradient(batch, node, slopes, physics.driving)
        normals = [dict(zip(physics.n, row)) for row in batch.metrics(node)]
        batch.diffusion[node] = [at_node(node, formulas.diffusive_flux, gradient | n) for n in normals]

    _store_flux_traces(batch)


def _store_flux_traces(batch: Batch) -> None:
    flat = batch.spec.geometry is not Geometry.CURVED
    per_area, outward = jit.scratch(batch.faces), batch.in_slot(arguments.FLUX_TRACES)
    if flat:
        per_area[()] = [1 / batch.area(face, 0) for face in range(batch.faces)]
    for face, point, values in family(batch).normal_traces(batch, batch.diffusion):
        factor = per_area[face] if flat else 1 / batch.area(face, point)
        outward[point] = [factor * value for value in values]


def interface_shares(batch: Batch) -> Memory:
    """This batch's part of `INTERFACE_SHARES`, if it touches an interface."""
    return jit.argument(arguments.INTERFACE_SHARES)[jit.argument(arguments.INTERFACE_ROWS)[batch.index] - 1]


def flux_through_faces(batch: Batch, meanwhile: Callable[[Real], None]) -> Memory:
    """{{g·n}} dA: (face points, conducted variables)."""
    through = jit.scratch(batch.points, len(batch.formulas.conducted))
    for face, point in batch.face_points():
        meanwhile(point)
        half = 0.5 * batch.area(face, point)
        through[point] = [half * (own - theirs) for own, theirs in zip(*batch.flux_traces(point))]
    if batch.formulas.sides:
        with jit.when(jit.argument(arguments.INTERFACE_ROWS)[batch.index] > 0):
            for face, point in batch.face_points():
                area, shares = batch.area(face, point), interface_shares(batch)[point]
                terms = zip(through[point], shares, *batch.flux_traces(point))
                through[point] = [mean + area * (0.5 - w) * (own + theirs) for mean, w, own, theirs in terms]
    if batch.spec.mortared:
        for point, is_split in batch.split_points():  # whose ghosts have the result
            through[point] = [jit.where(is_split, *pair) for pair in zip(batch.flux_traces(point)[1], through[point])]
    return through
