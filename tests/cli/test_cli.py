"""The command line does the main job, and answers a mistake with one message."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from support.cases import GAS_WAVE, advection, write_case
from support.outputs import saved_results, snapshots
from support.processes import launch

import pdg
from pdg import examples


def test_the_main_job():
    Path("case.yaml").write_text(launch("example", "gaussian_pulse", ranks=2).stdout)
    done = launch("case.yaml", ranks=8)
    assert done.returncode == 0 and done.stdout.count("L2 error") == 1 and "results/case" in done.stdout
    assert "\x1b" not in done.stderr and "\r" not in done.stderr
    summary = json.loads(Path("results/case/summary.json").read_text())
    assert list(summary) == [
        "time",
        "steps",
        "stages",
        "ranks",
        "cells",
        "nodes",
        "node_stages",
        "volume",
        "errors",
        "integrals",
        "range",
        "measures",
        "seconds",
        "ns_per_node_stage",
        "peak_rss_mb",
    ]
    assert list(summary["seconds"]) == ["setup", "compile", "stepping", "halo_wait", "adapting", "output"]
    assert (summary["ranks"], summary["nodes"], summary["stages"]) == (8, 25600, 5 * summary["steps"])
    assert summary["errors"]["p"]["l2"] < 2e-6
    rows = list(csv.DictReader(Path("results/case/history.csv").read_text().splitlines()))
    assert (
        [float(row["time"]) for row in rows]
        == [pdg.load(path).time for path in snapshots("results/case")]
        == list(np.arange(9) / 4)
    )
    assert float(rows[-1]["l2_p"]) == pdg.load("results/case").errors["p"]["l2"] == summary["errors"]["p"]["l2"]
    pdg.run("case.yaml", output="alone")
    assert saved_results("results/case") == saved_results("alone")


def test_bad_input_gets_one_message_on_any_number_of_ranks():
    Path("case.yaml").write_text(examples.text("gaussian_pulse").replace("degree: 4", "degre: 4"))
    done = launch("case.yaml", "--json", ranks=3)
    assert (done.returncode, done.stderr) == (2, f"pdg: error: {json.loads(done.stdout)['failure']}\n")
    assert re.fullmatch(r"pdg: error: case.yaml:14: scheme.degre: .*Did you mean 'degree'.*\n", done.stderr)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["chek", "case.yaml"], "Did you mean 'check'?"),
        (["cas.yaml"], "Did you mean 'case.yaml'?"),
        (["case.yaml", "--set", "degree"], "KEY=VALUE"),
        (["case.yaml", "--set", "scheme.degree=[1"], "--set scheme.degree: this is not valid YAML"),
        (["case.yaml", "--set", "scheme.dgree=1"], "case.yaml (--set): scheme.dgree"),
        (["case.yaml", "--restart", "none.h5"], "there is no file none.h5"),
        (["example", "sood"], "Did you mean 'sod'?"),
        (["converge", "case.yaml"], "--cells"),
        (["converge", "case.yaml", "--cells", "2", "--plot", "a.doc"], "cannot draw"),
        (["plot", "."], "no snapshot in"),
        (["plot", "case.yaml"], "not a snapshot"),
        (["export", ".", "-o", "a.vtk"], "cannot export"),
    ],
)
def test_mistakes_on_the_command_line(cli, words, message):
    assert message in cli(*words, case=advection("line", 2), code=2)


def test_the_last_of_repeated_overrides_wins():
    words = ["--set", "scheme.degree=2", "--set", "scheme={degree: 5}", "--set", "scheme.degree=1"]
    assert json.loads(launch("check", write_case(GAS_WAVE), "--json", *words).stdout)["nodes"] == 36 * 4


def test_offered_commands_are_quoted_and_overwrite_nothing(cli):
    assert "Write: pdg 'my $(case).yaml' --restart" in cli("--restart", "my $(case).yaml", code=2)
    write_case()
    assert "pdg example NAME > case_2.yaml && pdg case_2.yaml" in cli("example")
