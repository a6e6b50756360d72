"""Scenario files are plain YAML with a schema, and those of earlier releases still play."""

import json
from pathlib import Path

import jsonschema_rs
import pytest
import yaml
from ruamel.yaml import YAML

from gateway.documents import values_in
from gateway.testing._scenario import load_scenario
from gateway.testing._schema import schema_text
from gateway.testing.runner import bundled_files
from tests.gateway.testing.test_guide import blocks
from tests.support.commands import run

ROOT = Path(__file__).parents[3]
RELEASES = ROOT / "tests/releases"
SCHEMA = jsonschema_rs.Draft202012Validator(json.loads(schema_text()))


def test_the_published_schema_is_current():
    assert (ROOT / "config/scenario.schema.json").read_text() == schema_text(), "python -m gateway.testing"


def test_parsers_of_both_versions_of_yaml_read_our_scenarios_alike_and_the_schema_takes_them():
    for text in [*(file.read_text() for file in bundled_files()), *blocks("yaml")]:
        data = yaml.safe_load(text)

        assert data == YAML(typ="safe", pure=True).load(text)
        assert all(isinstance(value, str | int | float | list | None) for _, value in values_in(data)), text
        SCHEMA.validate(data)


@pytest.mark.parametrize(
    "scenario", [{}, {"steps": [{"sned": {}}]}, {"steps": [{"phone": {"tap": "yes"}}]}, {"steps": [[]]}]
)
def test_the_schema_refuses_mistakes(scenario):
    assert not SCHEMA.is_valid(scenario)


def test_the_releases_scenarios_with_their_unquoted_references_still_load_and_play():
    files = sorted(RELEASES.glob("scenarios-*/*.yaml"))
    played = [file for file in files if file.stem in {"final", "device-prompt", "nppi-invalid"}]

    assert len([load_scenario(file) for file in files]) >= 45
    assert run("replay", *played).output.endswith("\n3 passed\n")


@pytest.mark.parametrize("file", sorted(RELEASES.glob("recordings-*/*.yaml")), ids=lambda file: file.stem)
def test_the_releases_recordings_still_play(file):
    result = run("replay", file)

    assert result.status == 0, result.output
    SCHEMA.validate(YAML(typ="safe", pure=True).load(file))
