"""Which snapshots a restart takes, and what it makes of files that are damaged, busy or from another machine."""

import errno
import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import advection, box, launch, mesh_file, pulse, snapshots, solution_bytes, warped_quads, write_msh

import pdg
from pdg.case.identity import Identity
from pdg.case.load import load_case
from pdg.case.problem import Problem
from pdg.cli import main
from pdg.elements.shapes import LINE

CASE = advection("line", 8, end=0.2) | {"output": {"every": 0.1, "probes": [[0.3]]}}


def contents(directory):
    return {path: path.is_file() and path.read_bytes() for path in Path(directory).rglob("*")}


def without_formulas(directory):
    """Leave the identities as the first release wrote them."""
    for path in snapshots(directory):
        with h5py.File(path, "r+") as file:
            identity = json.loads(file.attrs["identity"])
            identity.pop("formulas", None)
            file.attrs["identity"] = json.dumps(identity)


def test_a_restart_on_another_kind_of_processor(solve):
    case = pulse(mesh_file("sector_tri_4", refine=1), 2, degree=1, end=0.01) | {"output": {"every": 0.01}}
    Path("case.yaml").write_text(json.dumps(case))
    assert launch("case.yaml", "--output", "out", env={"OPENBLAS_CORETYPE": "Nehalem"}).returncode == 0
    without_formulas("out")
    solve(case, output="here")
    if pdg.load("here").points.tobytes() == pdg.load("out").points.tobytes():
        pytest.skip("this BLAS rounds alike for both kinds")
    solve(case, {"time.end": 0.02}, restart=True)
    done = launch("case.yaml", "--output", "out", "--restart", "--set", "time.end=0.03", ranks=2, timeout=60)
    assert done.returncode == 0, done.stderr
    assert [pdg.load(path).time for path in snapshots("out")] == [0, 0.01, 0.02, 0.03]
    solve(case, restart="out/snapshot_00001.h5", output="elsewhere")
    assert pdg.load("elsewhere").time == 0.01


@pytest.mark.parametrize(("origin", "size", "slight"), [(0, 1, 1e-12), (5e5, 1, 1e-8), (0, 1e-9, 1e-21)])
def test_a_mesh_may_differ_by_rounding_and_no_more(solve, origin, size, slight):
    def case(move):
        points = origin + size * np.array([[0], [0.3], [0.7], [1]])
        points[2] = move(points[2])
        mesh = write_msh("line.msh", points, [(1, (k, k + 1)) for k in range(3)]) | {"refine": 1}
        return advection("line", 1, end=0) | {"mesh": mesh, "exact": {"u": 1}, "boundaries": {"default": "exact"}}

    solve(case(lambda x: x))
    before = contents("out")
    with pytest.raises(pdg.InputError, match="positions of the mesh's cells differ"):
        solve(case(lambda x: x + slight), restart=True)
    assert contents("out") == before
    rounded = case(lambda x: np.nextafter(x, np.inf))
    solve(rounded, {"time.end": 0.01 * size}, restart=True)
    assert [pdg.load(path).time for path in snapshots("out")] == [0, 0.01 * size]
    Path("out/mesh.h5").write_bytes(b"")
    with pytest.raises(pdg.InputError, match="whole copy of its mesh.h5"):
        solve(rounded, restart="out/snapshot_00000.h5")


def custom(source="0", diffusivity=1e-14, lower=0, upper=1):
    equation = {"name": "custom", "variables": ["u"], "flux": {"u": ["u"]}, "diffusive_flux": {"u": ["nu*dx(u)"]}}
    case = {"equation": equation, "define": {"nu": diffusivity}, "source": {"u": source}, "time": {"end": 0}}
    return case | {"mesh": box("line", 2, lower=lower, upper=upper), "scheme": {"degree": 1}, "initial": {"u": 1}}


@pytest.mark.parametrize("old", [False, True])
def test_a_restart_sees_a_tiny_diffusivity_change(solve, old):
    solve(custom("sin(x)**2 + cos(x)**2 - 1 + t"))
    if old:
        without_formulas("out")
    with pytest.raises(pdg.InputError, match="fluxes .* differ"):
        solve(custom("sin(x)**2 + cos(x)**2 - 1 + t", 5e-13), restart=True)
    assert solve(custom("t + (cos(x)**2 - 1) + sin(x)**2", "1e-7*0.1*1e-6"), restart=True)["steps"] == 0


def verdict(first, second, lower=0, upper=1):
    """Whether a restart takes two sources for the same."""
    corners = np.array([[lower], [upper]], dtype=float)
    a, b = (Identity(Problem(load_case(custom(source)), [LINE]), *corners) for source in (first, second))
    return b.difference_from(json.loads(json.dumps(a.entries))) is None


SAME = [
    ("0.1*3*U", "U*0.3"),
    ("2*(3*U)", "3*(2*U)"),
    ("(U + X)**2", "X*X + 2*U*X + U**2"),
    ("U*(1 - U)/4", "0.25*U - (U/2)**2"),
    ("where(X < 0.3, U, 2)", "2 + (U - 2)*(0.3 > X)"),
    ("(0.2 < X < 0.4)*(T > 5)", "(not (T <= 5))*(X < 0.4)*(2*X > 0.4)"),
    ("max(U, 0)", "(U + abs(U))/2"),
    ("exp(-((X - 0.5)/1e-6)**2)", "exp(-1e12*(0.5 - X)**2)"),
    ("exp(-T)*exp(X)", "exp(X - T)"),
    ("sin(2*T)*U", "2*U*sin(T)*cos(T)"),
    ("U/(1 + U**2) + 1", "(1 + U + U**2)/(1 + U**2)"),
    ("sqrt(4*U)", "2*sqrt(U)"),
]
DIFFERENT = [
    ("U + 1e-14*U**2", "U*(1 + 5e-13*U)"),
    ("1e6 + 1e-14*X", "X*5e-13 + 1e6"),
    ("1", "1 + exp(-((X - 0.5)/1e-7)**2)"),
    ("exp(-((X - 0.5)/1e-7)**2)", "exp(-1e14*(0.500001 - X)**2)"),
    ("X < 0.3", "0.3000001 > X + 0*U"),
    ("U*tanh((X - 0.3)*1e7)", "tanh((0.300001 - X)*1e7)*(-U)"),
    ("(X - 0.7)**2 < 1e-18", "(X - 0.7)**2 < 2e-18"),
    ("T > 5", "-T < -5.000001"),
    ("sin(T)", "T"),
    ("exp(-T)", "1/exp(1.000001*T)"),
    ("1/(1 + 1e-14*U**2)", "1/(U**2*5e-13 + 1)"),
    ("abs(U)", "U"),
]


@pytest.mark.parametrize(
    ("origin", "length", "time", "size"), [(0, 1, 1, 1), (5e5, 1, 3e13, 1e12), (0, 1e-9, 1e-15, 1e-20)]
)
@pytest.mark.parametrize(("first", "second"), SAME + DIFFERENT)
def test_formulas_are_compared_alike_in_any_units(first, second, origin, length, time, size):
    def scaled(text):
        text = text.replace("X", f"((x - {origin})/{length})").replace("T", f"(t/{time})").replace("U", f"(u/{size})")
        return f"{size / time}*({text})"

    for a, b in ((first, second), (second, first)):
        assert verdict(scaled(a), scaled(b), origin, origin + length) == ((first, second) in SAME)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_snapshot_that_is_open_elsewhere_is_read(solve, mode):
    solve(CASE)
    with h5py.File(snapshots("out")[-1], mode), h5py.File("out/mesh.h5", mode):
        assert pdg.load("out").time == 0.2
        solve(CASE, {"time.end": 0.3}, restart=True)
    assert len(snapshots("out")) == 4 and not Path("out/previous-1").exists()


@pytest.mark.skipif(not Path("/proc/self/mem").exists(), reason="needs a file whose reading fails")
@pytest.mark.parametrize("name", ["snapshot_00002.h5", "history.csv", "probes.csv"])
def test_a_file_that_cannot_be_read_is_not_damaged(solve, capsys, name):
    solve(CASE)
    before, path = contents("out"), Path("out", name)
    path.rename("kept")
    path.symlink_to("/proc/self/mem")  # a regular file, at whose start the system answers EIO
    with pytest.raises(pdg.InputError, match=f"cannot read out/{name}"):
        solve(CASE, {"time.end": 0.3}, restart=True)
    if name.endswith(".h5"):
        with pytest.raises(pdg.InputError, match="cannot read"):
            pdg.load("out")
        assert main(["export", "out", "-o", "a.csv"]) == 2 and "cannot read" in capsys.readouterr().err
    Path("kept").replace(path)
    assert contents("out") == before


def test_a_directory_that_cannot_be_listed_is_not_empty(solve, monkeypatch):
    def stale(*_):
        raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))

    solve(CASE)
    monkeypatch.setattr(os, "listdir", stale)
    with pytest.raises(pdg.InputError, match="cannot read out: Stale"):
        solve(CASE, restart=True)


def test_initial_data_passes_over_a_damaged_snapshot(solve):
    solve(CASE, output="first")
    with h5py.File(snapshots("first")[-1], "r+") as file:
        file["solution/line_p3"][5, 0, 0] = 7
    with pytest.warns(UserWarning, match="passing over.*snapshot_00002"):
        solve(CASE | {"initial": {"file": "first"}})
    solve(CASE | {"initial": {"file": "first/snapshot_00001.h5"}}, output="named")
    assert solution_bytes("out") == solution_bytes("named")
    shutil.copy("first/snapshot_00002.h5", "first/snapshot_00000.h5")
    Path("first/snapshot_00001.h5").write_bytes(b"")
    with pytest.raises(pdg.InputError, match="every snapshot in first is damaged"):
        solve(CASE | {"initial": {"file": "first"}})


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="counts bytes through /proc")
def test_ranks_share_the_reading_of_initial_data(solve):
    solve(advection("quad", 96, end=0), output="first")
    case = advection("quad", 1, degree=1, end=0) | {"mesh": warped_quads("square.msh", 12, order=1, warp=0)}
    Path("case.yaml").write_text(json.dumps(case | {"initial": {"file": "first"}}))
    script = """
import json, pdg, pdg.solver, scipy.spatial
from pathlib import Path
from mpi4py import MPI
def bytes_read():
    return int(Path("/proc/self/io").read_text().split()[1])
def counted(*arguments, original=pdg.solver.initial_data):
    before = bytes_read()
    data = original(*arguments)
    Path(f"read{MPI.COMM_WORLD.rank}").write_text(str(bytes_read() - before))
    return data
pdg.solver.initial_data = counted
pdg.run("case.yaml", output="shared")
"""
    done = launch(ranks=3, program=("-c", script), timeout=60)
    assert done.returncode == 0, done.stderr
    size = sum(path.stat().st_size for path in Path("first").glob("*.h5"))
    assert all(size / 4 < int(Path(f"read{rank}").read_text()) < size / 2.5 for rank in range(3))
    solve("case.yaml")
    assert solution_bytes("out") == solution_bytes("shared")


def test_a_rank_keeps_only_the_initial_data_near_its_cells(solve):
    """Across periodic sides, a rank's share may lie in all four corners."""
    solve(advection("quad", 48, degree=1, end=0), output="first")
    case = advection("quad", 1, degree=1, end=0) | {"mesh": warped_quads("square.msh", 24, order=1, warp=0)}
    Path("case.yaml").write_text(json.dumps(case | {"initial": {"file": "first"}}))
    script = """
import pdg, pdg.case.initial
def checked(groups, *others, original=pdg.case.initial.sample_cells):
    assert len(groups[0].numbers) < 0.7 * 48**2
    return original(groups, *others)
pdg.case.initial.sample_cells = checked
pdg.run("case.yaml")
"""
    done = launch(ranks=3, program=("-c", script), timeout=60)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("origin", [0, 1e6])
def test_a_table_must_cover_the_mesh_wherever_that_lies(solve, origin):
    case = CASE | {"mesh": box("line", 8, lower=origin, upper=origin + 1), "initial": {"file": "u.csv"}, "output": {}}
    case["scheme"] = {"start": "interpolate"}
    Path("u.csv").write_text(f"x,u\n{origin},1\n{origin + 1},1\n")
    assert solve(case)["range"]["u"]["min"] == pytest.approx(1)
    Path("u.csv").write_text(f"x,u\n{origin},1\n{origin + 0.9999},1\n")
    with pytest.raises(pdg.InputError, match="not the whole mesh"):
        solve(case)


def test_a_snapshot_may_be_cut_down_to_a_region(solve):
    solve(advection("line", 20))
    part, whole = pdg.Snapshot(snapshots("out")[-1], (np.array([0.41]), np.array([0.59]))), pdg.load("out")
    assert part.values["u"].tolist() == whole.values["u"][4 * 7 : 4 * 13].tolist()
