"""The whole configuration, composed of each package's own section."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, SecretStr, ValidationInfo, field_validator

from flows import Client, FailureOverride, Limits, Policy, SuperToken, TreeNames
from forgerock import ForgeRockSettings
from forgerock.fields import BaseURL, Name, SecretKey, SettingsModel
from gateway.app.settings._rules import (
    as_origin,
    check_database,
    check_distinct,
    check_failure_code,
    check_store,
)
from gateway.authenticators import section_model
from gateway.backends.outbound import OutboundSettings
from gateway.backends.services import DestinationSettings, PeopleSettings, RecaptchaSettings
from gateway.backends.telemetry import LoggingSettings, MetricsSettings, TracingSettings
from gateway.documents import ValidatedAs
from gateway.web import TrustedProxy
from gateway.web.pages import PageSettings
from gateway.web.server import ServerSettings
from gateway.web.sessions import CookieSettings, SessionSettings
from gateway.web.sso import SsoSettings


class Settings(SettingsModel):
    """Stagedoor's configuration."""

    public_url: BaseURL | None = None
    """The gateway's address as users see it. Without it, each request's `Host` is taken."""
    secret_keys: list[SecretKey] = Field(min_length=1)
    """Random text of 32 characters or more. New state is sealed with the first key and read with any."""
    store: Annotated[SecretStr, AfterValidator(check_store)] = SecretStr("memory://")
    """Where sign-ins are kept: `memory://` for one process, `redis://` or `rediss://` for several.

    The address may name one Redis, or any node of a Redis Cluster.
    """
    database: Annotated[SecretStr, AfterValidator(check_database)] = SecretStr("sqlite:///stagedoor.db")
    """`sqlite:///FILE` or `postgresql://`. A deployment whose features store nothing never opens it."""
    allowed_origins: list[Annotated[str, AfterValidator(as_origin)]] = []
    """The sites, beside `publicURL`, whose pages may call the gateway."""
    trusted_proxies: list[TrustedProxy] = []
    """The proxies whose `X-Forwarded-For` is believed.

    Each is an address, a network, or `unix` for whoever connects to the gateway's Unix socket.
    """
    forgerock: ForgeRockSettings
    tree: TreeNames = TreeNames()
    journeys: dict[Name, Name] = {}
    """Further trees that a client may start, such as `resetPassword` and `register`. None gives tokens."""
    policy: Policy = Policy()
    limits: Limits = Limits()
    people: PeopleSettings | None = Field(None, validate_default=True)
    recaptcha: RecaptchaSettings | None = None
    super_tokens: list[SuperToken] = []
    clients: list[Client] | None = None
    """The known front-ends. With this list, any other `X-Client-Id` is refused; without it, all pass."""
    destinations: DestinationSettings = DestinationSettings()
    cookies: CookieSettings = CookieSettings()
    session: SessionSettings = SessionSettings()
    sso: SsoSettings | None = None
    page: PageSettings = PageSettings()
    failures: dict[Annotated[str, AfterValidator(check_failure_code)], FailureOverride] = {}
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

    @field_validator("super_tokens")
    @classmethod
    def _have_their_own_names(cls, tokens: list[SuperToken]) -> list[SuperToken]:
        check_distinct(tokens, "superTokens", "name")
        return tokens

    @field_validator("clients")
    @classmethod
    def _have_their_own_ids(cls, clients: list[Client] | None) -> list[Client] | None:
        check_distinct(clients or [], "clients", "id")
        return clients

    @field_validator("page")
    @classmethod
    def _is_a_known_client(cls, page: PageSettings, info: ValidationInfo) -> PageSettings:
        clients = info.data.get("clients")
        if page.client_id and clients is not None and page.client_id not in {each.id for each in clients}:
            raise ValueError("page.clientId must be the id of one of the clients")
        return page

    @field_validator("authenticators")
    @classmethod
    def _by_their_vendors(cls, sections: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        # Validated here rather than by annotation, so that an unused vendor is never imported.
        validated = section_model(sections).model_validate(sections)
        saltedge = getattr(validated, "saltedge", None)
        if saltedge and "database" in info.data:
            saltedge.check_needs(info.data["database"].get_secret_value())
        return {name: section for name, section in validated if section is not None}
