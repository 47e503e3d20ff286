"""The docs' cases and snippets run, and the docs name every key, option and public name."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.cases import example
from support.measures import drift
from support.outputs import series
from support.paths import ROOT

import pdg
from pdg import examples, maths
from pdg.case.json_schema import json_schema
from pdg.case.schema import Settings
from pdg.cli import main
from pdg.cli.arguments import COMMANDS, parse_arguments

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def code_spans(name):
    """What a page sets as code in its running text and its tables."""
    prose = re.sub(r"^```.*?^```", "", page(name), flags=re.MULTILINE | re.DOTALL)
    return re.findall(r"`([^`]+)`", prose)


def run_python(name):
    names = {"__name__": "__main__"}
    for block in blocks(page(name), "python"):
        exec(block, names)
    return names


@pytest.mark.parametrize(
    "text", [block for path in PAGES for block in blocks(path.read_text("utf-8"), "yaml")], ids=lambda text: text[:30]
)
def test_the_cases_run(solve, text):
    Path("case.yaml").write_text(text)
    summary = solve("case.yaml")
    assert summary["steps"] > 0
    last = pdg.load("out")
    if summary["errors"]:
        assert max(norms["l2"] for norms in summary["errors"].values()) < 0.005
    elif "energy" in summary["measures"]:  # a plate slows the stream that passes over it
        assert (
            summary["measures"]["force_x_ymin"] > 0 and (last.averages["uu"] >= last.averages["u"] ** 2 - 1e-15).all()
        )
    elif summary["measures"]:  # air at about 300 K has nearly settled into Couette flow
        assert summary["measures"]["force_x_ymin"] == pytest.approx(1.85e-5 * 50, rel=0.01)
    elif "absorbing_layer" in text:  # a shot in the sea, most of which has left
        pressures = np.abs([column for name, column in series("out", "probes.csv").items() if name[0] == "p"])
        assert 0 < pressures[:, -1].max() < 0.1 * pressures.max()
    elif last.variables == ["p", "u", "v"]:  # a pulse between walls keeps its mass and its energy
        assert drift(summary, ["p"]) < 1e-14
        assert sum(last.weights @ q**2 for q in last.values.values()) == pytest.approx(np.pi / 100, rel=1e-5)
    else:  # a wall of brick and foam gets colder all the way from its warm side to its cold one
        temperature = last.values["e"] / np.where(last.points[:, 0] < 0.2, 1.5e6, 4e4)
        assert (np.diff([293, *temperature, 268]) < 0).all()


@pytest.mark.parametrize("name", ["python", "architecture"])
def test_the_snippets_run(name):
    assert run_python(name)["result"].summary["steps"] > 0


@pytest.mark.parametrize("shape", ["quad", "tri"])
def test_h5py_alone_reads_a_snapshot_as_the_docs_say(shape):
    pdg.run(example("gaussian_pulse"), {"mesh.box.cells": 4, "mesh.box.shape": shape, "time.end": 0.25})
    names = run_python("output")
    np.testing.assert_allclose(names["q"][:, 0, 0], pdg.load("results/case").sample(names["x"][:, 0])["p"], atol=1e-12)


def tutorial_parts():
    """The commands under each heading."""
    return ["".join(blocks(part, "sh")) for part in page("tutorial").split("\n## ")]


def shell(script):
    """Run a script as a reader would, with the project's environment active."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPIEXEC_TIMEOUT": "100"}
    return subprocess.run(["bash", "-ec", script], capture_output=True, text=True, timeout=200, env=environment)


@pytest.mark.slow
def test_the_tutorial_works_word_for_word():
    """All but making the environment and the parts that need Gmsh."""
    done = shell("".join(part for part in tutorial_parts()[1:] if "gmsh" not in part))
    assert done.returncode == 0, done.stderr
    assert "Restarting from" in done.stderr and Path("pulse.gif").exists()


def follow_the_tutorial(name, whole=True):
    """The part that meshes `name`.geo; unless `whole`, up to its first command of pdg's."""
    gmsh = shell("gmsh --version")
    if gmsh.returncode:
        pytest.skip("Gmsh cannot be loaded: " + gmsh.stderr.strip().rpartition("\n")[2])
    (steps,) = [part for part in tutorial_parts() if f"{name}.geo" in part]
    done = shell(steps if whole else steps.partition("\npdg ")[0])
    assert done.returncode == 0 and "arning" not in done.stderr, done.stderr


@pytest.mark.parametrize(
    ("name", "boundaries"), [("wing", {"wall", "farfield"}), ("basin", {"free_surface", "absorbing"})]
)
def test_the_tutorials_cases_fit_their_meshes(cli, name, boundaries):
    follow_the_tutorial(name, whole=False)
    assert {each["condition"] for each in cli("check", f"{name}.yaml", "--json")["boundaries"]} == boundaries


@pytest.mark.slow
def test_the_tutorials_wing_has_the_lift_of_potential_flow():
    """That is 0.483 for this profile at 4°, over Prandtl and Glauert's factor."""
    follow_the_tutorial("wing")
    measures = json.loads(Path("results/wing/summary.json").read_text())["measures"]
    assert measures["lift"] == pytest.approx(0.483 / np.sqrt(1 - 60**2 / (1.4 * 287 * 288)), rel=0.01)
    assert abs(measures["drag"]) < 3e-4 and Path("cp.png").exists()


@pytest.mark.slow
def test_the_tutorials_basin_rings_on():
    follow_the_tutorial("basin")
    probes = series("results/basin", "probes.csv")
    late = np.array(probes["time"]) > 2.5
    basin, hill = (np.abs(np.array(probes[f"u({place})"])[late]).max() for place in ("514500 1199", "516200 1319"))
    assert basin > 3 * hill > 0 and Path("seismograms.png").exists() and Path("basin.vtkhdf").exists()


def test_the_gallery_has_every_example_with_a_small_picture_and_its_command():
    rows = re.findall(r"^\| !\[(\w+)\]\(gallery/\1\.png\) .*`pdg (.* \1\.png)` \|$", page("gallery"), re.MULTILINE)
    pictures = {path.stem: path.stat().st_size for path in (ROOT / "docs/gallery").iterdir()}
    assert sorted(name for name, _ in rows) == sorted(pictures) == sorted(examples.catalogue())
    assert max(pictures.values()) < 40_000
    for name, command in rows:
        given = parse_arguments(shlex.split(command))
        assert name == (Path(given.path).parts[1] if given.command == "plot" else Path(given.case).stem)


def test_every_key_is_documented_and_every_documented_key_exists():
    schema = json_schema()
    sections = dict(re.findall(r"^## `(\w+)`\n(.*?)(?=^## |\Z)", page("case"), re.MULTILINE | re.DOTALL))
    assert all(f"`{key}`" in page("case") for key in Settings.model_fields)
    for name, model in {
        "mesh": "MeshSection",
        "scheme": "Scheme",
        "time": "Time",
        "errors": "Errors",
        "output": "Output",
    }.items():
        keys = schema["$defs"][model]["properties"]
        assert set(re.findall(r"^\| `(\w+)` \|", sections[name], re.MULTILINE)) == set(keys)
        words = re.findall(r'"(\w+)"', "".join(re.findall(r'"enum": (\[.*?\])', json.dumps(keys))))
        assert all(f"`{word}`" in sections[name] for word in words)
    assert all(f"`{key}`" in sections["mesh"] for key in schema["$defs"]["Box"]["properties"])
    for equation in schema["properties"]["equation"]["anyOf"][1:]:
        assert all(
            f"`{key}`" in sections["equation"]
            for key in [equation["properties"]["name"]["const"], *equation["properties"]]
        )


def test_every_command_and_option_is_documented_and_every_documented_one_exists(capsys):
    spans = [span for span in code_spans("commands") if not span.startswith("python ")]
    assert {match[1] for span in spans if (match := re.match(r"pdg ([a-z]+|CASE)\b", span))} == {"CASE", *COMMANDS}
    offered = set()
    for command in ("", *COMMANDS):
        with pytest.raises(SystemExit):
            main([*command.split(), "--help"])
        text = capsys.readouterr().out
        offered |= {*re.findall(r"--[\w-]+", text), *re.findall(r"^  (-\w)\b", text, re.MULTILINE)}
    assert {word for span in spans for word in span.split() if re.match("--?[a-z]", word)} == offered - {"-h"}


def test_every_public_name_is_documented():
    """As `name` or `pdg.name`, with or without arguments. For most of `maths`, the page points to the expressions."""
    documented = {span.removeprefix("pdg.").partition("(")[0] for span in code_spans("python")}
    assert set(pdg.__all__) <= documented
    (functions,) = re.findall(r"^\| functions \| `(.*)` \|", page("case"), re.MULTILINE)
    assert set(maths.__all__) <= {*functions.split(), *" ".join(documented).split()}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)\)", path.read_text("utf-8")):
        headings = re.findall(r"^#+ (.*)", (path.parent / target).read_text("utf-8", "ignore"), re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]
    assert path.name == "README.md" or f"docs/{path.name}" in PAGES[0].read_text("utf-8")
