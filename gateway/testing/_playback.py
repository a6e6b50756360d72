"""Standing in for the services of a recording, on respx."""

import base64
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

import httpx
import respx
from joserfc import jwt
from joserfc.jwk import ECKey

from gateway import load_settings
from gateway.app import build_app
from gateway.backends.telemetry import Telemetry
from gateway.testing._client import Client
from gateway.testing._hosting import GATEWAY_URL, Bridge, Clock, hosted
from gateway.testing._matching import differences
from gateway.testing._references import resolve
from gateway.testing._scenario import Exchange, UpstreamReply
from gateway.testing._upgrades import upgraded
from gateway.testing._upstream import Operation, described, form_of, operation_of, parameters_of
from gateway.testing._vendor_playback import RecordedVendor

START = 1_735_689_600
"""Every recording begins at 2025-01-01T00:00:00Z, and its clock moves only when a step says so."""

FAULTS: dict[str, type[httpx.TransportError]] = {
    "unreachable": httpx.ConnectError,
    "timeout": httpx.ReadTimeout,
    "broken": httpx.ReadError,
}


class Playback:
    """Answers each call with the step's next reply for that operation, and notes how the calls differ."""

    def __init__(self, map_url: str | None) -> None:
        self.clock = Clock(lambda: START)
        self.heard: list[tuple[dict[str, Any], Exchange]] = []
        """The calls of the current step, each with what answered it."""
        self._map_url = map_url
        self._waiting: list[Exchange] = []
        self._differences: list[str] = []
        self._authorization: dict[str, str] = {}
        self._subject: object = None
        self._account: UpstreamReply | None = None
        # The gateway verifies the ID token in full, so it is signed anew for this run's nonce.
        self._key = ECKey.generate_key("P-256", auto_kid=True)

    def load(self, exchanges: Sequence[Exchange]) -> None:
        self._waiting, self._differences, self.heard = list(exchanges), [], []

    def differences(self) -> Iterator[str]:
        yield from self._differences
        for exchange in self._waiting:
            yield from (f"- upstream.{exchange.operation}: a call", f"+ upstream.{exchange.operation}: none")

    def answer(self, request: httpx.Request) -> httpx.Response:
        operation = operation_of(request, self._map_url)
        reply = self.reply_to(operation, described(request))
        if operation == "authorize":
            self._authorization = parameters_of(request)
        elif operation == "token" and not self._is_proven_by(form_of(request).get("code_verifier", "")):
            place = "upstream.token"
            self._differences += [f"- {place}: the verifier of the PKCE challenge", f"+ {place}: another"]
        return self._response(reply, request)

    def reply_to(self, operation: Operation, call: dict[str, Any]) -> UpstreamReply:
        place, wanted = f"upstream.{operation}", (operation, call.get("vendor"))
        exchange = next((e for e in self._waiting if (e.operation, e.request.get("vendor")) == wanted), None)
        if exchange is None and operation == "userinfo":
            # Release 0.1 did not ask it for roles that the ID token lacked, so its recordings have no reply.
            return UpstreamReply(json={"sub": self._subject})
        has_tokens = any(each.operation == "token" for _, each in self.heard)
        if exchange is None and operation == "read_user" and has_tokens and self._account:
            # Release 0.2 read the locks again after fewer kinds of step, and a scrubbed passkey names nobody.
            return self._account
        if exchange is None:
            made = call.get("vendor") or f"{call['method']} {call['url']}"
            self._differences += [f"- {place}: no further call", f"+ {place}: {made}"]
            exchange = Exchange(operation=operation, reply=UpstreamReply(fault="unreachable"))
        else:
            self._waiting.remove(exchange)
            expected = upgraded(resolve(exchange.request, str))
            self._differences += differences(expected, call, place, is_secret=lambda _: False)
        self.heard.append((call, exchange))
        if operation == "read_user":
            self._account = exchange.reply
        return exchange.reply

    def _is_proven_by(self, verifier: str) -> bool:
        challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(b"=")
        return challenge.decode() == self._authorization.get("code_challenge")

    def _response(self, reply: UpstreamReply, request: httpx.Request) -> httpx.Response:
        if reply.fault:
            raise FAULTS[reply.fault]("as recorded", request=request)
        headers = [("Set-Cookie", cookie) for cookie in reply.cookies]
        if reply.location is not None:
            state = self._authorization.get("state", "")
            headers.append(("Location", reply.location.replace("${state}", state)))
        if reply.json_body is None:
            return httpx.Response(reply.status, headers=headers, text=reply.text, html=reply.html)
        body = dict(reply.json_body)
        if "code" in body:  # Recordings leave out the phrase, by which the gateway knows AM's own errors.
            body.setdefault("reason", httpx.codes.get_reason_phrase(reply.status))
        if body.get("keys") == "${keys}":
            body["keys"] = [self._key.as_dict(private=False)]
        if isinstance(claims := body.get("id_token"), dict):
            self._subject = claims.get("sub")
            if claims.get("nonce") == "${nonce}":
                claims = {**claims, "nonce": self._authorization.get("nonce")}
            body["id_token"] = jwt.encode({"alg": "ES256", "kid": self._key.kid}, claims, self._key)
        return httpx.Response(reply.status, headers=headers, json=body)


@contextmanager
def played_back(written: Mapping[str, Any], vendors: Sequence[str]) -> Iterator[tuple[Client, Playback]]:
    """A gateway with a recording's settings, all of whose calls go to the playback."""
    settings = load_settings(written)
    playback = Playback(settings.destinations.url)
    router = respx.Router(assert_all_called=False)
    router.route().mock(side_effect=playback.answer)
    app = build_app(
        settings,
        telemetry=Telemetry(),
        transport=httpx.MockTransport(router.async_handler),
        clock=playback.clock,
        wrap_authenticators=lambda _: {name: RecordedVendor(name, playback.reply_to) for name in vendors},
    )
    with hosted(app) as portal, closing(Client(GATEWAY_URL, Bridge(portal, app))) as client:
        try:
            yield client, playback
        finally:
            # The gateway ends the admin's login as it stops.
            playback.load([Exchange(operation="logout", reply=UpstreamReply(json={}))])
