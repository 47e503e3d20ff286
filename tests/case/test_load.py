"""A case is read with its overrides and paths, and a mistake gets its file, line, key and remedy."""

import json
import re
from pathlib import Path

import pytest
from support.cases import CASE_TEXT, example

import pdg
from pdg.case.load import load_case

BOMB = "".join(f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(9))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("degree", "degre", "case.yaml:6: scheme.degre: unknown key 'degre'. Did you mean 'degree'?"),
        ("lobatto", "lobato", "case.yaml:7: scheme.quadrature: 'lobato' is not known. Did you mean 'lobatto'?"),
        ("advection", "advecton", "case.yaml:2: equation.name: unknown equation 'advecton'. Did you mean 'advection'?"),
        ("velocity", "velocty", "case.yaml:2: equation.velocty: unknown key 'velocty'. Did you mean 'velocity'?"),
        ("[1]", "[1, 2]", "case.yaml:2: equation.velocity: the mesh is 1D, so give 1 components"),
        (
            "quadrature: lobatto",
            "flux: upwnd",
            "case.yaml:7: scheme.flux: advection has no flux 'upwnd'. Did you mean 'upwind'?",
        ),
        ("degree: 2", "degree: -1", "case.yaml:6: scheme.degree[0]: must be at least 0"),
        ("degree: 2", "degree: 2.5", "case.yaml:6: scheme.degree[0]: expected a whole number"),
        ("quadrature: lobatto", "degree: 3", "case.yaml:7: scheme.degree: this key is repeated: it is also on line 6"),
        ("quadrature: lobatto", "Degree: 3", "case.yaml:7: scheme.Degree: 'degree' is repeated in another letter case"),
        ("  degree", "\tdegree", "case.yaml:6: this line is indented with a tab"),
        ("{end: 1e-1}", "{end: 1, dt: 0.1, cfl: 1}", "case.yaml:8: time.dt: `cfl` and `dt` both set the step"),
        ("{end: 1e-1}", "{end: 0,5}", "case.yaml:8: time: '5' is a key with no value. Write decimals with a point"),
        ("{end: 1e-1}", "{end: x}", "case.yaml:8: time.end: 'x' must be a constant"),
        ("{end: 1e-1}", "{dt: 1}", "case.yaml:8: time.end: this key is missing"),
        ("{end: 1e-1}", "{end: 1", "opened on line 8"),
        (
            "sin(",
            "sinn(",
            "case.yaml:10: exact.u: in 'sinn(2*pi*(x - t))': unknown function 'sinn'. Did you mean 'sin'?",
        ),
        ("(x - t)", "(y - t)", "case.yaml:10: exact.u: this uses y, but the mesh is 1D"),
        ("sin(", "log(x) + sin(", "case.yaml:9: exact: at the start, u is not finite at (0)"),
        (
            "exact:",
            "source: {u: log(0.9 - x)}\nexact:",
            "case.yaml:9: source: at the start, the source of u is not finite at (1)",
        ),
        ("outflow", "{state: {u: sqrt(-x)}}", "case.yaml:11: boundaries: at the start, u is not finite at (1)"),
        ("exact:", "output: {every: 1e-12}\nexact:", "case.yaml:9: output.every: this makes 1e+11 outputs"),
        ("  u:", "  w:", "case.yaml:10: exact.w: unknown variable 'w'"),
        ("xmin: exact", "xmn: exact", "case.yaml:11: boundaries.xmn: unknown boundary 'xmn'. Did you mean 'xmin'?"),
        ("xmin: exact, ", "", "case.yaml:11: boundaries: the boundary 'xmin' has no condition"),
        ("outflow", "{state: {u: max(x, 1)}}", "case.yaml:11: boundaries.xmax.state.u: 'max(x' is cut short"),
        ("cells: 4", "cells: 1e13", "case.yaml:4: mesh.box.cells: 10,000,000,000,000 cells of degree 2 need at least"),
        ("upper: 1", "upper: 0", "case.yaml:4: mesh.box.upper: must be greater than `lower`"),
        ("box: {lower: 0, upper: 1, cells: 4}", "file: none.msh", "case.yaml:4: mesh.file: there is no file none.msh"),
        (
            "exact:",
            "define:\n  a: b\n  b: a\nexact:",
            "case.yaml:11: define.b: in 'a': 'a' is defined in terms of itself",
        ),
        ("exact:", "define: {t: 1}\nexact:", "case.yaml:9: define.t: the name 't' is taken"),
        (
            "exact:",
            "output: {probes: [[2]]}\nexact:",
            "case.yaml:9: output.probes[0]: the point (2) lies outside the mesh",
        ),
        ("exact:", "a0: &a0 [1]\n" + BOMB + "exact:", "more than 200,000 values"),
        ("[1]", "[" * 5000, "nested more than 20 deep"),
        ("[1]", "!!python/object/apply:os.system [ls]", "case.yaml:2: equation.velocity: the tag"),
        ("# G", "#" * 2**20, "larger than the limit of 1 MiB"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_gets_its_file_line_key_and_remedy(old, new, message):
    Path("case.yaml").write_text(CASE_TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(pdg.InputError, match=re.escape(message)):
        pdg.run("case.yaml")
    assert not Path("results").exists()


def test_an_override_replaces_its_rivals():
    time = load_case(example("lagrange_sine"), {"time.dt": 0.1}).settings.time
    assert (time.dt, time.cfl) == (0.1, None)
    with pytest.raises(pdg.InputError, match="both set the step"):
        load_case(example("lagrange_sine"), {"time.dt": 0.1, "time.safety": 1})


def test_an_equation_that_is_only_named_takes_a_parameter_by_override():
    case = load_case(example("sod") | {"equation": "euler"}, {"equation.gamma": 1.3})
    assert case.equation.resolved["name"] == "euler" and case.equation.resolved["gamma"] == 1.3


def test_the_resolved_case_is_a_case(solve):
    result = pdg.run(example("wave_equation"), {"output": None}, "out")
    assert solve(json.loads(json.dumps(result.case)))["errors"] == result.summary["errors"]


def test_paths_are_relative_to_the_case_file():
    Path("cases").mkdir()
    Path("cases/cells.txt").write_text("0\n0.3\n1\n")
    text = CASE_TEXT.replace("box: {lower: 0, upper: 1, cells: 4}", "file: cells.txt")
    Path("cases/a.yaml").write_text(text, encoding="utf-8")
    assert pdg.run("cases/a.yaml").directory == Path("results/a")
    Path("cases/a.yaml").write_text(text + "output: {directory: here}", encoding="utf-8")
    assert pdg.run("cases/a.yaml").directory == Path("cases/here")
