"""The tree has given a token: finding out whom it is for, and what AM says was passed."""

import asyncio
import logging

from flows._context import MoveContext
from flows._evidence import MARKS, Ended, Enrolment, PrintGiven, Refusal, after, verdict
from flows._failures import Failure, RefusalError
from flows._guards.identity import ACCOUNT_NOT_FOUND, read_account
from flows._guards.mailed_links import resume_from_link
from flows._guards.subject import check_subject, owns_passkey
from flows._ports import Factor
from flows._steps.parsed import TreeError
from flows._storage.account_notes import note_salt_of_print
from forgerock import Login, Tokens

_log = logging.getLogger(__name__)

_DISCARD_SECONDS = 5
_ABOUT_MARKS = (
    "The likely cause is that the realm's Session Property Whitelist Service does not list the properties "
    "stagedoor.factor.*, or that the journey lacks the marks that `stagedoor tree mark` adds"
)
_REMEDIES = {
    Refusal.NO_FACTOR: "Name the factor's step in tree.steps if it has one, or use tree.proof: session, "
    "or set policy.allowPasswordOnly if that is meant",
    Refusal.NO_MARK: f"{_ABOUT_MARKS}. Set policy.allowPasswordOnly if no factor is needed",
    Refusal.UNMARKED_AGGREGATOR: _ABOUT_MARKS,
    Refusal.USER_CHANGED: "If a later form only asks for profile data, name its fields in tree.steps with "
    "`is: profile`",
}


async def gather_evidence(context: MoveContext, login: Login) -> None:
    """Leaves the tokens in `context`. They go no further unless the table lets the sign-in reach `final`."""
    sign_in, marks = context.sign_in, None
    if context.deps.tree.proof == "session":
        tokens, marks = await _tokens_and_marks(context, login)
    elif verdict(after(sign_in.evidence, Ended(None)), context.policy).refusal:
        return sign_in.note(Ended(None))  # Nothing that the tokens say could mend it.
    else:
        tokens = await _tokens(context, login)
    await check_subject(context, tokens.claims, login)
    if sign_in.progress.is_resumed:
        if (account := context.account or await read_account(context, sign_in.identity.typed_name)) is None:
            raise TreeError(ACCOUNT_NOT_FOUND)
        context.account = account
        foreign = await resume_from_link(context, account)
        marks = None if marks is None else marks - foreign
    sign_in.note(Ended(marks, owns_passkey(sign_in.identity)))
    found = verdict(sign_in.evidence, context.policy)
    if Factor.TRUSTED_DEVICE in found.factors + found.unconfirmed:
        await _check_device(context)
    if marks is not None and (passed := sign_in.evidence.passed) and not marks and not found.refusal:
        _log.warning("The factor %s seemed to pass, but has no mark. %s", passed.factor, _ABOUT_MARKS)
    return None


async def _tokens(context: MoveContext, login: Login) -> Tokens:
    context.tokens = await context.deps.am.oauth.issue(login, context.delegated_scope)
    return context.tokens


async def _tokens_and_marks(context: MoveContext, login: Login) -> tuple[Tokens, frozenset[Factor]]:
    # Both are waited for, so that tokens are never left unrevoked because the marks failed first.
    tokens, info = await asyncio.gather(
        _tokens(context, login), context.deps.am.session_info(login), return_exceptions=True
    )
    if isinstance(tokens, BaseException):
        raise tokens
    if isinstance(info, BaseException):
        raise info
    return tokens, frozenset(factor for name, factor in MARKS.items() if info.properties.get(name) == "true")


async def _check_device(context: MoveContext) -> None:
    """A print that went without its user's present salt can have matched only a forgotten device."""
    deps, sign_in = context.deps, context.sign_in
    salt = (await context.lookup.notes()).print_salt
    if not salt or salt == sign_in.print_salt:
        return
    sign_in.note(PrintGiven(is_usable=False))
    if sign_in.device_print is not None:
        await note_salt_of_print(deps.store, deps.keyring, sign_in.device_print, salt)
    if verdict(sign_in.evidence, context.policy).refusal:
        context.audit("attempt", factor=Factor.TRUSTED_DEVICE.value, outcome="forgotten")
        raise RefusalError(Failure.EXPIRED)  # The next try has the salt, and leads to a second factor.


def refusal_of(context: MoveContext) -> TreeError:
    """Why the table would not let the sign-in reach `final`."""
    evidence = context.sign_in.evidence
    refusal = verdict(evidence, context.policy).refusal
    assert refusal is not None  # noqa: S101
    error = TreeError(". ".join(filter(None, (refusal.value, _REMEDIES.get(refusal)))))
    devices = {Factor.PASSKEY, Factor.APP, Factor.APPROVAL}
    if any(isinstance(each, Enrolment) and each.factor in devices for each in evidence.trail):
        error.details = {"hasEnrolled": True} if refusal is not Refusal.USER_CHANGED else {}
    return error


async def discard_tokens(context: MoveContext) -> None:
    """End what AM made for a sign-in that is refused after all. Nobody else has seen it."""
    am, tokens, login = context.deps.am, context.tokens, context.journey.login
    if tokens is None or login is None:
        return
    try:
        async with asyncio.timeout(_DISCARD_SECONDS):
            await am.oauth.revoke(tokens.refresh_token or tokens.access_token)
            await am.log_out(login)
    except Exception as error:  # Whatever goes wrong here must not hide why the sign-in was refused.
        _log.warning("The tokens of a refused sign-in could not be revoked: %s", type(error).__name__)
