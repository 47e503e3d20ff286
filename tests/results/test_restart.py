"""Every snapshot is an exact restart of its own problem, and of no other."""

import json
import math
import random
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from support.cases import GAS_WAVE, advection, euler, example, pulse, write_case
from support.meshes import box, mesh_file, write_msh
from support.outputs import contents, saved_results, snapshots, without_formulas
from support.processes import kill, launch, wait_for

import pdg

RESTARTED = {
    "euler": GAS_WAVE,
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
    assert saved_results("out") == saved_results("whole")
    assert all(restarted[key] == unbroken[key] for key in ("steps", "stages", "errors", "integrals"))
    assert [path.name for path in snapshots("out/previous-1")] == ["snapshot_00002.h5", "snapshot_00003.h5"]
    assert pdg.load("out/previous-1").time == 0.3


def test_a_restart_may_turn_shock_capturing_on(solve):
    case = advection("line", 32, quadrature="lobatto")
    solve(case)
    assert solve(case, {"scheme.shock_capturing": True, "time.end": 0.2}, restart=True)["errors"]["u"]["linf"] < 1e-4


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
    solve(GAS_WAVE)
    before = saved_results("out")
    with pytest.raises(pdg.InputError, match=difference):
        solve(GAS_WAVE, changes, restart=True)
    assert saved_results("out") == before


def test_a_restart_with_the_degrees_in_other_cells_is_refused(solve):
    solve(advection("line", 2, [1, 2]))
    with pytest.raises(pdg.InputError, match="degrees .scheme.degree. differ"):
        solve(advection("line", 2, [2, 1]), restart=True)


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the ranks through /proc")
@pytest.mark.parametrize(("kills", "end"), [(4, 7), pytest.param(20, 20, marks=pytest.mark.slow)])
def test_kills_change_nothing(solve, start, kills, end):
    case = euler("quad", 12, end=end) | {"output": {"every": 0.1, "probes": [[0.3, 0.4]]}}
    solve(case, output="whole")
    write_case(case)
    chance = random.Random(1)
    for attempt in range(kills):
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
    assert saved_results("out") == saved_results("whole")
    assert not list(Path("out").glob(".*"))


@pytest.mark.slow
def test_a_restart_on_another_kind_of_processor(solve):
    case = pulse(mesh_file("sector_tri_4", refine=1), 2, degree=1, end=0.01) | {"output": {"every": 0.01}}
    Path("case.yaml").write_text(json.dumps(case))
    assert launch("case.yaml", "--output", "out", env={"OPENBLAS_CORETYPE": "Nehalem"}).returncode == 0
    without_formulas("out")
    solve(case, output="here")
    if pdg.load("here").points.tobytes() == pdg.load("out").points.tobytes():
        pytest.skip("this BLAS rounds alike for both kinds")
    solve(case, {"time.end": 0.02}, restart=True)
    done = launch("case.yaml", "--output", "out", "--restart", "--set", "time.end=0.03", ranks=2, timeout=60)
    assert done.returncode == 0, done.stderr
    assert [pdg.load(path).time for path in snapshots("out")] == [0, 0.01, 0.02, 0.03]
    solve(case, restart="out/snapshot_00001.h5", output="elsewhere")
    assert pdg.load("elsewhere").time == 0.01


@pytest.mark.parametrize(("origin", "size", "slight"), [(0, 1, 1e-12), (5e5, 1, 1e-8), (0, 1e-9, 1e-21)])
def test_a_mesh_may_differ_by_rounding_and_no_more(solve, origin, size, slight):
    def case(move):
        points = origin + size * np.array([[0], [0.3], [0.7], [1]])
        points[2] = move(points[2])
        mesh = write_msh("line.msh", points, [(1, (k, k + 1)) for k in range(3)]) | {"refine": 1}
        return advection("line", 1, end=0) | {"mesh": mesh, "exact": {"u": 1}, "boundaries": {"default": "exact"}}

    solve(case(lambda x: x))
    before = contents("out")
    with pytest.raises(pdg.InputError, match="positions of the mesh's cells differ"):
        solve(case(lambda x: x + slight), restart=True)
    assert contents("out") == before
    rounded = case(lambda x: np.nextafter(x, np.inf))
    solve(rounded, {"time.end": 0.01 * size}, restart=True)
    assert [pdg.load(path).time for path in snapshots("out")] == [0, 0.01 * size]
    Path("out/mesh.h5").write_bytes(b"")
    with pytest.raises(pdg.InputError, match="whole copy of its mesh.h5"):
        solve(rounded, restart="out/snapshot_00000.h5")
