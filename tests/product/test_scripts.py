"""The scripts in `run/` hand a launcher what it understands, and say how things went."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.paths import ROOT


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
