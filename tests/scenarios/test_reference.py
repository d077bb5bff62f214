"""The JSON Schema, and the page made from it."""

import json

import jsonschema
import pytest
from helpers import CASES, ROOT, write
from reference import faulty_scenario

from duolayer.inputs import read_yaml
from duolayer.scenarios import examples


def test_the_schema_accepts_what_runs_and_refuses_a_slip(cli, samples, tmp_path):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema")[1]))
    validator.check_schema(validator.schema)
    paths = [
        *CASES.glob("*.yaml"),
        *map(examples.resolve, examples.catalogue()),
        ROOT / "tests/scenarios/format_1/scenario.yaml",
    ]
    paths += [write(tmp_path / f"{seed}.yaml", faulty_scenario(seed, samples)) for seed in range(10)]
    for path in paths:
        validator.validate(good := read_yaml(path).data)
    for slip in ({"layot": "rows"}, {"seed": -1}, {"network": {"agents": {"delay": "5 parsecs"}}}):
        with pytest.raises(jsonschema.ValidationError):
            validator.validate(good | slip)


def test_the_reference_page_is_current(cli):
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == cli("schema", "--markdown")[1], (
        "run `make docs`"
    )
