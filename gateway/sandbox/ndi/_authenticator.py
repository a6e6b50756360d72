"""The form factor authenticator, and the soft token that signs what the user taps."""

from functools import partial
from typing import Any

import httpx
from starlette.requests import Request
from starlette.responses import Response

from gateway.sandbox._calls import Call, json_object
from gateway.sandbox._phones import PhoneError
from gateway.sandbox.ndi._tokens import SoftToken
from gateway.sandbox.ndi._world import CLIENT_ID, PROMPT_SECONDS, World, refusal

_TEXTS = ("ff_auth_ref", "req_appname", "scope", "uuid", "ff_id", "challenge", "callback_uri")


class FormFactorAuthenticator:
    def __init__(self, world: World) -> None:
        self._world = world
        self._sandbox = world.sandbox

    async def trigger(self, request: Request, call: Call) -> Response:
        world, body = self._world, call.json or {}
        world.require_bearer(call)
        if call.media_type != "application/json":
            raise refusal(400, "the body must be JSON")
        if missing := [name for name in _TEXTS if not (isinstance(body.get(name), str) and body[name])]:
            raise refusal(400, f"missing {', '.join(missing)}")
        token = next((t for t in world.tokens() if (t.uuid, t.ff_id) == (body["uuid"], body["ff_id"])), None)
        attributes = (
            json_object(body["ff_attr"]) if isinstance(body.get("ff_attr"), str) else body.get("ff_attr")
        )
        if token is None or attributes != {"token_sn": token.token_sn}:
            raise refusal(400, "no such form factor")
        # The sandbox calls nobody but its own gateway.
        if not body["callback_uri"].startswith(f"{self._sandbox.gateway_url.rstrip('/')}/"):
            raise refusal(400, "callback_uri is not registered")
        asked = await self._verified(body["challenge"])
        world.prompt(token, body["req_appname"], partial(self._respond, token, body, asked))
        return Response()

    async def _verified(self, challenge: str) -> dict[str, Any]:
        from joserfc import jwt
        from joserfc.errors import JoseError
        from joserfc.jwk import KeySet

        try:
            async with self._sandbox.gateway_client() as gateway:
                keys = KeySet.import_key_set((await gateway.get("/asp/certs")).json())
            asked = jwt.decode(challenge, keys, ["ES256"]).claims
        except (httpx.HTTPError, JoseError, KeyError, TypeError, ValueError):
            raise refusal(400, "the challenge is not signed by a key at the caller's /asp/certs") from None
        sent_at = asked.get("req_time")
        is_timely = isinstance(sent_at, int) and abs(sent_at / 1000 - self._sandbox.clock()) < PROMPT_SECONDS
        if asked.get("client_id") != CLIENT_ID or not is_timely or not asked.get("challenge"):
            raise refusal(400, "the challenge has a wrong client_id, req_time or challenge")
        return asked

    async def _respond(
        self, token: SoftToken, trigger: dict[str, Any], asked: dict[str, Any], approve: bool
    ) -> None:
        body = {"ff_auth_ref": trigger["ff_auth_ref"], "usr_action": "accept" if approve else "reject"}
        if approve:
            body["response"] = self._signed(token, asked)
        try:
            async with self._sandbox.gateway_client() as gateway:
                reply = await gateway.post(trigger["callback_uri"], json=body)
        except httpx.HTTPError:
            raise PhoneError("The gateway cannot be reached.") from None
        if reply.status_code != 200:
            reason = (json_object(reply.content) or {}).get("err_msg", reply.status_code)
            raise PhoneError(f"The gateway did not take the answer: {reason}.")

    def _signed(self, token: SoftToken, asked: dict[str, Any]) -> str:
        from gateway.sandbox.ndi import _pki

        follows_guide, now = self._world.follows_guide, self._sandbox.clock()
        certificate = _pki.x5c(token.serial, is_expired=token.certificate == "expired")
        header = {"typ": "JWT", "alg": "ES256", "x5c": certificate if follows_guide else [certificate]}
        claims = {
            "client_id": asked["client_id"],
            "usr_req": asked.get("usr_req" if follows_guide else "req_type"),
            "usr_resp": "accept",
            "token_sn": token.token_sn,
            "sign_time": int(now if follows_guide else now * 1000),
            "challenge": asked["challenge"],
        }
        return _pki.sign(header, claims, _pki.holder(token.serial))
