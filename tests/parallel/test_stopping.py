"""A signal or the wall limit stops a run with a snapshot."""

import json
import signal
from pathlib import Path

import pytest
from support.cases import ENDLESS, write_case
from support.outputs import snapshots, solution_bytes
from support.processes import launch, wait_for

import pdg


@pytest.mark.parametrize(
    ("number", "ranks"),
    [(signal.SIGTERM, None), pytest.param(signal.SIGTERM, 2, marks=pytest.mark.slow), (signal.SIGUSR1, 2)],
)
def test_a_signal_stops_the_run_with_a_snapshot(solve, start, number, ranks):
    write_case(ENDLESS)
    job = start("--json", ranks=ranks)
    wait_for(lambda: len(snapshots("out")) > 1)
    job.send_signal(number)
    output, _ = job.communicate(timeout=60)
    assert job.returncode == 3
    assert pdg.load("out").time == json.loads(output)["time"]
    end = {"time.end": pdg.load("out").time // 1 + 1}
    solve(ENDLESS, end, restart=True)
    solve(ENDLESS, end, output="whole")
    assert solution_bytes("out") == solution_bytes("whole")
    assert Path("out/history.csv").read_text() == Path("whole/history.csv").read_text()


def test_the_wall_limit_writes_a_snapshot_even_if_there_are_no_others():
    done = launch(write_case(ENDLESS), "--set", "time.wall_limit=1.5", "--set", "output.snapshots=false", ranks=2)
    assert done.returncode == 3 and "add --restart" in done.stderr
    assert pdg.load("results/case").time == json.loads(Path("results/case/summary.json").read_text())["time"]
