"""The account's budget of passcodes, pushes and mailed links.

Where the gateway asks for a send, it takes the unit first. But many trees send of their own accord, and the
gateway learns of it only from the next step, when it is too late to refuse. So the store notes the way that
led to such a send, and that way is closed while the budget is spent. And of the requests that may lead to
one, only as many are under way at once as there are units left.
"""

import contextlib

from flows._budgets import for_links
from flows._context import MoveContext
from flows._failures import Failure, RefusalError
from flows._ledger import Receipt
from flows._ports import Factor
from flows._storage.budget import Budget, BudgetError
from flows._storage.store import Entry
from forgerock.names import fold


async def count_send(context: MoveContext, factor: Factor) -> Receipt:
    """Count a passcode or a prompt before it goes out."""
    ledger = context.sign_in.ledger
    try:
        receipt = await context.deps.budgets.sends.take(await context.payer())
    except BudgetError as error:
        context.audit("lock", kind="sends")
        raise error.as_refusal() from None
    ledger.count_send(factor)
    ledger.send_receipts += receipt
    await context.save()
    return receipt


async def refund_send(context: MoveContext, receipt: Receipt) -> None:
    """Give the last send back to the account's budget."""
    del context.sign_in.ledger.send_receipts[-len(receipt) :]
    await context.deps.budgets.sends.settle(receipt, refund=True)


async def note_send(context: MoveContext, factor: Factor) -> int:
    """Count what the tree has sent, and give the sign-in's total."""
    ledger = context.sign_in.ledger
    ledger.count_send(factor)
    await _charge(context, await context.payer(), factor.value)
    return ledger.sends[factor]


async def note_link(context: MoveContext) -> None:
    await _charge(context, for_links(await context.payer()), "link")


async def _charge(context: MoveContext, payer: bytes, what: str) -> None:
    deps, sign_in, budget = context.deps, context.sign_in, _budget(context)
    sign_in.ledger.has_had_send = True
    with contextlib.suppress(BudgetError):
        sign_in.ledger.send_receipts += await budget.spend(payer, may_wait=False)
    key = _keys(context, _way(context))[0]
    await deps.store.put(Entry(key, deps.keyring.seal(payer, key), budget.window_seconds))
    context.audit("send", factor=what, outcome="sent by the tree")


async def require_send_left(context: MoveContext, option: str | None = None) -> None:
    """Hold or refuse an answer that could lead to a send over the budget. `option` is what the user picks."""
    budgets, sign_in = context.deps.budgets, context.sign_in
    sign_in.ledger.last_option = option or sign_in.ledger.last_option
    # After its first send, a sign-in must be free to finish, and its own limit holds it.
    if sign_in.ledger.has_had_send:
        return
    way = _way(context)
    try:
        context.sending += await budgets.sending.take(way, limit=lambda: _units_left(context, way))
    except BudgetError as error:
        context.audit("lock", kind="sends")
        if context.policy.disclose_locks or sign_in.has_password:
            raise error.as_refusal() from None
        raise RefusalError(Failure.INVALID_CREDENTIALS) from None


async def end_sending(context: MoveContext) -> None:
    """Call it as a request ends, when whatever the tree sent has been counted."""
    await context.deps.budgets.sending.settle(context.sending, refund=True)


async def _units_left(context: MoveContext, way: bytes) -> int:
    deps, budget = context.deps, _budget(context)
    for key in _keys(context, way):
        if payer := deps.keyring.open(await deps.store.get(key), key):
            if seconds := await budget.seconds_until_open(payer):
                raise BudgetError(seconds)
            return max(budget.limit - await budget.used(payer), 1)
    return budget.limit


def _name(context: MoveContext) -> str:
    identity = context.sign_in.identity
    return fold(identity.typed_name or identity.claimed_name)


def _budget(context: MoveContext) -> Budget:
    return context.deps.budgets.sends if _name(context) else context.deps.budgets.nameless_sends


def _way(context: MoveContext) -> bytes:
    """The tree, the last option, so that other factors stay open, and the typed name or else the address."""
    sign_in, who = context.sign_in, _name(context).encode() or context.address_as_payer
    return f"{sign_in.journey}\0{sign_in.ledger.last_option}\0".encode() + who


def _keys(context: MoveContext, way: bytes) -> list[str]:
    return [f"sender:{digest}" for digest in context.deps.keyring.digests(way)]
