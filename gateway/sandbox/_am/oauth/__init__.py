"""AM as an OAuth 2.0 and OpenID Connect provider."""

from gateway.sandbox._am.oauth._applications import Application, SentLogout, is_plain_loopback
from gateway.sandbox._am.oauth._provider import OAuthProvider
from gateway.sandbox._am.oauth._service_account import ServiceAccount

__all__ = ["Application", "OAuthProvider", "SentLogout", "ServiceAccount", "is_plain_loopback"]
