"""From a file or a dict to a checked case."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pdg.case.data import CaseData
from pdg.case.document import MAX_BYTES, Document, parse_yaml, plain
from pdg.case.parameters import EquationSection
from pdg.case.schema import Settings
from pdg.case.types import validate, with_keys
from pdg.errors import InputError, Key
from pdg.text.decoding import decode, read_bytes

CaseSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Case:
    name: str
    folder: Path  #: what the case's paths are relative to
    document: Document
    settings: Settings
    equation: EquationSection

    def directory(self, given: str | os.PathLike[str] | None = None) -> Path:
        """Where the results go, unless a directory is `given`."""
        own = self.settings.output.directory
        if given is None and own is not None:
            return (
                Path() if self.document.is_overridden(("output", "directory")) else self.folder
            ) / os.path.expanduser(own)
        return Path("results", self.name) if given is None else Path(given)

    def path(self, text: str, key: Key) -> Path:
        """The input file that the case names under `key`. One given with --set may also be in the working directory."""
        return _input_path(self.folder, self.document, text, key)


def _input_path(folder: Path, document: Document, text: str, key: Key) -> Path:
    given = Path(os.path.expanduser(text))
    for path in (folder / given, folder / text.replace("\\", "/")):
        if os.path.exists(path):
            return path
    return given if document.is_overridden(key) and os.path.exists(given) else folder / given


@contextmanager
def locating(document: Document) -> Iterator[None]:
    """Give input errors raised inside their file and line."""
    try:
        yield
    except InputError as error:
        raise document.locate(error) from None


def load_case(
    source: CaseSource,
    overrides: Mapping[str, Any] | None = None,
    fetch: Callable[[Callable[[], Any]], Any] = lambda read: read(),
) -> Case:
    """Read and check a case. `fetch` runs the reading of its files, so that one rank can do it for all."""
    if isinstance(source, Mapping):
        name, folder, document = "case", Path(), Document(plain(source), "case")
    else:
        path = Path(source)
        data, lines = parse_yaml(decode(fetch(lambda: read_bytes(path, MAX_BYTES))), str(path))
        if not isinstance(data, dict):
            cause = "is empty" if data is None else "has no 'key: value' lines"
            raise InputError(f"this file {cause}. To see a case, run: pdg example gaussian_pulse", where=str(path))
        name, folder, document = path.stem, path.parent, Document(data, str(path), lines)
    for key, value in (overrides or {}).items():
        document.override(key, plain(value))
    with locating(document):
        sections = with_keys(document.data, list(Settings.model_fields))
        files = CaseData(partial(_input_path, folder, document), fetch)
        equation = EquationSection(sections.get("equation"), sections.get("define"), files)
        return Case(name, folder, document, validate(Settings, sections, equation.scope), equation)
