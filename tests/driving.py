"""Ways to drive a simulation that must keep its bits. As a script, checks them on all ranks: driving.py CASE..."""

import re
import sys
import warnings

import numpy as np
import pytest
from mpi4py import MPI
from support.cases import advection, euler, heat, pulse
from support.meshes import box, mesh_file
from support.outputs import saved_results

import pdg
from pdg.case.refinement import problem_and_mesh
from pdg.mesh.leaves import mesh_of

_OUTPUT = {"output": {"every": 0.02}}
_TUBE = {"initial": {"rho": "1 + 7*(x < 0.5)", "u": 0, "p": "1 + 9*(x < 0.5)"}, "boundaries": {"default": "outflow"}}
CASES = {
    "euler": euler("quad", [4, 3], end=0.05) | {"output": {"every": 0.02, "probes": [[0.3, 0.4]]}},
    "lobatto, rk4": euler("line", 7, quadrature="lobatto") | {"time": {"end": 0.05, "integrator": "rk4"}},
    "mixed cells": pulse(mesh_file("mixed_41_binary"), 2, end=0.05) | _OUTPUT,
    "shock tube": euler("line", 1, end=0.05, shock_capturing=True) | {"mesh": box("line", 15, False)} | _TUBE,
    "bounded": advection("tri", 3, shock_capturing=True, end=0.05) | {"exact": {"u": "0.2 < x + y < 0.9"}},
    "diffusion": heat("quad", 3) | {"time": {"end": 0.05}, "boundaries": {"default": {"state": {"u": "x"}}}},
    "implicit": euler("line", 5, 2) | {"time": {"end": 0.1, "integrator": "space_time", "dt": 0.02}},
    "continuous": advection("line", 5, 2, method="cg", start="project"),
}


def replace_discretisation(sim):
    """By an equal one, built from nothing."""

    def copy(old, new):
        new.operator.state[:] = old.operator.state
        for memories, earlier in zip(new.operator.memories, old.operator.memories):
            memories[:] = earlier
        for means, earlier in zip(*(each.means.arrays if each.means else [] for each in (new, old))):
            means[:] = earlier
        old.operator.state[:] = np.nan  # so that anything that still reads it shows

    solver = sim._solver
    _, mesh, _ = problem_and_mesh(solver.problem.case, solver.comm)
    mesh = mesh_of(solver.adaptation.leaves) if solver.adaptation else mesh
    solver.rediscretise(mesh, copy)


def blow_up(sim):
    """Leave NaN in the state and in all that steps keep."""
    sim._solver.state[:] = np.nan
    sim._solver.discretisation.operator.refresh()
    with pytest.raises(pdg.RunError):
        for _ in range(5):
            sim.step()


def bits(sim):
    return {name: values.tobytes() for name, values in sim.values.items()}


def stepping_by_hand_gives_the_bits_of_a_run(case, folder):
    """Whatever is read on the way, and though the discretisation is replaced."""
    end = pdg.run(case, output=f"{folder}/run").summary["time"]
    with pdg.Simulation(case, output=f"{folder}/steps") as sim:
        while sim.time < end:
            sim.step()
            sim.integrate(f"{sim.variables[0]}**2"), sim.sample(sim.points[:2]), sim.summary()
            if sim.steps in (1, 3):
                replace_discretisation(sim)
    with pdg.Simulation(case, output=f"{folder}/advance") as sim:
        sim.advance()
    MPI.COMM_WORLD.Barrier()
    expected = saved_results(f"{folder}/run")
    assert saved_results(f"{folder}/steps") == expected and saved_results(f"{folder}/advance") == expected


def setting_the_state_gives_the_bits_of_a_fresh_run(case):
    """None of these equations depends on the time, so the clock that runs on changes nothing."""
    case = case | {"time": case["time"] | {"end": 50}, "output": {}}
    initial = case.get("initial") or case["exact"]
    with pdg.Simulation(case) as fresh:
        for _ in range(4):
            fresh.step()
        later = fresh.values
    with pdg.Simulation(case) as other:
        other.set(later)
        for _ in range(4):
            other.step()
    with pdg.Simulation(case) as sim:
        for spoil in (sim.step, lambda: blow_up(sim)):
            for state, expected in ((at_time_zero(initial), fresh), (later, other)):
                sim.step(), spoil()
                sim.set(state)
                for _ in range(4):
                    sim.step()
                assert bits(sim) == bits(expected)


def at_time_zero(formulas):
    return {name: re.sub(r"\bt\b", "0", str(text)) for name, text in formulas.items()}


def ranks_agree_on_what_they_read():
    case, world = CASES["mixed cells"], MPI.COMM_WORLD
    with pdg.Simulation(case) as shared, pdg.Simulation(case, comm=MPI.COMM_SELF) as alone:
        shared.advance(0.03), alone.advance(0.03)
        assert shared.integrate("p**2 + x*t") == alone.integrate("p**2 + x*t")
        assert world.allreduce(len(shared.points)) == len(alone.points)
        for points in ([[0.8, 0.5], [9, 9]], alone.points[world.rank :: 37], np.zeros((world.rank, 2)) + 0.6):
            assert shared.sample(points)["p"].tobytes() == alone.sample(points)["p"].tobytes()
        np.testing.assert_allclose(alone.sample(shared.points)["p"], shared.values["p"], atol=1e-13)


def a_mistake_on_one_rank_is_refused_on_all():
    last = MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1
    with pdg.Simulation(advection("line", 2)) as sim:  # so that one rank has no cell
        before, u = bits(sim), sim.values["u"]
        for mistake, message in (
            (lambda: sim.set({"u": np.append(u, 1) if last else u}), "shape"),
            (lambda: sim.set({"u": "x" if last else u}), "same on all ranks"),
            (lambda: sim.set({"u": np.where(sim.points[:, 0] > 0.9, np.nan, u)}), "not finite"),
            (lambda: sim.advance(0.02 if last else 0.01), "same on all ranks"),
            (lambda: sim.integrate("u" if last else "x"), "same on all ranks"),
            (lambda: sim.sample([[0.1, 0.2]] if last else [[0.1]]), "shape"),
        ):
            with pytest.raises(pdg.InputError, match=message):
                mistake()
        assert bits(sim) == before
    with pytest.raises(pdg.InputError, match="the case's `exact` must be the same on all ranks"):
        pdg.Simulation(advection("line", 2), {"exact.u": int(last)})
    pdg.Simulation(advection("line", 2), {"time.wall_limit": 100 + int(last)}).close()


def one_rank_can_stop_a_run():
    class Impatient(pdg.Observer):
        def after_step(self, sim):
            if sim.steps == 2:
                sim.stop()

    observers = [Impatient()] if MPI.COMM_WORLD.rank == 1 else []
    assert pdg.run(advection("line", 9, end=1), output="stopped", observers=observers).summary["steps"] == 2


if __name__ == "__main__":
    warnings.simplefilter("error")
    for name in sys.argv[1:]:
        stepping_by_hand_gives_the_bits_of_a_run(CASES[name], name)
        setting_the_state_gives_the_bits_of_a_fresh_run(CASES[name])
    ranks_agree_on_what_they_read()
    a_mistake_on_one_rank_is_refused_on_all()
    one_rank_can_stop_a_run()
