"""The options and fixtures of all tests."""

import gc
import json
import os
import subprocess
import warnings
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPIEXEC_TIMEOUT", "230")  # for any mpiexec that a test starts without a limit of its own

import pytest  # noqa: E402

pytest.register_assert_rewrite("support")

from hypothesis import settings  # noqa: E402
from support.processes import command, kill  # noqa: E402

import pdg  # noqa: E402
from pdg.cli import main  # noqa: E402
from pdg.equations import EQUATIONS, boundaries  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--draws", type=int, default=4, help="how many cases test_properties.py draws")
    parser.addoption("--first-draw", type=int, default=0, help="the seed of the first")
    parser.addoption("--pairs", type=int, default=8, help="how many pairs of runs test_pairs.py draws")
    parser.addoption("--first-pair", type=int, default=0, help="the seed of the first")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("mpi") and item.path.name != "test_ranks.py":
            raise pytest.UsageError(f"{item.nodeid} would never run: only test_ranks.py is started on several ranks")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through all the modules and tests


@pytest.fixture(autouse=True)
def with_an_optimisation_level(request, monkeypatch):
    """A small test takes longer to compile its kernels than to run them. A level in the environment holds for all."""
    if "PDG_OPT_LEVEL" not in os.environ:
        optimised = any(request.node.get_closest_marker(name) for name in ("slow", "optimised"))
        monkeypatch.setenv("PDG_OPT_LEVEL", "2" if optimised else "0")


@pytest.fixture(autouse=True)
def without_waiting_for_the_disk(monkeypatch):
    """A run syncs a dozen files. Here the descriptor is only checked; processes that a test starts still sync."""
    monkeypatch.setattr(os, "fsync", os.fstat)


@pytest.fixture(autouse=True)
def in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def with_only_the_built_in_conditions_and_equations(monkeypatch):
    monkeypatch.setattr(boundaries, "OFFERS", {kind: dict(offers) for kind, offers in boundaries.OFFERS.items()})
    built_in = dict(EQUATIONS)
    yield
    EQUATIONS.clear()
    EQUATIONS.update(built_in)


@pytest.fixture
def solve():
    """Runs a case into the directory `out`, and returns its summary."""

    def run(case, overrides=None, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "forward_euler|the step|scheme.quadrature has no effect")
            return pdg.run(case, overrides, **{"output": "out", **options}).summary

    return run


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, on `case` if that is given, and returns what it printed."""

    def run(*words, case=None, code=0):
        if case:
            Path("case.yaml").write_text(json.dumps(case))
        found = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert found == code, printed.err
        return printed.err if code == 2 else json.loads(printed.out) if "--json" in words else printed.out

    return run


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
