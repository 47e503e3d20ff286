"""Interfaces are found wherever they are, and jumps that cells cannot follow are reported."""

import pytest
from draws.meshes import Grid
from support.measures import drift, largest_error
from support.media import slowing
from support.meshes import box, mesh_file

import pdg

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "equation",
    ["burgers", {"name": "advection", "velocity": [1, 0.3]}, {"name": "advection", "velocity": ["y", "1 - x"]}],
)
def test_nothing_is_lost_at_rotated_sides_that_the_equation_does_not_turn_with(solve, equation):
    case = {"equation": equation, "mesh": mesh_file("sector_quad_2"), "time": {"end": 0.005}}
    assert drift(solve(case | {"initial": {"u": "x + y"}, "boundaries": {"walls": "wall"}})) < 1e-13


def test_a_derivative_across_a_jump_that_cannot_be_matched_is_refused(solve):
    equation = {"name": "custom", "variables": ["a", "b"], "diffusive_flux": {"a": ["dx(a*b/C)"], "b": ["dx(b)"]}}
    case = {"equation": equation, "mesh": box("line", 4), "time": {"end": 1e-3}, "initial": {"a": 1, "b": 1}}
    assert solve(case | {"define": {"C": "2 + sin(2*pi*x)"}})["time"] == 1e-3
    with pytest.raises(pdg.InputError, match="equation.diffusive_flux: .* coefficients jump between cells"):
        solve(case | {"define": {"C": "1 + (x < 0.5)"}})


@pytest.mark.parametrize(
    ("speed", "scheme", "warning"),
    [
        ("where(x < 0.6, 2, 1)", {}, r"jumps inside cells, as in one with a corner at \(0.5\)"),
        ("2 + sign(x - 0.5 - t)", {}, "jumps at a place that moves"),
        ("where(x < 0.5, 2, 1)", {"method": "cg"}, "cg cannot follow"),
    ],
)
def test_a_jump_that_the_cells_cannot_follow_gets_a_warning(solve, speed, scheme, warning):
    with pytest.warns(UserWarning, match=warning):
        solve(slowing("line", speed, **scheme))


def test_a_coefficient_that_is_alike_at_all_nodes_makes_no_interface_far_from_the_origin(solve):
    def largest(origin):
        grid = Grid("mixed", "stretched", 2, 0, (0, 1))
        case = {
            "equation": {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": ["k*dx(u)", "k*dy(u)"]}},
            "define": grid.coordinates(origin, 4.0) | {"k": "1 + 0.3*sin(2*pi*A)"},
            "mesh": grid.section(origin, 4.0, "."),
            "scheme": {"degree": 1, "quadrature": "lobatto", "diffusion": "penalty"},
            "time": {"end": 0.1, "dt": 0.01},
            "initial": {"u": "(A < 0.5) + sin(2*pi*B)"},
        }
        with pytest.warns(UserWarning, match="changes sharply within cells"):  # whose nodes miss all of that
            return solve(case)["range"]["u"]["max"]

    assert largest(1e6) == pytest.approx(largest(0.0), abs=1e-8)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_a_jump_across_rotated_sides_is_found_in_any_units(solve, unit):
    """Only the pressure jumps, which in some units is far the smaller term at a state of about 1."""
    flux = {"h": ["l", "m"], "l": ["l*l/h + p", "l*m/h"], "m": ["l*m/h", "m*m/h + p"]}
    equation = {"name": "custom", "variables": ["h", "l", "m"], "vectors": [["l", "m"]], "flux": flux}
    equation |= {"define": {"p": "g*h**2/2"}, "wave_speed": "3"}
    case = {"equation": equation, "define": {"g": f"where(atan2(y, x) < pi/6, 1, 2)/{unit}"}, "time": {"end": 0.02}}
    case |= {"mesh": mesh_file("sector_quad_3"), "boundaries": {"walls": "wall"}}
    assert largest_error(solve(case | {"exact": {"h": f"sqrt({unit}/g)", "l": 0, "m": 0}})) < 1e-12 * unit
