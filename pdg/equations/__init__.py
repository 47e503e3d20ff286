"""The equations: pointwise formulas that know nothing of meshes, kernels or MPI. Importing one registers it."""

from pdg.equations import acoustics, advection, burgers, custom, euler, linear, navier_stokes  # noqa: F401, I001
from pdg.equations import elasticity, maxwell, shallow_water  # noqa: F401
from pdg.equations import common_boundaries, gas_boundaries, water_boundaries  # noqa: F401
from pdg.equations.base import EQUATIONS, Equation, coefficient, register

__all__ = ["EQUATIONS", "Equation", "coefficient", "register"]
