"""What is fixed when a kernel is compiled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pdg.elements.element import Element
from pdg.elements.shapes import TET, TRI, Shape
from pdg.equations.couplings import carried_by_waves
from pdg.equations.interfaces import Conduction, TwoSided, state_beyond, wave_flux
from pdg.equations.physics import Physics, table_columns
from pdg.equations.shallow_water import ShallowWater
from pdg.equations.waves import Waves
from pdg.formulas.algebra import scaled, with_reciprocals
from pdg.formulas.calculus import jacobian
from pdg.formulas.graph import POSITION, TIME, ZERO, Expr, Vector, as_expr, depends, substitute, symbol, symbols
from pdg.jit import Kernel, Precision, Value
from pdg.kernels import arguments
from pdg.kernels.lowering import field_symbols, with_fields
from pdg.mesh.geometry import Geometry, has_own_matrices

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
        self.physics, self.conducted = physics, conducted
        #: The inputs of a flux that serves on all faces. Then no interface needs `sides` of its own.
        self.both_sides = sides.on_all_faces if sides else []
        self.sides = None if self.both_sides else sides
        #: The parts of shock capturing: it keeps the state valid, treats shocks, and damps rough cells. `positivity`
        #: needs the last too, where the volume term is `aliased`.
        self.limits, self.shocks = bool(capturing), capturing is True
        self.damps = self.shocks or (self.limits and aliased and physics.steepens)
        self.bounded = bounded  #: whether the solution is kept within the range of its data
        self.penalty = penalty and physics.diffusive
        self.water = physics.equation if isinstance(physics.equation, ShallowWater) else None
        self.dries = self.limits and self.water is not None  #: whether cells may fall dry: see `pdg.kernels.shores`
        #: Whether a source, at a point or not, may take water away from them.
        self.drains = self.dries and any(terms[0] is not ZERO for terms in physics.all_sources)
        watched = self._set_node_formulas()
        self._set_face_formulas(wave_flux(sides) if sides and self.both_sides else physics.bare_face_flux, watched)

    def _set_node_formulas(self) -> Vector:
        """Returns the `watched` quantities as the physics has them."""
        physics, water, conducted = self.physics, self.water, self.conducted
        #: What shock capturing takes a cell's roughness from, and if those are `positive`, what it holds that against.
        sizes = (list(physics.positive.values()) or physics.q) if self.damps else []
        watched = physics.product.levels if water and self.damps else sizes
        #: The variable that it takes for a density, if there is one. Its flux gives the `velocity` of a flow along n.
        self.density = (0 if water else _density(physics)) if self.damps else None
        velocity = ZERO if self.density is None else physics.flux[self.density] / physics.q[self.density]
        self.node_fields, groups = with_fields(
            physics.bare_flux,
            physics.volume_flux,
            [physics.driven_flux[v] for v in conducted],
            physics.source,
            list(physics.positive.values()),
            physics.response,
            physics.product.terms,
            physics.product.levels,
            physics.product.levelled,
            watched,
            sizes,
            yardsticks(physics) if self.damps and not physics.positive else [],
            [velocity, physics.wave_speed, physics.diffusivity, physics.stiffness],
            [physics.product.offsets[0], water.drag(physics.q)] if water else [ZERO, ZERO],
        )
        self.flux, self.volume_flux, self.diffusive_flux, self.source, self.positive, *rest = groups
        self.response, self.product, self.levels, self.levelled, self.watched, self.sizes, self.yardsticks, *rest = rest
        speeds, (self.bed, self.drag) = rest
        self.velocity, self.wave_speed, self.diffusivity, self.stiffness = speeds
        #: The numbers of the fields that every stage reads, and of the others, which are kept out of its way.
        in_stage = [formula for group in groups if group is not speeds or self.limits for formula in group]
        used = [depends(in_stage, [field]) for field in field_symbols(len(self.node_fields))]
        self.field_numbers = {
            arguments.STAGE_FIELDS: [k for k, is_used in enumerate(used) if is_used],
            arguments.SURVEY_FIELDS: [k for k, is_used in enumerate(used) if not is_used],
        }
        self.gradient_variables = with_reciprocals(physics.gradient_variables)
        #: Whether shock capturing needs the nodes' fields on the faces too.
        self.captures_with_fields = False
        if self.damps or (self.limits and physics.positive):
            self.captures_with_fields = depends([*physics.positive.values(), physics.wave_speed, velocity], POSITION)
        return watched

    def _set_face_formulas(self, bare_face_flux: Vector, watched: Vector) -> None:
        physics, sides, water = self.physics, self.sides, self.water
        #: On a face: the flux times the area, the same where a shock needs another, and both sides' watched quantities.
        face_flux, shock_flux = (self._through_face(f) for f in (bare_face_flux, physics.shock_flux))
        on_faces = _on_both_sides(physics, watched, physics.other)
        if water and self.damps:
            on_faces = [*physics.product.near, *physics.product.far]
        self.face_fields, (self.face_flux, self.shock_flux, self.face_watched) = with_fields(
            face_flux,
            shock_flux if self.shocks else [],
            on_faces,
            stored=[] if self.both_sides else _impedances(physics),
        )
        #: The gradient variables on a face.
        self.face_values = with_reciprocals([physics.halfway(value) for value in physics.gradient_variables])
        #: The columns of the equation's `face_table` that the flux reads.
        self.table = table_columns(face_flux)

        #: On an interface: the flux times the area, the values for the gradient, the share of the diffusive flux
        #: beyond in their mean, and the watched quantities.
        self.interface_flux, self.interface_values, self.interface_shares = map(with_reciprocals, self._on_interfaces())
        self.interface_watched: Vector = []
        if sides and watched and not water:
            own = substitute(watched, sides.near.coefficients)
            self.interface_watched = with_reciprocals(_on_both_sides(physics, own, state_beyond(sides)))

    @cached_property
    def in_layer(self) -> tuple[list[Expr], list[Expr]]:
        """The fields and the formulas of Rusanov's dissipation, as an absorbing layer adds it to the bare flux."""
        physics, equation = self.physics, self.physics.equation
        assert isinstance(equation, Waves)
        jumps = [a - b for a, b in zip(physics.q, physics.other)]
        parts = equation.compliance(jumps) if physics.response else jumps
        fields, (formulas,) = with_fields([0.5 * AREA * physics.wave_speed * part for part in parts])
        return fields, formulas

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


def _impedances(physics: Physics) -> list[Expr]:
    """Those that vary. Dividing by one costs less than reading its inverse too."""
    equation = physics.equation
    found = [as_expr(impedance) for impedance in equation.impedances] if isinstance(equation, Waves) else []
    return list(dict.fromkeys(z for z in found if depends([z], POSITION) and not depends([z], [TIME])))


def _on_both_sides(physics: Physics, quantities: Vector, beyond: Vector) -> list[Expr]:
    """For this side's state, and then for the state `beyond`."""
    return [*quantities, *substitute(quantities, dict(zip(physics.q, beyond)))]


def _density(physics: Physics) -> int | None:
    """In a system, the first variable that is positive."""
    positive = set(physics.positive.values()) if physics.count > 1 else set()
    return next((v for v, q in enumerate(physics.q) if q in positive), None)


def ways(shape: Shape) -> int:
    """How many rates shock capturing damps a cell with: one along each of its factors."""
    return len(shape.factors)


def yardsticks(physics: Physics) -> list[Expr]:
    """What each variable's roughness is measured against: its own range, or what the others' ranges can make of it."""
    speeds = [speed for (speed,) in physics.along_axes([physics.wave_speed])]
    matrices = [*(jacobian(flux, physics.q) for flux in physics.along_axes(physics.flux)), *physics.product_matrices]
    return carried_by_waves(matrices, speeds, symbols("range", physics.count))


@dataclass(frozen=True)
class KernelSpec:
    """All that the kernels of a block depend on. Blocks with equal specs share their kernels."""

    formulas: KernelFormulas
    element: Element
    geometry: Geometry
    precision: Precision
    collocated: bool  #: whether traces are read from the state itself, or stored apart
    in_place: bool  #: whether new traces replace the old ones, or go to a second array
    large: bool  #: whether the state is too large for the cache to keep until the next stage
    sealed: bool  #: whether some faces let no wave through
    mortared: bool  #: whether some faces may be split, and get their fluxes from mortars
    layer_axes: tuple[int, ...]  #: along which the cells absorb, if they lie in a layer
    field_nodes: int  #: at how many nodes the fields are stored: at one, if they are constant in each cell
    side_rows: int  #: likewise, whether BOTH_SIDES is stored for each face, or for each face point

    def kernel(self, body: Callable[[Value], None], **lengths: int) -> Kernel:
        """The kernel that does `body` for each batch. Any axes of its own have these `lengths`."""
        interpolates_positions = self.integrated and depends(self.formulas.flux, [TIME])
        precision = self.precision.widened if interpolates_positions else self.precision
        return Kernel(body, self.lengths | lengths, precision)

    def measuring_kernel(self, body: Callable[[Value], None], **lengths: int) -> Kernel:
        """The same, with its arithmetic in double precision in any run."""
        return Kernel(body, self.lengths | lengths, self.precision.widened)

    @property
    def affine(self) -> bool:
        return self.geometry is Geometry.AFFINE

    @property
    def limits(self) -> bool:
        """Whether stages keep the state valid. At degree 0 there is nothing to do, but for films of water."""
        return self.formulas.limits and (self.element.degree > 0 or self.formulas.dries)

    @property
    def traced(self) -> int:
        """How many values a trace has: the variables, and the levels of any product."""
        return self.formulas.physics.count + len(self.formulas.levels)

    @property
    def mends_normals(self) -> bool:
        """Whether the normals of a split face may differ from the projection of its mortars'."""
        return self.geometry is Geometry.CURVED and self.element.shape.dim == 3

    @property
    def split_width(self) -> int:
        """How many values the mortars leave for each point of a split face: see `pdg.kernels.faces`."""
        formulas, normals = self.formulas, self.element.shape.dim * self.mends_normals
        return self.traced + len(formulas.face_flux) + len(formulas.face_values) + len(formulas.face_watched) + normals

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
        first = self.element.shape.factors[0].shape
        return first in (TRI, TET) and self.element.degree > 2 and not (self.affine or self.formulas.limits)

    @property
    def own_matrices(self) -> bool:
        """Whether each cell has its own: see `pdg.schemes.own_matrices`."""
        return has_own_matrices(self.element.shape, self.geometry)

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
    def face_shape(self) -> tuple[int, int]:
        """The unit normal, the area and the equation's table at each face point, or once for each flat face."""
        shape = self.element.shape
        rows = self.element.trace_size if self.geometry is Geometry.CURVED else len(shape.faces)
        return rows if self.stores_faces else 0, shape.dim + 1 + len(self.formulas.table)

    @cached_property
    def lengths(self) -> dict[str, int]:
        """The lengths of the axes in `pdg.kernels.arguments`."""
        element, formulas, shape = self.element, self.formulas, self.element.shape
        return {
            "dim": shape.dim,
            "variable": formulas.physics.count,
            "traced": self.traced,
            "layer_axis": len(self.layer_axes),
            "layer_field": len(formulas.in_layer[0]) if self.layer_axes else 0,
            "memory": len(self.layer_axes) * formulas.physics.count,
            "conducted": len(formulas.conducted),
            "node": len(element.nodes),
            "face": len(shape.faces),
            "point": element.trace_size,
            "width": len(shape.widths),
            "kind": len(shape.kinds),
            "way": ways(shape),
            "metric_row": self.metric_shape[0],
            "metric_entry": self.metric_shape[1],
            "face_row": self.face_shape[0],
            "face_entry": self.face_shape[1],
            "node_field": len(formulas.node_fields),
            "field_node": self.field_nodes,
            "side_row": self.side_rows,
            "side_input": len(formulas.both_sides),
            "stage_field": len(formulas.field_numbers[arguments.STAGE_FIELDS]),
            "survey_field": len(formulas.field_numbers[arguments.SURVEY_FIELDS]),
            "face_field": len(formulas.face_fields),
            "interface_input": len(formulas.sides.inputs) if formulas.sides else 0,
        }
