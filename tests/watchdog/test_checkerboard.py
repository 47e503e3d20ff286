"""A checkerboard that diffusion at degree 0 leaves is reported."""

import pytest
from support.meshes import box

pytestmark = pytest.mark.filterwarnings("error")


def spill(shape, initial):
    section = {"name": "advection", "velocity": [0] * (1 + (shape == "quad")), "diffusivity": 0.01}
    case = {"equation": section, "mesh": box(shape, 20), "scheme": {"degree": 0}, "time": {"end": 2}}
    return case | {"initial": {"u": initial}}


@pytest.mark.parametrize("shape", ["line", "quad"])
def test_data_in_one_cell_is_reported_and_wide_data_is_not(solve, shape):
    solve(spill(shape, "exp(-((x - 0.5)/0.15)**2)"))
    with pytest.warns(UserWarning, match="u alternates from cell to cell"):
        solve(spill(shape, "abs(x - 0.525) < 0.02"))
