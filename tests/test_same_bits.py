"""Results do not depend on the number of ranks, the width of the vectors, or the state of the kernel cache."""

import json
import subprocess
from pathlib import Path

import pytest
from helpers import (
    ROOT,
    advection,
    box,
    command,
    drift,
    euler,
    example,
    launch,
    launch_unlike,
    mesh_file,
    solution_bytes,
)
from rank_cases import cases

import pdg
from pdg.jit import LANES, cache

SCRIPT = (ROOT / "tests" / "rank_cases.py",)


def results(directory):
    summary = json.loads((directory / "summary.json").read_text())
    tables = [path.read_text() for path in sorted(directory.glob("*.csv"))]
    return (
        solution_bytes(directory),
        tables,
        [summary[key] for key in ("steps", "stages", "errors", "integrals", "range", "volume")],
    )


@pytest.mark.timeout(500)
def test_the_same_bits_everywhere(tmp_path):
    widths = [lanes for lanes in (2, 4, 8) if lanes != LANES]
    settings = [(1, LANES), (2, LANES), (3, LANES), (8, LANES), (1, widths[0]), (2, widths[1])]
    for k, (ranks, lanes) in enumerate(settings):
        done = launch(
            k, ranks=ranks, program=SCRIPT, env={"PDG_LANES": str(lanes), "PYTHONHASHSEED": str(k)}, timeout=200
        )
        assert (done.returncode, done.stderr, done.stdout) == (0, "", "")
        different = [name for name in cases() if results(tmp_path / str(k) / name) != results(tmp_path / "0" / name)]
        assert not different, f"on {ranks} ranks with {lanes} lanes"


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


def test_one_of_several_processes_builds(tmp_path, monkeypatch):
    monkeypatch.setenv("PDG_CACHE", str(tmp_path))
    code = (
        "import time; from pdg.jit.cache import cached; cached('a', lambda: print('built') or time.sleep(1) or b'code')"
    )
    jobs = [subprocess.Popen(command(program=("-c", code)), stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert sorted(job.communicate(timeout=60)[0] for job in jobs) == ["", "", "built\n"]
    assert cache.cached("a", lambda: b"other") == b"code"


@pytest.mark.parametrize(
    "case",
    [
        euler("quad", 5, quadrature="lobatto"),
        euler("hex", 2, 2),
        euler("quad", 5, shock_capturing=True),
        euler("tet", 3, 2, 0.02),
        advection("tri", 6) | {"equation": {"name": "advection", "velocity": [1, 0.6], "diffusivity": 0.01}},
    ],
    ids=["lobatto", "gauss", "capturing", "tetrahedra", "diffusion"],
)
def test_the_ways_of_large_runs_give_the_same_bits(monkeypatch, case):
    """They write past the cache, and on simplices they overwrite traces while the stage is still going on."""
    monkeypatch.setattr("pdg.kernels.plan._WINDOW", 2**30)
    pdg.run(case, output="small")
    monkeypatch.setattr("pdg.kernels.plan._WINDOW", 1)
    monkeypatch.setattr("pdg.schemes.dg._CACHED", 0)
    pdg.run(case, output="large")
    assert solution_bytes("large") == solution_bytes("small")


@pytest.mark.parametrize("lanes", [(4, 8), (8, 2, 4)])
def test_ranks_with_different_vector_widths(lanes):
    case = example("couette") | {"mesh": box("tri", 4), "source": "manufactured", "time": {"end": 0.03}}
    Path("case.yaml").write_text(json.dumps(case | {"boundaries": None}))
    pdg.run("case.yaml", output="alone")
    done = launch_unlike(lanes, "case.yaml", "--output", "unlike")
    assert done.returncode == 0, done.stderr
    assert results(Path("unlike")) == results(Path("alone"))


@pytest.mark.parametrize("name", ["sector_tri_2", "sector_tet_2"])
def test_a_scalar_across_rotated_sides_reads_no_trace_that_is_a_stage_ahead(monkeypatch, name):
    dim = 2 + ("tet" in name)
    case = {"equation": {"name": "advection", "velocity": ["y", "-x", 0][:dim]}, "mesh": mesh_file(name, refine=1)}
    case |= {"time": {"end": 0.02}, "initial": {"u": "x*y"}, "boundaries": {"walls": "wall"}}
    pdg.run(case, output="small")
    monkeypatch.setattr("pdg.kernels.plan._WINDOW", 1)
    assert drift(pdg.run(case, output="large").summary) < 1e-14
    assert solution_bytes("large") == solution_bytes("small")
