"""The kinds of value in a case file, and how a failed check is reported."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from pdg.errors import InputError, Key, brief, choices
from pdg.formulas.parser import constant

T = TypeVar("T")
Model = TypeVar("Model", bound=BaseModel)


def checked(function: Callable[[Any, Any], T]) -> Callable[[Any, ValidationInfo], T]:
    """A validator from `function(value, scope)`, whose input errors get the key that is being checked."""

    def validator(value: Any, info: ValidationInfo) -> T:
        try:
            return function(value, info.context)
        except InputError as error:
            raise ValueError(error) from None

    return validator


def _number(value: Any, scope: Any) -> float:
    return constant(value, scope.fields)


def _whole(value: Any, scope: Any) -> int:
    number = _number(value, scope)
    if abs(number - round(number)) > 1e-9 or abs(number) > 2**53:
        wanted = "a whole number below 2^53" if number % 1 == 0 else "a whole number"
        raise InputError(f"expected {wanted}, not {brief(value)}.")
    return round(number)


def nested(depth: int) -> BeforeValidator:
    """Lets the outer brackets of a list of one entry be left out."""

    def wrap(value: Any) -> Any:
        inner, missing = value, depth
        while isinstance(inner, list):
            inner, missing = (inner[0], missing - 1) if inner else (None, 0)
        for _ in range(missing):
            value = [value]
        return value

    return BeforeValidator(wrap)


def keyword(options: Any) -> BeforeValidator:
    """Lets one of a `Literal`'s words be written in any letter case."""

    def normalise(value: Any) -> str:
        if (word := str(value).strip().lower()) not in get_args(options):
            raise ValueError(InputError(f"'{brief(value)}' is not known. {choices(value, get_args(options))}"))
        return word

    return BeforeValidator(normalise)


@dataclass(frozen=True)
class WrittenAs:
    """What the JSON Schema says of a value, if that involves a section.

    A validator's `json_schema_input_type` would leave the section's definition out before pydantic 2.12.
    """

    kinds: Any

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return handler(TypeAdapter(self.kinds).core_schema)


Number = Annotated[float, BeforeValidator(checked(_number), json_schema_input_type=float | str)]
Whole = Annotated[int, BeforeValidator(checked(_whole), json_schema_input_type=int | str)]
#: One that is parsed later, once its names are known.
Expression = Annotated[Any, PlainValidator(lambda text: text, json_schema_input_type=float | str)]
#: The same, or a value by region, or a gridded file.
Definition = Annotated[Any, PlainValidator(lambda text: text, json_schema_input_type=float | str | dict)]


class Section(BaseModel):
    """A mapping with fixed keys, in any letter case. A key with no value counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, dict):
            raise ValueError(InputError(f"expected 'key: value' pairs, not '{brief(data)}'. Keys: {', '.join(valid)}."))
        try:
            return with_keys(data, valid)
        except InputError as error:
            raise ValueError(error) from None


def with_keys(data: dict[str, Any], valid: list[str], what: str = "key") -> dict[str, Any]:
    """`data` with its keys spelled as in `valid`, and without those that have no value."""
    result = {}
    for key, value in data.items():
        matches = [key] if key in valid else [name for name in valid if name.lower() == key.strip().lower()]
        if len(matches) != 1:
            raise InputError(f"unknown {what} '{brief(key)}'. {choices(key, valid)}", (key,))
        if matches[0] in result:
            raise InputError(f"'{matches[0]}' is repeated in another letter case. Keep one.", (key,))
        result[matches[0]] = value
    return {key: value for key, value in result.items() if value is not None}


_PHRASES = {
    "missing": "this key is missing.",
    "list_type": "expected a list in [ ], not '{given}'.",
    "dict_type": "expected 'key: value' pairs, not '{given}'.",
    "string_type": "expected text, not '{given}'. Put it in quotes.",
    "bool_type": "expected true or false, not '{given}'.",
    "bool_parsing": "expected true or false, not '{given}'.",
    "greater_than": "must be greater than {gt:g}, not {given}.",
    "greater_than_equal": "must be at least {ge:g}, not {given}.",
    "less_than_equal": "must be at most {le:g}, not {given}.",
    "too_short": "needs at least {min_length} value(s).",
    "too_long": "takes at most {max_length} values.",
}


def validate(model: type[Model], data: Any, scope: Any, key: Key = ()) -> Model:
    """`data` as a `model`, or an input error for the first thing that is wrong with it."""
    try:
        return model.model_validate(data, context=scope)
    except ValidationError as failure:
        first = failure.errors()[0]
    context, key = first.get("ctx", {}), (*key, *first["loc"])
    if isinstance(error := next(iter(getattr(context.get("error"), "args", ())), None), InputError):
        raise InputError(error.cause, (*key, *error.key))
    phrase = _PHRASES.get(first["type"])
    raise InputError(phrase.format(given=brief(first["input"]), **context) if phrase else f"{first['msg']}.", key)


def refuse(cause: str, *key: str | int) -> ValueError:
    """The exception with which a section's own check refuses `key`."""
    return ValueError(InputError(cause, key))


Quadrature = Annotated[Literal["gauss", "lobatto"], keyword(Literal["gauss", "lobatto"])]
