"""Restarts, and everything that can go wrong in a long run."""

import errno
import json
import math
import os
import random
import re
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import pytest
from helpers import DATA, advection, box, command, euler, example, launch, mesh_file, pulse, snapshots, solution_bytes

import pdg
from pdg.results import writers

CASE = euler("quad", 6, end=0.3) | {"output": {"every": 0.1, "probes": [[0.3, 0.4]]}}
ENDLESS = euler("quad", 8, end=1e5) | {"output": {"every": 1}}


def write_case(case):
    Path("case.yaml").write_text(json.dumps(case))
    return "case.yaml"


def files(directory):
    return {path.name: solution_bytes(path) for path in snapshots(directory)} | {
        p.name: p.read_text() for p in Path(directory).glob("*.csv")
    }


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def descendants(pid):
    children = [int(c) for task in Path(f"/proc/{pid}/task").glob("*/children") for c in task.read_text().split()]
    return [*children, *(other for child in children for other in descendants(child))]


def kill(job):
    """End a job that a test started, and its ranks, at once."""
    for pid in [*reversed(descendants(job.pid)), job.pid] if job.poll() is None else []:
        try:
            os.kill(pid, signal.SIGKILL)
        except ProcessLookupError:
            continue
    job.communicate(timeout=60)


@pytest.fixture
def start():
    jobs = []

    def begin(*arguments, ranks=None):
        words = command("case.yaml", "--output", "out", *arguments, ranks=ranks)
        jobs.append(subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return jobs[-1]

    yield begin
    for job in jobs:
        if job.poll() is None:
            kill(job)


def one_error(done, code, text):
    assert done.returncode == code, done.stderr
    assert done.stderr.count("pdg: error") == 1 and text in done.stderr and "Traceback" not in done.stderr


RESTARTED = {
    "euler": CASE,
    "capturing": example("sod") | {"mesh": box("line", 20, False), "time": {"end": 0.3}},
    "bounds": advection("tri", 3, end=0.3, shock_capturing=True)
    | {"exact": {"u": "(x < 0.4) + t"}, "mesh": box("tri", 3, False), "boundaries": {"default": "exact"}},
    "driven": advection("line", 6, end=0.3) | {"equation": {"name": "advection", "velocity": "9*t"}},
    "mixed": pulse(mesh_file("mixed_41_ascii"), 2, end=0.3),
    "implicit": advection("quad", 3) | {"time": {"end": 0.3, "integrator": "space_time", "dt": 0.04}},
    "turning": advection("line", 6)
    | {"equation": {"name": "advection", "velocity": "2 + cos(40*t)"}}
    | {"time": {"end": 0.3, "integrator": "space_time", "cfl": 0.2}},
    "newton": euler("line", 5) | {"time": {"end": 0.3, "integrator": "space_time", "safety": 3}},
    "continuous": advection("line", 7, end=0.3, method="cg"),
    "degrees": advection("line", 3, [2, 4, 2], end=0.3),
}


@pytest.mark.parametrize("name", RESTARTED)
def test_every_snapshot_is_an_exact_restart(solve, name):
    case = RESTARTED[name] | {"output": {"every": 0.1}}
    unbroken = solve(case, output="whole")
    shutil.copytree("whole", "out")
    restarted = solve(case, restart="out/snapshot_00001.h5")
    assert files("out") == files("whole")
    assert all(restarted[key] == unbroken[key] for key in ("steps", "stages", "errors", "integrals"))
    assert [path.name for path in snapshots("out/previous-1")] == ["snapshot_00002.h5", "snapshot_00003.h5"]
    assert pdg.load("out/previous-1").time == 0.3


def test_a_restart_may_go_further_and_elsewhere(solve):
    solve(CASE, output="whole")
    solve(CASE, {"time.end": 0.1}, output="first")
    solve(CASE, restart="first/snapshot_00001.h5")
    assert files("out") == {name: data for name, data in files("whole").items() if name != "snapshot_00000.h5"}
    solve(CASE, {"output": {"every": 0.05, "keep": 2}, "time.end": 0.4}, restart=True)
    assert [pdg.load(path).time for path in snapshots("out")] == [0.35, 0.4]
    assert [line.split(",")[0] for line in Path("out/history.csv").read_text().split()] == [
        "time",
        "0.0",
        "0.1",
        "0.2",
        "0.3",
        "0.35",
        "0.4",
    ]


@pytest.mark.parametrize(
    "change",
    [
        {"define.place": 80},
        {"source": None},
        {"equation.velocity": "where(x > 70, -3, 1)"},
        {"source.u": "bump + (t > 5)"},
    ],
)
def test_a_restart_sees_formulas_differ_far_from_the_origin_and_later(solve, change):
    case = advection("line", 20) | {"mesh": box("line", 20, upper=100), "source": {"u": "bump"}}
    case["define"] = {"place": 50, "bump": "exp(-(x - place)**2)"}
    solve(case)
    with pytest.raises(pdg.InputError, match="the equation's .* differ"):
        solve(case, change, restart=True)


def test_a_restart_mends_a_damaged_mesh_file(solve):
    solve(CASE)
    with h5py.File("out/mesh.h5", "r+") as file:
        file["mesh/quad_p3/geometry"][0, 0, 0] = 7
    solve(CASE, {"time.end": 0.4}, restart=True)
    assert [pdg.load(path).time for path in snapshots("out")] == [0, 0.1, 0.2, 0.3, 0.4]


def test_a_restart_sets_aside_the_history_of_a_run_that_went_further(solve):
    solve(CASE, {"time.end": 0.1})
    solve(CASE, {"output.snapshots": False}, restart=True)
    history = Path("out/history.csv").read_text()
    solve(CASE, {"time.end": 0.2}, restart=True)
    assert Path("out/previous-1/history.csv").read_text() == history


def test_a_source_does_not_hide_a_blow_up(solve):
    case = advection("line", 16) | {"source": {"u": 0.001}, "time": {"end": 2, "cfl": 0.3}}
    with pytest.raises(pdg.RunError, match="above the stable one"):
        solve(case)
    growing = solve(case, {"time": {"end": 2}, "source.u": "30*u"})
    assert growing["range"]["u"]["max"] == pytest.approx(math.exp(60), rel=0.05)


def test_a_step_that_would_never_arrive_is_refused(solve):
    with pytest.raises(pdg.InputError, match="time.dt: a step of 1e-300"):
        solve(CASE, {"time.dt": 1e-300})


def test_the_last_of_repeated_overrides_wins():
    words = ["--set", "scheme.degree=2", "--set", "scheme={degree: 5}", "--set", "scheme.degree=1"]
    assert json.loads(launch("check", write_case(CASE), "--json", *words).stdout)["nodes"] == 36 * 4


def test_a_restart_may_turn_shock_capturing_on(solve):
    case = advection("line", 32, quadrature="lobatto")
    solve(case)
    assert solve(case, {"scheme.shock_capturing": True, "time.end": 0.2}, restart=True)["errors"]["u"]["linf"] < 1e-4


def test_a_bare_restart_with_nothing_to_restart_from(solve):
    with pytest.warns(UserWarning, match="starting afresh"):
        assert solve(CASE, restart=True)["time"] == 0.3
    before = files("out")
    solve(CASE, restart=True)
    assert files("out") == before and not Path("out/previous-1").exists()


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"mesh.box.cells": 5}, "cells, with 36 quad there and 25 quad here"),
        ({"mesh.box.cells": [9, 4]}, "the mesh's connections differ"),
        ({"mesh.box.upper": [1, 2]}, "the mesh's extent"),
        ({"mesh.periodic": ["x"], "boundaries.default": "wall"}, "mesh.periodic"),
        ({"scheme.degree": 2}, "scheme.degree, with 3 there and 2 here"),
        ({"scheme.quadrature": "lobatto"}, "scheme.quadrature"),
        ({"equation": {"name": "euler", "gamma": 1.3}}, "equation.gamma, with 1.4 there and 1.3 here"),
        ({"equation": "burgers", "exact": {"u": 1}}, "equation.name"),
        ({"source": {"E": "x"}}, "source terms differ"),
        ({"time.end": 0.2}, "past this end"),
    ],
)
def test_a_restart_of_another_problem_is_refused(solve, changes, difference):
    solve(CASE)
    before = files("out")
    with pytest.raises(pdg.InputError, match=difference):
        solve(CASE, changes, restart=True)
    assert files("out") == before


def test_a_restart_with_the_degrees_in_other_cells_is_refused(solve):
    solve(advection("line", 2, [1, 2]))
    with pytest.raises(pdg.InputError, match="degrees .scheme.degree. differ"):
        solve(advection("line", 2, [2, 1]), restart=True)


@pytest.mark.parametrize("damage", ["truncated", "empty", "one bit"])
def test_a_damaged_newest_snapshot_is_passed_over(solve, damage):
    solve(CASE)
    expected, newest = files("out"), snapshots("out")[-1]
    data = bytearray(newest.read_bytes())
    with h5py.File(newest) as file:
        data[file["solution/quad_p3"].id.get_offset() + 800] ^= 1
    newest.write_bytes({"truncated": data[:-3000], "empty": b"", "one bit": data}[damage])
    with pytest.raises(pdg.InputError, match="damaged"):
        solve(CASE, restart=newest)
    with pytest.warns(UserWarning, match="passing over.*snapshot_00003"):
        assert pdg.load("out").time == 0.2
    with pytest.warns(UserWarning, match="passing over.*snapshot_00003"):
        solve(CASE, restart=True)
    assert files("out") == expected


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the ranks through /proc")
def test_twenty_kills_change_nothing(solve, start):
    case = euler("quad", 12, end=20) | {"output": {"every": 0.1, "probes": [[0.3, 0.4]]}}
    solve(case, output="whole")
    write_case(case)
    chance = random.Random(1)
    for attempt in range(20):
        job, count = start("--restart", ranks=1 + attempt % 3), len(snapshots("out"))
        early = time.monotonic() + (math.inf if attempt % 5 else chance.uniform(0, 1))  # then it is hit while starting
        wait_for(lambda: len(snapshots("out")) > count or time.monotonic() > early or job.poll() is not None)  # noqa: B023
        time.sleep(chance.uniform(0, 0.03))
        assert job.poll() is None, job.communicate()
        kill(job)
        assert [pdg.load(path).step for path in snapshots("out")[-2:]] == [
            pdg.load(Path("whole", p.name)).step for p in snapshots("out")[-2:]
        ]
    assert launch("case.yaml", "--output", "out", "--restart", ranks=2).returncode == 0
    assert files("out") == files("whole")
    assert not list(Path("out").glob(".*"))


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGTERM, None), (signal.SIGTERM, 2), (signal.SIGUSR1, 2)])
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


def test_two_runs_cannot_share_a_directory_and_a_killed_one_leaves_no_lock(solve, start):
    write_case(ENDLESS)
    job = start()
    wait_for(lambda: snapshots("out"))
    with pytest.raises(pdg.InputError, match="another run is writing"):
        solve(CASE)
    kill(job)
    assert solve(CASE)["time"] == 0.3


def test_a_full_disk_keeps_the_earlier_snapshots(solve, monkeypatch):
    def allocate(descriptor, start, size):
        if len(snapshots("out")) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "posix_fallocate", allocate, raising=False)
        with pytest.raises(pdg.RunError, match="snapshot_00002.h5: No space left"):
            solve(CASE)
    assert sorted(path.name for path in Path("out").iterdir() if path.suffix != ".csv") == [
        "mesh.h5",
        "snapshot_00000.h5",
        "snapshot_00001.h5",
    ]
    solve(CASE, restart=True)
    solve(CASE, output="whole")
    assert files("out") == files("whole")


@pytest.mark.parametrize("writer", ["root", "mpiio"])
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


def test_a_directory_that_cannot_be_written():
    one_error(launch(write_case(CASE), "--output", "case.yaml/out", ranks=2), 2, "cannot write to the directory")


def test_a_new_run_sets_pdgs_files_aside_and_touches_no_others(solve):
    solve(CASE)
    Path("out/notes.txt").write_text("mine")
    Path("out/snapshot_best.h5").write_text("mine too")
    first = {
        name: data
        for name, data in ((p.name, p.read_bytes()) for p in Path("out").iterdir())
        if not data.startswith(b"mine")
    }
    solve(advection("line", 3))
    solve(advection("line", 3))
    assert {path.name: path.read_bytes() for path in Path("out/previous-1").iterdir()} == first
    assert (
        pdg.load("out/previous-2").variables == ["u"]
        and Path("out/notes.txt").exists()
        and Path("out/snapshot_best.h5").exists()
    )


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_blow_up_is_caught_and_located(ranks):
    case = euler("line", 30, end=1) | {"source": {"E": "-500*(t > 0.25)*(0.7 < x < 0.73)"}, "output": {"every": 0.1}}
    done = launch(write_case(case), ranks=ranks)
    one_error(done, 1, "blew up at t = 0.2")
    assert float(re.search(r", step \d+: (?:p|rho) .*? at \((\S+)\)", done.stderr)[1]) == pytest.approx(0.715, abs=0.05)
    assert pdg.load("results/case").time == 0.2


def test_an_unstable_linear_run_is_caught_long_before_it_overflows():
    with (
        pytest.warns(UserWarning, match="may be unstable"),
        pytest.raises(pdg.RunError, match=r"step \d\d: u = .* above the stable"),
    ):
        pdg.run(advection("line", 20, end=10), {"time.cfl": 0.4})


@pytest.mark.parametrize("fault", ["raise ZeroDivisionError('on purpose')", "sys.exit('on purpose')"])
def test_a_failure_on_one_rank_ends_them_all(fault):
    script = f"""
import sys, pdg
from mpi4py import MPI
from pdg.stepping.explicit import Explicit
def fail(*_):
    {fault}
if MPI.COMM_WORLD.rank == 1:
    Explicit.step = fail
pdg.run("{write_case(CASE)}")
"""
    done = launch(ranks=3, program=("-c", script), timeout=60)
    assert done.returncode == 1 and done.stderr.count("pdg: error on rank 1") == 1 and "on purpose" in done.stderr


def test_an_mpiexec_from_another_mpi_is_detected():
    write_case(CASE)
    first, second = (
        launch("case.yaml", env={"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": rank}) for rank in "01"
    )
    one_error(first, 2, "Open MPI's mpiexec started 2 processes")
    assert (second.returncode, second.stderr) == (2, "") and not Path("results").exists()


def test_oversubscription_gets_one_line():
    ranks = min(os.cpu_count(), 2) + 1
    pin = {"preexec_fn": lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])}
    done = launch(write_case(CASE), "--quiet", ranks=ranks, **pin)
    assert done.returncode == 0 and done.stderr.count("\n") == 1 and f"{ranks} ranks share" in done.stderr


@pytest.mark.parametrize(
    ("kind", "expected"), [("nfs4", "root"), ("fuse.sshfs", "root"), ("lustre", "mpiio"), ("ext4", "mpiio")]
)
def test_auto_writes_from_all_ranks_only_where_that_is_safe(tmp_path, kind, expected):
    Path("mounts").write_text(f"a / xfs rw 0 0\nb {tmp_path}/my\\040data {kind} rw 0 0\n")
    found = writers.file_system(tmp_path / "my data" / "out", Path("mounts"))
    assert writers.safe_writer(found, ranks=4, one_host=True).replace("hdf5", "mpiio") == expected
    assert writers.safe_writer("ext4", ranks=4, one_host=False) == "root"


@pytest.mark.parametrize("folder", sorted((DATA / "formats").iterdir()), ids=lambda path: path.name)
def test_results_of_every_released_format_open_and_restart(solve, folder):
    snapshot = pdg.load(folder)
    assert (snapshot.time, snapshot.variables) == (0.1, ["p", "u", "v"])
    assert snapshot.sample([[0.3, 0.4], [1.7, 0.6]])["p"] == pytest.approx(
        [0.3 * 0.4 + 0.1, 1.7 * 0.6 + 0.1], abs=1e-12
    )
    assert snapshot.weights.sum() == pytest.approx(2)
    summary = solve(
        snapshot.case, {"mesh.file": mesh_file("mixed_41_ascii")["file"], "time.end": 0.2}, restart=snapshot.path
    )
    assert summary["errors"]["p"]["linf"] < 1e-12 and summary["steps"] == 2 * snapshot.step
