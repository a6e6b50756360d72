"""The sign-in's budgets, and the help desk's view of an account's."""

import math
from typing import NamedTuple

from flows._ledger import Receipt
from flows._settings import Limits
from flows._storage.account_notes import read_notes
from flows._storage.budget import Budget
from flows._storage.keyring import Keyring
from flows._storage.store import Store
from forgerock.names import fold

# A send is given back only when its sign-in succeeds, which takes a person a while. Waiting this long for
# that serves callers who are machines, and barely delays the refusal for everybody else.
_SEND_PENDING_SECONDS = 3
_CROWD = 10  # Many people can wait at a factor behind one address, so its credit and sends are multiplied.


class BudgetState(NamedTuple):
    key: str
    """Its key under `limits`."""
    used: int
    limit: int
    opens_in: int
    """Seconds, and zero unless it is spent."""
    scope: str = ""
    """What counts apart here, if anything."""


def for_links(subject: bytes) -> bytes:
    """Anybody can have a reset link mailed, which must not use up the user's passcodes."""
    return b"link\0" + subject


def at_known_address(subject: bytes, network: bytes) -> bytes:
    return subject + b"\0" + network


def _for_a_crowd(budget: Budget) -> str:
    return f"{_CROWD * budget.limit}/{budget.window_seconds} seconds"


class Budgets:
    """`request_seconds` is how long the outcome of a unit in flight is worth waiting for."""

    def __init__(self, limits: Limits, store: Store, keyring: Keyring, request_seconds: float = 0) -> None:
        def budget(name: str, rate: str, pending_seconds: float = request_seconds) -> Budget:
            return Budget(name, rate, pending_seconds, store, keyring)

        self._store, self._keyring = store, keyring
        self.guesses = budget("guesses", limits.failed_factors_per_account)
        self.passwords = budget("passwords", limits.failed_passwords_per_account)
        self.account_credit = budget("credit", limits.failed_passwords_per_account)
        """Passwords that seemed right, in sign-ins that have not ended."""
        self.sends = budget("sends", limits.sends_per_account, _SEND_PENDING_SECONDS)
        self.nameless_sends = budget("namelessSends", _for_a_crowd(self.sends), _SEND_PENDING_SECONDS)
        """By address, for users whom a provider or a passkey has named to AM alone."""
        self.address = budget("address", limits.failed_sign_ins_per_address)
        self.address_credit = budget("addressCredit", _for_a_crowd(self.address))
        self.starts = budget("starts", limits.starts_per_address or limits.failed_sign_ins_per_address)
        self.sending = budget("sending", f"{self.sends.limit}/{math.ceil(2 * request_seconds) + 1} seconds")
        """Requests in flight that may make the tree send. Each gives its unit back as it ends."""

    async def give_back(self, receipt: Receipt) -> None:
        """A receipt names its counters, so it may hold units of any of these budgets."""
        await self.sends.settle(receipt, refund=True)

    async def of_account(self, account_id: str, *names: str) -> list[BudgetState]:
        """The account's three budgets, and whatever has been counted apart or under one of its `names`."""
        states = []
        for key, budget, subject, scope in await self._counters(account_id, names):
            used, opens_in = await budget.used(subject), await budget.seconds_until_open(subject)
            if used or not scope:
                states.append(BudgetState(key, used, budget.limit, opens_in, scope))
        return states

    async def clear_account(self, account_id: str, *names: str) -> None:
        for _, budget, subject, _ in await self._counters(account_id, names):
            await budget.clear(subject)

    async def _counters(
        self, account_id: str, names: tuple[str, ...]
    ) -> list[tuple[str, Budget, bytes, str]]:
        counters = []
        for name in dict.fromkeys([account_id, *map(fold, names)]):
            subject, scope = name.encode(), "" if name == account_id else f"as {name}"
            counters += [
                *self._password_counters(subject, scope),
                ("failedFactorsPerAccount", self.guesses, subject, scope),
                ("sendsPerAccount", self.sends, subject, scope),
                ("sendsPerAccount", self.sends, for_links(subject), f"mailed links {scope}".strip()),
            ]
            for network in (await read_notes(self._store, self._keyring, subject)).networks:
                known = at_known_address(subject, bytes.fromhex(network))
                counters += self._password_counters(known, "at a known address")
        return counters

    def _password_counters(self, subject: bytes, scope: str) -> list[tuple[str, Budget, bytes, str]]:
        key = "failedPasswordsPerAccount"
        return [
            (key, self.passwords, subject, scope),
            (key, self.account_credit, subject, f"credit {scope}".strip()),
        ]
