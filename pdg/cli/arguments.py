"""The commands and their options."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from pdg.errors import InputError, choices
from pdg.text.shell import quoted, unused
from pdg.version import __version__

COMMANDS = {
    "example": "list the shipped cases, or print one",
    "check": "validate a case and report its size, without running it",
    "converge": "errors and observed orders on finer meshes or at higher degrees",
    "compare": "one problem under several settings",
    "stability": "the spectrum, and the largest stable step",
    "plot": "pictures and animations of results",
    "export": "results for ParaView, or as CSV",
    "schema": "print the JSON Schema of a case file, for editors",
}
PICTURES = ["solution", "error", "surface", "history", "series", "probes", "mesh", "partition", "basis", "capturing"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See: {self.prog} --help")


def _parser(command: str) -> _Parser:
    if command == "run":
        case = unused(Path("case.yaml"))
        listed = "\n".join(f"  pdg {name:<10} {text}" for name, text in COMMANDS.items())
        parser = _Parser(
            prog="pdg",
            description="Solve a conservation law by the discontinuous Galerkin method, on one rank or under mpiexec.",
            epilog=f"other commands, each with its own --help:\n{listed}\n\n"
            f"to begin:\n  pdg example gaussian_pulse > {case}\n  mpiexec -n 8 python -m pdg {case}\n\n"
            "exit codes: 0 done, 1 the run failed, 2 bad input, 3 stopped early with a snapshot",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        parser.add_argument("--version", action="version", version=f"pdg {__version__}")
    else:
        parser = _Parser(prog=f"pdg {command}", description=COMMANDS[command], allow_abbrev=False)
    add = parser.add_argument

    if command in ("run", "check", "converge", "compare", "stability"):
        add("case", metavar="CASE", help="a YAML case file")
        add("--set", metavar="a.b=VALUE", action="append", default=[], help="override a key; VALUE is YAML")
        add("--json", action="store_true", help="print one JSON document, and nothing else, on standard output")
        add(
            "--quiet",
            action="store_true",
            help="print no progress and no table" if command == "run" else "print no progress",
        )
    if command in ("converge", "compare", "stability"):
        add("--plot", metavar="PNG", help="also draw a figure: .png, .pdf or .svg")
    if command in ("plot", "export"):
        add("path", metavar="PATH", help="a snapshot, or a results directory")

    if command == "run":
        add("--output", metavar="DIR", help="the results directory (default: results/<case name>)")
        add(
            "--restart",
            metavar="SNAPSHOT",
            nargs="?",
            const=True,
            default=False,
            help="continue; by default from the newest",
        )
    elif command == "example":
        add("name", metavar="NAME", nargs="?")
    elif command == "converge":
        group = parser.add_mutually_exclusive_group(required=True)
        group.add_argument("--cells", metavar="N", type=int, nargs="+", help="cells along each axis of a box")
        group.add_argument("--degrees", metavar="P", type=int, nargs="+", help="polynomial degrees")
        group.add_argument("--refine", metavar="K", type=int, nargs="+", help="times to halve every cell")
    elif command == "compare":
        add(
            "--vary",
            metavar="a.b=V1,V2",
            nargs="+",
            action="extend",
            required=True,
            help="several give all combinations",
        )
        add("--measure", metavar="NAME", nargs="+", action="extend", default=[], help="the measures to list and draw")
    elif command == "plot":
        add(
            "-o", "--output", metavar="FILE", help=".png, .pdf or .svg, or .gif for an animation (default: beside PATH)"
        )
        add("--kind", choices=PICTURES, default="solution", help="what to draw (default: solution)")
        add(
            "--variable",
            metavar="FORMULA",
            action="append",
            help="a panel for this, such as p, vorticity or 'mean_uu - mean_u**2'; for series, of the columns",
        )
        add(
            "--window",
            metavar="END",
            type=float,
            nargs="+",
            help="the part to show: X0 X1 Y0 Y1, or two ends in 1D and in time",
        )
        add("--range", metavar=("LOW", "HIGH"), type=float, nargs=2, help="the ends of the scale of values")
        add("--log", action="store_true", help="a logarithmic scale of values")
        add("--contours", metavar="N", type=int, help="add this many contour lines")
        add("--mesh", action="store_true", help="draw the cells over the field")
        add("--along", metavar="BOUNDARY", help="draw the values on this boundary")
        add("--slice", metavar="z=0.5", help="the plane through a 3D mesh (default: the middle in z)")
    elif command == "export":
        add(
            "-o",
            "--output",
            metavar="FILE",
            required=True,
            help=".vtkhdf or .pvd for a series; .vtu or .csv for one time",
        )
        add(
            "--linear",
            metavar="N",
            type=int,
            nargs="?",
            const=0,
            help="cut cells into N linear ones each way (default: the degree)",
        )
        add("--boundary", metavar="NAME", help="write this surface alone, with its normals and stresses")
    return parser


def _with_signs(words: Sequence[str]) -> list[str]:
    """argparse takes -1e-3 and the formula -p for options, unless they are attached or begin with a space."""
    result: list[str] = []
    for word in words:
        if result[-1:] == ["--variable"] and re.match(r"-[^-]", word) and word != "-o":
            result[-1] += f"={word}"
        else:
            result.append(f" {word}" if re.fullmatch(r"-[0-9.]+([eE][-+]?[0-9]+)?", word) else word)
    return result


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    """The options, with the command's name as `command`."""
    command = argv[0] if argv and argv[0] in COMMANDS else "run"
    if command == "run" and argv and argv[0].isalpha() and not os.path.exists(argv[0]):
        raise InputError(f"'{argv[0]}' is neither a case file nor a command. {choices(argv[0], COMMANDS)}")
    if list(argv[:1]) == ["--restart"] and len(argv) == 2:
        raise InputError(f"--restart takes what follows it for a snapshot. Write: pdg {quoted(argv[1])} --restart")
    words = argv if command == "run" else argv[1:]
    arguments = _parser(command).parse_args(_with_signs(words) if command == "plot" else words)
    arguments.command = command
    return arguments
