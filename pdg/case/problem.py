"""A case's equation, fields and boundary conditions as formulas, for a given mesh."""

from collections.abc import Mapping
from typing import Any

from pdg.case.load import Case
from pdg.case.methods import with_defaults
from pdg.case.scope import COORDINATES, MAX_OPERATIONS, NORMAL
from pdg.case.types import with_keys
from pdg.case.unused import unused_keys
from pdg.elements.shapes import Shape
from pdg.equations import Equation
from pdg.equations.custom import Custom
from pdg.equations.physics import Condition, Physics, manufactured_source
from pdg.errors import InputError, brief, choices, under
from pdg.formulas.graph import POSITION, ZERO, Expr, Vector, as_expr, in_order, symbols
from pdg.formulas.parser import parse

_CONDITIONS = ["exact", "wall", "outflow", "{state: ...}"]


class Problem:
    """`settings` has every default filled in. `exact` may lack some variables. `initial` is formulas or a path."""

    def __init__(self, case: Case, shapes: list[Shape]) -> None:
        self.case, self.dim = case, shapes[0].dim
        self.equation = equation = case.equation.build(self.dim)
        self.variables = list(equation.variables)
        self.settings = settings = with_defaults(case.settings, equation, shapes)
        self.warnings = unused_keys(case, settings, shapes)
        self._state = symbols("q", len(self.variables))
        self._primitives = equation.primitives(self._state)
        with under("exact"):
            self.exact = {} if settings.exact is None else self._fields(settings.exact, whole=False)
        with under("initial"):
            self.initial = self._initial()
        with under("source"):
            source = self._source()
        scheme = settings.scheme
        with under("equation"):
            differentiated = list(case.equation.scope.differentiated)
            physics = Physics(equation, str(scheme.flux), scheme.alpha, scheme.volume_flux, source, differentiated)
            self.physics = physics
            formulas = [*physics.flux, physics.wave_speed, *physics.diffusive_flux, *physics.positive.values()]
            self._require_inputs(formulas, [*physics.q, *physics.n, *physics.slopes])
        if not isinstance(settings.boundaries, dict | None):
            raise InputError("expected 'name: condition' pairs, such as {default: exact}.", ("boundaries",))
        self.conditions = {}
        for name, given in (settings.boundaries or {}).items():
            with under("boundaries", name):
                self.conditions[name] = self._condition(given)

    @property
    def resolved(self) -> dict[str, Any]:
        """The case with its defaults filled in and its numbers worked out, which is itself a case."""
        data = self.settings.model_dump(exclude_none=True, warnings=False) | {"equation": self.case.equation.resolved}
        if len(data["scheme"]["degree"]) == 1:
            data["scheme"]["degree"] = data["scheme"]["degree"][0]
        return data

    @property
    def primitive_names(self) -> list[str]:
        return list(self._primitives)

    def _require_inputs(self, formulas: Vector, allowed: Vector = ()) -> None:
        used = frozenset().union(*(formula.symbols for formula in formulas))
        extra = used - {item.value for item in (*POSITION[: self.dim], COORDINATES["t"], *allowed)}
        if any(name[0] == "q" for name in extra):
            raise InputError(
                "this uses a definition that depends on the state, which only a source, a flux or a boundary may."
            )
        if extra:
            name = min(extra)
            spelled = name if name in COORDINATES else {"n": "n", "g": "d"}[name[0]] + "xyz"[int(name[-1])]
            reason = f"the mesh is {self.dim}D" if "xyz".index(spelled[-1]) >= self.dim else "it has no meaning here"
            raise InputError(f"this uses {spelled}, but {reason}.")
        if len(in_order(formulas)) > MAX_OPERATIONS:
            raise InputError(f"the formulas have more than {MAX_OPERATIONS:,} operations.")

    def _parsed(self, section: Any, valid: list[str], names: Mapping[str, Expr], state: Vector = ()) -> dict[str, Expr]:
        if not isinstance(section, dict):
            raise InputError(
                f"expected one expression for each of {', '.join(self.variables)}, not '{brief(section)}'."
            )
        formulas = {}
        for name, text in with_keys(section, valid, "variable").items():
            with under(name):
                formulas[name] = parse(text, names)
                self._require_inputs([formulas[name]], state)
        return formulas

    def _fields(self, section: Any, whole: bool = True, on_boundary: bool = False) -> dict[str, Expr]:
        """The conserved variables, from a section that gives either them or the primitive ones."""
        valid = list(dict.fromkeys([*self.variables, *self._primitives]))
        names, inputs = self.case.equation.scope.fields, []
        if on_boundary:  # there `u: u` takes a name under `define` first, and else the variable inside
            inside = self._primitives | dict(zip(self.variables, self._state))
            names, inputs = {**inside, **NORMAL, **names}, [*self._state, *symbols("n", self.dim)]
        return self.conserved(self._parsed(section, valid, names, inputs), whole)

    def conserved(self, given: dict[str, Expr], whole: bool = True) -> dict[str, Expr]:
        """The conserved variables, from formulas for either them or the primitive ones."""
        primitive = not set(given) <= set(self.variables)
        wanted = list(self._primitives) if primitive else self.variables
        if not set(given) <= set(wanted):
            raise InputError(f"give either {', '.join(self.variables)} or {', '.join(wanted)}, but not a mixture.")
        if (missing := [name for name in wanted if name not in given]) and (whole or primitive):
            raise InputError(f"{', '.join(missing)} is missing: give all of {', '.join(wanted)}.")
        if primitive:
            return dict(zip(self.variables, map(as_expr, self.equation.from_primitives([given[n] for n in wanted]))))
        return {name: given[name] for name in wanted if name in given}

    def _whole_exact(self, remedy: str) -> list[Expr]:
        if missing := [name for name in self.variables if name not in self.exact]:
            raise InputError(f"there is no `exact` for {', '.join(missing)}. {remedy}")
        return list(self.exact.values())

    def _initial(self) -> Any:
        given = self.settings.initial
        if given is None:
            return self._whole_exact("Give `initial`, or `exact` for every variable.")
        if isinstance(given, dict) and [key.lower() for key in given] == ["file"] and "file" not in self.variables:
            return self.case.path(str(*given.values()), ("initial", "file"))
        return list(self._fields(given).values())

    def _source(self) -> list[Expr]:
        given = self.settings.source
        if isinstance(given, str):
            if given.strip().lower() != "manufactured":
                raise InputError(
                    f"expected 'variable: expression' pairs, or a word. {choices(given, ['manufactured'])}"
                )
            source = manufactured_source(self.equation, self._whole_exact("A manufactured source is derived from it."))
            self._require_inputs(source)
            return source
        names = self.case.equation.scope.with_state(dict(zip(self.variables, self._state)), self._primitives)
        formulas = self._parsed({} if given is None else given, self.variables, names, self._state)
        return [formulas.get(name, ZERO) for name in self.variables]

    def _condition(self, given: Any) -> Condition:
        if isinstance(given, dict):
            if len(section := with_keys(given, ["state", "wall"])) != 1:
                raise InputError("give either `state` or `wall`, with an expression for each variable.")
            ((kind, fields),) = section.items()
            if kind == "wall" and not self.equation.vectors:
                raise InputError("a wall mirrors the velocity, and this equation lists no `vectors`. Use `state`.")
            with under(kind):
                return Condition(kind, tuple(self._fields(fields, on_boundary=True).values()))
        kind = str(given).strip().lower()
        if kind == "exact":
            return Condition("state", tuple(self._whole_exact("Give it, or choose another condition.")))
        if kind not in _CONDITIONS[:3]:
            hint = " Periodic sides are set under mesh.periodic." if kind == "periodic" else ""
            raise InputError(f"unknown condition '{brief(given)}'. {choices(given, _CONDITIONS)}{hint}")
        if kind == "wall" and len(self.variables) > 1 and not self.equation.vectors:
            raise InputError("a wall mirrors the velocity, so the equation must list its `vectors`.")
        return Condition(kind)

    def _check_no_slip_walls(self) -> None:
        """A wall's fields act through diffusion alone. A study may take that down to zero, and then gets a warning."""
        equation = self.equation
        if isinstance(equation, Custom):
            may_diffuse = bool(equation.diffusion_by_axis)
        else:
            may_diffuse = type(equation).diffusive_flux is not Equation.diffusive_flux
        for name, condition in self.conditions.items():
            if condition.kind != "wall" or not condition.state or self.physics.diffusive:
                continue
            if not may_diffuse:
                raise InputError(
                    f"a wall's fields act through diffusion, and {equation.name} has none, so the flow would slip along"
                    " it. Write `wall` for that, or give the fields as a `state`.",
                    ("boundaries", name, "wall"),
                )
            self.warnings.append(f"boundaries.{name}.wall has no effect here: without diffusion, the flow slips.")

    def conditions_on(self, boundaries: list[tuple[str, ...]], inner: Mapping[str, str]) -> list[Condition]:
        """The condition on each of a mesh's `boundaries`. `inner` says why its other names are no boundaries."""
        known = list(dict.fromkeys(name for names in boundaries for name in names))
        for name in self.conditions:
            if name in inner:
                raise InputError(
                    f"'{name}' {inner[name]}, so it takes no condition. {choices('', known)}", ("boundaries", name)
                )
        self._check_no_slip_walls()
        with under("boundaries"):
            given = with_keys(self.conditions, list(dict.fromkeys([*known, "default"])), "boundary")
        result = []
        for names in boundaries:
            own = {given[name]: name for name in names if name in given}
            if len(own) > 1:
                first, second, *_ = own.values()
                raise InputError(
                    f"some faces are in both '{first}' and '{second}', whose conditions differ.", ("boundaries", second)
                )
            if not own and "default" not in given:
                which = f"the boundary '{names[0]}' has" if names else "the boundary faces that have no name have"
                listed = f" The mesh has: {', '.join(known)}." if known else ""
                raise InputError(
                    f"{which} no condition. Give one of {', '.join(_CONDITIONS)}, by name or as `default`.{listed}",
                    ("boundaries",),
                )
            result.append(next(iter(own), given.get("default", Condition(""))))
        return result
