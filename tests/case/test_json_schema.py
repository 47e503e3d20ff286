"""The JSON Schema takes right cases and refuses wrong ones."""

import json

import jsonschema
from support.cases import example
from support.processes import launch

from pdg import examples
from pdg.case.json_schema import json_schema


def test_the_json_schema_takes_the_examples_and_refuses_mistakes():
    validator = jsonschema.Draft202012Validator(json.loads(launch("schema").stdout))
    validator.check_schema(validator.schema)
    for name in examples.catalogue():
        validator.validate(example(name))
    for mistake in (
        {"scheme": {"degre": 3}},
        {"equation": {"name": "euler", "speed": 1}},
        {"boundaries": {"a": "wal"}},
    ):
        assert not validator.is_valid(example("sod") | mistake)


def test_sections_that_have_a_short_form_are_defined():
    validator = jsonschema.Draft202012Validator(json_schema())
    line, force, integral = {"from": 0, "to": 1, "count": 3}, {"over": "xmin"}, {"of": "rho"}
    for more, valid in (({}, True), ({"mistake": 1}, False)):
        outputs = {"probes": [0.5, line | more]}, {"forces": ["xmax", force | more]}
        for output in (*outputs, {"integrals": {"a": 1, "b": integral | more}}):
            assert validator.is_valid(example("sod") | {"output": output}) == valid
