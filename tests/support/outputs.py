"""The files that a run leaves."""

import csv
import json
from pathlib import Path

import h5py
import numpy as np


def snapshots(directory):
    return sorted(Path(directory).glob("snapshot_*.h5"))


def solution_bytes(path):
    """The solution and the averages in a snapshot, or in a directory's newest."""
    with h5py.File(snapshots(path)[-1] if Path(path).is_dir() else path) as file:
        return {data.name: data[()].tobytes() for group in file.values() for data in group.values()}


def saved_results(directory):
    return {path.name: solution_bytes(path) for path in snapshots(directory)} | {
        p.name: p.read_text() for p in Path(directory).glob("*.csv")
    }


def contents(directory):
    return {path: path.is_file() and path.read_bytes() for path in Path(directory).rglob("*")}


def without_formulas(directory):
    """Leave the identities as the first release wrote them."""
    for path in snapshots(directory):
        with h5py.File(path, "r+") as file:
            identity = json.loads(file.attrs["identity"])
            identity.pop("formulas", None)
            file.attrs["identity"] = json.dumps(identity)


def series(directory, name="series.csv"):
    """The columns of one of a run's tables."""
    header, *rows = csv.reader(Path(directory, name).read_text().splitlines())
    return dict(zip(header, np.array([[float(cell or "nan") for cell in row] for row in rows]).T))
