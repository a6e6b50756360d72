"""The document's schemas, generated from the models."""

from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from flows import PUBLISHED_MOVES, STAGE_FIELDS, STAGES, Envelope, Factor, Ongoing, Stage, transitions
from gateway.web._bodies import Health, LoggedOut, LogoutBody, Refreshed, RefreshTokenBody, SignedIn
from gateway.web.openapi._examples import MOVES, REPLIES, Json

_PLACE = "#/components/schemas/"
_MOVE_NAMES = [move.name for move in PUBLISHED_MOVES]
_NOTES: dict[str, Json] = {
    "RefreshTokenBody.refreshToken": {"minLength": 1},
    "SignedIn.signedInAt": {"format": "date-time"},
    "Ongoing.next": {"items": {"$ref": f"{_PLACE}MoveName"}},
}


class _Plain(GenerateJsonSchema):
    """Leaves out what makes code generators invent types, and spells constants as all of them read."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def literal_schema(self, schema: core_schema.LiteralSchema) -> JsonSchemaValue:
        result = super().literal_schema(schema)
        if isinstance(result.get("const"), bool):
            # Generators read a boolean's `const` or `enum` as text, and then refuse the boolean.
            return {"type": "boolean", "not": {"enum": [not result["const"]]}}
        return _one_of([result["const"]]) if isinstance(result.get("const"), str) else result

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        result = super().generate_inner(schema)
        # A pattern may match anywhere, but generated Python tries it only at the start.
        if not result.get("pattern", "^").startswith("^"):
            result["pattern"] = rf"^[\s\S]*{result['pattern']}"
        return result

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        inner = self.generate_inner(schema["schema"])
        if not isinstance(inner.get("type"), str) or inner.keys() & {"enum", "const"}:
            return super().nullable_schema(schema)
        return {**inner, "type": [inner["type"], "null"]}

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


def reference(name: str) -> Json:
    return {"$ref": _PLACE + name}


def build_schemas(failure_codes: Iterable[str]) -> dict[str, Json]:
    parts = [Envelope, Ongoing, *STAGE_FIELDS.values()]
    others = [RefreshTokenBody, Refreshed, LogoutBody, LoggedOut, SignedIn, Health]
    schemas = _generated([*PUBLISHED_MOVES, *parts, *others])
    for place, note in _NOTES.items():
        name, _, field = place.partition(".")
        schemas[name]["properties"][field] |= note
    # Not a closed list, since it must not advertise the aggregator's.
    factors = [factor.value for factor in Factor if factor is not Factor.AGGREGATOR]
    schemas["Factor"] = {
        "type": "string",
        "description": schemas["Factor"]["description"],
        "examples": factors,
    }
    schemas["Health"]["properties"] |= {probe: _one_of(["ok", "down"]) for probe in ("am", "store")}
    code = schemas["FailureReason"]["properties"]["code"]
    code |= reference("FailureCode")
    del code["type"]
    schemas["OAuthError"] = {
        "description": "A refusal in OAuth 2.0's shape.",
        "type": "object",
        "properties": {"error": {"type": "string"}, "error_description": {"type": "string"}},
        "required": ["error"],
    }
    moves, replies = _moves(schemas), _replies(schemas)
    for part in parts:
        del schemas[part.__name__]
    names = {"MoveName": _one_of(_MOVE_NAMES), "FailureCode": _one_of(dict.fromkeys(failure_codes))}
    return {**moves, **replies, **dict(sorted((schemas | names).items()))}


def _generated(models: list[Any]) -> dict[str, Json]:
    _, document = TypeAdapter.json_schemas(
        [(model, "validation", TypeAdapter(model)) for model in models],
        ref_template=_PLACE + "{model}",
        schema_generator=_Plain,
    )
    return dict(document["$defs"])


def _one_of(values: Iterable[str]) -> Json:
    return {"type": "string", "enum": list(values)}


def _moves(schemas: dict[str, Json]) -> dict[str, Json]:
    """Takes each move's schema out of `schemas`."""
    moves = {}
    for move in PUBLISHED_MOVES:
        schema = schemas.pop(move.__name__)
        if not set(move.marks) & set(schema["required"]):
            # The model can do without these, but they are what tells this move from the others.
            schema["required"] += [name for name in move.fixed if name not in schema["required"]]
        fields = schema["properties"].items()
        schema["properties"] = dict(sorted(fields, key=lambda field: field[0] not in schema["required"]))
        if stages := [f"`{stage}`" for stage, event, _, _ in transitions() if event == move.name]:
            schema["description"] += f" Listed in `next` as `{move.name}`, at stage {', '.join(stages)}."
        moves[move.__name__] = schema | {"examples": [MOVES[move.name]]}
    return {
        "Move": {
            "description": "Exactly one move. Set its fields, and leave out those of the others.",
            "oneOf": list(map(reference, moves)),
        },
        **moves,
    }


def _replies(schemas: dict[str, Json]) -> dict[str, Json]:
    def reply(stage: Stage) -> Json:
        # Flat rather than allOf, which not every generator can combine with a discriminator.
        parts: list[type] = [Envelope] if stage in {Stage.CREDENTIALS, Stage.FINAL} else [Envelope, Ongoing]
        parts += [STAGE_FIELDS[stage]] if stage in STAGE_FIELDS else []
        properties, required = {"stage": _one_of([stage.value])}, ["stage"]
        for part in parts:
            properties |= schemas[part.__name__]["properties"]
            # A form that says that a link was mailed is the end of this conversation.
            required += (
                [] if (part, stage) == (Ongoing, Stage.FORM) else schemas[part.__name__].get("required", [])
            )
        properties = dict(sorted(properties.items(), key=lambda field: field[0] not in required))
        return {"type": "object", "properties": properties, "required": required}

    names = {stage: f"{stage[0].upper()}{stage[1:]}Reply" for stage in STAGES}
    mapping = {stage.value: _PLACE + name for stage, name in names.items()}
    refusal = reply(Stage.CREDENTIALS)
    refusal["properties"]["status"] = _one_of(["fail"])
    refusal["required"].append("failureReasons")
    return {
        "Reply": {
            "description": "Where the sign-in stands, whether the move succeeded or failed.",
            "oneOf": list(map(reference, names.values())),
            "discriminator": {"propertyName": "stage", "mapping": mapping},
        },
        **{
            name: {"description": STAGES[stage].summary, **reply(stage), "examples": [REPLIES[stage]]}
            for stage, name in names.items()
        },
        "Refusal": {"description": "A failure outside a sign-in.", **refusal},
    }
