"""Writing past the cache, as large runs do, gives the same bits."""

from dataclasses import replace

import pytest
from support.cases import advection, euler
from support.outputs import solution_bytes

import pdg
from pdg.jit import compiler
from pdg.kernels.stage import stage_kernel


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
    monkeypatch.setattr("pdg.kernels.caching._WINDOW", 2**30)
    pdg.run(case, output="small")
    monkeypatch.setattr("pdg.kernels.caching._WINDOW", 1)
    monkeypatch.setattr("pdg.kernels.caching._LARGE", 0)
    pdg.run(case, output="large")
    assert solution_bytes("large") == solution_bytes("small")


@pytest.mark.parametrize(
    ("case", "streams"),
    [
        (euler("quad", 2, quadrature="lobatto"), True),
        (euler("quad", 2), True),
        (euler("quad", 2, shock_capturing=True), False),  # whose limiter reads the new traces
        (euler("tri", 2), False),  # whose traces are in the cache already
    ],
)
def test_every_stage_fetches_ahead_and_only_large_ones_write_past_the_cache(monkeypatch, case, streams):
    with pdg.Simulation(case) as sim:
        (spec,), method = sim._solver.discretisation.operator.specs, sim._solver.problem.settings.time.method
    sources = []
    monkeypatch.setattr(compiler, "_load", lambda source, level: sources.append(source) or (None, None))
    for large in (False, True):
        stage_kernel(replace(spec, large=large), method, None)
    assert not spec.large and ["nontemporal" in source for source in sources] == [False, streams]
    assert all("call void @llvm.prefetch" in source for source in sources)
