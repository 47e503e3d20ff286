"""What walls, outflow and given states do to a solution."""

import warnings

import numpy as np
import pytest
from support.cases import MAXWELL, advection, euler, example, gas, heat, pulse
from support.measures import drift, largest_error, orders
from support.meshes import DIMS, box, mesh_file, write_msh

import pdg


@pytest.mark.parametrize("shape", ["line", "quad", "tri"])
@pytest.mark.parametrize("equation", ["acoustics", "euler"])
def test_a_pulse_leaves_through_outflow_for_good(solve, shape, equation):
    dim = DIMS[shape]
    bump = "0.1*exp(-30*(" + " + ".join(f"{x}**2" for x in "xy"[:dim]) + "))"
    initial = {"p": bump, **dict.fromkeys("uv"[:dim], 0)}
    if equation == "euler":
        initial |= {"rho": f"1 + {bump}", "p": f"1 + 1.4*{bump}", "u": 0.2}
    case = {"equation": equation, "mesh": box(shape, 8, False, -1), "time": {"end": 40}, "initial": initial}
    extent = next(iter(solve(case | {"boundaries": {"default": "outflow"}})["range"].values()))
    assert list(extent.values()) == pytest.approx([float(equation == "euler")] * 2, abs=2e-3)


def test_outflow_keeps_the_order(solve):
    case = euler("line", 8, end=0.3, flux="rusanov") | {
        "mesh": box("line", 8, False),
        "boundaries": {"xmin": "exact", "xmax": "outflow"},
    }
    assert min(orders(solve, case, "mesh.box.cells", [16, 32])) > 3.7


@pytest.mark.parametrize("equation", ["acoustics", "euler"])
def test_outflow_stays_quiet_on_irregular_quads(solve, equation):
    case = pulse(mesh_file("sector_quad_3", periodic=False), 2, end=40, quadrature="lobatto")
    case["initial"] = {"p": f"0.01*{case['initial']['p']}", "u": 0, "v": 0}
    if equation == "euler":
        case |= {"equation": "euler", "initial": gas(2, 1, (0, 0), f"1 + {case['initial']['p']}")}
    ranges = solve(case | {"boundaries": {"default": "outflow"}})["range"]
    low, high = list(ranges.values())[1].values()
    assert high - low < 1e-4 and abs(high) < 0.01  # a uniform drift may stay, since nothing holds the flow in place


@pytest.mark.parametrize("condition", ["wall", "outflow"])
def test_zero_flux_boundaries(solve, condition):
    case = heat("tri", 6, diffusion="penalty") | {"boundaries": {"default": condition}}
    summary = solve(case | {"exact": {"u": "1 + cos(pi*x)*cos(pi*y)*exp(-2*pi^2*diffusivity*t)"}})
    assert drift(summary) < 1e-14 and largest_error(summary) < 1e-3


def test_a_wall_stops_a_scalar_that_is_carried_against_it(solve):
    case = heat("line", 8) | {
        "equation": {"name": "advection", "velocity": 0.1, "diffusivity": 0.1},
        "time": {"end": 30},
    }
    summary = solve(
        case | {"initial": {"u": "exp(1) - 1"}, "exact": {"u": "exp(x)"}, "boundaries": {"default": "wall"}}
    )
    assert drift(summary) < 1e-12 and largest_error(summary) < 1e-4


@pytest.mark.parametrize("time", [{}, {"integrator": "space_time", "degree": 2, "dt": 0.05}])
def test_a_conductor_is_a_state_that_answers_to_the_inside(solve, time):
    case = MAXWELL | {"boundaries": {"default": {"state": {"Ez": "-Ez", "Hx": "Hx", "Hy": "Hy"}}}}
    assert min(orders(solve, case | {"time": {"end": 1, **time}}, "mesh.box.cells", [4, 8])) > 3.7


def test_a_state_with_the_normal_can_be_a_wall(solve):
    case = pulse(mesh_file("sector_quad_3", periodic=False), 2) | {"time": {"end": 0.5, "dt": 0.004}}
    mirror = {"p": "p", "u": "u - 2*(u*nx + v*ny)*nx", "v": "v - 2*(u*nx + v*ny)*ny"}
    found = solve(case, {"boundaries.default": {"state": mirror}})["range"]["p"]
    assert found == pytest.approx(solve(case)["range"]["p"], abs=1e-12)


def test_a_no_slip_wall_keeps_the_mass_and_drags_the_gas(solve):
    """A cavity at Reynolds number 100. Ghia, Ghia and Shin (1982) find u = −0.21 here, for incompressible flow."""
    case = {"equation": example("couette")["equation"]}
    case["define"] = {"gamma": 1.4, "mu": 0.003, "kappa": "3.5*mu/0.72", "e0": "1/1.4/0.4"}

    def wall(u):
        return {"wall": {"rho": "rho", "rho_u": f"{u}*rho", "rho_v": 0, "E": f"rho*(e0 + {u}**2/2)"}}

    case |= {"mesh": box("quad", 8, False), "time": {"end": 40}, "boundaries": {"default": wall(0), "ymax": wall(0.3)}}
    summary = solve(case | {"initial": {"rho": 1, "rho_u": 0, "rho_v": 0, "E": "e0"}})
    there = pdg.load("out").sample([[0.5, 0.4531]])
    assert drift(summary, ["rho"]) < 1e-12
    assert there["rho_u"][0] / there["rho"][0] / 0.3 == pytest.approx(-0.21, abs=0.015)


@pytest.mark.filterwarnings("error")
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


def offer_cooling():
    @pdg.boundary_condition("advection", "custom")
    def cooled(equation, face, transfer, ambient=0):
        return face.condition(diffusive_flux=[transfer * (ambient - face.state[0])])


def cooled_body(shape, transfer, **scheme):
    """The ambient value makes Newton's law hold for the exact solution."""
    case, dim = heat(shape, 4, **scheme), DIMS[shape]
    slopes = ["5*cos(5*x + 1)*cos(4*y)", "-4*sin(5*x + 1)*sin(4*y)"] if dim == 2 else ["5*cos(5*x + 1)"]
    inward = " + ".join(f"{slope}*n{axis}" for slope, axis in zip(slopes, "xy"))
    ambient = f"{case['exact']['u']} + diffusivity/{transfer}*({inward})*exp(-{(25, 41)[dim - 1]}*diffusivity*t)"
    return case | {"boundaries": {"default": {"cooled": {"transfer": transfer, "ambient": ambient}}}}


@pytest.mark.parametrize("shape", ["line", "quad", "tri"])
def test_a_scripts_robin_condition_has_the_design_order(solve, shape):
    offer_cooling()
    assert min(orders(solve, cooled_body(shape, 0.3, diffusion="penalty"), "mesh.box.cells", (8, 16))) > 3.8


@pytest.mark.parametrize(("shape", "degree"), [("line", 1), ("quad", 3), ("tri", 1), ("tri", 3)])
@pytest.mark.parametrize("transfer", [0.3, 300])
def test_the_default_step_heeds_the_stiffness_of_a_given_flux(cli, shape, degree, transfer):
    offer_cooling()
    report = cli("stability", "case.yaml", "--json", case=cooled_body(shape, transfer, degree=degree))
    assert 0.25 < report["dt"] / report["max_dt"] < 0.95


@pytest.mark.parametrize("diffusion", ["br1", "penalty"])
def test_a_given_flux_is_all_that_diffusion_lets_in_and_no_blow_up(solve, diffusion):
    @pdg.boundary_condition()
    def heated(equation, face, power: float):
        return face.condition(exterior=[77], diffusive_flux=[power])

    case = heat("tri", 3, diffusion=diffusion) | {"initial": {"u": 1e-15}}
    summary = solve(case | {"boundaries": {"default": "wall", "xmin": {"heated": {"power": "2*1.5"}}}})
    assert summary["integrals"]["u"]["end"] == pytest.approx(3 * 0.2, 1e-12)


def test_the_step_follows_a_flux_that_stiffens(solve):
    @pdg.boundary_condition("advection")
    def radiant(equation, face):
        return face.condition(diffusive_flux=[5 * ((1 + 10 * pdg.maths.t) ** 4 - face.state[0] ** 4)])

    case = heat("line", 4) | {"initial": {"u": 1}, "boundaries": {"default": "radiant"}}
    default, fine = (solve(case, step)["integrals"]["u"]["end"] for step in ({}, {"time.dt": 1e-5}))
    assert default == pytest.approx(fine, 1e-5) and fine > 1.1


def test_a_scripts_piston_drives_the_shock_that_theory_gives():
    @pdg.boundary_condition("euler")
    def piston(equation, face, velocity: list):
        rho, *v, p = equation.primitives(face.state).values()
        return face.condition(exterior=equation.from_primitives([rho, *(2 * w - u for w, u in zip(velocity, v)), p]))

    case = {"equation": "euler", "mesh": box("line", 40, False), "scheme": {"shock_capturing": True}}
    case |= {"time": {"end": 0.5}, "initial": {"rho": 1.4, "u": -0.5, "p": 1}}
    pdg.run(case | {"boundaries": {"xmin": {"piston": {"velocity": 0}}, "xmax": "outflow"}}, output="out")
    speed = 0.3 + np.sqrt(0.3**2 + 1)  # against the gas ahead
    assert pdg.load("out").sample([0.2])["E"][0] * 0.4 == pytest.approx(1 + 1.4 * speed * 0.5, 0.005)


def test_a_scripts_condition_comes_first_and_only_for_its_equations(solve):
    @pdg.boundary_condition("advection")
    def outflow(equation, face):
        return face.condition(exterior=[2])

    case = advection("line", 4, end=3) | {"mesh": box("line", 4, False), "boundaries": {"default": "outflow"}}
    assert solve(case)["integrals"]["u"]["end"] == pytest.approx(2, 1e-4)
    assert solve(case | {"equation": "burgers", "exact": {"u": 1}})["integrals"]["u"]["end"] == pytest.approx(1)


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
def test_the_default_step_heeds_a_given_flux_under_cg(cli, quadrature):
    offer_cooling()
    report = cli("stability", "case.yaml", "--json", case=cooled_body("line", 10, method="cg", quadrature=quadrature))
    assert 0.25 < report["dt"] / report["max_dt"] < 0.95


def test_a_cold_board_in_a_furnace(solve):
    """Its surface is 70 times as stiff within the step that the cold board would allow."""

    @pdg.boundary_condition("advection")
    def radiant(equation, face):
        return face.condition(diffusive_flux=[0.9 * 5.67e-8 / 4e4 * (1200**4 - face.state[0] ** 4)])

    case = {"equation": {"name": "advection", "velocity": [0], "diffusivity": 7.5e-7}, "time": {"end": 600}}
    case |= {"mesh": box("line", 4, False, 0, 0.1), "initial": {"u": 293}, "boundaries": {"default": "radiant"}}
    default, fine = (solve(case, step)["integrals"]["u"]["end"] for step in ({}, {"time.dt": 0.02}))
    assert default == pytest.approx(fine, 1e-3)


@pytest.mark.parametrize("impedance", [4.5, 10])
def test_a_state_that_amplifies_the_inside_gets_a_warning_whose_step_is_stable(cli, impedance):
    case = pulse(box("line", 6, False), 1) | {
        "boundaries": {"default": {"state": {"p": f"speed*{impedance}*u*nx", "u": "u"}}}
    }
    with pytest.warns(match="answers to the one inside") as caught:
        pdg.Simulation(case).close()
    case["time"]["safety"] = float(str(caught[0].message).split("safety to ")[1].split(",")[0])
    report = cli("stability", "case.yaml", "--json", case=case)
    assert 0.4 < report["dt"] / report["max_dt"] < 1
    with warnings.catch_warnings(action="error"):
        pdg.Simulation(case).close()


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (lambda face: {"value": [1], "diffusive_flux": [5]}, "both the value and the diffusive flux of u are fixed"),
        (lambda face: {"exterior": [pdg.maths.y]}, "1D mesh does not have"),
        (lambda face: {"exterior": ["sin(t)"]}, "gives the text 'sin"),
        (lambda face: {"value": face.diffusive_flux}, "only `diffusive_flux` may use"),
    ],
)
def test_conditions_that_make_no_sense_are_refused(solve, parts, message):
    @pdg.boundary_condition()
    def odd(equation, face):
        return face.condition(**parts(face))

    with pytest.raises(pdg.InputError, match=message):
        solve(heat("line", 2) | {"boundaries": {"default": "odd"}})


@pytest.mark.parametrize(("shape", "diffusion"), [("line", "br1"), ("quad", "penalty"), ("tri", "penalty")])
def test_neumann_and_robin_data_keep_the_order_in_a_flow_and_a_varying_medium(solve, shape, diffusion):
    """The flow enters through one such side and leaves through another."""
    flat = shape == "line"
    define = {"phase": "3*x - t" if flat else "3*x + 2*y - t", "c": "sin(phase)"}
    given = "diffusivity*cos(phase)*" + ("3*nx" if flat else "(3*nx + 2*ny)")
    equation = {"name": "advection", "velocity": [0.4] if flat else [0.4, -0.3], "diffusivity": "0.05*(1 + x*x + t)"}
    case = {"equation": equation, "define": define, "mesh": box(shape, 6, False), "time": {"end": 0.1}}
    case |= {"scheme": {"degree": 2, "diffusion": diffusion}, "exact": {"u": "c"}, "source": "manufactured"}
    case["boundaries"] = {"default": {"flux": {"u": given}}, "xmax": {"flux": {"u": f"{given} + 2*(c - u)"}}}
    assert orders(solve, case, "mesh.box.cells", [6, 12]) == pytest.approx([3], abs=0.25)


def test_a_diffusivity_may_depend_on_the_solution(solve):
    case = {"equation": {"name": "burgers", "diffusivity": "u**2/50"}, "mesh": box("line", 8), "time": {"end": 0.1}}
    case |= {"exact": {"u": "2 + sin(2*pi*(x - t))"}, "source": "manufactured"}
    assert orders(solve, case, "mesh.box.cells", [16, 32]) == pytest.approx([4], abs=0.3)


def test_a_flow_that_enters_through_a_given_flux_stays_bounded_however_weak_the_diffusion(solve):
    case = {"equation": {"name": "advection", "velocity": 1, "diffusivity": 1e-4}, "mesh": box("line", 4, False)}
    case |= {"scheme": {"degree": 5}, "time": {"end": 5}, "initial": {"u": "cos(7*x)"}}
    extent = solve(case | {"boundaries": {"default": {"flux": {"u": 0}}}})["range"]["u"]
    assert 0 < extent["min"] <= extent["max"] < 1


def test_a_given_flux_needs_diffusion(solve):
    given = {"boundaries": {"default": {"flux": {"u": 1}}}}
    with pytest.raises(pdg.InputError, match="acoustics has no diffusion"):
        solve(pulse(box("line", 2, False), 1) | given)
    with pytest.warns(UserWarning, match="boundaries.default.flux lets no flux in without diffusion"):
        solve(heat("line", 2) | given, {"equation.diffusivity": 0})
