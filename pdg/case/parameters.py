"""The `equation` section, whose keys are the annotated attributes of the equation's class."""

import dataclasses
import types
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from pydantic import Field, PlainValidator, create_model

from pdg.case.data import CaseData
from pdg.case.scope import NORMAL, Scope
from pdg.case.types import Definition, Number, Section, Whole, checked, nested, validate, with_keys
from pdg.equations import EQUATIONS, Equation
from pdg.equations.base import input_symbols
from pdg.equations.custom import Custom, ProductTerm
from pdg.errors import InputError, brief, choices, under
from pdg.formulas.graph import Expr, Term, depends
from pdg.formulas.parser import parse


def _formula(operators: str, along_normal: bool = False) -> Any:
    """The type of an expression that may call the scope's `operators`. Messages offer nx only `along_normal`."""

    def suits(formula: Expr) -> bool:
        return along_normal or not depends([formula], list(NORMAL.values()))

    read = checked(lambda text, scope: parse(text, scope.physics, getattr(scope, operators), suits))
    return Annotated[Any, PlainValidator(read, json_schema_input_type=float | str)]


_TYPES = {float: Number, int: Whole, Expr: _formula("operators"), ProductTerm: _formula("product_operators")}


def _checked_type(hint: Any, outermost: bool = True) -> Any:
    """`hint`, with numbers and formulas allowed to be expressions."""
    origin, args = get_origin(hint), get_args(hint)
    if origin is list:
        inner: Any = types.GenericAlias(list, _checked_type(args[0], False))
        return Annotated[inner, nested(str(hint).count("list["))] if outermost else inner
    if origin is dict:
        return types.GenericAlias(dict, (str, _checked_type(args[1])))
    if origin in (Union, types.UnionType) and args[1:] == (type(None),):
        return _checked_type(args[0]) | None
    return _TYPES.get(hint, hint)


def _keys(kind: type[Equation]) -> dict[str, dataclasses.Field]:
    fields = [field for field in dataclasses.fields(kind) if field.name not in ("dim", "name")]
    return {key: field for field in fields if (key := field.metadata.get("key", field.name))}


def _default(field: dataclasses.Field) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return ... if field.default is dataclasses.MISSING else field.default


def parameter_model(kind: type[Equation]) -> type[Section]:
    """The schema of the equation's parameters."""
    hints = get_type_hints(kind)
    fields: Any = {
        field.name: (
            Definition if field.metadata.get("varies") else _checked_type(hints[field.name]),
            Field(_default(field), alias=key),
        )
        for key, field in _keys(kind).items()
    }
    if kind is Custom:
        fields["define"] = (dict[str, Any], {})
        fields["fastest"] = (_formula("operators", along_normal=True) | None, fields["fastest"][1])
    return create_model(kind.name, __base__=Section, **fields)


class EquationSection:
    """A checked `equation` section, and the scope of the case's expressions, to which it adds its parameters."""

    def __init__(self, section: Any, define: Any, data: CaseData) -> None:
        with under("equation"):
            section = {"name": section} if isinstance(section, str) else section
            names = (
                [value for key, value in section.items() if key.lower() == "name"] if isinstance(section, dict) else []
            )
            if not names:
                raise InputError(f"give the equation's `name`, one of: {', '.join(sorted(EQUATIONS))}.")
            known = {name.lower(): kind for name, kind in EQUATIONS.items()}
            if (kind := known.get(str(names[0]).strip().lower())) is None:
                raise InputError(
                    f"unknown equation '{brief(names[0])}'. {choices(names[0], sorted(EQUATIONS))}", ("name",)
                )
            self.kind, keys = kind, _keys(kind)
            self.given = with_keys(section, ["name", *keys, *(["define"] if kind is Custom else [])])
            self.given.pop("name")
        self.varying = [key for key, field in keys.items() if field.metadata.get("varies")]
        defined = define if isinstance(define, dict) else {}
        # A parameter that `yields` is younger than cases that define its name. It leaves that name to them, and takes
        # their value if it can, unless that would change what they solve.
        yielding = [key for key in defined if key in keys.keys() - self.given and keys[key].metadata.get("yields")]
        adopted = [key for key in yielding if keys[key].metadata["yields"] == "value"]
        #: The parameters that keep their default, though the case defines their name.
        self.passed_over = [key for key in yielding if key not in adopted]
        self.varying = [key for key in self.varying if key not in self.passed_over]
        texts = {key: text for key, text in self._texts(keys).items() if key not in yielding}
        variables, inner = self.given.get("variables"), self.given.get("define")
        timeless = [key for key in self.varying if keys[key].metadata.get("stays")]
        self.scope = Scope(define, texts, self.varying, timeless, variables, inner, input_symbols(kind), data)

        self.values = dict(validate(parameter_model(kind), self.given, self.scope, ("equation",)))
        for key in adopted:
            if not (formula := self.scope.fields[key]).symbols and formula.value > 0:
                self.values[keys[key].name] = formula.value
        for key in self.varying:
            self.values[keys[key].name] = self._coefficient(key, keys[key])

        values = {key: self.values[keys[key].name] for key in (*texts, *adopted)}
        #: The parameters that are numbers.
        self.scalars = {key: value for key, value in values.items() if not isinstance(value, Expr)}
        worked_out = {key: value for key, value in self.scalars.items() if defined.get(key, value) == value}
        self.resolved = {"name": kind.name, **self.given, **worked_out}

    def _texts(self, keys: dict[str, dataclasses.Field]) -> dict[str, Any]:
        """The parameters that expressions may use by name, as they are given."""
        hints = get_type_hints(self.kind)
        named = [key for key, field in keys.items() if hints[field.name] in (float, int) or key in self.varying]
        return {key: text for key in named if (text := self.given.get(key, _default(keys[key]))) is not ...}

    def _coefficient(self, key: str, field: dataclasses.Field) -> Term:
        formula = self.scope.fields[key]
        if not formula.symbols and not field.metadata.get("signed"):
            if field.metadata.get("positive") and formula.value <= 0:
                raise InputError("must be positive.", ("equation", key))
            if formula.value < 0:
                raise InputError("must not be negative.", ("equation", key))
        return formula if formula.symbols else formula.value

    def build(self, dim: int) -> Equation:
        """The equation in `dim` dimensions."""
        values = dict(self.values)
        if self.kind is Custom:
            del values["define"]
            values["levels"] = list(self.scope.levels)
            texts = self.given.get("positive", [])
            values["positive_names"] = [brief(text) for text in (texts if isinstance(texts, list) else [texts])]
        with under("equation"):
            return self.kind(dim=dim, **values)
