"""Exports hold the solution as VTK and spreadsheets read it."""

import csv
import shlex
from pathlib import Path

import numpy as np
import pytest
from support.cases import advection, euler, pulse
from support.meshes import DIMS, box, mesh_file
from support.outputs import snapshots
from support.pictures import SWEPT, at_rest
from support.processes import command, with_private_mounts
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import VTK_TETRA, VTK_WEDGE
from vtkmodules.vtkIOHDF import vtkHDFReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import pdg


def read_vtk(path, step=0):
    reader = vtkHDFReader() if path.endswith("hdf") else vtkXMLUnstructuredGridReader()
    reader.SetFileName(path)
    if path.endswith("hdf"):
        reader.UpdateInformation()
        reader.SetStep(step)
    reader.Update()
    return reader.GetOutputDataObject(0)


def array(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


@pytest.mark.parametrize(
    "name", ["line", "sector_tri_3", "sector_quad_2", "sector_tet_2", "sector_hex_3", "mixed_41_ascii", "hybrid_3"]
)
@pytest.mark.parametrize("degree", [4, *(pytest.param(degree, marks=pytest.mark.slow) for degree in (0, 2, 6))])
def test_vtk_interpolates_exports_as_pdg_does(cli, solve, name, degree):
    dim = 1 if name == "line" else 2 + any(word in name for word in ("tet", "hex", "hybrid"))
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
    assert VTK_WEDGE not in map(grid.GetCellType, range(len(measures)))  # whose orientation depends on VTK's version
    halves = np.array([grid.GetCellType(k) == VTK_TETRA and shape == "pyramid" for k in range(len(measures))])
    np.testing.assert_allclose(measures, (1 - halves / 2) / (1 - halves / 2).sum())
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


def test_an_export_to_a_full_disk_gives_one_message(solve):
    solve(advection("line", 4000, end=1e-5))
    run = shlex.join(command("export", "out", "-o", "disk/a.vtkhdf"))
    done = with_private_mounts(f"mount -t tmpfs -o size=100k none disk; {run}; echo $?; ls -A disk")
    assert done.stdout == "2\n" and done.stderr.count("\n") == 1 and "No space left" in done.stderr


def test_fields_and_averages_are_in_every_format_and_nan_before_they_begin(cli, solve):
    output = {"every": 0.05, "fields": {"slope": "dx(rho)", "mach": 5}, "averages": {"from": 0.04, "of": {"p": "3*p"}}}
    solve(euler("line", 8, 5), {"output": output})
    for path in ("a.vtkhdf", "a.pvd", "a.csv"):
        cli("export", "out", "-o", path)
    for first, last in (
        (read_vtk("a.vtkhdf", 0), read_vtk("a.vtkhdf", 2)),
        map(read_vtk, ["a_00000.vtu", "a_00002.vtu"]),
    ):
        x = vtk_to_numpy(last.GetPoints().GetData())[:, 0]
        assert np.isnan(array(first, "mean_p")).all() and array(last, "mean_p") == pytest.approx(3)
        np.testing.assert_allclose(array(last, "slope"), 0.6 * np.pi * np.cos(2 * np.pi * (x - 0.07)), atol=1e-3)
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert table["mean_p"] == pytest.approx(3) and (table["mach"] == 5).all()
    np.testing.assert_allclose(table["temperature"], 1 / table["rho"])


@pytest.mark.parametrize(("name", "dim"), [("sector_tri_3", 2), ("sector_tet_2", 3), ("sector_hex_3", 3)])
def test_a_boundary_has_curved_cells_that_face_out_and_weights_that_integrate(cli, solve, name, dim):
    volume = solve(at_rest(mesh_file(name), dim, "x", 3))["volume"]
    for path in ("a.csv", "a.vtu", "a.vtkhdf"):
        cli("export", "out", "--boundary", "walls", "-o", path)
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    outward = table["x"] * table["normal_x"] + table["y"] * table["normal_y"]  # zero on the periodic sides
    assert outward @ table["weight"] == pytest.approx(2 * volume, rel=1e-6)

    for grid in map(read_vtk, ["a.vtu", "a.vtkhdf"]):
        points = vtk_to_numpy(grid.GetPoints().GetData())
        np.testing.assert_allclose(array(grid, "u"), points[:, 0], atol=1e-11)
        for cell in map(grid.GetCell, range(grid.GetNumberOfCells())):
            own = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
            weights, place = np.zeros((3, len(own))), [0.0] * 3
            for row, at in zip(weights, ([0.3, 0.3, 0], [0.301, 0.3, 0], [0.3, 0.301, 0])):
                cell.EvaluateLocation(reference(0), at, place, row)
            first, second = (weights[1:] - weights[0]) @ points[own]
            normal = np.cross(first, second) if dim == 3 else np.cross([0, 0, -1], first)
            assert normal / np.linalg.norm(normal) == pytest.approx(weights[0] @ array(grid, "normal")[own], abs=0.02)


def test_a_boundary_in_1d_is_a_point(cli, solve):
    solve(at_rest(box("line", 2, False), 1, "3*x"))
    cli("export", "out", "--boundary", "xmax", "-o", "a.pvd")
    grid = read_vtk("a_00000.vtu")
    assert array(grid, "u") == pytest.approx([3]) and array(grid, "normal").tolist() == [[1, 0, 0]]
    assert "Valid: xmin, xmax" in cli("export", "out", "--boundary", "top", "-o", "a.csv", code=2)


@pytest.mark.parametrize("options", [[], ["--boundary", "ymin"]])
def test_each_time_has_its_own_mesh_if_that_adapts(cli, solve, options):
    solve(SWEPT)
    for name in ("all.vtkhdf", "all.pvd"):
        cli("export", "out", "-o", name, *options)
    sizes = set()
    for step, path in enumerate(snapshots("out")):
        for grid in (read_vtk("all.vtkhdf", step), read_vtk(f"all_{step:05d}.vtu")):
            x, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
            np.testing.assert_allclose(array(grid, "u"), x * x + y, atol=1e-12)
            assert (y.max() < 1e-12) if options else grid.GetNumberOfCells() == len(pdg.load(path).points) // 9
            assert max(grid.GetCell(grid.GetNumberOfCells() - 1).GetPointId(k) for k in range(3)) < len(x)
            sizes.add(len(x))
    assert len(sizes) > 1
