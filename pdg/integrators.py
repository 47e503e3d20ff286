"""The explicit Runge-Kutta methods, in the form in which the stage kernel applies them.

Beside the state q, a method keeps registers r_1, ..., r_m of the same size. A stage at time t + c dt has a row of
weights for each register, and last one for q. In turn, each becomes its row times (q, r_1, ..., r_m, dt F(q)).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdg.arrays import Array


@dataclass(frozen=True, eq=False)
class RungeKutta:
    order: int
    times: Sequence[float]  #: c
    weights: Array  #: (stages, m + 1, m + 2)
    #: For a method that only takes means of forward Euler steps, and so keeps what those keep: their length over dt.
    euler_step: float = 1.0

    @property
    def registers(self) -> int:
        return self.weights.shape[1] - 1

    @cached_property
    def in_single(self) -> "RungeKutta":
        """With weights that single precision holds exactly, so that those of a mean still add up to 1."""
        return replace(self, weights=np.round(self.weights * 2**23) / 2**23)

    def step(self, state: Array, change: Callable[[Array], Array]) -> Array:
        """One step for an equation that does not depend on time, where `change` gives dt F(q)."""
        values = [state, *[np.zeros_like(state)] * self.registers]
        for rows in self.weights:
            slope = change(values[0])
            for target, row in zip([*range(1, len(rows)), 0], rows):
                terms = [weight * value for weight, value in zip(row, [*values, slope]) if weight]
                values[target] = sum(terms, np.zeros_like(state))
        return values[0]

    def growth(self, z: Array) -> Array:
        """The factor by which one step multiplies the solution of q' = λq, for z = λ dt."""
        return self.step(np.ones_like(z), lambda q: z * q)


def _low_storage(order: int, a: Sequence[float], b: Sequence[float], c: Sequence[float]) -> RungeKutta:
    """r = a r + dt F, then q += b r."""
    return RungeKutta(order, c, np.array([[[0, a_i, 1], [1, b_i, 0]] for a_i, b_i in zip(a, b)], dtype=float))


# fmt: off
INTEGRATORS = {
    # Carpenter and Kennedy (1994)
    "lserk54": _low_storage(
        order=4,
        a=[0, -567301805773 / 1357537059087, -2404267990393 / 2016746695238,
           -3550918686646 / 2091501179385, -1275806237668 / 842570457699],
        b=[1432997174477 / 9575080441755, 5161836677717 / 13612068292357, 1720146321549 / 2090206949498,
           3134564353537 / 4481467310338, 2277821191437 / 14882151754819],
        c=[0, 1432997174477 / 9575080441755, 2526269341429 / 6820363962896,
           2006345519317 / 3224310063776, 2802321613138 / 2924317926251],
    ),
    # Williamson (1980)
    "lserk33": _low_storage(order=3, a=[0, -5 / 9, -153 / 128], b=[1 / 3, 15 / 16, 8 / 15], c=[0, 1 / 3, 3 / 4]),
    # Kutta (1901). r_1 keeps the state at the start of the step, and r_2 collects the result.
    "rk4": RungeKutta(4, [0, 1 / 2, 1 / 2, 1], np.array([
        [[1, 0, 0, 0], [1, 0, 0, 1 / 6], [0, 1, 0, 1 / 2]],
        [[0, 1, 0, 0], [0, 0, 1, 1 / 3], [0, 1, 0, 1 / 2]],
        [[0, 1, 0, 0], [0, 0, 1, 1 / 3], [0, 1, 0, 1]],
        [[0, 1, 0, 0], [0, 0, 1, 1 / 6], [0, 0, 1, 0]],
    ])),
    # Shu and Osher (1988). 1 − 2/3 and 2/3 add up to exactly 1 in floating point, so that no mass leaks.
    "ssprk3": RungeKutta(3, [0, 1, 1 / 2], np.array([
        [[1, 0, 0], [1, 0, 1]],
        [[0, 1, 0], [1 / 4, 3 / 4, 1 / 4]],
        [[0, 1, 0], [2 / 3, 1 - 2 / 3, 2 / 3]],
    ])),
    # Kraaijevanger (1991)
    "ssprk43": RungeKutta(3, [0, 1 / 2, 1, 1 / 2], euler_step=1 / 2, weights=np.array([
        [[1, 0, 0], [1, 0, 1 / 2]],
        [[0, 1, 0], [1, 0, 1 / 2]],
        [[0, 1, 0], [1 - 2 / 3, 2 / 3, 1 / 6]],
        [[0, 1, 0], [1, 0, 1 / 2]],
    ])),
    "forward_euler": RungeKutta(1, [0], np.array([[[1.0, 1.0]]])),
}
# fmt: on
