"""Formulas are evaluated with each cell's own polynomials."""

import numpy as np
import pytest
from support.cases import advection, euler
from support.meshes import box, mesh_file
from support.pictures import at_rest, newest, shown

from pdg.analysis.views import view_of


@pytest.mark.parametrize(("name", "dim"), [("sector_tri_2", 2), ("sector_quad_2", 2), ("sector_hex_2", 3)])
def test_gradients_are_exact_on_curved_cells(solve, name, dim):
    solve(at_rest(mesh_file(name), dim, "2 + 3*x - y"))
    frame = newest()
    view = view_of(frame, pixels=30)
    x, y = view.points.T[:2]
    np.testing.assert_allclose(shown(frame, view, "dx(u)"), 3, atol=1e-10)
    np.testing.assert_allclose(shown(frame, view, "dy(y*u**2)"), (2 + 3 * x - y) * (2 + 3 * x - 3 * y), atol=1e-9)


def test_gradients_keep_their_digits_in_si_units_far_from_the_origin(solve):
    state = {"rho": 1.2, "u": "50*(y - 1e6)", "v": "-30*(x - 1e6)", "p": 101325}
    solve(euler("quad", 2, 2, end=0) | {"mesh": box("quad", 2, True, 1e6, 1e6 + 1), "exact": state})
    frame = newest()
    view = view_of(frame, pixels=30)
    np.testing.assert_allclose(shown(frame, view, "vorticity"), -80, rtol=1e-7)
    np.testing.assert_allclose(shown(frame, view, "dx(p)"), 0, atol=1e-5)


def test_averages_combine_and_have_slopes_and_a_steady_field_has_no_variance(solve):
    case = at_rest(box("quad", 2, False), 2, "x**2 + 3*y")
    solve(case, {"time": {"end": 1, "dt": 0.5}, "output.averages": {"of": {"u": "u", "uu": "u*u"}}})
    frame = newest()
    view = view_of(frame, pixels=30)
    np.testing.assert_allclose(shown(frame, view, "dx(mean_u)"), 2 * view.points[:, 0], atol=1e-12)
    np.testing.assert_allclose(shown(frame, view, "mean_uu - mean_u**2"), 0, atol=1e-12)


def test_an_average_that_has_not_begun_says_when_it_does(cli, solve):
    solve(advection("line", 4), {"output.averages": {"from": 0.05, "of": {"u": "u"}}})
    assert "begins at t = 0.05" in cli("plot", "out/snapshot_00000.h5", "--variable", "mean_u", code=2)
