"""A mesh that adapts follows the solution, keeps what the scheme keeps, and serves every part of a run."""

import gc
import json
import subprocess
import weakref
from pathlib import Path

import h5py
import numpy as np
import pytest
import riemann
from support.cases import advection, example, gas, pulse, uniform_flow, write_case
from support.marks import slow_except
from support.measures import drift, largest_error
from support.meshes import DIMS, box, solid_box, warped_quads
from support.outputs import saved_results, snapshots
from support.processes import command, kill, launch, wait_for

import pdg
from pdg.parallel import memory

slow = pytest.mark.slow
#: It changes the mesh all the time, whatever the solution does.
SWEEPING = {"levels": 2, "watch": "exp(-200*(x - 0.2 - 12*t)**2)", "every": 3}
#: A bump that goes once round a line.
BUMP = advection("line", 8, end=1) | {"adapt": {"levels": 4}, "output": {"every": 0.25}}
BUMP["exact"] = {"u": "exp(-(sin(pi*(x - 0.3 - t))/0.05)**2)"}


def tube(name, **more):
    left, right, end = riemann.TUBES[name]
    rho, u, p = (f"where(x < 0.5, {a}, {b})" for a, b in zip(left, right))
    case = {"equation": "euler", "mesh": box("line", 16, False), "scheme": {"shock_capturing": True, "flux": "hllc"}}
    return case | {"time": {"end": end}, "initial": gas(1, rho, [u], p), "boundaries": {"default": "outflow"}} | more


def test_a_smooth_wave_takes_its_fine_cells_along(solve):
    own, finest = solve(BUMP), solve(BUMP, {"adapt": None, "mesh.refine": 4}, output="finest")
    assert own["errors"]["u"]["l2"] < 1.5 * finest["errors"]["u"]["l2"] + 5e-5 and drift(own) < 1e-15
    assert own["node_stages"] < 0.5 * finest["node_stages"] == 0.5 * finest["nodes"] * finest["stages"]
    for path in snapshots("out"):
        state = pdg.load(path)
        widths, centres = state.weights.reshape(-1, 4).sum(axis=1), state.points.reshape(-1, 4).mean(axis=1)
        away = np.abs((centres - 0.3 - state.time + 0.5) % 1 - 0.5)
        assert widths[away < 0.02].max() < 1 / 60 and widths[away > 0.35].min() > 1 / 20


@pytest.mark.parametrize("name", slow_except(["sod"], riemann.TUBES))
def test_a_shock_tube_is_as_sharp_as_on_the_finest_cells(solve, name):
    def error(**more):
        summary, state = solve(tube(name, **more)), pdg.load("out")
        exact = riemann.density(*riemann.TUBES[name][:2], (state.points[:, 0] - 0.5) / state.time)
        return state.weights @ np.abs(state.values["rho"] - exact), summary["node_stages"]

    (own, work), (finest, all_work) = error(adapt={"levels": 4}), error(mesh=box("line", 256, False))
    assert own < 1.25 * finest and work < 0.45 * all_work


@pytest.mark.parametrize("shape", slow_except(["line"], ["line", "quad", "tri"]))
def test_a_jump_never_outruns_its_fine_cells(shape):
    case = advection(shape, 8, 2, end=0.4, shock_capturing=True) | {"adapt": {"levels": 3}}
    case["exact"] = {"u": " and ".join(f"0.25 < {x} < 0.5" for x in "xy"[: DIMS[shape]])}
    with pdg.Simulation(case) as sim:
        finest, count = None, {"line": 3, "quad": 9, "tri": 6}[shape]
        while sim.time < 0.4:
            sizes, steep = sim.weights.reshape(-1, count).sum(axis=1), np.ptp(sim.values["u"].reshape(-1, count), 1)
            finest = finest or sizes.min()
            assert (sizes[steep > 0.1] < 1.01 * finest).all() and sim.values["u"].min() > -2e-3
            sim.step()
        assert len(sizes) < (0.7 if shape == "line" else 0.5) / finest


@slow
def test_a_vortex_is_followed(solve):
    case = example("isentropic_vortex") | {"output": {}, "time": {"end": 5}}
    case["mesh"]["box"]["cells"] = 8
    own, coarser = solve(case, {"adapt.levels": 3}), solve(case, {"mesh.refine": 2})
    assert own["errors"]["rho"]["l2"] < coarser["errors"]["rho"]["l2"] / 3 and own["cells"] < 64**2 / 3


@pytest.mark.parametrize("degree", slow_except([3], [1, 3]))
def test_a_derivative_is_watched_at_any_degree(solve, degree):
    solve(BUMP, {"scheme.degree": degree, "adapt.watch": "dx(u)", "time.end": 0})
    state = pdg.load("out")
    assert abs(state.points[state.weights.argmin(), 0] - 0.3) < 0.1 and state.weights.max() > 7 * state.weights.min()


def test_earlier_meshes_leave_no_arrays_behind():
    """They must not wait for the garbage collector, which knows nothing of their size."""
    gc.disable()
    try:
        with pdg.Simulation(BUMP, {"output.averages": {"of": {"u": "u"}}}) as sim:
            sim.advance(0.01)
            first = weakref.ref(sim._solver.state.base)
            sim.advance(0.1)
            assert first() is None
    finally:
        gc.enable()


def test_it_finds_what_lies_between_the_nodes(solve):
    case = advection("line", 2, end=0) | {"adapt": {"levels": 7}, "exact": {"u": "exp(-((x - 0.25)/0.004)**2)"}}
    assert solve(case)["range"]["u"]["max"] > 0.9


def test_a_wave_from_rest_is_refined_and_the_mesh_coarsens_once_it_has_left(solve):
    case = pulse(box("line", 8, False), 1, end=2) | {"adapt": {"levels": 4}, "initial": {"p": 0, "u": 0}}
    case["define"] = {"wave": "exp(-((x - 1.5*t + 0.2)/0.02)**2)"}
    case |= {"exact": {"p": "wave", "u": "wave/1.5"}, "boundaries": {"xmin": "exact", "xmax": "absorbing"}}
    assert largest_error(solve(case, {"time.end": 0.6})) < 5e-3
    assert solve(case)["cells"] == 8


@pytest.mark.parametrize("watch", slow_except(["vorticity"], [None, "vorticity", "v"]))
def test_a_uniform_flow_calls_for_no_cells(solve, watch):
    case = uniform_flow(warped_quads("box.msh", 4), 2, (0.3, 0)) | {"boundaries": None}
    assert solve(case, {"adapt": {"levels": 3, "watch": watch}})["cells"] == 16


@pytest.mark.parametrize("shape", slow_except(["tri", "hex"], ["quad", "tri", "hex", "tet"]))
def test_the_transfer_keeps_a_uniform_flow_and_the_totals_on_curved_cells(solve, shape):
    dim = DIMS[shape]
    mesh = solid_box("box.msh", shape, 2, 2, 0.04) if dim == 3 else box("tri", 4)
    case = uniform_flow(warped_quads("box.msh", 4) if shape == "quad" else mesh, dim, degree="2 + (y < 0.5)")
    case |= {"adapt": SWEEPING | {"levels": 4 - dim}, "boundaries": None, "time": {"end": 0.03}}
    assert largest_error(solve(case)) < 1e-12
    assert drift(solve(case | {"initial": gas(dim, "1 + 0.2*sin(2*pi*(x + y))", [0.3, 0.2, 0.1], 1)})) < 2e-14


@pytest.mark.parametrize(("shape", "height"), slow_except([("line", 1.4)], ["line", "quad", "tri"], [0.6, 1.4]))
def test_a_lake_stays_at_rest(solve, shape, height):
    dim = DIMS[shape]
    bed = f"{height}*exp(-30*({' + '.join(f'({x} - 0.47)**2' for x in 'xy'[:dim])})) + 0.05*sin(20*x)"
    case = {"equation": {"name": "shallow_water", "bed": bed}, "mesh": box(shape, 8, False), "time": {"end": 0.06}}
    case |= {"initial": {"eta": 1, **dict.fromkeys("uv"[:dim], 0)}, "boundaries": {"default": "wall"}}
    summary = solve(case, {"adapt": SWEEPING, "output.every": 0.03})
    assert len({len(pdg.load(path).points) for path in snapshots("out")}) > 1
    assert max(map(abs, summary["range"]["hu"].values())) < 1e-12
    assert max(map(abs, solve(case, {"adapt.levels": 2})["range"]["hu"].values())) < 1e-12


@pytest.mark.parametrize("shape", slow_except(["line"], ["line", "quad"]))
def test_a_dam_breaks_onto_a_dry_slope_and_keeps_its_water(solve, shape):
    dim = DIMS[shape]
    case = {"equation": {"name": "shallow_water", "bed": "0.3*x"}, "mesh": box(shape, 8, False), "time": {"end": 0.3}}
    case |= {"initial": {"h": "0.2*(x < 0.25)", **dict.fromkeys("uv"[:dim], 0)}, "boundaries": {"default": "wall"}}
    own, points = solve(case, {"adapt.levels": 3}), np.random.default_rng(0).random((2000, dim))
    depths = pdg.load("out").sample(points)["h"]
    finest = solve(case, {"mesh.refine": 3})
    assert drift(own, ["h"]) < 1e-15 and own["range"]["h"]["min"] == 0 and own["steps"] < 1.2 * finest["steps"]
    assert np.abs(depths - pdg.load("out").sample(points)["h"]).mean() < 2e-3 * depths.mean()


def test_averages_probes_and_forces_follow_the_mesh(solve):
    case = pulse(box("quad", 4, False), 2, end=0.3)
    case["initial"] = {"p": "cos(pi*x)*cos(2*pi*y) + cos(2*pi*x)", "u": 0, "v": 0}
    case["output"] = {"averages": {"of": {"p": "p"}}, "probes": [[0.6, 0.4]], "forces": ["xmax"], "every": 0.1}

    def found(overrides):
        force, state = solve(case, overrides)["measures"]["force_x_xmax"], pdg.load("out")
        probe = np.loadtxt("out/probes.csv", delimiter=",", skiprows=1)[:, 1]
        return [force, *probe, state.weights @ (state.averages["p"] * state.points[:, 0])]

    adapt = SWEEPING | {"watch": "exp(-200*(x - 3*t)**2)"}
    assert found({"adapt": adapt, "mesh.refine": 1}) == pytest.approx(found({"mesh.refine": 3}), abs=2e-4)


def test_a_restart_passes_over_a_damaged_mesh_and_each_snapshot_keeps_its_own(solve):
    solve(BUMP)
    expected = saved_results("out")
    with h5py.File("out/mesh_00004.h5", "r+") as file:
        file["mesh/line_p3/leaves"][0, 2] += 1
    with pytest.warns(UserWarning, match="its leaves do not match"):
        solve(BUMP, restart=True)
    assert saved_results("out") == expected
    assert pdg.load("out/previous-1").time == 1
    solve(BUMP, {"output.keep": 2}, output="few")
    assert sorted(path.name for path in Path("few").glob("mesh*")) == ["mesh_00003.h5", "mesh_00004.h5"]


def test_a_restart_may_begin_to_adapt_or_change_the_levels_but_not_the_mesh(solve):
    solve(BUMP, {"adapt": None, "time.end": 0.25})
    few = solve(BUMP, {"time.end": 0.5, "adapt.levels": 1}, restart=True)["cells"]
    assert 8 < few < solve(BUMP, restart=True)["cells"] and len(pdg.load("out/snapshot_00001.h5").points) == 32
    for overrides in ({"mesh.box.cells": 6}, {"mesh.box.upper": 2}, {"adapt": None}):
        with pytest.raises(pdg.InputError, match="cannot restart"):
            solve(BUMP, overrides, restart=True)


def test_a_mesh_that_outgrows_the_memory_stops_with_a_snapshot(solve, monkeypatch):
    class Shrinking(pdg.Observer):
        def at_output(self, simulation):
            if simulation.time:
                monkeypatch.setattr(memory, "_host_memory", lambda: 1000)

    solve(BUMP, output="whole")
    with pytest.raises(pdg.RunError, match=r"cannot adapt at t = 0.2.* cells .* adapt.levels.* --restart"):
        solve(BUMP, observers=[Shrinking()])
    assert 0.25 <= pdg.load("out").time < 0.3
    monkeypatch.setattr(memory, "_host_memory", lambda: 2**40)
    solve(BUMP, restart=True)
    assert pdg.load("out").values["u"].tobytes() == pdg.load("whole").values["u"].tobytes()


@slow
@pytest.mark.timeout(300)
def test_a_killed_run_goes_on_to_the_same_bits_on_other_ranks(solve):
    case = example("adaptive_shocks") | {"adapt": {"levels": 3}, "time": {"end": 0.06}}
    case["output"] |= {"probes": [[0.5, 0.1]], "averages": {"of": {"rho": "rho"}}}
    solve(case, output="whole")
    job = subprocess.Popen(command(write_case(case), "--output", "out", ranks=3), stdout=subprocess.DEVNULL)
    wait_for(Path("out/snapshot_00003.h5").exists)
    kill(job)
    assert not Path("out/summary.json").exists()
    done = launch("case.yaml", "--output", "out", "--restart", ranks=8, timeout=200)
    assert done.returncode == 0, done.stderr
    assert saved_results("out") == saved_results("whole")
    own, whole = (json.loads(Path(name, "summary.json").read_text()) for name in ("out", "whole"))
    assert own["node_stages"] == whole["node_stages"]
    for path in Path("out").glob("mesh_0001*.h5"):
        with h5py.File(path) as file:
            cells = np.bincount(file["mesh/quad_p3/ranks"], minlength=8)
        assert cells.max() < 1.15 * cells.mean()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"adapt": {"watch": "u"}}, "adapt.levels: this key is missing"),
        ({"adapt.watch": "rho"}, "adapt.watch: in 'rho': unknown name"),
        ({"time": {"steady": 1e-8}, "exact": {"u": 1}, "output": None}, "adapt: a steady run keeps its mesh"),
        ({"scheme.method": "cg"}, "cg needs a mesh that stays"),
        ({"mesh": box("pyramid", 1)}, "adapt: this mesh has pyramids"),
    ],
)
def test_refusals(solve, overrides, words):
    with pytest.raises(pdg.InputError, match=words):
        solve(BUMP, overrides)
