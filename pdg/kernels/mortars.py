"""The kernels of the mortars, which `pdg.mesh.mortars` describes (Kopriva 1996).

    the owner's trace ──interpolate──▶ the mortars' traces ◀──── read as any neighbour's ──── the cells beyond
    the owner's ghost ◀───project───── all that a stage works out on a face, from the mortars' side

The projection is the exact L2 one, so the owner gets what the cells beyond give, and no energy is made. These kernels
have a split face in each lane, and take its mortars one after another.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements import halves
from pdg.elements.element import Element
from pdg.formulas.graph import Expr
from pdg.jit import Argument, Kernel, Memory, Real, Value
from pdg.kernels import arguments
from pdg.kernels.batch import Batch
from pdg.kernels.diffusion import flux_through_faces
from pdg.kernels.faces import on_faces
from pdg.kernels.limiter import Limiter
from pdg.kernels.matrices import add_to, product
from pdg.kernels.shores import THIN
from pdg.kernels.spec import KernelSpec


@dataclass(frozen=True)
class MortarSpec:
    """What is fixed when the kernels of a block of mortars are compiled."""

    cells: KernelSpec  #: of the mortars
    owner: Element
    tiles: int

    @property
    def points(self) -> int:
        """How many each mortar has on its face."""
        return int(self.cells.element.face_sizes[0])

    @property
    def interpolation(self) -> Array:
        """(the points of all mortars, the owner's)"""
        return np.vstack(
            [*halves.interpolation(self.owner.face_nodes[0], self.cells.element.face_nodes[0], self.tiles)]
        )

    @property
    def projection(self) -> Array:
        return halves.projection(self.owner.face_nodes[0], self.cells.element.face_nodes[0], self.tiles)

    @property
    def area_ratio(self) -> int:
        """The owner's AREA over a mortar's. An affine cell's is divided by its volume, which has the same ratio."""
        return 1 if self.cells.affine else self.tiles

    def kernel(self, body: Callable[[Value], None]) -> Kernel:
        own = {"owner_point": int(self.owner.face_sizes[0]), "split_value": self.cells.split_width}
        return self.cells.kernel(body, **own)


class _Mortar(Batch):
    """One mortar of each face in a batch of split faces. Only its first face counts."""

    def __init__(self, spec: MortarSpec, split: Value, tile: Real) -> None:
        super().__init__(spec.cells, split * spec.tiles + tile, jit.scratch(1, 1))
        self.faces, self.points = 1, spec.points

    def each_face(self, unroll: bool = False) -> Iterator[tuple[Real, Real, int]]:
        yield 0, 0, self.points


class _AllMortars(Batch):
    """The points of all mortars of those faces, as the nodes of cells that a `Limiter` can take."""

    def __init__(self, spec: MortarSpec, split: Value, traces: Memory) -> None:
        super().__init__(spec.cells, split * spec.tiles, traces)
        self.nodes, self._mortars, self._split = len(traces), spec, split

    def fields(self, node: Real) -> dict[Expr, Real]:
        spec = self._mortars
        return _Mortar(spec, self._split, node // spec.points).fields_on_face(node % spec.points)


def trace_kernel(spec: MortarSpec) -> Kernel:
    """Gives the mortars their traces. If stages keep the state valid, it does so too."""

    def traces(split: Value) -> None:
        own = _of_owner(arguments.TRACE_ARRAY, arguments.OWNER_PLACES, split, spec.cells.traced)
        found, formulas = _interpolated(spec, own), spec.cells.formulas
        if formulas.dries:
            _keep_wet(spec, own, found)
        elif formulas.limits:  # towards the face's mean, which leaves the owner's own mean as safe as it was
            Limiter(_AllMortars(spec, split, found), None, _mean(spec, own)[: formulas.physics.count]).apply()
        for mortar, point, row in _each_point(spec, split):
            mortar.own(arguments.TRACES)[point] = found[row]

    return spec.kernel(traces)


def flux_kernel(spec: MortarSpec) -> Kernel:
    """Gives the owners their ghosts."""

    def fluxes(split: Value) -> None:
        found = jit.scratch(spec.tiles * spec.points, spec.cells.split_width)
        for tile in jit.loop(spec.tiles):
            mortar = _Mortar(spec, split, tile)
            flux, values, watched = on_faces(mortar, lambda point: None)
            for point in jit.loop(spec.points):
                through = [spec.area_ratio * f for f in flux[point]]
                row = [*mortar.beyond(point, spec.cells.traced), *through, *values[point], *watched[point]]
                if spec.cells.mends_normals:
                    row += [spec.area_ratio * mortar.area(0, point) * n for n in mortar.normal(0, point)]
                found[tile * spec.points + point] = row
        _project(spec, found, jit.argument(arguments.SPLIT_GHOSTS)[split])

    return spec.kernel(fluxes)


def flux_trace_kernel(spec: MortarSpec) -> Kernel:
    """As `trace_kernel`, for the diffusive flux."""

    def flux_traces(split: Value) -> None:
        count = len(spec.cells.formulas.conducted)
        found = _interpolated(spec, _of_owner(arguments.FLUX_TRACE_ARRAY, arguments.OWNER_FLUX_PLACES, split, count))
        for mortar, point, row in _each_point(spec, split):
            mortar.in_slot(arguments.FLUX_TRACES)[point] = found[row]

    return spec.kernel(flux_traces)


def diffusion_kernel(spec: MortarSpec) -> Kernel:
    """As `flux_kernel`, for the diffusive flux."""

    def fluxes(split: Value) -> None:
        found = jit.scratch(spec.tiles * spec.points, len(spec.cells.formulas.conducted))
        for tile in jit.loop(spec.tiles):
            through = flux_through_faces(_Mortar(spec, split, tile), lambda point: None)
            for point in jit.loop(spec.points):
                found[tile * spec.points + point] = [spec.area_ratio * f for f in through[point]]
        _project(spec, found, jit.argument(arguments.SPLIT_FLUX_GHOSTS)[split])

    return spec.kernel(fluxes)


def _each_point(spec: MortarSpec, split: Value) -> Iterator[tuple[_Mortar, Real, Real]]:
    """Loop over (mortar, a point of it, that point's number among those of all mortars)."""
    for tile in jit.loop(spec.tiles):
        for point in jit.loop(spec.points):
            yield _Mortar(spec, split, tile), point, tile * spec.points + point


def _of_owner(array: Argument, places: Argument, split: Value, width: int) -> Memory:
    own = jit.argument(places)[split]
    values = jit.scratch(len(own), width)
    for point in jit.loop(len(own)):
        values[point] = jit.argument(array).gather(own[point], width)
    return values


def _interpolated(spec: MortarSpec, values: Memory) -> Memory:
    """It works on the differences from the first point, so that a constant keeps its bits."""
    first, (count, width) = list(values[0]), values.shape
    differences, result = jit.scratch(count, width), jit.scratch(spec.tiles * spec.points, width)
    for point in jit.loop(count):
        differences[point] = [a - b for a, b in zip(values[point], first)]
    for row, found in product(spec.interpolation, differences):
        result[row] = [a + b for a, b in zip(first, found)]
    return result


def _project(spec: MortarSpec, values: Memory, result: Memory) -> None:
    for point, found in product(spec.projection, values):
        result[point] = found


def _mean(spec: MortarSpec, values: Memory) -> list[Real]:
    """Of `values` at the owner's points."""
    nodes, total = spec.owner.face_nodes[0], jit.scratch(values.shape[1])
    total[()] = [0.0] * len(total)
    for point in jit.loop(len(values)):
        share = jit.table(np.asarray(nodes.weights) / nodes.shape.volume)[point]
        add_to(total, [share * value for value in values[point]])
    return list(total)


def _keep_wet(spec: MortarSpec, own: Memory, found: Memory) -> None:
    """At a shore, each point takes the trace of the owner's nearest. That is valid, and still in still water."""
    depths = [values[point, 0] for values in (own, found) for point in range(len(values))]
    is_thin = reduce(jit.minimum, depths) <= THIN * _mean(spec, own)[0]
    with jit.when(jit.any_lane(is_thin)):
        for row in jit.loop(len(found)):
            nearest = own[jit.table(spec.interpolation.argmax(axis=1))[row]]
            found[row] = [jit.where(is_thin, a, b) for a, b in zip(nearest, found[row])]
