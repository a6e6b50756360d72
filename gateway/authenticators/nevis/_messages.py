"""Reading UAF messages, whose interesting parts are JSON inside strings. No I/O, and no input raises."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import orjson

UAF_OK = 1200


def decoded(text: object) -> Any:
    """The JSON in a string, or None."""
    try:
        return orjson.loads(text) if isinstance(text, str | bytes) else None
    except orjson.JSONDecodeError:
        return None


def unambiguous(text: object) -> Any:
    """The JSON in a string, or None if another parser might read it otherwise, as with a repeated key."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len({name.lower() for name, _ in pairs}) < len(pairs):
            raise ValueError("a repeated key")
        return dict(pairs)

    if not isinstance(text, str | bytes) or decoded(text) is None:
        return None
    try:
        return json.loads(text, object_pairs_hook=once_each)
    except (ValueError, RecursionError):
        return None


def encoded(value: object) -> str:
    return orjson.dumps(value).decode()


def as_object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def object_in(body: bytes) -> dict[str, Any]:
    return as_object(decoded(body))


def objects_in(value: object) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def text_of(value: object) -> str:
    return value if isinstance(value, str) else ""


@dataclass(frozen=True, repr=False)
class Message:
    """A UAF request or response. Whatever it lacks reads as empty."""

    fields: dict[str, Any]

    @classmethod
    def inside(cls, envelope: Mapping[str, Any], key: str) -> "Message":
        return cls(next(iter(objects_in(decoded(envelope.get(key)))), {}))

    @property
    def header(self) -> dict[str, Any]:
        return as_object(self.fields.get("header"))

    @property
    def server_data(self) -> str:
        return text_of(self.header.get("serverData"))

    def extension(self, name: str) -> str:
        found = (each.get("data") for each in objects_in(self.header.get("exts")) if each.get("id") == name)
        return text_of(next(found, None))

    @property
    def key_criteria(self) -> list[dict[str, Any]]:
        """The accepted criteria that name registered keys, as those of a request for one user do."""
        accepted = as_object(self.fields.get("policy")).get("accepted")
        choices = accepted if isinstance(accepted, list) else []
        return [criteria for choice in choices for criteria in objects_in(choice) if criteria.get("keyIDs")]
