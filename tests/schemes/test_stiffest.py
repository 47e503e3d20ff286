"""The cell that sets the step is named."""

from pathlib import Path

import numpy as np
import pytest
from support.cases import euler


def on_cells(edges):
    Path("cells.csv").write_text("\n".join(map(repr, np.array(edges, float).tolist())))
    return euler("line", 1, end=0, shock_capturing=True) | {
        "mesh": {"file": "cells.csv", "periodic": "x"},
        "exact": {"rho": 1, "u": 0, "p": 1},
    }


def test_a_sliver_is_named_by_the_check_and_by_the_run(solve, cli):
    case = on_cells(1e6 + np.array([*range(11), 10.05, *range(11, 20)]))
    cell = cli("check", "case.yaml", "--json", case=case)["stiffest_cell"]
    assert (cell["number"], cell["centre"]) == (10, [1000010.025])
    assert cell["below_median"] == pytest.approx(20, rel=0.01)
    assert "set by      the line at (1000010.025) (cell 10), whose step is 20" in cli("check", "case.yaml")
    with pytest.warns(UserWarning, match=r"the line at \(1000010.025\).* would make the step about 20 times as long"):
        solve(case)


@pytest.mark.filterwarnings("error")
def test_cells_that_are_graded_on_purpose_get_no_warning_unless_the_range_is_vast(solve, cli):
    case = on_cells(1.1 ** np.arange(41))
    solve(case)
    assert cli("check", "case.yaml", "--json", case=case)["stiffest_cell"]["below_median"] == pytest.approx(
        1.1**20, 0.01
    )
    with pytest.warns(UserWarning, match=r"\(cell 0\).* Make the thinnest cells wider"):
        solve(on_cells(1.1 ** np.arange(101)))
