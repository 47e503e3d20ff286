"""PyFR's own command, with a clock on its steps: pyfr_command.py RESULT run ...

It runs in PyFR's environment. The file RESULT gets the last nodal values and their positions, the seconds of each step
without any plugin, and the seconds that this script has added to the command.
"""

import sys
import time
from typing import Any

import numpy as np
from pyfr.__main__ import main
from pyfr.integrators.std.steppers import StdRK45Stepper


def run(result: str) -> None:
    step, seconds, solvers = StdRK45Stepper.step, [], set()

    def timed_step(solver: Any, t: float, dt: float) -> int:
        solvers.add(solver)
        start = time.perf_counter()
        register = step(solver, t, dt)
        seconds.append(time.perf_counter() - start)
        return register

    StdRK45Stepper.step = timed_step
    main()
    start, (solver,) = time.perf_counter(), solvers
    points, values = (
        np.moveaxis(array, 1, -1).reshape(-1, array.shape[1])
        for array in (solver.system.ele_ploc_upts[0], solver.soln[0])
    )
    np.savez(result, points=points, values=values, steps=seconds, added=time.perf_counter() - start)


if __name__ == "__main__":
    run(sys.argv.pop(1))
