"""Warnings about the walls of a flow, whose forces depend on their shape more than anything else does."""

import numpy as np

from pdg.arrays import Array, format_point, length
from pdg.equations.physics import Physics
from pdg.mesh.walls import Corners, Walls, corners_of
from pdg.parallel.failure import on_root
from pdg.schemes.layout import Faces, Layout
from pdg.schemes.metric import area_vectors, patch_positions, patch_states
from pdg.schemes.operator import Operator

_CIRCULATION = 0.01  # of the integral of the speed round a body


def _is_gas(physics: Physics) -> bool:
    return physics.dim > 1 and physics.steepens and bool(physics.vectors) and not physics.product.levels


def _wall_faces(operator: Operator) -> Faces:
    return operator.layout.faces_on([k for k, condition in enumerate(operator.boundaries.of_each) if condition.mirrors])


def _gathered(layout: Layout, faces: Faces) -> Walls | None:
    """On rank 0, if there are any. The faces are numbered rank after rank, in the order of `faces`."""
    counts = layout.comm.allgather(sum(len(cells) for cells, _ in faces))
    first, parts = sum(counts[: layout.comm.rank]), []
    for block, (cells, sides) in zip(layout.blocks, faces):
        for side in np.unique(sides).tolist():
            parts.append(corners_of(block.cells[cells[sides == side]], side, first + np.flatnonzero(sides == side)))
        first += len(cells)
    everyones = [part for own in layout.comm.gather(parts) or [] for part in own]
    return Walls(Corners(*map(np.concatenate, zip(*everyones)))) if everyones else None


def straight_wall_warnings(operator: Operator) -> list[str]:
    """A warning if straight faces stand for a curved wall. This is collective."""
    layout = operator.layout
    if not _is_gas(operator.physics) or max(group.element.degree for group in layout.groups) == 0:
        return []
    walls = _gathered(layout, _wall_faces(operator))
    place = on_root(layout.comm, lambda: walls.faceted_at() if walls else None)
    if place is None:
        return []
    return [
        f"a curved wall has straight faces, as at {format_point(place)}. The flow resolves each corner between them and"
        " makes entropy there, so the drag may be many times too large. Mesh with curved cells, as by gmsh -order 2."
    ]


def circulation_warnings(operator: Operator) -> list[str]:
    """A warning if a steady inviscid flow circulates round a body without a sharp edge. This is collective."""
    layout, faces = operator.layout, _wall_faces(operator)
    if not _is_gas(operator.physics) or operator.physics.diffusive:
        return []
    walls, everyones = _gathered(layout, faces), layout.comm.gather(_on_faces(operator, faces))

    def circulating() -> Array | None:
        areas, centres, swirls, speeds = map(np.concatenate, zip(*everyones or []))
        for body in walls.smooth_bodies(areas, centres) if walls else []:
            if length(swirls[body].sum(axis=0)) > _CIRCULATION * speeds[body].sum():
                return np.asarray(centres[body][np.lexsort(centres[body].T[::-1])[0]])
        return None

    if (place := on_root(layout.comm, circulating)) is None:
        return []
    return [
        f"the flow circulates round the body at {format_point(place)}, which has no sharp edge to fix that. Without"
        " viscosity, any circulation is steady: this one comes from the mesh, and so does the lift. Mesh one half with"
        " a plane of symmetry, give the body a sharp trailing edge, or use navier_stokes."
    ]


def _on_faces(operator: Operator, faces: Faces) -> tuple[Array, Array, Array, Array]:
    """For each face, in three dimensions: ∫ n dA, its centre, ∫ n × m dA and ∫ |m| dA, with m the momentum."""
    layout, parts = operator.layout, [np.zeros((0, 10))]
    for block, (cells, sides) in ((b, own) for b, own in zip(layout.blocks, faces) if len(own[0])):
        element, sizes = block.element, block.element.face_sizes[sides]
        _, points = element.points_on(np.arange(len(cells)), sides)
        states = patch_states(block, operator.state, cells, sides)
        vectors = area_vectors(block, cells, sides) * element.face_weights[points, None]
        x = patch_positions(block, cells, sides) / np.repeat(sizes, sizes)[:, None]
        areas, x, m = (
            np.pad(a, ((0, 0), (0, 3 - layout.dim))) for a in (vectors, x, states[:, operator.physics.vectors[0]])
        )
        at_points = np.column_stack([areas, x, np.cross(areas, m), length(areas) * length(m)])
        parts.append(np.add.reduceat(at_points, np.cumsum(sizes) - sizes))
    found = np.concatenate(parts)
    return found[:, : layout.dim], found[:, 3 : 3 + layout.dim], found[:, 6:9], found[:, 9]
