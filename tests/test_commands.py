"""The command line, the studies, the pictures and the exports."""

import csv
import json
import os
import pty
import re
import select
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import DIMS, advection, box, command, euler, example, launch, mesh_file, pulse, snapshots
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOHDF import vtkHDFReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import pdg
from pdg import examples
from pdg.cli import main


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, on `case` if that is given, and returns what it printed."""

    def run(*words, case=None, code=0):
        if case:
            Path("case.yaml").write_text(json.dumps(case))
        found = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert found == code, printed.err
        return printed.err if code == 2 else json.loads(printed.out) if "--json" in words else printed.out

    return run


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
        "volume",
        "errors",
        "integrals",
        "range",
        "seconds",
        "ns_per_node_stage",
        "peak_rss_mb",
    ]
    assert list(summary["seconds"]) == ["setup", "compile", "stepping", "halo_wait", "output"]
    assert (summary["ranks"], summary["nodes"], summary["stages"]) == (8, 25600, 5 * summary["steps"])
    assert summary["errors"]["p"]["l2"] < 2e-6
    rows = list(csv.DictReader(Path("results/case/history.csv").read_text().splitlines()))
    assert (
        [float(row["time"]) for row in rows]
        == [pdg.load(path).time for path in snapshots("results/case")]
        == list(np.arange(9) / 4)
    )
    assert float(rows[-1]["l2_p"]) == pdg.load("results/case").errors["p"]["l2"] == summary["errors"]["p"]["l2"]


def test_bad_input_gets_one_message_on_any_number_of_ranks():
    Path("case.yaml").write_text(examples.text("gaussian_pulse").replace("degree: 4", "degre: 4"))
    done = launch("case.yaml", "--json", ranks=3)
    assert (done.returncode, done.stderr) == (2, f"pdg: error: {json.loads(done.stdout)['failure']}\n")
    assert re.fullmatch(r"pdg: error: case.yaml:14: scheme.degre: .*Did you mean 'degree'.*\n", done.stderr)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_terminal_gets_a_bar_with_the_time_left(ranks):
    Path("case.yaml").write_text(json.dumps(euler("quad", 16) | {"time": {"end": 1e5, "wall_limit": 50}}))
    (master, terminal), shown = pty.openpty(), ""
    environment = os.environ | {"TERM": "xterm", "MPIEXEC_TIMEOUT": "60"}
    job = subprocess.Popen(command("case.yaml", ranks=ranks), stderr=terminal, stdout=terminal, env=environment)
    while " left" not in shown and select.select([master], [], [], 30)[0]:
        shown += os.read(master, 10**5).decode(errors="replace")
    job.terminate()
    assert job.wait(timeout=60) == 3
    assert "━" in shown and " left" in shown


def test_names_cannot_drive_the_terminal(cli):
    message = cli("case.yaml", case=advection("line", 2) | {"boundaries": {"\x1b[31m[bold]": "wall"}}, code=2)
    assert "\x1b" not in message and "[bold]" in message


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


@pytest.mark.parametrize("name", examples.catalogue())
def test_every_example_runs_and_says_what_it_is(cli, name):
    text = cli("example", name)
    assert re.match(r"# .+\n# Run time: .+\n#   .*pdg ", text) and name in cli("example")
    Path("case.yaml").write_text(text)
    summary = cli("case.yaml", "--json", *["--set", "time.end=0.2"] * (name == "kelvin_helmholtz"))
    jumps = "square" in name or name == "sod"
    assert summary["steps"] > 0 and all(e["l2"] < (0.4 if jumps else 0.01) for e in summary["errors"].values())


def test_check_foresees_the_run_and_writes_nothing(cli):
    report = cli(
        "check", "case.yaml", "--json", case=pulse(mesh_file("mixed_41_ascii"), 2) | {"output": {"every": 0.07}}
    )
    assert not Path("results").exists() and "floor = 11" in cli("check", "case.yaml")
    summary = cli("case.yaml", "--json")
    assert all(report[key] == summary[key] for key in ("cells", "nodes", "steps"))
    assert report["snapshots"] == len(snapshots("results/case"))


def test_converge(cli):
    rows = cli("converge", "case.yaml", "--cells", 8, 12, "--json", "--plot", "h.png", case=advection("quad", 1, 2))[
        "rows"
    ]
    assert [(row["cells"], row["degree"]) for row in rows] == [(64, 2), (144, 2)]
    assert rows[0]["orders"]["u"]["l2"] is None and rows[1]["orders"]["u"]["l2"] == pytest.approx(3, abs=0.2)
    assert "rate" in cli("converge", "case.yaml", "--degrees", 2, 4, "--plot", "p.pdf")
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


def test_studies_under_mpiexec():
    Path("case.yaml").write_text(json.dumps(advection("quad", 4, 1)))
    for words in (["compare", "--vary", "scheme.degree=1,2"], ["stability"], ["converge", "--cells", 2, 4]):
        done = launch(words[0], "case.yaml", *words[1:], "--json", "--plot", f"{words[0]}.png", ranks=2)
        assert done.returncode == 0 and json.loads(done.stdout) and Path(f"{words[0]}.png").exists()


@pytest.mark.parametrize(
    "case",
    [
        advection("line", 16) | {"time": {"end": 1, "integrator": "rk4"}},
        advection("quad", 4, 2, flux="central") | {"time": {"end": 1, "integrator": "ssprk3"}},
        advection("line", 10, 2, method="cg", quadrature="lobatto"),
        advection("line", 8) | {"equation": {"name": "advection", "velocity": 1, "diffusivity": 0.05}},
        advection("line", 200, 2) | {"mesh": box("line", 200, False), "boundaries": {"default": {"state": {"u": 0}}}},
        pulse(mesh_file("mixed_41_ascii"), 2, 2),
        pulse(box("tet", 2, False), 3, 2),
    ],
    ids=["rk4", "central", "cg", "diffusion", "inflow", "mixed", "too large for all eigenvalues"],
)
def test_max_dt_is_borne_out(cli, solve, case):
    limit = cli("stability", "case.yaml", "--json", "--plot", "spectrum.png", case=case)["max_dt"]
    name = "u" if "exact" in case else "p"
    noise = {"initial": {**case.get("initial", {}), name: "sin(1e4*x*x)"}, "exact": None, "output.snapshots": False}
    extent = solve(case, noise | {"time.dt": 0.98 * limit, "time.end": 3000 * limit})["range"][name]
    assert max(extent["max"], -extent["min"]) < 3
    with pytest.raises(pdg.RunError, match="blew up"):
        solve(case, noise | {"time.dt": 1.05 * limit, "time.end": 3000 * limit})


def test_stability_has_the_published_limits(cli):
    """Cockburn and Shu (2001), table 2.2, for third-order Runge-Kutta; an implicit method has none."""
    for degree, limit in ((1, 0.409), (2, 0.209), (3, 0.130)):
        case = advection("line", 24, degree) | {"time": {"end": 1, "integrator": "ssprk3"}}
        assert cli("stability", "case.yaml", "--json", case=case)["max_cfl"] == pytest.approx(limit, abs=1e-3)
    assert "any step is stable" in cli(
        "stability", "case.yaml", "--set", "time.integrator=space_time", "--plot", "s.png"
    )


@pytest.mark.parametrize(
    ("shape", "kinds"),
    [
        ("line", "solution error surface history mesh partition basis"),
        ("tri", "solution error partition basis"),
        ("quad", "solution mesh"),
        ("hex", "solution partition"),
    ],
)
def test_pictures(cli, solve, shape, kinds):
    solve(euler(shape, 2, 2), {"output.every": 0.05})
    for kind in kinds.split():
        cli("plot", "out", "--kind", kind, "--variable", "rho", "--variable", "p")
        pixels = np.asarray(Image.open(f"out/{kind}.png").convert("RGB")).astype(int)
        assert (np.ptp(pixels, axis=2) > 5).mean() > 0.002, "nothing was drawn in colour"
    if shape in ("line", "quad"):
        cli("plot", "out", "--variable", "rho", "-o", "run.gif")
        assert Image.open("run.gif").n_frames == 3


def read_vtk(path, step=0):
    reader = vtkHDFReader() if path.endswith("hdf") else vtkXMLUnstructuredGridReader()
    reader.SetFileName(path)
    if path.endswith("hdf"):
        reader.UpdateInformation()
        reader.SetStep(step)
    reader.Update()
    return reader.GetOutputDataObject(0)


@pytest.mark.parametrize(
    "name", ["line", "sector_tri_3", "sector_quad_2", "sector_tet_2", "sector_hex_3", "mixed_41_ascii"]
)
@pytest.mark.parametrize("degree", [0, 2, 6])
def test_vtk_interpolates_exports_as_pdg_does(cli, solve, name, degree):
    dim = 1 if name == "line" else 2 + ("tet" in name or "hex" in name)
    mesh = box("line", 3, False) if dim == 1 else mesh_file(name)
    solve(
        pulse(mesh, dim, degree, end=0.02),
        {"initial.p": "sin(" + "*".join(["9*x", "y", "(z + 0.3)"][:dim]) + ")", "output.every": 0.01},
    )
    for path, snapshot in (("all.vtkhdf", snapshots("out")[1]), ("last.vtu", "out")):
        cli("export", "out", "-o", path)
        grid, points, values = read_vtk(path, 1), [], []
        for cell in map(grid.GetCell, range(grid.GetNumberOfCells())):
            weights, point = [0.0] * cell.GetNumberOfPoints(), [0.0] * 3
            cell.EvaluateLocation(reference(0), [0.21, 0.33 * (dim > 1), 0.17 * (dim > 2)], point, weights)
            points.append(point[:dim])
            values.append(
                vtk_to_numpy(grid.GetPointData().GetArray("p"))[[cell.GetPointId(k) for k in range(len(weights))]]
                @ weights
            )
        np.testing.assert_allclose(pdg.load(snapshot).sample(points)["p"], values, atol=1e-9)


@pytest.mark.parametrize("shape", DIMS)
def test_linear_cells_fill_the_mesh_and_euler_gets_velocity_and_pressure(cli, solve, shape):
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

    solve(euler(shape, 2, end=0))
    cli("export", "out", "-o", "run.pvd", "--linear", 2)
    assert 'file="run_00000.vtu"' in Path("run.pvd").read_text()
    grid, sizes = read_vtk("run_00000.vtu"), vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    measures = vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(["Length", "Area", "Volume"][DIMS[shape] - 1]))
    np.testing.assert_allclose(measures, 1 / len(measures))
    np.testing.assert_allclose(vtk_to_numpy(grid.GetPointData().GetArray("pressure")), 1)
    assert vtk_to_numpy(grid.GetPointData().GetArray("velocity"))[0, : DIMS[shape]] == pytest.approx(
        [0.7, 0.2, -0.3][: DIMS[shape]]
    )


def test_csv_and_probes(cli, solve):
    solve(euler("quad", 3), {"output": {"probes": [[0.2, 0.7], [1 / 3, 1]], "every": 0.05}})
    cli("export", "out", "-o", "nodes.csv")
    assert "own files" in cli("export", "out", "-o", "out/history.csv", code=2)
    snapshot, table = pdg.load("out"), np.genfromtxt("nodes.csv", delimiter=",", names=True)
    assert (
        table["rho"].tolist() == snapshot.values["rho"].tolist()
        and table["y"].tolist() == snapshot.points[:, 1].tolist()
    )
    rows = list(csv.DictReader(Path("out/probes.csv").read_text().splitlines()))
    assert [row["time"] for row in rows] == ["0.0", "0.05", "0.1"]
    assert [float(rows[-1][key]) for key in ("E(0.2 0.7)", "E(0.333333333333 1)")] == snapshot.sample(
        [[0.2, 0.7], [1 / 3, 1]]
    )["E"].tolist()
    assert np.isnan(snapshot.sample([[2, 0]])["E"]).all()


def test_loading_needs_no_mpi(solve):
    solve(advection("quad", 2))
    code = "import sys, pdg; pdg.load('out').sample([[0, 0]]); assert not {'mpi4py.MPI', 'llvmlite'} & set(sys.modules)"
    assert launch(program=("-c", code)).returncode == 0
