"""Far fields, inlets and outlets: what they reflect, and the flows that they hold."""

import numpy as np
import pytest
from support.cases import gas
from support.measures import largest_error
from support.meshes import DIMS, box, channel

import pdg


def pressure(values):
    momentum = [values[name] for name in values if name.startswith("rho_")]
    return 0.4 * (values["E"] - sum(part**2 for part in momentum) / values["rho"] / 2)


@pytest.mark.parametrize(
    ("shape", "flux", "mach", "viscosity", "amplitude"),
    [
        ("line", "rusanov", 0, 0, 1e-3),
        ("line", "roe", 0.5, 0, 1e-2),
        ("line", "hllc", 0.2, 1e-4, 1e-3),
        ("quad", "hll", -0.3, 1e-4, 1e-3),
        ("tri", "rusanov", 0.3, 0, 1e-3),
    ],
)
def test_a_pulse_leaves_through_the_far_field(solve, shape, flux, mach, viscosity, amplitude):
    """It runs to the right, where the gas leaves or enters. All that then runs to the left has been reflected."""
    dim, pulse = DIMS[shape], f"{amplitude}*exp(-((x - 0.7)/0.06)**2)"
    start = gas(dim, f"1.4*(1 + {pulse})**(1/1.4)", [f"{mach} + 5*((1 + {pulse})**(1/7) - 1)", 0], f"1 + {pulse}")
    case = {"equation": {"name": "navier_stokes", "viscosity": viscosity}, "mesh": channel(shape, 24)}
    case |= {"scheme": {"flux": flux, "degree": 4}, "time": {"end": 0.55 / (1 + mach)}, "initial": start}
    solve(case | {"boundaries": {"default": {"farfield": gas(dim, 1.4, [mach, 0], 1)}}})
    assert np.abs(pressure(pdg.load("out").values) - 1).max() < 2e-3 * amplitude


def test_a_hot_spot_leaves_through_the_far_field_without_a_sound(solve):
    case = {"equation": "euler", "mesh": channel("line", 16), "scheme": {"flux": "roe"}, "time": {"end": 0.8}}
    case |= {"initial": gas(1, "1.4 - 0.7*exp(-((x - 0.7)/0.1)**2)", [0.4], 1)}
    solve(case | {"boundaries": {"default": {"farfield": gas(1, 1.4, [0.4], 1)}}})
    assert np.abs(pressure(pdg.load("out").values) - 1).max() < 1e-12


@pytest.mark.parametrize("mach", [0.4, 3])
def test_the_far_field_starts_a_flow_from_rest(solve, mach):
    stream = gas(1, 1.4, [mach], 1)
    case = {"equation": "euler", "mesh": channel("line", 8), "scheme": {"shock_capturing": True}, "exact": stream}
    case |= {
        "time": {"end": 25 / mach},
        "initial": gas(1, 1, [0], 0.8),
        "boundaries": {"default": {"farfield": stream}},
    }
    assert largest_error(solve(case)) < 1e-8


@pytest.mark.parametrize("flux", ["rusanov", "roe"])
def test_a_reservoir_and_a_back_pressure_give_the_isentropic_stream(solve, flux):
    """Air in SI units starts from rest, and cold."""
    mach2 = 5 * ((1.2e5 / 1e5) ** (1 / 3.5) - 1)
    temperature = 300 / (1 + mach2 / 5)
    speed = (mach2 * 1.4 * 287 * temperature) ** 0.5
    inlet = {"inlet": {"total_pressure": 1.2e5, "total_temperature": 300, "direction": [4, 3]}}
    case = {"equation": {"name": "euler", "gas_constant": 287}, "mesh": channel("quad", 3), "time": {"end": 0.5}}
    case |= {"scheme": {"flux": flux, "degree": 2}, "initial": {"u": 0, "v": 0, "p": 1e5, "T": 250}}
    case |= {"exact": {"u": 0.8 * speed, "v": 0.6 * speed, "p": 1e5, "T": temperature}}
    summary = solve(case | {"boundaries": {"xmin": inlet, "xmax": {"outlet": {"p": 1e5}}}})
    assert max(errors["linf"] / summary["range"][name]["max"] for name, errors in summary["errors"].items()) < 1e-8


def test_a_supersonic_outlet_ignores_its_pressure_until_that_drives_a_shock_in(solve):
    stream = gas(1, 1.4, [2], 1)
    case = {"equation": "euler", "mesh": channel("line", 16), "scheme": {"shock_capturing": True}, "exact": stream}
    case |= {"time": {"end": 1}, "boundaries": {"xmin": "exact", "xmax": {"outlet": {"p": 4}}}}
    assert largest_error(solve(case)) < 1e-12  # behind a standing shock the pressure is 4.5
    solve(case, {"boundaries.xmax.outlet.p": 7})
    assert pressure(pdg.load("out").values)[-1] == pytest.approx(7, rel=0.01)


def test_gas_may_flow_back_in_through_an_outlet(solve):
    case = {"equation": "euler", "mesh": channel("line", 6), "scheme": {"degree": 5}, "time": {"end": 20}}
    case |= {"initial": gas(1, "1.4 + sin(9*x)/99", [-0.3], 1), "exact": gas(1, 1.4, [-0.3], 1)}
    boundaries = {"xmin": {"farfield": case["exact"]}, "xmax": {"outlet": {"p": 1}}}
    assert solve(case | {"boundaries": boundaries})["errors"]["rho"]["linf"] < 0.011


def test_an_outlet_lets_poiseuille_flow_leave_undisturbed(solve):
    speed, viscosity = 0.05, 2e-4
    profile = {"u": f"{4 * speed}*y*(1 - y)", "v": 0, "p": f"1 + {8 * viscosity * speed}*(1 - x)", "T": 1}
    case = {"equation": {"name": "navier_stokes", "viscosity": viscosity}, "mesh": box("quad", [2, 4], False)}
    case |= {"scheme": {"flux": "roe"}, "time": {"end": 20}, "exact": profile}
    case["boundaries"] = {"xmin": "exact", "xmax": {"outlet": {"p": 1}}, "default": {"no_slip": {"temperature": 1}}}
    errors = solve(case)["errors"]
    assert max(errors["rho_u"]["linf"], errors["rho_v"]["linf"]) < 1e-3 * speed


@pytest.mark.parametrize("viscosity", [1e-4, 0.1])
def test_a_duct_has_no_mode_that_grows(cli, viscosity):
    """Also where viscosity outweighs the flow, which then cannot carry off what the outlet's shear stress puts in."""
    inlet = {"inlet": {"total_pressure": "1 + (0.4*y*(1 - y))**2/2", "total_temperature": 1}}
    case = {"equation": {"name": "navier_stokes", "viscosity": viscosity}, "mesh": box("quad", 2, False)}
    case |= {"time": {"end": 1, "integrator": "backward_euler"}, "initial": gas(2, 1, ["0.4*y*(1 - y)", 0], 1)}
    case["boundaries"] = {"xmin": inlet, "xmax": {"outlet": {"p": 1}}, "default": {"no_slip": {"temperature": 1}}}
    assert cli("stability", "case.yaml", "--json", case=case)["max_real_part"] < 1e-4


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"inlet": {"total_pressure": 1, "total_temperature": 1, "direction": -1}}, "does not point into the mesh at"),
        ({"inlet": {"total_pressure": 1, "total_temperature": 1, "direction": 0}}, "does not point into the mesh at"),
        ({"inlet": {"total_pressure": -1, "total_temperature": 1}}, "the total pressure is not positive at"),
        ({"inlet": {"total_pressure": 1}}, "inlet.total_temperature: this key is missing"),
        ({"outlet": {"p": 0}}, "the outlet's pressure is not positive at"),
        ("farfield", "farfield needs values"),
        ({"farfield": {"rho": 1, "p": 1}}, "u is missing"),
        ({"farfield": {"rho": 1, "u": 0, "p": -0.1}}, "the far field's density or pressure is not positive at"),
    ],
)
def test_mistakes_are_refused(solve, given, message):
    case = {"equation": "euler", "mesh": channel("line", 2), "time": {"end": 0}, "initial": gas(1, 1, [0], 1)}
    with pytest.raises(pdg.InputError, match=message):
        solve(case | {"boundaries": {"xmin": given, "xmax": "wall"}})


DUCT = {"equation": {"name": "euler", "gas_constant": 287}, "mesh": channel("line", 4), "scheme": {"flux": "hllc"}}
RESERVOIR = {"inlet": {"total_pressure": 1e5, "total_temperature": 300}}


def test_gas_that_flows_back_into_the_reservoir_turns_round(solve):
    case = DUCT | {"time": {"end": 0.7}, "initial": {"u": -60, "p": 1e5, "T": 300}, "output": {"integrals": {"u": "u"}}}
    found = solve(case | {"boundaries": {"xmin": RESERVOIR, "xmax": {"outlet": {"p": 0.99e5}}}})["measures"]["u"]
    assert found == pytest.approx((7 * 287 * 300 * (1 - 0.99 ** (1 / 3.5))) ** 0.5, rel=1e-6)


def test_a_pressure_above_the_reservoirs_drives_the_gas_back_as_newton_says(solve):
    case = DUCT | {"time": {"end": 0.1}, "initial": {"u": 0, "p": "1e5 + 1e3*x", "T": 300}}
    case |= {"boundaries": {"xmin": RESERVOIR, "xmax": {"outlet": {"p": 1.01e5}}}, "output": {"integrals": {"T": "T"}}}
    summary = solve(case)
    assert summary["integrals"]["rho_u"]["end"] == pytest.approx(-1e3 * 0.1, rel=0.02)
    assert summary["measures"]["T"] == pytest.approx(300, abs=1)
