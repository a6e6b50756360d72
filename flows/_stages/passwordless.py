"""A sign-in by an authenticator alone, through a tree that takes a user name and a signed verdict."""

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._guards.identity import note_account, require_unlocked
from flows._navigation.next_stage import follow_unattended
from flows._navigation.verdicts import give_verdict
from flows._ports import Factor
from flows._steps.parsed import TreeError
from flows._steps.purposes import Purpose


async def submit(context: MoveContext, provider: str, evidence: str | None) -> Result:
    sign_in, journey = context.sign_in, context.journey
    account = await context.deps.am.accounts.read(sign_in.identity.user_id)
    if account is None:
        context.audit("attempt", factor="passwordless", provider=provider, outcome="failed")
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    note_account(context, account)
    require_unlocked(context, account)
    sign_in.identity.is_account_checked = True
    sign_in.steer(Factor.APPROVAL)
    await journey.start()
    if not journey.asks(Purpose.USER_NAME):
        raise journey.out_of_place("the start of the passwordless tree")
    await journey.answer({Purpose.USER_NAME: account.username})
    if journey.asks(Purpose.USER_NAME):
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    if not journey.asks(Purpose.EXTERNAL_VERDICT):
        raise journey.out_of_place("the user name in the passwordless tree")
    if not account.is_named(journey.step.required(Purpose.EXTERNAL_VERDICT, "uid")):
        raise TreeError("the passwordless tree names another user than the authenticator proved")
    await give_verdict(context, Purpose.EXTERNAL_VERDICT, True, provider)
    context.audit("attempt", factor="passwordless", provider=provider, outcome="passed", evidence=evidence)
    return await follow_unattended(context, Factor.APPROVAL)
