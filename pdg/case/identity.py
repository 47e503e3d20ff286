"""What makes an equation the same one, for a restart to compare."""

from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.case.problem import Problem
from pdg.formulas.graph import TIME, Vector, evaluate

_FLUX_KEYS = {"advection": " (equation.velocity)", "linear": " (equation.A)", "custom": " (equation.flux)"}
_SAMPLE_TIMES = np.concatenate([np.geomspace(1e-9, 1e6, 16), np.geomspace(0.01, 30, 48)])


def identity(problem: Problem, low: Array, high: Array) -> dict[str, Any]:
    """What makes the equation what it is in the box from `low` to `high`, for a restart to compare.

    Formulas are compared by their values for fixed inputs, so it does not matter how they are written.
    """
    physics, parameters = problem.physics, problem.case.equation.resolved
    inputs = [*physics.q, *physics.n, *physics.slopes]
    chance = np.random.RandomState(0)  # NumPy keeps this stream the same in every release
    samples = chance.random_sample((len(inputs) + problem.dim, len(_SAMPLE_TIMES)))
    points, given = low + (high - low) * samples[: problem.dim].T, dict(zip(inputs, 0.1 + samples[problem.dim :]))

    def values(formulas: Vector) -> list[float]:
        found = evaluate(formulas, points, given=given | {TIME: _SAMPLE_TIMES})
        return np.nan_to_num(found, posinf=0, neginf=0).ravel().tolist()

    return {
        "equation.name": parameters["name"],
        "the equation's variables": ", ".join(problem.variables),
        **{f"equation.{key}": float(parameters[key]) for key in problem.case.equation.scalars},
        f"the equation's fluxes{_FLUX_KEYS.get(parameters['name'], '')}": values(
            [*physics.flux, *physics.diffusive_flux]
        ),
        "the equation's source terms": values(physics.source),
    }
