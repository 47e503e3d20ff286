"""A case as formulas: all that stays the same for a whole run, whatever the mesh."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pdg.case.boundaries import BoundarySection
from pdg.case.fields import FieldReader, Vocabulary
from pdg.case.load import Case
from pdg.case.measures import OutputNames, read_measures
from pdg.case.methods import is_weakly_unstable, with_defaults
from pdg.case.unused import unused_keys
from pdg.elements.shapes import Shape
from pdg.equations import Equation
from pdg.equations.physics import Physics, PointSource, manufactured_source
from pdg.equations.shallow_water import ShallowWater
from pdg.errors import InputError, choices, under
from pdg.formulas.graph import TIME, ZERO, Expr, Vector, depends, substitute
from pdg.jit import DOUBLE, SINGLE, KernelStore, Precision
from pdg.results.rows import RESIDUAL
from pdg.time_step.choice import Rule


class Problem:
    """`settings` has every default filled in. `exact` may lack some variables. `initial` is formulas or a path.

    Of the mesh it knows only the `shapes` of the cells, which give the dimension and some defaults.
    """

    def __init__(self, case: Case, shapes: list[Shape], equation: Equation | None = None) -> None:
        """An `equation` stands in for the case's own."""
        self.case, self.dim, self._shapes = case, shapes[0].dim, shapes
        self.equation = equation or case.equation.build(self.dim)
        self.as_written: Problem | None = None  #: the case's own problem, if this one has another datum
        self.variables = list(self.equation.variables)
        self.settings = with_defaults(case.settings, self.equation, shapes)
        self.reader = FieldReader(self.equation, case.equation.scope, bool(self.settings.time.steady))
        with under("exact"):
            self.exact = self._exact()
        with under("initial"):
            self.initial = self._initial()
        with under("source"):
            source = self._source()
        points = [self._point_source(number) for number in range(len(self.settings.point_sources or []))]
        with under("equation"):
            self.physics = self._physics(source, points)
        self.boundaries = BoundarySection(
            self.settings.boundaries,
            self.physics,
            self.reader,
            lambda: self._whole_exact("Give it, or choose another condition."),
            self.settings.absorbing_layer,
            substitute(self.initial, {TIME: ZERO}) if isinstance(self.initial, list) else [],
        )
        self.output_names = OutputNames(self.physics, self.reader, case.equation.scope)
        with under("output"):
            self.measures = read_measures(self.settings.output, self.physics, self.output_names)
        watch = self.settings.adapt and self.settings.adapt.watch
        with under("adapt", "watch"):
            self.watch = None if watch is None else self.output_names.inside.formula(watch)
        if self.settings.time.steady:
            self._require_steady(source)
        self.warnings = [*unused_keys(case, self.settings, shapes), *self.boundaries.warnings, *self._flat_slopes()]
        self.kernels = KernelStore()

    def measured_from(self, datum: float) -> "Problem":
        """The same problem of shallow water, whose kernels count heights from a `datum`."""
        assert isinstance(self.equation, ShallowWater)
        other = Problem(self.case, self._shapes, replace(self.equation, datum=datum))
        other.warnings, other.as_written = self.warnings, self
        return other

    @property
    def resolved(self) -> dict[str, Any]:
        """The case with its defaults filled in and its numbers worked out, which is itself a case."""
        data = self.settings.model_dump(by_alias=True, exclude_none=True, warnings=False)
        data["equation"] = self.case.equation.resolved
        if len(data["scheme"]["degree"]) == 1:  # a list of one, or a formula of one letter
            data["scheme"]["degree"] = data["scheme"]["degree"][0]
        return self.case.equation.scope.data.resolved(data)

    @property
    def step_rule(self) -> Rule:
        time = self.settings.time
        if time.steady:
            return Rule("dt", 1.0, time.until)
        key = next(key for key in ("safety", "cfl", "dt") if getattr(time, key) is not None)
        return Rule(key, getattr(time, key), time.until)

    @property
    def precision(self) -> Precision:
        return SINGLE if self.settings.scheme.precision == "single" else DOUBLE

    @property
    def continuous(self) -> bool:
        """Whether each stage is projected onto the continuous functions."""
        return self.settings.scheme.method == "cg"

    @property
    def weakly_unstable(self) -> bool:
        return is_weakly_unstable(self.settings, self.equation)

    def _require_steady(self, source: list[Expr]) -> None:
        """Those of the boundaries are known once there is a mesh."""
        physics, measures = self.physics, self.measures
        with under("source"):
            require_timeless(source)
        with under("equation"):
            require_timeless([*physics.laws, *physics.source])
        with under("exact"):
            require_timeless(list(self.exact.values()))
        with under("point_sources"):
            require_timeless([strength for point in physics.point_sources for strength in point.strengths])
        for integral in measures.integrals:
            if integral.name == RESIDUAL:
                raise InputError(
                    f"in a steady run, series.csv has a column '{RESIDUAL}' already. Rename this.", integral.key
                )

    def _flat_slopes(self) -> list[str]:
        measures = self.measures
        formulas = [*measures.fields.values(), *measures.averages.values(), *(i.formula for i in measures.integrals)]
        if min(self.settings.scheme.degrees) > 0:
            return []
        users = {"adapt.watch": [] if self.watch is None else [self.watch], "a measure": formulas}
        return [
            f"{user} takes a derivative within each cell, and at degree 0 that is zero. Use degree 1."
            for user, own in users.items()
            if depends(own, self.physics.slopes)
        ]

    def _exact(self) -> dict[str, Expr]:
        if self.settings.exact is None:
            return {}
        reader = self.reader
        return reader.conserved(reader.formulas(self.settings.exact, reader.keys, reader.anywhere), whole=False)

    def _whole_exact(self, remedy: str) -> list[Expr]:
        if missing := [name for name in self.variables if name not in self.exact]:
            raise InputError(f"there is no `exact` for {', '.join(missing)}. {remedy}")
        return list(self.exact.values())

    def _initial(self) -> list[Expr] | Path:
        given = self.settings.initial
        if given is None and not self.exact:
            raise InputError(f"this key is missing. Give {', '.join(self.variables)} at the start, or give `exact`.")
        if given is None:
            return self._whole_exact("Give `initial`, or `exact` for every variable.")
        if isinstance(given, dict) and [key.lower() for key in given] == ["file"] and "file" not in self.variables:
            return self.case.path(str(*given.values()), ("initial", "file"))
        return self.reader.state(given, self.reader.anywhere)

    def _source(self) -> list[Expr]:
        given = self.settings.source
        if isinstance(given, str):
            if given.strip().lower() != "manufactured":
                raise InputError(
                    f"expected 'variable: expression' pairs, or a word. {choices(given, ['manufactured'])}"
                )
            source = manufactured_source(self.equation, self._whole_exact("A manufactured source is derived from it."))
            self.reader.anywhere.require(source)
            return source
        formulas = self.reader.formulas({} if given is None else given, self.variables, self.reader.with_state)
        return [formulas.get(name, ZERO) for name in self.variables]

    def _point_source(self, number: int) -> PointSource:
        given = (self.settings.point_sources or [])[number]
        with under("point_sources", number):
            if len(given.at) != self.dim:
                raise InputError(f"the mesh is {self.dim}D, so give {self.dim} coordinate(s).", ("at",))
            with under("strength"):
                formulas = self.reader.formulas(given.strength, self.variables, self.reader.anywhere)
        return PointSource(given.at, [formulas.get(name, ZERO) for name in self.variables])

    def _physics(self, source: list[Expr], points: list[PointSource]) -> Physics:
        scheme, differentiated = self.settings.scheme, list(self.case.equation.scope.differentiated)
        physics = Physics(
            self.equation, str(scheme.flux), scheme.alpha, scheme.volume_flux, source, differentiated, points
        )
        Vocabulary({}, self.dim, [*physics.q, *physics.n, *physics.slopes]).require(physics.laws)
        return physics


def require_timeless(formulas: Vector) -> None:
    """For a steady run."""
    if depends(formulas, [TIME]):
        raise InputError("this depends on t, so there is no steady state. Leave t out, or give time.end.")
