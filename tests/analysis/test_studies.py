"""Convergence studies and comparisons give their rows, orders and figures."""

import json
import math
import re
from pathlib import Path

import pytest
from support.cases import advection, example, poisson
from support.processes import launch


def test_converge(cli):
    rows = cli("converge", "case.yaml", "--cells", 8, 12, "--json", "--plot", "h.png", case=advection("quad", 1, 2))[
        "rows"
    ]
    assert [(row["cells"], row["degree"]) for row in rows] == [(64, 2), (144, 2)]
    assert rows[0]["orders"]["u"]["l2"] is None and rows[1]["orders"]["u"]["l2"] == pytest.approx(3, abs=0.2)
    assert "rate" in cli("converge", "case.yaml", "--degrees", 2, 4, "--plot", "p.pdf")
    low, high = cli("converge", "case.yaml", "--degrees", 2, 4, "--json")["rows"]
    gain = high["errors"]["u"]["l2"] / low["errors"]["u"]["l2"]
    assert gain == pytest.approx(math.exp(-2 * high["orders"]["u"]["l2"])) and gain < 1
    assert re.search(r" [23]\.\d\d", cli("converge", "case.yaml", "--refine", 3, 4))
    assert sorted(path.name for path in Path().iterdir()) == ["case.yaml", "h.png", "p.pdf"]


def test_a_study_keeps_the_rows_before_a_blow_up(cli):
    case = advection("line", 1) | {"time": {"end": 1, "dt": 0.01}}
    study = cli("converge", "case.yaml", "--cells", 8, 16, 64, "--json", case=case, code=1)
    assert len(study["rows"]) == 2 and "blew up" in study["failure"]


def test_compare(cli):
    vary = ["--vary", "scheme.method=dg,cg,petrov_galerkin,finite_volume"]
    rows = cli("compare", "case.yaml", *vary, "--json", "--plot", "c.png", case=example("square_wave"))["rows"]
    dg, cg, petrov, volumes = (row["range"]["u"]["max"] for row in rows)
    assert volumes <= 1 < dg < min(cg, petrov) and Path("c.png").exists()
    table = cli("compare", "case.yaml", "--vary", "time.cfl=0.1,5", "scheme.degree=1,2", code=1)
    assert table.count("failed") == 2 and len(table.splitlines()) == 5


@pytest.mark.slow
def test_studies_under_mpiexec(cli):
    Path("case.yaml").write_text(json.dumps(advection("quad", 4, 1)))
    studies = {"compare": ["--vary", "scheme.degree=1,2"], "stability": [], "converge": ["--cells", "2", "4"]}
    script = f"""
from pdg.cli import main
for name, options in {studies}.items():
    assert main([name, "case.yaml", *options, "--json", "--plot", name + ".png"]) == 0
"""
    done = launch(ranks=2, program=("-c", script))
    assert done.returncode == 0, done.stderr
    printed = done.stdout
    for name, options in studies.items():
        shared, end = json.JSONDecoder().raw_decode(printed)
        printed = printed[end:].lstrip()
        alone = cli(name, "case.yaml", *options, "--json")
        assert Path(f"{name}.png").exists()
        if name == "stability":
            assert shared["max_dt"] == pytest.approx(alone["max_dt"], rel=1e-9)
        else:
            assert [row["errors"] for row in shared["rows"]] == [row["errors"] for row in alone["rows"]]
    assert not printed


def test_compare_lists_and_draws_measures(cli):
    case = poisson("line", 4) | {"define": {"k": 1}, "exact": {"u": "k*x**2"}}
    case["output"] = {"integrals": {"total": "u", "leaving": {"of": "outflux(u)", "over": "xmax"}}}
    vary = ["compare", "case.yaml", "--vary", "define.k=1,3", "scheme.degree=2,3"]
    rows = cli(*vary, "--json", "--plot", "c.svg", case=case)["rows"]
    assert [row["measures"]["total"] for row in rows] == pytest.approx([1 / 3, 1 / 3, 1, 1])
    assert all(text in Path("c.svg").read_text() for text in ("total", "leaving", "degree = 2"))
    header = cli(*vary[:4], "--measure", "leaving").splitlines()[0]
    assert "leaving" in header and "total" not in header
    assert "Did you mean 'total'" in cli(*vary, "--measure", "totl", code=2)
