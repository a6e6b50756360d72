"""The two halves of an enrolment, each waiting in the store for the other.

A QR code starts with a user and waits for a phone; a connect page starts with a phone and waits for a user.
Either holds the id of the connection to come. The database takes an id once, so a token is used once, and yet
is not lost to an outage.
"""

import hashlib
import secrets
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import quote, urlencode

from pydantic import TypeAdapter

from flows import Caller, Entry, ServiceError, StoreError
from gateway.authenticators._context import VendorContext
from gateway.authenticators._enrolment import why_not_enrol
from gateway.authenticators.saltedge._audit import note
from gateway.authenticators.saltedge._database import Database
from gateway.authenticators.saltedge._records import Invitation, Phone, Revoker
from gateway.authenticators.saltedge._settings import SaltEdgeSettings
from gateway.web.sessions import Session


@dataclass(frozen=True, slots=True, repr=False)
class Application:
    """A phone that asks to be added, for nobody yet."""

    connection_id: str
    phone: Phone
    return_url: str
    created_at: float


_Half = TypeVar("_Half", Invitation, Application)
_INVITATION = TypeAdapter(Invitation)
_APPLICATION = TypeAdapter(Application)


def new_id() -> str:
    # Random, since the apps look connections up by id across all their providers.
    return secrets.token_hex(16)


def with_query(url: str, **parameters: str) -> str:
    # The iOS app does not read a plus as a space.
    return f"{url}?{urlencode(parameters, quote_via=quote)}"


def _key(kind: str, token: str) -> str:
    return f"saltedge:{kind}:1:{hashlib.sha256(token.encode()).hexdigest()}"


class Enrolments:
    def __init__(self, settings: SaltEdgeSettings, context: VendorContext, database: Database) -> None:
        self.seconds = settings.enrolment_seconds
        self._return_urls = settings.return_urls
        self._context = context
        self._database = database

    async def why_not(self, session: Session) -> str | None:
        phones = await self._database.run(lambda kept: kept.connections_of(session.account_id))
        if reason := why_not_enrol(
            session, self._context.clock(), provider="saltedge", has_device=bool(phones)
        ):
            return reason
        invitation = self._invitation(session, new_id())
        if await self._database.run(lambda kept: kept.is_cut_off(invitation)):
            return "Sign in again in a few minutes: a device has just been removed from your account."
        return None

    async def invite(self, session: Session) -> str:
        """The `connect_query` for a sign-in that has passed `why_not`."""
        return await self._keep("invitation", _INVITATION.dump_json(self._invitation(session, new_id())))

    async def accept(self, token: str, phone: Phone, caller: Caller) -> tuple[str, str] | None:
        """The connection's id and access token, if `token` is a `connect_query` that is still good."""
        key = _key("invitation", token)
        invitation = await self._find(key, _INVITATION)
        access_token = invitation and await self._connect(key, invitation, phone, caller)
        return (invitation.connection_id, access_token) if invitation and access_token else None

    async def apply(self, application: Application) -> str:
        """The token of its connect page. Its end tells the way back to the app, once the record is gone."""
        ending = f"-{self._return_urls.index(application.return_url)}"
        return await self._keep("application", _APPLICATION.dump_json(application), ending)

    def return_url_of(self, token: str) -> str:
        """Always one of the allowed addresses, whatever the token."""
        allowed = self._return_urls
        return next((url for at, url in enumerate(allowed) if token.endswith(f"-{at}")), allowed[0])

    async def application(self, token: str) -> Application | None:
        return await self._find(_key("application", token), _APPLICATION)

    async def grant(self, token: str, session: Session, caller: Caller) -> str | None:
        """The access token, for a sign-in that has passed `why_not`. None if another came first."""
        key = _key("application", token)
        # Taken before the database is asked, where two users would not wait for the same lock.
        sealed = await self._context.store.take(key)
        opened = self._context.keyring.open(sealed, key)
        if sealed is None or opened is None:
            return None
        application = _APPLICATION.validate_json(opened)
        invitation = self._invitation(session, application.connection_id)
        try:
            return await self._connect(key, invitation, application.phone, caller)
        except ServiceError:
            seconds_left = application.created_at + self.seconds - self._context.clock()
            await self._context.store.put(Entry(key, sealed, seconds_left))
            raise

    async def withdraw(self, token: str) -> None:
        await self._context.store.delete(_key("application", token))

    async def revoke(self, account_id: str, only_id: str | None, by: Revoker, caller: Caller) -> list[str]:
        """One of the user's phones, or all of them. Returns the ids of those that were still connected."""
        revoked = await self._database.run(lambda kept: kept.revoke(account_id, only_id, by))
        for connection in revoked:
            note(
                self._context,
                "device_change",
                connection.user_id,
                caller,
                change="deregistration",
                outcome="allowed",
                device=connection.id,
                by=by,
            )
        return [connection.id for connection in revoked]

    def _invitation(self, session: Session, connection_id: str) -> Invitation:
        objection = why_not_enrol(session, self._context.clock(), provider="saltedge", has_device=True)
        # An approved sign-in can be left waiting at its last stage, and finished after a revocation.
        wait = self._context.policy().sign_in_seconds if session.provider == "saltedge" else 0
        return Invitation(
            connection_id,
            session.account_id,
            session.user_id,
            session.signed_in_at,
            approved_since=session.signed_in_at - wait,
            must_be_first=objection is not None,
        )

    async def _connect(self, key: str, invitation: Invitation, phone: Phone, caller: Caller) -> str | None:
        access_token = secrets.token_urlsafe(32)
        is_added = await self._database.run(lambda kept: kept.add_connection(invitation, phone, access_token))
        # Only tidying: a fault here must not keep its token from a phone that is now enrolled.
        with suppress(StoreError):
            await self._context.store.delete(key)
        if not is_added:
            return None
        note(
            self._context,
            "device_change",
            invitation.user_id,
            caller,
            change="registration",
            outcome="allowed",
            device=invitation.connection_id,
        )
        return access_token

    async def _keep(self, kind: str, record: bytes, ending: str = "") -> str:
        await self._context.store.require_room()
        token = secrets.token_urlsafe(24) + ending
        key = _key(kind, token)
        await self._context.store.put(self._context.sealed_entry(key, record, self.seconds))
        return token

    async def _find(self, key: str, kind: TypeAdapter[_Half]) -> _Half | None:
        opened = await self._context.read_sealed(key)
        return kind.validate_json(opened) if opened else None
