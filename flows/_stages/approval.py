"""Approval on a phone."""

import logging

from flows._context import MoveContext, Result
from flows._failures import Failure, RefusalError
from flows._moves import Poll, RequestApproval, invalid
from flows._ports import ApprovalRequest, Decision, Factor, ServiceError
from flows._sign_in import Approval, Ask, Offer
from flows._stages.device import pass_factor
from flows._steps import TreeError
from flows._table import Outcome
from flows._verdicts import give_verdict

_log = logging.getLogger(__name__)


async def start(context: MoveContext, move: RequestApproval) -> Result:
    sign_in, deps = context.sign_in, context.deps
    offer = _find(sign_in.offers, move.authenticator_id)
    await context.journey.reach(Factor.APPROVAL, Ask.EXTERNAL_VERDICT)
    await _require_same_user(context)
    now = deps.clock()
    seconds = max(1, min(context.policy.approval.timeout_seconds, int(sign_in.expires_at - now)))
    request = ApprovalRequest(sign_in.user_id, sign_in.account_id, offer.device, seconds, context.caller)
    receipt = await context.count_send(Factor.APPROVAL)
    try:
        prompt = await deps.authenticators[offer.provider].start(request)
    except ServiceError as error:
        # Passcodes draw on the same budget, and a vendor's outage must not use it up.
        if not error.is_timeout:
            await context.refund_send(receipt)
        context.audit("send", factor=Factor.APPROVAL.value, provider=offer.provider, outcome="failed")
        return _unavailable(context, offer.provider, error)
    sign_in.approval = Approval(offer.provider, prompt, now + seconds)
    context.audit("send", factor=Factor.APPROVAL.value, provider=offer.provider, outcome="sent")
    return Result()


async def poll(context: MoveContext, move: Poll) -> Result:
    approval, now = context.sign_in.approval, context.deps.clock()
    if approval is None:
        raise RefusalError(Failure.WRONG_STAGE)
    if not approval.is_approved:
        if now >= approval.expires_at:
            return _conclude(context, approval, Decision.EXPIRED, None)
        if now < approval.next_check_at:
            return Result()
        approval.next_check_at = now + approval.prompt.poll_after
        try:
            answer = await context.deps.authenticators[approval.provider].check(approval.prompt.handle)
        except ServiceError as error:
            return _unavailable(context, approval.provider, error)
        if answer.decision is Decision.PENDING:
            return Result()
        if answer.decision is not Decision.APPROVED:
            return _conclude(context, approval, answer.decision, answer.evidence)
        _audit(context, approval, "passed", answer.evidence)
        # The vendor tells us only once, so this must survive a fault in telling AM.
        approval.is_approved = True
        await context.save()
    await give_verdict(context, Ask.EXTERNAL_VERDICT, True)
    context.sign_in.passed_provider = approval.provider
    return await pass_factor(context, Factor.APPROVAL)


def _find(offers: list[Offer], offer_id: str) -> Offer:
    offer = next((offer for offer in offers if offer.id == offer_id), None)
    if offer is None:
        raise invalid("authenticatorId", "must be the id of one of the authenticators")
    return offer


async def _require_same_user(context: MoveContext) -> None:
    """The verdict is for the user whom AM names, and the devices were listed for the name that was typed."""
    sign_in = context.sign_in
    uid = context.journey.page.required(Ask.EXTERNAL_VERDICT, "uid")
    if uid.casefold() in {sign_in.user_id.casefold(), sign_in.account_id}:
        return
    account = await context.deps.am.accounts.read(uid)
    if account is None or account.id != sign_in.account_id:
        raise TreeError("the external verdict step names another user than the account that was read")


def _conclude(context: MoveContext, approval: Approval, decision: Decision, evidence: str | None) -> Result:
    _audit(context, approval, decision.name.lower(), evidence)
    if decision is Decision.DENIED:
        raise RefusalError(Failure.APPROVAL_DENIED)
    context.sign_in.approval = None
    return Result(Outcome.LAPSED, Failure.APPROVAL_EXPIRED)


def _unavailable(context: MoveContext, provider: str, error: ServiceError) -> Result:
    _log.warning("%s is unavailable: %s", provider, error)
    context.sign_in.approval = None
    return Result(Outcome.LAPSED, Failure.AUTHENTICATOR_UNAVAILABLE)


def _audit(context: MoveContext, approval: Approval, outcome: str, evidence: str | None) -> None:
    context.audit(
        "attempt",
        factor=Factor.APPROVAL.value,
        provider=approval.provider,
        outcome=outcome,
        evidence=evidence,
    )
