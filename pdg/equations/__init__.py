"""The equations: pointwise formulas that know nothing of meshes, kernels or MPI. Importing one registers it."""

from pdg.equations import (
    acoustics,
    advection,
    burgers,
    common_boundaries,
    custom,
    euler,
    gas_boundaries,
    linear,
    navier_stokes,
)  # noqa: F401
from pdg.equations.base import EQUATIONS, Equation, register

__all__ = ["EQUATIONS", "Equation", "register"]
