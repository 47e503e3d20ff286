"""Tables of numbers in text, as people and spreadsheets write them."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError, brief
from pdg.text import decode

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_NUMERIC_START = re.compile(r"[-+]?([.,]?[0-9]|(nan|inf|infinity)$)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True)
class Table:
    path: Path
    values: Array  #: (rows, columns)
    lines: list[int]  #: where each row stands in the file
    header: list[str]  #: the names of the columns, if the line above the numbers has one for each

    def error(self, row: int, cause: str) -> InputError:
        return InputError(cause, where=f"{self.path}:{self.lines[row]}")

    def increasing(self, column: int) -> Array:
        """A column of positions."""
        values = self.values[:, column]
        if len(wrong := np.flatnonzero(np.diff(values) <= 0)):
            row = wrong[0] + 1
            raise self.error(row, f"{values[row]:.10g} follows {values[row - 1]:.10g}, but positions must increase.")
        return values

    def column(self, name: str) -> int | None:
        """The column with this name, which may be in another letter case or have a unit after it."""
        bare = [re.sub(r"\s*[(\[].*", "", title) for title in self.header]
        for titles, wanted in ((bare, name), ([title.lower() for title in bare], name.lower())):
            if titles.count(wanted) == 1:
                return titles.index(wanted)
        return None


def _fields(line: str, separator: str | None) -> list[str]:
    parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if separator else line.split()
    fields = [part.strip().strip("\"'").strip() for part in parts]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _separator(lines: list[str], single: bool) -> str | None:
    """Semicolons and tabs leave the comma free to be a decimal mark, as do blanks and having only one column."""
    for separator in ";\t":
        if any(separator in line for line in lines):
            return separator if separator == ";" or all(separator in line for line in lines) else None
    words = [line.replace('"', " ").split() for line in lines]
    all_numbers = all(_NUMBER.fullmatch(word) and not word.endswith(",") for line in words for word in line)
    return None if all_numbers and (single or all(len(line) > 1 for line in words)) else ","


def read_table(path: Path, data: bytes, single: bool = False) -> Table:
    """The numbers under any title and header lines. `single` says that one column is expected."""
    text = decode(data).replace("\u2212", "-").replace("\xa0", " ")
    if "\0" in text:
        raise InputError("this is not a text file. Save the table as CSV.", where=str(path))
    numbered = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]

    def numeric(line: str) -> list[bool]:
        words = re.split(r"[\s;\"']+|(?<![0-9]),|,(?![0-9])", line.split("#")[0])
        return [bool(_NUMERIC_START.match(word)) for word in words if word] or [False]

    first = next((index for index, (_, line) in enumerate(numbered) if all(numeric(line))), None)
    if first is None:
        raise InputError("there are no rows of numbers in this file.", where=str(path))
    if first and numeric(numbered[first - 1][1])[0]:  # a first row with a slip in it is not to pass for a header
        first -= 1
    rows = [(number, line.split("#")[0].strip()) for number, line in numbered[first:] if not line.startswith("#")]
    separator = _separator([line for _, line in rows], single)
    try:
        cells = [_fields(line, separator) for _, line in rows]
        title = _fields(numbered[first - 1][1].lstrip("# "), separator) if first else []
    except csv.Error as error:
        raise InputError(f"this is not a table: {error}.", where=str(path)) from None
    skip = min(next((k for k, field in enumerate(row) if field), 0) for row in cells)  # empty columns on the left
    cells, title = [row[skip:] for row in cells], title[skip:]
    table = Table(
        path, np.empty((len(cells), len(cells[0]))), [n for n, _ in rows], title if len(title) == len(cells[0]) else []
    )

    for row, fields in enumerate(cells):
        if len(fields) != len(cells[0]):
            raise table.error(row, f"this row has {len(fields)} entries, but the first has {len(cells[0])}.")
        for column, field in enumerate(fields):
            number = float(re.sub("[dD]", "e", field.replace(",", "."))) if _NUMBER.fullmatch(field) else math.nan
            if not math.isfinite(number):
                raise table.error(row, f"'{brief(field)}' is not a number. Leave out units and thousands separators.")
            table.values[row, column] = number
    _require_one_decimal_mark(table, cells)
    return table


def _require_one_decimal_mark(table: Table, cells: list[list[str]]) -> None:
    commas = [(row, field) for row, fields in enumerate(cells) for field in fields if "," in field]
    points = any("." in field for fields in cells for field in fields)
    if commas and (points or all(_THOUSANDS.fullmatch(field) for _, field in commas)):
        row, field = commas[0]
        raise table.error(
            row, f"the comma in '{field}' may or may not be a decimal mark. Use decimal points throughout."
        )
