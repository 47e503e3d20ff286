"""The picture of where shock capturing acts."""

import numpy as np
import pytest
from PIL import Image
from support.cases import SINE, example
from support.marks import slow_except
from support.measures import tube_error
from support.paths import DATA

import pdg


@pytest.mark.parametrize("shape", slow_except(["tri"], ["line", "tri", "hex"]))
def test_the_picture_has_the_cells_in_colour(cli, solve, shape):
    tube_error(solve, "sod", shape, 10, degree=2)
    cli("plot", "out", "--kind", "capturing", "--variable", "p")
    pixels = np.asarray(Image.open("out/capturing.png").convert("RGB")).astype(int)
    left = pixels[:, : 2 * pixels.shape[1] // 3]  # of the colour bar
    assert (np.ptp(left, axis=2) > 5).mean() > 0.02


def test_the_record_is_strongest_at_the_shock_and_empty_where_the_gas_rests(solve):
    solve(example("sod"))
    (cells,) = pdg.load("out")._groups
    centres = cells.geometry.mean(axis=1)[:, 0]
    assert centres[cells.captured.argmax()] == pytest.approx(0.85, abs=0.006)
    assert not cells.captured[(centres < 0.25) | (centres > 0.88)].any()


def test_results_without_a_record_are_refused(cli, solve):
    solve(SINE)
    assert "Set scheme.shock_capturing" in cli("plot", "out", "--kind", "capturing", code=2)
    assert "older pdg" in cli("plot", str(DATA / "captured"), "--kind", "capturing", "-o", "old.png", code=2)
