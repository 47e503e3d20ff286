"""Adaptivity keeps the volume of water over a bed that the first mesh does not resolve."""

import pytest
from support.meshes import box


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bed", ["max(0, 1.5 - abs(x - 312))", "0.8*(abs(x - 287.3) < 4)*cos((x - 287.3)*pi/8)**2"])
def test_a_wave_that_crosses_a_narrow_sill_changes_no_volume(solve, bed):
    case = {"equation": {"name": "shallow_water", "bed": bed}, "mesh": box("line", 8, False, 0, 500)}
    case |= {"adapt": {"levels": 5}, "time": {"end": 12}, "boundaries": {"default": "wall"}}
    volume = solve(case | {"initial": {"eta": "4 + 0.1*exp(-((x - 250)/20)**2)", "u": 0}})["integrals"]["h"]
    assert volume["end"] == pytest.approx(volume["start"], rel=1e-6)
