"""Each pairing in the table of docs/limits.md is refused for its own reason, and the table has no others."""

import re
from pathlib import Path

import h5py
import pytest
from support.cases import advection, euler, pulse
from support.media import layers
from support.meshes import box, mesh_file
from support.paths import ROOT

import pdg
from pdg.equations import EQUATIONS
from pdg.equations.burgers import Burgers

LINE, QUAD, TRI, PRISM = (advection(shape, 2, 1, 0) for shape in ("line", "quad", "tri", "prism"))
STEADY = LINE | {"time": {"steady": 1e-6}, "exact": {"u": 1}}
HEAT = LINE | {"equation": LINE["equation"] | {"diffusivity": 1}, "scheme": {"degree": 0}}
GAS = euler("line", 2, 1, 0) | {"mesh": box("line", 2, False), "boundaries": {"default": "wall"}}
ENDS = LINE | {"mesh": GAS["mesh"], "boundaries": GAS["boundaries"]}
SOUND = pulse(box("line", 8, False), 1, 1, 0)
LAYER = SOUND | {"absorbing_layer": {"width": 0.25}}
LIGHT = SOUND | {"equation": "maxwell", "initial": dict.fromkeys(["Ex", "Ey", "Ez", "Hx", "Hy", "Hz"], 0)}
SYSTEM = SOUND | {"equation": {"name": "linear", "variables": ["p", "u"], "A": [[[0, 1], [1, 0]]]}}
WATER = {"mesh": LINE["mesh"], "time": {"end": 0}, "equation": "shallow_water", "initial": {"h": 1, "hu": 0}}
WALL = ENDS | {"equation": layers(1), "define": {"k": 1, "C": "1 + (x > 0.5)"}, "exact": {"e": 1}}
SECTOR = pulse(mesh_file("sector_quad_2"), 2, 1, 0)
CG, PG = "scheme.method=cg", "scheme.method=petrov_galerkin"
SINGLE = "scheme.precision=single"
IMPLICIT, SPLIT = "time.integrator=backward_euler", "scheme.volume_flux=central"

#: For each row, by how it begins, a check of each pairing in it: the case, the changes to it, and the reason. A change
#: without "=" is the command, or one of its options.
ROWS = {
    "`adapt`, `refine_where`, a formula for the degree | Prisms": [
        (PRISM, change, "this mesh has prisms")
        for change in ("adapt.levels=1", "mesh.refine_where=x>0", "scheme.degree=x")
    ],
    "`adapt` | `steady`": [
        (STEADY, "adapt.levels=1", "a steady run keeps its mesh"),
        (LINE, "converge --cells 2 4 adapt.levels=1", "no one cell size"),
    ],
    "A list of degrees |": [
        (QUAD, "scheme.degree=[1,2,3,4]", "1D only"),
        (LINE, "scheme.degree=[1,2] adapt.levels=1", "a list has no degrees"),
        (LINE, "scheme.degree=[1,2] mesh.refine_where=x>0", "a list has no degrees"),
    ],
    "Initial data from a table |": [(QUAD, "initial.file=table.csv", "1D data only")],
    "`volume_flux` | Triangles": [
        (TRI, SPLIT, "lines, quads or hexes only"),
        (LINE, f"{SPLIT} scheme.quadrature=gauss", "needs lobatto"),
    ],
    "`volume_flux` | Any method": [(LINE, f"{SPLIT} {CG}", "a form of dg")],
    "`shock_capturing` | `cg`": [(LINE, f"scheme.shock_capturing=true {m}", "limits dg cells") for m in (CG, PG)],
    "`shock_capturing` | Implicit": [(LINE, f"scheme.shock_capturing=true {IMPLICIT}", "explicit stages")],
    "Diffusion at degree 0 |": [
        (HEAT, "scheme.diffusion=penalty", "converges only"),
        (TRI, "scheme.degree=0 equation.diffusivity=1", "converges only"),
        (HEAT, "scheme.degree=[0,1]", "converges only"),
    ],
    "`errors.rule: lobatto` |": [(TRI, "errors.rule=lobatto", "no lobatto rule")],
    "`precision: single` |": [
        *((LINE, f"{SINGLE} {change}", "more digits than single has") for change in (CG, IMPLICIT)),
        (STEADY, SINGLE, "more digits than single has"),
        (LINE, f"stability {SINGLE}", "need more digits"),
    ],
    "`steady` |": [
        (STEADY, "source.u=t", "depends on t"),
        (STEADY, "output.averages.of.u=u", "no time to average over"),
        (STEADY, "stability", "a steady run takes none"),
    ],
    "`forward_euler` with `safety` |": [
        (LINE, "time.integrator=forward_euler", "no stable step"),
        (LINE, "time.integrator=forward_euler scheme.degree=0 scheme.flux=central", "no stable step"),
    ],
    "`cfl` |": [(LINE, "equation.velocity=0 time.cfl=0.1", "nothing moves")],
    "`--restart` |": [
        (LINE, "--restart scheme.degree=2", "cannot restart"),
        (LINE, "--restart time.steady=0.1 exact.u=1", "cannot restart"),
    ],
    "`absorbing_layer` | Any equation": [(GAS, "absorbing_layer.width=0.1", "and not for euler")],
    "`absorbing_layer` | `cg`": [
        (LAYER, CG, "needs dg's fluxes"),
        (LAYER, "scheme.flux=central", "a layer is stable with"),
        (LAYER, "scheme.alpha=0.1", "a layer is stable with"),
    ],
    "`absorbing_layer` | Implicit": [
        (LAYER, IMPLICIT, "explicit integrators only"),
        (LAYER, "time.steady=0.1", "a steady state has none"),
        (LAYER, "stability", "leaves a layer's memories out"),
    ],
    "A wave equation whose material varies |": [(SOUND, "equation.speed=1+x scheme.flux=rusanov", "Use upwind")],
    "`shallow_water` |": [(WATER | {"mesh": box("hex", 1)}, "", "1D or 2D")],
    "`dx` of a formula whose coefficients jump |": [
        (WALL, "equation.diffusive_flux.e=dx(e/C)+dx(e)", "differentiated in no other form")
    ],
    "`absorbing` |": [(GAS, "boundaries.default=absorbing", "is not linear")],
    "`wall` |": [(SYSTEM, "", "must list its `vectors`")],
    "`{wall: {...}}` |": [
        (HEAT | {"mesh": GAS["mesh"], "boundaries": {"default": {"wall": {"u": 0}}}}, "", "lists no `vectors`"),
        (SOUND | {"boundaries": {"default": {"wall": {"p": 0, "u": 0}}}}, "", "the flow would slip"),
    ],
    "`{flux: {...}}` |": [(SOUND | {"boundaries": {"default": {"flux": {"p": 0}}}}, "", "has no diffusion")],
    "`forces` |": [(ENDS, "output.forces=xmin", "has no `vectors`"), (LIGHT, "output.forces=xmin", "has no momentum")],
    "`cg` | Triangles": [(TRI, CG, "lines, quads and hexes only")],
    "`cg` | Degree 0": [(LINE, f"{CG} scheme.degree=0", "degree 1 or more")],
    "`cg` | Implicit": [(LINE, f"{CG} {IMPLICIT}", "explicit integrators only"), (STEADY, CG, "works on dg cells")],
    "`cg` | Vectors": [(SECTOR, CG, "rotated periodic sides")],
    "`cg` | `adapt`": [(LINE, f"{CG} adapt.levels=1", "a mesh that stays")],
    "`cg` | `refine_where`": [
        (QUAD, f"{CG} {change}", "one size and degree") for change in ("mesh.refine_where=x>0.5", "scheme.degree=1+x")
    ],
    "`cg` | A `product`": [(WATER, f"{CG} equation.{key}", "varies in space") for key in ("bed=x", "bed=x>0.5")],
    "`petrov_galerkin` | Anything": [
        (QUAD, PG, "1D advection"),
        (LINE, f"{PG} equation.velocity=x", "1D advection"),
        (LINE, f"{PG} equation.diffusivity=1", "1D advection"),
    ],
    "`petrov_galerkin` | `lobatto`": [(LINE, f"{PG} scheme.quadrature=lobatto", "exact integrals")],
    "`finite_volume`, `finite_difference` |": [(LINE, "scheme.method=finite_volume scheme.degree=2", "has degree 0")],
    "`finite_difference` |": [(TRI, "scheme.method=finite_difference", "need lines, quads or hexes")],
    "`converge --cells` |": [(LINE | {"mesh": {"file": "table.csv"}}, "converge --cells 2 4", "needs a box")],
    "`plot --kind surface` |": [],
    "`plot --kind error` |": [],
    "`writer: hdf5` |": [] if h5py.get_config().mpi else [(LINE, "output.writer=hdf5", "no MPI support")],
}


def test_the_table_has_these_rows_and_no_others():
    table = (ROOT / "docs/limits.md").read_text("utf-8").split("\n## ")[1]
    rows, subject = [], ""
    for first, second in re.findall(r"^\| (.*?) ?\| (.+) \| .+ \|$", table, re.MULTILINE)[1:]:
        subject = first or subject
        rows.append(f"{subject} | {second}")
    assert [row[: len(start)] for row, start in zip(rows, ROWS, strict=True)] == list(ROWS)


@pytest.mark.parametrize("row", [row for row in ROWS if ROWS[row]])
def test_a_pairing_is_refused(cli, row):
    Path("table.csv").write_text("0\n1\n")
    for case, changes, reason in ROWS[row]:
        words = [word for word in changes.split() if "=" not in word]
        command = [words.pop(0)] if words and words[0].isalpha() else []
        if "--restart" in words:
            cli("case.yaml", case=case)
        sets = [part for change in changes.split() if "=" in change for part in ("--set", change)]
        assert reason in cli(*command, "case.yaml", *sets, *words, case=case, code=2)


def test_the_pictures_that_are_refused(cli, solve):
    pdg.register(type("Own", (Burgers,), {"name": "own"}))
    solve(QUAD | {"equation": "own", "time": {"end": 0.01}})
    del EQUATIONS["own"]
    assert "is for 1D runs" in cli("plot", "out", "--kind", "surface", code=2)
    assert "registered by a script" in cli("plot", "out", "--kind", "error", code=2)


@pytest.mark.parametrize(
    ("shape", "degree", "reason"), [("line", [1, 2, 3], "3 degrees for 2 cells"), ("tet", 11, "up to degree 10")]
)
def test_degrees_that_do_not_fit(solve, shape, degree, reason):
    with pytest.raises(pdg.InputError, match=reason):
        solve(advection(shape, 2, degree))
