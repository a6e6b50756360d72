"""The first stage: user name and password."""

import asyncio
import logging
import secrets
import uuid

from flows._budgets import BudgetError, network_of
from flows._context import MoveContext, Result
from flows._dependencies import Dependencies
from flows._device_print import EMPTY_PRINT, as_text
from flows._failures import Failure, RefusalError
from flows._locks import lock_of
from flows._moves import Credentials
from flows._ports import Caller, Factor
from flows._replies import timestamp
from flows._sign_in import Ask, SignIn
from flows._stages.options import gather_options
from flows._steps import TreeError
from flows._super_tokens import require_super_token
from flows._table import Outcome
from forgerock import Account, ForgeRockError, LockedOutError, LoginFailedError

_log = logging.getLogger(__name__)


def new_sign_in(deps: Dependencies, user_id: str, caller: Caller, move: Credentials | None = None) -> SignIn:
    client = deps.clients.get(caller.client_id or "")
    device_print = as_text(move.device_print if move else None)
    return SignIn(
        id=secrets.token_urlsafe(16),
        expires_at=deps.clock() + deps.policy.sign_in_seconds,
        user_id=user_id,
        aii=str(uuid.uuid4()) if deps.policy.aii == "generate" else deps.policy.aii,
        channel=(client and client.channel) or (move and (move.channel or move.user_channel)) or "web",
        client_id=caller.client_id,
        wants_tokens_in_body=client is not None and client.tokens == "body",
        destination=move.destination_info if move else None,
        has_device_print=device_print != EMPTY_PRINT,
        device_print=device_print,
    )


def note_account(sign_in: SignIn, account: Account) -> None:
    if sign_in.user_id.casefold() != account.username.casefold():
        sign_in.alias = sign_in.user_id
    sign_in.user_id, sign_in.account_id = account.username, account.id
    last_login = account.last_login
    sign_in.last_login_on = timestamp(last_login.timestamp()) if last_login else None


async def submit(context: MoveContext, move: Credentials) -> Result:
    budget = context.deps.address_budget
    try:
        receipt = await budget.take(network_of(context.caller.address))
    except BudgetError as error:
        context.audit("lock", kind="address")
        raise error.as_refusal() from None
    is_refused = False
    try:
        await _require_human(context, move)
        account = await _prove_password(context, move)
    except (RefusalError, TreeError):
        # A tree that breaks on a wrong password would otherwise give guesses for free.
        is_refused = True
        raise
    finally:
        await budget.settle(receipt, refund=not is_refused)
    if context.journey.login is not None:
        return _pass_without_factor(context)
    await gather_options(context, account)
    if context.sign_in.is_print_sent and not context.journey.asks(Ask.DEVICE_PRINT):
        context.sign_in.device_print = None
    return Result(Outcome.NEEDS_FACTOR)


async def _require_human(context: MoveContext, move: Credentials) -> None:
    token, check = move.token, context.deps.human_check
    if token is not None and token.type == "supertoken":
        name = require_super_token(context, token.value, {"aggregator", "mobile"})
        context.audit("bypass", skipped="recaptcha", super_token=name)
    elif check is not None and not (
        token and token.value and await check.is_human(token.value, context.caller)
    ):
        context.audit("attempt", factor="recaptcha", outcome="failed")
        raise RefusalError(Failure.NOT_HUMAN)


async def _prove_password(context: MoveContext, move: Credentials) -> Account:
    reading = asyncio.create_task(context.deps.am.accounts.read(move.user_id))
    try:
        is_locked_out = False
        try:
            is_proven = await _walk(context, move, reading)
        except LoginFailedError as error:
            is_proven, is_locked_out = False, isinstance(error, LockedOutError)
        account = await reading
    finally:
        if not reading.cancel() and not reading.cancelled():
            reading.exception()  # Read, so that it is not reported a second time.
    if account is not None:
        note_account(context.sign_in, account)
    context.audit("attempt", factor="password", outcome="passed" if is_proven else "failed")
    if not is_proven:
        raise await _why_refused(context, move, account, is_locked_out)
    if account is None:
        raise TreeError(
            "AM accepted the password of a user whom the account read does not find. Where AM's ids are "
            "not the user names, set forgerock.amAdminUserInfoURL to a _queryFilter"
        )
    if account.is_hard_locked:
        context.audit("lock", kind=Failure.HARD_LOCKED.code)
        raise RefusalError(Failure.HARD_LOCKED)
    return account


async def _walk(context: MoveContext, move: Credentials, reading: asyncio.Task[Account | None]) -> bool:
    """Answer whatever the tree asks, in its order, until it has accepted or refused the password."""
    journey = context.journey
    await journey.start()
    has_sent_name, password_prompt = False, None
    while journey.asks(Ask.USER_NAME) or journey.asks(Ask.SECRET):
        answers: dict[Ask, str | int] = {}
        if journey.asks(Ask.USER_NAME):
            if has_sent_name:
                return False
            answers[Ask.USER_NAME], has_sent_name = move.user_id, True
        if journey.asks(Ask.SECRET):
            prompt = journey.page.asks[Ask.SECRET].prompt
            if prompt == password_prompt:
                return False
            if password_prompt is not None:
                raise journey.out_of_place("the password, with no factor choice before it")
            # The right password overwrites the last login time, so the read must end first.
            await reading
            answers[Ask.SECRET], password_prompt = move.password, prompt
        await journey.answer(answers)
    if password_prompt is None or not has_sent_name:
        raise journey.out_of_place("its start, without asking for a user name and a password")
    return True


async def _why_refused(
    context: MoveContext, move: Credentials, account: Account | None, is_locked_out: bool
) -> RefusalError:
    # Read again, since this very failure may have locked the account; for unknown names too, or the
    # time taken would tell them apart.
    try:
        account = await context.deps.am.accounts.read(move.user_id)
    except ForgeRockError as error:
        _log.warning("Locks are judged by the read before the password, since the second failed: %s", error)
    lock = lock_of(account, context.policy, context.deps.clock(), am_locked_out=is_locked_out)
    if lock is not None:
        context.audit("lock", kind=lock.failure.code)
    return lock if lock and context.policy.disclose_locks else RefusalError(Failure.INVALID_CREDENTIALS)


def _pass_without_factor(context: MoveContext) -> Result:
    sign_in = context.sign_in
    if sign_in.has_device_print and sign_in.is_print_sent:
        sign_in.passed = Factor.TRUSTED_DEVICE
    elif context.policy.allow_password_only:
        sign_in.passed = Factor.NONE
    else:
        raise TreeError(
            "the tree gave a token with neither a second factor nor a device print behind it; "
            "set policy.allowPasswordOnly if that is meant"
        )
    context.audit("bypass", skipped="secondFactor", factor=sign_in.passed.value)
    return Result(Outcome.PASSED)
