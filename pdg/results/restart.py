"""Continuing from a snapshot."""

import dataclasses
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError
from pdg.mesh.forest import Forest
from pdg.mesh.rounding import ROUNDING
from pdg.parallel.failure import Comm, on_root, together
from pdg.parallel.routes import share
from pdg.parallel.waiting import anywhere
from pdg.results.format import MESH_FILE, DamagedFile, StoredAverage, averages_in, checksum, mesh_file_of
from pdg.results.reading import Warn, opened, reading, whole_snapshots
from pdg.results.snapshot import opened_with_mesh
from pdg.results.store import (
    NodalData,
    geometry_of,
    read_averages,
    read_captured,
    read_memories,
    read_rows_of,
    read_state,
    total_checksum,
)
from pdg.schemes.layout import Layout
from pdg.time_step.clock import Clock

_EXTENT, _POSITIONS = "the mesh's extent", "the positions of the mesh's cells"

#: Says how the equation of a stored identity differs from the run's own, if it does.
EquationCheck = Callable[[dict[str, Any]], str | None]


@dataclass(frozen=True)
class Origin:
    """What a snapshot says about the run so far."""

    path: Path
    index: int
    clock: Clock
    stages: int
    node_stages: int | None  #: None if it does not say
    integrals: Array  #: at t = 0
    identity: dict[str, Any]
    checksum: int
    mesh_file: Path
    mesh_checksum: int
    averages: list[StoredAverage]
    averages_checksum: int
    capturing_checksum: int | None  #: None without shock capturing
    layer_checksum: int
    series: dict[str, Any]  #: what its columns were
    rounded_mesh: bool = False  #: whether the mesh file beside it is whole, and differs from this mesh by rounding


def describe_mesh(layout: Layout, mesh_checksum: int) -> dict[str, Any]:
    """What must be the same for a restart, by the names that a refusal uses."""
    faces = layout.comm.allreduce(sum(int((block.cells.links["cell"] < 0).sum()) for block in layout.blocks))
    groups = layout.groups
    return {
        "the mesh's cells": ", ".join(f"{group.count} {group.element.shape.name}" for group in groups),
        "scheme.degree": ", ".join(str(group.element.degree) for group in groups),
        "the cells' degrees (scheme.degree)": int(
            total_checksum(layout, lambda b, cells: 0 * cells + b.element.degree)
        ),
        "scheme.quadrature": ", ".join(dict.fromkeys(group.element.kind for group in groups)),
        _EXTENT: " × ".join(f"[{a:.12g}, {b:.12g}]" for a, b in zip(*layout.corners)),
        "the mesh's boundary faces (mesh.periodic)": faces,
        "the mesh's connections": int(
            total_checksum(layout, lambda b, cells: np.maximum(b.cells.links["cell"][cells], -1))
        ),
        _POSITIONS: mesh_checksum,
    }


def difference(key: str, there: Any, here: Any) -> str:
    """One entry of an identity that has changed, for a refusal."""
    if isinstance(here, list) or (isinstance(here, int) and here > 2**40):  # samples or a hash
        return f"{key} differ"
    return f"it differs in {key}, with {there} there and {here} here"


def _refusal(path: Path, cause: str, remedy: str = "Restore that") -> InputError:
    return InputError(
        f"cannot restart from {path}: {cause}. {remedy}, or start a new run from the snapshot with"
        " `initial: {file: ...}`."
    )


def _read_header(path: Path) -> Origin:
    with opened(path) as file:
        attrs = dict(file.attrs)
        stored = json.loads(attrs["identity"])
        attrs.setdefault("magnitudes", np.zeros(0))  # a snapshot need not have them
        clock = Clock.from_stored(attrs)
        return Origin(
            path=path,
            index=int(attrs["index"]),
            clock=clock,
            stages=int(attrs["stages"]),
            node_stages=int(attrs["node_stages"]) if "node_stages" in attrs else None,
            integrals=attrs["integrals_start"],
            identity=stored,
            checksum=int(attrs["checksum"]),
            mesh_file=mesh_file_of(path, attrs),
            mesh_checksum=int(attrs["mesh_checksum"]),
            averages=averages_in(attrs),
            averages_checksum=int(attrs.get("averages_checksum", 0)),
            capturing_checksum=int(attrs["capturing_checksum"]) if "capturing_checksum" in attrs else None,
            layer_checksum=int(attrs.get("layer_checksum", 0)),
            series=json.loads(attrs.get("series", "{}")),
        )


def has_lobatto_nodes(source: Path) -> bool:
    """Whether the snapshot that a restart would take has. What is wrong with it is left for `restore` to report."""
    try:
        origin = next(whole_snapshots(source, _read_header, lambda warning: None, required=False), None)
    except InputError:
        return False
    return origin is not None and "lobatto" in origin.identity.get("scheme.quadrature", "")


def _require_same_cells(origin: Origin, mesh: dict[str, Any]) -> None:
    for key, here in mesh.items():
        there = origin.identity.get(key, here)
        if there != here and key not in (_EXTENT, _POSITIONS):
            remedy = f"Set {key} to {there}" if key == "scheme.quadrature" else "Restore that"
            raise _refusal(origin.path, difference(key, there, here), remedy)


def _leeway(points: Array, order: int, farthest: float) -> Array:
    """How far apart (cells,) two processors may put the nodes of cells, in a mesh that reaches to `farthest`.

    Most of that goes with a cell's own coordinates. A little comes from its parent or its periodic image, which may
    lie farther out.
    """
    share = (1 + order**2) * ROUNDING  # interpolation on even nodes magnifies it
    inherited = np.minimum(share * farthest, 1e-9 * np.ptp(points, axis=1).max(axis=1))
    return share * np.abs(points).max(axis=(1, 2)) + inherited


def _stored_orders(path: Path, expected: int) -> dict[str, int] | None:
    """The order of each group's geometry in a mesh file, or None if that is missing or belongs to another run."""
    with reading(path):
        if not path.exists():
            return None
    with opened(path) as file:
        if int(file.attrs["checksum"]) != expected:
            return None
        return {name: int(group.attrs["order"]) for name, group in file["mesh"].items()}


def _same_to_rounding(origin: Origin, layout: Layout) -> bool | None:
    """Whether the cells lie where the snapshot's mesh file has them. None if that file is missing or damaged."""
    path, total, moved = origin.mesh_file, 0, False
    farthest = float(np.abs(layout.corners).max())
    try:
        orders = on_root(layout.comm, lambda: _stored_orders(path, origin.mesh_checksum))
        if orders is None:
            return None
        if orders != {group.name: group.order for group in layout.groups}:
            return False
        for group in layout.groups:
            shape = (group.element.shape.count(group.order), layout.dim)
            for block, cells, stored in read_rows_of(path, f"mesh/{group.name}/geometry", shape, layout, group):
                points = geometry_of(block, cells)
                total += checksum(block.cells.numbers[cells], stored)
                moved |= not (np.abs(stored - points) <= _leeway(points, group.order, farthest)[:, None, None]).all()
    except DamagedFile:  # which is no reason to pass over the snapshot
        return None
    if layout.comm.allreduce(total) % 2**64 != origin.mesh_checksum:
        return None
    return not anywhere(layout.comm, moved)


def _with_same_positions(origin: Origin, layout: Layout, mesh: dict[str, Any]) -> Origin:
    """Refuse a mesh whose cells have moved by more than another processor's rounding."""
    if origin.mesh_checksum == mesh[_POSITIONS]:
        return origin
    same = _same_to_rounding(origin, layout)
    if same or origin.identity.get(_POSITIONS) == mesh[_POSITIONS]:
        return dataclasses.replace(origin, rounded_mesh=bool(same))
    key = _POSITIONS if origin.identity.get(_EXTENT) == mesh[_EXTENT] else _EXTENT
    cause = difference(key, origin.identity.get(key), mesh[key])
    if same is None:
        remedy = (
            f"If that is only another processor's rounding, put a whole copy of its {origin.mesh_file.name} beside it"
        )
        raise _refusal(origin.path, cause, f"{remedy}. Otherwise restore the mesh")
    raise _refusal(origin.path, cause)


def stored_forest(origin: Origin, first: Forest) -> Forest:
    """That of a snapshot, for a run that adapts and began with the leaves `first`. This is collective."""
    comm, path = first.comm, origin.mesh_file
    if path.name == MESH_FILE:  # its run did not adapt
        return first
    with together(comm), opened_with_mesh(origin.path) as (_, file):
        addresses, total, expected = [], 0, int(file.attrs["leaves_checksum"])
        for group in file["mesh"].values():
            mine = share(len(group["cells"]), comm.size, comm.rank)
            addresses.append(group["leaves"][mine.start : mine.stop])
            total += checksum(group["cells"][mine.start : mine.stop], addresses[-1])
    if comm.allreduce(total) % 2**64 != expected:
        raise DamagedFile(f"{path} is damaged: its leaves do not match their checksum.")
    forest = first.with_addresses(np.concatenate(addresses))
    if forest is None:
        raise _refusal(origin.path, "its cells have been made from another mesh")
    return forest


class Target(NamedTuple):
    """What a snapshot is read into."""

    layout: Layout
    state: Array
    means: Callable[[list[StoredAverage]], NodalData | None]  #: says where its averages go
    captured: list[Array] | None  #: takes its record of shock capturing
    memories: list[Array]  #: of an absorbing layer
    mesh: dict[str, Any]  #: what `describe_mesh` says of this run
    equation: EquationCheck


def restore(source: Path, comm: Comm, target_for: Callable[[Origin], Target], warn: Warn) -> Origin | None:
    """Read a snapshot, or the newest whole one in a directory; None if that has no snapshot."""

    def read(path: Path) -> Origin:
        origin = on_root(comm, lambda: _read_header(path))
        layout, state, means, captured, memories, mesh, equation = target_for(origin)
        _require_same_cells(origin, mesh)
        origin = _with_same_positions(origin, layout, mesh)
        if cause := on_root(layout.comm, lambda: equation(origin.identity)):
            raise _refusal(path, cause)
        if read_state(path, layout, state) != origin.checksum:
            raise DamagedFile(f"{path} is damaged: its data does not match its checksum.")
        targets = means(origin.averages)
        if targets and read_averages(path, layout, targets) != origin.averages_checksum:
            raise DamagedFile(f"{path} is damaged: its averages do not match their checksum.")
        expected = origin.capturing_checksum
        if captured is not None and expected is not None and read_captured(path, layout, captured) != expected:
            raise DamagedFile(f"{path} is damaged: its record of shock capturing does not match its checksum.")
        if layout.layer and read_memories(path, layout, memories) != origin.layer_checksum:
            raise DamagedFile(f"{path} is damaged: its absorbing layer does not match its checksum.")
        return origin

    return next(whole_snapshots(source, read, warn, required=False, fetch=partial(on_root, comm)), None)
