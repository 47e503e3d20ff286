"""No name breaks a table, or reaches a spreadsheet as a formula."""

import csv
from pathlib import Path

import pytest
from support.cases import pulse
from support.meshes import box
from support.paths import MESHES
from support.pictures import figure

import pdg
from pdg.text.headings import heading

HEADINGS = {
    "=1+1": "'=1+1",
    " -dE": "' -dE",
    "@a": "'@a",
    "a;+b": "a;'+b",
    "a\rb": r"a\rb",
    "\t=c\n\0": r"\t=c\n\x00",
    'ρ, "net" = a-b': 'ρ, "net" = a-b',
}
CASE = pulse(box("line", 2, False), 1, end=0.02) | {"boundaries": {"default": "wall"}}


@pytest.mark.parametrize("name", HEADINGS)
def test_a_heading_is_its_own_heading(name):
    assert heading(name) == HEADINGS[name] == heading(HEADINGS[name])


def table():
    with Path("out/series.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_odd_names_keep_their_columns_across_a_restart_and_in_a_picture(solve):
    case = CASE | {"output": {"integrals": {name: k for k, name in enumerate(HEADINGS)}}}
    assert list(solve(case)["measures"]) == list(HEADINGS)
    series = Path("out/series.csv")
    series.write_text(series.read_text("utf-8").replace("'=1+1", "=1+1"), "utf-8")  # as pdg 0.9 wrote it
    solve(case, {"time.end": 0.04}, restart=True)
    header, *rows = table()
    assert header == ["time", "step", *HEADINGS.values()] and len(rows) == 3
    for row in rows:
        assert list(map(float, row[2:])) == pytest.approx(range(len(HEADINGS)))
    lines = [axes.lines[0].get_ydata()[-1] for axes in figure(kind="series", variable=["@a", "a\rb"]).axes]
    assert lines == pytest.approx([2, 4])


def test_a_boundary_is_named_in_the_same_way(solve):
    text = (MESHES / "line_22.msh").read_text()
    name = text.split("$PhysicalNames")[1].split('"')[1]
    Path("line.msh").write_text(text.replace(f'"{name}"', '"a;=1\x1b"'))
    solve(CASE | {"mesh": {"file": "line.msh"}, "output": {"forces": ["a;=1\x1b"]}})
    assert table()[0][2] == r"force_x_a;'=1\x1b"


def test_two_names_cannot_share_a_heading(solve):
    with pytest.raises(pdg.InputError, match="has a column ''=a' already"):
        solve(CASE | {"output": {"integrals": {"=a": 1, "'=a": 2}}})
