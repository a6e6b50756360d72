"""What a script is told when it calls out, as a tester sets it in YAML beside the outcomes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, Field, model_validator

from gateway.sandbox._users import FileModel

_HTTP_METHODS = "GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS"
_IDM_VERBS = "create|read|update|delete|patch|query|action"
_Answer = TypeVar("_Answer")


def _http_call(key: str) -> str:
    if not (parts := re.fullmatch(rf"(?:({_HTTP_METHODS})\s+)?(\S+)", key.strip(), re.IGNORECASE)):
        raise ValueError("must be a method and an address, such as `POST https://sms.example.com/send`")
    return f"{(parts[1] or '*').upper()} {parts[2]}"


def _idm_call(key: str) -> str:
    if not (parts := re.fullmatch(rf"({_IDM_VERBS})\s+/?(\S+)", key.strip(), re.IGNORECASE)):
        verbs = _IDM_VERBS.replace("|", ", ")
        raise ValueError(f"must be one of {verbs} and a resource, such as `read managed/role/*`")
    return f"{parts[1].lower()} {parts[2]}"


HttpCall = Annotated[str, AfterValidator(_http_call)]
IdmCall = Annotated[str, AfterValidator(_idm_call)]


class _Conditions(FileModel):
    user: str | None = None
    """The journey is that of this user."""
    contains: str | None = None
    """The call's address or body has this text."""


class HttpReply(FileModel):
    status: int = Field(200, ge=100, le=599)
    headers: dict[str, str] = {}
    body: Any = {}
    """Text is sent as it is, and anything else as JSON."""


class HttpCase(HttpReply, _Conditions):
    pass


class HttpAnswer(HttpReply):
    """A status alone is short for an answer with just `status`."""

    when: list[HttpCase] = []

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, data: Any) -> Any:
        return {"status": data} if isinstance(data, str | int) else data


class IdmReply(FileModel):
    result: Any = None
    """What the call gives. For a query, the list of what it finds."""
    error: str | None = None
    """The call throws, with this text."""


class IdmCase(IdmReply, _Conditions):
    pass


class IdmAnswer(IdmReply):
    when: list[IdmCase] = []


@dataclass
class Answers:
    """Each mapping is in the order in which its entries are tried."""

    http: dict[str, HttpAnswer] = field(default_factory=dict)
    openidm: dict[str, IdmAnswer] = field(default_factory=dict)
    properties: dict[str, str] = field(default_factory=dict)
    secrets: dict[str, str] = field(default_factory=dict)
    otherwise: list[str] = field(default_factory=list)
    """A node that cannot be run and has no rule takes the first of these outcomes that it has."""

    def over(self, earlier: "Answers") -> "Answers":
        return Answers(
            self.http | earlier.http | self.http,
            self.openidm | earlier.openidm | self.openidm,
            earlier.properties | self.properties,
            earlier.secrets | self.secrets,
            self.otherwise + earlier.otherwise,
        )


def answer_to(call: str, answers: Mapping[str, _Answer]) -> _Answer | None:
    """`*` stands for any text. A query counts only for a key that has one."""
    for key, answer in answers.items():
        pattern = re.sub(r"[\[?]", r"[\g<0>]", key)
        if fnmatchcase(call if "?" in key else call.partition("?")[0], pattern):
            return answer
    return None
