"""The `boundaries` section: from what it says to conditions, and from its names to the boundaries of a mesh."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from inspect import Parameter
from typing import Any

from pdg.case.fields import FieldReader
from pdg.case.schema import LayerSection
from pdg.case.types import with_keys
from pdg.equations.boundaries import Boundaries, ByVariable, Condition, Face, may_diffuse, offered_by, parameters_of
from pdg.equations.physics import Physics
from pdg.errors import InputError, brief, choices, under
from pdg.formulas.graph import ZERO, Vector
from pdg.formulas.parser import constant
from pdg.mesh.box import SIDES


def takes_variables(parameters: Mapping[str, Parameter]) -> bool:
    """Whether a condition's keys are the variables."""
    return list(parameters) == ["state"] or [each.annotation for each in parameters.values()] == [ByVariable]


def required(parameters: Mapping[str, Parameter]) -> list[str]:
    return [name for name, parameter in parameters.items() if parameter.default is Parameter.empty]


def kind_of(parameter: Parameter) -> str:
    """By its annotation, a `number`, a `vector` of formulas, or a `formula`."""
    annotation = parameter.annotation
    text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    if text.startswith("list"):
        return "vector"
    return "number" if text.startswith("float") else "formula"


class BoundarySection:
    """The conditions that a case gives, by the names that it uses. `exact` gives the exact solution, or refuses."""

    def __init__(
        self,
        section: Any,
        physics: Physics,
        reader: FieldReader,
        exact: Callable[[], Vector],
        layer: LayerSection | None,
        initial: Vector,
    ) -> None:
        self._physics, self._reader, self._exact, self._initial = physics, reader, exact, initial
        self._offers = offered_by(type(physics.equation))
        self.warnings: list[str] = []
        if not isinstance(section, dict | None):
            raise InputError("expected 'name: condition' pairs, such as {default: exact}.", ("boundaries",))
        self._conditions = {}
        for name, given in (section or {}).items():
            with under("boundaries", name):
                self._conditions[name] = self._condition(given)
                self._require_effect(name, self._conditions[name])
        #: For the sides behind an absorbing `layer`, if the case gives them no condition.
        self._behind_layer = {side: self._condition("absorbing") for side in (layer.sides or SIDES if layer else [])}
        free = [name for name, condition in self._conditions.items() if condition.name == "free_surface"]
        if layer and not layer.sides and free:
            self.warnings.append(
                f"absorbing_layer lies along all sides, so it swallows the waves at the free surface '{free[0]}' too,"
                " unless that is a cavity's. Name those that are to absorb under absorbing_layer.sides."
            )

    @property
    def _valid(self) -> dict[str, str]:
        """The conditions that this case can have: their names, and how each is written."""
        keys = {name: required(parameters_of(function)) for name, function in self._offers.items()}
        words = {"exact": "exact"} | {name: f"{{{name}: ...}}" if needed else name for name, needed in keys.items()}
        return {name: word for name, word in words.items() if self._is_accepted(name)}

    def _is_accepted(self, name: str) -> bool:
        """Whether this case can have a condition. One whose keys are its own is taken on trust."""
        try:
            if name not in self._offers:
                return bool(self._exact())
            parameters = parameters_of(self._offers[name])
            needed = required(parameters)
            if not needed or takes_variables(parameters):
                self._call(name, {key: list(self._physics.q) for key in needed})
        except InputError:
            return False
        return True

    def _unknown(self, given: object) -> str:
        hint = " Periodic sides are set under mesh.periodic." if str(given).strip().lower() == "periodic" else ""
        cause = f"unknown condition '{brief(given)}' for {self._physics.equation.name}."
        return f"{cause} {self._choices(given)}{hint}"

    def _choices(self, given: object) -> str:
        valid = self._valid
        return choices(given, valid, valid)

    def _condition(self, given: Any) -> Condition:
        if isinstance(given, dict):
            for key in given:
                if key.strip().lower() == "exact" and "exact" not in self._offers:
                    raise InputError("this condition has no keys. Write the word `exact` alone.", (key,))
                if key.strip().lower() not in self._offers:
                    raise InputError(self._unknown(key), (key,))
            if len(section := with_keys(given, list(self._offers), "condition")) != 1:
                raise InputError(f"give one condition, with a value for each of its keys. {self._choices('')}")
            ((name, keys),) = section.items()
            with under(name):
                arguments = self._arguments(parameters_of(self._offers[name]), keys)
            return self._call(name, arguments)
        name = str(given).strip().lower()
        if name == "exact" and name not in self._offers:
            return replace(Face(self._physics).condition(exterior=self._exact()), name="state")
        if name not in self._offers:
            raise InputError(self._unknown(given))
        parameters = parameters_of(self._offers[name])
        if needed := required(parameters):
            names = self._reader.variables if takes_variables(parameters) else needed
            keys = ", ".join(f"{key}: ..." for key in names)
            raise InputError(f"{name} needs values. Write {{{name}: {{{keys}}}}}.")
        return self._call(name, {})

    def _arguments(self, parameters: dict[str, Parameter], section: Any) -> dict[str, Any]:
        reader = self._reader
        if list(parameters) == ["state"]:
            return {"state": reader.state(section, reader.on_boundary)}
        if takes_variables(parameters):
            formulas = reader.formulas(section, list(reader.variables), reader.on_boundary)
            return {name: [formulas.get(variable, ZERO) for variable in reader.variables] for name in parameters}
        if not isinstance(section, dict):
            raise InputError(f"expected 'key: value' pairs, not '{brief(section)}'. {choices('', parameters)}")
        arguments = {}
        for key, given in with_keys(section, list(parameters)).items():
            with under(key):
                arguments[key] = self._argument(kind_of(parameters[key]), given)
        if missing := [key for key in required(parameters) if key not in arguments]:
            raise InputError("this key is missing.", (missing[0],))
        return arguments

    def _argument(self, kind: str, given: Any) -> Any:
        vocabulary, dim = self._reader.on_boundary, self._physics.dim
        if kind == "number":
            return constant(given, vocabulary.names)
        if kind == "formula":
            return vocabulary.formula(given)
        components = given if isinstance(given, list) else [given]
        if len(components) != dim:
            raise InputError(f"the mesh is {dim}D, so give {dim} components, not {len(components)}.")
        return [vocabulary.formula(component) for component in components]

    def _call(self, name: str, arguments: dict[str, Any]) -> Condition:
        condition = self._offers[name](self._physics.equation, Face(self._physics, self._initial), **arguments)
        if not isinstance(condition, Condition):
            raise InputError(f"the function {name} must end with `return face.condition(...)`.")
        return replace(condition, name=name)

    def _require_effect(self, boundary: str, condition: Condition) -> None:
        """A wall's fields act through diffusion alone. A study may take that down to zero, and then gets a warning."""
        if self._physics.diffusive or not (condition.value or condition.diffusive_flux):
            return
        if condition.exterior:
            if condition.drives and may_diffuse(self._physics.equation):
                self.warnings.append(f"boundaries.{boundary}.{condition.name} lets no flux in without diffusion.")
            return
        equation = self._physics.equation
        if not may_diffuse(equation):
            cause = (
                f"`value` and `diffusive_flux` act through diffusion, and {equation.name} has none. Give `exterior`."
            )
            if condition.name == "wall":
                cause = (
                    f"a wall's fields act through diffusion, and {equation.name} has none, so the flow would slip along"
                    " it. Write `wall` for that, or give the fields as a `state`."
                )
            raise InputError(cause, (condition.name,))
        self.warnings.append(
            f"boundaries.{boundary}.{condition.name} has no effect here: without diffusion, the flow slips."
        )

    def on_mesh(self, boundaries: list[tuple[str, ...]], inner: Mapping[str, str]) -> Boundaries:
        """The condition on each of a mesh's `boundaries`. `inner` says why its other names are no boundaries."""
        known = list(dict.fromkeys(name for names in boundaries for name in names))
        for name in self._conditions:
            if name in inner:
                raise InputError(
                    f"'{name}' {inner[name]}, so it takes no condition. {choices('', known)}", ("boundaries", name)
                )
        with under("boundaries"):
            given = with_keys(self._conditions, list(dict.fromkeys([*known, "default"])), "boundary")
        result = []
        for names in boundaries:
            own = {given[name].key: name for name in names if name in given}
            if len(own) > 1:
                first, second, *_ = own.values()
                raise InputError(
                    f"some faces are in both '{first}' and '{second}', whose conditions differ.", ("boundaries", second)
                )
            name = next(iter(own.values()), "default")
            if name not in given and (sides := [side for side in names if side in self._behind_layer]):
                result.append(self._behind_layer[sides[0]])
                continue
            if name not in given:
                which = f"the boundary '{names[0]}' has" if names else "the boundary faces that have no name have"
                listed = f" The mesh has: {', '.join(known)}." if known else ""
                valid = ", ".join(self._valid.values())
                raise InputError(
                    f"{which} no condition. Give one of {valid}, by name or as `default`.{listed}", ("boundaries",)
                )
            result.append(given[name])
        return Boundaries(self._physics, result, self._initial)


def boundaries_named(name: str, boundaries: list[tuple[str, ...]], inner: Mapping[str, str]) -> list[int]:
    """The numbers of those of a mesh's `boundaries` that have this name. `inner` is as for `on_mesh`."""
    known = list(dict.fromkeys(each for names in boundaries for each in names))
    if name in inner:
        raise InputError(f"'{name}' {inner[name]}, so it is no boundary. {choices('', known)}")
    if not known:
        raise InputError(f"there is no boundary '{brief(name)}': the mesh has none with a name.")
    try:
        (name,) = with_keys({name: True}, known, "boundary")
    except InputError as error:
        raise InputError(error.cause) from None
    return [number for number, names in enumerate(boundaries) if name in names]
