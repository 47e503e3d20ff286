"""A launcher that does not fit the library or the cores is noticed."""

import json
import os
from pathlib import Path

import pytest
from mpi4py import MPI
from support.cases import GAS_WAVE, SINE, write_case
from support.processes import launch, one_error

from pdg import InputError

STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


@pytest.mark.parametrize("more", [{}, {"PMI_SIZE": "4", "PMI_RANK": "0", "PMI_FD": "99", "PMI_JOBID": "7.0"}])
def test_one_rank_runs_in_the_shell_of_srun(more):
    shell = STEP | {"SLURM_PTY_PORT": "40000"} | more
    assert json.loads(launch(write_case(), "--json", env=shell).stdout)["ranks"] == 1
    assert launch(program=("-c", "import pdg; pdg.run('case.yaml')"), env=shell).returncode == 0


def test_a_script_under_the_wrong_launcher_is_refused_unless_it_chooses_its_ranks(solve, monkeypatch):
    assert solve(SINE)["ranks"] == 1
    for name, value in STEP.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match="srun started 4 processes"):
        solve(SINE)
    assert solve(SINE, comm=MPI.COMM_SELF)["ranks"] == 1
    assert launch("--version").returncode == 0
    monkeypatch.setenv("SLURM_PTY_PORT", "40000")
    monkeypatch.setenv("SLURM_TASK_PID", str(os.getpid()))  # as when the shell of one srun starts another
    with pytest.raises(InputError, match="srun started 4 processes"):
        solve(SINE)


def test_a_script_under_open_mpis_launcher_gets_an_error_and_no_crash():
    if "MPICH" not in MPI.Get_library_version():
        pytest.skip("this is about MPICH")
    variables = {"OMPI_COMM_WORLD_SIZE": "2", "PMIX_NAMESPACE": "prterun-a-1@1", "PRTE_LAUNCHED": "1"}
    done = launch(program=("-c", f"import pdg; pdg.run('{write_case()}')"), env=variables, timeout=60)
    assert "InputError: Open MPI's mpiexec started 2" in done.stderr and "Warning" not in done.stderr


def test_an_mpiexec_from_another_mpi_is_detected():
    write_case(GAS_WAVE)
    first, second = (
        launch("case.yaml", env={"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": rank}) for rank in "01"
    )
    one_error(first, 2, "Open MPI's mpiexec started 2 processes")
    assert (second.returncode, second.stderr) == (2, "") and not Path("results").exists()


@pytest.mark.slow
def test_oversubscription_gets_one_line():
    ranks = min(os.cpu_count(), 2) + 1
    pin = {"preexec_fn": lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])}
    done = launch(write_case(GAS_WAVE), "--quiet", ranks=ranks, **pin)
    assert done.returncode == 0 and done.stderr.count("\n") == 1 and f"{ranks} ranks share" in done.stderr
