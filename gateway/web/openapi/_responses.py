"""Describing an operation's responses."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from flows import Failure
from gateway.web.openapi import _examples
from gateway.web.openapi._examples import Json
from gateway.web.openapi._failures import ShownFailure
from gateway.web.openapi._schemas import reference

TEXT = {"type": "string"}


@dataclass(frozen=True)
class Success:
    description: str
    schema: str
    examples: Mapping[str, object]
    headers: Json = field(default_factory=dict)


def header(description: str, *, is_required: bool = False) -> Json:
    return {"description": description, "required": is_required, "schema": TEXT}


def content(schemas: list[str], examples: Mapping[str, object]) -> Json:
    references = [reference(name) for name in dict.fromkeys(schemas)]
    media: Json = {"schema": references[0] if len(references) == 1 else {"oneOf": references}}
    if examples:
        media["examples"] = {name: {"value": value} for name, value in examples.items()}
    return {"application/json": media}


def responses(
    successes: Mapping[int, Success], failures: Iterable[ShownFailure], failure_schema: str = "Refusal"
) -> Json:
    by_status: dict[int, list[ShownFailure]] = defaultdict(list)
    for shown in failures:
        for status in shown.statuses:
            by_status[status].append(shown)
    return {
        str(status): _response(status, successes.get(status), by_status[status], failure_schema)
        for status in sorted({*successes, *by_status})
    }


def _response(
    status: int, success: Success | None, failures: list[ShownFailure], failure_schema: str
) -> Json:
    sentences, schemas, examples = [], [], {}
    headers = {"X-Request-Id": header("Finds this request in the log.", is_required=True)}
    if success:
        sentences, schemas, examples = [success.description], [success.schema], dict(success.examples)
        headers |= success.headers
    if failures:
        codes = ", ".join(dict.fromkeys(f"`{shown.code}`" for shown in failures))
        sentences.append(f"{'Or failed' if success else 'Failed'} with {codes}.")
        schemas.append(failure_schema)
    for shown in failures:
        if status == shown.statuses[0]:
            examples[shown.failure.name.lower()] = _examples.failed(shown)
        if shown.failure is Failure.TOO_MANY_REQUESTS:
            headers["Retry-After"] = header("Seconds to wait, when a limit is reached.")
    return {"description": " ".join(sentences), "headers": headers, "content": content(schemas, examples)}
