"""Saying what is wrong with a state, and where."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdg.arrays import Array, format_point, length
from pdg.equations.physics import Physics
from pdg.parallel.sums import global_sum
from pdg.schemes.operator import Operator
from pdg.schemes.sampling import at_nodes

_NOT_POSITIVE, _NOT_FINITE, _LARGE = range(3)


class _Symptom(NamedTuple):
    """Of several, the least is the one to report."""

    kind: int
    quantity: int  #: which of the positive ones
    value: float
    text: str


def diagnose(operator: Operator, time: float, suspect: int) -> str:
    """The first sign of trouble; in a valid state, where the variable `suspect` is largest. This is collective."""
    layout, physics = operator.layout, operator.physics
    symptoms: list[_Symptom] = []
    lost_at, lost_variables = [], []
    for block in layout.blocks:
        for piece in block.pieces():
            q = block.read(operator.state, piece).reshape(-1, physics.count)
            x = block.positions(piece).reshape(-1, layout.dim)
            finite = np.isfinite(q).all(axis=1)
            lost_at.append(x[~finite])
            lost_variables.append(np.isfinite(q[~finite]).argmin(axis=1))
            if finite.any():
                positive = at_nodes(list(physics.positive.values()), block, piece, operator.state, time)
                positive = positive.reshape(len(q), len(physics.positive))
                symptoms += _of_finite_values(physics, q[finite], x[finite], positive[finite], suspect)

    points = layout.join(lost_at, layout.dim)
    count, *total = global_sum(layout.comm, np.column_stack([np.ones(len(points)), points]))
    if len(points):  # NaN spreads outwards, so it began near the middle of where it is now
        distance = length(points - np.array(total) / count)
        node = np.lexsort((*points.T, distance))[0]
        name = physics.variables[layout.join(lost_variables, dtype=int)[node]]
        symptoms.append(
            _Symptom(_NOT_FINITE, 0, distance[node], f"{name} is not finite at {format_point(points[node])}")
        )
    return min(filter(None, layout.comm.allgather(min(symptoms, default=None)))).text


def _of_finite_values(physics: Physics, q: Array, x: Array, positive: Array, suspect: int) -> Iterator[_Symptom]:
    """At the points `x` (n, dim), where the state is `q` (n, variables) and has these `positive` quantities."""
    node = np.abs(q[:, suspect]).argmax()
    value = q[node, suspect]
    yield _Symptom(_LARGE, 0, -abs(value), f"{physics.variables[suspect]} = {value:.4g} at {format_point(x[node])}")

    for k, (name, values) in enumerate(zip(physics.positive, positive.T)):
        node = np.nan_to_num(values, nan=-np.inf).argmin()
        if not values[node] > 0:
            text = f"{name} = {values[node]:.4g} at {format_point(x[node])} is not positive"
            yield _Symptom(_NOT_POSITIVE, k, values[node], text)
