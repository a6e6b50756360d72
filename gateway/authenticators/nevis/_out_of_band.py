"""Approval: a browser starts the sign-in and a phone signs. The browser is signed in, never the phone."""

import secrets
from collections.abc import Sequence
from typing import Any

import orjson

from flows import Answer, ApprovalRequest, Decision, Device, Prompt, ServiceError
from forgerock import Account
from gateway.authenticators._context import VendorContext
from gateway.authenticators.nevis._attempts import Attempt, Attempts
from gateway.authenticators.nevis._codes import code_in
from gateway.authenticators.nevis._messages import encoded, text_of
from gateway.authenticators.nevis._server import FidoServer
from gateway.authenticators.nevis._settings import NevisSettings
from gateway.authenticators.nevis._status import answer_in, user_ids_of

_CODE = "{{code}}"
_MAX_NAME = 100


class OutOfBand:
    def __init__(
        self, settings: NevisSettings, server: FidoServer, attempts: Attempts, context: VendorContext
    ) -> None:
        self._settings = settings
        self._server = server
        self._attempts = attempts
        self._context = context

    async def devices(self, account: Account) -> Sequence[Device]:
        user_ids = user_ids_of(account, self._settings)
        if not user_ids:
            return []
        targets = await self._server.targets(account.username)
        # A QR code needs no target, but without a key it would only hide the factors that the user has.
        if not targets and not (
            "qr" in self._settings.offer and await self._server.has_keys(account.username)
        ):
            return []
        ways = {
            "push": [
                Device(encoded([target.id, user_ids]), "push", target.name[:_MAX_NAME] or "Phone")
                for target in targets
                if target.dispatcher in {"", self._settings.push_dispatcher}
            ],
            "qr": [Device(encoded([None, user_ids]), "qr", "Scan a QR code with the app")],
        }
        return [device for way in dict.fromkeys(self._settings.offer) for device in ways[way]]

    async def start(self, request: ApprovalRequest) -> Prompt:
        target_id, user_ids = orjson.loads(request.device.reference)
        how, shown = (
            self._push(target_id) if target_id else ({"dispatcher": self._settings.qr_dispatcher}, {})
        )
        dispatched = await self._server.dispatch("authentication", {"username": request.user_id}, how)
        if not (session_id := text_of(dispatched.get("sessionId"))):
            raise ServiceError("nevisFIDO dispatched a token without naming its session")
        shown = shown if target_id else code_in(dispatched)
        # The stage keeps the deadline. An answer given in time must still count at a late poll.
        expires_at = self._context.clock() + self._context.policy().sign_in_seconds
        await self._attempts.begin(
            session_id, Attempt(kind="approval", expires_at=expires_at, username=request.user_id)
        )
        return Prompt(encoded([session_id, user_ids]), self._settings.poll_seconds, shown)

    async def check(self, handle: str) -> Answer:
        session_id, user_ids = orjson.loads(handle)
        answer = answer_in(await self._server.status(session_id), user_ids)
        if answer.decision is Decision.APPROVED:
            attempt = await self._attempts.find(session_id, "approval")
            if attempt is None or not await self._attempts.use(session_id, attempt):
                return Answer(Decision.EXPIRED)
        return answer

    def _push(self, target_id: str) -> tuple[dict[str, Any], dict[str, str]]:
        """How to dispatch, and what the page shows meanwhile."""
        how = {"dispatcher": self._settings.push_dispatcher, "dispatchTargetId": target_id}
        if self._settings.push_information is None:
            return how, {}
        template, code = encoded(self._settings.push_information), f"{secrets.randbelow(10_000):04}"
        how["dispatchInformation"] = orjson.loads(template.replace(_CODE, code))
        return how, {"challenge": code} if _CODE in template else {}
