"""Documents serve any pydantic model, not only the settings."""

from typing import Any, Literal

import pytest
from pydantic import BaseModel, ConfigDict, Field

from gateway.documents import DocumentError, parse_yaml, validate


class Send(BaseModel):
    model_config = ConfigDict(extra="forbid")

    kind: Literal["send"]
    body: dict[str, Any] = {}


class Wait(BaseModel):
    kind: Literal["wait"]
    seconds: Literal[1, 2]


class Script(BaseModel):
    first: Send | Wait | None = Field(None, discriminator="kind")


def read(text):
    return validate(parse_yaml(text, "script.yaml"), Script)


def test_where_anything_goes_only_plain_json_is_typed():
    body = read(
        "first: {kind: send, body: {a: [1, 2.5, true, ~], b: ['1', 007, no, 1.10, 2020-01-02]}}"
    ).first.body

    assert body == {"a": [1, 2.5, True, None], "b": ["1", "007", "no", "1.10", "2020-01-02"]}


def test_a_number_matches_its_literal():
    assert read("first: {kind: wait, seconds: 2}").first.seconds == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "first:\n  kind: send\n  bdy: {}",
            "script.yaml:3: first.bdy: is not a known key. Did you mean body?",
        ),
        ("first:\n  kind: hush", "script.yaml:1: first: 'kind' must be one of 'send', 'wait'"),
    ],
)
def test_mistakes_inside_a_union_are_found_in_the_file(text, said):
    with pytest.raises(DocumentError) as caught:
        read(text)

    assert str(caught.value) == said
