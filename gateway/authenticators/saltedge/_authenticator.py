"""Approving a sign-in."""

import secrets
from collections.abc import Sequence

from flows import Answer, ApprovalRequest, Decision, Device, Prompt, ServiceError, timestamp
from forgerock import Account
from gateway.authenticators.saltedge._authorizations import Authorizations
from gateway.authenticators.saltedge._database import Database
from gateway.authenticators.saltedge._records import Connection, Status

_DECISIONS = {
    Status.PENDING: Decision.PENDING,
    Status.CONFIRMED: Decision.APPROVED,
    Status.DENIED: Decision.DENIED,
    Status.EXPIRED: Decision.EXPIRED,
}
_PLATFORMS = {"android": "Android", "ios": "iOS"}


def app_name(platform: str) -> str:
    """In our own words, since the platform is whatever the app's caller wrote."""
    known = _PLATFORMS.get(platform.lower())
    return f"Authenticator on {known}" if known else "Authenticator"


def _device(connection: Connection) -> Device:
    added_on = timestamp(connection.created_at)[:10]
    return Device(connection.id, "app", f"{app_name(connection.phone.platform)}, added {added_on}")


class SaltEdge:
    def __init__(self, provider_name: str, database: Database, authorizations: Authorizations) -> None:
        self._provider_name = provider_name
        self._database = database
        self._authorizations = authorizations

    async def devices(self, account: Account) -> Sequence[Device]:
        # Release 0.1 kept phones under the id as AM echoed it, which follows how the name was typed.
        echoed = next(iter(account.values("_id")), account.id).casefold()
        if echoed != account.id:
            await self._database.run(lambda kept: kept.move_connections(echoed, account.id))
        return [*map(_device, await self._database.run(lambda kept: kept.connections_of(account.id)))]

    async def start(self, request: ApprovalRequest) -> Prompt:
        connection = await self._connection(request.device.reference)
        if connection is None or connection.account_id != request.account_id:
            raise ServiceError("the chosen phone has been revoked")
        # It tells the user's own sign-in from one that somebody else starts at the same moment.
        challenge = f"{secrets.randbelow(10_000):04}"
        authorization, _ = await self._authorizations.ask(
            [connection],
            user_id=request.user_id,
            title=f"Sign in to {self._provider_name}",
            description=f"Confirm only if you are signing in yourself and see the code {challenge}.",
            seconds=request.seconds,
        )
        return Prompt(authorization.id, poll_after=1, shown={"challenge": challenge})

    async def check(self, handle: str) -> Answer:
        standing = await self._database.run(lambda kept: kept.standing(handle))
        if standing is None:
            return Answer(Decision.EXPIRED)
        if (proof := standing.proof) is None:
            return Answer(_DECISIONS[standing.status])
        evidence = f"authorization {handle} by {proof.connection_id}"
        if standing.status is Status.CONFIRMED and not await self._connection(proof.connection_id):
            return Answer(Decision.EXPIRED, f"{evidence}, which has been revoked since")
        return Answer(_DECISIONS[standing.status], evidence)

    async def withdraw(self, handle: str) -> None:
        await self._database.run(lambda kept: kept.withdraw(handle))

    async def _connection(self, connection_id: str) -> Connection | None:
        return await self._database.run(lambda kept: kept.connection(connection_id))
