"""File names in the commands that messages offer. Pasting one must run nothing else, and overwrite nothing."""

import itertools
import os
import shlex
from pathlib import Path


def quoted(path: str | Path) -> str:
    """A path as one word of a shell, which no program takes for an option."""
    text = f"./{path}" if str(path).startswith("-") else str(path)
    if text.isprintable():
        return shlex.quote(text)
    # Messages spell control characters out, so the word must do that itself.
    escaped = (
        chr(byte) if bytes([byte]).isalnum() or byte in b"./_-" else f"\\{byte:03o}" for byte in os.fsencode(text)
    )
    return f"$'{''.join(escaped)}'"


def unused(path: Path) -> Path:
    """`path`, or if that is taken, the first of name_2, name_3, ... that is not."""
    numbered = (path.with_name(f"{path.stem}_{k}{path.suffix}") for k in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not os.path.lexists(name))
