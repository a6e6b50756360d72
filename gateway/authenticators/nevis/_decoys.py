"""Authentication requests for names that have no key, so that a start does not tell who is a customer."""

import base64
import hashlib
import secrets
import uuid
from typing import Any

import orjson

from gateway.authenticators._context import VendorContext
from gateway.authenticators.nevis._messages import UAF_OK, Message, encoded, objects_in, text_of
from gateway.authenticators.nevis._server import FidoServer

_PATTERN_SECONDS = 30 * 86400


def _shaped_like(sample: object, seed: bytes) -> str:
    """Text as long as the sample, and a UUID if that is one."""
    length = len(text_of(sample)) or 43
    noise = hashlib.shake_256(seed).digest(max(length, 16))
    if length == 36 and text_of(sample).count("-") == 4:
        return str(uuid.UUID(bytes=noise[:16], version=4))
    return base64.urlsafe_b64encode(noise[: length * 3 // 4]).decode()[:length]


class Decoys:
    """A real request serves as the pattern. It is the same one on every replica, and it seldom changes."""

    def __init__(self, server: FidoServer, extension: str, context: VendorContext) -> None:
        self._server = server
        self._extension = extension
        self._context = context

    async def learn(self, reply: dict[str, Any]) -> None:
        entry = self._context.sealed_entry(self._key(), orjson.dumps(reply), _PATTERN_SECONDS)
        await self._context.store.add(entry)

    async def make(self, username: str, given: dict[str, Any] | None) -> dict[str, Any]:
        """`given` is a request that names no key, if nevisFIDO made one for this name."""
        opened = await self._context.read_sealed(self._key())
        pattern = orjson.loads(opened) if opened else None
        # A session that nevisFIDO knows goes on to answer as any other does.
        reply = given or await self._server.authentication_request(None) or self._invent(pattern)
        message, model = Message.inside(reply, "uafRequest"), Message.inside(pattern or {}, "uafRequest")
        if not model.key_criteria:
            return reply
        # Asked twice, a real user has the same keys.
        seed = self._context.keyring.digests(f"decoy {username.casefold()}".encode())[0]
        for place, criteria in enumerate(model.key_criteria):
            keys = criteria["keyIDs"] if isinstance(criteria["keyIDs"], list) else [""]
            criteria["keyIDs"] = [_shaped_like(k, f"{seed} {place} {n}".encode()) for n, k in enumerate(keys)]
        return reply | {"uafRequest": encoded([message.fields | {"policy": model.fields["policy"]}])}

    def _key(self) -> str:
        # It follows the secret key, or a pattern that no longer opens would keep out its successor.
        return f"nevis:pattern:1:{self._context.keyring.digests(b'pattern')[0]}"

    def _invent(self, pattern: dict[str, Any] | None) -> dict[str, Any]:
        reply = pattern or self._plain_request()
        message = Message.inside(reply, "uafRequest")
        places = [(message.fields, "challenge"), (message.header, "serverData")]
        extensions = objects_in(message.header.get("exts"))
        places += [(each, "data") for each in extensions if each.get("id") == self._extension]
        for holder, name in places:
            if name in holder:
                holder[name] = _shaped_like(holder[name], secrets.token_bytes(32))
        return reply | {"uafRequest": encoded([message.fields])}

    def _plain_request(self) -> dict[str, Any]:
        header = {
            "upv": {"major": 1, "minor": 1},
            "op": "Auth",
            "appID": f"{self._context.public_url or ''}/nevisfido/uaf/1.1/facets",
            "serverData": "",
            "exts": [{"id": self._extension, "data": str(uuid.uuid4()), "fail_if_unknown": False}],
        }
        message = {"header": header, "challenge": "", "policy": {"accepted": [[{"userVerification": 1023}]]}}
        return {
            "statusCode": UAF_OK,
            "uafRequest": encoded([message]),
            "op": "Auth",
            "lifetimeMillis": 120_000,
        }
