"""One request's work on one sign-in: what every stage's module is handed."""

import logging
import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple

from flows._budgets import BudgetError, Receipt, network_of
from flows._dependencies import Dependencies
from flows._failures import Failure, RefusalError
from flows._journey import Journey
from flows._ports import Audit, Caller, Factor
from flows._sign_in import SignIn
from flows._steps import Contract
from flows._table import Outcome
from forgerock import Account, LockedOutError, LoginFailedError, Tree
from forgerock.names import fold

_log = logging.getLogger(__name__)

_WRONG_ANSWER = re.compile(
    r"^$|login failure|authentication failed|locked|not active|inactive|(user|account).{0,20}not (be )?found"
    r"|(invalid|incorrect|wrong|bad|unknown).{0,20}(password|credential|user)"
    r"|(password|credential).{0,20}(invalid|incorrect|wrong)",
    re.IGNORECASE,
)


class Result(NamedTuple):
    """How a move went: the outcome to fire, if any, and the failure to report, if any."""

    outcome: Outcome | None = None
    failure: Failure | None = None


class MoveContext:
    def __init__(
        self,
        deps: Dependencies,
        contract: Contract,
        sign_in: SignIn,
        caller: Caller,
        *,
        save: Callable[[], Awaitable[None]] | None = None,
        tree: Tree | None = None,
        delegated_scope: str | None = None,
    ) -> None:
        self.deps = deps
        self.contract = contract
        self.policy = deps.policy
        self.sign_in = sign_in
        self.stage_before = sign_in.stage
        """Where the client stands. The sign-in's own stage moves as soon as the table allows the move."""
        self.caller = caller
        tree = tree or (deps.am.tree_named(sign_in.journey) if sign_in.journey else deps.am.tree)
        # Not methods: the journey would then refer back to this, and each request leave a cycle to collect.
        self.audit: Audit = partial(_audit, deps, sign_in, caller)
        self.journey = Journey(sign_in, tree, contract, caller, partial(_note_failure, self.audit))
        self.delegated_scope = delegated_scope
        self.account: Account | None = None
        """The user's account, if this request has read it."""
        self._save = save

    @property
    def budget_subject(self) -> bytes:
        """Whose budgets pay. A name that has no account is limited like one that has, so both look alike."""
        name = self.sign_in.account_id or fold(self.sign_in.user_id or self.sign_in.claimed_name)
        return name.encode() or b"\0" + network_of(self.caller.address)

    def login_failure(self, error: LoginFailedError) -> RefusalError:
        """An `icr`, which says so if AM's message speaks of something other than a wrong answer."""
        is_readable = not self.deps.tree.use_user_language
        if is_readable and self.sign_in.has_answered and _is_unusual(error):
            return RefusalError(Failure.INVALID_CREDENTIALS, endedByJourney=True)
        return RefusalError(Failure.INVALID_CREDENTIALS)

    async def take_guess(self) -> Receipt:
        try:
            return await self.deps.guess_budget.take(self.budget_subject)
        except BudgetError as error:
            self.audit("lock", kind="guesses")
            if Factor.APPROVAL in self.sign_in.factors:
                raise error.as_refusal() from None
            raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=error.retry_after) from None

    async def count_send(self, factor: Factor) -> Receipt:
        """Count a passcode or a prompt before it goes out."""
        sign_in = self.sign_in
        try:
            receipt = await self.deps.send_budget.take(self.budget_subject)
        except BudgetError as error:
            self.audit("lock", kind="sends")
            raise error.as_refusal() from None
        sign_in.sends[factor] = sign_in.sends.get(factor, 0) + 1
        sign_in.send_receipts += receipt
        await self.save()
        return receipt

    async def refund_send(self, receipt: Receipt) -> None:
        """Give the last send back to the account's budget."""
        del self.sign_in.send_receipts[-len(receipt) :]
        await self.deps.send_budget.settle(receipt, refund=True)

    async def refund_all(self) -> None:
        """Give back what a sign-in that has succeeded was charged on its way."""
        deps, sign_in = self.deps, self.sign_in
        await deps.send_budget.settle(sign_in.send_receipts, refund=True)
        await deps.guess_budget.settle(sign_in.guess_receipts, refund=True)
        await deps.address_budget.settle(sign_in.address_receipts, refund=True)

    async def save(self) -> None:
        if self._save is not None:
            await self._save()


def _audit(deps: Dependencies, sign_in: SignIn, caller: Caller, event: str, **fields: object) -> None:
    deps.audit(
        event,
        sign_in=sign_in.id,
        # A name that matches no account may be a password typed in the wrong box.
        user=sign_in.user_id if sign_in.account_id else None,
        address=caller.address_text,
        client=sign_in.client_id,
        **fields,
    )


def _note_failure(audit: Audit, error: LoginFailedError) -> None:
    level = logging.WARNING if _is_unusual(error) else logging.INFO
    _log.log(level, "AM ended the journey: %s", error.reason or "it gave no reason")
    audit("journey_ended", reason=error.reason)


def _is_unusual(error: LoginFailedError) -> bool:
    return not isinstance(error, LockedOutError) and not _WRONG_ANSWER.search(error.reason)
