"""probes.csv against time."""

import numpy as np
from support.cases import euler
from support.pictures import curve, figure


def test_a_few_probes_are_curves_and_a_line_of_them_is_an_image(cli, solve):
    probes = [[0.33], {"from": [0.1], "to": [0.9], "count": 21}, [0.77], [0.5]]
    solve(euler("line", 8, 4), {"output": {"probes": probes, "sample_every": 0.02}})
    points, line = figure(kind="probes", variable=["p/T"]).axes
    t, rho = curve(points.lines[2])
    assert [each.get_label() for each in points.lines] == ["(0.33)", "(0.5)", "(0.77)"]
    np.testing.assert_allclose(rho, 1 + 0.3 * np.sin(2 * np.pi * (0.77 - 0.7 * t)), atol=1e-4)
    x = np.linspace(0.1, 0.9, 21)[:, None]
    np.testing.assert_allclose(line.collections[0].get_array(), 1 + 0.3 * np.sin(2 * np.pi * (x - 0.7 * t)), atol=1e-4)
    assert "needs a gradient" in cli("plot", "out", "--kind", "probes", "--variable", "dx(p)", code=2)
