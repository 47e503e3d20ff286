"""Case files, expressions and tables: what people really write, and what they get wrong."""

import codecs
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import MESHES, ROOT, advection, example, pulse
from hypothesis import given
from hypothesis import strategies as st

import pdg
from pdg import jit
from pdg.case.load import load_case
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import POSITION, as_expr, evaluate
from pdg.formulas.parser import FUNCTIONS, parse
from pdg.kernels.lowering import lower
from pdg.tables import read_table

X = POSITION[0]

CASE = """\
# Größe: 1 µm
equation: {name: advection, velocity: [1]}
mesh:
  box: {lower: 0, upper: 1, cells: 4}
scheme:
  degree: 2
  quadrature: lobatto
time: {end: 1e-1}
exact:
  u: sin(2*pi*(x - t))
boundaries: {xmin: exact, xmax: outflow}
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-x^2", -9),
        ("1e-3 + .5 + 2. + 007", 9.501),
        ("mod(-1, x) + 7 % -x", 0),
        ("1 < x <= 3 != 4", 1),
        ("x > 5 or not x > 4 and x", 1),
        ("where(x == 3, 1, log(-x))", 1),
        ("min(x, 2, 5) + max(x, 4) + sign(-x) + floor(x/2) + abs(-x)", 9),
        ("lambda + E*I + N + beta", 10),
        ("atan2(x, 1) + erf(x) + SIN(PI)", math.atan(3) + math.erf(3)),
        ("+".join(["x"] * 900), 2700),
    ],
)
def test_expressions(text, value):
    names = {"x": X, **dict.fromkeys(["lambda", "E", "I", "N", "beta"], as_expr(2))}
    assert evaluate([parse(text, names)], np.array([[3.0]]))[0, 0] == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('touch pwned')",
        "x.real",
        "(lambda: 1)()",
        "[x][0]",
        "x if x else x",
        "9**9**9**9",
        "1e999",
        "1/0",
        "2x",
        "1,5",
        "x // 2",
        "sin(*x)",
        "sin(x=1)",
        "",
        "(" * 5000 + "x" + ")" * 5000,
        "-" * 5000 + "x",
        "x+" * 50000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_refused_expressions(text):
    with pytest.raises(pdg.InputError):
        parse(text, {"x": X})


WORDS = [
    *FUNCTIONS,
    *[
        "x",
        "x",
        "1",
        "2.5",
        "0",
        "pi",
        "and",
        "or",
        "not",
        "if",
        "in",
        "is",
        "y",
        "+",
        "-",
        "*",
        "/",
        "**",
        "^",
        "%",
        "<",
        "<=",
        "==",
        "!=",
        "=",
        "!",
        "(",
        ")",
        "(",
        ")",
        ",",
        ".",
        "'",
        "_0",
        "~",
    ],
]


@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=12).map(" ".join))
def test_any_text_gives_a_formula_or_a_refusal(text):
    try:
        formula = parse(text, {"x": X})
    except pdg.InputError as error:
        assert error.cause.startswith("in '")
    else:
        assert evaluate([formula], np.ones((2, 1))).shape == (2, 1)


@pytest.mark.parametrize("name", [*FUNCTIONS, "pow"])
def test_kernels_and_derivatives_agree_with_numpy(name):
    text = (
        "x^(x + 1)" if name == "pow" else f"{name}({', '.join(['x/2 - 0.1', '0.33 - x*x', '3*x'][: FUNCTIONS[name]])})"
    )
    formula, x = parse(text, {"x": X}), np.linspace(0.23, 1.9, 4 * jit.LANES)[:, None]
    values = x.copy()

    def body(batch):
        data = jit.argument("values", 0)
        data[batch] = lower([formula], {X: data[batch]})[0]

    jit.Kernel(body).bind({"values": values}, 0, 4)()
    np.testing.assert_allclose(values, evaluate([formula], x), rtol=1e-13, atol=1e-15)
    slope = (evaluate([formula], x + 1e-7) - evaluate([formula], x - 1e-7)) / 2e-7
    np.testing.assert_allclose(evaluate(derivative([formula], X), x), slope, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", ["sin", "cos", "exp", "log"])
def test_vector_functions_are_accurate_over_their_whole_range(name):
    chance = np.random.default_rng(0)
    x = chance.choice([-1, 1], 2**14) * 10 ** chance.uniform(-8, 8 if name != "exp" else 3, 2**14)
    x[:14] = 0, np.pi, np.pi / 2, -1e5 * np.pi, np.nan, np.inf, -np.inf, 709.5, 1, 1e-310, 1e-299, 1e299, 1e308, 2**0.5
    x[-4096:] = 1 + chance.uniform(-1, 1, 4096) ** 9
    values = x.copy()

    def body(batch):
        data = jit.argument("values", 0)
        data[batch] = jit.function(name, data[batch])

    jit.Kernel(body).bind({"values": values}, 0, len(x) // jit.LANES)()
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(values, getattr(np, name)(x), rtol=5e-16, atol=1e-307)


def upper_case_keywords(text):
    words = "equation|name|advection|velocity|mesh|box|cells|scheme|degree|lobatto|time|end|exact|xmin|outflow|u"
    return re.sub(rf"\b({words})\b", lambda match: match[0].upper(), text)


SAVED = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
}


@pytest.mark.parametrize(
    "save", [*SAVED.values(), lambda text: upper_case_keywords(text).encode()], ids=[*SAVED, "case"]
)
def test_a_case_however_it_is_saved(solve, save):
    Path("plain.yaml").write_text(CASE, encoding="utf-8")
    Path("saved.yaml").write_bytes(save(CASE))
    assert solve("saved.yaml")["errors"] == solve("plain.yaml")["errors"]


@pytest.mark.parametrize("save", [*SAVED.values(), lambda text: text.lower().encode()], ids=[*SAVED, "case"])
@pytest.mark.parametrize("version", ["22", "41"])
def test_a_mesh_however_it_is_saved(solve, save, version):
    original = MESHES / f"mixed_{version}_ascii.msh"
    Path("saved.msh").write_bytes(save(original.read_text().replace("half floor", "öl").replace('"floor"', '"böden"')))
    saved = solve(pulse({"file": "saved.msh"}, 2) | {"boundaries": {"böden": "wall", 700: "wall"}})
    assert saved["range"] == solve(pulse({"file": str(original)}, 2))["range"]


@pytest.mark.parametrize(
    "text",
    [
        "x,u\n0,1.5\n0.5,-2e-3\n",
        "Run 7, 2 probes\n\nx [m];u (K)\n0;1,5\n;\n0,5;-2E-03;\n",
        "# x u\n 0   1.5 # first\n\n.5\t -0.2D-2",
        '"x","u"\n"0","1,5"\n"0,5","−0,002"\n',
        "0 1,5\n0,5 -0,002\n",
        "0\t1,5\n0,5\t-0,002\n",
        "sep=;\n;x;u\n;0;1.5\n;0.5;-0.002\n",
        "x,,u,note\n[m],,[K],\n０,,1.5,first one\n0.5,,-0.002,\n",
        "0, 1.5,\n0.5, -0.002,\n",
    ],
)
def test_a_table_however_it_is_written(text):
    table = read_table(Path("t.csv"), text.encode("utf-16"))
    assert [table.numbers(0).tolist(), table.numbers(1).tolist()] == [[0, 0.5], [1.5, -0.002]]


def test_a_column_with_decimal_commas():
    assert read_table(Path("t.csv"), b"x\n0\n0,25\n1\n", single=True).numbers(0).tolist() == [0, 0.25, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n0.5\n0.4\n", "cells.csv:3: 0.4 follows 0.5"),
        ("0\n0.5m\n1\n", "cells.csv:2: '0.5m' is not a number"),
        ("0.1mm\n0.5\n1\n", "cells.csv:1: '0.1mm' is not a number"),
        ("0 m\n0.5\n1\n", "cells.csv:1: '0 m' is not a number"),
        ("0\n1,234\n2,500\n", "cells.csv:2: the comma in '1,234'"),
        ("0\n0,5\n0.75\n", "cells.csv:2: the comma in '0,5'"),
        ("0\nnan\n1\n", "cells.csv:2: 'nan' is not a number"),
        ("x\nn/a\n0.5\n1\n", "cells.csv:2: 'n/a' is not a number"),
        ("x\n0\n#DIV/0!\n1\n", "cells.csv:3: '#DIV/0!' is not a number"),
        ("x\n", "no rows of numbers"),
    ],
)
def test_refused_tables(solve, text, message):
    Path("cells.csv").write_text(text)
    with pytest.raises(pdg.InputError, match=re.escape(message)):
        solve(advection("line", 1) | {"mesh": {"file": "cells.csv", "periodic": "x"}})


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
    Path("case.yaml").write_text(CASE.replace(old, new), encoding="utf-8")
    with pytest.raises(pdg.InputError, match=re.escape(message)):
        pdg.run("case.yaml")
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flux.hu": ["hu*w", 0]}, "equation.flux.hu[0]: in 'hu*w': unknown name 'w'"),
        ({"flux.hu": ["hu"]}, "equation.flux.hu: the mesh is 2D"),
        ({"flux.hv": None}, "there is no flux for hv"),
        ({"flux.h": ["dx(h)", 0]}, "belong in `diffusive_flux`"),
        ({"diffusive_flux": {"h": ["dx(dx(h))", 0]}}, "second derivatives"),
        ({"diffusive_flux": {"h": ["dz(h)", 0]}}, "uses dz, but the mesh is 2D"),
        ({"wave_speed": None}, "`wave_speed` is missing"),
        ({"wave_speed": "nz"}, "uses nz, but the mesh is 2D"),
        ({"define.u": "hu/"}, "equation.define.u: in 'hu/'"),
        ({"vectors": [["hu", "hw"]]}, "'hw' is not a variable"),
        ({"vectors": None}, "must list its `vectors`"),
        ({"variables": ["h", "=cmd|x", "hv"]}, "is not a name"),
        ({"variables": ["h", "h", "hv"]}, "the name 'h' is taken"),
    ],
)
def test_a_mistake_in_a_custom_equation_is_named(solve, changes, message):
    with pytest.raises(pdg.InputError, match=re.escape(message)):
        solve(example("dam_break"), {f"equation.{key}": value for key, value in changes.items()})


@pytest.mark.parametrize(
    ("matrix", "cause"), [([[0, 1], [-1, 0]], "complex eigenvalues"), ([[1, 1], [0, 1]], "too few eigenvectors")]
)
def test_a_system_that_is_not_hyperbolic(solve, matrix, cause):
    case = advection("line", 2) | {
        "equation": {"name": "linear", "variables": ["a", "b"], "A": matrix},
        "exact": {"a": 0, "b": 0},
    }
    with pytest.raises(pdg.InputError, match=f"equation.A: the system is not hyperbolic.*{cause}"):
        solve(case)


def test_parameters_and_definitions_use_one_another():
    case = pulse({"box": {"lower": 0, "upper": "2*L", "cells": "L/0.5"}}, 1)
    settings = load_case(case | {"define": {"c0": 3, "L": "speed + 1"}}, {"equation.speed": "c0/3"}).settings
    assert (settings.mesh.box.upper, settings.mesh.box.cells) == ([4], [4])


def test_an_override_replaces_its_rivals():
    time = load_case(example("lagrange_sine"), {"time.dt": 0.1}).settings.time
    assert (time.dt, time.cfl) == (0.1, None)
    with pytest.raises(pdg.InputError, match="both set the step"):
        load_case(example("lagrange_sine"), {"time.dt": 0.1, "time.safety": 1})


def test_the_resolved_case_is_a_case(solve):
    result = pdg.run(example("wave_equation"), {"output": None}, "out")
    assert solve(json.loads(json.dumps(result.case)))["errors"] == result.summary["errors"]


def test_paths_are_relative_to_the_case_file():
    Path("cases").mkdir()
    Path("cases/cells.txt").write_text("0\n0.3\n1\n")
    text = CASE.replace("box: {lower: 0, upper: 1, cells: 4}", "file: cells.txt")
    Path("cases/a.yaml").write_text(text, encoding="utf-8")
    assert pdg.run("cases/a.yaml").directory == Path("results/a")
    Path("cases/a.yaml").write_text(text + "output: {directory: here}", encoding="utf-8")
    assert pdg.run("cases/a.yaml").directory == Path("cases/here")


def test_the_top_level_case_is_the_first_example():
    assert (ROOT / "case.yaml").read_text() == (ROOT / "pdg/examples/gaussian_pulse.yaml").read_text()
