"""The spectrum of a case's operator, linearised about its initial state, and the largest stable step."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI

from pdg.arrays import Array
from pdg.case.load import Case
from pdg.equations.couplings import balanced_units, powers_of_two, reachable
from pdg.errors import InputError
from pdg.integrators import RungeKutta
from pdg.kernels.survey import Watch
from pdg.schemes import scales
from pdg.schemes.slope import Slope
from pdg.simulation.discretisation import Discretisation
from pdg.simulation.solver import solver_for
from pdg.stepping.implicit import radau_growth
from pdg.time_step.von_neumann import largest_step

_DENSE = 1600  # unknowns up to which every eigenvalue is found
_KRYLOV = 160
_TRIAL_STEPS, _TRIAL_GROWTH = 400, 1e3

Linear = Callable[[Array], Array]


@dataclass(frozen=True)
class Analysis:
    report: dict[str, Any]
    eigenvalues: Array
    growth: Linear  #: of the integrator, as a function of λ dt


def linearised(discretisation: Discretisation) -> Linear:
    """The Jacobian of the time derivative, as a function on arrays like a state."""
    operator, layout, project = discretisation.operator, discretisation.layout, discretisation.project
    slope, state = Slope(operator), operator.state.copy()
    # Each variable is measured against its own size, which leaves the eigenvalues as they are.
    sizes = scales.largest_values(layout, state)
    couplings = scales.couplings(layout, operator.physics, state, 0.0, 100 * discretisation.step_size.stable)
    each = powers_of_two(balanced_units(couplings) if operator.linear else reachable(sizes, couplings))
    units = scales.spread(layout, each)
    nudge = 2.0**200 if operator.linear else 1e-7  # the first drowns all data, and changes nothing else
    base = slope(state, 0.0).copy()

    def projected(values: Array) -> Array:
        if project is None:
            return values
        operator.state[:] = values
        project()
        return operator.state.copy()

    def apply(direction: Array) -> Array:
        size = nudge / (np.abs(direction).max() or 1.0)
        return projected((slope(state + size * units * projected(direction), 0.0) - base) / (size * units))

    return apply


def _unknowns(discretisation: Discretisation) -> Array:
    """The entries of a state that are not copies."""
    index = np.arange(discretisation.layout.size)
    return np.concatenate(
        [block.read(index, slice(0, len(block.cells))).ravel() for block in discretisation.layout.blocks]
    )


def _spectrum(apply: Linear, unknowns: Array, noise: Array) -> Array:
    """All eigenvalues of a small problem; of a large one, Arnoldi's estimates of the outer ones."""
    work = np.zeros_like(noise)

    def times(vector: Array) -> Array:
        work[unknowns] = vector
        return apply(work)[unknowns]

    if len(unknowns) <= _DENSE:
        return np.linalg.eigvals(np.array([times(column) for column in np.eye(len(unknowns))]))
    count = int(np.clip(2**27 // len(unknowns), 30, _KRYLOV))
    basis, hessenberg = np.empty((count + 1, len(unknowns))), np.zeros((count + 1, count))
    basis[0] = noise[unknowns] / np.linalg.norm(noise[unknowns])
    for k in range(count):
        new = times(basis[k])
        for _ in range(2):
            overlap = basis[: k + 1] @ new
            hessenberg[: k + 1, k] += overlap
            new -= overlap @ basis[: k + 1]
        hessenberg[k + 1, k] = np.linalg.norm(new)
        if hessenberg[k + 1, k] <= 1e-10 * np.abs(hessenberg).max():
            break
        basis[k + 1] = new / hessenberg[k + 1, k]
    return np.linalg.eigvals(hessenberg[: k + 1, : k + 1])


def _by_trial(
    apply: Linear, method: RungeKutta, noise: Array, unknowns: Array, guess: float, exact: bool, own_rate: float
) -> float:
    """The largest step with which noise does not grow much faster than the equation's `own_rate`.

    The `guess` from the spectrum is an upper bound if that is `exact`, but no more.
    With inflow boundaries, modes that all decay can add up to a wave that grows hugely on its way out.
    """

    def sizes(dt: float, steps: int) -> Iterator[float]:
        values = noise
        for _ in range(steps):
            values = method.step(values, lambda q: dt * apply(q)) * np.exp(-own_rate * dt)
            yield np.abs(values[unknowns]).max()

    def holds(dt: float) -> bool:
        return all(size < bound for size in sizes(dt, _TRIAL_STEPS))

    bound = _TRIAL_GROWTH * max(1.0, *sizes(guess / 5, 40))  # one variable's noise may be much in another's units
    low, high = 0.995 * guess, guess
    if holds(low):
        while not exact and high < 2 * guess and holds(high := 1.015 * low):
            low = high
        if exact:
            return guess
    else:
        high, low = low, 0.97 * low
        while low > 1e-3 * guess and not holds(low):
            high, low = low, 0.7 * low
    while high > 1.004 * low:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return 0.995 * low


def analyse(case: Case) -> Analysis:
    """Analyse a case on this rank alone."""
    if case.settings.absorbing_layer:
        cause = "the analysis leaves a layer's memories out. Give --set absorbing_layer=null, with `absorbing` sides."
        raise case.document.locate(InputError(cause, ("absorbing_layer",)))
    if case.settings.time.steady:
        cause = "the analysis is of steps in time, and a steady run takes none. Give --set 'time={end: 1}'."
        raise case.document.locate(InputError(cause, ("time", "steady")))
    if case.settings.scheme.precision == "single":
        cause = "the analysis takes differences that need more digits. Give --set scheme.precision=double."
        raise case.document.locate(InputError(cause, ("scheme", "precision")))
    with solver_for(case, MPI.COMM_SELF) as solver, np.errstate(all="ignore"):
        discretisation, problem, time = solver.discretisation, solver.problem, solver.problem.settings.time
        courant = discretisation.surveyor.look([0.0], Watch.RATES).rates.courant
        apply, unknowns = linearised(discretisation), _unknowns(discretisation)
        noise = np.random.default_rng(0).uniform(-1, 1, discretisation.layout.size)
        eigenvalues = _spectrum(apply, unknowns, noise)
        whole = len(eigenvalues) == len(unknowns)

        growth, max_dt, limited_by = time.method.growth, np.inf, "nothing"
        if time.implicit_degree is not None:
            growth = partial(radau_growth, time.implicit_degree)
        elif np.isfinite(spectral := largest_step(growth, eigenvalues)):
            max_dt, limited_by = spectral, "the spectrum"
            if problem.weakly_unstable:
                limited_by = "a weak instability: some modes grow slowly at any step"
            else:
                own_rate = max(float(eigenvalues.real.max()), 0.0) if whole or problem.physics.has_source else 0.0
                max_dt = _by_trial(apply, time.method, noise, unknowns, spectral, whole, own_rate)
                limited_by = limited_by if max_dt == spectral else "the growth of noise in trial runs"
        finite = bool(np.isfinite(max_dt))
        report = {
            "integrator": time.integrator,
            "max_dt": max_dt if finite else None,
            "max_cfl": max_dt * courant if finite else None,
            "limited_by": limited_by,
            "dt": min(discretisation.step_size.dt, 1e300),
            "unknowns": len(unknowns),
            "eigenvalues": len(eigenvalues),
            "spectral_radius": float(np.abs(eigenvalues).max()),
            "max_real_part": float(eigenvalues.real.max()),
        }
        return Analysis(report, eigenvalues, growth)
