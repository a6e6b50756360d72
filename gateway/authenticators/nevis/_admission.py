"""Which sign-in may add a phone, and which may remove one. A fault of nevisFIDO's admits nobody."""

from typing import Any

from starlette.requests import Request

from flows import Entry, Factor, invalid
from gateway.authenticators._context import VendorContext
from gateway.authenticators._enrolment import why_not_enrol
from gateway.authenticators.nevis._first_phone import FirstPhone
from gateway.authenticators.nevis._http import spend
from gateway.authenticators.nevis._removals import Removals
from gateway.authenticators.nevis._server import FidoServer
from gateway.authenticators.nevis._settings import NevisSettings
from gateway.web.sessions import Session

_REMOVALS = {"deregistration", "delete_target"}
_OTHER_PARTIES = {Factor.AGGREGATOR, Factor.TOKEN_EXCHANGE}
_REGISTERING_SECONDS = 300


def _registering_key(session: Session) -> str:
    return f"nevis:registering:{session.id}"


class Admission:
    def __init__(
        self,
        settings: NevisSettings,
        server: FidoServer,
        first_phone: FirstPhone,
        removals: Removals,
        context: VendorContext,
    ) -> None:
        self._server = server
        self._first_phone = first_phone
        self._removals = removals
        self._context = context
        self._changes = context.budget("nevis-changes", settings.changes_per_account)

    async def admit(self, request: Request, session: Session, change: str) -> None:
        context, caller = self._context, self._context.web().caller(request)

        def audit(outcome: str) -> None:
            fields = {"user": session.user_id, "address": caller.address_text, "client": caller.client_id}
            context.audit("device_change", provider="nevis", change=change, outcome=outcome, **fields)

        if reason := await self._why_not(session, change):
            audit("refused")
            raise invalid("session", reason, 403)
        is_weak = self._objection(session, has_device=True) is not None
        # Counted apart, so that someone without the phone cannot use up the budget of whoever has it.
        await spend(self._changes, f"{is_weak} {session.account_id}".encode())
        if is_weak and change in _REMOVALS and await self._server.has_phone(session.user_id):
            await self._removals.note(session.user_id)
        audit("allowed")

    async def follow(self, session: Session, registration: dict[str, Any]) -> None:
        """Keep track of a registration by a sign-in that is good for a first phone only."""
        if why_not_enrol(session, session.signed_in_at, provider="nevis", has_device=True):
            await self._first_phone.note(session.user_id, registration)
            await self._context.store.put(Entry(_registering_key(session), b"1", _REGISTERING_SECONDS))

    async def _why_not(self, session: Session, change: str) -> str | None:
        if change in _REMOVALS:
            return "Only the user may remove a device." if session.factor in _OTHER_PARTIES else None
        if reason := self._objection(session, has_device=False):
            return reason
        reason = self._objection(session, has_device=True)
        if reason is None or await self._has_earlier_phone(session, change):
            return reason
        if await self._removals.is_recent(session.user_id):
            return "Try again later: a device was recently removed from your account without an approval."
        return None

    def _objection(self, session: Session, *, has_device: bool) -> str | None:
        return why_not_enrol(session, self._context.clock(), provider="nevis", has_device=has_device)

    async def _has_earlier_phone(self, session: Session, change: str) -> bool:
        # A first phone may register its key and only then add its target, within one sign-in.
        if change == "add_target" and await self._context.store.get(_registering_key(session)):
            return bool(await self._server.targets(session.user_id))
        return await self._server.has_phone(session.user_id)
