"""The JSON Schema by which editors complete and check scenario files."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from gateway.testing._scenario import Scenario


class _AsWritten(GenerateJsonSchema):
    """Widens the schema from what the model holds to what a file may say."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        # An editor reads an unquoted 007 as a number; a scenario keeps its text.
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def bool_schema(self, schema: core_schema.BoolSchema) -> JsonSchemaValue:
        return {"enum": [True, False, "yes", "no", "on", "off"]}

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        inner = super().function_before_schema(schema)
        # Such a list takes a single item as well.
        return {"anyOf": [inner, inner["items"]]} if inner.get("type") == "array" else inner


def schema_text() -> str:
    schema = Scenario.model_json_schema(schema_generator=_AsWritten)
    return json.dumps({"$schema": _AsWritten.schema_dialect, **schema}, indent=2) + "\n"
