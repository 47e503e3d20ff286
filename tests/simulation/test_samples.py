"""When the rows of series.csv and probes.csv are taken."""

from pathlib import Path

import numpy as np
import pytest
from support.cases import advection
from support.outputs import series

import pdg


def sampled(every, end=0.1, **output):
    measures = {"sample_every": every, "integrals": {"now": "t", "total": "u"}, "probes": [[0.3]]}
    return advection("line", 4, 1) | {"time": {"end": end, "dt": 0.01}, "output": measures | output}


@pytest.mark.parametrize(
    ("every", "steps"),
    [(None, [0, 5, 10]), (0.03, [0, 3, 6, 9, 10]), (0.025, [0, 3, 5, 8, 10]), (1e-300, range(11)), (7, [0, 10])],
)
def test_a_sample_is_taken_at_the_end_of_the_first_step_that_reaches_its_time(solve, every, steps):
    summary = solve(sampled(every), {"output.every": 0.05})
    rows = series("out")
    assert rows["step"].tolist() == list(steps) and rows["now"] == pytest.approx(rows["time"])
    assert series("out", "probes.csv")["time"].tolist() == rows["time"].tolist()
    assert summary["measures"] == {"now": rows["now"][-1], "total": rows["total"][-1]}


def test_a_restart_drops_later_rows_and_writes_them_again(solve):
    solve(sampled(0.025), {"output.every": 0.04})
    expected = Path("out/series.csv").read_text(), Path("out/probes.csv").read_text()
    solve(sampled(0.025), {"output.every": 0.04}, restart="out/snapshot_00001.h5")
    assert (Path("out/series.csv").read_text(), Path("out/probes.csv").read_text()) == expected

    solve(sampled(0.05, end=0.2, integrals={"more": 2}), restart=True)
    rows = series("out")
    assert np.isnan(rows["more"][:5]).all() and rows["more"][5:] == pytest.approx([2, 2]) and rows["now"][4] > 0


def test_setting_the_state_rewrites_the_row_of_that_step():
    with pdg.Simulation(sampled(0.03), output="out") as sim:
        for step in range(4):
            sim.set({"u": step + 10}), sim.set({"u": step})
            sim.step()
    assert series("out")["total"] == pytest.approx([0, 3])


def test_thousands_of_probes(solve):
    points = np.random.default_rng(0).uniform(0, 1, (1000, 2)).tolist()
    probes = [{"from": [0, 0.1], "to": [1, 0.9], "count": 4001}, *points]
    case = advection("tri", 8, 4, end=0.01) | {"output": {"probes": probes, "sample_every": 0.005}}
    case["time"]["dt"] = 0.0025
    solve(case)
    solve(pdg.load("out").case, {"time.end": 0.02}, restart=True)
    time, *columns = series("out", "probes.csv").values()
    line = np.linspace([0, 0.1], [1, 0.9], 4001)
    assert len(time) == 5
    np.testing.assert_allclose(
        columns, np.sin(2 * np.pi * (np.vstack([line, points]).sum(1)[:, None] - 1.6 * time)), atol=1e-3
    )


def test_a_restart_warns_of_a_column_that_has_changed_its_meaning(solve):
    solve(sampled(0.05))
    with pytest.warns(UserWarning, match="in series.csv, the earlier rows of total measured something else"):
        solve(sampled(0.05, end=0.2, integrals={"now": "2*t - t", "total": "u*u"}), restart=True)
