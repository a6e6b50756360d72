"""The gateway's confidential client, and how clients authenticate."""

import base64
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote_plus

from gateway.sandbox._am._names import CLIENT_ID, REDIRECT_URI
from gateway.sandbox._am.oauth._applications import Application
from gateway.sandbox._am.oauth._assertions import Assertions, sample_key
from gateway.sandbox._am.oauth._errors import oauth_error
from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import Clock
from gateway.sandbox._variant import Variant

_ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"


class Client:
    def __init__(self, variant: Variant, clock: Clock) -> None:
        self._variant = variant
        self._assertions = Assertions(CLIENT_ID, clock)

    def gateway_settings(self) -> dict[str, Any]:
        variant = self._variant
        settings: dict[str, Any] = {"clientId": CLIENT_ID}
        if variant.client_auth == "private_key_jwt":
            settings["privateKey"] = sample_key(CLIENT_ID).as_pem(private=True).decode()
        else:
            settings["clientSecret"] = variant.client_secret
        settings |= {"redirectURI": REDIRECT_URI, "clientAuth": variant.client_auth}
        return settings if variant.accepts_token_as_csrf else settings | {"authorizeMethod": "get"}

    def authenticate(self, call: Call, audiences: list[str], others: Mapping[str, Application]) -> str:
        """The caller's id. The gateway must authenticate in the one way that its profile allows."""
        form, header = call.form, call.headers.get("authorization")
        shown = (
            self._basic_credentials(header) if header else (form.get("client_id"), form.get("client_secret"))
        )
        if shown and (other := others.get(shown[0] or "")) and shown[1] == other.client_secret:
            return other.client_id
        in_form = {
            "client_secret",
            "client_assertion",
            *([] if self._variant.decodes_basic else ["client_id"]),
        }
        if header and in_form & form.keys():
            raise oauth_error(
                400, "invalid_request", "Client authentication failed: more than one method was used"
            )
        registered = (CLIENT_ID, self._variant.client_secret)
        if header:
            method, is_proven = "basic", shown == registered
        elif form.get("client_assertion_type") == _ASSERTION_TYPE:
            method = "private_key_jwt"
            is_proven = self._assertions.accept(form.get("client_assertion", ""), audiences)
        else:
            method, is_proven = "post", shown == registered
        status = 401 if header else 400
        if not is_proven:
            raise oauth_error(status, "invalid_client", "Client authentication failed")
        if method != self._variant.client_auth:
            raise oauth_error(
                status, "invalid_client", "Invalid authentication method for accessing this endpoint."
            )
        return CLIENT_ID

    def _basic_credentials(self, header: str) -> tuple[str, str] | None:
        try:
            text = base64.b64decode(header.removeprefix("Basic "), validate=True).decode()
        except ValueError:
            return None
        name, _, secret = text.partition(":")
        if not self._variant.decodes_basic:
            return name, secret
        # Java's decoder refuses a % that starts no escape, where Python's would leave it be.
        return None if re.search(r"%(?![0-9a-fA-F]{2})", text) else (unquote_plus(name), unquote_plus(secret))
