"""The record of one call that the sandbox received."""

import json
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl

from starlette.datastructures import Headers


@dataclass
class Call:
    service: str
    operation: str
    method: str
    path: str
    query: str
    headers: Headers = field(repr=False)
    body: bytes = field(repr=False)
    status: int | None = None
    """None until the reply is sent, and for good after a hang or a reset."""
    answered: dict[str, str] = field(default_factory=dict, repr=False)
    """The tree's inputs that this call filled in, by name. A choice is given as its label."""
    asked: list[str] = field(default_factory=list)
    """The names of the callbacks in the reply."""
    problem: str | None = None
    """Why a node threw, which AM tells only its own log."""

    @property
    def transaction_id(self) -> str | None:
        return self.headers.get("x-forgerock-transactionid")

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    @property
    def form(self) -> dict[str, str]:
        """The fields of a form-encoded body; empty for any other."""
        if self.media_type != "application/x-www-form-urlencoded":
            return {}
        return dict(parse_qsl(self.body.decode(errors="replace")))

    @property
    def json(self) -> dict[str, Any] | None:
        """The body, if it is a JSON object."""
        return json_object(self.body)


def json_object(text: str | bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
