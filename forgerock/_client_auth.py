"""How the gateway proves to AM's token and revocation endpoints which client it is."""

import base64
from collections.abc import Callable
from urllib.parse import quote

import httpx

from forgerock._assertions import Signer
from forgerock._id_tokens import IdTokens
from forgerock._settings import ForgeRockSettings
from forgerock.wire import FORM, Endpoint, form_body, json_object, send

_ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"


class ClientAuth:
    def __init__(
        self,
        settings: ForgeRockSettings,
        transport: httpx.AsyncBaseTransport,
        id_tokens: IdTokens,
        clock: Callable[[], float],
    ) -> None:
        self._client = client = settings.oauth
        self._transport = transport
        self._id_tokens = id_tokens
        self._clock = clock
        self._token_url = settings.token_url
        self._secret = client.client_secret.get_secret_value() if client.client_secret else ""
        self._basic = _basic_headers(client.client_id, self._secret)
        self._plain = self._basic[-1]
        self._signer = None
        if client.client_auth == "private_key_jwt" and client.private_key:
            self._signer = Signer(client.private_key.get_secret_value(), client.key_id, client.key_algorithm)

    async def post(
        self,
        endpoint: Endpoint,
        fields: dict[str, str],
        what: str,
        *,
        is_repeatable: bool = False,
        least_seconds: float = 0,
    ) -> httpx.Response:
        is_repeatable &= self._signer is None  # An assertion is good only once.
        body = form_body(fields | await self._fields())

        async def post_with(headers: dict[str, str]) -> httpx.Response:
            request = endpoint.request(
                body, headers=FORM | headers, is_repeatable=is_repeatable, least_seconds=least_seconds
            )
            return await send(self._transport, request, what)

        first, *others = self._basic if self._client.client_auth == "basic" else [{}]
        response = await post_with(first)
        # AM looks at the client first, so such a refusal has spent no code and no refresh token. A server
        # that decodes may also call the plain form malformed, but never the encoded one.
        refusals = ["invalid_client", *["invalid_request"] * (first is self._plain)]
        if not others or _error_in(response) not in refusals:
            return response
        second = await post_with(others[0])
        # Only these show that the client was accepted. A proxy's 401 or 429 says nothing of the form.
        if second.status_code == 200 or _error_in(second) == "invalid_grant":
            self._basic = [others[0], first]
        return response if _error_in(second) == "invalid_request" else second

    async def _fields(self) -> dict[str, str]:
        client = self._client
        if client.client_auth == "basic":
            return {}  # OpenAM takes a client_id beside the header for a second method, and refuses.
        fields = {"client_id": client.client_id}
        if client.client_auth == "post":
            fields["client_secret"] = self._secret
        if self._signer:
            # AM compares with its address as it knows it, which behind a proxy is not the one that we call.
            audience = client.audience or (await self._id_tokens.discovered("token_endpoint"))
            assertion = self._signer.assertion(client.client_id, audience or self._token_url, self._clock())
            fields |= {"client_assertion_type": _ASSERTION_TYPE, "client_assertion": assertion}
        return fields


def _basic_headers(client_id: str, secret: str) -> list[dict[str, str]]:
    """The forms to try. PingAM URL-decodes the two parts, as RFC 6749 says, and OpenAM does not."""
    plain = f"{client_id}:{secret}"
    suits_both = plain.isascii() and not {"%", "+"} & set(plain) and ":" not in client_id
    forms = [plain] if suits_both else [f"{quote(client_id, safe='')}:{quote(secret, safe='')}", plain]
    return [{"Authorization": f"Basic {base64.b64encode(form.encode()).decode()}"} for form in forms]


def _error_in(response: httpx.Response) -> object:
    return (json_object(response) or {}).get("error") if response.status_code in {400, 401} else None
