"""A steady run says so when its cells do not resolve a boundary layer."""

import pytest
from support.cases import example

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]


def test_a_plate_whose_friction_is_far_off_is_reported_and_a_resolved_one_is_not(solve):
    assert solve(example("flat_plate"), {"define.reynolds": 1.5e5})["measures"]["friction"] == pytest.approx(
        0.664, 0.01
    )
    with pytest.warns(UserWarning, match="the gas slips along a `no_slip` boundary"):
        solve(example("flat_plate"), {"define.reynolds": 2e5})
