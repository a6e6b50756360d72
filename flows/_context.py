"""One request's work on one sign-in: what every stage's module is handed."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from flows._budgets import BudgetError, Receipt
from flows._dependencies import Dependencies
from flows._failures import Failure, RefusalError
from flows._journey import Journey
from flows._ports import Caller, Factor
from flows._sign_in import SignIn
from flows._table import Outcome
from forgerock import LoginFailedError, Tree


class Result(NamedTuple):
    """How a move went: the outcome to fire, if any, and the failure to report, if any."""

    outcome: Outcome | None = None
    failure: Failure | None = None


class MoveContext:
    def __init__(
        self,
        deps: Dependencies,
        sign_in: SignIn,
        caller: Caller,
        *,
        save: Callable[[], Awaitable[None]] | None = None,
        tree: Tree | None = None,
        delegated_scope: str | None = None,
    ) -> None:
        self.deps = deps
        self.policy = deps.policy
        self.sign_in = sign_in
        self.caller = caller
        self.journey = Journey(sign_in, tree or deps.am.tree, deps.contract)
        self.delegated_scope = delegated_scope
        self._save = save

    def audit(self, event: str, **fields: object) -> None:
        sign_in = self.sign_in
        self.deps.audit(
            event,
            sign_in=sign_in.id,
            # A name that matches no account may be a password typed in the wrong box.
            user=sign_in.user_id if sign_in.account_id else None,
            address=self.caller.address_text,
            client=sign_in.client_id,
            **fields,
        )

    async def guess(self, factor: Factor, submit: Callable[[], Awaitable[None]]) -> bool:
        """Count a guess, let `submit` put it to AM, and say whether it was right."""
        sign_in, journey, budget = self.sign_in, self.journey, self.deps.guess_budget
        receipt = await self._take_guess()
        calls_before, outcome = journey.calls, "unknown"
        # Saved before AM is asked, so that the guess stays counted if this process dies.
        sign_in.guesses[factor] = sign_in.guesses.get(factor, 0) + 1
        try:
            await self.save()
            await submit()
            outcome = "passed" if journey.has_passed else "failed"
        except LoginFailedError:
            outcome = "failed"
            raise
        finally:
            is_unasked = journey.calls == calls_before
            sign_in.guesses[factor] -= is_unasked
            self.audit("attempt", factor=factor.value, outcome="not asked" if is_unasked else outcome)
            await budget.settle(receipt, refund=is_unasked or outcome == "passed")
        return outcome == "passed"

    async def count_send(self, factor: Factor) -> Receipt:
        """Count a passcode or a prompt before it goes out."""
        sign_in = self.sign_in
        try:
            receipt = await self.deps.send_budget.take(sign_in.account_id.encode())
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

    async def save(self) -> None:
        if self._save is not None:
            await self._save()

    async def _take_guess(self) -> Receipt:
        try:
            return await self.deps.guess_budget.take(self.sign_in.account_id.encode())
        except BudgetError as error:
            self.audit("lock", kind="guesses")
            if Factor.APPROVAL in self.sign_in.factors:
                raise error.as_refusal() from None
            raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=error.retry_after) from None
