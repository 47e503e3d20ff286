"""Finding the interfaces of a mesh: the face points on whose two sides the equation has different coefficients.

Besides a jump in a formula, periodic sides can make one, if the equation does not repeat across them.
"""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from pdg.arrays import Array, format_point, length
from pdg.elements.nodes import Points
from pdg.elements.shapes import Shape
from pdg.equations.interfaces import TwoSided
from pdg.equations.physics import Physics
from pdg.errors import InputError
from pdg.formulas.graph import (
    POSITION,
    Expr,
    Vector,
    depends,
    evaluate,
    of_any_size,
    parts_in,
    scattered,
    substitute,
    symbols,
)
from pdg.formulas.jumps import find_jumps, has_moving_jump, switches
from pdg.jit import Argument
from pdg.kernels import arguments
from pdg.mesh.rounding import blur
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import Block, Layout, in_lanes, rows_of_batches
from pdg.schemes.metric import area_vectors_of
from pdg.schemes.sampling import inner_positions, sample, sample_faces

_ROUNDING = 1e-13  # of a coefficient
_MISFIT = 1e-9  # of a cell's width: how far apart the two sides may take one point to be, near the origin
_TURN_MISFIT = 1e-6  # of a flux: how far it may be from turning with a rotation that a mesh file gives
_TRIALS = 32


@dataclass(frozen=True)
class Interfaces:
    """What the kernels need on interfaces. If the whole mesh has none, `sides` is None."""

    sides: TwoSided | None
    arrays: list[dict[Argument, Array]]  #: for each of `Layout.all_blocks`
    faces: list[Array]  #: likewise: (cells, faces), true on an interface
    in_waves: bool  #: whether the waves' flux jumps anywhere, on a face or not
    warnings: list[str]


def find_interfaces(layout: Layout, sides: TwoSided, end: float) -> Interfaces:
    """The interfaces of a run that lasts until `end`. This is collective."""
    blocks, physics, rotations = layout.all_blocks, sides.physics, layout.rotations
    nowhere = [np.zeros(block.cells.links.shape, bool) for block in blocks]
    if not sides.coefficients and not rotations:
        return Interfaces(None, [{} for _ in blocks], nowhere, False, [])

    in_waves, warnings = _jumps_off_faces(layout, physics)
    near = [
        np.concatenate([sample_faces(sides.coefficients, b.cells[p], b.element) for p in b.pieces()]) for b in blocks
    ]
    far = _across(layout, near, len(sides.coefficients))
    turns = np.zeros((1, 0))  # the entries of the matrix, for each value of a link's rotation
    if rotations:
        turns = np.array([matrix.ravel() for matrix in (np.eye(layout.dim), *rotations)])
    comparisons = [_Comparison(sides, *own, turns, end) for own in zip(blocks, near, far)]

    # The two sides of a face must agree on what it is, even where a difference is at the edge of the tolerance.
    found = [comparison.jumps() for comparison in comparisons]
    if not anywhere(layout.comm, any(jumps.any() for jumps in found)):
        return Interfaces(None, [{} for _ in blocks], nowhere, in_waves, warnings)
    found = [np.maximum(own, theirs) for own, theirs in zip(found, _across(layout, found, 2))]
    _require_potentials(layout, physics, comparisons)
    return Interfaces(
        sides,
        [comparison.arrays(jumps) for comparison, jumps in zip(comparisons, found)],
        [block.element.on_any_point(jumps.max(axis=2) > 0) for block, jumps in zip(blocks, found)],
        anywhere(layout.comm, in_waves or any(jumps[..., 0].any() for jumps in found)),
        warnings,
    )


def _across(layout: Layout, values: list[Array], width: int) -> list[Array]:
    """From each block's `values` (cells, face points, width), those at the same points in the neighbours."""
    most, by_face, result = max(group.element.face_sizes.max() for group in layout.groups), [], []
    for block, own in zip(layout.all_blocks, values):  # a face with fewer points than others repeats its last
        element = block.element
        by_face.append(own[:, element.face_starts[:, None] + np.minimum(range(most), element.face_sizes[:, None] - 1)])
    for block, theirs in zip(layout.all_blocks, layout.beyond(by_face, most, width)):
        element, links = block.element, block.cells.links
        orientations = np.where(links["cell"] < 0, 0, links["orientation"])[:, element.face_of]
        points = element.face_orders[orientations, np.arange(element.trace_size)]
        result.append(theirs[np.arange(len(links))[:, None], element.face_of, points])
    return result


class _Comparison:
    """The coefficients (cells, face points, coefficients) of a block, on the `near` and the `far` side."""

    def __init__(self, sides: TwoSided, block: Block, near: Array, far: Array, turns: Array, end: float) -> None:
        self._sides, self._physics, self._block, self._end = sides, sides.physics, block, end
        self._near, self._far, self._turns = near, far, turns
        rotated = (block.cells.links["rotation"] > 0) & (block.cells.links["cell"] >= 0)
        self._rotated = block.element.at_face_points(rotated)

    def _stored(self, cells: Array) -> Array:
        """`TwoSided.inputs` but for the first two, for some cells."""
        turns = self._turns[self._block.element.at_face_points(self._block.cells.links["rotation"][cells])]
        return np.concatenate([self._near[cells], self._far[cells], turns], axis=2)

    def _given(self, cells: Array) -> dict[Expr, Array]:
        """The inputs of a formula on all faces of some cells, apart from the state and the time."""
        vectors = area_vectors_of(self._block, cells)
        values = np.concatenate([self._stored(cells), vectors / length(vectors)[..., None]], axis=2)
        return dict(zip([*self._sides.inputs[2:], *self._physics.n], np.moveaxis(values, 2, 0)))

    def jumps(self) -> Array:
        """(cells, face points, 2): 1 where the waves' coefficients jump, and where those of diffusion do."""
        sides, physics = self._sides, self._physics
        result = np.stack([self.differ(sides.wave_laws), self.differ(sides.diffusion_laws)], axis=2) * 1.0
        if self._rotated.any():
            rise = symbols("s", physics.count)
            waves = [[*side.flux, side.wave_speed] for side in (sides.near, sides.far)]
            diffusion = [[*side.diffusive_flux(side.state, rise), *side.potentials] for side in (sides.near, sides.far)]
            result[self._rotated] = np.stack([self._differ_when_turned(rise, *laws) for laws in (waves, diffusion)], 1)
        return result

    def differ(self, laws: Vector) -> Array:
        """Where `laws` differ, (cells, face points). Of a velocity, only the part along the normal counts."""
        parts = [part for part in parts_in(laws, [*POSITION, *self._physics.n]) if depends([part], POSITION)]
        result = np.zeros(self._near.shape[:2], bool)
        unlike = _differ(self._near, self._far, _MISFIT / 100) & ~self._rotated
        cells = np.flatnonzero(unlike.any(axis=1))
        if parts and len(cells):
            given, nowhere = self._given(cells), np.zeros((*result[cells].shape, 0))
            near, far = (
                evaluate(substitute(parts, side.coefficients), nowhere, given=given)
                for side in (self._sides.near, self._sides.far)
            )
            rounding = 16 * blur(self._block.cells.nodes, self._block.cells.points[cells])[:, None, None]
            really = _differ(self._near[cells], self._far[cells], rounding, self._inside(cells))
            result[cells] = unlike[cells] & really & _differ(near, far, _MISFIT + rounding)
        return result

    def _inside(self, cells: Array) -> Array:
        """The coefficients (cells, 1, k) at some point within. One that varies may be alike at all face points."""
        element = self._block.element
        return sample(self._sides.coefficients, self._block.cells[cells], element, _point_within(element.shape))

    def _differ_when_turned(self, rise: Vector, near: Vector, far: Vector) -> Array:
        """Where the laws differ, for each point of the rotated faces.

        There, other coefficients may make the same law. So the laws are tried out, along some direction.
        """
        physics, cells = self._physics, np.flatnonzero(self._rotated.any(axis=1))
        stored = self._stored(cells)
        direction = 1 + scattered(physics.dim)
        given = dict(zip(self._sides.inputs[2:], np.moveaxis(stored, 2, 0)))
        given |= dict(zip(physics.n, direction / length(direction)))
        trials = of_any_size(_TRIALS, 2, physics.count)
        for vector in physics.vectors:
            trials[:, :, vector] = trials[:, :, vector[:1]] * (1 - 2 * scattered(_TRIALS, 2, physics.dim))
        result = np.zeros(stored.shape[:2], bool)
        for time, (state, slopes) in zip(self._end * scattered(_TRIALS), trials):
            given |= dict(zip([*physics.q, *physics.other, *rise], [*state, *state, *slopes]))
            own, theirs = (evaluate(formulas, stored[:, :, :0], time, given) for formulas in (near, far))
            with np.errstate(all="ignore"):
                result |= (np.abs(own - theirs) > _TURN_MISFIT * np.abs(own).max(axis=1, keepdims=True)).any(axis=2)
        return result[self._rotated[cells]]

    def arrays(self, jumps: Array) -> dict[Argument, Array]:
        """A table of `TwoSided.inputs` for the batches that touch an interface, and each batch's row in it, from 1.

        Inputs that serve on all faces are there for every batch, and only once for a face if they do not vary along it.
        """
        if self._sides.on_all_faces:
            columns = [k for k, given in enumerate(self._sides.inputs[2:]) if given in set(self._sides.on_all_faces)]
            pieces = [self._stored(np.arange(piece.start, piece.stop))[..., columns] for piece in self._block.pieces()]
            table = np.concatenate(pieces)
            of_faces = table[:, self._block.element.face_starts]
            constant = (table == self._block.element.at_face_points(of_faces)).all()
            return {arguments.BOTH_SIDES: in_lanes(of_faces if constant else table, self._block.lanes)}
        rows, cells = rows_of_batches(jumps.max(axis=(1, 2)) > 0, self._block.lanes)
        table = np.concatenate([jumps[cells], self._stored(cells)], axis=2)
        return {arguments.INTERFACES: in_lanes(table, self._block.lanes), arguments.INTERFACE_ROWS: rows}


@cache
def _point_within(shape: Shape) -> Points:
    weights = 0.1 + scattered(1, len(shape.vertices))
    return Points(weights @ shape.vertices / weights.sum())


def _differ(near: Array, far: Array, misfit: float | Array, inside: Array | None = None) -> Array:
    """Where values (cells, face points, k) differ by more than a `misfit` of their change across the cell."""
    with np.errstate(all="ignore"):
        finite = np.where(np.isfinite(near), near, 0.0)
        by_point = np.ascontiguousarray(finite.swapaxes(0, 1))  # which NumPy reduces many times faster
        change, size = np.ptp(by_point, axis=0)[:, None], np.abs(by_point).max(axis=0)[:, None]
        if inside is not None:
            change = np.maximum(change, np.abs(np.nan_to_num(inside, posinf=0, neginf=0) - finite[:, :1]))
        differs = np.abs(near - far) > misfit * change + _ROUNDING * size
        return reduce(np.logical_or, np.moveaxis(differs, 2, 0), np.zeros(near.shape[:2], bool))


def _require_potentials(layout: Layout, physics: Physics, comparisons: list[_Comparison]) -> None:
    unmatched = [formula for formula in physics.differentiated if formula not in set(physics.potentials)]
    if anywhere(layout.comm, any(comparison.differ(unmatched).any() for comparison in comparisons)):
        raise InputError(
            "dx, dy or dz is taken of a formula whose coefficients jump between cells. That works only if the formula"
            " has one variable, which is differentiated in no other form, as in k*dx(e/C). Otherwise move the"
            " coefficient out of the derivative.",
            ("equation", "diffusive_flux"),
        )


def _jumps_off_faces(layout: Layout, physics: Physics) -> tuple[bool, list[str]]:
    """Whether the waves' flux has a jump that moves or cuts through a cell; and a warning if either flux has."""
    for laws, in_waves in ((physics.flux, True), (physics.diffusive_flux, False)):
        cuts = [cut for block in layout.blocks for cut in _cuts(block, parts_in(laws, POSITION))]
        first = min(filter(None, layout.comm.allgather(min(cuts, default=None))), default=None)
        if first or has_moving_jump(laws):
            place = f"inside cells, as in one with a corner at {first[1]}" if first else "at a place that moves"
            warning = (
                f"a coefficient of the equation jumps {place}, so the solution is first order at best and may grow."
                " Let the jump lie on faces of the mesh, or spread it over a few cells."
            )
            return in_waves, [warning]
    return False, []


def _cuts(block: Block, coefficients: Vector) -> list[tuple[int, str]]:
    """The numbers and the positions of some cells, the first among them, that have nodes on both sides of a jump."""
    found, nodes = [], block.element.nodes
    for coefficient in (formula for formula in coefficients if switches([formula])):
        for piece in block.pieces():
            cells = block.cells[piece]
            points = inner_positions(cells, block.element, nodes)
            first_node, regions = np.broadcast_to(points[:, :1], points.shape), cells.regions.known([coefficient])
            parted, _ = find_jumps(coefficient, points, first_node, given=regions)
            if len(cut := np.nonzero(parted)[0]):
                first = cells[cut][cells.numbers[cut].argsort()[:1]]
                found.append((int(first.numbers[0]), format_point(first.vertices[0, 0])))
    return found
