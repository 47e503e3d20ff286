"""What is fixed when a kernel is compiled."""

from dataclasses import dataclass

from pdg.elements.element import Element
from pdg.equations.physics import Physics
from pdg.formulas.algebra import scaled
from pdg.formulas.graph import ZERO, Expr, substitute, symbol
from pdg.kernels.lowering import with_fields

#: The face's Jacobian, by which the flux along the unit normal is multiplied.
AREA = symbol("area")
#: The strength of the penalty on jumps, over a length.
PENALTY = symbol("penalty")


class Formulas:
    """The formulas of `physics` as kernels use them, at nodes and at face points."""

    def __init__(self, physics: Physics, penalty: bool, capturing: bool, bounded: bool) -> None:
        self.physics, self.capturing = physics, capturing
        self.bounded = bounded  #: whether the solution is kept within the range of its data
        self.penalty = penalty and physics.diffusive
        self.node_fields, groups = with_fields(
            physics.flux,
            physics.volume_flux,
            physics.subcell_flux if capturing else [],
            physics.diffusive_flux,
            physics.source,
            list(physics.positive.values()),
            [physics.wave_speed, physics.diffusivity, physics.stiffness],
        )
        self.flux, self.volume_flux, self.subcell_flux, self.diffusive_flux, self.source, self.positive, rates = groups
        self.wave_speed, self.diffusivity, self.stiffness = rates

        face_flux = physics.face_flux
        if self.penalty:
            face_flux = [f - PENALTY * g for f, g in zip(face_flux, _diffusion_of_jump(physics))]
        self.face_fields, (self.face_flux,) = with_fields([scaled(f, AREA) for f in face_flux])
        #: The columns of the equation's `face_table` that the flux reads.
        self.table = sorted({int(name[1:]) for f in face_flux for name in f.symbols if name[0] == "w"})


def _diffusion_of_jump(physics: Physics) -> list[Expr]:
    """The diffusive flux that the mean state would have, if its gradient were the jump across the face."""
    mean = {q: 0.5 * (q + other) for q, other in zip(physics.q, physics.other)}
    rows = zip(physics.gradient, physics.q, physics.other)
    jump = {entry: (other - q) * n for row, q, other in rows for entry, n in zip(row, physics.n)}
    with_jump, without = (substitute(physics.diffusive_flux, mean | g) for g in (jump, dict.fromkeys(jump, ZERO)))
    return [a - b for a, b in zip(with_jump, without)]


@dataclass(frozen=True)
class Plan:
    """Cells of one kind. If `collocated`, traces are read from the state itself, and otherwise stored apart."""

    formulas: Formulas
    element: Element
    affine: bool
    collocated: bool
    sealed: bool  #: whether some faces let nothing through

    @property
    def integrated(self) -> bool:
        """Whether the volume term needs a rule of its own.

        From degree 3 on, a simplex's nodes are not exact to twice the degree, which costs curved cells an order.
        Shock capturing does without, since it keeps the state valid only at the nodes and on the faces.
        """
        return self.element.shape.simplex and self.element.degree > 2 and not (self.affine or self.formulas.capturing)

    @property
    def metric_shape(self) -> tuple[int, int]:
        """The rows J ∇r_i and then 1/J at each node. An affine cell has them once, with J divided out."""
        dim = self.element.shape.dim
        return (1, dim**2) if self.affine else (len(self.element.nodes), dim**2 + 1)

    @property
    def face_shape(self) -> tuple[int, int, int]:
        """The unit normal, the area and the equation's table at each face point; in an affine cell, once a face."""
        shape = self.element.shape
        return len(shape.faces), 1 if self.affine else self.element.face_size, shape.dim + 1 + len(self.formulas.table)
