"""A blow-up's message names the remedy that works."""

import pytest
from support.cases import euler, example, shear_layers

import pdg

pytestmark = pytest.mark.filterwarnings("ignore:the step")
UNRESOLVED = shear_layers("tri", 8, 5)


def failure(solve, case, changes):
    with pytest.raises(pdg.RunError) as error:
        solve(case, changes)
    return str(error.value)


@pytest.mark.parametrize(
    "step",
    [
        {},
        pytest.param({"time.safety": 0.2}, marks=pytest.mark.slow),
        pytest.param({"time.dt": 0.002}, marks=pytest.mark.slow),
    ],
)
def test_an_unresolved_flow_needs_capturing(solve, step):
    message = failure(solve, UNRESOLVED, step)
    assert "A smaller step will not help" in message and "shock_capturing to true, or without" in message
    for remedy in (True, "positivity"):
        assert solve(UNRESOLVED, step | {"scheme.shock_capturing": remedy})["time"] == 5


def test_diffusion_leaves_a_doubt_about_the_step(solve):
    case = UNRESOLVED | {"equation": {"name": "navier_stokes", "viscosity": 1e-9}}
    assert "Unless `pdg stability` finds the step too long" in failure(solve, case, {})


@pytest.mark.parametrize("capturing", [False, True])
@pytest.mark.parametrize(("key", "value"), [("safety", 9), ("cfl", 2), ("dt", 0.1)])
def test_a_large_step_needs_lowering(solve, capturing, key, value):
    case = euler("line", 10, end=9, shock_capturing=capturing)
    assert failure(solve, case, {f"time.{key}": value}).endswith(f": lower time.{key}.")
    assert solve(case, {f"time.{key}": value / 20})["time"] == 9


def test_a_step_just_above_the_estimate_may_not_be_the_cause(solve):
    message = failure(solve, UNRESOLVED, {"time.safety": 1.1})
    assert "lower time.safety. If it then fails" in message and "shock_capturing" in message


def test_a_flow_may_outrun_a_fixed_step(solve):
    case = euler("line", 30, end=0.4) | {"source": {"rho_u": "30*rho", "E": "30*rho_u"}}
    assert "has sped up" in failure(solve, case, {"time.dt": 2e-3})
    assert solve(case)["time"] == 0.4


def test_capturing_needs_a_flux_with_dissipation(solve):
    assert "set scheme.flux to rusanov" in failure(solve, example("blast_waves"), {"scheme.flux": "central"})
