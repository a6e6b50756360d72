"""Settings of the services beside AM."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, ValidationInfo, field_validator, model_validator

from forgerock.fields import FITS_A_HEADER, URL, BaseURL, Headers, Name, Secret, SettingsModel, requiring


class PeopleSettings(SettingsModel):
    """The person-identifier and person-profile services, against which NPPI is checked."""

    base_url: BaseURL
    """The address to which `/person-identifier/v1/...` and `/person-profile/v1/...` are added."""
    headers: Headers = {}
    """Headers sent with each call, such as an API key."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call."""


class AssessmentSettings(SettingsModel):
    """Google Cloud's CreateAssessment call, in place of the legacy siteverify."""

    project: Name
    """The id of the Google Cloud project that holds the site key."""
    api_key: Annotated[Secret, FITS_A_HEADER]
    """An API key of that project, which may call the reCAPTCHA Enterprise API."""
    base_url: BaseURL = "https://recaptchaenterprise.googleapis.com"
    """The address to which `/v1/projects/...` is added."""


class RecaptchaSettings(SettingsModel):
    """reCAPTCHA with a score-based (v3) key. With this section present, a sign-in needs a token."""

    assessment: AssessmentSettings | None = None
    """Check tokens by CreateAssessment. It needs `siteKey`, and takes the place of `secret`."""
    secret: Secret | None = None
    """The secret key, for siteverify. Required unless `assessment` is set."""
    site_key: Name | None = None
    """The public site key, which `/login` and `assessment` need."""
    verify_url: URL = "https://www.google.com/recaptcha/api/siteverify"
    """Where siteverify is."""
    min_score: float = Field(0.5, ge=0, le=1)
    """The lowest score that passes."""
    action: Name = "login"
    """The action that a token must have been made for."""
    hostnames: list[Name] = []
    """The sites that a token may come from; with `assessment`, also apps' package names and bundle ids.
    Empty: any that the key allows."""
    on_outage: Literal["deny", "allow"] = "deny"
    """What happens to a sign-in while reCAPTCHA does not answer, or is over its quota."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call."""

    @model_validator(mode="wrap")
    @classmethod
    def _has_its_key(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        return requiring(
            data, validate, lambda keys: ["secret" if keys.get("assessment") is None else "siteKey"]
        )

    @field_validator("secret")
    @classmethod
    def _is_the_only_way(cls, secret: object, info: ValidationInfo) -> object:
        if secret is not None and info.data.get("assessment"):
            raise ValueError("cannot stand beside assessment: remove one of them")
        return secret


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
