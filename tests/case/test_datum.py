"""In single precision, a lake far above the datum behaves as one at it."""

import numpy as np
import pytest
from support.meshes import box

import pdg


@pytest.mark.filterwarnings("error")
def test_a_mountain_lake_in_single_precision_has_the_waves_of_double():
    case = {"equation": {"name": "shallow_water", "bed": "2200 + exp(-((x - 21)**2 + (y - 18)**2)/70)"}}
    case |= {"mesh": box("tri", 4, False, 0, 40), "time": {"end": 100}, "boundaries": {"default": "wall"}}
    case |= {"initial": {"eta": "2201.6 + 0.002*cos(pi*x/40)", "u": 0, "v": 0}, "output": {"fields": {"level": "eta"}}}
    found = []
    for precision in ("single", "double"):
        with pdg.Simulation(case, {"scheme.precision": precision}) as sim:
            sim.advance()
            found.append(sim.values["hu"])
            assert sim.integrate("eta") / 1600 == pytest.approx(2201.6, abs=1e-4)
    assert np.abs(np.subtract(*found)).max() < 0.01 * np.abs(found[1]).max()
