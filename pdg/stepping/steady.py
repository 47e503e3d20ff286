"""The search for a steady state: how long each step in pseudo-time is, when the search is over, and what it has found.

An iteration depends only on the state and the `Search`, so a restart takes the same path. "Steady states" in
docs/methods.md has the reasons for the rules.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pdg.errors import RunError, counted
from pdg.linear.krylov import Space
from pdg.linear.multigrid import Multigrid
from pdg.schemes import scales
from pdg.schemes.operator import Operator
from pdg.schemes.slope import Slope
from pdg.schemes.survey import Surveyor
from pdg.stepping.disturbance import growing_mode
from pdg.stepping.pseudo_step import Outcome, PseudoStep
from pdg.stepping.residual import ROUND_OFF, Residual
from pdg.time_step.clock import Clock, Search

_FIRST_CFL, _LEAST_CFL, _MOST_CFL = 10.0, 1e-4, 1e13
_ROUGHLY, _CLOSELY = 0.03, 1e-4  # the shares of the residual that a linear solve may leave
_MOVING_SHOCK, _SHOCK_PATIENCE = 3.0, 8  # how far the residual may rise as one changes its cell, and for how long
_CFL_AT_A_KINK = 1e3  # where a shock's sensor has upset a step, longer ones are all alike
_ROUGH_START = 1e-2  # of the first residual: down to here, a step that goes badly brings in smoothing
_MOST_DOUBT = 1e-3  # however large a residual is accepted
_PATIENCE = 60  # iterations in which the residual must fall by a tenth


class Steady:
    """Moves the operator's state to where the residual is a `share` of its first value. Every method is collective."""

    def __init__(self, operator: Operator, surveyor: Surveyor, share: float, max_steps: int | None) -> None:
        """Without `max_steps`, it gives up when the residual stops falling."""
        self._operator, self._surveyor, self._share, self._max_steps = operator, surveyor, share, max_steps
        self._slope, self._space = Slope(operator, captures=True), Space(operator.layout, 1)
        self._masses = scales.masses(operator.layout)

    @cached_property
    def _multigrid(self) -> Multigrid:
        return Multigrid(self._operator)

    def begin(self, clock: Clock) -> None:
        """Take up a new state, or that of a restart."""
        self._measure(clock)
        earlier, now = clock.search, self._residual
        if earlier is None or now.share_of(earlier.first) != earlier.residual:  # then the case has changed
            first = list(map(max, earlier.first, now.by_variable)) if earlier else now.by_variable
            clock.search = Search(first, now.share_of(first), _FIRST_CFL, best_at=clock.step)

    def forget(self) -> None:
        """Nothing that earlier iterations have left outlasts `begin`."""

    def iterate(self, clock: Clock) -> int:
        """Take an iteration, and return how often it evaluated the operator."""
        search, before, evaluations = _search(clock), self._residual, self._slope.evaluations
        # A solve is the more exact, the more the one before has gained from that; but no more than the end needs.
        enough = 0.3 * self._share / (search.residual or 1.0)
        tolerance = min(max(min(search.left, 1.0) ** 2, enough, _CLOSELY), _ROUGHLY)
        lenient = self._operator.formulas.damps and clock.step - search.best_at < _SHOCK_PATIENCE
        with np.errstate(all="ignore"):
            step = PseudoStep(before, self._surveyor, search.cfl, search.smoothing)
            outcome = step.take(self._multigrid, tolerance, _MOVING_SHOCK if lenient else 1.0)
        self._measure(clock)

        search.residual, search.left = self._residual.share_of(search.first), outcome.left
        if search.residual < 0.9 * search.best and search.best > self._share:
            search.best, search.best_at = search.residual, clock.step + 1
        falling = self._residual.size / before.size if before.size else 0.0
        growth = _growth(outcome, falling)
        self._estimate_the_error(search, outcome.size, falling, growth)
        self._choose_the_next_step(search, outcome, growth)
        return self._slope.evaluations - evaluations

    def _measure(self, clock: Clock) -> None:
        with np.errstate(all="ignore"):
            self._residual = Residual(self._slope, self._surveyor, self._space, self._masses, clock.magnitudes)

    def _estimate_the_error(self, search: Search, moved: float, falling: float, growth: float) -> None:
        """As the sum of corrections that go on falling as slowly as they, or the residual, just have."""
        falling = max(falling, moved / search.moved) if search.moved else 1.0
        search.doubt = moved / (1 - falling) if falling < 1 else math.inf
        if self._residual.size <= ROUND_OFF:  # and so can fall no further
            search.doubt = moved
        search.moved = moved if growth >= 1 else 0.0  # a shorter step would make a smaller correction anyway

    def _choose_the_next_step(self, search: Search, outcome: Outcome, growth: float) -> None:
        if growth < 1 and self._operator.formulas.damps:
            search.cfl = min(search.cfl, _CFL_AT_A_KINK)
        if growth < 1 and search.residual > _ROUGH_START:
            flattening = max(100 / search.cfl, 1.0)  # with which one step leaves little but the means
            search.smoothing = min(max(4 * search.smoothing, 1 / search.cfl), flattening)
        elif outcome.share == 1:
            search.smoothing = search.smoothing / max(growth, 3.0) if search.smoothing > 1e-6 else 0.0
        search.cfl = min(search.cfl * growth, _MOST_CFL)

    # The end

    def is_over(self, clock: Clock) -> bool:
        """Whether the search has found a steady state, or has given up."""
        return self._converged(clock) or self._obstacle(clock) is not None

    def conclude(self, clock: Clock, must_last: bool, interrupted: Callable[[], bool]) -> list[str]:
        """Fail unless the state is the answer, and return any warnings.

        If it `must_last`, the test of that ends early when it is `interrupted`.
        """
        search, residual = _search(clock), self._residual
        reached = f"after {counted(clock.step, 'iteration')} the residual is {search.residual:.2g} of its first value"
        if not self._converged(clock):
            unsettled = ", but the state is still changing" if search.residual <= self._share else ""
            remedy = self._obstacle(clock) or "Raise time.max_steps, and go on with --restart."
            raise RunError(f"no steady state was found: {reached}{unsettled}. {remedy}")
        if not must_last:
            return []
        with np.errstate(all="ignore"):
            mode = growing_mode(residual, self._multigrid, interrupted)
        self._slope(residual.jacobian.state, 0.0)
        if mode is None:
            return []
        if (rate := mode.eigenvalue) == 0:
            return [
                "this is one of many steady states, since a disturbance of it stays as it is. A run in time may end in"
                " another."
            ]
        period = f", and oscillates with a period of {2 * math.pi / abs(rate.imag):.3g}" if rate.imag else ""
        growth = f"A disturbance of it doubles in a time of {math.log(2) / rate.real:.3g}{period}."
        if not mode.is_certain:
            return [f"this state is probably just unstable, and would not last. {growth} Follow it in time to be sure."]
        raise RunError(
            f"there is no steady state here that would last: {reached}, but that state is unstable. {growth}"
            " Follow the solution in time, with time.end. If it should be steady, the mesh may be too coarse;"
            " time.check_stability: false accepts the state."
        )

    def _converged(self, clock: Clock) -> bool:
        """A small residual is not enough, since a slow mode has one while it is still far from its end."""
        search, rounding = _search(clock), self._residual.size <= ROUND_OFF
        if rounding and search.best == math.inf:  # it has been steady from the start
            return True
        settled = search.doubt <= min(math.sqrt(self._share), _MOST_DOUBT)
        return settled and (rounding or search.residual <= self._share)

    def _obstacle(self, clock: Clock) -> str | None:
        """Why more iterations would not help, if that is so."""
        search, residual, physics = _search(clock), self._residual, self._operator.physics
        drift = self._space.mean_size(residual.drift)
        if drift > max(0.99 * residual.size, ROUND_OFF) and search.residual > self._share:
            name = physics.variables[int(scales.largest_values(self._operator.layout, residual.drift).argmax())]
            return (
                f"The total of {name} keeps changing whatever the state is, since its sources and the fluxes through"
                f" the boundaries do not add up to zero. Balance them, or let {name} leave through a boundary."
            )
        formulas, remedy = self._operator.formulas, "Follow the solution in time, with time.end"
        if physics.steepens and not formulas.shocks:
            remedy += "; or refine the mesh, and if there are shocks, set scheme.shock_capturing to true"
        elif physics.diffusive and not formulas.penalty:
            remedy += "; or set scheme.diffusion to penalty, since br1 leaves some modes undamped"
        if search.cfl < _LEAST_CFL:
            return f"Even the shortest steps lead to states that are not valid, or no better. {remedy}."
        if self._max_steps is None and clock.step - search.best_at >= _PATIENCE:
            return f"The last {_PATIENCE} have brought it no nearer, so the problem may have none. {remedy}."
        return None


def _search(clock: Clock) -> Search:
    assert clock.search is not None
    return clock.search


def _growth(outcome: Outcome, falling: float) -> float:
    """Of the step in pseudo-time, after one that has multiplied the residual by `falling`."""
    if not outcome.share:
        return 0.1
    if outcome.left_by_solve > 0.5 or outcome.share < 0.2:
        return 0.5
    if outcome.share < 1 or outcome.left_by_solve > 0.2 or outcome.left > 1:
        return 1.0
    if falling > 0.5 and outcome.left > 0.05:
        return 2.0
    return 3.0 if outcome.left > 0.3 else 10.0 if outcome.left > 0.05 else 30.0
