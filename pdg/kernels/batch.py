"""One batch of cells, as a kernel sees it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from pdg import jit
from pdg.formulas.graph import TIME, Expr, parts_in, symbol, symbols
from pdg.jit import LANES, Memory, Real, Value
from pdg.kernels.lowering import Known, lower
from pdg.kernels.plan import AREA, PENALTY, Plan
from pdg.mesh.geometry import Geometry

#: The values at (face, face point).
Sampler = Callable[[Real, Real], list[Real]]
#: The contravariant flux at a node, along a `direction` in reference space.
Flux = Callable[..., list[Real]]


def along(direction: list[float], rows: Sequence[Sequence[Real]]) -> list[Real]:
    """Σ_i direction_i rows_i"""
    return [sum(weight * entry for weight, entry in zip(direction, column)) for column in zip(*rows)]


def stage_time() -> Real:
    """t + c dt, where the argument `clock` holds t and dt."""
    clock = jit.numbers("clock", 2)
    return clock[0] + jit.numbers("fraction", 1)[0] * clock[1]


class Batch:
    """Access to the arrays of batch `index`, and the physics at its nodes and face points."""

    def __init__(self, plan: Plan, index: Value, state: Memory | None = None) -> None:
        self.plan, self.index = plan, index
        self.element, self.formulas, self.physics = plan.element, plan.formulas, plan.formulas.physics
        self.dim, self.variables = self.physics.dim, self.physics.count
        self.nodes = len(self.element.nodes)
        self.faces, self.points = len(self.element.shape.faces), self.element.face_size
        self.state = self.nodal("state") if state is None else state
        self.time = stage_time()
        self._metric = self.own("metric", *plan.metric_shape)

    def own(self, name: str, *shape: int) -> Memory:
        """This batch's part of an argument."""
        return jit.argument(name, 0, *shape)[self.index]

    def nodal(self, name: str) -> Memory:
        """(nodes, variables)"""
        return self.own(name, self.nodes, self.variables)

    def on_faces(self, name: str) -> Memory:
        """(faces, face points, variables)"""
        return self.own(name, self.faces, self.points, self.variables)

    # At nodes

    def _term(self, node: Real, k: int, axes: Iterable[int]) -> Real:
        """Entry k of the metric at a node. In a bilinear cell it varies along `axes` only."""
        if self.plan.geometry is not Geometry.BILINEAR:
            return self._metric[0 if self.plan.affine else node, k]
        place = jit.table(self.element.nodes.coordinates)[node]
        return sum((place[axis] * self._metric[1 + axis, k] for axis in axes), self._metric[0, k])

    def metric(self, node: Real, axis: int) -> list[Real]:
        """J ∇r along one reference axis."""
        return [self._term(node, axis * self.dim + d, [axis]) for d in range(self.dim)]

    def inverse_jacobian(self, node: Real) -> Real:
        if self.plan.affine:
            return 1
        term = self._term(node, self.dim**2, range(self.dim))
        return 1 / term if self.plan.geometry is Geometry.BILINEAR else term

    def mass(self, node: Real) -> Real:
        """The node's quadrature weight in physical space, up to a factor for the whole cell."""
        weight = jit.table(self.element.weights)[node]
        return weight if self.plan.affine else weight / self.inverse_jacobian(node)

    def fields(self, node: Real) -> dict[Expr, Real]:
        """The time, and the coefficients that vary in space."""
        count = len(self.formulas.node_fields)
        stored = self.own("node_fields", self.nodes, count)[node] if count else []
        return {TIME: self.time, **dict(zip(symbols("c", count), stored))}

    def known(self, node: Real) -> dict[Expr, Real]:
        """The inputs of a formula at a node."""
        return self.fields(node) | dict(zip(self.physics.q, self.state[node]))

    def flux_inputs(self, node: Real) -> list[Real]:
        """All that the flux at a node depends on: the metric, the state, any diffusive flux, and the coefficients."""
        axes = range(self.dim)
        diffusive = [g for axis in axes for g in self.diffusive_flux(node, axis)] if self.physics.diffusive else []
        metric = [entry for axis in axes for entry in self.metric(node, axis)]
        return [*metric, *self.state[node], *diffusive, *list(self.fields(node).values())[1:]]

    def flux_from(self, inputs: list[Real], direction: list[float], ready: Known | None = None) -> list[Real]:
        """The contravariant flux (f − g) · J ∇r, from `flux_inputs` or an interpolation of them."""
        rest = iter(inputs)
        metric = [list(islice(rest, self.dim)) for _ in range(self.dim)]
        known = {
            TIME: self.time,
            **dict(zip(self.physics.q, rest)),
            **dict(zip(self.physics.n, along(direction, metric))),
        }
        diffusive = [list(islice(rest, self.variables * self.physics.diffusive)) for _ in range(self.dim)]
        known.update(zip(symbols("c", len(self.formulas.node_fields)), rest))
        flux = lower(self.formulas.flux, {**known, **(ready or {})})
        return [f - g for f, g in zip(flux, along(direction, diffusive))] or flux

    def prepare(self) -> None:
        """Compute once for each node what the fluxes there have in common, such as the pressure."""
        self._shared = [part for part in parts_in(self.formulas.flux, self.physics.q) if part.args]
        self._prepared = jit.scratch(self.nodes, len(self._shared))
        for node in jit.loop(self.nodes):
            self._prepared[node] = lower(self._shared, self.known(node))

    def _ready(self, node: Real) -> Known:
        return dict(zip(self._shared, self._prepared[node]))

    def flux(self, node: Real, direction: list[float]) -> list[Real]:
        """The contravariant flux at a node, after `prepare`."""
        return self.flux_from(self.flux_inputs(node), direction, self._ready(node))

    def diffusive_flux(self, node: Real, axis: int) -> Memory:
        """The contravariant diffusive flux, as the gradient kernel left it."""
        return self.own("diffusive", self.dim, self.nodes, self.variables)[axis, node]

    def rates(self, node: Real, known: dict[Expr, Real]) -> tuple[list[Real], Real]:
        """speed/h for each of the cell's widths h, and Σ diffusivity/h². A simplex's heights each count half."""
        shape, waves, diffusion = self.element.shape, [], 0.0
        metric = [self.metric(node, axis) for axis in range(self.dim)]
        share = 0.5 if shape.simplex else 1
        for normal in (shape.normals if shape.simplex else shape.normals[1::2]).tolist():
            across = along(normal, metric)
            size = jit.sqrt(sum(component * component for component in across))
            unit = dict(zip(self.physics.n, [component * (1 / size) for component in across]))
            speed = lower([self.formulas.wave_speed], known | unit)[0]
            per_width = 0.5 * size * self.inverse_jacobian(node)
            waves.append(share * per_width * abs(speed))
            if self.physics.gradient[0][0] in known:
                diffusion += share * per_width * per_width * lower([self.formulas.diffusivity], known | unit)[0]
        return waves, diffusion

    # At face points

    def face_points(self) -> Iterator[tuple[Real, Real]]:
        """Loop over (face, face point). Where traces are nodes, the face must be known to find them."""
        for face in jit.loop(self.faces, unroll=6 * self.plan.collocated):
            for point in jit.loop(self.points):
                yield face, point

    def _face(self, face: Real, point: Real) -> list[Real]:
        """The entries of `Plan.face_shape`."""
        if self.plan.stores_faces:
            stored = self.own("faces", *self.plan.face_shape)[face]
            return list(stored[point if len(stored) > 1 else 0])
        across = self.metric(self.element.trace_node(face, point), face // 2)
        area = jit.sqrt(sum(component * component for component in across))
        outward = (1 if face % 2 else -1) / area
        return [*(outward * component for component in across), area]

    def area(self, face: Real, point: Real) -> Real:
        return self._face(face, point)[self.dim]

    def normal(self, face: Real, point: Real) -> list[Real]:
        return self._face(face, point)[: self.dim]

    def inside(self, face: Real, point: Real) -> list[Real]:
        """This side's trace."""
        if not self.plan.collocated:
            return list(self.on_faces("traces")[face, point])
        return list(self.state[self.element.trace_node(face, point)])

    def outside(self, face: Real, point: Real, name: str = "exterior") -> list[Real]:
        """The other side's trace: a neighbour's, or the exterior state of a boundary."""
        places = jit.integers(f"{name}_places", 0, self.faces, self.points, LANES)[self.index, face, point]
        return jit.numbers(name, 0).gather(places, self.variables)

    def diffusive_traces(self, face: Real, point: Real) -> tuple[list[Real], list[Real]]:
        """The diffusive flux out of this cell, and the one out of the cell beyond."""
        return list(self.on_faces("diffusive_traces")[face, point]), self.outside(face, point, "diffusive_exterior")

    def fields_on_face(self, face: Real, point: Real) -> dict[Expr, Real]:
        """As `fields`, for the limiter."""
        if not self.formulas.limits_with_fields:
            return self.fields(0)
        count = len(self.formulas.node_fields)
        stored = self.own("limiter_fields", self.faces, self.points, count)[face, point]
        return {TIME: self.time, **dict(zip(symbols("c", count), stored))}

    def own_face_inputs(self, face: Real, point: Real) -> dict[Expr, Real]:
        """The inputs of a formula at a face point that come from this side, apart from its coefficients."""
        area = self.area(face, point)
        if self.plan.sealed:
            area = area * self.own("open", self.faces)[face]
        known = {TIME: self.time, AREA: area}
        known.update(zip(self.physics.q, self.inside(face, point)))
        known.update(zip(self.physics.n, self.normal(face, point)))
        known.update(zip([symbol(f"w{k}") for k in self.formulas.table], self._face(face, point)[self.dim + 1 :]))
        return known

    def face_flux(self, face: Real, point: Real) -> list[Real]:
        """The outward numerical flux, times the area, after `prepare`."""
        formulas, physics, known = self.formulas, self.physics, self.own_face_inputs(face, point)
        if self.plan.collocated:
            known.update(self._ready(self.element.trace_node(face, point)))
        known.update(zip(physics.other, self.outside(face, point)))
        if count := len(formulas.face_fields):
            known.update(zip(symbols("c", count), self.own("face_fields", self.faces, self.points, count)[face, point]))
        if formulas.penalty:
            known[PENALTY] = self.own("penalty", self.faces)[face]
        flux = lower(formulas.face_flux, known)
        if not physics.diffusive:
            return flux
        return [f - 0.5 * known[AREA] * (a - b) for f, a, b in zip(flux, *self.diffusive_traces(face, point))]
