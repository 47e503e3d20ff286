"""A script can step a simulation, read it and set it, and gets the bits of a run."""

import json
import math
from pathlib import Path

import driving
import numpy as np
import pytest
from support.cases import SINE, advection, euler, light, pulse
from support.meshes import box, mesh_file
from support.outputs import saved_results, snapshots, solution_bytes
from support.paths import ROOT
from support.processes import launch

import pdg


@pytest.mark.parametrize("name", driving.CASES)
def test_stepping_by_hand_gives_the_bits_of_a_run(name):
    driving.stepping_by_hand_gives_the_bits_of_a_run(driving.CASES[name], ".")


@pytest.mark.parametrize("name", driving.CASES)
def test_setting_the_state_gives_the_bits_of_a_fresh_run(name):
    driving.setting_the_state_gives_the_bits_of_a_fresh_run(driving.CASES[name])


@pytest.mark.slow
def test_all_that_holds_on_three_ranks():
    done = launch(*driving.CASES, ranks=3, program=(ROOT / "tests" / "driving.py",), timeout=200)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("case", [pulse(mesh_file("mixed_41_binary"), 2), advection("line", 5, [1, 3, 2, 3, 1])])
def test_it_reads_as_its_snapshot_does(case):
    with pdg.Simulation(case, output="out") as sim:
        sim.advance(0.03)
        points, name = np.vstack([sim.points[::7] * 0.99, sim.points[:1] + 50]), sim.variables[0]
        sampled, square, summary = sim.sample(points), sim.integrate(f"{name}**2"), sim.summary()
        assert sim.integrate(name) == summary["integrals"][name]["end"]
    snapshot = pdg.load("out")
    assert (snapshot.time, snapshot.step) == (0.03, sim.steps)
    for mine, stored in [(sim.points, snapshot.points), (sim.weights, snapshot.weights)]:
        np.testing.assert_array_equal(mine, stored)
    np.testing.assert_equal(sim.values, snapshot.values)
    np.testing.assert_equal(sampled, snapshot.sample(points))
    assert np.isnan(sampled[name][-1]) and square == pytest.approx(snapshot.weights @ snapshot.values[name] ** 2, 1e-14)


def test_no_file_is_written_without_an_output():
    with pdg.Simulation(SINE | {"output": {"directory": "mine", "every": 0.05}}) as sim:
        sim.advance()
    assert sim.time == 0.1 and not list(Path().iterdir())


def test_advancing_lands_on_the_time_and_may_pass_the_end():
    with pdg.Simulation(SINE) as sim:
        for time in (0.0123, 0.0123, 0.75):
            sim.advance(time)
            assert sim.time == time
        sim.step()
        assert sim.time > 0.75 and sim.summary()["errors"]["u"]["l2"] < 2e-4
    with pdg.Simulation(SINE, {"equation.velocity": "1 + t"}) as sim, pytest.raises(pdg.InputError, match="later end"):
        sim.advance(0.2)


def test_rounding_in_a_scripts_times_adds_no_step():
    case = SINE | {"time": {"end": 1}, "output": {"every": 0.1}}
    pdg.run(case, output="run")
    with pdg.Simulation(case, output="sums") as sim:
        for time in np.cumsum([0.1] * 10):  # 0.30000000000000004 and 0.7999999999999999 among them
            sim.advance(time)
    assert saved_results("sums") == saved_results("run")


def test_variables_that_are_not_set_stay():
    with pdg.Simulation(euler("quad", 3)) as sim:
        sim.advance(0.01)
        before = sim.values
        sim.set({"E": "2*E + t"})
        np.testing.assert_equal(sim.values, before | {"E": 2 * before["E"] + 0.01})
        sim.set({"p": 3 + sim.points[:, 0], "u": 0})
        np.testing.assert_allclose(
            sim.values["E"], (3 + sim.points[:, 0]) / 0.4 + before["rho_v"] ** 2 / before["rho"] / 2
        )
        np.testing.assert_allclose(sim.values["rho_v"], before["rho_v"], rtol=1e-15)
        assert sim.integrate("abs(u)") == 0 and sim.integrate("p") == pytest.approx(3.5, 1e-14)


def test_the_step_follows_a_state_that_is_set():
    with pdg.Simulation(euler("line", 8, end=10)) as sim:
        sim.step()
        first = sim.time
        sim.set({"p": "1e4*p", "u": "100*u"})
        sim.step()
        assert sim.time - first == pytest.approx(first / 100, rel=0.01)


def test_a_field_in_si_units_may_be_set_far_beyond_its_data():
    with pdg.Simulation(light()) as sim:
        sim.set({name: 2.0**60 * values for name, values in sim.values.items()})
        sim.advance()
    with pdg.Simulation(light()) as plain:
        plain.advance()
    np.testing.assert_equal(sim.values, {name: 2.0**60 * values for name, values in plain.values.items()})


def test_capturing_keeps_to_the_bounds_of_the_new_data():
    with pdg.Simulation(advection("line", 20, shock_capturing=True)) as sim:
        sim.set({"u": "where(0.3 < x < 0.6, 7, 5)"})
        sim.advance()
        assert 4.997 < sim.values["u"].min() < 5.01 and 6.99 < sim.values["u"].max() < 7.003


def test_formulas_see_each_cells_side_of_a_jump():
    with pdg.Simulation(advection("line", 4, quadrature="lobatto") | {"exact": {"u": 1}}) as sim:
        assert sim.integrate("u*(x < 0.5)") == sim.integrate("u*(x <= 0.5)") == pytest.approx(0.5, 1e-15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: sim.set({"rh": 1}), "unknown variable 'rh'. Did you mean 'rho'"),
        (lambda sim: sim.set({"E": 3, "p": 1}), "not a mixture"),
        (lambda sim: sim.set({"p": -1}), r"in the new state, p = -1 at \(.*\) is not positive"),
        (lambda sim: sim.set({"E": sim.values["E"] * np.nan}), "E is not finite"),
        (lambda sim: sim.set({"p": [1, 2]}), r"p: expected an array of shape \(32,\)"),
        (lambda sim: sim.set({"p": sim.values["E"] * 1j}), "real numbers"),
        (lambda sim: sim.set({"p": None}), "not None"),
        (lambda sim: sim.set({"p": "y"}), "the mesh is 1D"),
        (lambda sim: sim.set(sim.values["E"]), "takes a dict"),
        (lambda sim: sim.integrate("pressure"), "pressure"),
        (lambda sim: sim.sample([[0.1, 0.2]]), r"shape \(n, 1\)"),
        (lambda sim: sim.sample("middle"), r"shape \(n, 1\)"),
        (lambda sim: sim.advance(0), "already"),
        (lambda sim: sim.advance(math.inf), "finite time"),
        (lambda sim: sim.advance("1"), "finite time"),
    ],
)
def test_a_mistake_is_refused_and_changes_nothing(call, message):
    case = euler("line", 8, shock_capturing=True)
    with pdg.Simulation(case) as sim, pdg.Simulation(case) as undisturbed:
        sim.step(), undisturbed.step()
        with pytest.raises(pdg.InputError, match=message):
            call(sim)
        sim.advance(), undisturbed.advance()
    assert driving.bits(sim) == driving.bits(undisturbed)


def test_after_a_blow_up_it_refuses_to_step_and_saves_nothing():
    with pytest.warns(match="unstable"), pdg.Simulation(SINE, {"time": {"end": 50, "cfl": 3}}, "out") as sim:
        for _ in range(2):
            with pytest.raises(pdg.RunError, match="blew up") as failure:
                sim.advance()
            assert f"step {sim.steps}:" in str(failure.value)
    assert len(snapshots("out")) == 1 and not Path("out/summary.json").exists()
    with pytest.raises(pdg.InputError, match="closed"):
        sim.step()


def test_an_output_time_at_which_it_blew_up_is_written_once_the_state_is_set():
    with pdg.Simulation(SINE, {"time": {"end": 0.03, "dt": 0.01}, "output.every": 0.01}, "out") as sim:
        sim.step()
        driving.blow_up(sim)
        sim.set({"u": 3})
        sim.advance()
    found = [(snapshot.step, round(snapshot.values["u"][0])) for snapshot in map(pdg.load, snapshots("out"))]
    assert found == [(0, 0), (1, 0), (2, 3), (3, 3)]


def test_a_blow_up_in_the_last_steps_is_not_saved_as_a_result():
    with pytest.warns(match="unstable"), pytest.raises(pdg.RunError, match="step 2"):  # noqa: SIM117
        with pdg.Simulation(SINE, {"time": {"end": 1e9, "dt": 1e3}}, "out") as sim:
            sim.step(), sim.step()
    assert len(snapshots("out")) == 1


def test_a_state_set_at_an_output_time_is_the_one_on_file():
    case = SINE | {"output": {"every": 0.05, "probes": [[0.3]]}}
    pdg.run(case | {"initial": {"u": "x"}}, output="run")
    with pdg.Simulation(case, output="set") as sim:
        sim.set({"u": "x"})
        sim.advance()
    assert saved_results("set") == saved_results("run")

    with pdg.Simulation(case, output="set", restart="set/snapshot_00001.h5") as sim:
        sim.set({"u": 1})
        sim.set({"u": 2})
        sim.advance()
    stored = [(each.time, each.weights @ each.values["u"]) for each in map(pdg.load, snapshots("set"))]
    np.testing.assert_allclose(stored, [(0, 0.5), (0.05, 0.5), (0.05, 2), (0.1, 2)])
    pdg.run(case, output="again", restart=snapshots("set")[2])
    assert solution_bytes("again") == solution_bytes("set")


def test_a_run_takes_up_where_a_simulation_closed():
    case = euler("line", 8)
    pdg.run(case, output="whole")
    with pdg.Simulation(case, output="parts") as sim:
        sim.step(), sim.step()
    assert json.loads(Path("parts/summary.json").read_text())["steps"] == 2
    with pdg.Simulation(case, restart="parts") as without_files:
        without_files.advance()
    pdg.run(case, output="parts", restart=True)
    assert solution_bytes("parts") == solution_bytes("whole")
    np.testing.assert_equal(without_files.values, pdg.load("whole").values)
    with pytest.raises(pdg.InputError, match="needs `output`"):
        pdg.Simulation(case, restart=True)


def test_one_that_is_never_closed_ends_quietly_and_a_failure_on_one_rank_ends_all():
    start = f"import pdg\ncase = {advection('line', 8) | {'mesh': box('line', 8)}}\n"
    Path("open.py").write_text(start + "pdg.Simulation(case).step()\nkept = pdg.Simulation(case)\nkept.advance()")
    done = launch(ranks=2, program=("open.py",))
    assert (done.returncode, done.stderr) == (0, "")
    script = "import pdg.parallel.failure\npdg.parallel.failure._GRACE = 0.2\n"
    Path("fails.py").write_text(
        start + script + "with pdg.Simulation(case) as s:\n 1 / (1 - s.comm.rank)\n s.advance()"
    )
    done = launch(ranks=2, program=("fails.py",), timeout=60)
    assert done.returncode == 1 and done.stderr.count("ZeroDivisionError") == 1
