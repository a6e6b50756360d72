"""What one request has read about its user, from AM and from the store. Each is read at most once."""

import asyncio

from flows._dependencies import Dependencies
from flows._state.sign_in import SignIn
from flows._storage.account_notes import AccountNotes, read_notes, salt_of_print
from forgerock import Account
from forgerock.names import fold


class Lookup:
    def __init__(self, deps: Dependencies, sign_in: SignIn) -> None:
        self._deps = deps
        self._sign_in = sign_in
        self._notes: dict[bytes, AccountNotes] = {}
        self.reading: asyncio.Task[Account | None] | None = None
        """The account read, while it runs beside the tree's steps."""

    async def subject(self) -> bytes:
        """Whose budgets pay. A name that has no account is limited like one that has, so both look alike.

        Empty if the user has given no name of any kind.
        """
        identity, account = self._sign_in.identity, self.reading and await self.reading
        name = (
            (account and account.id) or identity.account_id or fold(identity.user_id or identity.claimed_name)
        )
        return name.encode()

    async def notes(self) -> AccountNotes:
        subject = await self.subject()
        if subject not in self._notes:
            self._notes[subject] = await read_notes(self._deps.store, self._deps.keyring, subject)
        return self._notes[subject]

    async def print_salt(self) -> str:
        deps, sign_in = self._deps, self._sign_in
        if not sign_in.has_device_print or sign_in.device_print is None:
            return ""
        if sign_in.identity.user_id:
            return (await self.notes()).print_salt
        return await salt_of_print(deps.store, deps.keyring, sign_in.device_print)
