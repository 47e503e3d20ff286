"""What the command line shows: progress on standard error, and tables on standard output."""

import os
import sys
import time as wall
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from pdg.text.decoding import one_line, printable
from pdg.text.reporter import Reporter

_LAUNCHERS = ("mpiexec", "mpirun", "prterun", "orterun")


def terminal_width() -> int | None:
    """The width of the terminal that standard error ends up on, which under mpiexec is mpiexec's own."""
    if os.environ.get("TERM") == "dumb":
        return None
    if sys.stderr.isatty():
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    with suppress(OSError, IndexError):
        pipe, process = os.readlink("/proc/self/fd/2"), Path("/proc", str(os.getppid()))
        launched = (process / "comm").read_text().startswith(("hydra", "prted", *_LAUNCHERS))
        if not (launched and pipe.startswith(("pipe", "socket"))):
            return None
        for _ in range(2):  # the launcher is the parent, or that of its proxy
            is_launcher = (process / "comm").read_text().startswith(_LAUNCHERS)
            if is_launcher and os.readlink(process / "fd/2").startswith(("/dev/pts", "/dev/tty")):
                descriptor = os.open(process / "fd/2", os.O_WRONLY | os.O_NOCTTY)
                try:
                    return os.get_terminal_size(descriptor).columns or 80
                finally:
                    os.close(descriptor)
            process = Path("/proc", (process / "stat").read_text().rsplit(")", 1)[1].split()[1])
    return None


class Console(Reporter):
    """A bar on a terminal, and a line every so often in a log."""

    def __init__(self, speaks: bool, quiet: bool = False) -> None:
        super().__init__(speaks)
        self._chatty = speaks and not quiet
        self._width = terminal_width() if self._chatty else None
        self._warned: set[str] = set()
        self._bar: Any = None
        self._first: tuple[float, float] | None = None
        self._due = self._share = 0.0

    def note(self, text: str) -> None:
        if self._chatty:
            print(printable(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        if self.speaks and text not in self._warned:
            self._warned.add(text)
            print(printable(f"pdg: warning: {text}"), file=sys.stderr, flush=True)

    def progress(self, time: float, end: float, step: int) -> None:
        if not self._chatty or (now := wall.monotonic()) < self._due:
            return
        if self._first is None:
            self._first, self._due, self._share = (now, time), now + 0.1, time / end
            return
        began, start = self._first
        left = (
            timedelta(seconds=round(min((now - began) * (end - time) / (time - start), 1e9))) if time > start else "?"
        )
        status = f"{time / end:4.0%}  t = {time:<9.4g}  step {step:,}  {left} left"
        if self._width:
            self._draw(time / end, status)
            self._due = now + 0.1
        elif time / end >= self._share + 0.1 or now > self._due + 60:
            self.note(status)
            self._due, self._share = now + 0.5, time / end

    def iteration(self, step: int, residual: float, measures: dict[str, float]) -> None:
        values = "".join(f"  {name} {value:<12.6g}" for name, value in measures.items())
        self.note(f"iteration {step:<3}  residual {residual:.2e}{values}".rstrip())

    def _draw(self, share: float, status: str) -> None:
        if self._bar is None:
            from rich.console import Console as Terminal
            from rich.progress import BarColumn, Progress, TextColumn

            terminal = Terminal(stderr=True, force_terminal=True, width=self._width)
            self._bar = Progress(
                BarColumn(), TextColumn("{task.description}"), console=terminal, auto_refresh=False, transient=True
            )
            self._task = self._bar.add_task(status, total=1.0)
            self._bar.start()
            terminal.show_cursor(True)  # a killed run could not bring it back
        self._bar.update(self._task, completed=share, description=status, refresh=True)

    def finish(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar, self._first, self._due = None, None, 0.0

    def show(self, text: str = "") -> None:
        """Print a result."""
        if self.speaks:
            print(printable(text), flush=True)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]], labels: int = 1) -> None:
        """Print columns: the first `labels` flush left, and the rest, which hold numbers, flush right."""
        lines = [["-" if cell is None else one_line(str(cell)) for cell in row] for row in (header, *rows)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        for line in lines:
            self.show(
                "  ".join(
                    c.ljust(w) if k < labels else c.rjust(w) for k, (c, w) in enumerate(zip(line, widths))
                ).rstrip()
            )


def number(value: float | None, spec: str = ".4e") -> str | None:
    """A table's cell."""
    return None if value is None else format(value, spec)
