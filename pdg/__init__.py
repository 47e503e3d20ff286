"""pdg: a discontinuous Galerkin solver for waves, transport and conservation laws, over MPI.

The names in `__all__` are the public interface. They load on first use, so that importing pdg does not start MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pdg.errors import InputError, PdgError, RunError
from pdg.version import __version__

if TYPE_CHECKING:
    from pdg import maths
    from pdg.elements.reference import ReferenceCell
    from pdg.equations import Equation, coefficient, register
    from pdg.equations.boundaries import boundary_condition
    from pdg.results.snapshot import Snapshot, load
    from pdg.simulation import Observer, Result, Simulation, run

__all__ = [
    "Equation", "InputError", "Observer", "PdgError", "ReferenceCell", "Result", "RunError", "Simulation", "Snapshot",
    "__version__", "boundary_condition", "coefficient", "load", "maths", "register", "run",
]  # fmt: skip

_HOMES = {
    "ReferenceCell": "pdg.elements.reference",
    "boundary_condition": "pdg.equations.boundaries",
    **dict.fromkeys(["Equation", "coefficient", "register"], "pdg.equations"),
    **dict.fromkeys(["Snapshot", "load"], "pdg.results.snapshot"),
    **dict.fromkeys(["Observer", "Result", "Simulation", "run"], "pdg.simulation"),
}


def __getattr__(name: str) -> Any:
    if name == "maths":
        return import_module("pdg.maths")
    if name not in _HOMES:
        raise AttributeError(f"module 'pdg' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
