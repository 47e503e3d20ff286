"""Compiled kernels on disk. A cache that is missing, read-only, damaged or in use costs time and nothing else."""

import fcntl
import hashlib
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PATIENCE = 30.0  # seconds to wait for another process that is compiling the same kernel


def directory() -> Path:
    """Where the kernels are kept."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("PDG_CACHE") or Path(base, "pdg"))


def cached(source: str, build: Callable[[], bytes]) -> bytes:
    """What `build` makes from `source`. Of the processes that share the cache, one builds while the others wait."""
    path = directory() / f"{hashlib.sha256(source.encode()).hexdigest()[:40]}.o"
    if (code := _read(path)) is None:
        with _turn(path.with_suffix(".lock")):
            if (code := _read(path)) is None:
                code = build()
                _publish(path, code)
    return code


def _seal(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content[32:] if content[:32] == _seal(path, content[32:]) else None


def _publish(path: Path, code: bytes) -> None:
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    with suppress(OSError):
        try:
            draft.write_bytes(_seal(path, code) + code)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _turn(path: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            lock = stack.enter_context(path.open("ab"))
            stack.callback(_remove, path)
            deadline = time.monotonic() + _PATIENCE
            while time.monotonic() < deadline:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.02)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
