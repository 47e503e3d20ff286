"""Gridded files give the values that they mean, in any format, in bounded memory and time."""

import hashlib
import json
import os
import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file
from support.processes import launch, one_error

import pdg
from pdg.case import grid_tiles
from pdg.case.load import load_case

X, Y = np.linspace(0, 4, 9), np.linspace(0, 2, 6)
CORNERS = {"lower": [0, 0], "upper": [4, 2]}
FORMULA = "1000 + 100*x + 10*y + x*y"


def field(x=X, y=Y):
    """The values (x, y)."""
    return 1000 + 100 * x[:, None] + 10 * y + x[:, None] * y


def netcdf4(values, dimensions, path="grid.nc", **attributes):
    """Each dimension has coordinates, with or without attributes, or None."""
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = np.bytes_("version=2")
        file["f"] = values
        file["f"].attrs.update(attributes)
        for axis, (name, given) in enumerate(dimensions.items()):
            points, own = given if isinstance(given, tuple) else (given, {})
            file[name] = np.zeros(values.shape[axis], ">f4") if points is None else points
            file[name].make_scale("This is a netCDF dimension but not a netCDF variable." if points is None else name)
            file[name].attrs.update(own)
            file["f"].dims[axis].attach_scale(file[name])
    return {"file": path, "dataset": "f"}


def netcdf3(values, dimensions, path="grid.nc", **attributes):
    with netcdf_file(path, "w") as file:
        for (name, given), size in zip(dimensions.items(), values.shape):
            points, own = given if isinstance(given, tuple) else (given, {})
            file.createDimension(name, None if name == "time" else size)
            if points is not None:
                variable = file.createVariable(name, points.dtype, (name,))
                variable[:] = points
                for key, value in own.items():
                    setattr(variable, key, value)
        variable = file.createVariable("f", values.dtype, tuple(dimensions))
        variable[:] = values
        for key, value in attributes.items():
            setattr(variable, key, value)
    return {"file": path, "dataset": "f"}


both_formats = pytest.mark.parametrize("write", [netcdf4, netcdf3])


def case_with(grid, upper=(4, 2), exact=FORMULA):
    return {
        "equation": {"name": "advection", "velocity": [0] * len(upper)},
        "define": {"g": grid},
        "mesh": {"box": {"lower": [0] * len(upper), "upper": list(upper), "cells": 4}},
        "time": {"end": 0, "dt": 1},
        "initial": {"u": "g"},
        "exact": {"u": exact},
        "boundaries": {"default": "outflow"},
    }


def error_of(grid, **options):
    return pdg.run(case_with(grid, **options), output="out").summary["errors"]["u"]["linf"]


def grid_of(given):
    return load_case(case_with(given)).equation.scope.data.grids["define", "g"]


def assert_reads(given, tolerance=1e-11):
    """The field and its slopes, without a warning."""
    grid, (x, y) = grid_of(given), np.random.default_rng(0).uniform(0, [4, 2], (200, 2)).T
    assert grid(x, y) == pytest.approx(1000 + 100 * x + 10 * y + x * y, abs=tolerance)
    assert grid.slope(1).args[0].value(x, y) == pytest.approx(10 + x, abs=100 * tolerance)
    assert not grid.values.warnings


UNEVEN_X, UNEVEN_Y = X**2 / 4, (Y**3 / 4)[::-1]
LAYOUTS = {
    "y, x": (field().T, {"y": Y, "x": X}),
    "lat, lon": (field().T, {"lat": Y, "lon": X}),
    "a section": (field().T, {"depth": Y, "x": X}),
    "by axis": (field().T, {"a": (Y, {"axis": "Y"}), "b": (X, {"axis": "X"})}),
    "by units": (field().T, {"a": (Y, {"units": "degrees_north"}), "b": X}),
    "by standard name": (field().T, {"a": Y, "b": (X, {"standard_name": "projection_x_coordinate"})}),
    "descending": (field(X[::-1], Y[::-1]), {"x": X[::-1], "y": Y[::-1]}),
    "uneven": (field(UNEVEN_X, UNEVEN_Y).T, {"Latitude": UNEVEN_Y, "Longitude": UNEVEN_X}),
    "extra axes": (field().T[None, :, None], {"time": np.ones(1), "y": Y, "z": np.ones(1), "x": X}),
    "packed axis": (field(), {"x": (np.arange(9, dtype="i2"), {"scale_factor": np.float64(0.5)}), "y": Y}),
}


@both_formats
@pytest.mark.parametrize("name", LAYOUTS)
def test_the_order_direction_and_spacing_of_axes(write, name):
    given = write(*LAYOUTS[name])
    assert_reads(given)
    assert_reads(given | CORNERS)


def test_three_axes_in_any_order():
    z = np.array([3.0, 1.0, 0.0])
    values = (field()[..., None] * (1 + z)).transpose(1, 2, 0)
    grid = grid_of(netcdf4(values, {"y": Y, "z": z, "x": X}))
    x, y, z = np.random.default_rng(0).uniform(0, [4, 2, 3], (50, 3)).T
    assert grid(x, y, z) == pytest.approx((1000 + 100 * x + 10 * y + x * y) * (1 + z), rel=1e-14)


@both_formats
def test_axes_without_coordinates_go_by_their_names(write):
    given = write(field().T, {"y": None, "x": None})
    assert_reads(given | CORNERS)
    with pytest.raises(pdg.InputError, match="define.g.lower: this key is missing, and grid.nc has no coordinates"):
        grid_of(given)


def test_auxiliary_coordinates():
    given = netcdf4(field(UNEVEN_X).T, {"j": None, "i": None}, coordinates="lon lat")
    with h5py.File("grid.nc", "a") as file:
        for name, points, along in (("lon", UNEVEN_X, "i"), ("lat", Y, "j")):
            file.create_dataset(name, data=points).dims[0].attach_scale(file[along])
    assert_reads(given)
    with h5py.File("grid.nc", "a") as file:
        del file["lon"]
        file["lon"] = field().T
    assert "vary along several axes" in grid_of(given | CORNERS).values.warnings[0]


def test_the_key_axes_settles_what_names_do_not():
    given = netcdf4(field().T, {"a": Y, "b": X})
    assert "'a', 'b' of grid.nc do not tell their directions" in grid_of(given).values.warnings[0]
    assert_reads(given | {"axes": ["y", "x"]})
    np.save("image.npy", field().T)
    assert_reads({"file": "image.npy", "axes": ["y", "x"]} | CORNERS)

    profile = netcdf4(3 * X, {"y": X})
    assert error_of(profile, upper=[4], exact="3*x") < 1e-13
    with pytest.raises(pdg.InputError, match="by their names they run along y. Under `axes`"):
        error_of(profile)
    assert error_of(profile | {"axes": "y"}, exact="3*y") < 1e-13


def test_corners_that_differ_from_the_coordinates_stretch_them_with_a_warning():
    given = netcdf4(field(UNEVEN_X), {"x": UNEVEN_X / 1000 + 7, "y": Y})
    with pytest.warns(UserWarning, match="define.g: the coordinate 'x' of grid.nc runs from 7 to 7.004, but `lower`"):
        assert error_of(given | CORNERS) < 1e-9


def test_coordinates_in_single_precision_cover_what_they_were_rounded_from():
    x = np.linspace(170.1, 170.2, 9)
    case = case_with(netcdf4(x, {"lon": x.astype("f4")}), upper=[170.2], exact="x")
    assert pdg.run(case, {"mesh.box.lower": 170.1}, output="out").summary["errors"]["u"]["linf"] < 2**-16


@pytest.mark.parametrize(
    ("dimensions", "text"),
    [
        ({"x": np.roll(X, 2), "y": Y}, "'x' of grid.nc must only rise or only fall, but goes from 4 to 0"),
        ({"x": (X, {"_FillValue": 1.0}), "y": Y}, r"'x' of grid.nc has a gap \(a fill value\) at index 2"),
        ({"time": X, "y": Y}, "varies along 'time', and a grid has one time"),
    ],
)
def test_axes_that_are_no_grid_are_refused(dimensions, text):
    with pytest.raises(pdg.InputError, match=text):
        grid_of(netcdf4(field(), dimensions))


@both_formats
@pytest.mark.parametrize(
    ("offset", "attributes"),
    [
        (1200, {}),
        (900, {"_Unsigned": "true", "_FillValue": np.int16(-1), "valid_range": np.int16([0, -6])}),
        (1200, {"valid_range": np.float32([1000, 1428])}),
    ],
)
def test_packed_values(write, offset, attributes):
    raw = np.round((field() - offset) * 100).astype(int).astype("i2")
    packing = {"scale_factor": np.float64(0.01), "add_offset": np.float64(offset)}
    assert_reads(write(raw, {"x": X, "y": Y}, **packing, **attributes))


GAPS = [
    ("f8", -9999, {"_FillValue": np.float64(-9999)}),
    ("f8", np.nan, {}),
    ("f4", 1e20, {"missing_value": np.float64([-1, 1e20])}),
    ("f4", -99, {"missing_value": "-99"}),
    ("f4", 9.969209968386869e36, {}),
    ("i2", -32767, {}),
    ("i2", 0, {"valid_min": np.int16(1)}),
    ("f8", 5000, {"valid_max": 4000.0}),
    ("i2", -1, {"valid_range": np.int16([0, 4000])}),
    ("i2", -1, {"_Unsigned": "true", "_FillValue": np.int16(-1)}),
]


@both_formats
@pytest.mark.parametrize(("kind", "mark", "attributes"), GAPS)
def test_a_gap_spoils_only_the_grid_cells_around_it(write, kind, mark, attributes):
    values = np.full((9, 6), 7, kind)
    values[4, 2] = mark
    grid = grid_of(write(values, {"x": X, "y": Y}, **attributes))
    assert np.isnan(grid(np.array([2, 1.51, 2.49]), np.array([0.8, 0.41, 1.19]))).all()
    assert grid(np.array([1.5, 2.5, 2, 2, 1.5 + 1e-9]), np.array([0.8, 0.8, 0.4, 1.2, 0.5])).tolist() == [7] * 5


def test_a_gap_is_refused_only_where_the_mesh_lies_on_it():
    values = field()
    values[7:], values[:, 4:] = -9999, -9999
    given = netcdf4(values, {"x": X, "y": Y}, _FillValue=-9999.0)
    assert error_of(given, upper=[3, 1.2]) < 1e-11
    Path("case.yaml").write_text(json.dumps(case_with(given, upper=[3.1, 1.2])))
    one_error(launch("case.yaml", ranks=2), 2, "case.yaml:1: define.g: the grid has a gap: a fill value")


def test_plain_arrays_have_no_default_fill_and_the_checksum_of_their_numbers():
    values = np.arange(-32767, -32713, dtype="i2").reshape(9, 6)
    np.save("plain.npy", np.asfortranarray(values))
    with h5py.File("plain.h5", "w") as file:
        file.create_dataset("f", data=values, compression="gzip", chunks=(2, 2))
    expected = "sha256:" + hashlib.sha256(b"(9, 6)" + values.astype("<f8").tobytes()).hexdigest()[:16]
    for given in ({"file": "plain.npy"}, {"file": "plain.h5", "dataset": "f"}):
        grid = grid_of(given | CORNERS)
        assert grid.values.checksum == expected and grid(np.zeros(1), np.zeros(1)) == -32767


def test_results_keep_the_corners_and_notice_other_packing_or_coordinates(solve, cli):
    given = netcdf4(field(UNEVEN_X).T, {"y": Y, "x": UNEVEN_X})
    case = case_with(given) | {"source": {"u": "g"}, "output": {"fields": {"c": "g"}}}
    solve(case)
    solve(pdg.load("out").case, restart=True)
    cli("export", "out", "-o", "nodes.csv")
    table = np.genfromtxt("nodes.csv", delimiter=",", names=True)
    assert table["c"] == pytest.approx(table["u"], rel=1e-14)
    for x, attributes in ((UNEVEN_X, {"add_offset": 1.0}), (X**3 / 16, {})):
        netcdf4(field(UNEVEN_X).T, {"y": Y, "x": x}, **attributes)
        with pytest.raises(pdg.InputError, match="source terms differ"):
            solve(case, restart=True)
    os.remove("grid.nc")
    cli("plot", "out", "--variable", "u", "-o", "u.png")


def test_cdf5_gets_the_command_that_converts_it():
    Path("a b.nc").write_bytes(b"CDF\x05" + bytes(60))
    with pytest.raises(pdg.InputError, match="format CDF-5") as refusal:
        grid_of({"file": "a b.nc", "dataset": "f"})
    assert shlex.split(str(refusal.value).splitlines()[-1]) == ["nccopy", "-k", "nc4", "a b.nc", "a b_4.nc"]


@both_formats
def test_a_file_that_is_cut_short_is_refused(write):
    given = write(field(), {"x": X, "y": Y})
    whole = Path("grid.nc").read_bytes()
    for length in range(4, len(whole), len(whole) // 20):
        Path("grid.nc").write_bytes(whole[:length])
        with pytest.raises(pdg.InputError, match="define.g"):
            grid_of(given)


def indirect():
    """A file in a folder, whose datasets lead to values elsewhere."""
    Path("data").mkdir()
    with h5py.File("data/source.h5", "w") as file:
        file["f"] = field()
    Path("data/raw.bin").write_bytes(field().tobytes())
    with h5py.File("data/main.h5", "w") as file:
        file["group/f"], file["null"] = field(), h5py.Empty("f8")
        file["soft"], file["folder"] = h5py.SoftLink("/group/f"), h5py.SoftLink("/group")
        file["hard"], file["external"] = file["group/f"], h5py.ExternalLink("source.h5", "/f")
        file["loop"] = h5py.SoftLink("/loop")
        file.create_dataset("stored", (9, 6), "f8", external=[("raw.bin", 0, field().nbytes)])
        for name, source in (("virtual", ("source.h5", "f")), ("nested", (".", "virtual")), ("self", (".", "self"))):
            layout, whole = h5py.VirtualLayout((9, 6), "f8"), h5py.VirtualSource(*source, (9, 6))
            layout[:4], layout[4:] = whole[:4], whole[4:]
            file.create_virtual_dataset(name, layout)
    return {"file": "data/main.h5"} | CORNERS


@pytest.mark.parametrize("dataset", ["soft", "folder/f", "hard", "external", "virtual", "nested", "stored"])
def test_links_and_sources_are_followed(dataset):
    assert_reads(indirect() | {"dataset": dataset})


def shrink():
    with h5py.File("data/source.h5", "w") as file:
        file["f"] = field()[:5]


@pytest.mark.parametrize(
    ("dataset", "damage", "text"),
    [
        ("null", str, "dataset: this dataset of data/main.h5 is null"),
        ("loop", str, "is a link to /loop, which is not there"),
        ("self", str, "is its own source"),
        ("sotf", str, "no such dataset. Did you mean 'soft'"),
        ("external", lambda: os.remove("data/source.h5"), "a link to /f in source.h5, which is not there"),
        ("virtual", lambda: os.remove("data/source.h5"), "source f in source.h5 is missing"),
        ("nested", lambda: h5py.File("data/source.h5", "w").close(), "source f in source.h5 is missing"),
        ("virtual", shrink, "source f in source.h5 is too small"),
        ("stored", lambda: os.remove("data/raw.bin"), "in raw.bin, which is missing"),
        ("stored", lambda: os.truncate("data/raw.bin", 100), "in raw.bin, which is too short"),
    ],
)
def test_what_leads_nowhere_is_refused(dataset, damage, text):
    given = indirect() | {"dataset": dataset}
    damage()
    with pytest.raises(pdg.InputError, match=re.escape(text)):
        assert_reads(given)


@pytest.mark.parametrize("shape", [(5000,), (130, 75), (30, 21, 17)])
@pytest.mark.parametrize("order", "CF")
def test_a_small_cache_gives_the_bits_of_a_large_one_and_reads_nothing_twice(monkeypatch, shape, order):
    chance = np.random.default_rng(0)
    np.save("grid.npy", np.asarray(chance.random(shape), order=order))
    given = {"file": "grid.npy", "lower": [0] * len(shape), "upper": [1] * len(shape)}
    points = chance.uniform(-0.1, 1.1, (len(shape), 3000))
    expected = grid_of(given)(*points)
    monkeypatch.setattr(grid_tiles, "CACHE_BYTES", 20_000)
    monkeypatch.setattr(grid_tiles, "_BLOCK", 200)
    monkeypatch.setattr("pdg.case.grid_arrays.MAPPED_AT_ONCE", 1000)
    grid, few = grid_of(given), grid_of(given)
    for part in (slice(3), slice(100), slice(None), slice(700, 900), slice(None)):
        assert np.array_equal(grid(*points[:, part]), expected[part])
    few(*points[:, :150])
    os.remove("grid.npy")
    assert np.array_equal(few(*points[:, :150]), expected[:150])


def test_a_huge_sparse_grid_takes_no_more_memory_than_is_foretold():
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("f", (10**6, 10**6), "f8", chunks=(100, 100), fillvalue=2.0)
        file.create_dataset("beyond", (10**7, 10**7), "f8", chunks=(100, 100))
    given = {"file": "huge.h5", "dataset": "f"} | CORNERS
    Path("case.yaml").write_text(json.dumps(case_with(given, exact=2)))
    foretold = json.loads(launch("check", "case.yaml", "--json").stdout)["memory_mb"]
    summary = json.loads(launch("case.yaml", "--json").stdout)
    assert summary["errors"]["u"]["linf"] < 1e-13 and summary["peak_rss_mb"] < foretold < 400

    before = grid_of(given).values.checksum
    with h5py.File("huge.h5", "a") as file:
        file["f"][5, 5] = 3
    assert grid_of(given).values.checksum != before
    with pytest.raises(pdg.InputError, match=r"the limit is 2\^40 values"):
        error_of(given | {"dataset": "beyond"})


def test_a_result_from_before_packing_and_axes_were_read_gets_the_numbers_that_it_had():
    raw = np.rint(field()).astype("i2")
    grid = netcdf4(raw, {"y": X, "x": Y[::-1]}, scale_factor=0.5) | CORNERS
    digest = hashlib.sha256(repr(raw.shape).encode() + raw.astype("<f8").tobytes()).hexdigest()
    case = {"equation": {"name": "advection", "velocity": [0, 0]}, "mesh": {"box": CORNERS | {"cells": [8, 5]}}}
    case |= {"time": {"end": 0}, "initial": {"u": "g"}, "boundaries": {"default": "outflow"}}
    with pdg.Simulation(case | {"define": {"g": grid | {"checksum": f"sha256:{digest[:16]}"}}}) as sim:
        assert sim.sample([[X[3], Y[1]]])["u"] == pytest.approx(raw[3, 1])
