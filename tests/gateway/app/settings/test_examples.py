"""The files in config/ and the generated reference."""

import hashlib
import json
import re
from pathlib import Path

import jsonschema_rs
import pytest
from ruamel.yaml import YAML

from gateway import Settings, load_settings
from gateway.app.settings import warnings
from gateway.app.settings.__main__ import GENERATED
from gateway.app.settings._schema import schema_text
from gateway.authenticators import section_model
from gateway.documents import Shape, parse_yaml, values_in

ROOT = Path(__file__).parents[4]
EXAMPLES = ["config/minimal.yaml", "config/full.yaml"]


@pytest.fixture(autouse=True)
def _variables(monkeypatch):
    for example in EXAMPLES:
        for name in re.findall(r"\$\{env:(\w+)", (ROOT / example).read_text()):
            monkeypatch.setenv(name, hashlib.sha256(name.encode()).hexdigest())


@pytest.fixture(scope="module")
def schema():
    return jsonschema_rs.validator_for(json.loads(schema_text()))


def as_an_editor_reads(example):
    return YAML(typ="safe").load(ROOT / example)


def keys_of(shape, prefix=()):
    for key, field in shape.fields.items():
        yield (*prefix, key), field
        child = shape.child(key)
        if child.is_list or child.allows(dict):
            yield from keys_of(child.child(0), (*prefix, key, "*"))
        else:
            yield from keys_of(child, (*prefix, key))


@pytest.mark.parametrize("name", GENERATED)
def test_generated_files_are_current(name):
    is_current = (ROOT / name).read_text(encoding="utf-8") == GENERATED[name]()

    assert is_current, f"{name} is stale: run `python -m gateway.app.settings`"


def test_the_minimal_example_loads():
    assert load_settings(ROOT / "config/minimal.yaml").forgerock.realm == "customers"


def test_the_full_example_loads_without_a_warning():
    assert warnings(load_settings(ROOT / "config/full.yaml")) == []


def test_the_full_example_names_every_key_but_the_vendors():
    written = parse_yaml((ROOT / "config/full.yaml").read_text().replace(" #~ ", " ")).lines

    def is_written(path):
        return any(
            len(path) == len(other) and all(a in ("*", b) for a, b in zip(path, other, strict=True))
            for other in written
        )

    core = [path for path, _ in keys_of(Shape(Settings)) if path[0] != "authenticators"]
    assert ("clients", "*", "tokens") in core
    assert [".".join(path) for path in core if not is_written(path)] == [], "add these to config/full.yaml"


def test_the_reference_explains_every_key():
    rows = [line for line in GENERATED["docs/configuration.md"]().splitlines() if line.startswith("| `")]

    assert len(rows) > len(list(keys_of(Shape(Settings))))
    assert [row for row in rows if row.endswith("|  |")] == [], "write a docstring under these fields"


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_schema_accepts_the_example(schema, example):
    schema.validate(as_an_editor_reads(example))


def test_the_schema_accepts_a_reference_in_any_value(schema):
    data = as_an_editor_reads("config/full.yaml")
    for path, _ in list(values_in(data)):
        section = data
        for key in path[:-1]:
            section = section[key]
        section[path[-1]] = "${env:ANYTHING}"

    schema.validate(data)


@pytest.mark.parametrize(
    ("change", "is_valid"),
    [
        ({"cookies": None, "superTokens": None}, True),
        ({"superTokens": [{"name": 7, "purpose": "mobile", "sha256": 0}]}, True),
        ({"polcy": {}}, False),
        ({"policy": {"signInSeconds": "soon"}}, False),
        ({"cookies": {"sameSite": "loose"}}, False),
        ({"authenticators": {"nobody": {}}}, False),
        ({"forgerock": None}, False),
    ],
)
def test_the_schema_judges_as_the_gateway_does(schema, change, is_valid):
    assert schema.is_valid(as_an_editor_reads("config/minimal.yaml") | change) == is_valid


def test_the_schema_has_each_registered_vendor():
    vendors = json.loads(schema_text())["$defs"]["AuthenticatorSettings"]["properties"]

    assert list(vendors) == list(Shape(section_model()).fields)
