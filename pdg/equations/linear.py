"""Any constant, linear, hyperbolic system."""

from dataclasses import field

import numpy as np

from pdg.arrays import Array
from pdg.equations.base import Equation, Flux, register, require
from pdg.equations.characteristics import speed_bound, waves
from pdg.equations.fluxes import central
from pdg.errors import under
from pdg.formulas.graph import Expr, Vector, symbols
from pdg.maths import dot


@register
class Linear(Equation):
    """q_t + Σ_d A_d q_d = B q."""

    name = "linear"
    default_flux = "upwind"

    variables: list[str]
    A: list[list[list[float]]]
    B: list[list[float]] | None = None
    vectors: list[list[str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        size = len(self.variables)
        require(
            len(self.A) == self.dim, "A", f"the mesh is {self.dim}D, so give one matrix for each of {self.dim} axes."
        )
        for key, matrices in (("A", self.A), ("B", [] if self.B is None else [self.B])):
            square = all(len(matrix) == size and all(len(row) == size for row in matrix) for matrix in matrices)
            require(square, key, f"with {size} variables, a matrix needs {size} rows of {size} entries.")

    def flux(self, q: Vector, n: Vector) -> Vector:
        return [dot([dot(matrix[row], q) for matrix in self.A], n) for row in range(len(q))]

    def wave_speed(self, q: Vector, n: Vector) -> Expr:
        with under("A"):
            return speed_bound(np.array(self.A), n)

    def source(self, q: Vector) -> Vector:
        return [dot(row, q) for row in self.B or np.zeros((len(q), len(q))).tolist()]

    def face_table(self, normals: Array) -> Array:
        """|A_n|, row by row."""
        distinct, which = np.unique(normals.reshape(-1, self.dim) + 0.0, axis=0, return_inverse=True)
        with under("equation", "A"):
            return waves(np.array(self.A), distinct)[1][which.ravel()].reshape(*normals.shape[:-1], -1)

    def upwind(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """A_n {{q}} + |A_n| (q⁻ − q⁺)/2."""
        size, jump = len(left), [a - b for a, b in zip(left, right)]
        absolute = symbols("w", size**2)
        return [
            mean + 0.5 * dot(absolute[i * size : (i + 1) * size], jump)
            for i, mean in enumerate(central(self, left, right, n))
        ]

    def fluxes(self) -> dict[str, Flux]:
        return {"upwind": self.upwind}
