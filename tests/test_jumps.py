"""Coefficients and data that jump on faces: each cell sees its own side."""

import math

import numpy as np
import pytest
from draws.meshes import Grid
from helpers import DIMS, box, drift, largest_error, mesh_file, orders

import pdg
from pdg.analysis.stability import analyse
from pdg.case.load import load_case

pytestmark = pytest.mark.filterwarnings("error")

#: Each is 4 up to x = ½, and 1 from there on.
SPELLINGS = [
    "where(x < 0.5, 4, 1)",
    "where(x <= 0.5, 4, 1)",
    "where(x > 0.5 - 1e-7, 1, 4)",
    "2.5 - 1.5*sign(x - 0.5)",
    "2.5 - 1.5*(x - 0.5)/abs(x - 0.5)",
    "4 - 3*floor(2*x)",
    "4 - 6*(x - mod(x, 0.5))",
    "where(not (x < 0.5 and t >= 0), 1, 4)",
    "where(x < 0.5, 4, 1) + 1e-30*abs(x - 0.499)",
    "where(x < 0.5, 4, 1) + 1e-30*(" + " + ".join(f"t*sin({k}*x)" for k in range(1, 11)) + ")",
]


def slowing(shape, speed=SPELLINGS[0], **scheme):
    """A steady flow whose flux is the same everywhere."""
    velocity = ["a", "0.3*a", "-0.2*a"][: DIMS[shape]]
    return {
        "equation": {"name": "advection", "velocity": velocity},
        "define": {"a": speed},
        "mesh": box(shape, 4, False),
        "scheme": scheme,
        "time": {"end": 0.1},
        "exact": {"u": "1/a"},
        "boundaries": {"default": "exact"},
    }


@pytest.mark.parametrize("speed", SPELLINGS, ids=lambda text: text[:36])
def test_a_jump_however_it_is_written(solve, speed):
    case = slowing("line", speed, quadrature="lobatto")
    case |= {"exact": {"u": "where(x < 0.5, 0.25, 1)"}, "errors": {"rule": "lobatto"}}
    assert largest_error(solve(case)) < 1e-12


@pytest.mark.parametrize(
    ("shape", "scheme"),
    [
        ("line", {"degree": 0}),
        ("quad", {"quadrature": "lobatto", "volume_flux": "central"}),
        ("quad", {"quadrature": "gauss", "shock_capturing": True}),
        ("tri", {"flux": "central"}),
        ("hex", {"degree": 1, "quadrature": "lobatto"}),
        ("tet", {"degree": 1}),
    ],
)
def test_a_steady_flow_slows_at_a_face(solve, shape, scheme):
    assert largest_error(solve(slowing(shape, **scheme))) < 1e-12


@pytest.mark.parametrize("shape", ["line", "tri", "tet"])
@pytest.mark.parametrize("speed", ["1 + x", "where(0.25 < x < 0.5, 1, 2)", "where(x < 0.5, 1, -2)"])
def test_nothing_is_lost_at_a_jump_or_where_periodic_sides_make_one(solve, shape, speed):
    case = slowing(shape, speed, degree=1) | {"mesh": box(shape, 4), "initial": {"u": "1 + x"}}
    assert drift(solve(case, {"exact": None, "boundaries": None})) < 1e-14


@pytest.mark.parametrize(
    "equation",
    ["burgers", {"name": "advection", "velocity": [1, 0.3]}, {"name": "advection", "velocity": ["y", "1 - x"]}],
)
def test_nothing_is_lost_at_rotated_sides_that_the_equation_does_not_turn_with(solve, equation):
    case = {"equation": equation, "mesh": mesh_file("sector_quad_2"), "time": {"end": 0.005}}
    assert drift(solve(case | {"initial": {"u": "x + y"}, "boundaries": {"walls": "wall"}})) < 1e-13


def sound(dim):
    """e = p/(ρc²), and the momentum."""
    momentum = list("lmn"[:dim])
    flux = {"e": [f"{m}/rho" for m in momentum]}
    flux |= {m: ["rho*c**2*e" if m == other else 0 for other in momentum] for m in momentum}
    return {"name": "custom", "variables": ["e", *momentum], "vectors": [momentum], "flux": flux, "wave_speed": "c"}


def echo(density, speed, **scheme):
    """A pulse in water meets another medium at x = 0."""
    pulse = "exp(-(({})/0.15)**2)".format
    return {
        "equation": sound(1),
        "define": {
            "rho": f"where(x < 0, 1000, {density})",
            "c": f"where(x < 0, 1500, {speed})",
            "R": (density * speed - 1.5e6) / (density * speed + 1.5e6),
            "going": pulse("1500*(x/c - t) + 0.9"),
            "back": "R*" + pulse("-x - 1500*t + 0.9"),
        },
        "mesh": box("line", 40, False, -2, 2),
        "scheme": scheme,
        "time": {"end": 1.1 / 1500},
        "exact": {
            "e": "where(x < 0, going + back, (1 + R)*going)/(rho*c**2)",
            "l": "where(x < 0, going - back, (1 + R)*going)/c",
        },
        "boundaries": {"default": "exact"},
    }


@pytest.mark.parametrize(("density", "speed"), [(7850, 5900), (1.2, 1000)], ids=["steel", "gas"])
@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_sound_meets_another_medium_at_the_design_order(solve, density, speed, quadrature):
    assert min(orders(solve, echo(density, speed, quadrature=quadrature), "mesh.box.cells", (80, 160))) > 3.8


def test_capturing_does_not_take_an_interface_for_a_shock(solve):
    case = echo(7850, 5900, quadrature="lobatto") | {"mesh": box("line", 160, False, -2, 2)}
    case["time"] |= {"integrator": "ssprk3", "cfl": 0.05}
    plain, captured = (solve(case, {"scheme.shock_capturing": on})["errors"]["e"]["l2"] for on in (False, True))
    assert captured == pytest.approx(plain, rel=1e-6)


def layers(dim):
    """Heat, with e = C T."""
    return {"name": "custom", "variables": ["e"], "diffusive_flux": {"e": [f"k*d{x}(e/C)" for x in "xyz"[:dim]]}}


@pytest.mark.parametrize("ratio", [6, 1e4, 1e-4])
@pytest.mark.parametrize(
    ("equation", "define", "scheme"),
    [
        (sound(1), {"rho": "jump", "c": 1}, {}),
        (sound(1), {"rho": "jump", "c": "where(x < 0.5, 1, 4)"}, {"flux": "central"}),
        (layers(1), {"k": "jump", "C": "jump"}, {"diffusion": "penalty"}),
        (layers(1), {"k": "jump", "C": 1}, {"quadrature": "lobatto"}),
    ],
)
def test_the_default_step_is_stable_at_any_contrast_and_not_much_smaller(equation, define, scheme, ratio):
    case = {"equation": equation, "define": define | {"jump": f"where(x < 0.5, 1, {ratio})"}, "scheme": scheme}
    case |= {"mesh": box("line", 6), "time": {"end": 1}, "initial": dict.fromkeys(equation["variables"], 0)}
    report = analyse(load_case(case)).report
    assert 0.7 < report["dt"] / report["max_dt"] < 0.95
    assert report["max_real_part"] < 1e-10 * report["spectral_radius"]


@pytest.mark.parametrize("diffusion", ["br1", "penalty"])
def test_the_default_step_is_stable_beside_a_thin_layer_that_stores_much_heat(tmp_path, diffusion):
    (tmp_path / "cells.csv").write_text("0\n0.25\n0.5\n0.51\n1\n")
    case = {"equation": layers(1), "define": {"k": 1, "C": "where(0.5 < x < 0.51, 2500, 1)"}, "initial": {"e": 0}}
    case |= {"mesh": {"file": "cells.csv", "periodic": "x"}, "scheme": {"diffusion": diffusion}, "time": {"end": 1}}
    report = analyse(load_case(case)).report
    assert 0.5 < report["dt"] / report["max_dt"] < 0.95


@pytest.mark.parametrize("scheme", [{"quadrature": "lobatto"}, {"diffusion": "penalty"}, {"degree": 0}])
def test_a_wall_of_brick_and_foam_has_a_temperature_that_is_linear_in_each(solve, scheme):
    case = {
        "equation": layers(1),
        "define": {
            "k": "where(x < 0.1, 0.7, 0.03)",
            "C": "where(x < 0.1, 1.5e6, 4e4)",
            "flow": "25/(0.1/0.7 + 0.1/0.03)",
            "T": "where(x < 0.1, 293 - flow*x/k, 268 + flow*(0.2 - x)/k)",
        },
        "mesh": box("line", 4, False, 0, 0.2),
        "scheme": scheme,
        "time": {"end": 3600},
        "exact": {"e": "C*T"},
        "errors": {"points": 1},
        "boundaries": {"default": "exact"},
    }
    assert largest_error(solve(case)) < 1e-12 * 1.5e6 * 293


@pytest.mark.parametrize(("shape", "cells"), [("line", 8), ("tri", 4)])
def test_two_layers_cool_at_the_design_order(solve, shape, cells):
    """The second layer conducts and stores a hundred times as much, so both have modes that decay alike."""
    case = {
        "equation": layers(DIMS[shape]),
        "define": {"k": "where(x < 0.5, 1, 100)", "C": "k", "T": "sin(2*pi*(x - 0.5))/k + cos(2*pi*(x - 0.5))"},
        "mesh": box(shape, cells, False),
        "scheme": {"degree": 2, "diffusion": "penalty"},
        "time": {"end": 0.01},
        "exact": {"e": "C*T*exp(-4*pi**2*t)"},
        "boundaries": {"default": "exact"},
    }
    assert orders(solve, case, "mesh.box.cells", (cells, 2 * cells))[0] > 2.85


@pytest.mark.parametrize("step", ["0.3*s/abs(s)", "0.3*abs(s)/s"])
def test_a_jump_written_as_a_quotient_may_be_differentiated(solve, step):
    case = {"equation": layers(1), "define": {"k": 1, "s": "sin(7*pi*x)", "C": f"1 + {step}"}}
    case["mesh"] = box("line", 7, False)
    case["boundaries"] = {"default": "wall"}
    case |= {"scheme": {"quadrature": "lobatto"}, "time": {"end": 1e-3}, "exact": {"e": "C"}}
    assert largest_error(solve(case)) < 1e-13


def test_no_heat_enters_an_insulator(solve):
    case = {"equation": layers(1), "define": {"k": "x < 0.5", "C": 1}, "mesh": box("line", 4, False)}
    solve(case | {"time": {"end": 0.05}, "initial": {"e": "(x < 0.5)*(1 + x)"}, "boundaries": {"default": "wall"}})
    snapshot = pdg.load("out")
    assert not snapshot.values["e"][snapshot.points[:, 0] > 0.5].any()


def test_a_derivative_across_a_jump_that_cannot_be_matched_is_refused(solve):
    equation = {"name": "custom", "variables": ["a", "b"], "diffusive_flux": {"a": ["dx(a*b/C)"], "b": ["dx(b)"]}}
    case = {"equation": equation, "mesh": box("line", 4), "time": {"end": 1e-3}, "initial": {"a": 1, "b": 1}}
    assert solve(case | {"define": {"C": "2 + sin(2*pi*x)"}})["time"] == 1e-3
    with pytest.raises(pdg.InputError, match="equation.diffusive_flux: .* coefficients jump between cells"):
        solve(case | {"define": {"C": "1 + (x < 0.5)"}})


@pytest.mark.parametrize(("shape", "quadrature"), [("quad", "lobatto"), ("tri", "gauss")])
def test_a_round_inclusion_may_be_meshed_with_straight_cells(solve, tmp_path, shape, quadrature):
    """The faces between the media are chords of the circle that the formula gives, and so lie on one side of it."""
    mesh = Grid(shape, "sector", 8, 0, (0,)).section(0.0, 1.0, tmp_path, order=1)
    case = {"equation": sound(2), "define": {"rho": "where(x**2 + y**2 < 1.5**2, 1, 30)", "c": 1}, "mesh": mesh}
    case |= {"scheme": {"quadrature": quadrature}, "time": {"end": 0.1}, "boundaries": {"default": "wall"}}
    solve(case | {"initial": {"e": "1/rho", "l": 0, "m": 0}})
    assert np.abs(pdg.load("out").values["l"]).max() < 1e-12


@pytest.mark.parametrize("scheme", [{"degree": 0}, {"shock_capturing": True}])
def test_a_bottleneck_lets_through_as_many_cars_as_it_can_take(solve, scheme):
    """The slow road carries 1/8 at most. A queue of the density that has that flux backs up along the fast one."""
    equation = {"name": "custom", "variables": ["u"], "flux": {"u": ["where(x < 0.5, 1, 0.5)*u*(1 - u)"]}}
    case = {"equation": equation, "mesh": box("line", 100, False), "scheme": scheme, "time": {"end": 0.8}}
    solve(case | {"initial": {"u": "0.4*(x < 0.5)"}, "boundaries": {"xmin": {"state": {"u": 0.4}}, "xmax": "wall"}})
    snapshot = pdg.load("out")
    beyond = snapshot.points[:, 0] > 0.5
    assert snapshot.weights[beyond] @ snapshot.values["u"][beyond] == pytest.approx(
        0.8 / 8, rel=0.01
    )  # one cell in 100
    assert snapshot.sample([0.43])["u"] == pytest.approx((1 + math.sqrt(0.5)) / 2, rel=1e-3)


@pytest.mark.parametrize("left", ["1, 0, 1000", "5, 20, 400"])
@pytest.mark.parametrize("scheme", [{"degree": 0}, {"shock_capturing": True}])
@pytest.mark.parametrize("start", [0.3, 0.5])
def test_a_strong_shock_crosses_into_another_gas(solve, scheme, left, start):
    rho, u, p = map(float, left.split(","))
    equation = {
        "name": "custom",
        "variables": ["rho", "m", "E"],
        "vectors": [["m"]],
        "define": {"p": "(gamma - 1)*(E - m**2/rho/2)"},
        "flux": {"rho": ["m"], "m": ["m**2/rho + p"], "E": ["(E + p)*m/rho"]},
        "wave_speed": "abs(m/rho) + sqrt(gamma*p/rho)",
        "positive": ["rho", "p"],
    }
    initial = {"rho": f"where(L, {rho}, 1)", "m": f"L*{rho * u}", "E": f"where(L, {p / 0.4 + rho * u**2 / 2}, 0.025)"}
    case = {"equation": equation, "mesh": box("line", 100, False), "scheme": scheme, "time": {"end": 0.015}}
    case |= {"initial": initial, "boundaries": {"default": "outflow"}}
    alike, unlike = (
        solve(case | {"define": {"gamma": f"where(x < 0.5, 1.4, {gamma})", "L": f"x < {start}"}})
        and pdg.load("out").values["rho"]
        for gamma in (1.4, 1.401)
    )
    assert np.abs(unlike - alike).mean() < 0.01 * alike.mean()


def test_the_limiter_sees_the_coefficients_of_each_point(solve):
    """A quantity that is small but positive everywhere needs no limiting."""
    equation = {"name": "custom", "variables": ["u"], "flux": {"u": ["0*u"]}, "positive": ["u*exp(40*x) - 0.5"]}
    case = {"equation": equation, "mesh": box("line", 40, False), "time": {"end": 0}, "exact": {"u": "exp(-40*x)"}}
    case |= {"scheme": {"degree": 5, "quadrature": "gauss"}, "boundaries": {"default": "wall"}}
    assert largest_error(solve(case, {"scheme.shock_capturing": True})) == largest_error(solve(case))


def test_a_source_and_initial_data_jump_on_lobatto_nodes(solve):
    case = slowing("line", "0", quadrature="lobatto") | {"source": {"u": "(0.25 - x)/abs(0.25 - x)"}}
    case["exact"] = {"u": "(x <= 0.5) + t*sign(0.25 - x)"}
    assert largest_error(solve(case)) < 1e-12


def test_boundary_data_follows_a_coefficient_that_jumps_on_the_boundary(solve):
    assert largest_error(solve(slowing("line", "where(x/3 > 0, 2, 1)"))) < 1e-13


def test_boundary_data_may_tell_the_sides_apart_by_their_position(solve):
    case = slowing("quad", "1", quadrature="lobatto") | {"initial": {"u": "y < 0.5"}, "exact": {"u": "y < 0.5"}}
    case["equation"]["velocity"] = [1, 0]
    assert largest_error(solve(case | {"boundaries": {"default": {"state": {"u": "(x == 0)*(y <= 0.5)"}}}})) < 1e-13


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
        return solve(case)["range"]["u"]["max"]

    assert largest(1e6) == pytest.approx(largest(0.0), abs=1e-8)


def test_no_cars_pass_between_roads_that_meet_head_on(solve):
    case = {
        "equation": {"name": "custom", "variables": ["u"], "flux": {"u": ["where(x < 0.5, 1, -2)*u*(1 - u)"]}},
        "mesh": box("line", 8),
        "scheme": {"degree": 0},
        "time": {"end": 1, "integrator": "backward_euler", "dt": 0.1},
        "initial": {"u": "where(x < 0.5, 0.3, 0.4)"},
    }
    solve(case)
    density = pdg.load("out").values["u"]
    assert [density[:4].mean(), density[4:].mean()] == pytest.approx([0.3, 0.4], abs=1e-8)


def test_a_kink_is_no_jump(solve):
    kinked, smooth = (
        solve(slowing("line", speed, quadrature="lobatto"))["errors"]
        for speed in ("where(x < 0.51, 1.49 + x, 2)", "min(1.49 + x, 2)")
    )
    assert kinked == smooth


def test_water_at_rest_stays_so_where_its_depth_jumps_tenfold(solve):
    equation = {"name": "custom", "variables": ["h", "m"], "vectors": [["m"]], "positive": ["h"]}
    equation |= {"flux": {"h": ["m"], "m": ["m**2/h + g*h**2/2"]}, "wave_speed": "abs(m/h) + sqrt(g*h)"}
    case = {"equation": equation, "define": {"g": "where(x < 0.5, 1, 0.01)"}, "mesh": box("line", 40, False)}
    case |= {"scheme": {"shock_capturing": True}, "time": {"end": 0.9}, "boundaries": {"default": "outflow"}}
    assert largest_error(solve(case | {"exact": {"h": "1/sqrt(g)", "m": 0}})) < 1e-11

    # A dam break makes the flow turn supercritical at the interface. Behind it, one steady stream is left.
    solve(case | {"mesh": box("line", 100, False), "initial": {"h": "where(x < 0.4, 1, 0.25)/sqrt(g)", "m": 0}})
    assert np.ptp(pdg.load("out").sample(np.linspace(0.52, 0.6, 50))["h"]) < 0.01
