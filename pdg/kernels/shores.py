"""Shallow water where it meets dry land.

No polynomial follows the kink of the depth at a shore. So a cell in which the depth nearly vanishes somewhere holds a
*puddle*: its water lies level over the bed at the nodes, and moves as one. That keeps the cell's mass and momentum,
leaves its high nodes at depth zero, and is exact for a lake at rest. The cell is then a finite volume:

    wet cell                    puddle
    ~~~~--~~~~~--~~   ──────────────╱
                      ░░░░░░░░░░░░╱ dry
    ╲____    _____    ░░░░░░░░__╱
         ╲__╱         ______╱

Whether a cell is a puddle follows from its state alone, so a restart needs nothing else.
"""

from collections.abc import Iterator

from pdg import jit
from pdg.jit import Memory, Real, Value
from pdg.jit.values import compare
from pdg.kernels.batch import Batch
from pdg.kernels.limiter import cell_mean, cell_volume
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import add_to
from pdg.kernels.products import polynomial_traces
from pdg.time_step.choice import positivity_limit

_SHORE = 0.01  # of the mean depth: a cell that is shallower than this somewhere is a puddle
THIN = 0.5  # where it is shallower than this, the velocities are checked
_SPREAD = 1.0  # times √(g h) of the mean: how far a velocity may then be from that of the mean
_FILM = 1e-12  # of the cell's width: shallower water has no momentum, which rounding would turn into any velocity
_RACING = 5.0  # the Froude number from which on a sink takes momentum along
_HIGH = 1e30  # above any bed


def is_all_wet(batch: Batch) -> Real:
    """1 in the cells that have water at every node, and 0 in the others, whose surface has no slope."""
    least = jit.scratch(1)
    least[0] = batch.state[0, 0]
    for node in jit.loop(1, batch.nodes):
        least[0] = jit.minimum(batch.state[node, 0], least[0])
    return jit.where(least[0] > 0, 1.0, 0.0)


def limited_sink(batch: Batch, node: Real, sources: list[Real], euler_step: Real) -> list[Real]:
    """The `sources` at a node, with no more of a sink than the node's water can feed for an Euler step.

    A sink of the depth alone leaves the momentum to ever less water. So where that would race, it takes both.
    """
    water, (depth, *momentum) = batch.formulas.water, batch.state[node]
    assert water is not None
    rate = jit.maximum(sources[0], -jit.maximum(depth, 0.0) / euler_step)
    left = depth + euler_step * rate
    races = sum(m * m for m in momentum) > _RACING**2 * jit.constant(water.gravity) * left * left * left
    taken = jit.where(races, jit.where(rate < 0, rate / depth, 0.0), 0.0)
    return [rate, *(source + taken * m for source, m in zip(sources[1:], momentum))]


class Shores:
    """Finds the `traces` (face points, traced) of a batch's state: the depth, the momentum and the surface."""

    def __init__(self, batch: Batch, traces: Memory) -> None:
        self._batch, self._traces = batch, traces

    def limit(self) -> Real:
        """Make a new state valid first. Returns the share of each cell's polynomials that is left."""
        kept = jit.scratch(1)
        kept[0] = 1.0
        mean, least = self._look()
        if self._batch.formulas.drains:  # a sink and the flux may both have taken the last of the water
            mean[0] = jit.maximum(mean[0], 0.0)
        is_film = mean[0] < _FILM * self._width()
        least = jit.where(is_film, 0.0, least)
        is_thin, is_puddle = least <= THIN * abs(mean[0]), least <= _SHORE * abs(mean[0])
        with jit.when(jit.any_lane(is_thin)):
            velocity = [jit.where(is_film, 0.0, momentum / mean[0]) for momentum in mean[1:]]
            kept[0] = jit.where(is_puddle, 0.0, 1.0)
            with jit.when(jit.any_lane(jit.where(is_thin, kept[0], 0.0) > 0)):
                kept[0] = kept[0] * jit.where(is_thin, self._calm_share(mean[0], velocity), 1.0)
            with jit.when(jit.any_lane(kept[0] < 1)):
                self._settle(mean[0], velocity, is_puddle, kept[0])
                self.find_traces()
        return jit.where(mean[0] > 0, kept[0], 1.0)

    def find_traces(self) -> None:
        """A puddle shows its faces its level. It shows them less depth than that if a step could drain it otherwise."""
        batch, (mean, least) = self._batch, self._look()
        is_puddle = least <= _SHORE * mean[0]
        with jit.when(jit.any_lane(is_puddle)):
            lowest, deepest = self._lowest_bed(), jit.scratch(1)
            deepest[0] = 0.0
            for node in jit.loop(batch.nodes):
                deepest[0] = jit.maximum(batch.state[node, 0], deepest[0])
            velocity = [jit.where(mean[0] > 0, momentum / mean[0], 0.0) for momentum in mean[1:]]
            most = max(0.5 / positivity_limit(batch.element), 1.0) * mean[0]
            for point in jit.loop(batch.points):
                old = list(self._traces[point])
                bed = old[-1] - old[0]
                depth = jit.minimum(jit.maximum(deepest[0] - (bed - lowest), 0.0), most)
                new = [depth, *(depth * part for part in velocity), jit.maximum(lowest + deepest[0], bed)]
                self._traces[point] = [jit.where(is_puddle, a, b) for a, b in zip(new, old)]

    def _bed(self, node: Real) -> Real:
        return lower([self._batch.formulas.bed], self._batch.fields(node))[0]

    def _lowest_bed(self) -> Real:
        lowest = jit.scratch(1)
        lowest[0] = self._bed(0)
        for node in jit.loop(self._batch.nodes):
            lowest[0] = jit.minimum(self._bed(node), lowest[0])
        return lowest[0]

    def _width(self) -> Real:
        """About the cell's, across its first face."""
        return cell_volume(self._batch) / self._batch.area(0, 0)

    def _points(self) -> Iterator[list[Real]]:
        """Loop over the states at the nodes and at the face points."""
        batch = self._batch
        for node in jit.loop(batch.nodes):
            yield list(batch.state[node])
        for point in jit.loop(batch.points):
            yield list(self._traces[point])[: batch.variables]

    def _look(self) -> tuple[list[Real], Real]:
        """Store the polynomials' traces, and give the cell's mean and its least depth."""
        polynomial_traces(self._batch, self._traces)
        mean, least = cell_mean(self._batch, self._batch.state), jit.scratch(1)
        least[0] = mean[0]
        for h, *_ in self._points():
            least[0] = jit.minimum(h, least[0])
        return mean, least[0]

    def _calm_share(self, depth: Real, velocity: list[Real]) -> Real:
        """Of the departures from the mean `velocity`, that keeps shallow points from racing."""
        water = self._batch.formulas.water
        assert water is not None
        allowed, share = _SPREAD**2 * jit.constant(water.gravity) * depth, jit.scratch(1)
        share[0] = 1.0
        for h, *momentum in self._points():
            excess = sum((m - h * v) * (m - h * v) for m, v in zip(momentum, velocity))
            share[0] = jit.minimum(allowed * h * h / excess, share[0])
        return jit.sqrt(share[0])

    def _settle(self, depth: Real, velocity: list[Real], is_puddle: Value, share: Real) -> None:
        """A mean `depth` below zero is left for the survey to find."""
        batch = self._batch
        heights = jit.scratch(batch.nodes)
        level = self._level(depth, heights)
        for node in jit.loop(batch.nodes):
            h, *momentum = old = list(batch.state[node])
            settled = jit.where(is_puddle, jit.where(depth > 0, jit.maximum(level - heights[node], 0.0), depth), h)
            new = [settled, *(settled * v + share * (m - h * v) for m, v in zip(momentum, velocity))]
            batch.state[node] = [jit.where(share < 1, a, b) for a, b in zip(new, old)]

    def _level(self, depth: Real, heights: Memory) -> Real:
        """The level at which the cell has this mean `depth`. Like the nodes' `heights`, it counts from the lowest node.

        Each round spreads the water over the nodes that the last one has left under it, until no more fall dry.
        """
        batch, lowest = self._batch, self._lowest_bed()
        level, last = jit.scratch(1), jit.scratch(1)
        for node in jit.loop(batch.nodes):
            heights[node] = self._bed(node) - lowest
        water, wet = depth * cell_volume(batch), jit.scratch(2)
        level[0], last[0] = jit.where(depth > 0, _HIGH, 0.0), float("inf")
        for _ in jit.loop(batch.nodes + 1):
            with jit.when(jit.any_lane(level[0] < last[0])):
                wet[()] = [0.0, 0.0]
                for node in jit.loop(batch.nodes):
                    mass = jit.where(compare("le", heights[node], level[0]), batch.mass(node), 0.0)
                    add_to(wet, [mass, mass * heights[node]])
                last[0] = level[0]
                level[0] = jit.minimum((water + wet[1]) / wet[0], level[0])
        return level[0]
