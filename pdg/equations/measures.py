"""What a case asks to have measured, as formulas."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pdg.equations.physics import Physics
from pdg.errors import Key
from pdg.formulas.graph import POSITION, Expr, Vector, as_expr, symbols
from pdg.maths import dot, sqrt


@dataclass(frozen=True, eq=False)
class Integral:
    """Of a formula over the mesh, or over the boundary with this name. `key` is where the case asks for it."""

    name: str
    formula: Expr
    boundary: str | None = None
    key: Key = ()


@dataclass(frozen=True)
class Measures:
    integrals: list[Integral] = field(default_factory=list)  #: the forces among them
    fields: dict[str, Expr] = field(default_factory=dict)
    averages: dict[str, Expr] = field(default_factory=dict)
    averages_from: float = 0.0


def outfluxes(count: int) -> tuple[list[Expr], list[Expr]]:
    """The symbols for each variable's flux out through a boundary: that of the waves, f·n; and diffusion's, −g·n."""
    return symbols("out_by_waves", count), symbols("out_by_diffusion", count)


def shear(momentum: Sequence[int], count: int, n: Vector) -> dict[str, Expr]:
    """The stress along a wall, which the fluid exerts on it: its components and its size."""
    traction = [outfluxes(count)[1][k] for k in momentum]
    along = [part - dot(traction, n) * component for part, component in zip(traction, n)]
    return {**{f"shear_{axis}": part for axis, part in zip("xyz", along)}, "shear": sqrt(dot(along, along))}


def forces(physics: Physics, about: Sequence[float]) -> dict[str, Expr]:
    """The integrands of the force on a body, of its viscous part, and of the moment `about` a point.

    The force is the flux of momentum that leaves the fluid, and the momentum is the equation's first vector.
    """
    by_waves, by_diffusion = ([fluxes[k] for k in physics.vectors[0]] for fluxes in outfluxes(physics.count))
    by_waves = [as_expr(part) for part in physics.equation.force_of(by_waves, physics.q, physics.n)]
    force, arm = [a + b for a, b in zip(by_waves, by_diffusion)], [x - x0 for x, x0 in zip(POSITION, about)]
    found = {f"force_{axis}": part for axis, part in zip("xyz", force)}
    if physics.diffusive:
        found |= {f"viscous_force_{axis}": part for axis, part in zip("xyz", by_diffusion)}
    for axis, i, j in (("x", 1, 2), ("y", 2, 0), ("z", 0, 1)):
        if max(i, j) < physics.dim:
            found[f"moment_{axis}"] = arm[i] * force[j] - arm[j] * force[i]
    return found
