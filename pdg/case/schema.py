"""Every key of a case file, apart from an equation's parameters."""

from types import UnionType
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    RootModel,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_serializer,
    field_validator,
    model_validator,
)

from pdg.case.types import (
    Expression,
    Number,
    Quadrature,
    Section,
    Whole,
    WrittenAs,
    checked,
    keyword,
    nested,
    refuse,
    validate,
)
from pdg.elements.shapes import SHAPES
from pdg.errors import brief, choices
from pdg.formulas.parser import parse
from pdg.integrators import INTEGRATORS, RungeKutta
from pdg.mesh.mesh import MOST_LEVELS

MAX_DEGREE = 64
MAX_PROBES = 10**6
MAX_ITERATIONS = 1000  # of a steady run without `max_steps`

_Shape = Literal["line", "quad", "tri", "hex", "tet", "prism", "pyramid"]
_Method = Literal["dg", "cg", "petrov_galerkin", "finite_volume", "finite_difference"]
_Start = Literal["sample", "interpolate", "project"]
_Diffusion = Literal["br1", "penalty"]
_Precision = Literal["double", "single"]
_Side = Literal["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]
_Writer = Literal["auto", "mpiio", "hdf5", "root"]
_Integrator: Any = Literal[(*INTEGRATORS, "space_time", "backward_euler")]

_Word = Annotated[str, BeforeValidator(lambda value: str(value).strip().lower())]
_Path = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]
_Point = Annotated[list[Number], Field(min_length=1, max_length=3), nested(1)]
_Positive = Annotated[Number, Field(gt=0)]
_Count = Annotated[Whole, Field(ge=1)]
_Points = Annotated[Whole, Field(ge=1, le=4 * MAX_DEGREE)]


class Box(Section):
    lower: _Point = Field(description="The corner with the smallest coordinates.")
    upper: _Point = Field(description="The opposite corner.")
    cells: Annotated[list[_Count], Field(min_length=1, max_length=3), nested(1)] = Field(
        description="The cells along each axis; one number serves all axes."
    )
    shape: _Shape | None = Field(None, description="By default line, quad or hex.")

    @field_validator("shape", mode="before")
    @classmethod
    def _of_its_dimension(cls, value: Any, info: ValidationInfo) -> str:
        dim, word = len(info.data.get("lower", [0])), str(value).strip().lower()
        valid = [name for name, shape in SHAPES.items() if shape.dim == dim]
        if word not in get_args(_Shape):
            raise refuse(f"'{brief(value)}' is not known. {choices(value, valid)}")
        if word not in valid:
            raise refuse(f"the box is {dim}D, so its shape is {' or '.join(valid)}.")
        return word

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        dim = len(self.lower)
        for key, count in (("upper", len(self.upper)), ("cells", len(self.cells) if len(self.cells) > 1 else dim)):
            if count != dim:
                raise refuse(f"has {count} value(s), but `lower` has {dim}. Give one for each axis.", key)
        if not all(1e-100 < b - a < 1e100 for a, b in zip(self.lower, self.upper)):
            raise refuse("must be greater than `lower` along every axis, by between 1e-100 and 1e100.", "upper")
        return self


def _pairings(value: Any) -> list[str | list[str]]:
    if value is False or str(value).lower() in ("no", "off"):
        return []
    pairings: list[str | list[str]] = []
    for index, item in enumerate(value if isinstance(value, list) else [value]):
        if isinstance(item, list) and len(item) == 2 and all(isinstance(name, str | int) for name in item):
            pairings.append([str(name) for name in item])
        elif str(item).lower() in ("x", "y", "z"):
            pairings.append(item.lower())
        else:
            raise refuse(
                f"expected axes as in [x, y], pairs as in [[left, right]], or false; not '{brief(item)}'.", index
            )
    return pairings


class MeshSection(Section):
    box: Box | None = Field(None, description="A box of equal cells.")
    file: _Path | None = Field(None, description="A Gmsh .msh file, or a column of 1D cell boundaries.")
    periodic: Annotated[Any, PlainValidator(_pairings, json_schema_input_type=bool | str | list)] = Field(
        None, description="Axes, pairs of boundary names, or false."
    )
    refine: Annotated[Whole, Field(ge=0, le=40)] = Field(0, description="Halve every cell this many times.")
    refine_where: Annotated[list[Expression], nested(1)] | None = Field(
        None, description="Conditions, each of which in turn halves the cells whose centres meet it."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.box is None) == (self.file is None):
            raise refuse("give either `box` or `file`.")
        return self


def _capturing(value: Any) -> bool | str:
    if str(value).strip().lower() == "positivity":
        return "positivity"
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise refuse(f"expected true, false or positivity, not '{brief(value)}'.") from None


_Degrees = Annotated[list[Annotated[Whole, Field(ge=0, le=MAX_DEGREE)]], Field(min_length=1), nested(1)]


def _or_formula(value: Any, as_numbers: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """An expression that varies stays as it is written, until there is a mesh."""
    varies = checked(lambda text, scope: bool(parse(text, scope.fields).symbols))
    return value if isinstance(value, str) and varies(value, info) else as_numbers(value)


class Scheme(Section):
    method: Annotated[_Method, keyword(_Method)] = Field("dg", description="The method in space.")
    degree: Annotated[_Degrees, WrapValidator(_or_formula)] | None = Field(
        None, description="The polynomial degree, 3 by default; or a formula of position; in 1D also a list."
    )
    quadrature: Quadrature | None = Field(None, description="The solution nodes of lines, quads and hexes.")
    start: Annotated[_Start, keyword(_Start)] | None = Field(None, description="How the initial data enters.")
    start_points: _Points | None = Field(None, description="Gauss points per direction for `project`.")
    flux: _Word | None = Field(None, description="The numerical flux.")
    alpha: Annotated[Number, Field(ge=0, le=1)] = Field(0.0, description="Scales the flux's dissipation by 1 - alpha.")
    volume_flux: _Word | None = Field(None, description="A two-point flux for flux differencing.")
    shock_capturing: Annotated[bool | Literal["positivity"], BeforeValidator(_capturing)] = Field(
        False, description="Keep jumps from ringing and the state valid; with `positivity`, only the latter."
    )
    diffusion: Annotated[_Diffusion, keyword(_Diffusion)] | None = Field(
        None, description="How diffusion couples cells."
    )
    tau: Annotated[Number, Field(ge=0)] = Field(0.25, description="The upwind weight of petrov_galerkin.")
    precision: Annotated[_Precision, keyword(_Precision)] = Field(
        "double", description="Of the solution and its arithmetic. `single` takes about half the time and memory."
    )
    _found: list[int] | None = PrivateAttr(None)

    @property
    def degrees(self) -> list[int]:
        """The degree, or each cell's, with its default. For a formula they are those that it has been found to give."""
        given = self.degree if isinstance(self.degree, list) else self._found
        return given or [0 if self.method.startswith("finite") else 3]

    def having(self, degrees: list[int]) -> Self:
        """The same, once its formula has been found to give these `degrees`."""
        other = self.model_copy()
        other._found = degrees
        return other


class Adapt(Section):
    levels: Annotated[Whole, Field(ge=0, le=MOST_LEVELS)] = Field(description="How often a cell may be halved.")
    watch: Expression = Field(None, description="The formula that is to be resolved; by default all variables.")
    tolerance: _Positive = Field(1e-3, description="The error of a cell, as a share of the range of what is watched.")
    every: _Count | None = Field(None, description="The steps between two changes of the mesh.")


def _a_share(value: Any) -> Any:
    if isinstance(value, bool) or str(value).lower() in ("true", "yes", "on"):
        raise refuse("expected the share of the first residual to reach, such as 1e-8.")
    return value


class Time(Section):
    end: Annotated[Number, Field(ge=0)] | None = Field(None, description="The time at which the run ends.")
    steady: Annotated[Number, Field(gt=0, lt=1), BeforeValidator(_a_share)] | None = Field(
        None, description="In place of `end`: iterate until the residual is this share of its first value."
    )
    max_steps: _Count | None = Field(None, description="The most iterations that `steady` may take.")
    check_stability: bool | None = Field(None, description="Whether a steady state must be stable; by default it must.")
    integrator: Annotated[_Integrator, keyword(_Integrator)] | None = Field(None, description="The method in time.")
    degree: Annotated[Whole, Field(ge=0, le=12)] = Field(1, description="The degree in time of space_time.")
    safety: _Positive | None = Field(None, description="The step as a fraction of the largest stable one; 0.9.")
    cfl: _Positive | None = Field(None, description="The step as a Courant number.")
    dt: _Positive | None = Field(None, description="The step itself.")
    wall_limit: _Positive | None = Field(None, description="Stop with a snapshot after this many seconds.")

    @model_validator(mode="after")
    def _one_step(self) -> Self:
        given = [key for key in ("safety", "cfl", "dt") if getattr(self, key) is not None]
        if len(given) > 1:
            raise refuse(f"`{given[0]}` and `{given[1]}` both set the step. Keep one.", given[1])
        return self

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.end is None and self.steady is None:
            raise refuse("this key is missing. Give the time at which the run ends, or else `steady: 1e-8`.", "end")
        if self.end is not None and self.steady is not None:
            raise refuse("a steady run has no `end`. Keep one of them.", "steady")
        if self.max_steps and self.steady is None:
            raise refuse("this bounds a `steady` run. Leave it out, or use `wall_limit`.", "max_steps")
        return self

    @property
    def until(self) -> float:
        """The time at which the run ends, at the latest. A steady run's time counts its iterations."""
        return float(self.max_steps or MAX_ITERATIONS) if self.end is None else self.end

    @property
    def implicit_degree(self) -> int | None:
        """The degree in time, if the method is implicit."""
        return {"space_time": self.degree, "backward_euler": 0}.get(str(self.integrator))

    @property
    def explicit(self) -> bool:
        return self.implicit_degree is None and self.steady is None

    @property
    def method(self) -> RungeKutta:
        """The explicit method, or for an implicit one, the method whose stable step `safety` refers to."""
        return INTEGRATORS.get(str(self.integrator), INTEGRATORS["lserk54"])


class Errors(Section):
    rule: Quadrature = Field("gauss", description="The quadrature rule of the error norms.")
    points: _Points | None = Field(None, description="Its points per direction; degree + 3 by default.")


def _or_alone(key: str, kinds: UnionType) -> BeforeValidator:
    """Lets a value of these `kinds` stand for a section that has only this `key`."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, kinds | None) else value)


def _one_boundary(value: Any) -> Any:
    if isinstance(value, list):
        raise refuse("takes one boundary. Write an entry for each, or give them a common name in the mesh.")
    return value


_Boundary = Annotated[_Path, BeforeValidator(_one_boundary)]


class IntegralSection(Section):
    of: Expression = Field(description="The formula to integrate.")
    over: _Boundary | None = Field(None, description="A boundary; by default the whole mesh.")


class Force(Section):
    over: _Boundary = Field(description="The boundary.")
    about: _Point | None = Field(None, description="The point about which moments are taken; the origin by default.")


class Averages(Section):
    start: Annotated[Number, Field(ge=0)] = Field(0.0, alias="from", description="The time at which they begin.")
    of: Annotated[dict[str, Expression], Field(min_length=1)] = Field(description="Formulas, by name.")


class ProbeLine(Section):
    start: _Point = Field(alias="from", description="The first point.")
    to: _Point = Field(description="The last point.")
    count: Annotated[Whole, Field(ge=2)] = Field(description="How many points, evenly spaced.")

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        if len(self.to) != len(self.start):
            raise refuse(f"has {len(self.to)} value(s), but `from` has {len(self.start)}.", "to")
        return self

    @property
    def points(self) -> list[list[float]]:
        steps = self.count - 1
        inner = [[a + (b - a) * k / steps for a, b in zip(self.start, self.to)] for k in range(steps)]
        return [*inner, self.to]


class _ProbePoint(RootModel[_Point]):
    model_config = ConfigDict(defer_build=True)


def _probe(value: Any, scope: Any) -> ProbeLine | list[float]:
    return validate(ProbeLine, value, scope) if isinstance(value, dict) else validate(_ProbePoint, value, scope).root


_Probe = Annotated[Any, PlainValidator(checked(_probe)), WrittenAs(_Point | ProbeLine)]
_Integral = Annotated[
    IntegralSection, _or_alone("of", str | int | float), WrittenAs(IntegralSection | str | int | float)
]
_Force = Annotated[Force, _or_alone("over", str | int), WrittenAs(Force | str | int)]


class Output(Section):
    directory: _Path | None = Field(None, description="Where the results go; results/<case name> by default.")
    every: _Positive | None = Field(None, description="The simulated time between outputs.")
    snapshots: bool = Field(True, description="Whether to write snapshots.")
    keep: _Count | None = Field(None, description="Keep only this many of the newest snapshots.")
    sample_every: _Positive | None = Field(None, description="The simulated time between rows of measures and probes.")
    probes: list[_Probe] = Field([], description="Points, or lines of them, at which to record the solution.")
    integrals: dict[str, _Integral] = Field(
        {}, description="Formulas to integrate over the mesh or over a boundary, by name."
    )
    forces: Annotated[list[_Force], nested(1)] = Field(
        [], description="The boundaries whose forces and moments to record."
    )
    fields: dict[str, Expression] = Field({}, description="Formulas for pictures and exports, by name.")
    averages: Averages | None = Field(None, description="Formulas to average in time, at each node.")
    writer: Annotated[_Writer, keyword(_Writer)] = Field("auto", description="How the ranks write one file.")

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if sum(probe.count if isinstance(probe, ProbeLine) else 1 for probe in self.probes) > MAX_PROBES:
            raise refuse(f"there may be at most {MAX_PROBES:,} probes. Snapshots hold the whole solution.", "probes")
        return self

    @field_serializer("probes")
    def _as_written(self, probes: list[Any]) -> list[Any]:
        return [probe.model_dump(by_alias=True) if isinstance(probe, ProbeLine) else probe for probe in probes]

    @property
    def probe_points(self) -> list[tuple[int, list[float]]]:
        """Each with the number of its entry in `probes`."""
        entries = [probe.points if isinstance(probe, ProbeLine) else [probe] for probe in self.probes]
        return [(index, point) for index, points in enumerate(entries) for point in points]


class PointSourceSection(Section):
    at: _Point = Field(description="The source's position.")
    strength: Annotated[dict[str, Expression], Field(min_length=1)] = Field(
        description="For some variables, the formula of time by which δ(x − at) is multiplied."
    )


class LayerSection(Section):
    width: _Positive = Field(description="How far the layer reaches into the mesh.")
    sides: Annotated[list[Annotated[_Side, keyword(_Side)]], Field(min_length=1), nested(1)] | None = Field(
        None, description="Of the box around the mesh; by default all that are not periodic."
    )


class Settings(Section):
    """A case. The sections that hold formulas are checked once the equation and the dimension are known."""

    equation: Any = Field(description="The equation's name and parameters.")
    define: Any = Field(None, description="Constants and helpers for expressions.")
    mesh: MeshSection = Field(description="The mesh.")
    scheme: Scheme = Field(default_factory=lambda: Scheme.model_construct(), description="The method in space.")
    time: Time = Field(description="The end time, the integrator and the step; or a steady state.")
    adapt: Adapt | None = Field(None, description="Lets the mesh follow the solution.")
    initial: Any = Field(None, description="One expression per variable, or {file: ...}; by default `exact`.")
    exact: Any = Field(None, description="The exact solution, against which errors are measured.")
    source: Any = Field(None, description="One expression per variable, or `manufactured`.")
    boundaries: Any = Field(None, description="A condition for each boundary, such as exact, wall or outflow.")
    point_sources: Annotated[list[PointSourceSection], nested(1)] | None = Field(None, description="Sources at points.")
    absorbing_layer: LayerSection | None = Field(None, description="A perfectly matched layer, for waves to leave by.")
    errors: Errors = Field(default_factory=lambda: Errors.model_construct(), description="How errors are measured.")
    output: Output = Field(default_factory=lambda: Output.model_construct(), description="What is written, and when.")

    @property
    def adapts(self) -> bool:
        """Whether the mesh can change."""
        return self.adapt is not None and self.adapt.levels > 0
