"""Results do not depend on the number of ranks, on the width of the vectors, or on LLVM's optimisation level."""

import json
from pathlib import Path

import pytest
from rank_cases import cases
from support.cases import example
from support.meshes import box
from support.outputs import solution_bytes
from support.paths import ROOT
from support.processes import launch, launch_unlike

import pdg
from pdg.jit import LANES

SCRIPT = (ROOT / "tests" / "rank_cases.py",)
OTHER_LANES = [lanes for lanes in (2, 4, 8) if lanes != LANES]
ONE_OF_EACH_KIND = [
    "water that runs up a shore",
    "point sources in a solid under a fluid",
    "light on glass",
    "an absorbing layer",
    "euler with the default step",
    "tetrahedra",
    "metis",
    "diffusion",
    "a shock that adapts",
    "single precision",
    "space-time",
    "steady with more ranks than cells",
    "continuous",
]
pytestmark = pytest.mark.optimised


def results(directory):
    summary = json.loads((directory / "summary.json").read_text())
    tables = [path.read_text() for path in sorted(directory.glob("*.csv"))]
    return (
        solution_bytes(directory),
        tables,
        [summary[key] for key in ("steps", "stages", "errors", "integrals", "range", "volume")],
    )


@pytest.mark.timeout(1200)
@pytest.mark.parametrize(
    ("settings", "names"),
    [
        pytest.param([(3, OTHER_LANES[0], 0)], ONE_OF_EACH_KIND, id="one of each kind"),
        pytest.param([(8, LANES, 2)], ONE_OF_EACH_KIND, id="eight ranks", marks=pytest.mark.slow),
        pytest.param([(3, OTHER_LANES[0], 0), (2, OTHER_LANES[1], 2)], list(cases()), id="all", marks=pytest.mark.slow),
    ],
)
def test_the_same_bits_everywhere(tmp_path, settings, names):
    for k, (ranks, lanes, level) in enumerate([(1, LANES, 2), *settings]):
        env = {"PDG_LANES": str(lanes), "PDG_OPT_LEVEL": str(level), "PYTHONHASHSEED": str(k)}
        done = launch(k, *names, ranks=ranks, program=SCRIPT, env=env, timeout=400)
        assert (done.returncode, done.stderr, done.stdout) == (0, "", "")
        different = [name for name in names if results(tmp_path / str(k) / name) != results(tmp_path / "0" / name)]
        assert not different, f"on {ranks} ranks with {lanes} lanes, at level {level}"


@pytest.mark.parametrize("lanes", [pytest.param((4, 8), marks=pytest.mark.slow), (8, 2, 4)])
def test_ranks_with_different_vector_widths(lanes):
    case = example("couette") | {"mesh": box("tri", 4), "source": "manufactured", "time": {"end": 0.03}}
    Path("case.yaml").write_text(json.dumps(case | {"boundaries": None}))
    pdg.run("case.yaml", output="alone")
    done = launch_unlike(lanes, "case.yaml", "--output", "unlike")
    assert done.returncode == 0, done.stderr
    assert results(Path("unlike")) == results(Path("alone"))
