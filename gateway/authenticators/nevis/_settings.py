"""Where nevisFIDO is, and whatever differs from one of its deployments to the next."""

from typing import Any, Literal

from pydantic import Field

from flows import RateText
from forgerock.fields import BaseURL, Headers, Name, SettingsModel
from gateway.backends.outbound import TlsSettings


class InBandSettings(SettingsModel):
    """Signing in from the app itself, with no password. It needs `forgerock.passwordlessTree`."""

    provider: Literal["cookie", "jwt"] = "cookie"
    """How the SDK gets its token. `jwt` needs AM to issue access tokens as JWTs."""
    timeout_seconds: int = Field(120, ge=1)
    """How long the app has from start to finish."""
    starts_per_address: RateText = "60/minute"
    """Starts from one IPv4 address or IPv6 /64. One that ends in a sign-in is given back."""
    require_start_cookie: bool = False
    """Set a cookie at the start and demand it at the finish, so that the session id alone is not enough."""
    pending_status: Name = "pending"
    """The `status` that tells the SDK to ask again."""


class NevisSettings(SettingsModel):
    """Nevis Mobile Authentication (FIDO UAF 1.1), with the gateway in front of nevisFIDO."""

    base_url: BaseURL
    """The address of nevisFIDO, usually ending in `/nevisfido`."""
    headers: Headers = {}
    """Credentials for the gateway's own calls. They never go with a request to an open route."""
    tls: TlsSettings | None = None
    """A private CA or a client certificate for nevisFIDO."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call."""
    offer: list[Literal["push", "qr"]] = ["push", "qr"]
    """The ways to approve that a user with a phone is offered, the preferred one first."""
    poll_seconds: int = Field(2, ge=1)
    """How often a waiting sign-in asks for the status."""
    push_dispatcher: Name = "firebase-cloud-messaging"
    """The dispatcher that sends push messages."""
    qr_dispatcher: Name = "link"
    """The dispatcher behind QR codes. Those that return an image, such as `png-qr-code`, give no link."""
    push_information: dict[str, Any] | str | None = None
    """The `dispatchInformation` of a push. `{{code}}` in it becomes a code that the page shows too."""
    session_id_extension: Name = "ch.nevis.auth.fido.uaf.sessionid"
    """The id of the UAF header extension in which nevisFIDO puts its session id."""
    user_id_attribute: Name | None = None
    """The directory attribute that nevisFIDO's `userId` must equal. Absent: AM's user name."""
    changes_per_account: RateText = "30/hour"
    """Requests to add or remove a phone for one account."""
    removal_hold_seconds: int = Field(86400, ge=1)
    """How long a user counts as having a phone after it was removed without a fresh approval."""
    in_band: InBandSettings = InBandSettings()
    """Signing in from the app itself."""
