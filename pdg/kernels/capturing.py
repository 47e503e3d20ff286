"""Shock capturing. Everything is decided cell by cell from the cell and the traces around it, and keeps its mean.

1. A cell's *roughness* is the size of its highest modes and of the jumps on its faces.
2. Rough lines, quads and hexes blend in a finite-volume scheme on the subcells of their nodes (Hennemann,
   Rueda-Ramírez, Hindenlang and Gassner 2021). Rough simplices, which have no subcells, relax towards their mean.
3. The new state is scaled towards its mean (Zhang and Shu 2010), as far as it takes to keep positive quantities
   positive and, where a maximum principle holds, to stay within the range of the data. Where the nodes do not
   include the faces, a rough cell is also scaled until none of its points is much faster than its mean.
"""

from collections.abc import Iterator

import numpy as np

from pdg import jit
from pdg.elements.polynomials import rule_1d
from pdg.formulas.graph import Expr, depends, symbols
from pdg.jit import Kernel, Memory, Real, Value
from pdg.jit.values import compare
from pdg.kernels import arguments, tensor
from pdg.kernels.batch import Batch, step_size
from pdg.kernels.differencing import TwoPointFlux
from pdg.kernels.families import family
from pdg.kernels.interfaces import with_interfaces
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import Rows, add_to
from pdg.kernels.spec import KernelSpec

# These were chosen on the shock tubes of the tests, for the least total variation that leaves resolved waves alone.
# "Fitted constants" in docs/methods.md says how to fit them again.
_BLEND_FROM, _BLEND_FULLY = 0.07, 1.5  # roughness, which is 1 at the threshold of Hennemann et al.
_SECOND_WEIGHT, _JUMP_WEIGHT = 0.03, 0.3  # against the energy of the highest degree
_RELAXATION = 0.8
_FLOOR = 0.01  # a positive quantity stays above this fraction of its value for the cell's mean
_SPEED_LIMIT = 2.0  # in a rough cell, times the wave speed of its mean
_HALVINGS = 5


class Limiter:
    """Scales the polynomials `state` (nodes, variables) of a batch towards their means."""

    def __init__(self, batch: Batch, state: Memory) -> None:
        self.batch, self.state = batch, state
        total = jit.scratch(batch.variables + 1)
        total[()] = [0.0] * len(total)
        for node in jit.loop(batch.nodes):
            mass = batch.mass(node)
            add_to(total, [mass, *(mass * value for value in state[node])])
        self.mean = [total[1 + v] / total[0] for v in range(batch.variables)]

    def _points(self) -> Iterator[tuple[dict[Expr, Real], list[Real]]]:
        """Loop over all points at which the scheme uses the state, as (the fields there, the state)."""
        batch = self.batch
        for node in jit.loop(batch.nodes):
            yield batch.fields(node), list(self.state[node])
        if not batch.element.collocated:
            traces = jit.scratch(batch.faces, batch.points, batch.variables)
            family(batch.element).traces(batch.element, self.state, traces)
            for point in jit.loop(batch.element.trace_size):
                yield batch.fields_on_face(0, point), list(traces[0, point])  # which runs on through all faces

    def scale(self, factor: Real) -> None:
        """Lanes whose factor is 1 keep their bits."""
        with jit.when(jit.any_lane(factor < 1)):
            for node in jit.loop(self.batch.nodes):
                pairs = zip(self.state[node], self.mean)
                self.state[node] = [jit.where(factor < 1, mean + factor * (q - mean), q) for q, mean in pairs]

    def apply(self) -> None:
        """Keep a scalar within its bounds, and positive quantities positive."""
        if self.batch.formulas.bounded:
            self._keep_within(*jit.argument(arguments.BOUNDS))
        self._keep_positive()

    def _keep_within(self, low: Real, high: Real) -> None:
        mean, extremes = self.mean[0], jit.scratch(2)
        extremes[()] = [mean, mean]
        for _, (value,) in self._points():
            extremes[()] = [jit.minimum(value, extremes[0]), jit.maximum(value, extremes[1])]
        below = jit.where(extremes[0] < low, (mean - low) / (mean - extremes[0]), 1.0)
        above = jit.where(extremes[1] > high, (high - mean) / (extremes[1] - mean), 1.0)
        self.scale(jit.maximum(jit.minimum(below, above), 0.0))

    def _keep_positive(self) -> None:
        """Each quantity is taken to be concave once those before it are positive, as pressure is."""
        batch = self.batch
        for quantity in batch.formulas.positive:
            factor = jit.scratch(1)
            factor[0] = 1.0
            for fields, state in self._points():
                here, centre = (
                    lower([quantity], fields | dict(zip(batch.physics.q, q)))[0] for q in (state, self.mean)
                )
                with jit.when(jit.any_lane(compare("lt", here, _FLOOR * centre))):
                    needed = jit.where(here < _FLOOR * centre, (1 - _FLOOR) * centre / (centre - here), 1.0)
                    factor[0] = jit.minimum(needed, factor[0])
            self.scale(jit.maximum(factor[0], 0.0))

    def keep_speed(self, rough: Value) -> None:
        """Scale `rough` cells until no point is much faster than their mean, as thin water with momentum would be."""
        batch = self.batch

        def speed(fields: dict[Expr, Real], state: list[Real]) -> Real:
            known = fields | dict(zip(batch.physics.q, state))
            axes = (dict(zip(batch.physics.n, axis)) for axis in np.eye(batch.dim).tolist())
            return sum(abs(lower([batch.formulas.wave_speed], known | axis)[0]) for axis in axes)

        factor = jit.scratch(3)  # so far; and the bounds of a bisection
        factor[0] = 1.0
        for fields, state in self._points():
            most = _SPEED_LIMIT * speed(fields, self.mean)
            too_fast = jit.where(rough, speed(fields, state), 0.0) > most
            with jit.when(jit.any_lane(too_fast)):
                factor[1], factor[2] = 0.0, 1.0
                for _ in jit.loop(_HALVINGS):
                    middle = 0.5 * (factor[1] + factor[2])
                    fits = speed(fields, [mean + middle * (q - mean) for q, mean in zip(state, self.mean)]) <= most
                    factor[1], factor[2] = jit.where(fits, middle, factor[1]), jit.where(fits, factor[2], middle)
                factor[0] = jit.minimum(jit.where(too_fast, factor[1], 1.0), factor[0])
        self.scale(factor[0])


class Capturing:
    """The additions to one stage of one batch. The `blending` is found from the state, unless it is given."""

    def __init__(self, batch: Batch, blending: Real = None) -> None:
        self.batch, self.blending = batch, blending
        if blending is None:
            ramp = (self._roughness() - _BLEND_FROM) * (1 / (_BLEND_FULLY - _BLEND_FROM))
            self.blending = jit.minimum(jit.maximum(ramp, 0.0), 1.0)

    def _watched(self, fields: dict[Expr, Real], state: list[Real]) -> list[Real]:
        """The quantities whose roughness counts: the positive ones, or if there are none, the variables."""
        batch = self.batch
        return lower(batch.formulas.positive, fields | dict(zip(batch.physics.q, state))) or state

    def _roughness(self) -> Real:
        """A positive quantity is measured against its size in the cell, and a variable against its yardstick."""
        batch, element = self.batch, self.batch.element
        degree, count = element.degree, len(batch.formulas.positive) or batch.variables

        modes = jit.scratch(batch.nodes, count)
        for node in jit.loop(batch.nodes):
            modes[node] = self._watched(batch.fields(node), list(batch.state[node]))
        family(element).to_modes(element, modes)

        # The second highest degree counts a little, since a jump in mid-cell has no even modes. A slope never counts.
        lattice = element.shape.lattice(degree)
        degrees = lattice.sum(axis=1) if element.shape.simplex else lattice.max(axis=1)
        shares = np.select([degrees <= 1, degrees == degree, degrees == degree - 1], [0.0, 1.0, _SECOND_WEIGHT])
        high, share = jit.table(np.flatnonzero(shares)), jit.table(shares[shares > 0])
        energy, jumps = jit.scratch(count), jit.scratch(count)
        energy[()] = jumps[()] = [0.0] * count
        for k in jit.loop(len(high)):
            add_to(energy, [share[k] * mode * mode for mode in modes[high[k]]])
        beyond = with_interfaces(batch, batch.outside, batch.formulas.interface_beyond)
        for face, point in batch.face_points():
            fields, inside, outside = batch.fields_on_face(face, point), batch.inside(face, point), beyond(face, point)
            pairs = zip(self._watched(fields, inside), self._watched(fields, outside), jumps)
            jumps[()] = [jit.maximum((a - b) * (a - b), so_far) for a, b, so_far in pairs]

        ranges = dict(zip(symbols("range", batch.variables), jit.argument(arguments.RANGES)))
        volume, scales = element.shape.volume, lower(batch.formulas.yardsticks, batch.known(0) | ranges)
        worst: Real = 0.0
        for k in range(count):
            size = modes[0, k] * modes[0, k] if batch.formulas.positive else volume * scales[k] * scales[k]
            worst = jit.maximum((energy[k] + _JUMP_WEIGHT * volume * jumps[k]) / size, worst)
        return jit.sqrt(worst * (1 / (0.5 * 10 ** (-1.8 * (degree + 1) ** 0.25))))  # the threshold of Hennemann et al.

    def blend(self, rate: Memory, face_fluxes: Memory) -> None:
        """Mix the subcell scheme into `rate` (nodes, variables), on lines, quads and hexes."""
        if self.batch.element.shape.simplex:
            return
        with jit.when(jit.any_lane(self.blending > 0)):
            robust = self._subcell_rate(face_fluxes)
            for node in jit.loop(self.batch.nodes):
                pairs = zip(rate[node], robust[node])
                rate[node] = [jit.where(self.blending > 0, a + self.blending * (b - a), a) for a, b in pairs]

    def lifted(self, face_flux: Memory) -> Rows:
        """As the family's `lifted`, for the blended scheme. A subcell takes a face's flux as a Lobatto node does."""
        element = self.batch.element
        if element.collocated or element.shape.simplex:
            yield from family(element).lifted(element, face_flux)
            return
        for node, values in tensor.lifted(element, face_flux):
            yield node, [(1 - self.blending) * value for value in values]
        share = self.blending * (1 / rule_1d(element.kind, element.degree + 1)[1][0])
        for face in range(self.batch.faces):
            for point in jit.loop(self.batch.points):
                yield element.trace_node(face, point), [share * value for value in face_flux[face, point]]

    def _subcell_rate(self, face_fluxes: Memory) -> Memory:
        """First-order finite volumes as wide as the quadrature weights, with the DG fluxes on the cell's faces."""
        batch, element = self.batch, self.batch.element
        size, widths = element.degree + 1, rule_1d(element.kind, element.degree + 1)[1]
        per_width = jit.table(1 / widths)
        # The normals between subcells follow from Δ(J∇r) = w ∂(J∇r)/∂r, which keeps a uniform flow uniform.
        slopes = np.hstack([-element.weak[0], element.lift])
        between = jit.table(np.cumsum(widths[:, None] * slopes, axis=0) - np.eye(size + 2)[size])
        flux, rate = TwoPointFlux(batch, batch.formulas.subcell_flux), jit.scratch(batch.nodes, batch.variables)
        for index in jit.loop(batch.nodes):
            rate[index] = [0.0] * batch.variables
        for axis in range(batch.dim):
            for line, node in tensor.lines(element, axis):
                for side, end in enumerate((0, size - 1)):
                    add_to(rate[node(end)], [-f * (1 / widths[end]) for f in face_fluxes[2 * axis + side, line]])
                for i in jit.loop(size - 1):
                    normal = batch.metric(0, axis)
                    if not batch.spec.affine:
                        rows = [batch.metric(node(j), axis) for j in range(size)]
                        for face in (2 * axis, 2 * axis + 1):
                            rows.append([batch.area(face, line) * n for n in batch.normal(face, line)])
                        normal = [sum(between[i, j] * row[d] for j, row in enumerate(rows)) for d in range(batch.dim)]
                    area = jit.sqrt(sum(component * component for component in normal))
                    through = flux(node(i), node(i + 1), [component * (1 / area) for component in normal])
                    if batch.physics.diffusive:
                        sides = zip(
                            through, batch.diffusive_flux(node(i), axis), batch.diffusive_flux(node(i + 1), axis)
                        )
                        through = [f - (a + b) * (0.5 / area) for f, a, b in sides]
                    add_to(rate[node(i)], [-area * per_width[i] * f for f in through])
                    add_to(rate[node(i + 1)], [area * per_width[i + 1] * f for f in through])
        return rate

    def limit(self, state: Memory) -> None:
        """Limit the `state` that the stage has produced."""
        batch, limiter = self.batch, Limiter(self.batch, state)
        if batch.element.shape.simplex:
            with jit.when(jit.any_lane(self.blending > 0)):
                known = batch.fields(0) | dict(zip(batch.physics.q, limiter.mean))
                courant = step_size() * sum(batch.rates(0, known)[0])
                limiter.scale(1 / (1 + _RELAXATION * (batch.element.degree + 1) * self.blending * courant))
        limiter.apply()
        if batch.formulas.positive and not batch.element.collocated and depends(batch.physics.speeds, batch.physics.q):
            with jit.when(jit.any_lane(self.blending > 0)):
                limiter.keep_speed(self.blending > 0)


def start_kernel(spec: KernelSpec) -> Kernel:
    """Limits initial data, whose polynomials overshoot at a jump."""

    def start(index: Value) -> None:
        batch = Batch(spec, index)
        Limiter(batch, batch.state).apply()

    return Kernel(start, spec.lengths)
