"""Ranks share the reading of a snapshot, and keep only what is near their cells."""

import json
from pathlib import Path

import pytest
from support.cases import advection
from support.meshes import warped_quads
from support.outputs import solution_bytes
from support.processes import launch


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="counts bytes through /proc")
@pytest.mark.slow
def test_ranks_share_the_reading_of_initial_data(solve):
    solve(advection("quad", 96, end=0), output="first")
    case = advection("quad", 1, degree=1, end=0) | {"mesh": warped_quads("square.msh", 12, order=1, warp=0)}
    Path("case.yaml").write_text(json.dumps(case | {"initial": {"file": "first"}}))
    script = """
import json, pdg, pdg.simulation.solver, scipy.spatial
from pathlib import Path
from mpi4py import MPI
def bytes_read():
    return int(Path("/proc/self/io").read_text().split()[1])
def counted(*arguments, original=pdg.simulation.solver.initial_data):
    before = bytes_read()
    data = original(*arguments)
    Path(f"read{MPI.COMM_WORLD.rank}").write_text(str(bytes_read() - before))
    return data
pdg.simulation.solver.initial_data = counted
pdg.run("case.yaml", output="shared")
"""
    done = launch(ranks=3, program=("-c", script), timeout=60)
    assert done.returncode == 0, done.stderr
    size = sum(path.stat().st_size for path in Path("first").glob("*.h5"))
    assert all(size / 4 < int(Path(f"read{rank}").read_text()) < size / 2.5 for rank in range(3))
    solve("case.yaml")
    assert solution_bytes("out") == solution_bytes("shared")


@pytest.mark.slow
def test_a_rank_keeps_only_the_initial_data_near_its_cells(solve):
    """Across periodic sides, a rank's share may lie in all four corners."""
    solve(advection("quad", 48, degree=1, end=0), output="first")
    case = advection("quad", 1, degree=1, end=0) | {"mesh": warped_quads("square.msh", 24, order=1, warp=0)}
    Path("case.yaml").write_text(json.dumps(case | {"initial": {"file": "first"}}))
    script = """
import pdg, pdg.case.initial
def checked(groups, *others, original=pdg.case.initial.sample_cells):
    assert len(groups[0].numbers) < 0.7 * 48**2
    print("checked")
    return original(groups, *others)
pdg.case.initial.sample_cells = checked
pdg.run("case.yaml")
"""
    done = launch(ranks=3, program=("-c", script), timeout=60)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("checked") >= 3
