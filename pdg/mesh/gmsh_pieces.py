"""Recognising one piece of a mesh that Gmsh has split into a file for each partition."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError

_Key = tuple[int, int]  # an entity's dimension and tag


@dataclass(frozen=True)
class Entity:
    """A point, curve, surface or volume of format 4.1."""

    parent: int  #: the tag that it had before partitioning, or 0 for a cut between partitions
    physical: list[int] = field(default_factory=list)
    partitions: list[int] = field(default_factory=list)


def _refusal(path: Path, partition: int) -> InputError:
    return InputError(
        f"this is only partition {partition} of a mesh that was split into several files. pdg partitions a mesh"
        " itself, so mesh it again into one file: without -part_split, or with Mesh.PartitionSplitMeshFiles = 0.",
        where=str(path),
    )


def require_whole_4(path: Path, entities: Mapping[_Key, Entity], filled: Collection[_Key]) -> None:
    """A piece lists entities of the other partitions too.

    Those that are `filled` have elements. A whole mesh may lack cells as well: those in no physical group.
    """
    dim = max((dim for dim, _ in filled), default=0)
    regions = {key: entity for key, entity in entities.items() if key[0] == dim and entity.parent}
    saved = [entity for key, entity in regions.items() if key in filled]
    present = {partition for entity in saved for partition in entity.partitions}
    only_groups = all(entity.physical for entity in saved)
    expected = {partition for entity in entities.values() for partition in entity.partitions}
    if only_groups:
        expected -= {partition for entity in regions.values() for partition in entity.partitions}
        expected |= {partition for entity in regions.values() if entity.physical for partition in entity.partitions}
    if len(present) == 1 and expected - present:
        raise _refusal(path, present.pop())


def require_whole_2(path: Path, partitions: Array, node_tags: Array) -> None:
    """In a piece, all cells have the same one of `partitions`, where 0 is none.

    So may the cells of a whole mesh. But Gmsh numbers the nodes of that from 1 without a gap, while a piece has its
    share of the numbers, and its partition at the end of its name.
    """
    found = np.unique(partitions).tolist()
    if len(found) == 1 and found[0] > 0 and (node_tags.max() > len(node_tags) or path.stem.endswith(f"_{found[0]}")):
        raise _refusal(path, found[0])
