"""A failure on one rank ends them all, with one message."""

import pytest
from support.cases import GAS_WAVE, write_case
from support.marks import slow_except
from support.processes import launch

FAULTS = ["raise ZeroDivisionError('on purpose')", "sys.exit('on purpose')"]


@pytest.mark.parametrize(("fault", "grace"), slow_except([(FAULTS[0], 0.2)], FAULTS, [0.2, "failure._GRACE"]))
def test_a_failure_on_one_rank_ends_them_all(fault, grace):
    """The rank first waits for some seconds, in case the others fail too."""
    script = f"""
import sys, pdg
from mpi4py import MPI
from pdg.parallel import failure
from pdg.stepping.explicit import Explicit
failure._GRACE = {grace}
def fail(*_):
    {fault}
if MPI.COMM_WORLD.rank == 1:
    Explicit.step = fail
pdg.run("{write_case(GAS_WAVE)}")
"""
    done = launch(ranks=3, program=("-c", script), timeout=60)
    assert done.returncode == 1 and done.stderr.count("pdg: error on rank 1") == 1 and "on purpose" in done.stderr
