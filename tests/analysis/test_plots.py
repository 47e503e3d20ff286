"""Every kind of picture is drawn, and an option that cannot be met is refused."""

import numpy as np
import pytest
from PIL import Image
from support.cases import SINE, euler
from support.meshes import DIMS

from pdg.analysis import figures, views
from pdg.cli.arguments import parse_arguments


@pytest.mark.parametrize(
    ("shape", "kinds"),
    [
        ("line", "solution error surface history series probes mesh partition basis"),
        ("tri", "solution error partition basis"),
        pytest.param("quad", "solution mesh", marks=pytest.mark.slow),
        ("hex", "solution partition"),
    ],
)
def test_pictures(cli, solve, monkeypatch, shape, kinds):
    screen = views._screen  # small pictures are quick
    monkeypatch.setattr(views, "_screen", lambda axes, window, pixels: screen(axes, window, 80))
    monkeypatch.setitem(figures._STYLE, "savefig.dpi", 50)
    solve(
        euler(shape, 2, 2),
        {"output": {"every": 0.05, "integrals": {"rho": "rho", "p": "p"}, "probes": [[0.5] * DIMS[shape]]}},
    )
    for kind in kinds.split():
        cli("plot", "out", "--kind", kind, "--variable", "rho", "--variable", "p")
        pixels = np.asarray(Image.open(f"out/{kind}.png").convert("RGB")).astype(int)
        assert (np.ptp(pixels, axis=2) > 5).mean() > 0.002, "nothing was drawn in colour"
    if shape in ("line", "quad"):
        cli("plot", "out", "--variable", "rho", "-o", "run.gif")
        assert Image.open("run.gif").n_frames == 3


def test_values_may_begin_with_a_minus():
    given = parse_arguments(["plot", "out", "--range", "-1e-3", "-.5E-4", "--variable", "-p", "--window", "-2", "-1"])
    assert (given.range, given.variable, given.window) == ([-1e-3, -5e-5], ["-p"], [-2, -1])


def test_refusals(cli, solve):
    solve(SINE)
    for words, message in {
        "--kind mesh --log": "--log does not apply to --kind mesh",
        "--kind series --contours 0": "--contours does not apply",
        "--kind probes --slice z=0": "--slice does not apply",
        "--kind series": "output.integrals or output.forces",
        "--kind history --window 5 6": "from t = 0 to 0.1",
        "--contours 5": "this one is a curve",
        "--along xmin": "in 1D a boundary is one point",
        "--window 0 1 0 1": "takes 2 numbers: X0 X1",
        "--window 1 0": "a lower end and then a higher one",
        "--window 2 3": "the mesh has x = 0 to 1",
        "--range 0 nan": "a lower end and then a higher one",
        "--range 0 1 --log": "must be positive",
        "--variable uu": "Did you mean 'u'?",
        "--variable outflux(u)": "Name one with --along",
        "--variable dy(u)": "the mesh is 1D",
    }.items():
        assert message in cli("plot", "out", *words.split(), code=2)
    assert "there is no file out/typo" in cli("plot", "out/typo", "--kind", "history", code=2)
