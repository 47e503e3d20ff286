"""The choice of the step. "The default step" in docs/methods.md gives the reasons, and "Fitted constants" the fits.

A survey of the state finds two *rates*, each the largest over all nodes and boundary points:

    courant = Σ_d speed_d / h_d
    stable  = w_waves · Σ_d (alone + (1 − alone) · crowding_d) · speed_d / h_d
              + w_diffusion · Σ_d diffusivity_d / h_d²  +  skew  +  w_source · stiffness

The h_d are the cell's widths, and the `Weights` belong to its element and the integrator. `pdg.time_step.skew` has the
cross terms of diffusion. A boundary that lets a flux through in answer to the state, with the slope κ, adds a third
rate:

    transfer = w_transfer · κ / h

The step is then, by the key that the case gives,

    safety:  min(safety · gain / (stable + transfer), half a radian of the forcing)
    cfl:     cfl / courant
    dt:      dt

and at most the clock's `horizon`, in a run that has to feel its way. With `safety`, it also slows down for the short
`pulses` of the forcing. In an absorbing layer, `stable` gains w_decay · σ, with σ the layer's damping.
`pdg.stepping.trial` measures the `gain`.
"""

import math
from dataclasses import replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from pdg import jit
from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.polynomials import rule_1d
from pdg.elements.shapes import PYRAMID, Shape
from pdg.equations.boundaries import Boundaries
from pdg.equations.physics import Physics
from pdg.errors import InputError
from pdg.formulas.graph import TIME, ZERO, depends
from pdg.integrators import INTEGRATORS, RungeKutta
from pdg.jit import Real
from pdg.time_step import von_neumann
from pdg.time_step.clock import Clock
from pdg.time_step.pulses import Pulses

# Fitted, so that the estimate stays just below the true limit on the meshes of `run/fit`.
_ON_LATTICES = 0.95  # a simplex against a line, on even and flat lattices
_IN_FANS = 0.75  # the same in a fan of cells, whose stiffest mode gathers in the corner that they share
_OPPOSITE_FACE = 0.2  # per dimension: how much less the face opposite that corner counts
_PENALISED_FACE = 0.25  # per dimension above the first: what a simplex's further faces add to the penalty
_AT_APEX = 1.45  # how much more the four faces around the apex of a slender pyramid count
_AT_EDGE = 2.3  # the same for diffusion without a penalty, and the two faces along one edge of a leaning pyramid
_ALONE_MARGIN, _LEAST_ALONE = 1.05, 0.55
_FINITE_VOLUMES = 1.25  # times the limit for positivity, for a nonlinear equation at degree 0
_FASTER_TRACES = 1.3  # beside a jump, the wave speed on a face over that at the nodes

_RADIANS = 0.5  # of oscillating data in one step, however slow the waves are
_MOST_STEPS = 1e15


# The weights, once for each kind of factor. The spectrum of a product is the sum of its factors' spectra.


class Weights(NamedTuple):
    """Each of the first four is 1 over the largest stable step, for a rate of 1."""

    waves: Real
    diffusion: Real
    transfer: Real
    decay: Real
    alone: Real  #: the share of a cell's stiffness that it has by itself, and not from its neighbours
    wavenumber: Real  #: the highest of a gradient, times the root of `decay`: see `pdg.time_step.skew`

    @property
    def source(self) -> Real:
        """A source's modes are the solution itself, so they are kept well inside stability."""
        return 4 * self.decay


def weights(
    cell: Element,
    kind: Shape,
    in_layer: bool,
    method: RungeKutta,
    physics: Physics,
    penalty: bool,
    capturing: bool,
    continuous: bool,
) -> Weights:
    """Those of the factors of a `cell` that have one `kind` of shape."""
    element = replace(cell, shape=kind)
    if method.order == 1 and (element.degree > 0 or physics.dissipation == 0):
        method = INTEGRATORS["ssprk3"]  # forward Euler has no stable step here, so this only serves warnings
    flux, shape = (physics.dissipation, physics.damps_slow_waves or in_layer), element.shape

    waves = von_neumann.wave_limit(element, method, *flux, continuous) * _against_line(element)
    if capturing and not (physics.linear or element.collocated):  # a flux takes its dissipation from the traces
        faster = _FASTER_TRACES * physics.dissipation, physics.damps_slow_waves
        waves = min(waves, von_neumann.wave_limit(element, method, *faster, continuous) * _against_line(element))
    if capturing:
        waves = min(waves, positivity_limit(element) / method.euler_step)
    elif element.degree == 0 and not physics.linear:  # finite volumes meet shocks, which linear stability ignores
        waves = min(waves, _FINITE_VOLUMES * positivity_limit(element))

    decay, diffusion, wavenumber = _decay_limit(method), math.inf, 0.0
    if physics.diffusive:
        wavenumber = von_neumann.highest_wavenumber(element, continuous) / _against_line(element) / math.sqrt(decay)
        diffusion = von_neumann.diffusion_limit(element, method, penalty, continuous) * _against_line(element) ** 2
        if penalty and not shape.tensor:
            diffusion /= 1 + _PENALISED_FACE * (shape.dim - 1)

    # Among equals the stiffest mode is a jump across a face, which decays at the mean of both cells' rates. So a small
    # cell among large ones allows a longer step than a mesh of small cells does, but at most twice as long.
    alone = 1.0
    if not (continuous or capturing or element.degree == 0):
        among_equals = von_neumann.wave_limit(element, method, *flux, False)
        share = _ALONE_MARGIN * among_equals / von_neumann.lone_cell_limit(element, method, *flux)
        alone = min(max(share, _LEAST_ALONE), 1.0)
    transfer = _trace_constant(element, cell.shape.dim) / decay
    return Weights(1 / waves, 1 / diffusion, transfer, 1 / decay, alone, wavenumber)


def _against_line(element: Element) -> float:
    """A simplex's limit over that of a line. The form is the ratio of their trace constants, (N + 1)/(N + dim)."""
    degree, shape = element.degree, element.shape
    return 1 if shape.tensor else min(_ON_LATTICES * (degree + 1), _IN_FANS * (degree + 2)) / (degree + shape.dim)


def positivity_limit(element: Element) -> float:
    """The Courant number up to which a forward Euler step keeps cell means positive (Zhang and Shu 2010)."""
    if element.shape.product_of:
        return min(map(positivity_limit, element.factors))
    if not element.shape.tensor:
        return rule_1d("lobatto", (element.degree + 4) // 2)[1][0] / element.shape.dim
    # It is the largest weight that the two faces can take in the mean, while no node's weight turns negative.
    shares, on_faces = rule_1d(element.kind, element.degree + 1)[1] / 2, element.trace.sum(axis=0)
    return 1.0 if element.degree == 0 else float(1 / np.max(on_faces / shares))


@cache
def _decay_limit(method: RungeKutta) -> float:
    """The largest stable step for q' = −q."""
    return von_neumann.largest_step(method.growth, np.array([-1.0 + 0j]))


def _trace_constant(factor: Element, dim: int) -> float:
    """A bound on h ∮u² / ∫u², over the faces that can be boundaries of one cell of `dim` dimensions."""
    degree = factor.degree
    return dim * (degree + 1) * (degree + 2 if factor.shape.tensor else 2 * (degree + factor.shape.dim))


def crowding(shape: Shape, ratios: Array) -> Array:
    """(cells, widths), from `ratios` (cells, faces) of each cell's volume to that of its neighbours."""
    columns = []
    for face, _, kind in shape.widths:
        if kind.tensor:  # one neighbour of its own size is enough for a stiff mode between the two
            before, after = ratios[:, face - 1], ratios[:, face]
            columns.append(np.maximum((before + after) / 2, np.minimum(np.maximum(before, after), 1)))
        else:
            columns.append(ratios[:, face])
    return np.column_stack(columns)


# The rates, which the survey's kernels compute


class Rates(NamedTuple):
    """At one point, or the largest over the mesh."""

    courant: Real
    stable: Real
    transfer: Real = 0.0

    @property
    def total(self) -> Real:
        """1 over the estimate of the stable step."""
        return self.stable + self.transfer


def node_rates(
    element: Element,
    capturing: bool,
    penalty: bool,
    weights: list[Weights],
    crowding: list[Real],
    waves: list[Real],
    diffusion: list[Real],
    stiffness: Real,
) -> Rates:
    """`waves` has speed/h for each of the cell's widths, and `diffusion` has diffusivity/h²."""
    stable = weights[0].source * stiffness
    for kind, own in zip(element.shape.kinds, weights):
        widths = [k for k, width in enumerate(element.shape.widths) if width.kind == kind]
        crowded = [(own.alone + (1 - own.alone) * crowding[k]) * waves[k] for k in widths]
        total = sum(crowded)
        if not kind.tensor and element.degree > 0 and not capturing:
            # The stiffest mode sits in a corner. Or else it is a jump across one face, as stiff as if there were two.
            in_corner = total - _OPPOSITE_FACE * kind.dim * reduce(jit.minimum, crowded)
            total = jit.maximum(in_corner, 2 * reduce(jit.maximum, crowded))
        spreads = [diffusion[k] for k in widths] if diffusion else []
        spreading: Real = sum(spreads)
        if penalty and not kind.tensor:  # which acts on such a jump too
            spreading = jit.maximum(spreading, 2 * reduce(jit.maximum, spreads))
        if kind == PYRAMID and element.degree > 0:  # large neighbours do not relieve the mode at an apex
            total = jit.maximum(total, _AT_APEX * sum(map(jit.maximum, crowded[:4], waves)))
            spreading = jit.maximum(spreading, _AT_APEX * sum(spreads[:4])) if spreads else 0
            if spreads and not penalty:  # the triangles come in opposite pairs
                at_edge = jit.maximum(*spreads[:2]) + jit.maximum(*spreads[2:4])
                spreading = jit.maximum(spreading, _AT_EDGE * at_edge)
        stable = own.waves * total + (own.diffusion * spreading + stable)
    return Rates(sum(waves), stable)


class BoundaryWeights(NamedTuple):
    """For a face across which the cell has the width h."""

    courant: Real  #: 1/h
    waves: Real  #: w_waves/h
    diffusion: Real  #: w_diffusion/h²
    transfer: Real  #: w_transfer/h


def boundary_weights(weights: Weights, per_width: Array) -> BoundaryWeights:
    return BoundaryWeights(
        per_width, per_width * weights.waves, per_width**2 * weights.diffusion, per_width * weights.transfer
    )


def boundary_rates(weights: BoundaryWeights, speed: Real, diffusivity: Real, transfer: Real) -> Rates:
    """Those of the state beyond a boundary, and of the flux through it."""
    stable = abs(speed) * weights.waves + diffusivity * weights.diffusion
    return Rates(abs(speed) * weights.courant, stable, transfer * weights.transfer)


# The step


class Rule(NamedTuple):
    """What a case asks for."""

    key: str  #: safety, cfl or dt
    value: float
    end: float  #: of the run


class StepSize:
    """Sets `dt` from the rates that surveys find. `frequency` is the highest angular one in the forcing, or 0."""

    def __init__(
        self,
        rule: Rule,
        physics: Physics,
        boundaries: Boundaries,
        explicit: bool,
        frequency: float,
        pulses: Pulses | None,
    ) -> None:
        self.rule, self._pulses = rule, pulses
        transfers = [condition.transfer for condition in boundaries.of_patches]
        speeds = [*physics.speeds, *transfers]
        nonlinear = depends(speeds, [*physics.inside, *physics.slopes])
        timed = depends(speeds, [TIME]) or (nonlinear and depends(boundaries.formulas, [TIME]))
        self.varies = rule.key != "dt" and (nonlinear or timed)  #: whether each survey sets the step anew
        self.looks_ahead = self.varies and timed  #: whether the speeds at the end of a step count too
        self._has_waves = physics.wave_speed is not ZERO
        # The reasons to feel the way: speeds that forcing builds up, a jump in a scalar, and a stiffening boundary.
        self._driven = self.varies and explicit and (timed or physics.has_source or boundaries.forced)
        self._scalar = self.varies and explicit and rule.key == "safety" and physics.count == 1
        self._stiffens = self._driven and depends(transfers, physics.inside)
        self._longest = _RADIANS / frequency if frequency else math.inf
        self.dt = rule.value
        self.stable = math.inf  #: the estimate of the largest stable step, as `begin` found it
        self.allowed_at_first = 0.0  #: the step that the rule allowed then
        self.gain = 1.0  #: the stable step over the survey's estimate, as far as a trial has found it

    def _allowed(self, rates: Rates) -> float:
        if self.rule.key == "dt":
            return self.rule.value
        if self.rule.key == "cfl":
            return _over(self.rule.value, rates.courant)
        return min(_over(self.rule.value, rates.total / self.gain), self._longest)

    def courant_number(self, rates: Rates) -> float:
        """Of the longest step that the rule allows."""
        return rates.courant and rates.courant * self._allowed(rates)

    def begin(self, clock: Clock, rates: Rates, new_data: bool) -> None:
        """Find the first step from a state, which is `new_data` unless steps have led to it."""
        key, _, end = self.rule
        if not math.isfinite(sum(rates)):
            cause = "the wave speed or the diffusivity is not finite at the start. Check the data."
            raise InputError(cause, ("equation",))
        self.stable, self.dt = _over(self.gain, rates.total), self._allowed(rates)
        self.allowed_at_first = self.dt
        if not self.varies and end > _MOST_STEPS * self.dt:
            cause = f"a step of {self.dt:.3g} would take more than {_MOST_STEPS:g} steps to the end. Check the units."
            raise InputError(cause, ("time", key))
        at_rest = math.isinf(self.dt)
        if at_rest and key == "cfl" and not (self.varies and self._has_waves):
            raise InputError("nothing moves, so a Courant number gives no step. Use `dt` or `safety`.", ("time", "cfl"))
        if at_rest and not self.varies:
            self.dt = end / 100 or 1.0  # nothing limits it, but a source or the boundary may still vary
        clock.horizon = clock.horizon or self._first_horizon(new_data)

    def _first_horizon(self, new_data: bool) -> float:
        """Speeds that would allow a tenth of the run in one step may have yet to build up, so feel the way."""
        end = self.rule.end
        at_jump = self._scalar and new_data  # a scalar law can be at rest on both sides of a jump, and fast between
        at_rest = self.varies and math.isinf(self.dt)
        if self._stiffens and new_data:  # a surface under radiation can heat up within one step of the cold cells
            return min(self.dt * 1e-3, end * 1e-4 or 1.0)
        if self.dt > end / 10 and (self._driven or at_jump or at_rest):
            return min(self.dt, end * 1e-4 or 1.0)
        return self.dt if self._driven or self.looks_ahead else 0.0  # a survey looks this far ahead, in a restart too

    def first(self, clock: Clock) -> float:
        """The step that the run begins with, after `begin`."""
        return min(self.dt, clock.horizon) if self.varies and clock.horizon else self.dt

    def at(self, time: float) -> float:
        """The step that begins at this time."""
        return self._slowed(self.dt, time)

    def times_ahead(self, clock: Clock, rates: Rates, steps: int) -> list[float]:
        """About the times that the next few `steps` will reach, the present one first. A restart finds the same."""
        dt, times = min(self._allowed(rates), clock.horizon or math.inf), [clock.time]
        for _ in range(steps if math.isfinite(dt) else 0):
            times.append(times[-1] + self._slowed(dt, times[-1]))
        return times

    def _slowed(self, dt: float, time: float) -> float:
        """A step `dt` that begins at this `time`, shortened for any pulse nearby."""
        if self._pulses is None or self._pulses.shortest >= dt:
            return dt
        return min(dt, self._pulses.longest_step(time))

    def widen_horizon(self, clock: Clock) -> None:
        """After a step of a run that feels its way, let the next be at most twice as long."""
        if clock.horizon and self.varies:
            clock.horizon = min(2 * self.dt, max(self.rule.end / 20, self.dt))

    def follow(self, clock: Clock, rates: Rates) -> None:
        """Adapt the step to the `rates` that a survey has found."""
        if self.varies:
            self.dt = min(self._allowed(rates), clock.horizon or math.inf)


def _over(value: float, rate: float) -> float:
    return value / rate if rate else math.inf
