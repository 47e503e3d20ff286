"""Times pdg beside its peers and against itself, on one core. Every ratio is the median over interleaved turns.

A peer is used if PDG_PYFR_PYTHON, PDG_NGSOLVE_PYTHON or PDG_MFEM_PYTHON names the Python of an environment that has
it, or if this environment has it.
"""

import argparse
import os
import tempfile
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from accuracy import accuracy  # noqa: E402
from adaptivity import adaptivity  # noqa: E402
from features import degrees, features, hybrid  # noqa: E402
from materials import materials  # noqa: E402
from measures import measures  # noqa: E402
from overheads import latency, memory, meshes  # noqa: E402
from peers import peers  # noqa: E402
from precision import precision  # noqa: E402
from steady import implicit, steady  # noqa: E402

TABLES = (
    *(peers, accuracy, features, precision, hybrid, adaptivity, materials, measures),
    *(steady, implicit, degrees, latency, memory, meshes),
)


def main() -> None:
    tables = {table.__name__: table for table in TABLES}
    parser = argparse.ArgumentParser(prog="run/benchmark", description=__doc__)
    parser.add_argument(
        "tables", nargs="*", default=["peers"], help=f"any of {', '.join(tables)}, or all (default: peers)"
    )
    parser.add_argument("--turns", type=int, default=7, help="interleaved turns for each ratio")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the rows whose name holds this")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - {*tables, "all"}:
        parser.error(f"there is no table {min(unknown)}")
    for name in tables if "all" in arguments.tables else arguments.tables:
        print(f"\n{tables[name].__doc__}\n")
        with tempfile.TemporaryDirectory() as folder:
            for index, row in enumerate(tables[name](Path(folder), arguments.turns, arguments.only)):
                print("| " + " | ".join(map(str, row)) + " |", flush=True)
                if index == 0:
                    print("|---" * len(row) + "|", flush=True)


if __name__ == "__main__":
    main()
