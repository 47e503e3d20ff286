"""What a run keeps of its past when a script sets its state."""

import numpy as np
import pytest
from support.meshes import box
from support.waves import AIR, equation

import pdg

CASE = {
    "equation": equation("acoustics", AIR),
    "mesh": box("line", 20, False, -10, 10),
    "scheme": {"degree": 4},
    "time": {"end": 0.06},
    "initial": {"p": "20*exp(-(x/1.5)**2)", "u": 0},
    "absorbing_layer": {"width": 4},
}


def pressure(after_each_step, until=0.06):
    with pdg.Simulation(CASE) as sim:
        while sim.time < until:
            sim.step()
            after_each_step(sim)
        return sim.values["p"], sim.steps


@pytest.mark.parametrize("values", [lambda sim: sim.values, lambda sim: {"p": "p"}], ids=["arrays", "formula"])
def test_setting_the_same_values_leaves_a_layer_its_memories(values):
    assert np.array_equal(pressure(lambda sim: sim.set(values(sim)))[0], pressure(lambda sim: None)[0])


def test_a_multiple_of_the_state_goes_on_as_that_multiple_of_the_run():
    plain, steps = pressure(lambda sim: None, 0.025)
    damped, _ = pressure(lambda sim: sim.set({"p": "0.97*p", "u": "0.97*u"}), 0.025)
    assert np.abs(damped / 0.97**steps - plain).max() < 1e-10 * np.abs(plain).max()


def test_new_data_starts_with_an_empty_layer():
    with pdg.Simulation(CASE) as sim:
        sim.advance(0.025)
        sim.set({"p": 0, "u": 0})
        sim.advance()
        assert not sim.values["p"].any()
