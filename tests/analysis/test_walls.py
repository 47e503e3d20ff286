"""The stress on a wall is the one that the run has measured."""

import numpy as np
import pytest
from support.pictures import cavity


@pytest.mark.parametrize(
    ("shape", "scheme"), [("quad", {}), ("quad", {"quadrature": "lobatto"}), ("tri", {"diffusion": "br1"})]
)
def test_the_exported_stress_sums_to_the_force(cli, solve, shape, scheme):
    forces = solve(cavity(shape, **scheme))["measures"]
    cli("export", "out", "--boundary", "ymax", "-o", "lid.csv")
    table = np.genfromtxt("lid.csv", delimiter=",", names=True)
    assert table["shear_x"] @ table["weight"] == pytest.approx(forces["viscous_force_x_ymax"], rel=0.04)
    assert table["traction_y"] @ table["weight"] == pytest.approx(forces["force_y_ymax"], rel=1e-3)
