"""The failures that pdg reports in one message, without a traceback."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches

Key = tuple[str | int, ...]


class PdgError(Exception):
    """A failure whose message says all there is to say."""

    exit_code = 1


class RunError(PdgError):
    """The run failed: it blew up, a solve did not converge, or a file could not be written."""


class InputError(PdgError):
    """Bad input. `key` is the path of the case key at fault, and `where` the file and line, once they are known."""

    exit_code = 2

    def __init__(self, cause: str, key: Key = (), where: str = "") -> None:
        super().__init__(cause, key, where)
        self.cause, self.key, self.where = cause, key, where

    def __str__(self) -> str:
        dotted = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key).lstrip(".")
        return ": ".join(part for part in (self.where, dotted, self.cause) if part)


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Blame input errors raised inside on the case key `key`, unless they already know their place."""
    try:
        yield
    except InputError as error:
        if error.where:
            raise
        raise InputError(error.cause, (*key, *error.key)) from None


def choices(given: object, valid: Iterable[object], written: Mapping[str, str] = {}) -> str:
    """The remedy for a wrong name: the nearest valid one, and all of them, as they are `written`."""
    names = [str(name) for name in valid]
    lowered = {name.lower(): name for name in names}
    nearest = get_close_matches(str(given).lower(), lowered, n=1)
    listed = ", ".join(written.get(name, name) for name in names[:40]) + (", ..." if len(names) > 40 else "")
    guess = f"Did you mean '{lowered[nearest[0]]}'? " if nearest else ""
    return f"{guess}Valid: {listed}." if names else "There are none."


def brief(value: object, length: int = 70) -> str:
    """A user's text, cut short for a message."""
    text = " ".join(str(value).split())
    return text if len(text) <= length else text[: length - 3] + "..."


def counted(count: int, thing: str) -> str:
    """Such as "1 rank" or "1,024 ranks", for a message."""
    return f"{count:,} {thing}" if count == 1 else f"{count:,} {thing}s"


def moment(time: float, steady: bool) -> str:
    """Such as "t = 0.5", or in a `steady` run "iteration 12"."""
    return f"iteration {time:.0f}" if steady else f"t = {time:.6g}"
