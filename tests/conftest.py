import os
import warnings

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

import pdg  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--draws", type=int, default=24, help="how many cases test_properties.py draws")
    parser.addoption("--first-draw", type=int, default=0, help="the seed of the first")


@pytest.fixture(autouse=True)
def in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solve():
    """Runs a case into the directory `out`, and returns its summary."""

    def run(case, overrides=None, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "forward_euler|the step|scheme.quadrature has no effect")
            return pdg.run(case, overrides, **{"output": "out", **options}).summary

    return run
