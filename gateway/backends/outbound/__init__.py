"""The one way out: a fast transport, and the guard that every call passes."""

from gateway.backends.outbound._faults import system_cause
from gateway.backends.outbound._outbound import Outbound
from gateway.backends.outbound._settings import OutboundSettings, TlsSettings
from gateway.backends.outbound._sockets import hangup_probe
from gateway.backends.outbound._tls import client_context

__all__ = ["Outbound", "OutboundSettings", "TlsSettings", "client_context", "hangup_probe", "system_cause"]
