"""The building blocks of settings sections, shared with the AM client so that all keys behave alike."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, SecretStr

from forgerock._settings import URL, BaseURL, Name, Secret, SecretKey, SettingsModel

__all__ = [
    "ANY_CASE",
    "FITS_A_HEADER",
    "URL",
    "BaseURL",
    "Headers",
    "Name",
    "Secret",
    "SecretKey",
    "SettingsModel",
]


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
