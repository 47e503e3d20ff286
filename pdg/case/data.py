"""Definitions that are no expression: a value for each region of the mesh, or a file with values on a grid."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdg.case.grid_axes import Placement
from pdg.case.grid_files import GridFile
from pdg.case.types import with_keys
from pdg.errors import InputError, Key, brief, under
from pdg.formulas.data import Grid, in_region
from pdg.formulas.graph import ONE, ZERO, Expr
from pdg.formulas.parser import constant
from pdg.maths import where


@dataclass(frozen=True)
class RegionTable:
    """The regions to which the case's `key` gives values."""

    key: Key
    names: list[str]
    has_default: bool


class CaseData:
    """Reads such definitions, and remembers them until they can be held against the mesh.

    `path` finds the file that the case names under a key, and `fetch` has one rank do some work for all.
    """

    def __init__(self, path: Callable[[str, Key], Path], fetch: Callable[..., Any]) -> None:
        self._path, self._fetch = path, fetch
        self.tables: list[RegionTable] = []
        self.grids: dict[Key, Grid] = {}
        self._files: dict[Key, GridFile] = {}
        self.uses: dict[Key, Expr] = {}  #: for a grid that serves some regions only: 1 in those

    @property
    def warnings(self) -> list[str]:
        return [str(InputError(cause, key)) for key, file in self._files.items() for cause in file.warnings]

    @property
    def memory(self) -> int:
        """The most bytes that the gridded files take on a rank. They are read one at a time."""
        needs = [file.memory for file in self._files.values()]
        return sum(held for held, _ in needs) + max((passing for _, passing in needs), default=0)

    def formula(self, source: Any, key: Key, parse: Callable[[Any], Expr], names: Mapping[str, Expr]) -> Expr:
        """Of any definition. `parse` reads an expression, in which the `names` are known."""
        if not isinstance(source, dict):
            return parse(source)
        given = with_keys(source, ["regions", "file", "dataset", "lower", "upper", "axes", "checksum"])
        if list(given) == ["regions"]:
            with under("regions"):
                return self._by_region(given["regions"], (*key, "regions"), parse, names)
        if "regions" in given or "file" not in given:
            raise InputError("expected an expression, {regions: {...}}, or {file: ..., lower: [...], upper: [...]}.")
        self.grids[key] = self._grid(given, key, names)
        return self.grids[key].formula

    def _by_region(self, table: Any, key: Key, parse: Callable[[Any], Expr], names: Mapping[str, Expr]) -> Expr:
        if not isinstance(table, dict) or not table:
            raise InputError(f"expected a value for each region, as in {{water: 1, default: 2}}, not '{brief(table)}'.")
        values, default = {}, None
        for name, source in table.items():
            with under(name):
                formula = self.formula(source, (*key, name), parse, names)
            if name.lower() == "default":
                default = formula
            else:
                values[name] = formula
        self.tables.append(RegionTable(key, list(values), default is not None))
        for name in table:
            used = in_region(name) if name in values else sum(map(in_region, values), ZERO) == 0
            for own in (own for own in self.grids if own[: len(key) + 1] == (*key, name)):
                self.uses[own] = self.uses.get(own, ONE) * used
        order = sorted(values)  # so that the order in the file changes nothing
        result = values[order.pop()] if default is None else default
        for name in order:
            result = where(in_region(name), values[name], result)
        return result

    def _grid(self, given: dict[str, Any], key: Key, names: Mapping[str, Expr]) -> Grid:
        placement = Placement(*_corners(given, names), _directions(given.get("axes")))
        path = self._path(str(given["file"]), (*key, "file"))
        if "checksum" in given and not os.path.exists(path):  # results may have moved, with the file beside them
            path = Path(path.name) if os.path.exists(path.name) else path
        dataset, checksum = (str(given[name]) if name in given else None for name in ("dataset", "checksum"))
        file = self._files[key] = GridFile(path, dataset, placement, checksum, key, self._fetch)
        if placement.along:
            return Grid(file, sorted(placement.along))
        try:
            return Grid(file, range(len(placement.lower or file.axes)))
        except InputError as error:
            raise InputError(error.cause, error.key[len(key) :]) from None

    def resolved(self, node: Any, key: Key = ()) -> Any:
        """A case, in which each grid has its whole path, its corners and its checksum."""
        if not isinstance(node, dict):
            return node
        if grid := self.grids.get(key):
            found = {"file": os.path.abspath(self._files[key].path), "checksum": grid.values.checksum}
            given = {name.lower(): value for name, value in node.items() if value is not None}
            return {"lower": grid.lower, "upper": grid.upper} | given | found
        spelled = {name: "regions" if name.lower() == "regions" else name for name in node}
        return {name: self.resolved(value, (*key, spelled[name])) for name, value in node.items()}


def _corners(given: dict[str, Any], names: Mapping[str, Expr]) -> tuple[list[float] | None, list[float] | None]:
    """A grid's `lower` and `upper`, unless both are left to the file."""
    if "lower" not in given and "upper" not in given:
        return None, None
    corners = []
    for corner in ("lower", "upper"):
        with under(corner):
            if corner not in given:
                raise InputError("this key is missing. Give the positions of the grid's first and last point.")
            texts = given[corner] if isinstance(given[corner], list) else [given[corner]]
            if not 1 <= len(texts) <= 3:
                raise InputError("give one value for each of the grid's axes, of which there are one to three.")
            corners.append([constant(text, names) for text in texts])
    lower, upper = corners
    if len(lower) != len(upper) or not all(a < b for a, b in zip(lower, upper)):
        raise InputError("must have as many values as `lower`, and each must be the greater.", ("upper",))
    return lower, upper


def _directions(given: Any) -> list[int] | None:
    """A grid's `axes`, as numbers."""
    if given is None:
        return None
    letters = [str(letter).strip().lower() for letter in (given if isinstance(given, list) else [given])]
    if not letters or len({"x", "y", "z"}.intersection(letters)) != len(letters):
        raise InputError(f"expected a direction for each axis, as in [y, x]; not '{brief(given)}'.", ("axes",))
    return ["xyz".index(letter) for letter in letters]
