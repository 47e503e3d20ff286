"""What is fixed when a kernel is compiled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pdg.elements.element import Element
from pdg.elements.shapes import Shape
from pdg.equations.couplings import carried_by_waves
from pdg.equations.interfaces import Conduction, TwoSided, state_beyond, wave_flux
from pdg.equations.physics import Physics, table_columns
from pdg.formulas.algebra import scaled, with_reciprocals
from pdg.formulas.graph import POSITION, ZERO, Expr, Vector, depends, substitute, symbol, symbols
from pdg.kernels.lowering import with_fields
from pdg.mesh.geometry import Geometry

#: The face's Jacobian, by which the flux along the unit normal is multiplied.
AREA = symbol("area")
#: The values of `scheme.shock_capturing`.
Capturing = bool | Literal["positivity"]


class KernelFormulas:
    """The formulas of `physics` as kernels use them, at nodes and at face points. `sides` serves on interfaces.

    The `conducted` variables are those that have a diffusive flux, which kernels keep for them alone.
    """

    def __init__(
        self,
        physics: Physics,
        conducted: tuple[int, ...],
        penalty: bool,
        capturing: Capturing,
        aliased: bool,
        bounded: bool,
        sides: TwoSided | None,
    ) -> None:
        self.physics, self.sides, self.conducted = physics, sides, conducted
        #: The parts of shock capturing: it keeps the state valid, treats shocks, and damps rough cells. `positivity`
        #: needs the last too, where the volume term is `aliased`.
        self.limits, self.shocks = bool(capturing), capturing is True
        self.damps = self.shocks or (self.limits and aliased and physics.steepens)
        self.bounded = bounded  #: whether the solution is kept within the range of its data
        self.penalty = penalty and physics.diffusive
        #: What shock capturing takes a cell's roughness from.
        watched = (list(physics.positive.values()) or physics.q) if self.damps else []
        #: The variable that it takes for a density, if there is one. Its flux gives the `velocity` of a flow along n.
        self.density = _density(physics) if self.damps else None
        velocity = ZERO if self.density is None else physics.flux[self.density] / physics.q[self.density]
        self.node_fields, groups = with_fields(
            physics.flux,
            physics.volume_flux,
            [physics.driven_flux[v] for v in conducted],
            physics.source,
            list(physics.positive.values()),
            watched,
            _yardsticks(physics) if self.damps and not physics.positive else [],
            [velocity, physics.wave_speed, physics.diffusivity, physics.stiffness],
        )
        self.flux, self.volume_flux, self.diffusive_flux, self.source, self.positive, *rest = groups
        self.watched, self.yardsticks, (self.velocity, self.wave_speed, self.diffusivity, self.stiffness) = rest
        self.gradient_variables = with_reciprocals(physics.gradient_variables)
        #: Whether shock capturing needs the nodes' fields on the faces too.
        self.captures_with_fields = False
        if self.damps or (self.limits and physics.positive):
            self.captures_with_fields = depends([*physics.positive.values(), physics.wave_speed, velocity], POSITION)

        #: On a face: the flux times the area, the same where a shock needs another, and both sides' watched quantities.
        face_flux, shock_flux = (self._through_face(f) for f in (physics.face_flux, physics.shock_flux))
        self.face_fields, (self.face_flux, self.shock_flux, self.face_watched) = with_fields(
            face_flux, shock_flux if self.shocks else [], _on_both_sides(physics, watched, physics.other)
        )
        #: The gradient variables on a face.
        self.face_values = with_reciprocals([physics.halfway(value) for value in physics.gradient_variables])
        #: The columns of the equation's `face_table` that the flux reads.
        self.table = table_columns(face_flux)

        #: On an interface: the flux times the area, the values for the gradient, the share of the diffusive flux
        #: beyond in their mean, and the watched quantities.
        self.interface_flux, self.interface_values, self.interface_shares = map(with_reciprocals, self._on_interfaces())
        self.interface_watched: Vector = []
        if sides and watched:
            own = substitute(watched, sides.near.coefficients)
            self.interface_watched = with_reciprocals(_on_both_sides(physics, own, state_beyond(sides)))

    def _through_face(self, flux: Vector) -> list[Expr]:
        through = [scaled(f, AREA) for f in flux]
        return [f - AREA * g for f, g in zip(through, self.physics.penalty_flux)] if self.penalty else through

    def _on_interfaces(self) -> tuple[Vector, Vector, Vector]:
        physics = self.physics
        if self.sides is None:
            return [], [], []
        flux = wave_flux(self.sides)
        if not physics.diffusive:
            return [AREA * f for f in flux], [], []
        conduction = Conduction(self.sides)
        if self.penalty:
            flux = [f - g for f, g in zip(flux, conduction.penalty())]
        values = substitute(physics.gradient_variables, dict(zip(physics.q, conduction.face_state())))
        return [AREA * f for f in flux], values, [conduction.shares[v] for v in self.conducted]


def _on_both_sides(physics: Physics, quantities: Vector, beyond: Vector) -> list[Expr]:
    """For this side's state, and then for the state `beyond`."""
    return [*quantities, *substitute(quantities, dict(zip(physics.q, beyond)))]


def _density(physics: Physics) -> int | None:
    """In a system, the first variable that is positive."""
    positive = set(physics.positive.values()) if physics.count > 1 else set()
    return next((v for v, q in enumerate(physics.q) if q in positive), None)


def ways(shape: Shape) -> int:
    """How many rates shock capturing damps a cell with: one along each axis, or for a simplex, one in all."""
    return 1 if shape.simplex else shape.dim


def _yardsticks(physics: Physics) -> list[Expr]:
    """What each variable's roughness is measured against: its own range, or what the others' ranges can make of it."""
    speeds = [speed for (speed,) in physics.along_axes([physics.wave_speed])]
    return carried_by_waves(physics.along_axes(physics.flux), speeds, physics.q, symbols("range", physics.count))


@dataclass(frozen=True)
class KernelSpec:
    """All that the kernels of a block depend on. Blocks with equal specs share their kernels."""

    formulas: KernelFormulas
    element: Element
    geometry: Geometry
    collocated: bool  #: whether traces are read from the state itself, or stored apart
    in_place: bool  #: whether new traces replace the old ones, or go to a second array
    large: bool  #: whether the state is too large for the cache to keep until the next stage
    sealed: bool  #: whether some faces let no wave through

    @property
    def affine(self) -> bool:
        return self.geometry is Geometry.AFFINE

    @property
    def limits(self) -> bool:
        """Whether stages keep the state valid. At degree 0 there is nothing to do."""
        return self.formulas.limits and self.element.degree > 0

    @property
    def damps(self) -> bool:
        """Whether they also damp rough cells."""
        return self.formulas.damps and self.element.degree > 0

    @property
    def integrated(self) -> bool:
        """Whether the volume term needs a rule of its own.

        From degree 3 on, a simplex's nodes are not exact to twice the degree, which costs curved cells an order.
        Shock capturing does without, since it keeps the state valid only at the nodes and on the faces.
        """
        return self.element.shape.simplex and self.element.degree > 2 and not (self.affine or self.formulas.limits)

    @property
    def metric_shape(self) -> tuple[int, int]:
        """The rows J ∇r_i and then 1/J at each node. An affine cell has the rows once, with J divided out.

        In a bilinear cell the rows and J are linear, so it has their values at the centre, and their two slopes.
        """
        size, nodes = self.element.shape.dim**2, len(self.element.nodes)
        shapes = {Geometry.AFFINE: (1, size), Geometry.BILINEAR: (3, size + 1), Geometry.CURVED: (nodes, size + 1)}
        return shapes[self.geometry]

    @property
    def stores_faces(self) -> bool:
        """On curved faces whose points are nodes, the normal follows from the metric sooner than it can be read."""
        on_nodes = self.collocated and self.element.degree > 0
        return not (self.geometry is Geometry.CURVED and on_nodes and not self.formulas.table)

    @property
    def face_shape(self) -> tuple[int, int, int]:
        """The unit normal, the area and the equation's table at each face point, or once for a flat face."""
        shape, points = self.element.shape, self.element.face_size if self.geometry is Geometry.CURVED else 1
        return len(shape.faces), points if self.stores_faces else 0, shape.dim + 1 + len(self.formulas.table)

    @cached_property
    def lengths(self) -> dict[str, int]:
        """The lengths of the axes in `pdg.kernels.arguments`."""
        element, formulas, shape = self.element, self.formulas, self.element.shape
        return {
            "dim": shape.dim,
            "variable": formulas.physics.count,
            "conducted": len(formulas.conducted),
            "node": len(element.nodes),
            "face": len(shape.faces),
            "point": element.face_size,
            "width": len(shape.faces) if shape.simplex else shape.dim,
            "way": ways(shape),
            "metric_row": self.metric_shape[0],
            "metric_entry": self.metric_shape[1],
            "stored_point": self.face_shape[1],
            "face_entry": self.face_shape[2],
            "node_field": len(formulas.node_fields),
            "face_field": len(formulas.face_fields),
            "interface_input": len(formulas.sides.inputs) if formulas.sides else 0,
        }
