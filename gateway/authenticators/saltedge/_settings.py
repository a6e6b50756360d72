"""The `authenticators.saltedge` section."""

import re
from importlib.util import find_spec
from typing import Annotated

from pydantic import AfterValidator, Field

from flows import RateText
from forgerock.fields import FITS_A_HEADER, URL, Name, Secret, SettingsModel


def _check_email(address: str) -> str:
    if not re.fullmatch(r"[^@\s]+@[^@\s]+", address):
        raise ValueError("must be an email address")
    return address


def _check_return_url(url: str) -> str:
    found = re.fullmatch(r"([a-z][a-z0-9+.-]*)://[A-Za-z0-9._~/-]+(:[0-9]+[A-Za-z0-9._~/-]*)?", url)
    if not found or found[1] in {"http", "javascript", "data", "file"}:
        raise ValueError("must be an app's link or an https:// URL, with no query or fragment")
    return url


class SaltEdgePushSettings(SettingsModel):
    """The push service. A notification holds two ids and fixed words, never what is to be approved."""

    url: URL
    """Where notifications are posted."""
    app_id: Annotated[Name, FITS_A_HEADER]
    """Sent as `App-id`."""
    app_secret: Annotated[Secret, FITS_A_HEADER]
    """Sent as `App-secret`."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call. Nobody waits for more than its first second."""


class SaltEdgeSettings(SettingsModel):
    """Salt Edge Authenticator. Real phones need `publicURL`. It keeps its records in `database`."""

    code: Name
    """Your code as a provider, which the app keeps with each connection."""
    name: Name
    """Your name as the app shows it."""
    support_email: Annotated[str, AfterValidator(_check_email)]
    """Where the app tells users to write. The iOS app does not connect without one."""
    logo_url: URL | None = None
    """Your logo."""
    internal_key: Annotated[Secret, FITS_A_HEADER] | None = None
    """The Bearer token of your own systems: 32 random characters or more. Absent: their routes are off."""
    return_urls: list[Annotated[str, AfterValidator(_check_return_url)]] = Field(
        ["authenticator://oauth/redirect"], alias="returnURLs", min_length=1
    )
    """The only addresses that an access token is sent to, letter for letter."""
    connect_page: bool = True
    """Whether users may enrol by signing in from the app. False leaves only the single-use QR code."""
    enrolment_seconds: int = Field(300, ge=10, le=900)
    """How long a QR code or a connect page is good."""
    connects_per_address: RateText = "60/minute"
    """Connect pages that one IPv4 address or IPv6 /64 may ask for."""
    connects_in_total: RateText = "600/minute"
    """Connect pages that all addresses together may ask for. Each takes up to 8 KiB of the store."""
    database_timeout_seconds: float = Field(5, gt=0)
    """The deadline for one piece of work in the database."""
    push: SaltEdgePushSettings | None = None

    def check_needs(self, database: str) -> None:
        """Raise a `ValueError` if something outside this section is lacking."""
        if not all(map(find_spec, ("sqlalchemy", "alembic"))):
            raise ValueError("saltedge needs the saltedge extra: pip install 'stagedoor[saltedge]'")
        if database.startswith("postgresql") and find_spec("psycopg") is None:
            raise ValueError("PostgreSQL needs the postgresql extra: pip install 'stagedoor[postgresql]'")
