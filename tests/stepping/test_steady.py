"""`time.steady` finds the state that a run in time would end in, or says why there is none."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
from support.cases import bow_shock, corner, driven_cavity, example, gas, poisson
from support.measures import drift, orders
from support.meshes import box, mesh_file
from support.outputs import saved_results, series, snapshots
from support.processes import launch, one_error

import pdg
from pdg.results.snapshot import cells_of


def scalar(equation, cells=16, **sections):
    return {"equation": equation, "mesh": box("line", cells, False), "time": {"steady": 1e-10}, **sections}


@pytest.mark.parametrize(
    ("shape", "cells"),
    [
        ("line", 16),
        ("quad", 6),
        ("tri", 6),
        *(pytest.param(shape, 3, marks=pytest.mark.slow) for shape in ("hex", "tet")),
    ],
)
def test_a_steady_state_has_the_design_order(solve, shape, cells):
    case = poisson(shape, cells, degree=2)
    assert orders(solve, case, "mesh.box.cells", [cells, 2 * cells])[0] > 2.7


def test_it_is_the_state_that_marching_in_time_ends_in(solve):
    case = {
        "equation": {"name": "burgers", "diffusivity": 0.1},
        "mesh": mesh_file("mixed_41_ascii"),
        "scheme": {"degree": 2, "diffusion": "penalty"},
        "initial": {"u": 0},
        "boundaries": {"default": {"state": {"u": "1 + sin(3*x + y)"}}},
    }
    solve(case | {"time": {"end": 12}})
    marched = pdg.load("out").values["u"]
    summary = solve(case | {"time": {"steady": 1e-10}})
    assert summary["converged"] and summary["residual"] < 1e-10 and summary["steps"] < 15
    assert np.abs(pdg.load("out").values["u"] - marched).max() < 1e-8


def test_a_front_runs_into_a_state_at_rest(solve):
    case = scalar("burgers", initial={"u": 0}, boundaries={"xmin": {"state": {"u": 1}}, "xmax": "outflow"})
    extent = solve(case | {"scheme": {"shock_capturing": True}})["range"]["u"]
    assert [extent["min"], extent["max"]] == pytest.approx([1, 1], abs=1e-8)


def test_a_small_residual_does_not_hide_a_slow_mode(solve):
    """The jump at the start makes the first residual huge, beside that of heat that creeps along the rod."""
    rod = {"name": "advection", "velocity": [0], "diffusivity": 1}
    case = scalar(rod, 400, initial={"u": 0}, exact={"u": 1}, boundaries={"xmin": "exact", "xmax": "wall"})
    assert solve(case, {"time.steady": 1e-4})["errors"]["u"]["linf"] < 1e-2


@pytest.mark.parametrize("shape", ["quad", "tri"])
def test_an_oblique_shock(solve, shape):
    """Mach 2 turned by 10° raises the pressure 1.7066 times."""
    solve(corner(shape, 8, degree=2))
    with pdg.Simulation(corner(shape, 8, degree=2), {"initial": {"file": "out"}}) as sim:
        rho, *momentum, energy = (float(value[0]) for value in sim.sample([[0.9, 0.2]]).values())
    assert 0.4 * (energy - np.dot(momentum, momentum) / rho / 2) == pytest.approx(1.7066, rel=5e-3)
    assert cells_of(pdg.load("out"))[0].captured.max() > 0


@functools.cache
def airfoil_at_mach_3(flux):
    """The measures, and the pressure at the nose over that of the stream."""
    changes = {"define.Ma": 3, "define.angle": 0, "scheme.shock_capturing": True, "time.steady": 1e-6}
    measures = pdg.run(example("airfoil"), changes | {"scheme.flux": flux}, output="out").summary["measures"]
    rho, *momentum, energy = (float(value[0]) for value in pdg.load("out").sample([[-1e-5, 1e-5]]).values())
    return measures | {"pitot": 0.4 * (energy - np.dot(momentum, momentum) / rho / 2) / 101325}


@pytest.mark.slow
def test_a_bow_shock_at_mach_3_from_a_uniform_start():
    """Two fluxes take different paths to one drag."""
    hllc, rusanov = airfoil_at_mach_3("hllc"), airfoil_at_mach_3("rusanov")
    assert hllc["drag"] == pytest.approx(rusanov["drag"], rel=1e-3) and abs(hllc["lift"]) < 1e-6


@pytest.mark.slow
@pytest.mark.xfail(raises=AssertionError, reason="4.6% low: the mesh has two cells between the shock and the nose")
def test_the_pitot_pressure_at_mach_3():
    """Rayleigh's pitot formula gives 12.06 times the pressure ahead."""
    assert airfoil_at_mach_3("hllc")["pitot"] == pytest.approx(12.06, rel=0.03)


@pytest.mark.slow
@pytest.mark.xfail(raises=pdg.RunError, reason="the search does without the limiter, which so strong a shock needs")
def test_a_bow_shock_at_mach_20(solve):
    """Rayleigh's pitot formula gives 515.5 times the pressure ahead."""
    solve(bow_shock("bow.msh", "quad", 8), {"time": {"steady": 1e-6}, "output": {}})
    rho, *momentum, energy = (float(value[0]) for value in pdg.load("out").sample([[-1.0001, 0]]).values())
    assert 0.4 * (energy - np.dot(momentum, momentum) / rho / 2) == pytest.approx(515.5, rel=0.02)


def test_a_closed_box_keeps_its_mass(solve):
    """Ghia, Ghia and Shin (1982) give u = −0.2058 of the lid's speed in the middle."""
    summary = solve(driven_cavity("quad", 6))
    middle = pdg.load("out").sample([[5e-4, 5e-4]])
    assert drift(summary, ["rho"]) < 1e-13 * summary["integrals"]["rho"]["start"]
    assert middle["rho_u"][0] / middle["rho"][0] / 35 == pytest.approx(-0.2058, rel=0.03)


def test_a_river_over_a_bump_keeps_its_head(solve):
    equation = {"name": "shallow_water", "bed": "0.2*exp(-50*(x - 0.5)**2)"}
    ends = {"xmin": {"state": {"h": "h", "hu": 4.42}}, "xmax": {"state": {"h": 2, "hu": "hu"}}}
    solve(scalar(equation, 32, initial={"h": 2, "hu": 0}, boundaries=ends))
    state = pdg.load("out")
    (h, hu), x = state.values.values(), state.points[:, 0]
    head = h + 0.2 * np.exp(-50 * (x - 0.5) ** 2) + (hu / h) ** 2 / (2 * 9.81)
    assert hu == pytest.approx(4.42, rel=1e-4) and head == pytest.approx(2 + 2.21**2 / (2 * 9.81), rel=1e-4)


def test_a_state_that_is_steady_already_takes_no_iteration(solve):
    wind = gas(2, 1, [0.3, 0.1], 1)
    case = {"equation": "euler", "mesh": box("tri", 3, False), "initial": wind, "time": {"steady": 1e-8}}
    summary = solve(case | {"boundaries": {"default": {"farfield": wind}}})
    assert (summary["steps"], summary["converged"]) == (0, True)


def test_a_source_without_a_root_is_given_up(solve):
    """u' = 1 + u² runs away."""
    case = scalar({"name": "advection", "velocity": [0], "diffusivity": 0.01}, 2, source={"u": "1 + u**2"})
    with pytest.raises(pdg.RunError, match="no steady state was found.*in time, with time.end"):
        solve(case | {"initial": {"u": 0}, "boundaries": {"default": "wall"}})


def test_br1_is_named_where_its_undamped_modes_keep_growing(solve):
    with pytest.raises(pdg.RunError, match="set scheme.diffusion to penalty"):
        solve(poisson("line", 4, diffusion="br1"))


def test_a_box_that_heats_up_for_ever_does_not_pass(solve):
    walls = {"ymax": {"no_slip": {"velocity": [35, 0]}}, "default": "no_slip"}
    with pytest.raises(pdg.RunError, match="no steady state was found"):
        solve(driven_cavity("quad", 2, degree=2) | {"boundaries": walls, "time": {"steady": 1e-2, "max_steps": 25}})


def test_max_steps_saves_the_state_and_a_restart_takes_the_same_path(solve):
    case = corner("quad", 4, degree=2) | {"output": {"forces": ["ymin"], "probes": [[0.5, 0.1]]}}
    whole = solve(case, output="whole")
    with pytest.raises(pdg.RunError, match="after 3 iterations .* Raise time.max_steps.* The last state is in out"):
        solve(case, {"time.max_steps": 3})
    saved = json.loads(Path("out/summary.json").read_text())
    assert (saved["converged"], saved["steps"], pdg.load("out").step) == (False, 3, 3)
    assert saved["residual"] == series("whole")["residual"][3]

    assert solve(case, restart=True)["stages"] == whole["stages"]
    found, expected = saved_results("out"), saved_results("whole")
    assert found["snapshot_00002.h5"] == expected["snapshot_00001.h5"]
    assert all(found[name] == expected[name] for name in ("series.csv", "probes.csv"))
    assert series("out")["step"].tolist() == list(range(whole["steps"] + 1)) and series("out")["residual"][0] == 1


def test_a_restart_follows_a_changed_boundary(solve):
    """From the answer to another problem, whose residual was small."""
    solve(corner("quad", 4, degree=2))
    again = solve(corner("quad", 4, degrees=12, degree=2), restart=True)
    fresh = solve(corner("quad", 4, degrees=12, degree=2), output="fresh")
    assert again["measures"] == pytest.approx(fresh["measures"], rel=1e-5)


def test_a_restart_does_not_cross_between_steady_and_unsteady(solve):
    case = poisson("line", 4)
    solve(case)
    with pytest.raises(pdg.InputError, match=r"towards a steady state, and this is one in time.*`initial: \{file"):
        solve(case | {"time": {"end": 20}}, restart=True)


@pytest.mark.slow
def test_the_command_line_shows_progress_and_stops_on_request():
    Path("case.yaml").write_text(json.dumps(corner("quad", 4, degree=2)))
    stopped = launch("case.yaml", "--set", "time.wall_limit=1e-9", "--set", "output.snapshots=false", ranks=2)
    assert stopped.returncode == 3 and "stopped on request at iteration 1." in stopped.stderr
    assert "iteration 1    residual" in stopped.stderr and "force_y_ymin" in stopped.stderr
    assert "Stopped after 1 iteration," in stopped.stdout and len(snapshots("results/case")) == 1
    one_error(launch("case.yaml", "--restart", "--set", "time.max_steps=2", ranks=3), 1, "after 2 iterations")


def test_a_script_iterates_and_sets_the_state():
    with pdg.Simulation(poisson("quad", 3)) as sim:
        sim.step()
        assert (sim.time, sim.summary()["converged"]) == (1, False)
        sim.advance()
        answer = sim.values["u"]
        sim.set({"u": "u + 1"})
        assert sim.summary()["residual"] == 1
        sim.advance()
        assert sim.summary()["converged"] and sim.values["u"] == pytest.approx(answer, abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"time": {"end": 1, "steady": 1e-8}}, "time.steady: a steady run has no `end`"),
        ({"time.steady": True}, "such as 1e-8"),
        ({"time.steady": 2}, "time.steady"),
        ({"time": {"end": 1, "max_steps": 5}}, "time.max_steps: this bounds a `steady` run"),
        ({"scheme.method": "cg"}, "works on dg cells"),
        ({"source": {"u": "t"}}, "source: this depends on t"),
        ({"equation.diffusivity": "1 + t", "source": None}, "equation: this depends on t"),
        ({"boundaries.xmin": {"state": {"u": "sin(t)"}}}, "boundaries: this depends on t"),
        ({"output.every": 0.5}, "counts iterations"),
        ({"output.averages": {"of": {"u": "u"}}}, "no time to average over"),
        ({"output.integrals.residual": "u"}, "has a column 'residual' already"),
    ],
)
def test_what_a_steady_run_refuses(changes, text):
    with pytest.raises(pdg.InputError, match=text):
        pdg.run(poisson("line", 4), changes, "out")


def test_an_override_switches_between_steady_and_unsteady(solve):
    assert solve(poisson("line", 4), {"time.end": 0.1})["time"] == 0.1
    assert solve(poisson("line", 4) | {"time": {"end": 0.1}}, {"time.steady": 1e-8})["converged"]


def test_keys_of_the_step_have_no_effect():
    with pytest.warns(UserWarning, match="time.dt has no effect here: a steady run chooses its own steps"):
        result = pdg.run(poisson("line", 4), {"time.dt": 0.1}, "out")
    assert pdg.run(result.case, output="again").summary["errors"] == result.summary["errors"]
