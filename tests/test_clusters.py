"""What clusters do differently: file systems, launchers, memory limits, large messages and missing wheels."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
import refusing
from helpers import ROOT, advection, command, launch, mesh_file, pulse, snapshots, solution_bytes, warped_quads
from mpi4py import MPI
from packaging.requirements import Requirement

from pdg import InputError
from pdg.cli import main
from pdg.mesh.assemble import assemble
from pdg.mesh.gmsh import read_gmsh
from pdg.mesh.partition import partition

CASE = advection("line", 8)
needs_seccomp = pytest.mark.skipif(not refusing.POSSIBLE, reason="needs Linux's seccomp")


def write_case(case=CASE):
    Path("case.yaml").write_text(json.dumps(case))
    return "case.yaml"


def with_private_mounts(script):
    """Run a shell script whose mounts nobody else sees."""
    Path("disk").mkdir(exist_ok=True)
    trial = ["unshare", "-m", "mount", "-t", "ramfs", "none", "disk"]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("mounting is not permitted here")
    words, environment = ["unshare", "-m", "bash", "-c", script], os.environ | {"MPIEXEC_TIMEOUT": "55"}
    return subprocess.run(words, capture_output=True, text=True, timeout=60, env=environment)


def test_snapshots_on_a_file_system_without_fallocate(solve):
    solve(CASE)
    run = shlex.join(command(write_case(), "--output", "disk/out"))
    done = with_private_mounts(f"mount -t ramfs none disk && {run} && cp -r disk/out copy")
    assert done.returncode == 0, done.stderr
    assert solution_bytes("copy") == solution_bytes("out")


@needs_seccomp
@pytest.mark.parametrize("writer", ["root", "mpiio"])
def test_a_full_disk_without_fallocate_gives_one_message(writer):
    case = write_case(advection("line", 4000, end=1e-5) | {"output": {"writer": writer}})
    run = command("fallocate=95", case, "--output", "disk/out", ranks=2, program=[refusing.__file__])
    done = with_private_mounts(f"mount -t tmpfs -o size=340k none disk; {shlex.join(run)}; echo $?; ls -A disk/out")
    assert done.stdout.split() == ["1", "history.csv", "mesh.h5", "snapshot_00000.h5"]
    assert done.stderr.count("pdg: error") == 1 and "snapshot_00001.h5: No space left" in done.stderr


def test_an_export_to_a_full_disk_gives_one_message(solve):
    solve(advection("line", 4000, end=1e-5))
    run = shlex.join(command("export", "out", "-o", "disk/a.vtkhdf"))
    done = with_private_mounts(f"mount -t tmpfs -o size=100k none disk; {run}; echo $?; ls -A disk")
    assert done.stdout == "2\n" and done.stderr.count("\n") == 1 and "No space left" in done.stderr


@needs_seccomp
@pytest.mark.parametrize("number", [37, 524])
def test_runs_and_exports_on_a_file_system_without_locks(number):
    options = {"program": [refusing.__file__, f"flock={number}"]}
    options["env"] = {"PDG_CACHE": "cache", "HDF5_USE_FILE_LOCKING": "TRUE"}
    for words in ([write_case(), "--output", "out"], ["export", "out", "-o", "a.vtkhdf"]):
        done = launch(*words, **options)
        assert done.returncode == 0, done.stderr
    with h5py.File("a.vtkhdf") as file:
        assert file["VTKHDF/Steps/Values"][:].tolist() == [0, 0.1]
    assert list(Path("cache").glob("*.o"))


@pytest.mark.skipif("PDG_TEST_LARGE" not in os.environ, reason="takes 5 GB of memory")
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


def test_no_single_pickle_holds_the_mesh():
    """A pickle's size must fit in 32 bits. Here the limit is far lower, and the mesh has 300 kB."""
    script = f"""
import pickle, pdg
from mpi4py import MPI
def limited(value, protocol=None):
    data = pickle.dumps(value, protocol)
    assert len(data) < 50_000
    return data
MPI.pickle.__init__(limited, pickle.loads)
pdg.run("{write_case(pulse(warped_quads("square.msh", 48, order=1), 2, degree=1, end=0))}", output="out")
"""
    done = launch(ranks=2, program=("-c", script), timeout=60)
    assert done.returncode == 0 and snapshots("out"), done.stderr


@pytest.mark.parametrize(
    ("version", "level", "expected"),
    [(1, "job", "on 2 rank(s)"), (2, "job/step", "on 2 rank(s)"), (2, "job/step/task_?", None)],
)
def test_ranks_share_the_memory_limits_of_their_control_groups(version, level, expected):
    """Each rank needs 23 MB, and is in a group of its own below the job's. The limit is 40 MB."""
    top, line, name, none = {
        1: ("/sys/fs/cgroup/memory", "4:memory:", "memory.limit_in_bytes", 2**63 - 4096),
        2: ("/sys/fs/cgroup", "0::", "memory.max", "max"),
    }[version]
    Path("rank").write_text(
        f'echo "{line}/slurm/job/step/task_$PMI_RANK" >group$PMI_RANK\n'
        'mount --bind group$PMI_RANK /proc/$$/cgroup && exec "$@"'
    )
    check = command("check", write_case(advection("line", 140_000, end=1e-6)), "--quiet")
    done = with_private_mounts(f"""
mount -t tmpfs none /sys/fs/cgroup && mkdir -p {top}/slurm/job/step/task_{{0,1}} || exit
for folder in $(find {top}/slurm -type d); do echo {none} >$folder/{name}; done
for folder in {top}/slurm/{level}; do echo 40000000 >$folder/{name}; done
{shlex.join([*command(ranks=2)[:3], "bash", "rank", *check])}""")
    if expected:
        assert done.returncode == 2 and f"{expected} whose job or container has 0.04 GiB" in done.stderr
    else:
        assert done.returncode == 0, done.stderr


def test_a_mesh_is_partitioned_without_metis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    path = Path(warped_quads("square.msh", 24, order=1)["file"])
    mesh = assemble(read_gmsh(path, path.read_bytes()), None)
    owners = partition(mesh, 5, 3)
    assert np.bincount(owners).max() < 1.05 * mesh.size / 5
    assert (owners[mesh.parts[0].links["cell"]] != owners[:, None]).mean() < 0.2
    needed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (marker,) = [package.marker for package in needed if package.name == "pymetis"]
    assert marker.evaluate({"sys_platform": "linux", "platform_machine": "x86_64"})
    assert not marker.evaluate({"sys_platform": "linux", "platform_machine": "aarch64"})


@pytest.mark.parametrize(
    ("version", "expected"),
    [("mpiexec (Open MPI) 5.0.8", "--hostfile\na slots=4\nb slots=2\nc\n"), ("HYDRA build", "-f\na:4\nb:2\nc\n")],
)
def test_a_host_file_is_given_in_the_launchers_own_form(tmp_path, version, expected):
    Path("venv/bin").mkdir(parents=True)
    Path("venv/bin/mpiexec").write_text(f'#!/bin/sh\n[ $1 = --version ] && exec echo "{version}"\necho $3; cat $4\n')
    Path("venv/bin/mpiexec").chmod(0o755)
    checksum = subprocess.check_output("cksum", input=(ROOT / "pyproject.toml").read_bytes()).decode()
    Path("venv/.installed").write_text(f"{ROOT} {checksum}")
    Path("hosts").write_text("a:4\nb slots=2\nc\n")
    words, environment = [ROOT / "run/solve", "-n", "6", "-f", "hosts", "case.yaml"], {"PDG_VENV": f"{tmp_path}/venv"}
    assert subprocess.check_output(words, text=True, timeout=60, env=os.environ | environment) == expected


STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


@pytest.mark.parametrize("more", [{}, {"PMI_SIZE": "4", "PMI_RANK": "0", "PMI_FD": "99", "PMI_JOBID": "7.0"}])
def test_one_rank_runs_in_the_shell_of_srun(more):
    shell = STEP | {"SLURM_PTY_PORT": "40000"} | more
    assert json.loads(launch(write_case(), "--json", env=shell).stdout)["ranks"] == 1
    assert launch(program=("-c", "import pdg; pdg.run('case.yaml')"), env=shell).returncode == 0


def test_a_script_under_the_wrong_launcher_is_refused_unless_it_chooses_its_ranks(solve, monkeypatch):
    assert solve(CASE)["ranks"] == 1
    for name, value in STEP.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match="srun started 4 processes"):
        solve(CASE)
    assert solve(CASE, comm=MPI.COMM_SELF)["ranks"] == 1
    assert launch("--version").returncode == 0
    monkeypatch.setenv("SLURM_PTY_PORT", "40000")
    monkeypatch.setenv("SLURM_TASK_PID", str(os.getpid()))  # as when the shell of one srun starts another
    with pytest.raises(InputError, match="srun started 4 processes"):
        solve(CASE)


def test_a_script_under_open_mpis_launcher_gets_an_error_and_no_crash():
    if "MPICH" not in MPI.Get_library_version():
        pytest.skip("this is about MPICH")
    variables = {"OMPI_COMM_WORLD_SIZE": "2", "PMIX_NAMESPACE": "prterun-a-1@1", "PRTE_LAUNCHED": "1"}
    done = launch(program=("-c", f"import pdg; pdg.run('{write_case()}')"), env=variables, timeout=60)
    assert "InputError: Open MPI's mpiexec started 2" in done.stderr and "Warning" not in done.stderr


@pytest.mark.parametrize(
    ("words", "code"),
    [
        (["case.yaml", "--set", "time={end: 50, cfl: 3}"], 1),
        (["case.yaml", "--no-such-option"], 2),
        (["check", "missing.yaml"], 2),
        (["converge", "case.yaml", "--cells", "4", "8", "--plot", "taken.png"], 2),
    ],
)
def test_a_failure_is_one_json_document(capsys, words, code):
    write_case()
    Path(".partial.taken.png").mkdir()  # so that the figure fails only once the rows are there
    assert main([*words, "--json"]) == code
    printed = capsys.readouterr()
    assert printed.err.endswith(f"pdg: error: {json.loads(printed.out)['failure']}\n")


def test_a_failure_on_one_rank_is_one_json_document():
    script = """
from mpi4py import MPI
from pdg.cli import main
from pdg.parallel import failure
from pdg.stepping.explicit import Explicit
failure._GRACE = 0.2
if MPI.COMM_WORLD.rank == 1:
    Explicit.step = lambda *_: 1 / 0
main()
"""
    done = launch(write_case(), "--json", ranks=2, program=("-c", script), timeout=60)
    assert done.returncode == 1 and "ZeroDivisionError" in json.loads(done.stdout)["failure"]


def test_waiting_for_the_halo_counts_only_while_stepping():
    case = write_case(pulse(mesh_file("mixed_41_ascii"), 2, end=0))
    assert json.loads(launch(case, "--json", ranks=2, timeout=60).stdout)["seconds"]["halo_wait"] == 0
