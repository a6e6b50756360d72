"""Passcodes and pushes that the tree sends of its own accord.

The gateway learns of such a send only from the step that follows it, when it is too late to refuse. So once
an account's budget is spent, the store notes the way that led to the send, and that way is closed meanwhile.
"""

import contextlib

from flows._budgets import BudgetError
from flows._context import MoveContext
from flows._failures import Failure, RefusalError
from flows._ports import Factor
from flows._store import Entry
from forgerock.names import fold


async def note_send(context: MoveContext, factor: Factor) -> int:
    """Count what the tree has sent, and give the sign-in's total."""
    deps, sign_in, subject = context.deps, context.sign_in, context.budget_subject
    sign_in.sends[factor] = sign_in.sends.get(factor, 0) + 1
    sign_in.has_had_send = True
    with contextlib.suppress(BudgetError):
        sign_in.send_receipts += await deps.send_budget.spend(subject, may_wait=False)
    if (keys := _keys(context)) and (seconds := await deps.send_budget.seconds_until_open(subject)):
        await deps.store.put(Entry(keys[0], deps.keyring.seal(subject, keys[0]), seconds))
    context.audit("send", factor=factor.value, outcome="sent by the tree")
    return sign_in.sends[factor]


async def require_send_left(context: MoveContext, option: str | None = None) -> None:
    """Refuse an answer that is known to lead to a send over the budget. `option` is what the user picks."""
    deps, sign_in = context.deps, context.sign_in
    sign_in.last_option = option or sign_in.last_option
    # After its first send, a sign-in must be free to finish, and its own limit holds it.
    for key in [] if sign_in.has_had_send else _keys(context):
        subject = deps.keyring.open(await deps.store.get(key), key)
        if subject and (seconds := await deps.send_budget.seconds_until_open(subject)):
            context.audit("lock", kind="sends")
            if context.policy.disclose_locks or sign_in.has_password:
                raise BudgetError(seconds).as_refusal()
            raise RefusalError(Failure.INVALID_CREDENTIALS)


def _keys(context: MoveContext) -> list[str]:
    """The way is the tree, the name as typed, and the last option, so that other factors stay open."""
    sign_in = context.sign_in
    name = fold(sign_in.alias or sign_in.user_id or sign_in.claimed_name)
    way = f"{sign_in.journey}\0{sign_in.last_option}\0{name}".encode()
    return [f"sender:{digest}" for digest in context.deps.keyring.digests(way)] if name else []
