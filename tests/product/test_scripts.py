"""The scripts in `run/` hand a launcher what it understands, say how things went, and read their timings rightly."""

import csv
import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.paths import ROOT
from support.processes import command, launch

BENCHMARKS = ROOT / "run/benchmarks"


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


@pytest.mark.parametrize("code", [0, 1])
def test_pips_output_shows_only_if_it_fails(tmp_path, code):
    Path("python").write_text(f"""#!/bin/sh
case "$1 $2" in
    "-m venv") mkdir -p "$3/bin" && cp "$0" "$3/bin" ;;
    "-m pip") echo chatter; echo more chatter >&2; exit {code} ;;
    "-m pdg") echo solved ;;
esac
""")
    Path("python").chmod(0o755)
    environment = os.environ | {"PDG_VENV": f"{tmp_path}/venv", "PYTHON": f"{tmp_path}/python"}
    first, second = (
        subprocess.run([ROOT / "run/solve", "case.yaml"], capture_output=True, text=True, timeout=60, env=environment)
        for _ in range(2)
    )
    assert first.returncode == second.returncode == code and "Installing pdg" in first.stderr
    if code:
        assert first.stderr.count("chatter") == 2 and first.stdout == "" and second.stderr == first.stderr
        assert first.stderr.splitlines()[-1].startswith("pdg: error: pip could not install pdg")
    else:
        assert "chatter" not in first.stderr and first.stdout == second.stdout == "solved\n" and second.stderr == ""


@pytest.mark.parametrize(
    ("on_workers", "on_ranks", "summary"),
    [
        pytest.param("True", "True", "OK: 2 passed, in", marks=pytest.mark.slow),
        ("True", "MPI.COMM_WORLD.rank < 2", "FAILED: 1 failed, 1 passed, in"),
        pytest.param(
            "__import__('pytest').xfail()", "True", "OK: 1 passed, 1 failed as expected, in", marks=pytest.mark.slow
        ),
        pytest.param("False", "True", "FAILED: 1 failed, 1 passed, in", marks=pytest.mark.slow),
    ],
)
def test_the_tests_end_with_one_summary(on_workers, on_ranks, summary):
    """In a project of two tests, with this environment."""
    for folder in ("run", "pdg", "tests/product"):
        Path(folder).mkdir(parents=True)
    shutil.copy(ROOT / "run/tests", "run")
    Path("run/environment").write_text(
        f'root=$PWD\nuse_environment() {{ PATH="{Path(sys.executable).parent}:$PATH"; }}'
    )
    Path("pytest.ini").write_text("[pytest]\nmarkers = slow\naddopts = -p no:hypothesispytest")
    Path("tests/test_alone.py").write_text(f"def test_alone(): assert {on_workers}")
    Path("tests/product/test_ranks.py").write_text(
        f"import pytest\n@pytest.mark.mpi\ndef test_together():\n    from mpi4py import MPI\n    assert {on_ranks}"
    )
    done = subprocess.run("run/tests", capture_output=True, text=True, timeout=120)
    assert done.returncode == summary.startswith("FAILED"), done.stdout + done.stderr
    assert [line for line in done.stdout.splitlines() if " passed" in line] == done.stdout.splitlines()[-1:]
    assert done.stdout.splitlines()[-1].startswith(summary)
    assert ("AssertionError" in done.stdout or "assert False" in done.stdout) == bool(done.returncode)


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.mark.parametrize("guess", [0.1, 0.99, 1, 7])
def test_the_search_for_a_step_ends_just_below_the_limit(script, guess):
    assert 0.98 < script("accuracy").largest(lambda step: step <= 1, guess, 1.02) <= 1


@pytest.mark.parametrize("order", [2, 4, 7])
def test_the_search_for_a_mesh_finds_the_coarsest(script, order):
    assert script("accuracy").coarsest(lambda cells: cells**-order, 30.5**-order, 4) == 31


def test_the_common_norm_is_the_root_mean_square_over_the_box(script, tmp_path):
    contenders = script("contenders")
    outcome = contenders.Pdg(contenders.VORTEX, tmp_path).run(6, None, 0)
    right = outcome.values[:, :1] + outcome.points[:, :1] ** 3
    assert script("accuracy").distance(contenders.VORTEX, 6, 3, outcome, right) == pytest.approx(1000 / np.sqrt(7))


def test_a_loss_on_a_full_host_is_split_up_and_stays_in_the_projection(script):
    scaling, seconds = script("scaling"), {"copy alone": [6, 0, 0], "copy": [9, 0, 0], "weak": [10, 0.5, 0.2]}
    measured = {
        "timings": {name: [timing] * 4 for name, timing in seconds.items()},
        "runs": {"copy": {"node_stages": 500}, "weak": {"nodes": 200, "node_stages": 1000}},
    }
    row = scaling.measured_row("weak", 2, measured)
    assert row[-5:] == pytest.approx([0.6, 0.3, 0.05, 0.02, 0.03])
    for projected in scaling.project(row, [5, 5], 100, 1e-3, 1e-9):
        assert 0.59 < projected.efficiency < 0.6 and projected.rest == pytest.approx(0.03, rel=0.02)


BOLD = pytest.mark.xfail(raises=AssertionError, reason="the estimate of the step is too bold there: see docs/limits.md")


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "fans --degrees 3",
        pytest.param("fans --degrees 5", marks=BOLD),
        pytest.param("degree0 --integrator ssprk3", marks=BOLD),
    ],
)
def test_the_fitted_constants_of_the_step_meet_their_criterion(words):
    done = launch(*words.split(), program=[BENCHMARKS / "fit.py"], env={"PDG_OPT_LEVEL": "0"})
    if "least" not in done.stdout:
        pytest.fail(done.stderr)
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_scaling_gives_each_rank_the_whole_box(script):
    Path("case.yaml").write_text(json.dumps(script("problems").problem("advection", "quad", cells=8)))
    options = "--ranks", 2, "--turns", 1, "--launcher", command(ranks=1)[0], "--output", "out"
    done = launch("case.yaml", *options, program=[BENCHMARKS / "scaling.py"])
    assert done.returncode == 0, done.stderr
    rows = csv.DictReader(Path("out/scaling.csv").read_text().splitlines())
    assert {row["scaling"]: row["nodes"] for row in rows if row["ranks"] == "2"} == {"strong": "1024", "weak": "2048"}
