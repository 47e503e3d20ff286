"""The fluxes out through a boundary, as the scheme has them, but from the cell behind it alone.

A wall holds the solution to its value only weakly, and the scheme adds the jump that remains to the gradient. The
cell's own gradient misses that part of the stress, which may be a tenth of it. So it is added here as the scheme does:

    ∇w = ∇w_cell + LIFT (w_wall − w) n

The scheme also lifts the jumps on the cell's other faces. Those have little say on this one, and are left out.
"""

from pdg.arrays import Array
from pdg.elements.nodes import Nodes
from pdg.equations.boundaries import Condition
from pdg.equations.physics import PENALTY, SPACING, Physics, table_columns
from pdg.formulas.calculus import directional
from pdg.formulas.graph import ZERO, Expr, depends, substitute, symbol

LIFT = symbol("lift")  #: the factor by which a jump on a face changes the gradient on that face


def lengths_of(nodes: Nodes, face: int, ratio: Array) -> dict[Expr, Array]:
    """LIFT and PENALTY, from the `ratio` of a face's Jacobian to its cell's."""
    shape, p = nodes.shape, nodes.degree
    if (factor := shape.factor_of(face).shape).tensor:  # the constants of the inverse trace inequalities
        constant: float = p * (p + 1) if nodes.axes and nodes.axes[0][0] == -1 else (p + 1) ** 2
    else:
        constant = (p + 1) * (p + factor.dim) / factor.dim
    per_width = ratio * shape.face_shapes[face].volume / shape.volume
    return {LIFT: constant * per_width, PENALTY: (p + 1) * per_width}


def waves_out(physics: Physics, condition: Condition | None) -> list[Expr]:
    """The numerical flux. The trace's own f·n would leak through a wall, and carry all the gas's enthalpy with it."""
    if condition is None or table_columns(physics.face_flux):
        return physics.flux
    return substitute(condition.waves_through, dict.fromkeys([*physics.behind, SPACING], ZERO))


def diffusion_out(physics: Physics, condition: Condition | None, penalty: bool) -> list[Expr]:
    """−g·n. Without a `condition` that can be followed here, it is that of the cell's own gradient."""
    own = [-flux for flux in physics.diffusive_flux]
    if condition is None or not physics.diffusive:
        return own
    variables, gradient = physics.gradient_variables, {}
    for axis, n in enumerate(physics.n):
        slopes = directional(variables, {q: row[axis] for q, row in zip(physics.q, physics.gradient)})
        for row, slope, inside, on_wall in zip(physics.driving, slopes, variables, condition.for_gradient):
            gradient[row[axis]] = slope + LIFT * (on_wall - inside) * n
    inside_flux = dict(zip(physics.own_flux, substitute(physics.driven_flux, gradient)))
    through = substitute(condition.diffusion_through(penalty), inside_flux)
    return own if depends(through, [*physics.behind, SPACING]) else [-flux for flux in through]
