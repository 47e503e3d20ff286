"""A blow-up is caught, and its time and place are given."""

import re

import pytest
from support.cases import euler, write_case
from support.processes import launch, one_error

import pdg


@pytest.mark.parametrize("ranks", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_a_blow_up_is_caught_and_located(ranks):
    case = euler("line", 30, end=1) | {"source": {"E": "-500*(t > 0.25)*(0.7 < x < 0.73)"}, "output": {"every": 0.1}}
    done = launch(write_case(case), ranks=ranks)
    one_error(done, 1, "blew up at t = 0.2")
    assert float(re.search(r", step \d+: (?:p|rho) .*? at \((\S+)\)", done.stderr)[1]) == pytest.approx(0.715, abs=0.05)
    assert pdg.load("results/case").time == 0.2
