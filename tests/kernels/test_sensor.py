"""Shock capturing finds rough cells, and leaves smooth flow alone."""

import pytest
from support.cases import advection, euler
from support.marks import slow_except
from support.measures import drift, largest_error
from support.media import echo
from support.meshes import DIMS, box, channel


@pytest.mark.parametrize("shape", slow_except(["line", "quad"], ["line", "quad", "tri"]))
@pytest.mark.parametrize("case", [advection, euler])
def test_capturing_leaves_a_resolved_wave_as_it_is(solve, shape, case):
    changes = {"time": {"end": 0.03, "integrator": "rk4", "cfl": 0.05}, "scheme.quadrature": "lobatto"}
    for cells in (24, 48):
        plain, captured = (
            largest_error(solve(case(shape, cells, shock_capturing=on), changes)) for on in (False, True)
        )
        assert captured == pytest.approx(plain, rel=1e-4)
        assert captured < 2e-4 * (24 / cells) ** 4


def test_capturing_on_simplices_where_nothing_moves(solve):
    equation = {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": ["dx(u)", "dy(u)"]}}
    case = advection("tri", 2, 1, end=1e-3, shock_capturing=True) | {"equation": equation, "initial": {"u": "x < 0.5"}}
    assert drift(solve(case)) < 1e-15


@pytest.mark.filterwarnings("error")
def test_capturing_does_not_take_an_interface_for_a_shock(solve):
    case = echo(7850, 5900, quadrature="lobatto") | {"mesh": box("line", 160, False, -2, 2)}
    case["time"] |= {"integrator": "ssprk3", "cfl": 0.05}
    plain, captured = (solve(case, {"scheme.shock_capturing": on})["errors"]["e"]["l2"] for on in (False, True))
    assert captured == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize("degree", slow_except([1, 3, 6], range(1, 8)))
@pytest.mark.parametrize("shape", ["line", "tri"])
def test_the_error_of_a_fine_mesh_stays_at_every_degree(solve, shape, degree):
    mesh = channel(shape, {1: 64, 2: 48, 3: 24}.get(degree, 12)) | {"periodic": list("xy"[: DIMS[shape]])}
    case = euler(shape, 1, degree) | {"mesh": mesh, "time": {"end": 0.02, "integrator": "rk4", "cfl": 0.01}}
    case["exact"]["rho"] = "1 + 0.3*sin(2*pi*(x - 0.7*t))"
    plain, captured = (largest_error(solve(case, {"scheme.shock_capturing": on})) for on in (False, True))
    assert captured == pytest.approx(plain, rel=1e-3)
