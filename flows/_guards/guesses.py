"""The account's budget of guesses at codes, answers and personal details."""

import contextlib
from collections.abc import Awaitable, Callable

from flows._context import MoveContext
from flows._failures import Failure, RefusalError
from flows._ledger import Receipt
from flows._ports import Factor
from flows._storage.budget import BudgetError
from forgerock import LoginFailedError

Submit = Callable[[], Awaitable[None]]


async def require_guesses_left(context: MoveContext) -> None:
    """Refuse at once to ask for what could not be tried."""
    if seconds := await context.deps.budgets.guesses.seconds_until_open(await context.payer()):
        context.audit("lock", kind="guesses")
        raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=seconds)


async def _take(context: MoveContext, units: int) -> Receipt:
    budget, payers, receipt = context.deps.budgets.guesses, [await context.payer()], Receipt()
    if context.sign_in.identity.looked_up_in:  # Or each new text could open a new budget.
        payers.append(context.address_as_payer)
    try:
        for number, payer in enumerate(payers * units):
            # Only a payer's first may wait, or the second could wait for the outcome of the first.
            receipt += await budget.take(payer, may_wait=number < len(payers))
    except BaseException as error:
        await budget.settle(receipt, refund=True)
        if not isinstance(error, BudgetError):
            raise
        context.audit("lock", kind="guesses")
        if Factor.APPROVAL in context.sign_in.options.factors:
            raise error.as_refusal() from None
        raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=error.retry_after) from None
    return receipt


async def counted(context: MoveContext, asked: str, limit: Factor, submit: Submit, secrets: int = 1) -> bool:
    """Count a guess, let `submit` put it to AM, and say whether the tree took it as right.

    `asked` is the factor, or else "form" and whatever tells that form from others.
    """
    sign_in, journey, budget = context.sign_in, context.journey, context.deps.budgets.guesses
    calls_before, is_steered, name = journey.calls, sign_in.progress.is_steered, asked.partition(" ")[0]
    receipt = await _take(context, secrets)
    # Saved before AM is asked, so that the guess stays counted if this process dies.
    sign_in.ledger.count_guess(limit)
    try:
        await context.save()
        await submit()
    except BaseException as error:
        is_unasked = journey.calls == calls_before
        sign_in.ledger.count_guess(limit, -is_unasked)
        outcome = (
            "not asked" if is_unasked else "failed" if isinstance(error, LoginFailedError) else "unknown"
        )
        context.audit("attempt", factor=name, outcome=outcome)
        await budget.settle(receipt, refund=is_unasked)
        raise
    is_taken = journey.has_taken_answer
    context.audit("attempt", factor=name, outcome="passed" if is_taken else "failed")
    # Outside the contract's steps, only the token shows that a guess was right.
    is_proven = is_taken and is_steered and journey.has_passed
    sign_in.ledger.note_guess(asked, [] if is_proven else receipt, is_wrong=journey.has_shown_error)
    if journey.is_finished and not is_proven:
        context.guessing += receipt  # This request will tell, so others who share the budget wait for it.
    else:
        await budget.settle(receipt, refund=is_proven)
    return is_taken


async def give_back(context: MoveContext, refunds: Receipt) -> None:
    """For a sign-in that has succeeded."""
    context.guessing = [unit for unit in context.guessing if unit not in refunds]
    await context.deps.budgets.give_back(refunds)


async def end_guessing(context: MoveContext) -> None:
    """Call it as a request ends. What has not been given back by then stays counted."""
    await context.deps.budgets.guesses.settle(context.guessing, refund=False)


async def charge_to_account(context: MoveContext) -> None:
    """For a user who was not known until the token: their wrong guesses move from the address to them."""
    budget, subject = context.deps.budgets.guesses, await context.lookup.subject()
    with contextlib.suppress(BudgetError):
        for receipt in context.sign_in.ledger.wrong_guesses:
            await budget.spend(subject, may_wait=False)
            await budget.settle(receipt, refund=True)
