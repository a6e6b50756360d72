"""The whole configuration, composed of each package's own section."""

from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, IPvAnyNetwork, SecretStr, ValidationInfo, field_validator

from flows import Client, Failure, FailureOverride, Limits, Policy, SuperToken, TreeNames
from forgerock import ForgeRockSettings
from gateway._model import BaseURL, SecretKey, SettingsModel
from gateway.authenticators import section_model
from gateway.documents import ValidatedAs
from gateway.outbound import OutboundSettings
from gateway.server import ServerSettings
from gateway.services import DestinationSettings, PeopleSettings, RecaptchaSettings
from gateway.sessions import CookieSettings, SessionSettings
from gateway.telemetry import LoggingSettings, MetricsSettings, TracingSettings


def _check_origin(origin: str) -> str:
    parts = urlsplit(origin.strip())
    if "*" in origin:
        raise ValueError("must name one origin: with cookies in play, * would let any site act as the user")
    if not parts.scheme or not parts.hostname or parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("must be a scheme and a host with no path, such as https://www.example.com")
    return f"{parts.scheme}://{parts.netloc}"


class Settings(SettingsModel):
    """Stagedoor's configuration."""

    public_url: BaseURL | None = None
    """The gateway's address as users see it. Absent: the request's own host."""
    secret_keys: list[SecretKey] = Field(min_length=1)
    """The first seals and signs; the others still open."""
    store: SecretStr = SecretStr("memory://")
    """Where sign-ins are kept: `memory://` for one process, `redis://` or `rediss://` for several."""
    database: SecretStr = SecretStr("sqlite:///stagedoor.db")
    """`sqlite:///FILE` or `postgresql://`. Opened only when a feature needs it."""
    allowed_origins: list[Annotated[str, AfterValidator(_check_origin)]] = []
    """The sites, beside `publicURL`, whose pages may call the gateway."""
    trusted_proxies: list[IPvAnyNetwork] = []
    """`X-Forwarded-For` counts only when it comes from these networks."""
    forgerock: ForgeRockSettings
    tree: TreeNames = TreeNames()
    policy: Policy = Policy()
    limits: Limits = Limits()
    people: PeopleSettings | None = Field(None, validate_default=True)
    recaptcha: RecaptchaSettings | None = None
    super_tokens: list[SuperToken] = []
    clients: list[Client] | None = None
    """Absent: `X-Client-Id` is only logged. Present: an unlisted id is refused."""
    destinations: DestinationSettings = DestinationSettings()
    cookies: CookieSettings = CookieSettings()
    session: SessionSettings = SessionSettings()
    failures: dict[str, FailureOverride] = {}
    """Changes to failures, by their usual code."""
    authenticators: Annotated[dict[str, Any], ValidatedAs(section_model)] = {}
    """Each configured vendor's settings, by its name."""
    server: ServerSettings = ServerSettings()
    outbound: OutboundSettings = OutboundSettings()
    logging: LoggingSettings = LoggingSettings()
    metrics: MetricsSettings = MetricsSettings()
    tracing: TracingSettings | None = None

    @field_validator("people")
    @classmethod
    def _serves_nppi(cls, people: PeopleSettings | None, info: ValidationInfo) -> PeopleSettings | None:
        if people is None and "policy" in info.data and info.data["policy"].use_nppi:
            raise ValueError("people.baseURL is required while policy.useNPPI is true")
        return people

    @field_validator("failures")
    @classmethod
    def _are_known(cls, failures: dict[str, FailureOverride]) -> dict[str, FailureOverride]:
        codes = [failure.code for failure in Failure]
        if unknown := failures.keys() - set(codes):
            raise ValueError(f"no such code: {', '.join(sorted(unknown))}. The codes are {', '.join(codes)}")
        return failures

    @field_validator("authenticators")
    @classmethod
    def _by_their_vendors(cls, sections: dict[str, Any]) -> dict[str, Any]:
        # Validated here rather than by annotation, so that an unused vendor is never imported.
        validated = section_model(sections).model_validate(sections)
        return {name: section for name, section in validated if section is not None}
