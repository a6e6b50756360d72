"""The one way out: an HTTP client, and the guard that every call passes."""

from gateway.backends.outbound._faults import system_cause
from gateway.backends.outbound._outbound import Outbound
from gateway.backends.outbound._settings import OutboundSettings, TlsSettings
from gateway.backends.outbound._tls import check_tls_files, spare_authorities

__all__ = [
    "Outbound",
    "OutboundSettings",
    "TlsSettings",
    "check_tls_files",
    "spare_authorities",
    "system_cause",
]
