"""Messages may be larger than 32 bits can count."""

import pytest
from support.cases import pulse, write_case
from support.meshes import warped_quads
from support.outputs import snapshots
from support.processes import launch

from pdg.parallel.memory import memory_here


@pytest.mark.slow
@pytest.mark.skipif(memory_here() < 7e9, reason="takes 5 GB of memory")
def test_messages_above_two_gibibytes():
    script = """
import numpy as np
from mpi4py import MPI
from pdg.parallel.failure import on_root
from pdg.parallel.routes import Route, deal
comm, size = MPI.COMM_WORLD, 2**31 + 1024
assert len(deal(comm, [np.zeros(1), np.zeros(size, np.uint8)])) == [1, size][comm.rank]
assert len(on_root(comm, lambda: np.zeros(size, np.uint8))) == size
rows = np.zeros(([size // 1024, 0][comm.rank], 1024), np.uint8)
assert Route(comm, np.ones(len(rows), int)).forward(rows).size == [0, size][comm.rank]
"""
    done = launch(ranks=2, program=("-c", script))
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_no_single_pickle_holds_the_mesh():
    """A pickle's size must fit in 32 bits. Here the limit is far lower, and the mesh has 300 kB."""
    script = f"""
import pickle, pdg
from mpi4py import MPI
def limited(value, protocol=None):
    data = pickle.dumps(value, protocol)
    assert len(data) < 50_000
    print("pickled")
    return data
MPI.pickle.__init__(limited, pickle.loads)
pdg.run("{write_case(pulse(warped_quads("square.msh", 48, order=1), 2, degree=1, end=0))}", output="out")
"""
    done = launch(ranks=2, program=("-c", script), timeout=60)
    assert done.returncode == 0 and snapshots("out"), done.stderr
    assert "pickled" in done.stdout
