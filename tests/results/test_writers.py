"""A snapshot is written whole or not at all, on any file system."""

import errno
import os
import resource
import shlex
from pathlib import Path

import pytest
import refusing
from support.cases import GAS_WAVE, SINE, advection, euler, write_case
from support.marks import slow_except
from support.outputs import saved_results, snapshots, solution_bytes
from support.processes import command, launch, needs_seccomp, one_error, with_private_mounts

import pdg
from pdg.results import writers


def test_a_full_disk_keeps_the_earlier_snapshots(solve, monkeypatch):
    def allocate(descriptor, start, size):
        if len(snapshots("out")) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "posix_fallocate", allocate, raising=False)
        with pytest.raises(pdg.RunError, match="snapshot_00002.h5: No space left"):
            solve(GAS_WAVE)
    assert sorted(path.name for path in Path("out").iterdir() if path.suffix != ".csv") == [
        "mesh.h5",
        "snapshot_00000.h5",
        "snapshot_00001.h5",
    ]
    solve(GAS_WAVE, restart=True)
    solve(GAS_WAVE, output="whole")
    assert saved_results("out") == saved_results("whole")


@pytest.mark.parametrize("writer", slow_except(["root"], ["root", "mpiio"]))
def test_a_write_that_fails_on_several_ranks(solve, writer):
    case = euler("quad", 24, end=0.01) | {"output": {"writer": writer}}
    solve(case)
    limit = "from mpi4py import MPI; import resource, sys; from pdg.cli import main;"
    limit += f"resource.setrlimit({resource.RLIMIT_FSIZE}, (100_000, 100_000)); sys.exit(main())"
    done = launch(
        write_case(case), "--output", "out", "--restart", "--set", "time.end=0.02", ranks=3, program=("-c", limit)
    )
    one_error(done, 1, "cannot write out/snapshot_00002.h5")
    assert pdg.load("out").time == 0.01 and not list(Path("out").glob(".*"))


@pytest.mark.parametrize(
    ("kind", "expected"), [("nfs4", "root"), ("fuse.sshfs", "root"), ("lustre", "mpiio"), ("ext4", "mpiio")]
)
def test_auto_writes_from_all_ranks_only_where_that_is_safe(tmp_path, kind, expected):
    Path("mounts").write_text(f"a / xfs rw 0 0\nb {tmp_path}/my\\040data {kind} rw 0 0\n")
    found = writers.file_system(tmp_path / "my data" / "out", Path("mounts"))
    assert writers.safe_writer(found, ranks=4, one_host=True).replace("hdf5", "mpiio") == expected
    assert writers.safe_writer("ext4", ranks=4, one_host=False) == "root"


def test_snapshots_on_a_file_system_without_fallocate(solve):
    solve(SINE)
    run = shlex.join(command(write_case(), "--output", "disk/out"))
    done = with_private_mounts(f"mount -t ramfs none disk && {run} && cp -r disk/out copy")
    assert done.returncode == 0, done.stderr
    assert solution_bytes("copy") == solution_bytes("out")


@needs_seccomp
@pytest.mark.parametrize("writer", slow_except(["mpiio"], ["root", "mpiio"]))
def test_a_full_disk_without_fallocate_gives_one_message(writer):
    case = write_case(advection("line", 4000, end=1e-5) | {"output": {"writer": writer}})
    run = command("fallocate=95", case, "--output", "disk/out", ranks=2, program=[refusing.__file__])
    done = with_private_mounts(f"mount -t tmpfs -o size=340k none disk; {shlex.join(run)}; echo $?; ls -A disk/out")
    assert done.stdout.split() == ["1", "history.csv", "mesh.h5", "snapshot_00000.h5"]
    assert done.stderr.count("pdg: error") == 1 and "snapshot_00001.h5: No space left" in done.stderr
