"""Running an example, and the rows that its results make."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pdg import examples

Series = dict[str, np.ndarray]


class Failure(Exception):
    """A run failed, or gave nothing to measure."""


@dataclass(frozen=True)
class Row:
    """A figure beside its reference. `tolerance` is a share of that; a row without one only informs."""

    measure: str
    value: float
    reference: float
    tolerance: float | None = None

    @property
    def difference(self) -> float:
        return self.value / self.reference - 1

    @property
    def missed(self) -> bool:
        return self.tolerance is not None and not abs(self.difference) <= self.tolerance

    def cells(self) -> list[str]:
        allowed = "" if self.tolerance is None else f"{100 * self.tolerance:g}%"
        difference = f"{self.difference:+.2%}".replace("-", "−")
        return [
            self.measure,
            f"{self.reference:.5g}",
            f"{self.value:.5g}",
            difference,
            allowed + ", MISSED" * self.missed,
        ]


@dataclass(frozen=True)
class Runner:
    """Runs the case of one part, whose results go to `directory`."""

    directory: Path
    ranks: int
    restart: bool

    def run(self, example: str, changes: dict[str, object]) -> Series:
        """The columns of series.csv."""
        self.directory.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, "-m", "pdg", str(examples.FOLDER / f"{example}.yaml")]
        command += ["--output", str(self.directory), "--quiet"]
        for key, value in changes.items():
            command += ["--set", f"{key}={json.dumps(value)}"]
        if self.restart and any(self.directory.glob("snapshot_*.h5")):
            command.append("--restart")
        if self.ranks > 1:
            command = ["mpiexec", "-n", str(self.ranks), *command]
        if code := subprocess.run(command, stdout=sys.stderr, check=False).returncode:
            raise Failure(f"pdg ended with exit code {code}")
        table = np.genfromtxt(self.directory / "series.csv", delimiter=",", names=True)
        return {name: table[name] for name in table.dtype.names or ()}
