"""The default step resolves a short pulse in the forcing, and is as long as ever away from it."""

import math

import pytest
from support.meshes import box

#: Each with its integral over its width, and the share of that by which it may be missed.
PULSES = {
    "exp(-s**2)": (math.sqrt(math.pi), 1e-5),
    "ricker(s, 1)**2": (0.75 * math.sqrt(1 / (2 * math.pi)), 1e-4),
    "1/cosh(min(abs(s), 100))**2": (2, 1e-4),
    "1/(1 + s**4)": (math.pi / math.sqrt(2), 1e-4),
    "max(1 - abs(s), 0)": (1, 2e-3),
    "0 < s < 1": (1, 5e-3),
    "tanh(s) - tanh(s - 40)": (80, 1e-5),
}
SLOW = {"equation": {"name": "advection", "velocity": [0.1]}, "mesh": box("line", 4), "initial": {"u": 0}}


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("unit", [1.0, 1e-15])
def test_a_pulse_far_shorter_than_the_waves_step(solve, pulse, unit):
    (area, tolerance), width = PULSES[pulse], 1e-5 * unit
    case = SLOW | {"define": {"s": f"(t - {3.3 * unit})/{width}"}, "time": {"end": 10 * unit}}
    summary = solve(case | {"source": {"u": f"({pulse})/{width}"}}, {"equation.velocity": [0.1 / unit]})
    assert summary["integrals"]["u"]["end"] == pytest.approx(area, rel=tolerance)
    assert summary["steps"] < 600


def test_pulses_in_a_small_place_at_a_point_on_a_boundary_and_in_a_train(solve):
    case, pulse = SLOW | {"time": {"end": 2}}, "exp(-((t - 1)/1e-3)**2)/(1e-3*sqrt(pi))"
    for forcing, total in (
        ({"source": {"u": f"(0.25 < x < 0.5)*{pulse}"}}, 0.25),
        ({"point_sources": [{"at": [0.3], "strength": {"u": pulse}}]}, 1),
        ({"mesh": box("line", 4, False), "boundaries": {"xmin": {"state": {"u": pulse}}, "xmax": "wall"}}, 0.1),
        ({"source": {"u": pulse.replace("t - 1", "mod(t, 0.5) - 0.2")}}, 4),
        ({"source": {"u": pulse.replace("t - 1", "t - 1 - x/100")}}, 1),
    ):
        assert solve(case | forcing)["integrals"]["u"]["end"] == pytest.approx(total, rel=1e-4)


@pytest.mark.parametrize("source", ["t > 1", "t**2", "exp(-t)", "sin(t)*x"])
def test_slow_forcing_and_a_lone_switch_cost_no_steps(solve, source):
    case = SLOW | {"equation": {"name": "advection", "velocity": [1]}, "time": {"end": 3}}
    assert solve(case | {"source": {"u": source}})["steps"] == solve(case)["steps"]
