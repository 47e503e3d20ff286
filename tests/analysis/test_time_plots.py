"""series.csv against time."""

from pathlib import Path

import numpy as np
import pytest
from support.cases import SINE
from support.pictures import curve, figure


@pytest.fixture
def forces(solve):
    """A drag that begins with a spike."""
    solve(SINE | {"define": {"q": "0.5*U**2", "U": 4}})
    t = np.linspace(0, 10, 101)
    drag = 2 + np.sin(t) + 500 * (t == 0)
    header = "time,step,energy,force_x_my wing,viscous_force_x_my wing,force_x_flap,force_y_flap"
    table = np.column_stack([t, 10 * t, np.exp(-t), drag, drag / 4, drag / 2, t])
    np.savetxt(Path("out/series.csv"), table, delimiter=",", header=header, comments="")
    return t, drag


def test_forces_share_a_panel_for_each_component_and_a_spike_runs_off_it(forces):
    energy, along, _ = figure(kind="series").axes
    assert [line.get_label() for line in along.lines] == ["my wing", "my wing, viscous part", "flap"]
    assert 3 < along.get_ylim()[1] < 6 and "502" in along.texts[0].get_text()
    assert energy.get_ylim()[1] > 1 and not energy.texts
    assert figure(kind="series", window=[0, 5]).axes[1].get_ylim()[1] > 502


def test_formulas_of_columns_and_constants(forces):
    t, drag = forces
    first, second = figure(
        kind="series", variable=["force_x_flap/q + t", "force_x_my wing"], window=[2, 5], range=[1, 9], log=True
    ).axes
    np.testing.assert_allclose(curve(first.lines[0]), [t[20:51], (drag / 16 + t)[20:51]])
    np.testing.assert_allclose(curve(second.lines[0])[1], drag[20:51])
    assert (first.get_xlim(), first.get_ylim(), first.get_yscale()) == ((2, 5), (1, 9), "log")
