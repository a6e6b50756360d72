"""Settings of the services beside AM."""

from typing import Literal, Self

from pydantic import Field, model_validator

from forgerock.fields import URL, BaseURL, Headers, Name, Secret, SettingsModel


class PeopleSettings(SettingsModel):
    """The person-identifier and person-profile services, against which NPPI is checked."""

    base_url: BaseURL
    """The address to which `/person-identifier/v1/...` and `/person-profile/v1/...` are added."""
    headers: Headers = {}
    """Headers sent with each call, such as an API key."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call."""


class RecaptchaSettings(SettingsModel):
    """reCAPTCHA v3. With this section present, credentials need a token."""

    secret: Secret
    """The secret key."""
    site_key: Name | None = None
    """The public site key, which `/login` needs."""
    verify_url: URL = "https://www.google.com/recaptcha/api/siteverify"
    """Where tokens are verified."""
    min_score: float = Field(0.5, ge=0, le=1)
    """The lowest score that passes."""
    action: Name = "login"
    """The action that a token must have been made for."""
    hostnames: list[Name] = []
    """The sites that a token may come from. Empty: any that the key allows."""
    on_outage: Literal["deny", "allow"] = "deny"
    """What happens to a sign-in while reCAPTCHA does not answer."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call."""


class DestinationSettings(SettingsModel):
    """The deep links that `destinationInfo` chooses from."""

    url: URL | None = None
    """A JSON object of codes and locations."""
    map: dict[str, Name] | None = None
    """The same, inline."""
    cache_seconds: int = Field(300, ge=1)
    """How long the fetched map is kept. While it cannot be fetched, the last one stays in use."""
    timeout_seconds: float = Field(2, gt=0)
    """The deadline for fetching it."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.url is not None and self.map is not None:
            raise ValueError("takes url or map, not both")
        return self
