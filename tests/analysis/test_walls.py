"""The stress on a wall is the one that the run has measured."""

import numpy as np
import pytest
from support.pictures import cavity

import pdg
from pdg.analysis.frames import Frame
from pdg.formulas.graph import evaluate, symbol, symbols


@pytest.mark.parametrize(
    ("shape", "scheme"), [("quad", {}), ("quad", {"quadrature": "lobatto"}), ("tri", {"diffusion": "br1"})]
)
def test_the_exported_stress_sums_to_the_force(cli, solve, shape, scheme):
    forces = solve(cavity(shape, **scheme))["measures"]
    cli("export", "out", "--boundary", "ymax", "-o", "lid.csv")
    table = np.genfromtxt("lid.csv", delimiter=",", names=True)
    assert table["shear_x"] @ table["weight"] == pytest.approx(forces["viscous_force_x_ymax"], rel=0.04)
    assert table["traction_y"] @ table["weight"] == pytest.approx(forces["force_y_ymax"], rel=1e-3)


def test_the_flux_along_a_heated_wall_is_the_given_one_and_no_mass_passes(solve):
    case = cavity("quad")
    solve(case | {"boundaries": case["boundaries"] | {"ymin": {"no_slip": {"heat_flux": 0.01}}}})
    quantities = Frame(pdg.load("out")).quantities
    formulas = [quantities.formula(text, on_boundary=True) for text in ("outflux(E)", "outflux(rho)")]
    on_wall = quantities.on(pdg.load("out").boundaries.index(["ymin"]), formulas)
    leaking = dict(zip([*quantities.state, *symbols("n", 2)], [1.1, 0.2, 0.05, 2.6, 0, -1]))
    rest = {symbol(name): 0.3 for formula in on_wall for name in formula.symbols}
    assert evaluate(on_wall, np.zeros(2), given=rest | leaking) == pytest.approx([-0.01, 0], abs=1e-15)
