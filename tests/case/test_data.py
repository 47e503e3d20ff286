"""Values by region and from gridded files."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.measures import assert_same_solution
from support.meshes import box
from support.pictures import figure
from support.processes import launch, one_error

import pdg

GRID = {"file": "speed.npy", "lower": [0, 0], "upper": [2, 1]}
BILINEAR = "1 + x/2 + y + x*y"


def two_squares(path="two.msh", left=(1,), right=(2,)):
    """Of two triangles each, in the groups with these tags."""
    nodes = [f"{1 + x + 3 * y} {x} {y} 0" for y in range(2) for x in range(3)]
    triangles = [(left, "1 2 5"), (left, "1 5 4"), (right, "2 3 6"), (right, "2 6 5")]
    cells = [f"2 2 {tag} 1 {corners}" for tags, corners in triangles for tag in tags]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", 2, '2 1 "Water"', '2 2 "steel"']
    lines += ["$EndPhysicalNames", "$Nodes", 6, *nodes, "$EndNodes", "$Elements", len(cells)]
    Path(path).write_text(
        "\n".join(map(str, [*lines, *(f"{k} {c}" for k, c in enumerate(cells, 1)), "$EndElements\n"]))
    )
    return {"file": path, "refine": 1}


def sound(speed, **more):
    x, y = np.meshgrid(np.linspace(0, 2, 9), np.linspace(0, 1, 4), indexing="ij")
    np.save("speed.npy", 1 + x / 2 + y + x * y)
    return {
        "equation": {"name": "acoustics", "speed": speed},
        "mesh": two_squares(),
        "scheme": {"degree": 2},
        "time": {"end": 0.2, "dt": 0.004},
        "initial": {"p": "speed*exp(-9*(x - 1)**2)", "u": 0, "v": 0},
        "boundaries": {"default": "absorbing"},
        "output": {"every": 0.1},
        **more,
    }


@pytest.mark.parametrize(
    ("given", "formula"),
    [
        ({"regions": {"water": "1 + y", "steel": 3}}, "where(x < 1, 1 + y, 3)"),
        ({"Regions": {"2": 3, "default": "1 + y"}}, "where(x < 1, 1 + y, 3)"),
        ({"regions": {"water": GRID | {"upper": [1, 1]}, "default": 3}}, "where(x < 1, 1 + x + y + 2*x*y, 3)"),
        (GRID, BILINEAR),
    ],
)
def test_data_gives_what_its_formula_does(solve, given, formula):
    assert_same_solution(solve, sound(formula), sound(given), 1e-12)


def test_hdf5_and_other_kinds_of_array(solve):
    case = sound(BILINEAR)
    values = np.load("speed.npy")
    with h5py.File("model.h5", "w") as file:
        file["crust/vp"] = values.astype(">f4")
    np.save("columns.npy", np.asfortranarray(values))
    for grid in ({"file": "model.h5", "dataset": "/crust/vp"}, {"file": "columns.npy"}):
        assert_same_solution(solve, case, sound("c", define={"c": GRID | grid}), 1e-6)


def test_a_custom_equation_and_a_manufactured_source_differentiate_a_grid(solve):
    section = {"name": "custom", "variables": ["u"], "flux": {"u": ["c*u", 0]}, "define": {"c": GRID}}
    case = sound(1) | {"equation": section, "initial": None, "exact": {"u": "c*t"}, "source": "manufactured"}
    summary = solve(case, {"boundaries.default": "exact", "scheme.degree": 4, "output.integrals.slope": "dy(c)"})
    assert summary["errors"]["u"]["linf"] < 1e-7 and summary["measures"]["slope"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("speed", "mesh", "text"),
    [
        (
            {"regions": {"watr": 1, "default": 2}},
            {},
            r"speed.regions.watr: the mesh has no region 'watr'. Did you mean",
        ),
        ({"regions": {"water": 1}}, {}, r"speed.regions: the region 'steel' has no value, as at \(1\.\d+, 0\.\d+\)"),
        ({"regions": {"water": 1}}, {"right": [0]}, "the cells that are in no region have no value"),
        ({"regions": {"water": 1, "steel": 2}}, {"left": [1, 2]}, "in both 'water' and 'steel', as at"),
        ({"regions": {"water": 1, "steel": -2}}, {}, r"speed: it is not positive at \(1\."),
        ({"regions": {"water": "c0"}}, {}, "speed.regions.water: in 'c0': unknown name"),
        ({"regions": [1, 2]}, {}, "expected a value for each region"),
        (
            GRID | {"upper": [1.9, 1]},
            {},
            r"speed: the grid, from \(0, 0\) to \(1.9, 1\), does not cover the mesh, as at \(2,",
        ),
        (GRID | {"file": "sped.npy"}, {}, "speed.file: there is no file sped.npy. Did you mean"),
        (GRID | {"file": "two.msh"}, {}, "neither a .npy nor an HDF5 file"),
        (GRID | {"file": "gaps.npy"}, {}, r"a value that is not finite at \(0"),
        (GRID | {"file": "cut.npy"}, {}, "cannot read cut.npy"),
        (GRID | {"file": "model.h5"}, {}, "dataset: name a dataset of model.h5. Valid: vp"),
        (GRID | {"lower": 0, "upper": 2}, {}, r"an array of shape \(9, 4\), and `lower` has 1"),
        (GRID | {"upper": [2, 0]}, {}, "upper: must have as many values"),
        ({"file": "speed.npy"}, {}, "lower: this key is missing"),
    ],
)
def test_data_that_does_not_suit_the_mesh_is_refused_by_name_and_place(solve, speed, mesh, text):
    case = sound(speed) | {"mesh": two_squares(**mesh)}
    np.save("gaps.npy", [[np.nan, 1], [1, 1]])
    Path("cut.npy").write_bytes(Path("speed.npy").read_bytes()[:-9])
    with h5py.File("model.h5", "w") as file:
        file["vp"] = np.ones((2, 2))
    with pytest.raises(pdg.InputError, match=text):
        solve(case)


def test_a_box_has_no_regions(solve):
    with pytest.raises(pdg.InputError, match="It has none: regions are the Physical groups"):
        solve(sound({"regions": {"water": 1}}) | {"mesh": box("quad", 2, False)})


def test_a_refusal_is_one_message_with_its_line_on_three_ranks():
    sound(1)
    text = "equation:\n  name: acoustics\n  speed:\n    regions: {water: 1}\nmesh: {file: two.msh}\ntime: {end: 1}\n"
    Path("case.yaml").write_text(text + "initial: {p: 0, u: 0, v: 0}\nboundaries: {default: wall}\n")
    one_error(launch("case.yaml", ranks=3), 2, "case.yaml:4: equation.speed.regions: the region 'steel' has no value")


def test_a_restart_notices_a_changed_material(solve):
    case = sound({"regions": {"water": GRID, "steel": 3}})
    solve(case)
    shutil.copy("speed.npy", "copy.npy")
    solve(case, {"equation.speed.regions": {"steel": 3, "water": GRID | {"file": "copy.npy"}}}, restart=True)

    changed = np.load("speed.npy")
    changed[2, 1] *= 1 + 1e-9
    np.save("changed.npy", changed)
    for changes, text in (
        ({"equation.speed.regions.steel": 3.001}, "fluxes differ .see equation.speed"),
        ({"equation.speed.regions.water.file": "changed.npy"}, "fluxes differ"),
        ({"equation.speed.regions.water.upper": [2.1, 1]}, "fluxes differ"),
        ({"equation.density": "1 + 1e-6*(x > 1.5)"}, "fluxes differ"),
        ({"mesh": two_squares("swapped.msh", [2], [1])}, "the cells of the region 'steel' differ"),
        ({"point_sources": [{"at": [1, 0.5], "strength": {"p": 1}}]}, "source terms differ"),
    ):
        with pytest.raises(pdg.InputError, match=text):
            solve(case, changes, restart=True)


def test_results_know_their_regions_and_their_grids(solve, cli):
    report = cli("check", "case.yaml", "--json", case=sound({"regions": {"water": GRID, "steel": 3}}))
    assert report["regions"] == [{"name": "Water = 1", "cells": 8}, {"name": "steel = 2", "cells": 8}]
    solve("case.yaml", {"output.fields.c": "speed"})
    cli("export", "out", "-o", "nodes.csv")
    table = np.genfromtxt("nodes.csv", delimiter=",", names=True)
    x, y = table["x"], table["y"]
    off_the_face = np.abs(x - 1) > 1e-9
    assert table["c"][off_the_face] == pytest.approx(np.where(x < 1, 1 + x / 2 + y + x * y, 3)[off_the_face])

    np.save("speed.npy", np.ones((2, 2)))
    cli("plot", "out", "--variable", "p", "-o", "p.png")
    assert "speed.npy has changed" in cli("plot", "out", "--variable", "c", "-o", "c.png", code=2)


@pytest.mark.parametrize("local", [{}, {"adapt": {"levels": 1}}])
def test_a_picture_of_probes_knows_their_regions(solve, local):
    """Also on the interface, where p starts with the value of the side that has the probe."""
    probes = [[0.4, 0.3], [1.7, 0], [1, 0.3], [1, 0.5], [1, 1]]
    case = sound({"regions": {"water": 2, "steel": 3}}, output={"probes": probes}, **local)
    solve(case, {"time.end": 0.02, "initial.p": "speed*exp(-9*(x - 1)**2*(x > 1.8))"})
    speeds, pressures = (
        [line.get_ydata()[0] for line in axes.lines] for axes in figure(kind="probes", variable=["speed", "p"]).axes
    )
    assert speeds[:2] == [2, 3] and speeds[2:] == pytest.approx(pressures[2:], rel=1e-9)
