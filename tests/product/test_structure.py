"""Imports run one way, and the public names stay."""

import ast
import functools
import graphlib
import inspect

from support.paths import ROOT
from support.processes import launch

import pdg

#: From the bottom up. A module may import from its own package and from earlier layers.
LAYERS = [
    "version errors arrays",
    "text",
    "elements formulas integrators jit parallel examples",
    "maths",
    "equations mesh",
    "time_step",
    "kernels",
    "schemes",
    "linear adaptivity",
    "stepping watchdog",
    "results",
    "case",
    "simulation",
    "analysis",
    "cli",
    "__init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


@functools.cache
def imports():
    """For each module, the modules of pdg that it imports anywhere, also inside functions."""
    paths = {
        ".".join(path.relative_to(ROOT / "pdg").with_suffix("").parts): path for path in (ROOT / "pdg").rglob("*.py")
    }
    found = {}
    for module, path in paths.items():
        found[module] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "pdg":
                for alias in node.names:
                    full = f"{node.module}.{alias.name}"[4:]
                    options = (full, f"{full}.__init__", node.module[4:], f"{node.module[4:]}.__init__")
                    found[module].add(next(option for option in options if option in paths))
    return found


def test_imports_run_one_way():
    for module, others in imports().items():
        own = module.split(".")[0]
        upward = [other for other in others if (top := other.split(".")[0]) != own and LEVEL[top] >= LEVEL[own]]
        assert not upward, module
    graphlib.TopologicalSorter(imports()).prepare()


def test_an_equation_knows_nothing_of_meshes_kernels_or_mpi():
    used = {
        other.split(".")[0]
        for module, others in imports().items()
        if module.startswith("equations")
        for other in others
    }
    assert used <= {"equations", "formulas", "maths", "arrays", "errors"}


def test_the_public_names():
    names = "Equation InputError Observer PdgError ReferenceCell Result RunError Simulation Snapshot __version__"
    assert pdg.__all__ == f"{names} boundary_condition coefficient load maths register run".split()
    assert all(getattr(pdg, name) for name in pdg.__all__)
    for call in (pdg.run, pdg.Simulation):
        assert list(inspect.signature(call).parameters) == [
            "case",
            "overrides",
            "output",
            "comm",
            "restart",
            "observers",
        ]
    assert launch("--version", ranks=2).stdout == f"pdg {pdg.__version__}\n"


def test_a_test_file_has_the_name_of_its_module_or_its_package():
    for path in (ROOT / "tests").rglob("test_*.py"):
        package, name = path.parent.relative_to(ROOT / "tests"), path.stem.removeprefix("test_")
        assert package.name in ("product", name) or (ROOT / "pdg" / package / f"{name}.py").exists(), path
