"""A steady state that would not last never passes for the answer."""

import json
import math
import re
from pathlib import Path

import pytest
from support.cases import example, pulse
from support.meshes import box

import pdg


def doubling_and_period(error):
    found = re.search(r"unstable.* doubles in a time of ([\d.]+\d)(?:.* period of ([\d.]+\d))?", str(error.value))
    return [float(number) for number in found.groups() if number]


def brusselator(b):
    """Its uniform state has the eigenvalues μ ± i √(1 − μ²), with μ = b/2 − 1."""
    equation = {"name": "custom", "variables": ["u", "v"], "diffusive_flux": {"u": ["dx(u)"], "v": ["dx(v)"]}}
    case = {"equation": equation, "mesh": box("line", 4), "time": {"steady": 1e-9}}
    source = {"u": f"1 - {b + 1}*u + u**2*v", "v": f"{b}*u - u**2*v"}
    return case | {"source": source, "initial": {"u": "1.05 + 0.1*sin(2*pi*x)", "v": b}}


def test_an_oscillating_reaction(solve):
    assert solve(brusselator(1.9))["converged"]
    with pytest.raises(pdg.RunError) as error:
        solve(brusselator(2.2))
    assert doubling_and_period(error) == pytest.approx([math.log(2) / 0.1, 2 * math.pi / math.sqrt(0.99)], rel=0.03)
    assert not json.loads(Path("out/summary.json").read_text())["converged"]
    assert pdg.load("out").values["v"] == pytest.approx(2.2)
    assert solve(brusselator(2.2), {"time.check_stability": False})["converged"]


def test_a_rod_that_heats_itself_faster_than_it_cools(solve):
    """The slowest mode of u' = u″ + k u + 1 grows at k − π²."""
    case = {"equation": {"name": "advection", "velocity": [0], "diffusivity": 1}, "mesh": box("line", 8, False)}
    case |= {"time": {"steady": 1e-9}, "initial": {"u": 0}, "boundaries": {"default": {"state": {"u": 0}}}}
    assert solve(case | {"source": {"u": "9*u + 1"}})["converged"]
    with pytest.raises(pdg.RunError) as error:
        solve(case | {"source": {"u": "11*u + 1"}})
    assert doubling_and_period(error) == pytest.approx([math.log(2) / (11 - math.pi**2)], rel=0.03)


def test_a_steady_state_among_many_gets_a_warning(solve):
    """Sound leaves any eddy where it is."""
    case = pulse(box("quad", 3, False), 2, 2) | {"time": {"steady": 1e-8}, "boundaries": {"default": "absorbing"}}
    with pytest.warns(UserWarning, match="one of many steady states"):
        solve(case)


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_a_cylinder_is_steady_only_below_the_onset_of_shedding(solve):
    """That is near Re = 47. At Re = 40 the drag coefficient is about 1.52."""
    stream = {"rho": 1, "u": 1, "v": 0, "p": "p0"}
    case = example("cylinder") | {"time": {"steady": 1e-8}, "initial": stream, "output": {"forces": ["cylinder"]}}
    assert 2 * solve(case, {"define.reynolds": 40})["measures"]["force_x_cylinder"] == pytest.approx(1.52, rel=0.02)
    with pytest.warns(UserWarning, match=r"probably just unstable.* period of 8\.[56]"):
        solve(case, {"define.reynolds": 49, "scheme.degree": 2})
    for reynolds in (55, 100, 150):
        with pytest.raises(pdg.RunError) as error:
            solve(case, {"define.reynolds": reynolds})
        assert 0.1 < 1 / doubling_and_period(error)[1] < 0.125  # the Strouhal number at which it begins
