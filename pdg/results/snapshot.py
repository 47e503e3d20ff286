"""Reading a snapshot. This needs no MPI."""

import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from pdg.arrays import Array, chunks
from pdg.elements.nodes import Nodes, Points, nodes_of
from pdg.elements.shapes import SHAPES, Shape
from pdg.errors import InputError
from pdg.mesh.geometry import masses
from pdg.mesh.locate import INSIDE, Locator, as_points, best, combine
from pdg.mesh.regions import Regions
from pdg.results.format import DamagedFile, averages_in, checksum, mesh_file_of
from pdg.results.reading import blaming, opened, reading, whole_snapshots
from pdg.results.shores import without_bed

_BY_CELL = ("numbers", "geometry", "values", "ranks", "means", "boundaries", "captured", "regions")


@dataclass(frozen=True, eq=False)
class StoredCells:
    """The cells of one shape and degree."""

    nodes: Nodes
    geometry_nodes: Nodes
    numbers: Array  #: (cells,)
    geometry: Array  #: (cells, geometry nodes, dim)
    values: Array  #: (cells, nodes, variables)
    ranks: Array  #: (cells,) in the run that wrote the mesh
    means: Array | None = None  #: (cells, nodes, averages)
    boundaries: Array | None = None  #: (cells, faces): a place in `Snapshot.boundaries`, or −1
    captured: Array | None = None  #: (cells,): how strongly shock capturing has acted last, from 0 to 1
    regions: Regions | None = None

    @property
    def shape(self) -> Shape:
        return self.nodes.shape

    def at(self, points: Points) -> tuple[Array, Array]:
        """The positions and the values at the same reference points in every cell."""
        return self.geometry_nodes.at(points, self.geometry), self.nodes.at(points, self.values)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.geometry_nodes, self.geometry)

    def near(self, low: Array, high: Array) -> "StoredCells":
        """The cells that come within their own size of a box."""
        first, last = self.geometry.min(axis=1), self.geometry.max(axis=1)
        return self[((2 * last - first >= low) & (2 * first - last <= high)).all(axis=1)]

    def __getitem__(self, kept: Array) -> "StoredCells":
        return replace(self, **{key: value[kept] for key in _BY_CELL if (value := getattr(self, key)) is not None})

    def checksums(self) -> tuple[int, int]:
        """These cells' part in the checksums of the solution and of the mesh."""
        return self.checksum(self.values), self.checksum(self.geometry)

    def checksum(self, data: Array) -> int:
        """Their part in that of any `data` (cells, ...)."""
        pieces = chunks(len(self.numbers), 1 + len(self.nodes) // 16)
        return sum(checksum(self.numbers[piece], data[piece]) for piece in pieces)


@contextmanager
def opened_with_mesh(path: Path) -> Iterator[tuple[Any, Any]]:
    """A snapshot, and the mesh file that belongs to it. Damage that shows only later is blamed on the snapshot."""
    with opened(path) as file:
        if "solution" not in file:
            raise InputError(f"{path} is not a snapshot. Give a snapshot_*.h5 file, or the directory that holds it.")
        expected, mesh_path = file.attrs["mesh_checksum"], mesh_file_of(path, file.attrs)
        with reading(mesh_path):
            if not mesh_path.exists():
                raise InputError(f"{path} needs the {mesh_path.name} of its run beside it. Copy that too.")
        with opened(mesh_path) as mesh:
            if mesh.attrs["checksum"] != expected:
                raise InputError(
                    f"{mesh_path} is the mesh of another run than {path.name}. Copy the right one beside it."
                )
            for group in mesh["mesh"].values():
                for name in ("cells", "geometry", "ranks"):
                    group[name]  # opening a dataset checks its header
            with blaming(path):
                yield file, mesh


def read_cells(file: Any, mesh: Any, name: str, rows: slice) -> StoredCells:
    """Some `rows` of the group `name`."""
    data, cells = file["solution"][name], mesh["mesh"][name]
    shape = SHAPES[data.attrs["shape"]]
    nodes = nodes_of(shape, int(data.attrs["degree"]), str(data.attrs["quadrature"]))
    arrays = [dataset[rows] for dataset in (cells["cells"], cells["geometry"], data, cells["ranks"])]
    return StoredCells(nodes, nodes_of(shape, int(cells.attrs["order"]), "even"), *arrays)


def require_checksums(path: Path, attrs: Mapping[str, Any], solution: int, mesh: int) -> None:
    """Compare the sums over all cells with those in the attributes of the snapshot `path`."""
    for total, key, where in ((solution, "checksum", path), (mesh, "mesh_checksum", mesh_file_of(path, attrs))):
        if total % 2**64 != int(attrs[key]):
            raise DamagedFile(f"{where} is damaged: its data does not match its checksum.")


class Snapshot:
    """The solution at one time. Its arrays list the nodes cell by cell, in the order of the mesh."""

    time: float
    step: int
    variables: list[str]
    case: dict[str, Any]  #: with the defaults of its method filled in
    errors: dict[str, dict[str, float]]  #: as in the summary
    averaged_since: dict[str, float]  #: for each time average that has begun, the time at which it did
    boundaries: list[list[str]] | None  #: the names of each boundary; None if the mesh file is of version 1

    def __init__(self, path: Path, region: tuple[Array, Array] | None = None) -> None:
        """`region` is a box (low, high). Only the cells in it or near it are then kept."""
        self.path = path
        with opened_with_mesh(path) as (file, mesh):
            attrs = dict(file.attrs)
            self.time, self.step = float(attrs["time"]), int(attrs["step"])
            self.variables, self.case = [str(name) for name in attrs["variables"]], json.loads(attrs["case"])
            norms = zip(self.variables, attrs["errors_l2"].tolist(), attrs["errors_linf"].tolist())
            self.errors = {name: {"l2": l2, "linf": linf} for name, l2, linf in norms if l2 == l2}
            self._groups = [read_cells(file, mesh, name, slice(None)) for name in file["solution"]]
            solution_sums, mesh_sums = zip(*(group.checksums() for group in self._groups))
            require_checksums(path, attrs, sum(solution_sums), sum(mesh_sums))

            self.averaged_since = {entry.name: float(entry.start) for entry in averages_in(attrs)}
            if self.averaged_since:
                self._add(
                    "means", [file["averages"][name] for name in file["solution"]], attrs["averages_checksum"], path
                )
            if "capturing_checksum" in attrs:
                datasets = [file["capturing"][name] for name in file["solution"]]
                self._add("captured", datasets, attrs["capturing_checksum"], path)
            self.boundaries = json.loads(mesh.attrs.get("boundary_names", "null"))
            if self.boundaries is not None:
                datasets = [mesh["mesh"][name]["boundaries"] for name in file["solution"]]
                self._add("boundaries", datasets, mesh.attrs["boundaries_checksum"], mesh_file_of(path, attrs))
            if "region_names" in mesh.attrs:
                datasets = [mesh["mesh"][name]["regions"] for name in file["solution"]]
                regions = partial(Regions, names=json.loads(mesh.attrs["region_names"]))
                self._add("regions", datasets, mesh.attrs["regions_checksum"], mesh_file_of(path, attrs), regions)
        if region is not None:
            self._groups = [group.near(*region) for group in self._groups]

    def _add(self, key: str, datasets: list[Any], expected: int, path: Path, kind: Callable = np.asarray) -> None:
        """Read one more array into each group of cells, as this `kind` of thing."""
        arrays = [dataset[:] for dataset in datasets]
        if sum(group.checksum(array) for group, array in zip(self._groups, arrays)) % 2**64 != int(expected):
            what = {"captured": "records of shock capturing"}.get(key, key)
            raise DamagedFile(f"{path} is damaged: its {what} do not match their checksum.")
        self._groups = [replace(group, **{key: kind(array)}) for group, array in zip(self._groups, arrays)]

    @property
    def dim(self) -> int:
        return self._groups[0].shape.dim

    def _in_mesh_order(self, arrays: list[Array]) -> Array:
        """An array (cells, n, ...) for each group, as one array (all cells' n, ...)."""
        flat = np.concatenate([array.reshape(-1, *array.shape[2:]) for array in arrays])
        numbers = np.concatenate(
            [np.repeat(group.numbers, array.shape[1]) for group, array in zip(self._groups, arrays)]
        )
        return flat[np.argsort(numbers, kind="stable")] if len(arrays) > 1 else flat

    def _by_name(self, values: Array) -> dict[str, Array]:
        return {name: values[..., k] for k, name in enumerate(self.variables)}

    @cached_property
    def points(self) -> Array:
        """The positions of the solution nodes: (n, dim)."""
        return self._in_mesh_order([g.geometry_nodes.at(g.nodes, g.geometry) for g in self._groups])

    @cached_property
    def weights(self) -> Array:
        """The nodes' quadrature weights (n,): the sum of weights × values is the integral that the scheme conserves."""
        return self._in_mesh_order([masses(g.geometry_nodes, g.geometry, g.nodes) for g in self._groups])

    @cached_property
    def values(self) -> dict[str, Array]:
        """Each variable at the solution nodes: (n,)."""
        return self._by_name(self._in_mesh_order([group.values for group in self._groups]))

    @cached_property
    def averages(self) -> dict[str, Array]:
        """Each time average that has begun, at the solution nodes: (n,)."""
        means = [group.means for group in self._groups if group.means is not None]
        return dict(zip(self.averaged_since, self._in_mesh_order(means).T)) if means else {}

    @cached_property
    def modes(self) -> dict[str, Array]:
        """Each variable's coefficients (cells, modes) in the orthonormal Legendre basis of `ReferenceCell`.

        Where cells differ in their number of modes, the shorter rows end in zeros.
        """
        most = max(len(group.nodes) for group in self._groups)
        modes = [np.pad(g.nodes.to_modes(g.values), ((0, 0), (0, most - len(g.nodes)), (0, 0))) for g in self._groups]
        return self._by_name(self._in_mesh_order([array[:, None] for array in modes]))

    def sample(self, points: Any) -> dict[str, Array]:
        """Each variable's polynomial at `points` (n, dim); NaN outside the mesh, and on a face, the first cell's.

        Shallow water has no negative depth between its nodes, and none at all near a dry node.
        """
        targets = as_points(points, self.dim)
        is_water = self.case["equation"]["name"] == "shallow_water" and self.variables[0] == "h"
        return self._by_name(sample_cells(self._groups, targets, targets, INSIDE, may_dry=is_water))


def cells_of(snapshot: Snapshot) -> list[StoredCells]:
    """The snapshot cell by cell, for pdg's own pictures and exports."""
    return snapshot._groups


def locate(groups: list[StoredCells], targets: Array, guides: Array, reach: float) -> list[tuple[Array, Array, Array]]:
    """For each group: which `targets` it holds, in which rows, and at which coordinates (n, dim).

    A target belongs to the cell that is within `reach` of its point in `guides`.
    """
    found = [group.locator.candidates(guides, reach) for group in groups]
    which, cells, outside = (np.concatenate(column) for column in zip(*found))
    owner = np.repeat(np.arange(len(groups)), [len(candidates[0]) for candidates in found])
    chosen = best(which, outside, np.concatenate([group.numbers[c[1]] for group, c in zip(groups, found)]))
    located = []
    for index, group in enumerate(groups):
        mine = chosen[owner[chosen] == index]
        coordinates = np.empty((len(mine), group.shape.dim))
        for chunk in chunks(len(mine), 1 + len(group.nodes) // 64):
            cell, target = cells[mine[chunk]], which[mine[chunk]]
            coordinates[chunk] = _reined_in(group.nodes, group.locator.coordinates(cell, targets[target]))
        located.append((which[mine], cells[mine], coordinates))
    return located


def each_located(
    groups: list[StoredCells], targets: Array, guides: Array, reach: float
) -> Iterator[tuple[StoredCells, Array, Array, Array]]:
    """What `locate` finds, in small pieces: (group, which targets, their rows in it, its basis (n, nodes) at them)."""
    for group, (which, cells, coordinates) in zip(groups, locate(groups, targets, guides, reach)):
        for chunk in chunks(len(which), 1 + len(group.nodes) // 64):
            yield group, which[chunk], cells[chunk], group.nodes.lagrange(coordinates[chunk])


def sample_cells(
    groups: list[StoredCells], targets: Array, guides: Array, reach: float, may_dry: bool = False
) -> Array:
    """The values (n, variables) at `targets`, each from the cell that `locate` finds, and NaN if there is none."""
    values = np.full((len(targets), groups[0].values.shape[2]), np.nan)
    for group, which, cells, basis in each_located(groups, targets, guides, reach):
        values[which] = combine(basis, group.values[cells])
        if may_dry:
            values[which] = without_bed(values[which, None], basis, group.values[cells])[:, 0]
    return values


def _reined_in(nodes: Nodes, coordinates: Array) -> Array:
    """`coordinates`, drawn towards the centre where they lie so far outside that the polynomials may run wild."""
    centre = nodes.shape.vertices.mean(axis=0)
    depth, outside = -nodes.shape.outside(centre[None]), nodes.shape.outside(coordinates)[:, None]
    safe = 0.25 / (nodes.degree + 1) ** 2
    return np.where(
        outside > safe,
        centre + (coordinates - centre) * (safe + depth) / (np.maximum(outside, safe) + depth),
        coordinates,
    )


def load(path: str | os.PathLike[str]) -> Snapshot:
    """A snapshot file, or the newest whole one in a results directory."""
    return next(whole_snapshots(Path(path), Snapshot, lambda text: warnings.warn(text, stacklevel=4)))
