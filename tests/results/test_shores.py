"""Water at a shore between the nodes: at probes, in samples, and as the start of another run."""

import numpy as np
import pytest
from support.meshes import box
from support.outputs import series

import pdg

pytestmark = pytest.mark.filterwarnings("error")


def beach(shape):
    """Its shore is at x = 33.2, a third of the way into a cell."""
    case = {"equation": {"name": "shallow_water", "bed": "0.05*(x - 33.2)"}, "mesh": box(shape, 6, False, 0, 60)}
    initial = {"eta": 0, "u": 0} | ({"v": 0} if shape != "line" else {})
    return case | {"time": {"end": 5}, "initial": initial, "exact": {"hu": 0}, "boundaries": {"default": "wall"}}


def test_probes_and_samples_read_the_true_depth_on_both_sides_of_a_shore():
    x = np.array([30.5, 32.8, 33.6, 35, 37.9, 39.9])
    depths = np.maximum(0.05 * (33.2 - x), 0)
    with pdg.Simulation(beach("line"), {"output.probes": x[:, None].tolist()}, output="out") as sim:
        sim.advance()
        assert sim.sample(x[:, None])["h"] == pytest.approx(depths, abs=1e-12)
    probed = [column[-1] for name, column in series("out", "probes.csv").items() if name.startswith("h(")]
    assert probed == pytest.approx(depths, abs=1e-12)
    stored = pdg.load("out").sample(x[:, None])["h"]
    assert (stored >= 0).all() and not stored[3:].any()


@pytest.mark.parametrize(("shape", "changes"), [("line", {"mesh.refine": 1}), ("tri", {"scheme.degree": 2})])
def test_a_lake_from_a_snapshot_of_another_discretisation_stays_still(solve, shape, changes):
    solve(beach(shape), output="first")
    assert solve(beach(shape) | {"initial": {"file": "first"}}, changes)["errors"]["hu"]["linf"] < 1e-10


def test_a_sink_dries_a_beach_at_its_own_rate(solve):
    """The level falls by 0.2, so the shore recedes to 29.2."""
    case = beach("line") | {"time": {"end": 1000}, "source": {"h": -2e-4}}
    summary = solve(case, {"mesh.refine": 2})
    assert summary["integrals"]["h"]["end"] == pytest.approx(0.025 * 29.2**2, rel=0.005)
    assert summary["range"]["h"]["min"] >= 0
