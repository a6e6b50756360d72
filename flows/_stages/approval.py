"""Approval on a phone."""

import logging

from flows._failures import Failure, RefusalError
from flows._moves import Poll, RequestApproval, invalid
from flows._page import TreeError
from flows._ports import ApprovalRequest, Decision, Factor, ServiceError
from flows._sign_in import Approval, Ask, Offer
from flows._stages.device import pass_factor
from flows._table import Outcome
from flows._turn import Result, Turn
from flows._verdicts import give_verdict

_log = logging.getLogger(__name__)


async def start(turn: Turn, move: RequestApproval) -> Result:
    sign_in, setup = turn.sign_in, turn.setup
    offer = _find(sign_in.offers, move.authenticator_id)
    await turn.journey.reach(Factor.APPROVAL, Ask.EXTERNAL_VERDICT)
    await _require_same_user(turn)
    now = setup.clock()
    seconds = max(1, min(turn.policy.approval.timeout_seconds, int(sign_in.expires_at - now)))
    request = ApprovalRequest(sign_in.user_id, sign_in.account_id, offer.device, seconds, turn.caller)
    receipt = await turn.count_send(Factor.APPROVAL)
    try:
        prompt = await setup.authenticators[offer.provider].start(request)
    except ServiceError as error:
        # Passcodes draw on the same budget, and a vendor's outage must not use it up.
        if not error.is_timeout:
            await turn.refund_send(receipt)
        turn.audit("send", factor=Factor.APPROVAL.value, provider=offer.provider, outcome="failed")
        return _unavailable(turn, offer.provider, error)
    sign_in.approval = Approval(offer.provider, prompt, now + seconds)
    turn.audit("send", factor=Factor.APPROVAL.value, provider=offer.provider, outcome="sent")
    return Result()


async def poll(turn: Turn, move: Poll) -> Result:
    approval, now = turn.sign_in.approval, turn.setup.clock()
    if approval is None:
        raise RefusalError(Failure.WRONG_STAGE)
    if not approval.is_approved:
        if now >= approval.expires_at:
            return _conclude(turn, approval, Decision.EXPIRED, None)
        if now < approval.next_check_at:
            return Result()
        approval.next_check_at = now + approval.prompt.poll_after
        try:
            answer = await turn.setup.authenticators[approval.provider].check(approval.prompt.handle)
        except ServiceError as error:
            return _unavailable(turn, approval.provider, error)
        if answer.decision is Decision.PENDING:
            return Result()
        if answer.decision is not Decision.APPROVED:
            return _conclude(turn, approval, answer.decision, answer.evidence)
        _audit(turn, approval, "passed", answer.evidence)
        # The vendor tells us only once, so this must survive a fault in telling AM.
        approval.is_approved = True
        await turn.save()
    await give_verdict(turn, Ask.EXTERNAL_VERDICT, True)
    turn.sign_in.passed_provider = approval.provider
    return await pass_factor(turn, Factor.APPROVAL)


def _find(offers: list[Offer], offer_id: str) -> Offer:
    offer = next((offer for offer in offers if offer.id == offer_id), None)
    if offer is None:
        raise invalid("authenticatorId", "must be the id of one of the authenticators")
    return offer


async def _require_same_user(turn: Turn) -> None:
    """The verdict is for the user whom AM names, and the devices were listed for the name that was typed."""
    sign_in = turn.sign_in
    uid = turn.journey.page.required(Ask.EXTERNAL_VERDICT, "uid")
    if uid.casefold() in {sign_in.user_id.casefold(), sign_in.account_id}:
        return
    account = await turn.setup.am.accounts.read(uid)
    if account is None or account.id != sign_in.account_id:
        raise TreeError("the external verdict step names another user than the account that was read")


def _conclude(turn: Turn, approval: Approval, decision: Decision, evidence: str | None) -> Result:
    _audit(turn, approval, decision.name.lower(), evidence)
    if decision is Decision.DENIED:
        raise RefusalError(Failure.APPROVAL_DENIED)
    turn.sign_in.approval = None
    return Result(Outcome.LAPSED, Failure.APPROVAL_EXPIRED)


def _unavailable(turn: Turn, provider: str, error: ServiceError) -> Result:
    _log.warning("%s is unavailable: %s", provider, error)
    turn.sign_in.approval = None
    return Result(Outcome.LAPSED, Failure.AUTHENTICATOR_UNAVAILABLE)


def _audit(turn: Turn, approval: Approval, outcome: str, evidence: str | None) -> None:
    turn.audit(
        "attempt",
        factor=Factor.APPROVAL.value,
        provider=approval.provider,
        outcome=outcome,
        evidence=evidence,
    )
