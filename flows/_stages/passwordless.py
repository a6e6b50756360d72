"""A sign-in by an authenticator alone, through a tree that takes a user name and a signed verdict."""

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._identity import note_account
from flows._locks import lock_of
from flows._ports import Factor
from flows._sign_in import Ask
from flows._steps import TreeError
from flows._verdicts import give_verdict
from flows._walk import pass_unattended


async def submit(context: MoveContext, provider: str, evidence: str | None) -> Result:
    sign_in, journey = context.sign_in, context.journey
    account = await context.deps.am.accounts.read(sign_in.user_id)
    if account is None:
        context.audit("attempt", factor="passwordless", provider=provider, outcome="failed")
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    note_account(context, account)
    # No password reaches the directory here, so its own locks would otherwise go unnoticed.
    if lock := lock_of(account, context.policy, context.deps.clock(), am_locked_out=False):
        context.audit("lock", kind=lock.failure.code)
        raise lock
    sign_in.is_account_checked, sign_in.chosen = True, Factor.APPROVAL
    await journey.start()
    if not journey.asks(Ask.USER_NAME):
        raise journey.out_of_place("the start of the passwordless tree")
    await journey.answer({Ask.USER_NAME: account.username})
    if journey.asks(Ask.USER_NAME):
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    if not journey.asks(Ask.EXTERNAL_VERDICT):
        raise journey.out_of_place("the user name in the passwordless tree")
    if not account.is_named(journey.step.required(Ask.EXTERNAL_VERDICT, "uid")):
        raise TreeError("the passwordless tree names another user than the authenticator proved")
    await give_verdict(context, Ask.EXTERNAL_VERDICT, True)
    context.audit("attempt", factor="passwordless", provider=provider, outcome="passed", evidence=evidence)
    return await pass_unattended(context, Factor.APPROVAL, provider)
