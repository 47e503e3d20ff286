"""Refuses a mesh that cannot fit in memory, from its count of cells and before it is built."""

from pdg.case.load import Case
from pdg.elements.shapes import Shape
from pdg.equations.boundaries import may_diffuse
from pdg.errors import InputError, Key, under
from pdg.parallel.failure import Comm
from pdg.parallel.memory import require_memory


def require_room(case: Case, comm: Comm, counts: dict[Shape, int], key: Key, more: bool = False) -> None:
    """Check so many cells, or `more` of them. The full check follows once there is a mesh. This is collective."""
    degree = min(case.settings.scheme.degrees)
    needed = sum(
        count * max(32 * shape.count(degree) + 100 * len(shape.faces), least_footprint(case, shape, degree))
        for shape, count in counts.items()
    )
    cells = f"{sum(counts.values()):,} cells{' or more' * more} of degree {degree}"
    with under(*key):
        require_memory(comm, needed / comm.size, cells)


def least_footprint(case: Case, shape: Shape, degree: int) -> float:
    """A lower bound on the bytes that `pdg.schemes.footprint` will count for a cell, from the case alone."""
    try:
        equation = case.equation.build(shape.dim)
    except InputError:  # which is reported after what is wrong with the mesh
        return 0
    scheme, time = case.settings.scheme, case.settings.time
    variables, nodes, diffusive = len(equation.variables), shape.count(degree), may_diffuse(equation)
    points = sum(face.count(degree) for face in shape.face_shapes)
    if degree == 0 or scheme.quadrature == "lobatto" or scheme.volume_flux:  # the traces may be nodal values
        traces = 0 if diffusive else min(nodes, points)
    else:
        traces = 2 * points if shape.tensor and not diffusive else points
    bulk = variables * (nodes * (1 + time.method.registers) + traces) + shape.dim**2 + 1
    mesh = shape.vertices.size + points / 2 + 4 * len(shape.faces) + 5
    solver = 0 if time.explicit else nodes * variables * (120 + nodes * variables / 2)
    return (4 if scheme.precision == "single" else 8) * bulk + 8 * (mesh + solver)
