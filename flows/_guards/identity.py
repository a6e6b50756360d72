"""Who is signing in: the guards that hold however a user name and a password arrive."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable

from flows._context import MoveContext
from flows._evidence import Identified, Subject, UserChanged
from flows._failures import Failure, RefusalError
from flows._guards.locks import lock_of
from flows._guards.passwords import is_password_likely
from flows._messages.replies import timestamp
from flows._state.sign_in import Identity, Options, SignIn
from flows._steps.events import mail_first
from flows._steps.parsed import TreeError
from forgerock import Account, ForgeRockError, LockedOutError, LoginFailedError
from forgerock.names import fold

_log = logging.getLogger(__name__)

ACCOUNT_NOT_FOUND = (
    "AM accepted a user whom the account read does not find. Where AM's ids are "
    "not the user names, set forgerock.amAdminUserInfoURL to a _queryFilter"
)


def note_account(context: MoveContext, account: Account) -> None:
    identity, context.account = context.sign_in.identity, account
    if identity.account_id == account.id:
        return
    if identity.user_id and fold(identity.user_id) != fold(account.username):
        identity.alias = identity.user_id
    identity.user_id, identity.account_id = account.username, account.id
    last_login = account.last_login
    identity.last_login_on = timestamp(last_login.timestamp()) if last_login else None


def note_name(sign_in: SignIn, name: str) -> None:
    """Whatever was passed or paid for under another name stays with that name."""
    old = sign_in.identity
    if fold(name) in {fold(old.user_id), fold(old.alias or "")}:
        return
    sign_in.identity = Identity(name, passkey_user=old.passkey_user)
    sign_in.ledger.forfeit()
    if sign_in.progress.name_prompt is not None:
        sign_in.note(UserChanged())
        sign_in.options, sign_in.choice_step, sign_in.ledger.start_receipts = Options(), None, []


def note_claim(sign_in: SignIn, claim: str) -> None:
    """`claim` is a form's text that stands for the user name."""
    if claim == sign_in.identity.claimed_name:
        return
    if sign_in.evidence.subject is not Subject.NOBODY:
        sign_in.note(UserChanged())
    sign_in.identity.claimed_name = claim
    sign_in.note(Identified())
    sign_in.ledger.forfeit()


def note_lookup(sign_in: SignIn, field: str, text: str) -> None:
    """The tree may find another user by this text, or only keep it. It says who pays from now on."""
    identity = sign_in.identity
    identity.is_account_checked = False
    # The first such field counts, unless a later one is for an email address.
    earlier = identity.looked_up_in
    is_finder = earlier is None or min(earlier, field, key=mail_first) == field
    if is_finder and not (identity.user_id or identity.claimed_in):
        if identity.claimed_name or not sign_in.evidence.passed:
            sign_in.ledger.forfeit()
        identity.claimed_name, identity.looked_up_in = text, field
    sign_in.note(Identified())


def note_open_identity(sign_in: SignIn) -> None:
    """The answer that is about to go lets a provider or a device decide who the user is."""
    sign_in.identity.is_account_checked = False
    if not sign_in.identity.account_id:  # Otherwise the token must be that account's.
        sign_in.ledger.forfeit()


def note_passkey_user(sign_in: SignIn, name: str) -> None:
    identity = sign_in.identity
    identity.passkey_user = name if identity.passkey_user in {None, name} else ""


async def identify(context: MoveContext, post: Callable[[], Awaitable[None]]) -> None:
    """Read the account while `post` gives the tree a name or a password, and apply its locks.

    `post` must wait for the read before it sends the password, which overwrites the last login time.
    """
    sign_in, journey, passwords = context.sign_in, context.journey, context.sign_in.ledger.passwords
    name, ending = sign_in.identity.typed_name, None
    context.lookup.reading = reading = asyncio.create_task(read_account(context, name))
    try:
        try:
            await post()
        except LoginFailedError as error:
            ending = error
        account = await reading
    finally:
        context.lookup.reading = None
        if not reading.cancel() and not reading.cancelled():
            reading.exception()  # Read, so that it is not reported a second time.
    is_named = sign_in.progress.name_prompt is not None
    if not is_named and ending is None:
        sign_in.identity.user_id = ""  # The tree wants something else first, and has not heard this name.
    elif account is not None:
        note_account(context, account)
    is_refused = ending is not None or (not journey.is_finished and journey.step.is_asked_again)
    if is_refused or sign_in.ledger.passwords > passwords:
        outcome = "failed" if is_refused else "passed" if is_password_likely(context) else "unconfirmed"
        context.audit("attempt", factor="password", outcome=outcome)
    if is_refused:
        raise await _why_refused(context, name, account, ending)
    if sign_in.has_password and is_named:
        _check_account(context, account)


def _check_account(context: MoveContext, account: Account | None) -> None:
    is_taken = is_password_likely(context)
    if account is None:
        if is_taken and not context.sign_in.journey:
            raise TreeError(ACCOUNT_NOT_FOUND)
    elif account.is_hard_locked:
        context.audit("lock", kind=Failure.HARD_LOCKED.code)
        may_tell = is_taken or context.policy.disclose_locks
        raise RefusalError(Failure.HARD_LOCKED if may_tell else Failure.INVALID_CREDENTIALS)
    else:
        # After a form the tree may yet let the user in another way, so the locks are read again at the end.
        context.sign_in.identity.is_account_checked = is_taken


async def read_account(context: MoveContext, name: str) -> Account | None:
    # A wrong "no such user" costs nothing here: no sign-in ends in tokens without its account.
    return await context.deps.am.accounts.read(name, takes_bare_404=True) if name else None


def require_unlocked(context: MoveContext, account: Account) -> None:
    """For a sign-in in which no password may have reached the directory, whose locks would go unnoticed."""
    if lock := lock_of(account, context.policy, context.deps.clock(), am_locked_out=False):
        context.audit("lock", kind=lock.failure.code)
        raise lock


async def _why_refused(
    context: MoveContext, name: str, account: Account | None, ending: LoginFailedError | None
) -> RefusalError:
    # Read again, since this very failure may have locked the account; for unknown names too, or the
    # time taken would tell them apart.
    try:
        account = await read_account(context, name)
    except ForgeRockError as error:
        _log.warning("Locks are judged by the read before the password, since the second failed: %s", error)
    is_locked_out = isinstance(ending, LockedOutError)
    if lock := lock_of(account, context.policy, context.deps.clock(), am_locked_out=is_locked_out):
        context.audit("lock", kind=lock.failure.code)
        return lock if context.policy.disclose_locks else RefusalError(Failure.INVALID_CREDENTIALS)
    return context.login_failure(ending) if ending else RefusalError(Failure.INVALID_CREDENTIALS)


async def lock_after_password(context: MoveContext) -> RefusalError:
    """For AM's own word, later in a journey, that the account is locked."""
    identity, account = context.sign_in.identity, None
    with contextlib.suppress(ForgeRockError):  # It only tells a hard lock from a soft one.
        account = await read_account(context, identity.typed_name)
    lock = lock_of(account, context.policy, context.deps.clock(), am_locked_out=True)
    assert lock is not None  # noqa: S101
    context.audit("lock", kind=lock.failure.code)
    may_tell = context.policy.disclose_locks or identity.is_account_checked
    return lock if may_tell else RefusalError(Failure.INVALID_CREDENTIALS)
