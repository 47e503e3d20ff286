"""One batch of cells, as a kernel sees it."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

from pdg import jit
from pdg.equations.physics import PENALTY
from pdg.formulas.graph import TIME, Expr, parts_in
from pdg.jit import Argument, Memory, Real, Value
from pdg.kernels import arguments
from pdg.kernels.lowering import field_symbols, lower, lower_lazily
from pdg.kernels.matrices import Lazy
from pdg.kernels.spec import AREA, KernelSpec
from pdg.kernels.symmetry import directions
from pdg.mesh.geometry import Geometry


def along(direction: Sequence[Real], rows: Iterable[Iterable[Real]]) -> list[Real]:
    """Σ_i direction_i rows_i"""
    return [sum(weight * entry for weight, entry in zip(direction, column)) for column in zip(*rows)]


def step_size() -> Real:
    return jit.argument(arguments.STEP_SIZE)[0]


def stage_time() -> Real:
    """t + c dt"""
    return jit.argument(arguments.STEP_START)[0] + jit.argument(arguments.STAGE_FRACTION)[0] * step_size()


def is_last_stage() -> Value:
    return jit.argument(arguments.IS_LAST_STAGE)[0] > 0


def batch_in_turn(spec: KernelSpec, turn: Value) -> Value:
    """The batch that a stage or slope kernel does in a turn of its loop."""
    return jit.argument(arguments.SECOND_PASS_ORDER)[turn] if spec.formulas.physics.diffusive else turn


def _loads(symbols: Sequence[Expr], row: Memory) -> dict[Expr, Real]:
    """Inputs of a formula that are loaded only when it needs them, so that they need not wait in registers."""
    return {symbol: partial(row.__getitem__, k) for k, symbol in enumerate(symbols)}


class Batch:
    """Access to the arrays of batch `index`, and the physics at its nodes and face points."""

    #: The contravariant diffusive flux (nodes, directions, conducted variables), once `pdg.kernels.diffusion` has it.
    diffusion: Memory
    #: In an absorbing layer, the time derivative of its memories (nodes, k), once `pdg.kernels.layer` has it.
    memory_slopes: Memory

    def __init__(self, spec: KernelSpec, index: Value, state: Memory | None = None) -> None:
        self.spec, self.index = spec, index
        self.element, self.formulas, self.physics = spec.element, spec.formulas, spec.formulas.physics
        self.dim, self.variables = self.physics.dim, self.physics.count
        self.nodes = len(self.element.nodes)
        self.faces, self.points = len(self.element.shape.faces), self.element.trace_size
        self.state = self.own(arguments.STATE) if state is None else state
        self.time = stage_time()
        self._metric = self.own(arguments.METRIC)

    def own(self, argument: Argument) -> Memory:
        """This batch's part of an argument."""
        return jit.argument(argument)[self.index]

    def in_slot(self, argument: Argument) -> Memory:
        """This batch's part of what a first pass leaves for the second."""
        return jit.argument(argument)[self.own(arguments.SLOTS)]

    # At nodes

    def _term(self, node: Real, k: int, axes: Iterable[int]) -> Real:
        """Entry k of the metric at a node. In a bilinear cell it varies along `axes` only."""
        if self.spec.geometry is not Geometry.BILINEAR:
            return self._metric[0 if self.spec.affine else node, k]
        coordinates = jit.table(self.element.nodes.coordinates)[node]
        return sum((coordinates[axis] * self._metric[1 + axis, k] for axis in axes), self._metric[0, k])

    def metric(self, node: Real, axis: int) -> list[Real]:
        """J ∇r along one reference axis."""
        return [self._term(node, axis * self.dim + d, [axis]) for d in range(self.dim)]

    def metrics(self, node: Real) -> list[list[Real]]:
        """The same along each of the `directions`."""
        rows = [self.metric(node, axis) for axis in range(self.dim)]
        return [along(direction, rows) for direction in directions(self.element.shape)]

    def inverse_jacobian(self, node: Real) -> Real:
        if self.spec.affine:
            return 1
        term = self._term(node, self.dim**2, range(self.dim))
        return 1 / term if self.spec.geometry is Geometry.BILINEAR else term

    def mass(self, node: Real) -> Real:
        """The node's quadrature weight in physical space, up to a factor for the whole cell."""
        if self.spec.own_matrices:
            return self.own(arguments.OWN_MASSES)[node]
        weight = jit.table(self.element.weights)[node]
        return weight if self.spec.affine else weight / self.inverse_jacobian(node)

    def fields(self, node: Real) -> dict[Expr, Real]:
        """The time, and the coefficients that vary in space."""
        return {TIME: self.time, **dict(zip(self._field_symbols, self._stored_fields(node)))}

    @property
    def _field_symbols(self) -> list[Expr]:
        return field_symbols(len(self.formulas.node_fields))

    def _stored_fields(self, node: Real) -> list[Real]:
        found: dict[int, Real] = {}
        for argument, numbers in self.formulas.field_numbers.items():
            if numbers:
                found.update(zip(numbers, self.own(argument)[node if self.spec.field_nodes > 1 else 0]))
        return [found[k] for k in range(len(found))]

    def known(self, node: Real) -> dict[Expr, Real]:
        """The inputs of a formula at a node."""
        return self.fields(node) | _loads(self.physics.q, self.state[node])

    def flux_inputs(self, node: Real) -> list[Real]:
        """All that the flux at a node depends on: the metric, the state, the fields, and any diffusive flux."""
        inputs = [entry for axis in range(self.dim) for entry in self.metric(node, axis)]
        inputs += [*self.state[node], *self._stored_fields(node)]
        if self.physics.diffusive:
            inputs += [g for direction in range(self.dim) for g in self.diffusive_flux(node, direction)]
        return inputs

    def flux_from(self, inputs: list[Real], direction: int) -> list[Real]:
        """The contravariant flux, from an interpolation of `flux_inputs`."""
        rest = iter(inputs)

        def take(count: int) -> list[Real]:
            return list(islice(rest, count))

        metric = [take(self.dim) for _ in range(self.dim)]
        known = {TIME: self.time, **dict(zip(self.physics.q, take(self.variables)))}
        known.update(zip(self._field_symbols, take(len(self._field_symbols))))
        normal = along(directions(self.element.shape)[direction], metric)
        flux = lower(self.formulas.flux, known | dict(zip(self.physics.n, normal)))
        if not self.physics.diffusive:
            return flux
        diffusive = [take(self.variables) for _ in range(self.dim)]
        return [f - g for f, g in zip(flux, diffusive[direction])]

    def prepare(self) -> None:
        """Compute once for each node what the fluxes there have in common, such as the pressure."""
        parts = [*parts_in(self.formulas.flux, self.physics.q), *self.formulas.gradient_variables]
        self._shared = [part for part in dict.fromkeys(parts) if part.args]
        self._prepared = jit.scratch(self.nodes, len(self._shared))
        for node in jit.loop(self.nodes):
            self._prepared[node] = lower(self._shared, self.known(node))

    def prepared(self, node: Real) -> dict[Expr, Real]:
        """What `prepare` has found at a node."""
        return _loads(self._shared, self._prepared[node])

    def flux(self, node: Real, direction: int) -> Sequence[Real]:
        """The contravariant flux (f − g) · J ∇r at a node, after `prepare`."""
        normal = dict(zip(self.physics.n, self.metrics(node)[direction]))
        flux = lower_lazily(self.formulas.flux, self.known(node) | self.prepared(node) | normal)
        if not self.physics.diffusive:
            return flux
        diffusive = self.diffusive_flux(node, direction)
        return Lazy(lambda v: flux[v] - diffusive[v], self.variables)

    def diffusive_flux(self, node: Real, direction: int) -> Sequence[Real]:
        """The contravariant diffusive flux of each variable."""
        conducted = self.formulas.conducted
        stored = self.diffusion[node, direction]
        return Lazy(lambda v: stored[conducted.index(v)] if v in conducted else 0.0, self.variables)

    def rates(self, node: Real, known: dict[Expr, Real], diffusive: bool = False) -> tuple[list[Real], list[Real]]:
        """speed/h, and diffusivity/h² if asked, for each of the cell's widths h, times its share."""
        shape, waves, diffusion = self.element.shape, [], []
        metric = [self.metric(node, axis) for axis in range(self.dim)]
        for face, share, _ in shape.widths:
            across = along(shape.normals[face].tolist(), metric)
            size = jit.sqrt(sum(component * component for component in across))
            unit = dict(zip(self.physics.n, [component * (1 / size) for component in across]))
            speed = lower([self.formulas.wave_speed], known | unit)[0]
            per_width = 0.5 * size * self.inverse_jacobian(node)
            waves.append(share * per_width * abs(speed))
            if diffusive:
                diffusion.append(share * per_width * per_width * lower([self.formulas.diffusivity], known | unit)[0])
        return waves, diffusion

    # At face points

    def each_face(self, unroll: bool = False) -> Iterator[tuple[Real, Real, int]]:
        """Loop over (face, its first point, how many it has)."""
        for like in self.element.like_faces:
            for k in jit.loop(like.number, unroll=like.number if unroll else 0):
                yield like.faces.start + k, like.points.start + k * len(like.nodes), len(like.nodes)

    def face_points(self) -> Iterator[tuple[Real, Real]]:
        """Loop over (face, face point). Where traces are nodes, the face must be known to find them."""
        for face, first, count in self.each_face(unroll=self.spec.collocated):
            for k in jit.loop(count):
                yield face, first + k

    @property
    def has_split_faces(self) -> Value:
        return jit.argument(arguments.SPLIT_ROWS)[self.index] > 0

    def split_points(self) -> Iterator[tuple[Real, Value]]:
        """Loop over (face point, in which lanes its face is split), for the faces that are split in any."""
        return self.marked_points(arguments.SPLIT_ROWS, arguments.SPLIT_FACES)

    def marked_points(self, rows: Argument, faces: Argument) -> Iterator[tuple[Real, Value]]:
        """The same for any table that marks `faces`, in which `rows` has 1 + this batch's row, or 0."""
        row = jit.argument(rows)[self.index]
        with jit.when(row > 0):
            for face, first, count in self.each_face():
                is_marked = jit.argument(faces)[row - 1, face] > 0
                with jit.when(jit.any_lane(is_marked)):
                    for point in jit.loop(first, first + count):
                        yield point, is_marked

    def _node_behind(self, face: int, point: Real) -> Real:
        return self.element.trace_node(face, point - int(self.element.face_starts[face]))

    def _stored(self, argument: Argument, face: Real, point: Real) -> list[Real]:
        """An argument that has a row for each face point, or for each face."""
        rows = self.own(argument)
        return list(rows[point if len(rows) > len(self.element.shape.faces) else face])

    def _face(self, face: Real, point: Real) -> list[Real]:
        """The entries of `KernelSpec.face_shape`."""
        if self.spec.stores_faces:
            return self._stored(arguments.FACE_GEOMETRY, face, point)
        across = self.metric(self._node_behind(face, point), face // 2)
        area = jit.sqrt(sum(component * component for component in across))
        outward = (1 if face % 2 else -1) / area
        return [*(outward * component for component in across), area]

    def area(self, face: Real, point: Real) -> Real:
        return self._face(face, point)[self.dim]

    def normal(self, face: Real, point: Real) -> list[Real]:
        return self._face(face, point)[: self.dim]

    def inside(self, face: Real, point: Real) -> list[Real]:
        """This side's trace."""
        return list(self._trace(face, point))[: self.variables]

    def _trace(self, face: Real, point: Real) -> Memory:
        return self.state[self._node_behind(face, point)] if self.spec.collocated else self.own(arguments.TRACES)[point]

    def outside(self, point: Real) -> list[Real]:
        """The other side's trace: a neighbour's, or the exterior state of a boundary."""
        return self.beyond(point, self.variables)

    def beyond(self, point: Real, count: int) -> list[Real]:
        """So many of the values at the place of the other side's trace."""
        return jit.argument(arguments.TRACE_ARRAY).gather(self.own(arguments.OUTSIDE_PLACES)[point], count)

    def other_face_inputs(self, point: Real) -> dict[Expr, Real]:
        """The inputs of a formula at a face point that come from the other side."""
        return dict(zip([*self.physics.other, *self.physics.product.far], self.beyond(point, self.spec.traced)))

    def flux_traces(self, point: Real) -> tuple[list[Real], list[Real]]:
        """The diffusive flux out of this cell, and the one out of the cell beyond."""
        places = self.own(arguments.OUTSIDE_FLUX_PLACES)[point]
        theirs = jit.argument(arguments.FLUX_TRACE_ARRAY).gather(places, len(self.formulas.conducted))
        return list(self.in_slot(arguments.FLUX_TRACES)[point]), theirs

    def fields_on_face(self, point: Real) -> dict[Expr, Real]:
        """As `fields`, for shock capturing."""
        if not self.formulas.captures_with_fields:
            return self.fields(0)
        stored = self.own(arguments.CAPTURING_FIELDS)[point]
        return {TIME: self.time, **dict(zip(self._field_symbols, stored))}

    def own_face_inputs(self, face: Real, point: Real) -> dict[Expr, Real]:
        """The inputs of a formula at a face point that come from this side, apart from its coefficients."""
        known = {TIME: self.time, AREA: self.area(face, point)}
        if self.spec.sealed:
            known[AREA] = known[AREA] * self.own(arguments.OPEN_FACES)[face]
        known.update(_loads(self.physics.q, self._trace(face, point)))
        if self.formulas.levels:
            known.update(zip(self.physics.product.near, list(self.own(arguments.TRACES)[point])[self.variables :]))
        known.update(zip(self.physics.n, self.normal(face, point)))
        known.update(zip(self.formulas.table.values(), self._face(face, point)[self.dim + 1 :]))
        return known

    def face_inputs(self, face: Real, point: Real) -> dict[Expr, Real]:
        """The inputs of a formula at a face point, after `prepare`."""
        formulas, known = self.formulas, self.own_face_inputs(face, point)
        if self.spec.collocated:
            known.update(self.prepared(self._node_behind(face, point)))
        known.update(self.other_face_inputs(point))
        if formulas.face_fields:
            known.update(zip(field_symbols(len(formulas.face_fields)), self.own(arguments.FACE_FIELDS)[point]))
        if formulas.both_sides:
            known.update(zip(formulas.both_sides, self._stored(arguments.BOTH_SIDES, face, point)))
        if formulas.penalty:
            known[PENALTY] = self.own(arguments.PENALTIES)[face]
        return known
