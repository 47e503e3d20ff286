"""An absorbing layer is stable at the end of an elastic waveguide."""

import numpy as np
import pytest
from support.marks import slow_except
from support.waves import at_rest, energy, equation

import pdg

SOIL, BEDROCK = (1700, 1200, 150), (2500, 2600, 1400)
CLAMPED = {"state": {"u": "-u", "v": "-v", "sxx": "sxx", "syy": "syy", "sxy": "sxy"}}
#: The material, the depth in cells, and the condition at the bottom if the layer is not there.
GROUNDS = {
    "soil on rock": (equation("elasticity", SOIL, BEDROCK, "y > -15"), 5, None),
    "pavement on soil": (equation("elasticity", BEDROCK, (1700, 600, 300), "y > -15"), 5, None),
    "clamped soil": (equation("elasticity", (1700, 450, 150)), 2, CLAMPED),
    "free plate": (equation("elasticity", (1700, 450, 150)), 2, "free_surface"),
}


@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore:no layer matches")
@pytest.mark.parametrize(("ground", "shape"), slow_except([("clamped soil", "quad")], GROUNDS, ["quad", "tri"]))
def test_what_a_shot_leaves_in_a_guide_dies_down(ground, shape):
    section, rows, bottom = GROUNDS[ground]
    case = {"equation": section, "initial": at_rest(equation("elasticity", SOIL), 2), "time": {"end": 24}}
    case["mesh"] = {"box": {"lower": [-75, -15 * rows], "upper": [75, 0], "cells": [10, rows], "shape": shape}}
    case["point_sources"] = [{"at": [4, -3], "strength": {"v": "ricker(t - 0.4, 3.5)"}}]
    case["boundaries"] = {"ymax": "free_surface"} | ({"ymin": bottom} if bottom else {})
    case["absorbing_layer"] = {"width": 45, "sides": ["xmin", "xmax"] + ([] if bottom else ["ymin"])}
    with pdg.Simulation(case, {"scheme.degree": 4}) as sim:
        energies = [(sim.advance(time), sim.integrate(energy("elasticity", 2)))[1] for time in (0.6, 6, 12, 24)]
    assert (np.diff(energies) < 0).all(), energies
