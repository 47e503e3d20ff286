"""Reads Gmsh files of versions 2.2 and 4.1 into arrays, as they stand."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError
from pdg.mesh.gmsh_pieces import Entity, require_whole_2, require_whole_4
from pdg.mesh.gmsh_sections import Section, Stream, sections
from pdg.mesh.gmsh_types import GmshType, gmsh_type
from pdg.text.decoding import decode, wide_encoding
from pdg.text.shell import quoted, unused


@dataclass(frozen=True)
class Elements:
    """Elements of one type. One that is in several physical groups appears once for each; 0 is no group."""

    tags: Array
    physical: Array
    entity: Array
    nodes: Array  #: (elements, nodes): rows of `GmshFile.points`


@dataclass(frozen=True)
class PeriodicLink:
    """The entity `copy` is the image of the entity `original`."""

    dim: int
    copy: int
    original: int
    transform: Array | None  #: (4, 4), if the file gives one
    pairs: Array  #: (pairs, 2): the rows of a node's copy and of the node


@dataclass
class GmshFile:
    version: int  #: 2 or 4
    points: Array  #: (nodes, 3)
    elements: dict[GmshType, Elements] = field(default_factory=dict)
    names: dict[tuple[int, int], str] = field(default_factory=dict)  #: by dimension and physical tag
    periodic: list[PeriodicLink] = field(default_factory=list)


#: For each type, pieces of (tags, physical tags, entity tags, node tags).
_Pieces = dict[GmshType, list[tuple[Array, Array, Array, Array]]]


def read_gmsh(path: Path, data: bytes) -> GmshFile:
    """The content of the file `path`, whose bytes are `data`."""
    if re.match(rb"\s*\$NOD\s", data):
        raise InputError(_unsupported("1", path), where=str(path))
    found = sections(str(path), decode(data).encode() if wide_encoding(data) else data)
    if "meshformat" not in found:
        raise InputError("this is not a Gmsh mesh: it has no $MeshFormat. Save it from Gmsh as .msh.", where=str(path))
    version, binary = _format(found["meshformat"])
    node_section = found.get("nodes", found.get("parametricnodes"))
    if node_section is None or "elements" not in found:
        missing = "$Nodes" if node_section is None else "$Elements"
        raise InputError(
            f"there is no {missing} section: the file is truncated, or was saved before meshing.", where=str(path)
        )

    tags, points = (_nodes_2 if version == 2 else _nodes_4)(Stream(node_section, binary))
    if not (np.abs(points) < 1e100).all():
        raise node_section.damaged("has a coordinate that is not a finite number")
    rows = _Rows(tags, node_section)
    stream = Stream(found["elements"], binary, whole=True)
    if version == 2:
        pieces, partitions = _elements_2(stream)
        stream.finish()
        require_whole_2(path, partitions, tags)
    else:
        entities = _entities(found, binary)
        pieces, filled = _elements_4(stream, entities)
        stream.finish()
        require_whole_4(path, entities, filled)

    file = GmshFile(version, points)
    for kind, parts in pieces.items():
        numbers, physical, entity, nodes = (np.concatenate(column).astype(np.int64) for column in zip(*parts))
        if len(numbers):
            file.elements[kind] = Elements(numbers, np.abs(physical), entity, rows.of(nodes, stream.section, numbers))
    if "physicalnames" in found:
        entries = re.findall(
            r'^[ \t]*(\d)[ \t]+(-?\d{1,18})[ \t]+"?(.*)$', decode(found["physicalnames"].body), re.MULTILINE
        )
        file.names = {(int(dim), abs(int(tag))): name.strip(' \t"') for dim, tag, name in entries}
    if "periodic" in found:
        file.periodic = _periodic(found["periodic"], version, binary, rows)
    return file


def _unsupported(version: str, path: Path) -> str:
    old, new = quoted(path), quoted(unused(path.with_name(f"{path.stem}_41.msh")))
    return f"format {version} is not supported. Convert it:\ngmsh {old} -save -format msh41 -o {new}"


def _format(section: Section) -> tuple[int, str]:
    header = re.match(rb"\s*(\d+(?:\.\d+)?)\s+([01])\s+([48])[ \t\r]*\n?", section.body)
    if header is None:
        raise section.damaged("should read like '4.1 0 8'")
    version = float(header[1])
    if not (2 <= version < 3 or version == 4.1):
        raise section.error(_unsupported(header[1].decode(), Path(section.path)), 0)
    if header[2] == b"0":
        return int(version), ""
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(section.body[header.end() : header.end() + 4])
    if order is None:
        raise section.damaged("lacks the byte-order mark of a binary file")
    return int(version), order + header[3].decode()


class _Rows:
    """Finds nodes by their tags, which may be sparse and in any order."""

    def __init__(self, tags: Array, section: Section) -> None:
        if len(tags) == 0:
            raise section.error("the mesh has no nodes. Generate the mesh in Gmsh before saving it.")
        self.order = np.argsort(tags)
        self.tags = tags[self.order]
        if len(repeated := self.tags[1:][np.diff(self.tags) == 0]):
            raise section.damaged(f"has node {repeated[0]} twice")

    def find(self, tags: Array) -> Array:
        """The row of each tag, or −1."""
        dense = self.tags[-1] - self.tags[0] == len(self.tags) - 1
        rows = np.clip(tags - self.tags[0] if dense else np.searchsorted(self.tags, tags), 0, len(self.tags) - 1)
        return np.where(self.tags[rows] == tags, self.order[rows], -1)

    def of(self, tags: Array, section: Section, elements: Array) -> Array:
        rows = self.find(tags)
        if (rows < 0).any():
            element, node = np.argwhere(rows < 0)[0]
            raise section.damaged(
                f"gives element {elements[element]} the node {tags[element, node]}, which does not exist"
            )
        return rows


def _nodes_2(stream: Stream) -> tuple[Array, Array]:
    """A node is its tag, x, y, z and, if parametric, its entity's dimension and tag and up to two parameters."""
    count = stream.count_line()
    integer, real = (4, 8) if stream.binary else (1, 1)  # their widths in the stream
    width = integer + 3 * real

    def column(records: Array, kind: str) -> Array:
        return np.ascontiguousarray(records).view(stream.dtype(kind)) if stream.binary else records

    def parametric_width(head: Array) -> int:
        return width + 2 * integer + real * {1: 1, 2: 2}.get(column(head, "int")[0], 0)

    runs = [np.zeros((0, width), stream.values.dtype)]
    if stream.section.name.lower() == "nodes":
        runs.append(stream.raw(count * width).reshape(count, width))
    else:
        while count > 0:
            runs.append(stream.run(count, slice(width, width + integer), parametric_width)[:, :width])
            count -= len(runs[-1])
    stream.finish()
    records = np.concatenate(runs)
    return stream.whole(column(records[:, :integer], "int").ravel()), column(records[:, integer:], "real").astype(float)


def _type_in(section: Section, number: int) -> GmshType:
    """As `gmsh_type`, with the place in the file in a refusal."""
    try:
        return gmsh_type(number)
    except InputError as error:
        raise section.error(error.cause) from None


def _elements_2(stream: Stream) -> tuple[_Pieces, Array]:
    """The elements, and the partitions that the cells among them are in, with 0 for none."""
    partitions: dict[int, list[Array]] = defaultdict(list)
    count = stream.count_line()
    pieces: _Pieces = defaultdict(list)
    if binary := bool(stream.binary):  # from here on everything is an int
        rest = stream.values[stream.position :]
        stream.values, stream.position = rest[: len(rest) // 4 * 4].view(stream.dtype("int")), 0
        stream.binary = ""

    def size(number: int, labels: int) -> int:
        if labels < 0:
            raise stream.section.damaged("has a negative number of tags")
        return 1 + int(labels) + _type_in(stream.section, int(number)).size

    while count > 0:
        if not binary:  # tag, type, number of labels, labels, nodes
            run = stream.run(count, slice(1, 3), lambda head: 2 + size(*head))
            (number, labels), tags, rest = run[0, 1:3], run[:, 0], run[:, 3:]
        else:  # type, number of elements, number of labels; then the tag, labels and nodes of each element
            run = stream.run(count, slice(0, 3), lambda head: 3 + max(int(head[1]), 1) * size(head[0], head[2]))
            number, _, labels = run[0, :3]
            records = run[:, 3:].reshape(-1, size(number, labels))
            tags, rest = records[:, 0], records[:, 1:]
        physical, entity = (rest[:, k] if labels > k else np.zeros(len(tags), int) for k in (0, 1))
        kind = gmsh_type(int(number))
        pieces[kind].append((tags, physical, entity, rest[:, labels:]))
        partitions[kind.shape.dim].append(rest[:, 3] if labels > 3 else np.zeros(1, int))
        count -= len(tags)
    if binary:
        stream.position = len(stream.values)
    return pieces, np.concatenate(partitions[max(partitions)]) if partitions else np.zeros(0, int)


def _entities(found: dict[str, Section], binary: str) -> dict[tuple[int, int], Entity]:
    """The entities, by their dimension and tag."""
    entities = {}
    for name in ("entities", "partitionedentities"):
        if name not in found:
            continue
        stream, partitioned = Stream(found[name], binary), name != "entities"
        if partitioned:
            stream.one("size")
            stream.take("int", 2 * stream.one("size"))  # ghost entities
        for dim, count in enumerate(stream.take("size", 4).tolist()):
            for _ in stream.repeat(count):
                tag = parent = stream.one("int")
                parent_dim, partitions = dim, []
                if partitioned:
                    parent_dim, parent = stream.take("int", 2).tolist()
                    partitions = stream.take("int", stream.one("size")).tolist()
                stream.take("real", 6 if dim else 3)
                physical = stream.take("int", stream.one("size")).tolist()
                if dim:
                    stream.take("int", stream.one("size"))
                is_cut = parent_dim != dim
                entities[dim, tag] = Entity(0, [], partitions) if is_cut else Entity(parent, physical, partitions)
    return entities


def _nodes_4(stream: Stream) -> tuple[Array, Array]:
    tags, points = [np.zeros(0, np.int64)], [np.zeros((0, 3))]
    for _ in stream.repeat(int(stream.take("size", 4)[0])):
        dim, _entity, parametric = stream.take("int", 3).tolist()
        if not 0 <= dim <= 3:
            raise stream.section.damaged(f"has a block of dimension {dim}")
        count, width = stream.one("size"), 3 + (dim if parametric else 0)
        tags.append(stream.take("size", count))
        points.append(stream.take("real", count * width).reshape(count, width)[:, :3])
    stream.finish()
    return np.concatenate(tags), np.concatenate(points)


def _elements_4(stream: Stream, entities: dict[tuple[int, int], Entity]) -> tuple[_Pieces, set[tuple[int, int]]]:
    """The elements, and the entities that have any."""
    filled = set()
    pieces: _Pieces = defaultdict(list)
    for _ in stream.repeat(int(stream.take("size", 4)[0])):
        dim, tag, number = stream.take("int", 3).tolist()
        kind, count = _type_in(stream.section, number), stream.one("size")
        records = stream.take("size", count * (1 + kind.size)).reshape(count, 1 + kind.size)
        entity = entities.get((dim, tag), Entity(tag))
        for group in entity.physical or [0]:
            pieces[kind].append((records[:, 0], np.full(count, group), np.full(count, entity.parent), records[:, 1:]))
        if count:
            filled.add((dim, tag))
    return pieces, filled


def _periodic(section: Section, version: int, binary: str, rows: _Rows) -> list[PeriodicLink]:
    if version == 2:  # always text, in which the word Affine announces a transform
        stream = Stream(section, text=re.sub(rb"(?i)affine", b" inf  ", section.body))
    else:
        stream = Stream(section, binary)
    links = []
    for _ in stream.repeat(stream.one("size")):
        dim, copy, original = stream.take("int", 3).tolist()
        if version == 4:
            entries = stream.take("real", stream.one("size"))
        else:
            announced = np.isinf(stream.values[stream.position : stream.position + 1]).any()
            entries = stream.take("real", 17 if announced else 0)[1:]
        if len(entries) not in (0, 16) or not (np.abs(entries) < 1e100).all():
            raise section.damaged("has a transform that is not 16 finite numbers")
        pairs = rows.find(stream.take("size", 2 * stream.one("size")).reshape(-1, 2))
        transform = entries.reshape(4, 4) if len(entries) else None
        links.append(PeriodicLink(dim, copy, original, transform, pairs[(pairs >= 0).all(axis=1)]))
    return links
