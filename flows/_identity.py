"""Who is signing in: the guards that hold however a user name and a password arrive."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

from flows._budgets import Budget, BudgetError, Receipt, network_of
from flows._context import MoveContext
from flows._failures import Failure, RefusalError
from flows._locks import lock_of
from flows._replies import timestamp
from flows._sign_in import Ask, SignIn
from flows._steps import TreeError
from forgerock import Account, ForgeRockError, LockedOutError, LoginFailedError
from forgerock.names import fold

_log = logging.getLogger(__name__)

ACCOUNT_NOT_FOUND = (
    "AM accepted a user whom the account read does not find. Where AM's ids are "
    "not the user names, set forgerock.amAdminUserInfoURL to a _queryFilter"
)
_ANOTHER_USER = "the tree signed in another user than forgerock.amAdminUserInfoURL finds by that name"


def note_account(context: MoveContext, account: Account) -> None:
    sign_in, context.account = context.sign_in, account
    if sign_in.account_id == account.id:
        return
    if sign_in.user_id and fold(sign_in.user_id) != fold(account.username):
        sign_in.alias = sign_in.user_id
    sign_in.user_id, sign_in.account_id = account.username, account.id
    last_login = account.last_login
    sign_in.last_login_on = timestamp(last_login.timestamp()) if last_login else None


def note_name(sign_in: SignIn, name: str) -> None:
    """Whatever was passed or paid for under another name stays with that name."""
    if fold(name) not in {fold(sign_in.user_id), fold(sign_in.alias or "")}:
        sign_in.user_id, sign_in.account_id, sign_in.alias, sign_in.last_login_on = name, "", None, None
        sign_in.guess_receipts, sign_in.send_receipts, sign_in.passed = [], [], None
        sign_in.is_account_checked = sign_in.has_had_send = False
        if sign_in.name_prompt is not None:
            sign_in.address_receipts, sign_in.is_print_enough, sign_in.choice_step = [], False, None
            sign_in.contacts, sign_in.offers, sign_in.factors, sign_in.further_options = [], [], [], []


async def take_for_address(context: MoveContext, budget: Budget) -> Receipt:
    try:
        return await budget.take(network_of(context.caller.address))
    except BudgetError as error:
        context.audit("lock", kind="address")
        raise error.as_refusal() from None


@contextlib.asynccontextmanager
async def charged_to_address(context: MoveContext) -> AsyncIterator[None]:
    """One unit of the address budget, given back once the password is known to be right."""
    budget = context.deps.address_budget
    receipt, is_used = await take_for_address(context, budget), False
    try:
        yield
        if is_used := not _is_password_proven(context):
            context.sign_in.address_receipts += receipt
    except (RefusalError, TreeError, LoginFailedError):
        # A tree that breaks on a wrong password would otherwise give guesses for free.
        is_used = True
        raise
    finally:
        await budget.settle(receipt, refund=not is_used)


def _is_password_proven(context: MoveContext) -> bool:
    """A form after the password proves nothing: it may be the tree's way to say that it was wrong."""
    journey = context.journey
    return context.sign_in.has_password and not (journey.asks(Ask.FORM) or journey.asks(Ask.REDIRECT))


async def identify(context: MoveContext, post: Callable[[Awaitable[object]], Awaitable[None]]) -> None:
    """Read the account while `post` gives the tree a name or a password, and apply its locks.

    `post` must wait for the read before it sends the password, which overwrites the last login time.
    """
    sign_in, journey, passwords = context.sign_in, context.journey, context.sign_in.passwords
    name, ending = sign_in.alias or sign_in.user_id, None
    reading = asyncio.create_task(_read(context, name))
    try:
        try:
            await post(reading)
        except LoginFailedError as error:
            ending = error
        account = await reading
    finally:
        if not reading.cancel() and not reading.cancelled():
            reading.exception()  # Read, so that it is not reported a second time.
    if sign_in.name_prompt is None and ending is None:
        sign_in.user_id = ""  # The tree wants something else first, and has not heard this name.
    elif account is not None:
        note_account(context, account)
    is_refused = ending is not None or (not journey.is_finished and journey.step.is_asked_again)
    if is_refused or sign_in.passwords > passwords:
        outcome = "failed" if is_refused else "passed" if _is_password_proven(context) else "unconfirmed"
        context.audit("attempt", factor="password", outcome=outcome)
    if is_refused:
        raise await _why_refused(context, name, account, ending)
    if sign_in.has_password and sign_in.name_prompt is not None:
        _check_account(context, account)


def _check_account(context: MoveContext, account: Account | None) -> None:
    is_proven = _is_password_proven(context)
    if account is None:
        if is_proven and not context.sign_in.journey:
            raise TreeError(ACCOUNT_NOT_FOUND)
    elif account.is_hard_locked:
        context.audit("lock", kind=Failure.HARD_LOCKED.code)
        may_tell = is_proven or context.policy.disclose_locks
        raise RefusalError(Failure.HARD_LOCKED if may_tell else Failure.INVALID_CREDENTIALS)
    else:
        # After a form the tree may yet let the user in another way, so the locks are read again at the end.
        context.sign_in.is_account_checked = is_proven


async def _read(context: MoveContext, name: str) -> Account | None:
    return await context.deps.am.accounts.read(name) if name else None


async def _why_refused(
    context: MoveContext, name: str, account: Account | None, ending: LoginFailedError | None
) -> RefusalError:
    # Read again, since this very failure may have locked the account; for unknown names too, or the
    # time taken would tell them apart.
    try:
        account = await _read(context, name)
    except ForgeRockError as error:
        _log.warning("Locks are judged by the read before the password, since the second failed: %s", error)
    is_locked_out = isinstance(ending, LockedOutError)
    if lock := lock_of(account, context.policy, context.deps.clock(), am_locked_out=is_locked_out):
        context.audit("lock", kind=lock.failure.code)
        return lock if context.policy.disclose_locks else RefusalError(Failure.INVALID_CREDENTIALS)
    return context.login_failure(ending) if ending else RefusalError(Failure.INVALID_CREDENTIALS)


async def lock_after_password(context: MoveContext) -> RefusalError:
    """For AM's own word, later in a journey, that the account is locked."""
    sign_in, account = context.sign_in, None
    with contextlib.suppress(ForgeRockError):  # It only tells a hard lock from a soft one.
        account = await _read(context, sign_in.alias or sign_in.user_id)
    lock = lock_of(account, context.policy, context.deps.clock(), am_locked_out=True)
    assert lock is not None  # noqa: S101
    context.audit("lock", kind=lock.failure.code)
    may_tell = context.policy.disclose_locks or sign_in.is_account_checked
    return lock if may_tell else RefusalError(Failure.INVALID_CREDENTIALS)


async def check_subject(context: MoveContext, claims: dict[str, Any]) -> None:
    """Raise unless the ID token is for the user whom the sign-in is about, and that user is not locked."""
    sign_in = context.sign_in
    subject = fold(str(claims.get("subname") or claims["sub"]))
    if subject.startswith("(usr!"):
        subject = subject.removeprefix("(usr!").removesuffix(")")
    is_known = subject in {fold(sign_in.user_id), fold(sign_in.account_id)} and bool(sign_in.account_id)
    # One user's name may be another's email address or id, so the tree and the read can disagree.
    is_the_alias = sign_in.alias is not None and subject == fold(sign_in.alias)
    if sign_in.is_account_checked:
        if sign_in.alias is not None and (is_the_alias or not is_known):
            raise TreeError(_ANOTHER_USER)
        # Beyond the contract's steps a tree may change the user. A subject that names nobody proves nothing.
        if not is_known and sign_in.step and sign_in.chosen is None:
            other = await context.deps.am.accounts.read_subject(claims)
            if other is not None and other.id != sign_in.account_id:
                raise TreeError(_ANOTHER_USER)
        return
    if is_known and not is_the_alias:
        account = await _read(context, sign_in.alias or sign_in.user_id)
    else:
        account = await context.deps.am.accounts.read_subject(claims)
    if account is None:
        raise TreeError(ACCOUNT_NOT_FOUND)
    if sign_in.account_id not in {"", account.id}:
        raise TreeError(_ANOTHER_USER)
    if not sign_in.account_id:
        sign_in.guess_receipts = []  # They may have been aimed at somebody else.
    note_account(context, account)
    # No password may have reached the directory, so its own locks would otherwise go unnoticed.
    if lock := lock_of(account, context.policy, context.deps.clock(), am_locked_out=False):
        context.audit("lock", kind=lock.failure.code)
        raise lock
