"""The checks of values that belong to no other package."""

import re
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlsplit

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_core import InitErrorDetails

from flows import Failure
from gateway.backends.stores import check_store_url

_DEFAULT_PORTS = {"http": 80, "https": 443}


def as_origin(text: str) -> str:
    """The origin as a browser writes it in `Origin`."""
    if "*" in text:
        raise ValueError("must name one origin: with cookies in play, * would let any site act as the user")
    if not text.isascii():
        raise ValueError("must be written as browsers send it, with the host in its xn-- form")
    # The errors of urlsplit quote their input.
    with suppress(ValueError):
        parts = urlsplit(text.strip())
        has_more = (
            parts.path.strip("/") or parts.query or parts.fragment or re.search(r"[@\s,]", parts.netloc)
        )
        if parts.scheme and parts.hostname and not has_more:
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
            port = "" if parts.port in (None, _DEFAULT_PORTS.get(parts.scheme)) else f":{parts.port}"
            return f"{parts.scheme}://{host}{port}"
    raise ValueError("must be a scheme and a host with no path, such as https://www.example.com")


def check_store(url: SecretStr) -> SecretStr:
    check_store_url(url.get_secret_value())
    return url


def check_database(url: SecretStr) -> SecretStr:
    text = url.get_secret_value()
    if re.fullmatch(r"sqlite(\+\w+)?:///.+", text):
        return url
    with suppress(ValueError):
        if re.fullmatch(r"postgresql(\+\w+)?://[^\s#]+", text) and urlsplit(text).port != 0:
            return url
    raise ValueError(
        "must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME, with the password percent-encoded"
    )


def check_failure_code(code: str) -> str:
    codes = [failure.code for failure in Failure]
    if code not in codes:
        raise ValueError(f"is not a failure code. The codes are {', '.join(codes)}")
    return code


def check_distinct(entries: Sequence[BaseModel], section: str, key: str) -> None:
    """Refuse each entry that repeats an earlier one's `key`, at that entry's own place."""
    first: dict[str, int] = {}
    errors = []
    for index, entry in enumerate(entries):
        earlier = first.setdefault(getattr(entry, key), index)
        if earlier != index:
            error = ValueError(f"is repeated: {section}[{earlier}] has the same {key}")
            errors.append(
                InitErrorDetails(type="value_error", loc=(index, key), input="", ctx={"error": error})
            )
    if errors:
        raise ValidationError.from_exception_data(section, errors)
