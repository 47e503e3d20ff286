"""YAML as plain data that remembers which line each key came from."""

import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from pdg.errors import InputError, Key, brief

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_VALUES = 200_000  # with every alias written out


def _displaced(key: str, value: Any) -> tuple[str, ...]:
    """The file's keys beside `key` that an override of it replaces."""
    if key in ("time.safety", "time.cfl", "time.dt"):
        return "safety", "cfl", "dt"
    if key in ("time.end", "time.steady") and value is not None:
        return ("end",) if key == "time.steady" else ("steady", "max_steps", "check_stability")
    if key in ("mesh.box", "mesh.file"):
        return "box", "file"
    if key == "scheme.method" and str(value).lower().startswith("finite_"):
        return "degree", "start", "start_points"
    return ("start_points",) if key == "scheme.start" and str(value).lower() != "project" else ()


@dataclass
class Document:
    data: dict[str, Any]
    name: str
    lines: dict[Key, int] = field(default_factory=dict)
    overridden: list[Key] = field(default_factory=list)

    def is_overridden(self, key: Key) -> bool:
        folded = _folded(key)
        return any(
            folded[: len(path)] == path or (len(key) > 1 and path[: len(key)] == folded) for path in self.overridden
        )

    def locate(self, error: InputError) -> InputError:
        """`error` with the file and line of its key, or of the nearest enclosing key that the file has."""
        if error.where:
            return error
        key, where = _folded(error.key), self.name
        if self.is_overridden(error.key):
            where += " (--set)"
        elif line := next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), 0):
            where += f":{line}"
        return InputError(error.cause, error.key, where)

    def override(self, dotted: str, value: Any) -> None:
        """Set the key `a.b.c`, or remove it if `value` is None."""
        *parents, last = path = tuple(re.sub(r"\[(\d+)\]", r".\1", dotted).strip().split("."))
        node: Any = self.data
        for depth, part in enumerate(parents):
            slot = self._slot(node, part, path[: depth + 1])
            inner = node.get(slot) if isinstance(node, dict) else node[slot]
            if depth == 0 and part.lower() == "equation" and isinstance(inner, str):  # the short form of its name
                inner = {"name": inner}
            node[slot] = node = copy.copy(inner) if isinstance(inner, dict | list) else {}  # aliases stay as they were
        slot = self._slot(node, last, path)
        node[slot] = value
        if value is None:
            del node[slot]
        elif isinstance(node, dict):
            rivals = _displaced(".".join(path).lower(), value)
            for key in [key for key in node if key != slot and key.lower() in rivals]:
                if _folded((*parents, key)) not in self.overridden:
                    del node[key]
        self.overridden.append(_folded(path))

    def _slot(self, node: Any, part: str, path: Key) -> Any:
        if isinstance(node, dict):
            is_name = len(path) > 1 and str(path[-2]).lower() == "define"
            return part if part in node or is_name else next((key for key in node if key.lower() == part.lower()), part)
        if not (part.isdecimal() and int(part) < len(node)):
            raise InputError(f"this is a list: give an index from 0 to {len(node) - 1}.", path, f"{self.name} (--set)")
        return int(part)


def _folded(key: Key) -> Key:
    return tuple(str(part).lower() for part in key)


def plain(value: Any, depth: int = 0) -> Any:
    """Python data as YAML would give it: string keys, lists, and no NumPy numbers or paths."""
    if depth > MAX_DEPTH:
        raise InputError(f"the case is nested more than {MAX_DEPTH} deep.")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist(), depth + 1)
    return value if value is None or isinstance(value, int | float | str) else str(value)


def parse_yaml(text: str, name: str) -> tuple[Any, dict[Key, int]]:
    """The data of a YAML text, and the line of each key. Scalars follow the core schema of YAML 1.2."""
    text = text.replace("\xa0", " ").translate(str.maketrans("“”‘’", "\"\"''"))  # as word processors leave them
    reader = _Reader(name)
    try:
        stream = YAML(typ="safe", pure=True).parse(text)
        for event in stream:
            if isinstance(event, events.DocumentStartEvent):
                reader.read_document(stream)
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise InputError(
            f"this is not YAML text: {brief(str(error).splitlines()[0])}.", where=f"{name}:{line}"
        ) from None
    return reader.data, reader.lines


def _syntax_error(error: MarkedYAMLError, text: str, name: str) -> InputError:
    mark = error.problem_mark or error.context_mark
    number = min(mark.line, text.rstrip("\n").count("\n"))
    line = text.split("\n")[number]
    if re.match(r" *\t", line):
        return InputError(
            "this line is indented with a tab, which YAML forbids. Use spaces.", where=f"{name}:{number + 1}"
        )
    remedy = "Check the indentation and the space after each colon, and quote text that holds , : # [ ] { } or a tab."
    if "flow" in (error.context or "") and error.context_mark:
        remedy = f"Check that the bracket opened on line {error.context_mark.line + 1} is closed, and the commas in it."
    return InputError(f"this is not valid YAML: {error.problem}. {remedy}", where=f"{name}:{number + 1}")


def _scalar(text: str) -> Any:
    if text.lower() in ("", "~", "null"):
        return None
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?(\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?", text) else text


class _Reader:
    """Builds the data from the parser's events, so that limits apply before anything large exists."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.data: Any = None
        self.lines: dict[Key, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = 0

    def error(self, event: Any, cause: str, key: Key = ()) -> InputError:
        return InputError(cause, key, f"{self.name}:{event.start_mark.line + 1}")

    def read_document(self, stream: Iterator[Any]) -> None:
        event = next(stream)
        data = self.read(event, stream, (), False)
        if data is not None and self.data is not None:
            raise self.error(event, "a second document starts here, after '---'. Keep one case in a file.")
        self.data = self.data if data is None else data

    def read(self, event: Any, stream: Iterator[Any], key: Key, in_brackets: bool) -> Any:
        if len(key) > MAX_DEPTH:
            raise self.error(event, f"the file is nested more than {MAX_DEPTH} deep.")
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str", "tag:yaml.org,2002:float"):
            raise self.error(event, f"the tag '{brief(event.tag)}' is not supported. Remove it.", key)
        before = self.size
        self.size += 1
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"the alias *{brief(event.anchor)} has no anchor above it.", key)
            value, size = self.anchors[event.anchor]
            self.size += size
        elif isinstance(event, events.ScalarEvent):
            value = event.value if event.style else _scalar(event.value)
            if in_brackets and not event.style and event.value.count("(") > event.value.count(")"):
                cause = f"'{brief(value)}' is cut short: inside [ ] or {{ }}, put an expression with commas in quotes."
                raise self.error(event, cause, key)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(stream), events.SequenceEndEvent):
                self.lines[_folded((*key, len(value)))] = item.start_mark.line + 1
                value.append(self.read(item, stream, (*key, len(value)), event.flow_style))
        else:
            value = self.read_mapping(stream, key, event.flow_style)
        if self.size > MAX_VALUES:
            raise self.error(event, f"with its aliases written out, the file has more than {MAX_VALUES:,} values.")
        if event.anchor and not isinstance(event, events.AliasEvent):
            self.anchors[event.anchor] = (value, self.size - before)
        return value

    def read_mapping(self, stream: Iterator[Any], key: Key, in_brackets: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        first: dict[str, int] = {}
        while not isinstance(event := next(stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.error(event, "a key must be a plain name. Check the brackets.", key)
            name = event.value
            if name in own:
                raise self.error(
                    event, f"this key is repeated: it is also on line {first[name]}. Keep one.", (*key, name)
                )
            self.lines[_folded((*key, name))] = first[name] = event.start_mark.line + 1
            own[name] = self.read(next(stream), stream, (*key, name), in_brackets)
            if in_brackets and own[name] is None and (name[:1].isdigit() or ":" in name):
                remedy = "Put a space after the colon." if ":" in name else "Write decimals with a point, not a comma."
                raise self.error(event, f"'{brief(name)}' is a key with no value. {remedy}", key)
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self.error(event, "<< merges mappings only.", key)
            own = {name: value for name, value in other.items() if name not in own} | own
        return own
