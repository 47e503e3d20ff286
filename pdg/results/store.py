"""Moving cell data between the ranks' blocks and a file's rows, which are in the order of the mesh.

Each rank reads or writes one range of rows, a bounded piece at a time, so memory does not grow with the output.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.elements.nodes import nodes_of
from pdg.mesh.forest import Forest
from pdg.parallel.failure import together
from pdg.parallel.routes import Route, holder, share
from pdg.results.format import FORMAT_VERSION, StoredAverage, checksum
from pdg.results.reading import opened
from pdg.results.writers import Contents, Dataset, Write, parallel_file
from pdg.schemes.layout import Block, Group, Layout, of_cells

_PIECE = 2**19  # bytes
_MAX_ROUNDS = 64  # beyond which the pieces grow instead
_LARGEST_PIECE = 2**28  # bytes, well within what MPI can count

#: The data (cells, ...) of a block's cells at some positions.
Reader = Callable[[Block, Array], Array]


@dataclass(frozen=True)
class NodalData:
    """Each block's `arrays` (batch, node, k, lane), and which of the k each column of a file has; None for none."""

    arrays: list[Array]
    columns: Sequence[int | None]


@dataclass(frozen=True)
class _Round:
    rows: range  #: that this rank holds
    members: list[tuple[Block, Array]]  #: this rank's cells whose rows some rank holds
    route: Route  #: from the members to the holders
    arrived: Array  #: the index in `rows` of each cell that the route brings


def rows_per_round(rows: int, row_bytes: int) -> int:
    """How many of its `rows` a rank reads or writes at once."""
    wanted = max(_PIECE // row_bytes, -(-rows // _MAX_ROUNDS))
    return max(1, min(wanted, _LARGEST_PIECE // row_bytes))


def _rounds(layout: Layout, group: Group, row_bytes: int) -> Iterator[_Round]:
    comm, count = layout.comm, group.count
    longest, mine = -(-count // comm.size), share(count, comm.size, comm.rank)
    step = rows_per_round(longest, row_bytes)
    blocks = [block for block in layout.blocks if block.element == group.element]
    blocks = [block for block in blocks if group.holds(block.cells.numbers[:1])[0]]
    rows = [group.rows(block.cells.numbers) for block in blocks]
    turns = [((r - holder(r, count, comm.size) * count // comm.size) // step).astype(np.uint16) for r in rows]
    for turn in range(-(-longest // step)):
        members = [(block, np.flatnonzero(own == turn)) for block, own in zip(blocks, turns)]
        wanted = layout.join([own[cells] for own, (_, cells) in zip(rows, members)], dtype=int)
        route, held = Route(comm, holder(wanted, count, comm.size)), mine[turn * step : (turn + 1) * step]
        yield _Round(held, members, route, route.forward(wanted) - held.start)


def _write(layout: Layout, group: Group, write: Write, name: str, dataset: Dataset, read: Reader) -> None:
    shape = dataset.shape[1:]
    for piece in _rounds(layout, group, 8 * int(np.prod(shape))):
        mine = layout.join([read(*member) for member in piece.members], *shape, dtype=np.dtype(dataset.dtype).type)
        rows = np.empty((len(piece.rows), *shape), dataset.dtype)
        rows[piece.arrived] = piece.route.forward(mine)
        write(name, piece.rows.start, rows)


def total_checksum(layout: Layout, read: Reader, in_layer: bool = False) -> np.uint64:
    """The checksum of one array over all cells, or over those `in_layer`."""
    blocks = [block for block in layout.blocks if block.absorbs or not in_layer]
    pieces = ((block, np.arange(piece.start, piece.stop)) for block in blocks for piece in block.pieces())
    mine = sum(checksum(block.cells.numbers[cells], read(block, cells)) for block, cells in pieces)
    return np.uint64(layout.comm.allreduce(mine) % 2**64)


def geometry_of(block: Block, cells: Array) -> Array:
    return block.cells.points[cells]


def _values_of(state: Array) -> Reader:
    """Adding zero drops the sign of a zero, which depends on where a run was restarted."""
    return lambda block, cells: block.read(state, cells) + 0.0


def _boundaries_of(block: Block, cells: Array) -> Array:
    return np.maximum(-1 - block.cells.links["cell"][cells].astype(np.int64), -1)


def _regions_of(block: Block, cells: Array) -> Array:
    return block.cells.regions.numbers[cells].astype(np.int64)


def _addresses_in(forest: Forest) -> Reader:
    addresses = forest.addresses
    return lambda block, cells: addresses[forest.find(block.cells.numbers[cells])]


def write_mesh(path: Path, layout: Layout, total: np.uint64, writer: str, forest: Forest | None = None) -> None:
    """Write the geometry, whose checksum is `total`, and if a restart will need them, the leaves of its `forest`."""
    header = {
        "format_version": FORMAT_VERSION,
        "checksum": total,
        "boundary_names": json.dumps(layout.boundary_names),
        "boundaries_checksum": total_checksum(layout, _boundaries_of),
    }
    regions = any(layout.region_names)
    if regions:
        header["region_names"] = json.dumps(layout.region_names)
        header["regions_checksum"] = total_checksum(layout, _regions_of)
    addresses = None if forest is None else _addresses_in(forest)
    if addresses:
        header["leaves_checksum"] = total_checksum(layout, addresses)
    attrs: dict[str, dict[str, Any]] = {"/": header}
    datasets, small, jobs = {}, {}, []
    for group in layout.groups:
        element, name, count = group.element, f"mesh/{group.name}", group.count
        lattice = nodes_of(element.shape, group.order, "even")
        attrs[name] = {"shape": element.shape.name, "order": group.order}
        small[f"{name}/geometry_nodes"], small[f"{name}/nodes"] = lattice.coordinates, element.nodes.coordinates
        small[f"{name}/weights"] = element.weights
        small[f"{name}/face_vertices"] = element.shape.vertices[element.shape.filled_faces].astype(float)
        for key, dataset, read in (
            ("geometry", Dataset((count, len(lattice), layout.dim), "<f8"), geometry_of),
            ("cells", Dataset((count,), "<i8"), lambda block, cells: block.cells.numbers[cells]),
            ("boundaries", Dataset((count, len(element.shape.faces)), "<i8"), _boundaries_of),
            *[("regions", Dataset((count,), "<i8"), _regions_of)] * regions,
            *([("leaves", Dataset((count, 3), "<i8"), addresses)] if addresses else []),
            ("ranks", Dataset((count,), "<i4"), lambda block, cells: np.full(len(cells), layout.comm.rank, np.int32)),
        ):
            datasets[f"{name}/{key}"] = dataset
            jobs.append((group, f"{name}/{key}", read))
    with parallel_file(path, Contents(attrs, datasets, small), writer, layout.comm) as write:
        for group, name, read in jobs:
            _write(layout, group, write, name, datasets[name], read)


def write_snapshot(
    path: Path,
    layout: Layout,
    state: Array,
    averages: tuple[list[StoredAverage], NodalData | None],
    captured: list[Array] | None,
    memories: list[Array],
    attrs: Mapping[str, Any],
    writer: str,
) -> None:
    """Write `state`, and any `averages`, record of what was `captured` and `memories`, with `attrs` as attributes."""
    entries, means = averages
    parts = {"solution": (layout.variables, _values_of(state))}
    header = {"format_version": FORMAT_VERSION, **attrs}
    header["checksum"] = total_checksum(layout, _values_of(state))
    if means:
        parts["averages"] = len(entries), _at_nodes(layout, means.arrays, np.array(means.columns))
        header["averages"] = json.dumps([entry._asdict() for entry in entries])
        header["averages_checksum"] = total_checksum(layout, parts["averages"][1])

    datasets, jobs = {}, []
    for part, (width, read) in parts.items():
        for group in layout.groups:
            element, name = group.element, f"{part}/{group.name}"
            about = {"shape": element.shape.name, "degree": element.degree, "quadrature": element.kind}
            datasets[name] = Dataset((group.count, len(element.nodes), width), "<f8", about)
            jobs.append((group, name, read))
    if captured is not None:
        read = _of_cells(layout, captured)
        header["capturing_checksum"] = total_checksum(layout, read)
        for group in layout.groups:
            datasets[f"capturing/{group.name}"] = Dataset((group.count,), "<f8")
            jobs.append((group, f"capturing/{group.name}", read))
    if layout.layer:
        read = _at_nodes(layout, memories)
        header["layer_checksum"] = total_checksum(layout, read, in_layer=True)
        for group in layout.layer_groups:
            shape = (group.count, len(group.element.nodes), _memory_count(layout))
            datasets[f"layer/{group.name}"] = Dataset(shape, "<f8")
            jobs.append((group, f"layer/{group.name}", read))
    with parallel_file(path, Contents({"/": header}, datasets), writer, layout.comm) as write:
        for group, name, read in jobs:
            _write(layout, group, write, name, datasets[name], read)


def _at_nodes(layout: Layout, arrays: list[Array], columns: Array | slice = slice(None)) -> Reader:
    """Reads some `columns` of each block's array (batch, node, k, lane)."""
    by_block = dict(zip(layout.blocks, arrays))
    return lambda block, cells: by_block[block][of_cells(cells, block.lanes)][:, :, columns].astype(float) + 0.0


def _memory_count(layout: Layout) -> int:
    return len(layout.layer.axes if layout.layer else ()) * layout.variables


def _of_cells(layout: Layout, arrays: list[Array]) -> Reader:
    """Reads each block's array (batch, lane)."""
    by_block = dict(zip(layout.blocks, arrays))
    return lambda block, cells: by_block[block].ravel()[cells] + 0.0


def read_rows_of(
    path: Path, name: str, shape: tuple[int, int], layout: Layout, group: Group
) -> Iterator[tuple[Block, Array, Array]]:
    """This rank's rows of a dataset, in pieces: a block, the positions of some of its cells, and their rows."""
    for piece in _rounds(layout, group, 8 * shape[0] * shape[1]):
        with together(layout.comm), opened(path) as file:
            rows = file[name][piece.rows.start : piece.rows.stop].reshape(len(piece.rows), *shape)
        values = piece.route.backward(rows[piece.arrived].astype(float))
        for block, cells in piece.members:
            yield block, cells, values[: len(cells)]
            values = values[len(cells) :]


def _read(
    path: Path,
    part: str,
    layout: Layout,
    groups: list[Group],
    shape_of: Callable[[Group], tuple[int, int]],
    targets: NodalData,
) -> int:
    """Fill `targets` from one `part` of a snapshot of the same cells, and return the checksum of what it holds.

    That is taken before any rounding to the run's precision.
    """
    arrays, total = dict(zip(layout.blocks, targets.arrays)), 0
    for group in groups:
        for block, cells, values in read_rows_of(path, f"{part}/{group.name}", shape_of(group), layout, group):
            total += checksum(block.cells.numbers[cells], values + 0.0) if len(cells) else 0
            for stored, column in enumerate(targets.columns):
                if column is not None and len(cells):
                    with np.errstate(over="ignore"):
                        arrays[block][:, :, column][of_cells(cells, block.lanes)] = values[:, :, stored]
    for block, array in arrays.items():
        if len(array):
            block.fill_batch(array)
    return layout.comm.allreduce(total) % 2**64


def _read_nodal(path: Path, part: str, layout: Layout, groups: list[Group], targets: NodalData) -> int:
    return _read(path, part, layout, groups, lambda group: (len(group.element.nodes), len(targets.columns)), targets)


def read_state(path: Path, layout: Layout, state: Array) -> int:
    """This and the next three are as `_read`."""
    targets = NodalData([block.view(state) for block in layout.blocks], range(layout.variables))
    return _read_nodal(path, "solution", layout, layout.groups, targets)


def read_averages(path: Path, layout: Layout, targets: NodalData) -> int:
    return _read_nodal(path, "averages", layout, layout.groups, targets)


def read_captured(path: Path, layout: Layout, captured: list[Array]) -> int:
    targets = NodalData([array[:, None, None] for array in captured], [0])
    return _read(path, "capturing", layout, layout.groups, lambda _: (1, 1), targets)


def read_memories(path: Path, layout: Layout, memories: list[Array]) -> int:
    return _read_nodal(path, "layer", layout, layout.layer_groups, NodalData(memories, range(_memory_count(layout))))
