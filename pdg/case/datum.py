"""The height from which shallow water in single precision measures its surface.

Seven digits of a mountain lake's height above the sea leave few for its waves, and their rounding stirs it.
"""

import numpy as np

from pdg.case.problem import Problem
from pdg.formulas.graph import ZERO, evaluate
from pdg.mesh.mesh import Mesh
from pdg.parallel.failure import Comm, together
from pdg.parallel.sums import global_max


def with_datum(problem: Problem, mesh: Mesh, comm: Comm) -> Problem:
    """The same problem, with the middle of its first surface for a datum if that gains digits. This is collective."""
    bed = problem.physics.bed
    if bed is None or not problem.precision.is_single:
        return problem
    formulas = [problem.initial[0] if isinstance(problem.initial, list) else ZERO, bed]
    with together(comm):
        parts = [evaluate(formulas, part.vertices, given=part.regions.known(formulas)) for part in mesh.parts]
    values = np.concatenate([part.reshape(-1, 2) for part in parts])
    depths, beds = values[np.isfinite(values).all(axis=1)].T
    surface = (depths + beds)[depths > 0]
    columns = (-beds, -surface, surface, depths)
    below_bed, below, above, depth = global_max(comm, np.array([own.max(initial=-np.inf) for own in columns]))
    datum = (above - below) / 2 if depth > 0 else -below_bed
    return problem.measured_from(float(datum)) if np.isfinite(datum) and abs(datum) > 4 * depth else problem
