"""Approval on a phone: through a vendor, whose answer the gateway tells the tree, or by AM's own push."""

import asyncio
import logging
import math
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._dependencies import Dependencies
from flows._failures import Failure, RefusalError
from flows._guards.sends import count_send, refund_send
from flows._messages.dialogue import Input, Json, Line, Option
from flows._messages.moves import Continuation, Move, Poll, Short, TakeAction, continuing, invalid
from flows._messages.replies import documented
from flows._navigation.next_stage import follow_factor
from flows._navigation.verdicts import give_verdict
from flows._ports import ApprovalRequest, Decision, Factor, ServiceError, Withdrawing
from flows._stages import push
from flows._stages.second_factor import EXAMPLE_AUTHENTICATOR_ID
from flows._state.sign_in import Approval, SignIn, Stage
from flows._steps.parsed import Branch, TreeError
from flows._steps.purposes import Purpose
from flows._steps.recognition import PUSH_NUMBER_ID
from flows._storage.store import StoreError
from flows._table import Outcome
from forgerock.names import fold

_log = logging.getLogger(__name__)


class RequestApproval(Continuation):
    """Ask one of the user's devices for approval."""

    name, fixed = "approval", {"secondFactor": "approval"}
    inputs = (Input(("authenticatorId",), "reference"),)
    example = continuing(secondFactor="approval", authenticatorId=EXAMPLE_AUTHENTICATOR_ID)

    second_factor: Literal["approval"]
    authenticator_id: Short
    """The `id` of one of `authenticators`."""

    @classmethod
    def options(cls, reply: Json) -> list[Option]:
        return [
            Option(
                cls.name,
                f"Approve with {a['provider']}: {a['description']}",
                {**cls.fixed, "authenticatorId": a["id"]},
            )
            for a in reply.get("authenticators", [])
        ]


@documented
class ApprovalInfo(TypedDict):
    """`qrCode` is an image, as a `data:` URL, of what `link` opens on the phone itself."""

    provider: str
    """The vendor, or `forgerock` where AM itself is waiting."""
    pollAfter: int
    """Seconds to wait between polls."""
    expiresIn: int
    """Seconds left to answer."""
    challenge: NotRequired[str]
    """A code that the user compares with the one on the device, or picks there."""
    message: NotRequired[str]
    """AM's own text. Show it as text."""
    redirectUrl: NotRequired[str]
    """A page for the user to open."""
    qrCode: NotRequired[str]
    link: NotRequired[str]
    pollingKey: NotRequired[str]
    pollingUrl: NotRequired[str]
    """Tells a browser when a poll is worth sending. It proves nothing."""


class ApprovalFields(TypedDict):
    approval: ApprovalInfo


async def _start(context: MoveContext, move: RequestApproval) -> Result:
    sign_in, deps = context.sign_in, context.deps
    offer = next((offer for offer in sign_in.options.offers if offer.id == move.authenticator_id), None)
    if offer is None:
        raise invalid("authenticatorId", "must be the id of one of the authenticators")
    await context.journey.reach(Factor.APPROVAL, Purpose.EXTERNAL_VERDICT)
    await _require_same_user(context)
    now = deps.clock()
    seconds = max(1, min(context.policy.approval.timeout_seconds, int(sign_in.expires_at - now)))
    request = ApprovalRequest(
        sign_in.identity.user_id, sign_in.identity.account_id, offer.device, seconds, context.caller
    )
    receipt = await count_send(context, Factor.APPROVAL)
    try:
        prompt = await deps.authenticators[offer.provider].start(request)
    except ServiceError as error:
        # Passcodes draw on the same budget, and a vendor's outage must not use it up.
        if not error.is_timeout:
            await refund_send(context, receipt)
        context.audit("send", factor=Factor.APPROVAL.value, provider=offer.provider, outcome="failed")
        _log.warning("%s is unavailable: %s", offer.provider, error)
        return Result(Outcome.LAPSED, Failure.AUTHENTICATOR_UNAVAILABLE)
    await _abandon(context)
    sign_in.approval = Approval(offer.provider, prompt, now + seconds)
    context.audit("send", factor=Factor.APPROVAL.value, provider=offer.provider, outcome="sent")
    return Result()


async def _require_same_user(context: MoveContext) -> None:
    """The verdict is for the user whom AM names, and the devices were listed for the name that was typed."""
    sign_in = context.sign_in
    uid = context.journey.step.required(Purpose.EXTERNAL_VERDICT, "uid")
    if fold(uid) in {fold(sign_in.identity.user_id), fold(sign_in.identity.account_id)}:
        return
    account = await context.deps.am.accounts.read(uid)
    if account is None or account.id != sign_in.identity.account_id:
        raise TreeError("the external verdict step names another user than the account that was read")


async def _poll(context: MoveContext, move: Poll) -> Result:
    approval, now = context.sign_in.approval, context.deps.clock()
    assert approval is not None  # noqa: S101
    if approval.provider == push.PROVIDER:
        return await push.poll(context, approval)
    if not approval.is_over:
        # Past the deadline the vendor is asked once more, since the answer may have come in time.
        is_late = now >= approval.expires_at
        if now < approval.next_check_at and not is_late:
            return Result()
        approval.next_check_at = now + approval.prompt.poll_after
        try:
            await _check(context, approval)
        except ServiceError as error:
            _log.warning("%s is unavailable: %s", approval.provider, error)
            is_lost = is_late or error.is_lasting
            return Result(Outcome.LAPSED, Failure.AUTHENTICATOR_UNAVAILABLE) if is_lost else Result()
        if not approval.is_over:
            if not is_late:
                return Result()
            _audit(context, approval, "expired", None)
    if not approval.is_approved:
        return Result(Outcome.LAPSED, Failure.APPROVAL_EXPIRED)
    await _look_for_denials(context, context.sign_in.abandoned)
    await give_verdict(context, Purpose.EXTERNAL_VERDICT, True, approval.provider)
    return await follow_factor(context)


async def _check(context: MoveContext, approval: Approval) -> None:
    """Ask the vendor. A denial ends the sign-in, whichever of its requests it was for."""
    answer = await context.deps.authenticators[approval.provider].check(approval.prompt.handle)
    if answer.decision is Decision.PENDING:
        return
    approval.is_over, approval.is_approved = True, answer.decision is Decision.APPROVED
    _audit(
        context, approval, "passed" if approval.is_approved else answer.decision.name.lower(), answer.evidence
    )
    if answer.decision is Decision.DENIED:
        raise RefusalError(Failure.APPROVAL_DENIED)
    await context.save()  # The vendor tells us only once, so this must survive a fault in telling AM.


async def _look_for_denials(context: MoveContext, approvals: list[Approval]) -> None:
    for approval in approvals:
        if approval.is_over or approval.provider not in context.deps.authenticators:
            continue
        try:
            async with asyncio.timeout(context.policy.approval.list_timeout_seconds):
                await _check(context, approval)
        except (ServiceError, TimeoutError) as error:
            # A vendor that is down must not keep the user from the other factors.
            _log.warning("%s could not say whether a request was denied: %r", approval.provider, error)
        else:
            approval.is_over |= context.deps.clock() >= approval.expires_at


async def _before_any_move(context: MoveContext, move: Move) -> None:
    """No resend, other factor or cancel gets round a denial that nobody has polled for."""
    sign_in = context.sign_in
    if not isinstance(move, Poll):
        await _look_for_denials(context, [*sign_in.abandoned, *filter(None, [sign_in.approval])])


async def _after_any_move(context: MoveContext) -> None:
    if context.sign_in.stage is not Stage.APPROVAL:
        await _abandon(context)


async def _abandon(context: MoveContext) -> None:
    """Take a request that is no longer wanted off the phone, or else go on watching it for a denial."""
    sign_in, approval = context.sign_in, context.sign_in.approval
    if approval is None:
        return
    sign_in.approval, vendor = None, context.deps.authenticators.get(approval.provider)
    if vendor is None or approval.is_over:
        return
    if isinstance(vendor, Withdrawing):
        try:
            async with asyncio.timeout(context.policy.approval.list_timeout_seconds):
                await vendor.withdraw(approval.prompt.handle)
            return
        except (ServiceError, StoreError, TimeoutError) as error:
            _log.warning("%s could not withdraw a request: %r", approval.provider, error)
    approval.prompt.shown.clear()  # A QR code is large, and will not be shown again.
    sign_in.abandoned = [each for each in (*sign_in.abandoned, approval) if not each.is_over]


def _audit(context: MoveContext, approval: Approval, outcome: str, evidence: str | None) -> None:
    factor = Factor.APPROVAL.value
    context.audit("attempt", factor=factor, provider=approval.provider, outcome=outcome, evidence=evidence)


def _show(sign_in: SignIn, deps: Dependencies) -> Json:
    if (approval := sign_in.approval) is None:
        return {}
    info: ApprovalInfo = {
        "provider": approval.provider,
        "pollAfter": approval.prompt.poll_after,
        "expiresIn": max(0, math.ceil(approval.expires_at - deps.clock())),
    }
    return {"approval": {**approval.prompt.shown, **info}}


def _says(reply: Json) -> list[Line]:
    texts = {
        "message": "{}",
        "challenge": "Check that your device shows: {}",
        "redirectUrl": "Open this page to approve: {}",
        "link": "Open this link on your phone: {}",
    }
    shown = [(name, text, reply["approval"].get(name)) for name, text in texts.items()]
    return [Line(text.format(value), value if name == "link" else "") for name, text, value in shown if value]


STAGE = Declaration(
    stage=Stage.APPROVAL,
    summary="The user's device has been asked. Poll until the stage changes.",
    moves={RequestApproval: _start, Poll: _poll, TakeAction: push.press},
    own_moves=("poll",),
    limit=lambda policy: policy.approval.max_sends,
    serves=(Purpose.EXTERNAL_VERDICT, Purpose.PUSH, Purpose.WAIT),
    words=(PUSH_NUMBER_ID,),
    branch=lambda names, policy: Branch(
        Factor.APPROVAL, names.external_label, "tree.externalLabel", is_on=True, needs="authenticators"
    ),
    arrive=push.arrive,
    before_any_move=_before_any_move,
    after_any_move=_after_any_move,
    fields=ApprovalFields,
    show=_show,
    says=_says,
    secret_fields=("qrCode", "link", "redirectUrl", "pollingKey", "pollingUrl"),
    example=ongoing(
        Stage.APPROVAL,
        "otp kba nppi approval poll",
        approval={"provider": "os2faktor", "pollAfter": 1, "expiresIn": 120, "challenge": "K7QD"},
    ),
)
