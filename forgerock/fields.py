"""The building blocks of every settings section, here and above, so that all keys behave alike.

This module is shared within Stagedoor and is not part of the supported interface.
"""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
)

_ACRONYMS = {"url", "uri", "kba", "nppi"}
_MIN_KEY_LENGTH = 32
_Model = TypeVar("_Model")


def _key_name(field: str) -> str:
    first, *rest = field.split("_")
    return first + "".join(word.upper() if word in _ACRONYMS else word.capitalize() for word in rest)


class SettingsModel(BaseModel):
    """Base of every settings section: camelCase keys, none unknown, and no value echoed in an error.

    A field's docstring is its description in the JSON Schema and the configuration reference.
    """

    model_config = ConfigDict(
        alias_generator=_key_name,
        coerce_numbers_to_str=True,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
    )


def requiring(
    data: Any, validate: Callable[[Any], _Model], needed: Callable[[Mapping[str, Any]], list[str]]
) -> _Model:
    """For the wrap validator of a section in which one key decides which others are needed.

    Each is reported as any other missing key is, and together with the section's other mistakes.
    """
    absent = [key for key in needed(data) if data.get(key) is None] if isinstance(data, Mapping) else []
    errors: list[Any] = [{"type": "missing", "loc": (key,), "input": data.get(key, {})} for key in absent]
    if not errors:
        return validate(data)
    try:
        validate(data)
    except ValidationError as error:
        errors += error.errors()
    raise ValidationError.from_exception_data("settings", errors, hide_input=True)


def _check_url(url: str) -> str:
    url = url.strip()
    try:
        parts = urlsplit(url)
        is_usable = parts.scheme in {"http", "https"} and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_usable = False
    if not is_usable or re.search(r"[\x00-\x1f]", url) or " " in parts.netloc:
        raise ValueError("must be an http:// or https:// URL with a host")
    if "@" in parts.netloc:
        raise ValueError("must not hold a user name or password")
    return url


def _as_base(url: str) -> str:
    if "?" in url or "#" in url:
        raise ValueError("must not have a query or a fragment, since paths are added to it")
    return url.rstrip("/")


def _check_key(key: SecretStr) -> SecretStr:
    if len(key.get_secret_value()) < _MIN_KEY_LENGTH:
        raise ValueError(
            f"is too weak: use at least {_MIN_KEY_LENGTH} random characters, as `openssl rand -hex 32` prints"
        )
    return key


def _check_not_empty(secret: SecretStr) -> SecretStr:
    if not secret.get_secret_value():
        raise ValueError("must not be empty")
    return secret


URL = Annotated[str, AfterValidator(_check_url)]
BaseURL = Annotated[URL, AfterValidator(_as_base)]
Secret = Annotated[SecretStr, AfterValidator(_check_not_empty)]
SecretKey = Annotated[SecretStr, AfterValidator(_check_key)]
Name = Annotated[str, Field(min_length=1)]


def _fits_a_header(value: str | SecretStr) -> str | SecretStr:
    text = value.get_secret_value() if isinstance(value, SecretStr) else value
    if not (text.isascii() and text.isprintable()) or text != text.strip():
        raise ValueError("must be printable ASCII with no outer spaces, since it is sent as a header")
    return value


def _fit_in_a_request(headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
    lines = (name + value.get_secret_value() for name, value in headers.items())
    if not all(line.isascii() and line.isprintable() for line in lines):
        raise ValueError("names and values must be printable ASCII")
    return headers


ANY_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
"""For a choice among lower-case words."""

FITS_A_HEADER = AfterValidator(_fits_a_header)
"""For a setting that is sent, or compared, as the value of a header."""

Headers = Annotated[dict[str, SecretStr], AfterValidator(_fit_in_a_request)]
