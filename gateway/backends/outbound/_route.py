"""How one service is reached: its TLS identity, and the proxy."""

import ssl
from functools import cached_property
from ipaddress import ip_address, ip_network

import httpx

from gateway.backends.outbound._faults import FaultError
from gateway.backends.outbound._settings import OutboundSettings, TlsSettings
from gateway.backends.outbound._tls import client_context


class Route:
    def __init__(self, settings: OutboundSettings, tls: TlsSettings | None) -> None:
        self.settings = settings
        self._tls = tls or settings.tls

    @cached_property
    def tls_context(self) -> ssl.SSLContext:
        """Built on first use: reading the system's authorities takes tens of milliseconds."""
        shared = self.settings.tls
        identity = self._tls if self._tls.cert_file else shared
        try:
            return client_context(self._tls.ca_file or shared.ca_file, identity.cert_file, identity.key_file)
        except ValueError as error:  # A file has changed since the settings were checked.
            raise FaultError(httpx.ConnectError, str(error)) from None

    def proxy_for(self, url: httpx.URL) -> str | None:
        proxy = self.settings.proxy
        if proxy is None or any(_covers(entry, url.host.rstrip(".")) for entry in self.settings.no_proxy):
            return None
        return proxy.get_secret_value()


def _covers(entry: str, host: str) -> bool:
    if "/" not in entry:
        return host == entry or host.endswith(f".{entry}")
    try:
        return ip_address(host) in ip_network(entry)
    except ValueError:
        return False
