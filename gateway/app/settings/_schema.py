"""The JSON Schema by which editors complete and check the file."""

import json
from typing import Any

from pydantic import SecretStr, create_model
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from gateway.app.settings._model import Settings
from gateway.authenticators import section_model

_REFERENCE = {
    "description": "Text that holds `${env:NAME}` or `${file:PATH}`.",
    "type": "string",
    "pattern": r"\$\{(env|file):[^{}]+\}",
}
_ANNOTATIONS = ("description", "default")


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def encode_default(self, dft: Any) -> Any:
        # A default is in the source for all to read, even where the field may hold a secret.
        return super().encode_default(dft.get_secret_value() if isinstance(dft, SecretStr) else dft)


def schema_text() -> str:
    vendors = section_model()
    model = create_model(
        "Stagedoor", __base__=Settings, __doc__=Settings.__doc__, authenticators=(vendors, {})
    )
    schema = model.model_json_schema(schema_generator=_Generator)
    for section in [schema, *schema["$defs"].values()]:
        for key, value in section.get("properties", {}).items():
            section["properties"][key] = _as_written(value, is_required=key in section.get("required", ()))
    schema["$defs"]["Reference"] = _REFERENCE
    return json.dumps({"$schema": _Generator.schema_dialect, **schema}, indent=2) + "\n"


def _as_written(schema: JsonSchemaValue, *, is_required: bool = True) -> JsonSchemaValue:
    """Widen a field's schema from what the model holds to what a file may say."""
    notes = {key: schema.pop(key) for key in _ANNOTATIONS if key in schema}
    if "$ref" in schema:
        # A section's own keys have its defaults.
        notes.pop("default", None)
    options: list[JsonSchemaValue] = []
    for option in schema.get("anyOf", [schema]):
        for wider in _widen(option, is_required=is_required):
            if wider not in options:
                options.append(wider)
    return notes | (options[0] if len(options) == 1 else {"anyOf": options})


def _widen(option: JsonSchemaValue, *, is_required: bool) -> list[JsonSchemaValue]:
    kind = option.get("type")
    # Pydantic's formats, such as ipvanynetwork, are unknown to editors.
    option = {key: value for key, value in option.items() if key not in {"format", "writeOnly"}}
    if kind == "null":
        return [option]
    if "$ref" in option or kind in {"array", "object"}:
        for key in ("items", "additionalProperties"):
            if isinstance(option.get(key), dict):
                option[key] = _as_written(option[key], is_required=False)
        return [option] if is_required else [option, {"type": "null"}]
    if kind == "string" and "enum" not in option and "const" not in option:
        # An editor reads an unquoted 007 as a number; the gateway keeps its text.
        option["type"] = ["string", "number", "boolean"]
        if "pattern" not in option and "maxLength" not in option and option.get("minLength", 0) <= 1:
            return [option]
    return [option, {"$ref": "#/$defs/Reference"}]
