"""What an adaptive run keeps cells for, beyond its state, and which levels it refuses."""

import numpy as np
import pytest
from scipy.special import erf
from support.meshes import box

import pdg
from pdg.simulation.solver import Solver


def test_a_time_average_stays_sharp_where_the_wave_has_gone(solve):
    """A pulse of width 0.2 dies down in place. Its mean has that shape still, when the state is flat."""
    case = {"equation": {"name": "advection", "velocity": [0]}, "mesh": box("line", 4, True, 0, 30)}
    case |= {"adapt": {"levels": 6}, "time": {"end": 40, "dt": 0.05}, "source": {"u": "-u*t"}}
    solve(case | {"initial": {"u": "exp(-((x - 11)/0.2)**2)"}, "output": {"averages": {"of": {"mean": "u"}}}})
    last = pdg.load("out")
    exact = np.exp(-(((last.points[:, 0] - 11) / 0.2) ** 2)) * np.sqrt(np.pi / 2) * erf(40 / np.sqrt(2)) / 40
    assert last.weights @ last.averages["mean"] ** 2 == pytest.approx(0.2 * (np.pi / 2) ** 1.5 / 40**2, rel=0.01)
    assert np.abs(last.averages["mean"] - exact).max() < 0.02 * exact.max()


def test_levels_that_cannot_fit_are_refused_while_the_mesh_is_small(solve, monkeypatch):
    cells, take_leaves = [], Solver.take_leaves
    monkeypatch.setattr(Solver, "take_leaves", lambda self, new: (cells.append(len(new)), take_leaves(self, new)))
    case = {"equation": {"name": "advection", "velocity": [1, 0, 0]}, "mesh": box("hex", 2), "time": {"end": 1}}
    case |= {"scheme": {"degree": 1}, "adapt": {"levels": 16}, "initial": {"u": "x < 1/3"}}
    with pytest.raises(pdg.InputError, match="adapt.levels: .* or more cells that the solution calls for"):
        solve(case)
    assert max(cells) < 50_000
