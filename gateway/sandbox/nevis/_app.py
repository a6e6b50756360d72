"""A phone with an app built on the Nevis SDK. It reaches nevisFIDO only through the gateway."""

import json
import secrets
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs

import httpx

from gateway.sandbox._calls import json_object
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._phones import PhoneError
from gateway.sandbox.nevis._signing import from_base64url, new_key, public_part, sign, to_base64url
from gateway.sandbox.nevis._state import AAID
from gateway.sandbox.nevis._uaf import FACET

_UAF = {"Content-Type": "application/fido+uaf;charset=UTF-8", "Accept": "application/fido+uaf"}
_RESPONSE_PATHS = {"Auth": "/auth/fidouaf/authenticationresponse/", "Reg": "/uaf/1.1/registration/"}
_USER_CANCELLED = 3


@dataclass
class Waiting:
    """A push that has not been opened yet, or the request that a code or a push was redeemed for."""

    id: str
    since: float
    payload: dict[str, Any] | None = None
    message: dict[str, Any] | None = None
    code: str | None = None


def payload_in(link: str) -> dict[str, Any]:
    encoded = parse_qs(link.partition("?")[2]).get("dispatchTokenResponse", [link])[0]
    return from_base64url(encoded)


def message_in(uaf_request: object) -> dict[str, Any]:
    try:
        (message,) = json.loads(str(uaf_request))
        if message["header"]["op"] == "Dereg" or message["challenge"]:
            return dict(message)
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    raise PhoneError("This is not a UAF request.")


async def redeem(sandbox: SandboxContext, payload: dict[str, Any]) -> dict[str, Any]:
    data = payload.get("nma_data")
    url = str(data.get("redeem_url")) if isinstance(data, dict) else ""
    if not isinstance(data, dict) or not url.startswith(f"{sandbox.gateway_url}/"):
        raise PhoneError("This code is not meant for this app.")
    headers, body = {"Accept": _UAF["Accept"]}, {"token": data.get("token")}
    reply = await _call(sandbox, "POST", url, headers=headers, json=body)
    if reply.get("statusCode") != 1200:
        raise PhoneError("This request has expired or has been used.")
    return message_in(reply.get("uafRequest"))


async def _call(sandbox: SandboxContext, method: str, url: str, **options: Any) -> dict[str, Any]:
    try:
        async with sandbox.gateway_client() as client:
            response = await client.request(method, url, **options)
    except (httpx.HTTPError, httpx.InvalidURL):
        raise PhoneError("The gateway cannot be reached.") from None
    if response.status_code != 200:
        raise PhoneError(f"The gateway answered {response.status_code}.")
    return json_object(response.content) or {}


class App:
    def __init__(self, sandbox: SandboxContext, name: str) -> None:
        self._sandbox = sandbox
        self.name = name
        self.key, self.key_id = new_key(), secrets.token_urlsafe(32)
        self.public_key = public_part(self.key)
        self.waiting: list[Waiting] = []

    def response_to(self, message: dict[str, Any], *, approve: bool = True) -> dict[str, str]:
        """The SendUAFResponse. A refusal has no assertion, and its reason in the context."""
        header = message["header"]
        final = {"appID": header.get("appID"), "challenge": message["challenge"], "facetID": FACET}
        parameters = to_base64url(final | {"channelBinding": {}})
        claims = {"aaid": AAID, "keyID": self.key_id, "fcParams": parameters}
        context: dict[str, Any] = {} if approve else {"clientErrorCode": _USER_CANCELLED}
        if header["op"] == "Reg":
            claims["publicKey"] = self.public_key
            context["dispatchTarget"] = {"name": self.name, "signatureKey": self.public_key}
        assertions = [{"assertionScheme": "UAFV1TLV", "assertion": sign(claims, self.key)}] if approve else []
        response = {"header": header, "fcParams": parameters, "assertions": assertions}
        return {"uafResponse": json.dumps([response]), "context": json.dumps(context)}

    async def respond(self, message: dict[str, Any], *, approve: bool = True) -> None:
        listed = await _call(self._sandbox, "GET", message["header"]["appID"])
        if not any(FACET in entry.get("ids", []) for entry in listed.get("trustedFacets", [])):
            raise PhoneError("The server does not trust this app.")
        path, body = _RESPONSE_PATHS[message["header"]["op"]], self.response_to(message, approve=approve)
        reply = await _call(self._sandbox, "POST", path, headers=_UAF, content=json.dumps(body))
        if approve and reply.get("statusCode") != 1200:
            raise PhoneError(f"The server refused, with UAF status {reply.get('statusCode')}.")
