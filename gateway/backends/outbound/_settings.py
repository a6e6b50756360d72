"""Settings for every call that the gateway makes."""

import re
from ipaddress import ip_network
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from forgerock.fields import Name, SettingsModel
from gateway.backends.outbound._tls import check_tls_files


def _check_bypass(entry: str) -> str:
    entry = entry.strip().lower()
    try:
        return str(ip_network(entry.strip("[]"), strict=False))
    except ValueError:
        name = entry.removeprefix("*.").strip(".")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", name):
        raise ValueError("must be a host name, an address or a network, with no scheme or port")
    return name


class TlsSettings(SettingsModel):
    """Whom the gateway trusts and who it is on a TLS connection. Verification cannot be turned off.

    The files are kept from the first call on, so a renewed certificate needs a restart.
    """

    ca_file: Name | None = None
    """A PEM file of private authorities, root or intermediate, trusted beside the system's."""
    cert_file: Name | None = None
    """A PEM file with the client certificate and its chain, for mutual TLS."""
    key_file: Name | None = None
    """A PEM file with that certificate's key, without a passphrase. Absent: the key is in `certFile`."""

    @model_validator(mode="after")
    def _files_are_usable(self) -> Self:
        if self.ca_file or self.cert_file or self.key_file:
            check_tls_files(self.ca_file, self.cert_file, self.key_file)
        return self


class BreakerSettings(SettingsModel):
    """When calls to a failing service stop for a while. Each process has one breaker for each service.

    A fault is a call that got no reply, or a 502, 503 or 504.
    """

    min_faults: int = Field(20, ge=1)
    """The breaker opens only after this many recent faults."""
    fault_share: float = Field(0.5, gt=0, le=1)
    """It opens only if at least this share of the recent calls were faults."""
    window_seconds: float = Field(10, gt=0)
    """A call stays recent for between one and two of these."""
    open_seconds: float = Field(2, gt=0)
    """How long calls are refused before a few are let through. One that succeeds closes the breaker."""


class OutboundSettings(SettingsModel):
    """How the gateway calls AM and the other services. Redirects are never followed."""

    tls: TlsSettings = TlsSettings()
    """For all services. A vendor's own `tls` replaces whichever it names: authorities or certificate."""
    proxy: SecretStr | None = None
    """An egress proxy: `http://HOST:PORT` or `http://USER:PASSWORD@HOST:PORT`. `HTTPS_PROXY` is ignored."""
    no_proxy: list[Annotated[str, AfterValidator(_check_bypass)]] = []
    """Hosts that are called directly: names, which cover their subdomains, and addresses or networks."""
    max_reply_bytes: int = Field(1024 * 1024, ge=1)
    """A longer reply, before or after decompression, fails the call."""
    max_connections: int = Field(1024, ge=1)
    """The most calls at once from one process to one service. Further calls wait, within their deadline."""
    keep_alive_seconds: float = Field(4, gt=0)
    """How long an idle connection is reused. Keep it below the idle timeout of AM and its load balancer."""
    retries: int = Field(1, ge=0, le=5)
    """How often a failed call is repeated within its deadline, if it carries no secret and sends nothing."""
    retry_wait_seconds: float = Field(0.05, ge=0)
    """The longest wait before the first retry. It doubles for each further one."""
    breaker: BreakerSettings = BreakerSettings()

    @field_validator("proxy")
    @classmethod
    def _is_http_proxy(cls, proxy: SecretStr | None) -> SecretStr | None:
        if proxy is None:
            return None
        url = proxy.get_secret_value().strip()
        try:
            parts = urlsplit(url)
            is_usable = parts.scheme == "http" and bool(parts.hostname) and parts.port != 0
        except ValueError:
            is_usable = False
        if not is_usable or parts.path.strip("/") or re.search(r"[?#\s]", url):
            raise ValueError("must be http://HOST:PORT, with any user name and password percent-encoded")
        return SecretStr(url)
