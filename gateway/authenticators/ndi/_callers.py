"""Who is calling `POST /token`: by client secret, by a token got with that secret, or by certificate."""

import base64
import hmac
import secrets
from typing import Any
from urllib.parse import unquote_plus

from starlette.requests import Request

from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._inbound import NdiError, client_fingerprint, text_field
from gateway.authenticators.ndi._records import json_entry, key_for, read_json
from gateway.authenticators.ndi._settings import NdiCaller

TOKEN_SECONDS = 600


def _basic_pairs(credentials: str) -> list[tuple[str, str]]:
    try:
        name, _, secret = base64.b64decode(credentials, validate=True).decode().partition(":")
    except ValueError:
        return []
    # RFC 6749 has both form-encoded, which many clients forget.
    return [(name, secret), (unquote_plus(name), unquote_plus(secret))]


def _has_secret(caller: NdiCaller, secret: str) -> bool:
    known = caller.secret
    return known is not None and hmac.compare_digest(known.get_secret_value().encode(), secret.encode())


class Callers:
    def __init__(self, callers: list[NdiCaller], certificate_header: str, context: VendorContext) -> None:
        self._callers = callers
        self._certificate_header = certificate_header
        self._context = context

    async def identify(self, request: Request, fields: dict[str, Any], *, takes_token: bool) -> str:
        """The caller's id. Raises `NdiError`."""
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        scheme, credentials, secret = scheme.lower(), credentials.strip(), text_field(fields, "client_secret")
        if scheme == "bearer" and takes_token:
            key = key_for("caller", credentials)
            holder = await read_json(self._context, key)
            proved = [caller for caller in self._callers if holder == self._mark_of(caller)]
        elif scheme or secret:
            pairs = _basic_pairs(credentials) if scheme == "basic" else []
            pairs = pairs if scheme else [(text_field(fields, "client_id"), secret)]
            proved = [
                c for c in self._callers if any(c.id == name and _has_secret(c, s) for name, s in pairs)
            ]
        else:
            proved = [caller for caller in self._callers if caller.secret is None]
        fingerprint = client_fingerprint(request, self._certificate_header, self._context)
        for caller in proved:
            if not caller.certificates or fingerprint in caller.certificates:
                return caller.id
        raise NdiError("the caller is not authenticated", "invalid_client", 401)

    async def issue_token(self, caller_id: str) -> str:
        """A token that only identifies its holder to this endpoint. It stands for no user."""
        caller = next(caller for caller in self._callers if caller.id == caller_id)
        token = secrets.token_urlsafe(32)
        key = key_for("caller", token)
        await self._context.store.put(json_entry(self._context, key, self._mark_of(caller), TOKEN_SECONDS))
        return token

    @staticmethod
    def _mark_of(caller: NdiCaller) -> list[str]:
        """It changes with the secret, so that replacing a leaked one ends the tokens got with it."""
        return [caller.id, key_for("secret", caller.secret.get_secret_value() if caller.secret else "")]
