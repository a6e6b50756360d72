"""The budgets that a password draws on: its address's and its account's.

Only a token or the tree contract's own steps show that a password was right. Whatever else follows it may
be the tree's way to refuse it. A second factor's step nearly always means that it was right, and many people
can wait at one behind a single address. So that password goes on credit, to be paid if the journey fails.
"""

import contextlib
import hmac
import logging
from collections.abc import AsyncIterator

from flows._budgets import at_known_address
from flows._context import MoveContext
from flows._failures import Failure, RefusalError
from flows._ledger import Receipt
from flows._steps.events import decides_user
from flows._steps.parsed import STEERED, TreeError
from flows._steps.purposes import CODES, Purpose
from flows._storage.account_notes import ADDRESS_SECONDS, note_address
from flows._storage.budget import Budget, BudgetError, network_of
from flows._storage.store import StoreError
from forgerock import LoginFailedError
from forgerock.names import fold

_log = logging.getLogger(__name__)

_NOTE_ANEW_SECONDS = 86400
_SECOND_FACTORS = {*CODES, Purpose.OWN_QUESTION, Purpose.PASSKEY, Purpose.REMEMBER_DEVICE}


def is_password_proven(context: MoveContext) -> bool:
    sign_in = context.sign_in
    return sign_in.has_password and (
        context.journey.is_finished or not STEERED.isdisjoint(sign_in.pending_asks)
    )


def is_password_likely(context: MoveContext) -> bool:
    """A tree that asks for a second factor has nearly always taken the password."""
    asks = context.sign_in.pending_asks
    if not context.sign_in.has_password or _SECOND_FACTORS.isdisjoint(asks) or Purpose.FORM in asks:
        return is_password_proven(context)
    return Purpose.PASSKEY not in asks or not decides_user(context.journey.step)


async def take_for_address(context: MoveContext, budget: Budget) -> Receipt:
    try:
        return await budget.take(network_of(context.caller.address))
    except BudgetError as error:
        context.audit("lock", kind="address")
        raise error.as_refusal() from None


class PasswordCharge:
    """The units of one request that carries a password."""

    def __init__(self, context: MoveContext) -> None:
        self._context = context
        self.payer = b""
        self.of_account: Receipt = []

    async def take_for_account(self) -> None:
        """Call it just before the password goes to AM. It waits for the account read."""
        context, identity = self._context, self._context.sign_in.identity
        if not (subject := await context.lookup.subject()):
            return
        network = network_of(context.caller.address)
        age = context.deps.clock() - (await context.lookup.notes()).networks.get(network.hex(), 0)
        identity.is_address_known = age < _NOTE_ANEW_SECONDS
        try:
            # A stranger must not be able to lock the owner out at home.
            self.payer = at_known_address(subject, network) if age < ADDRESS_SECONDS else subject
            self.of_account += await context.deps.budgets.passwords.take(self.payer)
        except BudgetError as error:
            if account := context.lookup.reading and await context.lookup.reading:
                # The sign-in ends here, and the help desk must find this line by the user's name.
                identity.user_id, identity.account_id = account.username, account.id
            context.audit("lock", kind="passwords")
            if context.policy.disclose_locks:
                raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=error.retry_after) from None
            raise RefusalError(Failure.INVALID_CREDENTIALS) from None


@contextlib.asynccontextmanager
async def charged(context: MoveContext) -> AsyncIterator[PasswordCharge]:
    budgets, ledger, charge = context.deps.budgets, context.sign_in.ledger, PasswordCharge(context)
    of_address = await take_for_address(context, budgets.address)
    address_pays = account_pays = False
    try:
        yield charge
        address_pays = account_pays = not is_password_likely(context)
        if not address_pays and not is_password_proven(context):
            ledger.password_debts, network = {}, network_of(context.caller.address)
            address_pays = not await _take_credit(context, "address", budgets.address_credit, network)
            if charge.payer:
                account_pays = not await _take_credit(
                    context, "account", budgets.account_credit, charge.payer
                )
        if not context.journey.has_shown_error:
            ledger.password_receipts += of_address * address_pays + charge.of_account * account_pays
    except (RefusalError, TreeError, LoginFailedError):
        # A tree that breaks on a wrong password would otherwise give guesses for free.
        address_pays = account_pays = True
        raise
    finally:
        await budgets.address.settle(of_address, refund=not address_pays)
        await budgets.passwords.settle(charge.of_account, refund=not account_pays)


async def _take_credit(context: MoveContext, name: str, credit: Budget, payer: bytes) -> bool:
    """Credit is limited, or a tree that falls back on a code would give guesses to whoever then leaves."""
    ledger = context.sign_in.ledger
    try:
        ledger.password_receipts += await credit.spend(payer, may_wait=False)
    except BudgetError:
        return False
    ledger.password_debts[name] = payer.hex()
    return True


async def collect_credit(context: MoveContext) -> None:
    """For a journey that has failed: the password that seemed right may have been the cause."""
    budgets = {"address": context.deps.budgets.address, "account": context.deps.budgets.passwords}
    for name, payer in context.sign_in.ledger.password_debts.items():
        with contextlib.suppress(BudgetError, StoreError):
            await budgets[name].spend(bytes.fromhex(payer), may_wait=False)


async def note_known_address(context: MoveContext) -> None:
    deps, identity, network = context.deps, context.sign_in.identity, network_of(context.caller.address)
    if not network or identity.is_address_known:
        return
    try:
        # Where the user gives an email address in a form, passwords are counted under that.
        for name in {identity.account_id, fold(identity.claimed_name)} - {""}:
            await note_address(deps.store, deps.keyring, name.encode(), network, deps.clock())
    except StoreError as error:
        _log.warning("The address of a sign-in could not be noted: %s", error)


def note_password(context: MoveContext, password: str) -> None:
    if context.deps.tree.allow_forms:
        context.sign_in.identity.password_check = _check_of(context, password)


def is_known_password(context: MoveContext, password: str) -> bool:
    """Whether it is the password that this sign-in has given, and been charged for, already."""
    known = context.sign_in.identity.password_check
    return known is not None and hmac.compare_digest(known, _check_of(context, password))


def _check_of(context: MoveContext, password: str) -> str:
    return context.deps.keyring.digests(f"{context.sign_in.id}\0{password}".encode())[0][:4]
