"""The absorbing layer that a case asks for, on its mesh."""

from pdg.case.schema import LayerSection
from pdg.errors import InputError, under
from pdg.mesh.box import SIDES
from pdg.mesh.layer import Layer, touched_sides
from pdg.mesh.mesh import Mesh
from pdg.parallel.failure import Comm
from pdg.parallel.sums import global_max
from pdg.schemes.layout import corners_of


def layer_of(section: LayerSection, mesh: Mesh, comm: Comm) -> Layer:
    """By default it lies along all sides of the box around the mesh that are not periodic. This is collective."""
    corners = corners_of(mesh, comm)
    touched = global_max(comm, touched_sides(mesh.parts, range(len(mesh.boundaries)), corners))
    bounded = [side for side, found in zip(SIDES, touched) if found]
    sides = list(dict.fromkeys(section.sides or bounded))
    with under("absorbing_layer"):
        if not bounded:
            raise InputError("all sides of the mesh are periodic, so no wave leaves. Leave this out.")
        for side in (side for side in sides if side not in bounded):
            reason = f"the mesh is {mesh.dim}D" if SIDES.index(side) >= 2 * mesh.dim else "it is periodic"
            raise InputError(f"{side} can have no layer, since {reason}. Valid: {', '.join(bounded)}.", ("sides",))
        for axis, length in zip("xyz", corners[1] - corners[0]):
            if sum(side[0] == axis for side in sides) * section.width >= length:
                cause = f"this leaves nothing of the mesh, which is {length:.6g} long along {axis}. The layer lies"
                raise InputError(f"{cause} inside the mesh: make that larger, or the layer thinner.", ("width",))
    return Layer(section.width, sides, corners)
