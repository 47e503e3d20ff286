"""The named groups of a mesh's cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array
from pdg.formulas.data import regions_in
from pdg.formulas.graph import Expr, Vector


@dataclass(frozen=True, eq=False)
class Regions:
    """Groups may overlap, so each cell has the number of its combination of them."""

    numbers: Array  #: (cells,)
    names: Sequence[Sequence[str]]  #: for each combination in the whole mesh, the names and tags of its groups

    @classmethod
    def none(cls, cells: int) -> "Regions":
        return cls(np.zeros(cells, np.int32), [()])

    def __getitem__(self, which: Array | slice) -> "Regions":
        return Regions(self.numbers[which], self.names)

    @property
    def all_names(self) -> list[str]:
        return list(dict.fromkeys(name for names in self.names for name in names))

    def holds(self, name: str) -> Array:
        """Which cells are in a group. Its name may be in another letter case, unless that is some group's too."""
        spellings = {name} if name in self.all_names else {n for n in self.all_names if n.lower() == name.lower()}
        return np.array([not spellings.isdisjoint(names) for names in self.names])[self.numbers]

    def known(self, formulas: Vector) -> dict[Expr, Array]:
        """What `evaluate` must be given, for `formulas` at points (cells, points) in these cells."""
        return {region: self.holds(region.value)[:, None] * 1.0 for region in regions_in(formulas)}
