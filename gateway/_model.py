"""The building blocks of settings sections, shared with the AM client so that all keys behave alike."""

from typing import Annotated

from pydantic import AfterValidator, SecretStr

from forgerock._settings import URL, BaseURL, Name, Secret, SecretKey, SettingsModel

__all__ = ["URL", "BaseURL", "Headers", "Name", "Secret", "SecretKey", "SettingsModel"]


def _fit_in_a_request(headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
    lines = (name + value.get_secret_value() for name, value in headers.items())
    if not all(line.isascii() and line.isprintable() for line in lines):
        raise ValueError("names and values must be printable ASCII")
    return headers


Headers = Annotated[dict[str, SecretStr], AfterValidator(_fit_in_a_request)]
