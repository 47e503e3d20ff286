"""The cache of kernels costs time and nothing else."""

import json
import subprocess
from pathlib import Path

import pytest
from support.cases import euler
from support.processes import command, launch

import pdg
from pdg.jit import cache, compiler


def test_the_cache_costs_time_and_nothing_else(tmp_path):
    Path("case.yaml").write_text(json.dumps(euler("line", 6)))

    def errors(folder, *options, ranks=None):
        done = launch("case.yaml", "--json", "--quiet", *options, ranks=ranks, env={"PDG_CACHE": str(folder)})
        assert done.returncode == 0
        return json.loads(done.stdout)["errors"]

    expected = errors("cache", ranks=2)
    kernels = {path: path.read_bytes() for path in Path("cache").iterdir()}
    assert kernels and all(path.suffix == ".o" for path in kernels)
    errors(
        "cache", "--set", "equation={name: euler, gamma: 1.31}", "--set", "time.end=0.2", "--set", "mesh.box.cells=9"
    )
    assert set(Path("cache").iterdir()) == set(kernels), "numbers that users sweep need no new kernel"
    for k, (path, content) in enumerate(kernels.items()):
        path.write_bytes(content[: len(content) // 2] if k % 2 else content[:-9] + b"\x55" + content[-8:])
    assert errors("cache") == errors("case.yaml/impossible") == expected
    assert {path: path.read_bytes() for path in Path("cache").iterdir()} == kernels


def test_each_optimisation_level_has_its_own_kernels(solve, monkeypatch):
    """That it changes no bit is for tests/product/test_same_bits.py."""
    monkeypatch.setenv("PDG_CACHE", "cache")
    compiler._load.cache_clear()
    kernels = []
    for level in "02":
        monkeypatch.setenv("PDG_OPT_LEVEL", level)
        solve(euler("line", 6))
        kernels.append({path.read_bytes()[32:] for path in Path("cache").iterdir()})
    assert len(kernels[1]) == 2 * len(kernels[0]) > 0
    monkeypatch.setenv("PDG_OPT_LEVEL", "fast")
    with pytest.raises(pdg.InputError, match="PDG_OPT_LEVEL is 'fast', but must be 0 or 2"):
        solve(euler("line", 6))


def test_one_of_several_processes_builds(tmp_path, monkeypatch):
    monkeypatch.setenv("PDG_CACHE", str(tmp_path))
    code = (
        "import time; from pdg.jit.cache import cached; cached('a', lambda: print('built') or time.sleep(1) or b'code')"
    )
    jobs = [subprocess.Popen(command(program=("-c", code)), stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert sorted(job.communicate(timeout=60)[0] for job in jobs) == ["", "", "built\n"]
    assert cache.cached("a", lambda: b"other") == b"code"
