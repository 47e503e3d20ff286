"""The JSON Schema of a case file, with which editors complete keys and show what they mean."""

from typing import Any

from pdg.case.boundaries import kind_of, required, takes_variables
from pdg.case.parameters import parameter_model
from pdg.case.schema import Settings
from pdg.equations import EQUATIONS
from pdg.equations.boundaries import offered_by, parameters_of

_EXPRESSION = {"type": ["number", "string"]}
_FIELDS = {"type": "object", "additionalProperties": _EXPRESSION}


def _lenient(node: Any) -> Any:
    """Let a list of one entry go without its brackets, as the reader does, and drop what only pydantic knows."""
    if isinstance(node, list):
        return [_lenient(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _lenient(value) for key, value in node.items() if key != "title"}
    for short, long in (("gt", "exclusiveMinimum"), ("ge", "minimum"), ("le", "maximum")):
        if short in node:
            node[long] = node.pop(short)
    if node.get("type") == "array" and node.get("items"):
        notes = {key: node.pop(key) for key in ("description", "default") if key in node}
        return {**notes, "anyOf": [node, node["items"]]}
    return node


def _object(properties: dict[str, Any], needed: list[str]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": needed, "additionalProperties": False}


def _conditions() -> list[dict[str, Any]]:
    """The ways to write the boundary conditions of all equations, from the signatures of their functions."""
    offers = {offer: None for kind in EQUATIONS.values() for offer in offered_by(kind).items()}
    words, mappings = {"exact": None}, []
    for name, function in offers:
        parameters = parameters_of(function)
        if not required(parameters):
            words[name] = None
        if parameters:
            vector = {"type": "array", "items": _EXPRESSION}
            keys = {key: vector if kind_of(each) == "vector" else _EXPRESSION for key, each in parameters.items()}
            values = _FIELDS if takes_variables(parameters) else _object(keys, required(parameters))
            mappings.append(
                _object({name: values}, [name]) | {"description": (function.__doc__ or name).splitlines()[0]}
            )
    return [{"enum": list(words)}, *mappings]


def json_schema() -> dict[str, Any]:
    """It describes keys in the letter case of the docs, and the equations that are registered now."""
    schema = Settings.model_json_schema()
    equations: list[dict[str, Any]] = [{"enum": list(EQUATIONS)}]
    for name, kind in EQUATIONS.items():
        own = parameter_model(kind).model_json_schema()
        own["properties"]["name"] = {"const": name}
        equations.append(
            own
            | {"required": ["name", *own.get("required", [])], "description": (kind.__doc__ or name).splitlines()[0]}
        )
    for key, shape in {
        "equation": {"anyOf": equations},
        "define": {"type": "object", "additionalProperties": {"type": ["number", "string", "object"]}},
        "initial": _FIELDS,
        "exact": _FIELDS,
        "source": {"anyOf": [{"const": "manufactured"}, _FIELDS]},
        "boundaries": {"type": "object", "additionalProperties": {"anyOf": _conditions()}},
    }.items():
        schema["properties"][key] = {"description": schema["properties"][key]["description"], **shape}  # type: ignore[dict-item]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A pdg case", **_lenient(schema)}
