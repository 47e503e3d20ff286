"""Moving or rescaling a problem changes neither its answer nor its verdict. `test_properties.py` draws more."""

import re

import numpy as np
import pytest
from helpers import advection, box, euler, example, gas, largest_error, mesh_file, pulse, write_msh

import pdg
from pdg.analysis.stability import analyse
from pdg.case.load import load_case

pytestmark = pytest.mark.filterwarnings("error")

LIGHT = 299792458


def light(speed=LIGHT, field=1e-6, **time):
    """A standing wave, in which E starts at zero and becomes `speed` times as large as B."""
    return {
        "equation": {"name": "linear", "variables": ["E", "B"], "A": [[[0, speed**2], [1, 0]]]},
        "mesh": box("line", 16),
        "time": {"end": 0.3 / speed, **time},
        "exact": {
            "B": f"{field}*cos(2*pi*x)*cos(2*pi*{speed}*t)",
            "E": f"{field * speed}*sin(2*pi*x)*sin(2*pi*{speed}*t)",
        },
    }


def relative_errors(summary):
    return [norms["l2"] / summary["range"][name]["max"] for name, norms in summary["errors"].items()]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"time.integrator": "space_time", "time.safety": 3},
        {"scheme.shock_capturing": True, "initial": {"B": "unit*(x < 0.5)", "E": 0}},
        {"mesh": box("line", 16, False), "boundaries.default": "exact", "initial": {"B": 0, "E": "1e-30*unit*speed"}},
    ],
    ids=["explicit", "implicit", "capturing", "driven"],
)
def test_light_in_si_units(solve, changes):
    plain, si = (
        solve(light(speed, field) | {"define": {"unit": field, "speed": speed}}, changes)
        for speed, field in ((1, 1), (LIGHT, 1e-6))
    )
    assert si["steps"] == plain["steps"]
    assert relative_errors(si) == pytest.approx(relative_errors(plain), rel=1e-6)


def test_the_stability_of_light_in_si_units():
    plain, si = (analyse(load_case(light(speed))).report for speed in (1, LIGHT))
    assert si["max_cfl"] == pytest.approx(plain["max_cfl"], rel=1e-6)


def test_an_implicit_gas_at_the_density_of_space(solve):
    def errors(density, speed):
        wave = f"{density}*(1 + 0.3*sin(2*pi*(x - {0.7 * speed}*t)))"
        case = euler("line", 6) | {"exact": gas(1, wave, [0.7 * speed], density * speed**2)}
        return relative_errors(solve(case | {"time": {"end": 0.1 / speed, "integrator": "space_time", "safety": 3}}))

    assert errors(1e-21, 1e7) == pytest.approx(errors(1, 1), rel=1e-6)


def step_of_blow_up(case, changes=None):
    with pytest.warns(UserWarning, match="may be unstable"), pytest.raises(pdg.RunError, match="blew up") as failure:
        pdg.run(case, changes)
    return re.search(r"step (\d+): (\w+) =", str(failure.value)).groups()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"source": {"u": "size*sin(2*pi*x)*(x < 0.3)"}, "initial.u": 0},
        {"mesh.periodic": False, "boundaries.default": {"state": {"u": "size + u/2"}}},
    ],
    ids=["free", "source", "answering"],
)
def test_a_blow_up_is_caught_as_early_however_small_the_data(changes):
    case = advection("line", 20) | {"time": {"end": 3, "cfl": 0.5}, "initial": {"u": "size*(x < 0.3)"}, "exact": None}
    found = {step_of_blow_up(case | {"define": {"size": size}}, changes) for size in (1, 2.0**-70, 2.0**70)}
    assert len(found) == 1


def test_a_large_variable_does_not_hide_the_blow_up_of_a_small_one():
    equation = {"name": "linear", "variables": ["slow", "fast"], "A": [[[0.01, 0], [0, 1]]]}
    case = {"equation": equation, "mesh": box("line", 20), "time": {"end": 3, "cfl": 0.5}}
    found = {step_of_blow_up(case | {"initial": {"slow": size, "fast": "x < 0.3"}}) for size in (1, 1e30)}
    assert [name for _, name in found] == ["fast"]


def test_a_blow_up_is_caught_as_early_across_a_restart(solve):
    case = advection("line", 20) | {"time": {"end": 3, "cfl": 0.3}, "initial": {"u": "x < 0.3"}}
    case["output"] = {"every": 0.15, "directory": "out"}
    unbroken = step_of_blow_up(case)
    with pytest.warns(UserWarning), pytest.raises(pdg.RunError, match=f"step {unbroken[0]}:"):
        pdg.run(case, restart=True)


@pytest.mark.parametrize(
    ("equation", "initial"),
    [
        ({"flux": {"a": ["a"], "b": ["b + 1e12*sin(2*pi*x)"]}, "wave_speed": 1}, {"a": 1, "b": 1e-9}),
        ({"flux": {"a": ["a"], "b": ["1e12*a**2"]}, "wave_speed": 1}, {"a": "sin(2*pi*x)", "b": 1e-9}),
        ({"diffusive_flux": {"a": ["dx(a)"], "b": ["dx(b + 1e12*a)"]}}, {"a": "sin(2*pi*x)", "b": 1e-9}),
    ],
    ids=["forced", "nonlinear", "diffusive"],
)
def test_a_variable_may_grow_as_far_as_it_is_driven(solve, equation, initial):
    case = {"equation": {"name": "custom", "variables": ["a", "b"], **equation}, "mesh": box("line", 4)}
    assert solve(case | {"time": {"end": 0.02}, "initial": initial})["range"]["b"]["max"] > 1e9


@pytest.mark.parametrize(
    ("origin", "length", "size", "speed"),
    [
        (10, 1, 1, "1.5 - 0.5*tanh(10*(X - 0.5))"),
        (0, 1e-6, 1, "1.5 - 0.5*tanh(10*(X - 0.5))"),
        (0, 1, 1, "1.5 - 0.5*tanh(10*(X - 0.5))*min(max(t - 0.5, 0), 1)"),
        (0, 1, 300, "1.5 - 0.5*tanh(10*(X - 0.5))*min(max(u/100 - 1, 0), 1)"),
    ],
    ids=["moved", "small", "later", "hot"],
)
def test_capturing_lets_a_slowing_flow_pile_up(solve, origin, length, size, speed):
    case = {
        "equation": {"name": "custom", "variables": ["u"], "flux": {"u": [f"{length}*({speed})*u"]}},
        "define": {"X": f"(x - {origin})/{length}"},
        "mesh": box("line", 40, False, origin, origin + length),
        "scheme": {"shock_capturing": True},
        "time": {"end": 4},
        "initial": {"u": size},
        "exact": {"u": f"{size}*(1.5 + 0.5*tanh(5))/(1.5 - 0.5*tanh(10*(X - 0.5)))"},
        "boundaries": {"xmin": {"state": {"u": size}}, "xmax": "outflow"},
    }
    assert largest_error(solve(case)) < 1e-4 * size


def test_capturing_lets_a_drift_pile_up(solve):
    equation = {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": ["0.1*dx(u) + sin(2*pi*x)*u"]}}
    case = {"equation": equation, "mesh": box("line", 16), "time": {"end": 0.3}, "initial": {"u": 1}}
    captured, plain = (solve(case, {"scheme.shock_capturing": on})["range"]["u"]["max"] for on in (True, False))
    assert captured == pytest.approx(plain, rel=0.02)


def test_a_rotation_in_a_periodic_box_far_from_the_origin_keeps_its_bounds(solve):
    case = advection("quad", 8, shock_capturing=True) | {"mesh": box("quad", 8, True, 5e5, 5e5 + 1), "exact": None}
    case["equation"]["velocity"] = ["500000.5 - y", "x - 500000.5"]
    extent = solve(case | {"initial": {"u": "500000.25 < x < 500000.5"}})["range"]["u"]
    assert (extent["min"], extent["max"]) == pytest.approx((0, 1), abs=1.001e-3)


@pytest.mark.parametrize("origin", [0, 5e5, -3e7])
@pytest.mark.parametrize("scheme", [{"shock_capturing": True}, {"quadrature": "lobatto"}])
def test_a_jump_on_a_face_starts_with_its_mass(solve, origin, scheme):
    case = example("sod") | {"mesh": box("line", 40, False, origin, origin + 100), "scheme": scheme, "exact": None}
    case |= {"time": {"end": 0}, "initial": gas(1, f"where(x < {origin + 50}, 1, 0.125)", [0], 1e5)}
    assert solve(case)["integrals"]["rho"]["start"] == pytest.approx(56.25, rel=1e-12)


def test_a_jump_in_a_snapshot_far_from_the_origin_keeps_its_mass(solve):
    case = advection("line", 64, end=0, quadrature="lobatto") | {"mesh": box("line", 64, True, 2**23, 2**23 + 2**-6)}
    solve(case | {"initial": {"u": f"x < {2**23 + 2**-7!r}"}}, output="first")
    assert solve(case | {"initial": {"file": "first"}})["integrals"]["u"]["start"] == pytest.approx(2**-7, rel=1e-6)


@pytest.mark.parametrize("coupling", [1, 1e15, 1e-15])
def test_a_system_is_hyperbolic_or_not_in_any_units(solve, coupling):
    def case(second):
        equation = {"name": "linear", "variables": ["a", "b"], "A": [[[1, coupling], [0, second]]]}
        exact = {"a": f"{coupling}*sin(2*pi*(x - 2*t))", "b": "sin(2*pi*(x - 2*t))"}
        return advection("line", 16) | {"equation": equation, "exact": exact}

    assert max(relative_errors(solve(case(2)))) < 1e-4
    with pytest.raises(pdg.InputError, match="too few eigenvectors"):
        solve(case(1))


@pytest.mark.parametrize("impedance", [1, 1e7, 1e-7])
def test_a_wall_across_a_background_flow_gets_its_warning_in_any_units(solve, impedance):
    equation = {"name": "linear", "variables": ["p", "u"], "vectors": [["u"]]}
    case = pulse(box("line", 4, False), 1, end=0.01)
    solve(case | {"equation": equation | {"A": [[[0.001, impedance], [1 / impedance, 0.001]]]}})
    with pytest.warns(UserWarning, match="not the same in that mirror"):
        solve(case | {"equation": equation | {"A": [[[0.3, impedance], [1 / impedance, 0.3]]]}})


def test_the_penalty_on_a_nonlinear_gradient_does_not_depend_on_the_unit_of_length(solve):
    def largest(length):
        flux = f"{length**2}*dx(u)/sqrt(1 + ({length}*dx(u))**2)"
        case = {"equation": {"name": "custom", "variables": ["u"], "diffusive_flux": {"u": [flux]}}}
        case |= {"mesh": box("line", 8, True, 0, length), "time": {"end": 0.002}, "initial": {"u": f"x < {length / 2}"}}
        return solve(case)["range"]["u"]["max"]

    assert largest(2.0**-20) == pytest.approx(largest(1), rel=1e-12)


def test_outflow_treats_a_meshers_rounding_as_it_does_the_processors(solve):
    """Gmsh leaves errors of 1e-12 in a regular mesh, which far from the origin vanish in the rounding."""
    lattice = np.indices((5, 5)).reshape(2, -1).T
    cells = [(3, [5 * i + j, 5 * i + j + 5, 5 * i + j + 6, 5 * i + j + 1]) for i in range(4) for j in range(4)]
    case = advection("quad", 4) | {"boundaries": {"default": "outflow"}, "exact": {"u": "sin(3*(y - 0.6*t)) + x"}}
    exact, rounded = (
        largest_error(
            solve(
                case | {"mesh": write_msh("mesh.msh", lattice / 4 + noise * np.sin(lattice[:, ::-1] * lattice), cells)}
            )
        )
        for noise in (0, 1e-12)
    )
    assert rounded == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_a_jump_across_rotated_sides_is_found_in_any_units(solve, unit):
    """Only the pressure jumps, which in some units is far the smaller term at a state of about 1."""
    flux = {"h": ["l", "m"], "l": ["l*l/h + p", "l*m/h"], "m": ["l*m/h", "m*m/h + p"]}
    equation = {"name": "custom", "variables": ["h", "l", "m"], "vectors": [["l", "m"]], "flux": flux}
    equation |= {"define": {"p": "g*h**2/2"}, "wave_speed": "3"}
    case = {"equation": equation, "define": {"g": f"where(atan2(y, x) < pi/6, 1, 2)/{unit}"}, "time": {"end": 0.02}}
    case |= {"mesh": mesh_file("sector_quad_3"), "boundaries": {"walls": "wall"}}
    assert largest_error(solve(case | {"exact": {"h": f"sqrt({unit}/g)", "l": 0, "m": 0}})) < 1e-12 * unit
