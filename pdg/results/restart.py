"""Continuing from a snapshot."""

import dataclasses
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError
from pdg.parallel.failure import on_root
from pdg.results.format import DamagedFile, opened, snapshots_in
from pdg.results.store import read_state, total_checksum
from pdg.schemes.layout import Layout
from pdg.stepping.clock import Clock


@dataclass(frozen=True)
class Origin:
    """What a snapshot says about the run so far."""

    path: Path
    index: int
    clock: Clock
    stages: int
    integrals: Array  #: at t = 0


def describe_mesh(layout: Layout) -> dict[str, Any]:
    """What must be the same for a restart, by the names that a refusal uses."""
    faces = layout.comm.allreduce(sum(int((block.cells.links["cell"] < 0).sum()) for block in layout.blocks))
    groups = layout.groups
    return {
        "the mesh's cells": ", ".join(f"{len(group.numbers)} {group.element.shape.name}" for group in groups),
        "scheme.degree": ", ".join(str(group.element.degree) for group in groups),
        "the cells' degrees (scheme.degree)": int(
            total_checksum(layout, lambda b, cells: 0 * cells + b.element.degree)
        ),
        "scheme.quadrature": ", ".join(dict.fromkeys(group.element.kind for group in groups)),
        "the mesh's extent": " × ".join(f"[{a:.12g}, {b:.12g}]" for a, b in zip(*layout.corners)),
        "the mesh's boundary faces (mesh.periodic)": faces,
        "the mesh's connections": int(
            total_checksum(layout, lambda b, cells: np.maximum(b.cells.links["cell"][cells], -1))
        ),
    }


def _alike(a: Any, b: Any) -> bool:
    if isinstance(a, list) and isinstance(b, list):  # samples of formulas, which another machine may round differently
        return len(a) == len(b) and np.allclose(a, b, rtol=1e-8, atol=1e-12 * (1 + np.median(np.abs(a))))
    return a == b


def _require_same(path: Path, stored: dict[str, Any], current: dict[str, Any]) -> None:
    for key, value in current.items():
        if key in stored and not _alike(stored[key], value):
            hashed = isinstance(value, list) or (isinstance(value, int) and value > 2**40)
            detail = f"{key} differ" if hashed else f"it differs in {key}, with {stored[key]} there and {value} here"
            remedy = f"Set {key} to {stored[key]}" if key == "scheme.quadrature" else "Restore that"
            raise InputError(
                f"cannot restart from {path}: {detail}. {remedy}, or start a new run from the snapshot with"
                " `initial: {file: ...}`."
            )


def _read_header(path: Path, identity: dict[str, Any]) -> tuple[Origin, int]:
    with opened(path) as file:
        attrs = dict(file.attrs)
        stored = json.loads(attrs["identity"])
        attrs.setdefault("magnitudes", np.zeros(0))  # a snapshot need not have them
        clock = Clock(*(attrs[field.name].tolist() for field in dataclasses.fields(Clock)))
        origin = Origin(path, int(attrs["index"]), clock, int(attrs["stages"]), attrs["integrals_start"])
        total = int(attrs["checksum"])
    _require_same(path, stored, identity)
    return origin, total


def restore(
    path: Path, layout: Layout, state: Array, identity: dict[str, Any], warn: Callable[[str], None]
) -> Origin | None:
    """Fill `state` from a snapshot, or from the newest whole one in a directory; None if that has no snapshot."""
    search, paths = on_root(
        layout.comm, lambda: (True, list(snapshots_in(path).values())) if path.is_dir() else (False, [path])
    )
    for candidate in reversed(paths):
        try:
            origin, expected = on_root(layout.comm, lambda: _read_header(candidate, identity))  # noqa: B023
            if read_state(candidate, layout, state) != expected:
                raise DamagedFile(f"{candidate} is damaged: its data does not match its checksum.")
            return origin
        except DamagedFile as error:
            if not search:
                raise
            warn(f"passing over a snapshot: {error}")
    return None
