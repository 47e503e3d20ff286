"""Reading users' files: the one place that checks sizes and decodes text."""

import codecs
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pdg.errors import InputError, choices

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    too_large = InputError(f"{path} is larger than the limit of {limit / 2**20:,.0f} MiB for such a file.")
    with _opening(path):
        status = path.stat()
        if status.st_size > limit:
            raise too_large
        with path.open("rb") as file:
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(min(limit, 2**28) + 1)
    if len(data) > limit:
        raise too_large
    return data


def read_start(path: Path, count: int) -> bytes:
    """The first bytes of a file of any size."""
    with _opening(path), path.open("rb") as file:
        return file.read(count)


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        alike = sorted(other.name for other in path.parent.glob("*") if other.suffix == path.suffix)
        remedy = choices(path.name, alike) if alike and path.suffix else "Check the path."
        raise InputError(f"there is no file {path}. {remedy}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def wide_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 if every other byte is zero."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:16]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if len(head) >= 4 and zeros.count(0) >= 0.75 * len(zeros):
            return encoding
    return None


def decode(data: bytes) -> str:
    """Text with plain newlines. Bytes that are not UTF-8 are taken as Windows-1252.

    That guess cannot change a number or a keyword, since those are ASCII in every legacy code page.
    """
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a name cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def one_line(text: str) -> str:
    """`printable` text for a cell of a table, in which a line break is spelled out too."""
    return printable(text).replace("\n", "\\n")
