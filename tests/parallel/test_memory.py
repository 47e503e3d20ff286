"""Ranks share the memory limit of their job."""

import shlex
from pathlib import Path

import pytest
from support.cases import advection, write_case
from support.processes import command, with_private_mounts


@pytest.mark.parametrize(
    ("version", "level", "expected"),
    [
        pytest.param(1, "job", "on 2 rank(s)", marks=pytest.mark.slow),
        (2, "job/step", "on 2 rank(s)"),
        pytest.param(2, "job/step/task_?", None, marks=pytest.mark.slow),
    ],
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
