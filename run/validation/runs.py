"""Running a case, and the rows that its results make."""

import json
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from pdg import examples

DATA_VARIABLE = "PDG_VALIDATION_DATA"
Series = dict[str, np.ndarray]


class Failure(Exception):
    """A run failed, or gave nothing to measure."""


@dataclass(frozen=True)
class Row:
    """A figure beside its reference. `tolerance` is a share of that; a row without one only informs.

    With a `bound`, the reference is a target that the figure may pass by any amount.
    """

    measure: str
    value: float
    reference: float
    tolerance: float | None = None
    bound: Literal["at most", "at least"] | None = None

    @property
    def difference(self) -> float:
        return self.value / self.reference - 1

    @property
    def missed(self) -> bool:
        if self.bound:
            return not (self.difference <= 0 if self.bound == "at most" else self.difference >= 0)
        return self.tolerance is not None and not abs(self.difference) <= self.tolerance

    def cells(self) -> list[str]:
        allowed = (self.bound or "") if self.tolerance is None else f"{100 * self.tolerance:g}%"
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

    def run(self, case: str | dict[str, object], changes: dict[str, object]) -> Series:
        """Run an example by its name, or a whole case. Returns the columns of series.csv, if there is one."""
        self.directory.mkdir(parents=True, exist_ok=True)
        path = examples.FOLDER / f"{case}.yaml" if isinstance(case, str) else self.directory / "input.yaml"
        if not isinstance(case, str):
            path.write_text(json.dumps(case))
        command = [sys.executable, "-m", "pdg", str(path), "--output", str(self.directory), "--quiet"]
        for key, value in changes.items():
            command += ["--set", f"{key}={json.dumps(value)}"]
        if self.restart and any(self.directory.glob("snapshot_*.h5")):
            command.append("--restart")
        if self.ranks > 1:
            command = ["mpiexec", "-n", str(self.ranks), *command]
        if code := subprocess.run(command, stdout=sys.stderr, check=False).returncode:
            raise Failure(f"pdg ended with exit code {code}")
        return self.table("series.csv") if (self.directory / "series.csv").exists() else {}

    def table(self, name: str) -> Series:
        table = np.genfromtxt(self.directory / name, delimiter=",", names=True)
        return {column: table[column] for column in table.dtype.names or ()}

    def within(self, name: str) -> "Runner":
        """For one of several runs of a part."""
        return replace(self, directory=self.directory / name)
