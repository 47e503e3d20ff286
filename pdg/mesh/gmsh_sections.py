"""The sections of a Gmsh file as streams of numbers, whether the file is ASCII or binary."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array
from pdg.errors import InputError, brief
from pdg.text.decoding import decode

_START = re.compile(rb"\$([A-Za-z]\w*)[ \t]*(?:\r\n|\r|\n|$)")
_DAMAGED = "The file is damaged; save it from Gmsh again."
_TRUNCATED = "is truncated: it holds fewer numbers than it announces"


@dataclass(frozen=True)
class Section:
    """The bytes from `start` to `stop` of the file `path`, whose content is `data`."""

    path: str
    name: str
    data: bytes
    start: int
    stop: int

    @property
    def body(self) -> bytes:
        return self.data[self.start : self.stop]

    def error(self, cause: str, offset: int = -1) -> InputError:
        line = self.data.count(b"\n", 0, self.start + offset) + 1
        return InputError(cause, where=f"{self.path}:{line}")

    def damaged(self, cause: str) -> InputError:
        return self.error(f"the section ${self.name} {cause}. {_DAMAGED}")


def sections(path: str, data: bytes) -> dict[str, Section]:
    """The sections, by their names in lower case."""
    found: dict[str, Section] = {}
    position = 0
    while start := _START.search(data, position):
        name = start[1].decode()
        end = re.compile(rb"\$(?i:end" + start[1] + rb")\b").search(data, start.end())
        section = Section(path, name, data, start.end(), end.start() if end else len(data))
        if end is None:
            raise section.error(f"the file is truncated: ${name} has no $End{name}. Copy it or save it again.")
        if name.lower() in found and name.lower() in ("nodes", "elements"):
            raise section.error(f"this is a second ${name} section. Merge the meshes in Gmsh and save them as one.")
        found[name.lower()], position = section, end.end()
    return found


class Stream:
    """Reads numbers in turn. In a binary file, `binary` gives the byte order and the width of a size, as in "<8"."""

    def __init__(self, section: Section, binary: str = "", whole: bool = False, text: bytes | None = None) -> None:
        self.section, self.binary, self.position = section, binary, 0
        if binary:
            self.values = np.frombuffer(section.data, np.uint8, section.stop - section.start, section.start)
        else:
            self.values = _parse(section, section.body if text is None else text, np.int64 if whole else np.float64)

    def dtype(self, kind: str) -> np.dtype:
        return np.dtype(self.binary[0] + {"int": "i4", "size": "i" + self.binary[1], "real": "f8"}[kind])

    def take(self, kind: str, count: int) -> Array:
        """The next `count` numbers of one kind: `int`, `size` or `real`."""
        raw = self.raw(count * (self.dtype(kind).itemsize if self.binary else 1))
        values = raw.view(self.dtype(kind)) if self.binary else raw
        return values.astype(float) if kind == "real" else self.whole(values)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def raw(self, count: int) -> Array:
        if not 0 <= count <= len(self.values) - self.position:
            raise self.section.damaged(_TRUNCATED)
        self.position += count
        return self.values[self.position - count : self.position]

    def whole(self, values: Array) -> Array:
        if values.dtype.kind == "f" and not ((np.abs(values) <= 2**53) & (values == np.floor(values))).all():
            raise self.section.damaged("has a fraction where a whole number belongs")
        return values.astype(np.int64, copy=False)

    def count_line(self) -> int:
        """The count that opens a section of version 2, which is text even in a binary file."""
        if not self.binary:
            return self.one("size")
        line = re.match(rb"\s*(\d{1,18})[ \r]*\n", self.values[:64].tobytes())
        if line is None:
            raise self.section.damaged("does not begin with a count")
        self.position = line.end()
        return int(line[1])

    def run(self, most: int, key: slice, width_of: Callable[[Array], int]) -> Array:
        """As many of the next `most` records as agree in the entries `key`, which decide a record's width."""
        start, head = self.position, self.raw(key.stop)[key]
        self.position = start
        width = width_of(head)
        self.raw(width if width >= key.stop else -1)
        most, count = min(most, (len(self.values) - start) // width), 1
        records = self.values[start : start + most * width].reshape(most, width)
        while count < most:
            alike = (records[count : 8 * count, key] == head).all(axis=1)
            count += len(alike) if alike.all() else int(alike.argmin())
            if not alike.all():
                break
        self.position = start + count * width
        return records[:count]

    def repeat(self, count: int) -> Iterator[int]:
        """`range(count)`, for a count that the section could hold."""
        if not 0 <= count <= len(self.values):
            raise self.section.damaged(_TRUNCATED)
        return iter(range(count))

    def finish(self) -> None:
        rest = self.values[self.position :]
        if rest.tobytes().strip() if self.binary else len(rest):
            raise self.section.damaged("holds more numbers than it announces")


def _parse(section: Section, text: bytes, dtype: type) -> Array:
    if not text.strip():
        return np.zeros(0, dtype)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # older NumPy only warns about what it cannot read
            return np.fromstring(text, dtype, sep=" ")
    except (ValueError, DeprecationWarning):
        number = rb"[-+]?\d+" if dtype is np.int64 else rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf"
        wrong = re.search(rb"(?<!\S)(?!(?:" + number + rb")(?!\S))\S+", text)
        if wrong is None:
            raise section.damaged("cannot be read") from None
        what = "a whole number" if dtype is np.int64 else "a number"
        raise section.error(f"'{brief(decode(wrong[0][:80]))}' is not {what}. {_DAMAGED}", wrong.start()) from None
