"""The names of a run's text files, and reading its tables back."""

import csv
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pdg.results.reading import reading
from pdg.text.decoding import decode
from pdg.text.headings import heading

TABLES = HISTORY, SERIES, PROBES = "history.csv", "series.csv", "probes.csv"
SUMMARY = "summary.json"
RESIDUAL = "residual"  #: the column of a steady run's series

Row = Mapping[str, Any]


def read_rows(path: Path, until: float = float("inf")) -> list[Row]:
    """The whole rows of one of pdg's CSV files, up to a time, by `heading`. A file that does not exist has none."""
    return list(each_row(path, until))


def each_row(path: Path, until: float = float("inf")) -> Iterator[Row]:
    """The same one at a time, for a table of any size. The file is read at once, and may then change."""
    text = ""
    with reading(path), suppress(FileNotFoundError, NotADirectoryError):
        text = decode(path.read_bytes())
    return _rows(text, until)


def _rows(text: str, until: float) -> Iterator[Row]:
    with suppress(csv.Error):
        rows = csv.DictReader(line[0] for line in re.finditer(r"[^\n]*\n", text[: text.rfind("\n") + 1]))
        rows.fieldnames = [heading(name) for name in rows.fieldnames or []]  # pdg 0.9 wrote names as they were
        for row in rows:
            try:
                wanted = float(row["time"]) <= until
            except (ValueError, KeyError, TypeError):
                continue
            if wanted:
                yield {key: value for key, value in row.items() if key}
