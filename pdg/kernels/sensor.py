"""Where shock capturing damps a cell, and how fast. All follows from the cell and the traces around it.

A cell is *rough* if its highest modes, or the jumps on its faces, are large. A rough cell in which the flow is being
compressed holds a shock, and is damped at the rate of that compression. Any other holds a contact, a shear layer or an
unresolved eddy, and is damped gently, as the flow passes through it. docs/methods.md has the formulas.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from pdg import jit
from pdg.elements.element import Element
from pdg.formulas.graph import Vector, symbols
from pdg.jit import Memory, Real
from pdg.kernels import arguments, operators
from pdg.kernels.batch import Batch
from pdg.kernels.limiter import cell_mean, cell_volume
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import Reader, add_to, in_fours
from pdg.kernels.spec import ways

# "Fitted constants" in docs/methods.md says what these were fitted to.
_ROUGH_FROM, _ROUGH_FULLY = 0.002, 0.04
_SECOND_WEIGHT = 0.06  # against the energy of the highest degree
_ALONE = 2.0  # the weight of a density that is the only positive quantity, and so stands for the pressure too
_STRONG = 0.33  # the compression, over the waves' rate, beyond which a shock is damped no faster
_AT_SHOCKS, _AT_STANDING_SHOCKS = 1.6, 5.0
_SLOW = 0.35  # a shock's speed over that of the gas through it, below which it counts as more and more standing
_IN_PASSING, _AT_REST = 0.085, 0.015
_ON_SIMPLICES = 3.0  # and pyramids: a shock never runs along their faces, and would take on their zigzag
_ON_LOBATTO, _IN_SPLIT_FORM = 4.5, 2.0  # their lumped mass matrix rings more


def damping_rates(batch: Batch, watched: Memory, face_flux: Memory, wet: Real) -> Memory:
    """The rates (ways,) at which the highest modes are to decay.

    `watched` (face points, 2 sides × k) has the quantities whose roughness counts.
    A cell that is not `wet` is left alone.
    """
    rates, squared = jit.scratch(ways(batch.element.shape)), wet * _squared_roughness(batch, watched)
    rates[()] = [0.0] * len(rates)
    rough = squared > _ROUGH_FROM**2
    with jit.when(jit.any_lane(rough)):
        ramp = jit.minimum((jit.sqrt(squared) - _ROUGH_FROM) * (1 / (_ROUGH_FULLY - _ROUGH_FROM)), 1.0)
        flow = _flow_through(batch, face_flux)
        for way, (waves, passage) in enumerate(zip(flow.waves, flow.passage)):
            shock = (_AT_SHOCKS + _AT_STANDING_SHOCKS * flow.standing) * jit.minimum(flow.shock / _STRONG, waves)
            rate = shock + _IN_PASSING * passage + _AT_REST * waves
            gain = (batch.element.degree + 1) * _gain(batch, way)
            rates[way] = jit.where(rough, gain * ramp * rate, 0.0)
    return rates


def _gain(batch: Batch, way: int) -> float:
    if not batch.element.factors[way].shape.tensor:
        return _ON_SIMPLICES
    if batch.element.collocated:
        return _IN_SPLIT_FORM if batch.formulas.volume_flux else _ON_LOBATTO
    return 1.0


def _squared_roughness(batch: Batch, on_faces: Memory) -> Real:
    """A positive quantity is measured against its mean in the cell, and a variable against its yardstick."""
    element, formulas = batch.element, batch.formulas
    degree, count = element.degree, len(formulas.watched)

    def at_node(node: Real, quantities: Vector = formulas.watched) -> list[Real]:
        return lower(quantities, batch.known(node) | batch.prepared(node))

    energy, jumps, total = energy_of_highest_modes(element, at_node, count), jit.scratch(count), jit.scratch(count)
    jumps[()] = total[()] = [0.0] * count
    for point in in_fours(element.trace_size):
        sides = zip(*on_faces.reshape(element.trace_size, 2, count)[point], jumps)
        jumps[()] = [jit.maximum(abs(inside - outside), so_far) for inside, outside, so_far in sides]

    volume = element.shape.volume
    if formulas.positive:
        for node in in_fours(batch.nodes):
            add_to(
                total, [jit.table(element.weights / volume)[node] * value for value in at_node(node, formulas.sizes)]
            )
        sizes = list(total)
    else:
        ranges = dict(zip(symbols("range", batch.variables), jit.argument(arguments.RANGES)))
        sizes = lower(formulas.yardsticks, batch.known(0) | ranges)
    worst: Real = 0.0
    for in_modes, jump, size in zip(energy, jumps, sizes):
        worst = jit.maximum((in_modes * (1 / volume) + jump * jump * degree**-4) / (size * size), worst)
    if len(formulas.positive) == 1 and formulas.density is not None:
        worst = worst * _ALONE**2
    return worst * ((degree + 1) / 4) ** 3  # the higher the degree, the less of a jump is in its own modes


def energy_of_highest_modes(element: Element, at_node: Reader, count: int) -> Memory:
    """The second highest degree counts a little, since a jump in mid-cell has no even modes. A slope never counts."""
    degree, degrees, energy = element.degree, np.arange(element.degree + 1), jit.scratch(count)
    shares = np.select([degrees <= 1, degrees == degree, degrees == degree - 1], [0.0, 1.0, _SECOND_WEIGHT])
    energy[()] = [0.0] * count
    for terms in operators.weighted_modes(element, at_node, count, shares) if degree > 1 else []:
        add_to(energy, [term * term for term in terms])
    return energy


class _Flow(NamedTuple):
    """Rates in a cell. The lists have one for each of its ways."""

    waves: list[Real]  #: the fastest wave's speed over the width
    passage: list[Real]  #: the same for the speed of the flow
    shock: Real  #: −div v, where that is the sign of a shock to be damped, and otherwise 0
    standing: Real  #: 1 for a shock that stands still in the mesh, and 0 for one that runs


def _flow_through(batch: Batch, face_flux: Memory) -> _Flow:
    def by_way(of_faces: list[Real]) -> list[Real]:
        return [
            jit.maximum(*of_faces[faces]) if kind.tensor else sum(of_faces[faces]) * (0.5 / kind.dim)
            for kind, _, faces in batch.element.shape.factors
        ]

    per_volume, density = 1 / cell_volume(batch), batch.formulas.density
    speeds, velocities = _across_faces(batch)
    waves = by_way([per_volume * speed for speed in speeds])
    if density is None:  # without a flow to go by, any jump of a nonlinear equation may be a shock
        steep = batch.formulas.shocks and batch.physics.steepens
        return _Flow(waves, waves, reduce(jit.maximum, waves) if steep else 0.0, 0.0)
    passage = by_way([per_volume * abs(velocity) for velocity in velocities])
    expansion = per_volume * sum(velocities)
    shock = jit.maximum(-expansion, 0.0) if batch.formulas.shocks else 0.0
    if batch.element.collocated and not batch.formulas.volume_flux:  # whose aliasing lets an expansion shock stand
        shock = jit.maximum(expansion, shock)

    # The gas in a shock is compressed, but if that shock stands still, the density in the cell does not change.
    weights, outflow = jit.table(batch.element.face_weights), jit.scratch(1)
    outflow[0] = 0.0
    for point in jit.loop(batch.points):
        outflow[0] = outflow[0] + weights[point] * face_flux[point, density]
    speed = per_volume * outflow[0] / (cell_mean(batch, batch.state)[density] * expansion * _SLOW)
    standing = jit.maximum(1 - speed * speed, 0.0)
    return _Flow(waves, passage, shock, standing * standing)


def _across_faces(batch: Batch) -> tuple[Memory, Memory]:
    """Each face's area times its wave speed, and times the outward velocity, for the mean state of both its sides."""
    formulas, physics, dim = batch.formulas, batch.physics, batch.dim
    weights = jit.table(batch.element.face_weights)
    sums = jit.scratch(batch.faces, 1 + dim + physics.count)
    for face in jit.loop(batch.faces):
        sums[face] = [0.0] * sums.shape[1]
    for face, point in batch.face_points():
        area = weights[point] * batch.area(face, point)
        both = [a + b for a, b in zip(batch.inside(face, point), batch.outside(point))]
        add_to(sums[face], [area, *(area * value for value in (*batch.normal(face, point), *both))])

    speeds, velocities = jit.scratch(batch.faces), jit.scratch(batch.faces)
    for face, first, count in batch.each_face():
        area, *rest = sums[face]
        across, state = rest[:dim], [value * (0.5 / area) for value in rest[dim:]]
        size = jit.sqrt(sum(component * component for component in across))
        known = batch.fields_on_face(first + count // 2) | dict(zip(physics.q, state))
        known.update(zip(physics.n, [component * (1 / size) for component in across]))
        speed, velocity = lower([formulas.wave_speed, formulas.velocity], known)
        speeds[face], velocities[face] = jit.maximum(size * abs(speed), 0.0), size * velocity
    return speeds, velocities
