"""Codes: a passcode that is sent, one from an authenticator app, or a recovery code."""

from typing import Annotated, ClassVar, Literal, NotRequired

import orjson
from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._dependencies import Dependencies
from flows._failures import Failure
from flows._guards.guesses import require_guesses_left
from flows._guards.sends import count_send, note_send, refund_send
from flows._messages.dialogue import Input, Json, Line, Option
from flows._messages.moves import Body, Continuation, Short, TakeAction, Yes, continuing, invalid, not_blank
from flows._messages.replies import documented
from flows._messages.typed import plain_code
from flows._navigation.actions import find_action, press
from flows._navigation.guessing import Guessable, guess, spend
from flows._navigation.next_stage import follow_tree
from flows._ports import Factor
from flows._settings import Channel
from flows._stages.second_factor import EXAMPLE_CONTACT_ID
from flows._state.sign_in import Code, Contact, Sent, SignIn, Stage
from flows._steps.parsed import STEERED, Branch, TreeError
from flows._steps.purposes import CODES, FACTORS, Purpose
from flows._table import Outcome
from forgerock import UnavailableError
from forgerock.fields import ANY_CASE

_SOURCES = {Purpose.PASSCODE: "message", Purpose.APP_CODE: "app", Purpose.RECOVERY_CODE: "recovery"}
_ADVICE = {
    "app": "Enter the code from your authenticator app.",
    "recovery": "Enter one of your recovery codes.",
}
_DELIVERY = {"contactId": EXAMPLE_CONTACT_ID, "channel": "email"}


class Delivery(Body):
    contact_id: Short
    """The `id` of one of `otp.contactOptions`."""
    channel: Annotated[Channel, ANY_CASE]
    """One of that contact's `channels`."""


class _Send(Continuation):
    word: ClassVar[str]
    inputs = (Input(("delivery", "contactId"), "reference"), Input(("delivery", "channel"), "choice"))

    second_factor: Literal["otp"] = "otp"
    delivery: Delivery

    @classmethod
    def options(cls, reply: Json) -> list[Option]:
        return [
            Option(
                cls.word,
                f"{cls.label} by {channel} to {contact['description']}",
                {**cls.fixed, "delivery": {"contactId": contact["id"], "channel": channel}},
                done=f"A passcode was sent by {channel} to {contact['description']}.",
            )
            for contact in reply.get("otp", {}).get("contactOptions", [])
            for channel in contact["channels"]
        ]


class SendPasscode(_Send):
    """Choose a passcode as the second factor, and have it sent."""

    name, word, label = "otp", "otp", "Send a passcode"
    fixed, yields_to = {"secondFactor": "otp"}, ("resendOtp",)
    example = continuing(secondFactor="otp", delivery=_DELIVERY)

    resend_otp: Literal[False] | None = None


class ResendPasscode(_Send):
    """Have a new passcode sent, to the same contact or another."""

    name, word, label = "resendOtp", "resend", "Send a new passcode"
    marks, fixed = ("resendOtp",), {"secondFactor": "otp", "resendOtp": True}
    example = continuing(secondFactor="otp", resendOtp=True, delivery=_DELIVERY)

    resend_otp: Yes


class Passcode(Continuation):
    """Submit the code."""

    name, label, marks = "passcode", "Enter the code", ("passcode",)
    inputs = (Input(("passcode",), "code", "Passcode", is_secret=True),)
    example = continuing(passcode="042917")

    passcode: Annotated[Short, AfterValidator(plain_code), AfterValidator(not_blank)] = Field(
        repr=False, json_schema_extra={"pattern": r"[^\s-]"}
    )
    """Spaces and dashes are dropped, and digits may be of any script."""


class DeliveryInfo(TypedDict):
    channel: Channel
    contactId: str


@documented
class OtpFields(TypedDict):
    source: NotRequired[Literal["message", "app", "recovery"]]
    """Where the user finds the code. Absent: in a message."""
    delivery: NotRequired[DeliveryInfo]
    """Present where the gateway chose the contact."""


def _at_limit(context: MoveContext) -> Result | None:
    sign_in, policy = context.sign_in, context.policy.otp
    if sign_in.ledger.guesses.get(Factor.OTP, 0) >= policy.max_attempts:
        return spend(context, Factor.OTP, Failure.TOO_MANY_PASSCODES)
    if sign_in.ledger.sends.get(Factor.OTP, 0) >= policy.max_sends:
        return spend(context, Factor.OTP, Failure.TOO_MANY_SENDS)
    return None


async def _send(context: MoveContext, move: _Send) -> Result:
    sign_in, journey = context.sign_in, context.journey
    contact = _contact_for(context, move.delivery)
    if spent := _at_limit(context):
        return spent
    receipt = await count_send(context, Factor.OTP)
    try:
        is_delivered = await _deliver(context, contact, move.delivery)
    except UnavailableError as error:
        is_before_sending = not journey.calls or any(
            map(journey.asks, (Purpose.FACTOR_CHOICE, Purpose.OTP_DELIVERY))
        )
        if is_before_sending and not error.was_sent:
            sign_in.ledger.count_send(Factor.OTP, -1)
            await refund_send(context, receipt)
        raise
    if is_delivered is None:
        sign_in.sent, sign_in.ledger.is_send_counted = None, True
        return await follow_tree(context)
    expires_at = context.deps.clock() + context.policy.otp.ttl_seconds if is_delivered else None
    sign_in.sent, sign_in.code = Sent(contact.id, move.delivery.channel, expires_at), None
    outcome = "sent" if is_delivered else "failed"
    context.audit("send", factor=Factor.OTP.value, channel=move.delivery.channel, outcome=outcome)
    return Result() if is_delivered else Result(failure=Failure.DELIVERY_FAILED)


def _contact_for(context: MoveContext, delivery: Delivery) -> Contact:
    contact = next(
        (each for each in context.sign_in.options.contacts if each.id == delivery.contact_id), None
    )
    if contact is None:
        raise invalid("delivery.contactId", "must be the id of one of the contactOptions")
    if delivery.channel not in contact.channels or delivery.channel not in context.policy.otp.channels:
        raise invalid("delivery.channel", "must be one of that contact's channels")
    return contact


async def _deliver(context: MoveContext, contact: Contact, delivery: Delivery) -> bool | None:
    """Whether the passcode went out, or None if the tree has asked for something else."""
    journey = context.journey
    if context.sign_in.choice_step is not None:
        await journey.choose(Factor.OTP)
    else:  # AM sends no step for a choice of one.
        context.sign_in.steer(Factor.OTP)
        if not journey.asks(Purpose.OTP_DELIVERY):
            await journey.go_back()
    is_right_channel = delivery.channel == "email"  # All that a tree with no delivery step can send.
    if journey.asks(Purpose.OTP_DELIVERY):
        is_right_channel = True
        target = {"channel": delivery.channel, "contactId": contact.id, "contact": contact.address}
        await journey.answer({Purpose.OTP_DELIVERY: orjson.dumps(target).decode()}, stop_at_error=True)
    if not journey.has_passed:
        if (
            journey.step.shows_error
            or journey.asks(Purpose.FACTOR_CHOICE)
            or journey.asks(Purpose.OTP_DELIVERY)
        ):
            return False
        if journey.asks(Purpose.PASSCODE):
            return is_right_channel
        if journey.step.kind not in STEERED and not journey.step.is_asked_again:
            return None
    raise journey.out_of_place("the choice of a passcode")


async def _submit(context: MoveContext, move: Passcode) -> Result:
    sign_in = context.sign_in
    ask = next(ask for ask in sign_in.pending_asks if ask in CODES)
    # AM cannot tell an expired passcode from a wrong one, so the gateway keeps the time.
    code = sign_in.code or sign_in.sent
    if code and code.expires_at is not None and context.deps.clock() >= code.expires_at:
        context.audit("attempt", factor=Factor.OTP.value, outcome="expired")
        return Result(failure=Failure.EXPIRED_PASSCODE)
    kind = Guessable(FACTORS[ask], Factor.OTP, ask, Failure.INVALID_PASSCODE, Failure.TOO_MANY_PASSCODES)
    limit = context.policy.otp.max_attempts
    return await guess(context, kind, limit, lambda: context.journey.answer({ask: move.passcode}))


async def _take_action(context: MoveContext, move: TakeAction) -> Result:
    """Any button may be a resend, whatever its label."""
    action = find_action(context, move.action)
    if spent := _at_limit(context):
        return spent
    await count_send(context, Factor.OTP)
    context.audit("send", factor=Factor.OTP.value, outcome="action")
    context.sign_in.ledger.is_send_counted = True
    await press(context, action)
    return await follow_tree(context)


async def _arrive(context: MoveContext, result: Result) -> Result | None:
    sign_in, policy = context.sign_in, context.policy.otp
    if result.outcome is not Outcome.ASKED:
        return None
    ask = next(ask for ask in sign_in.pending_asks if ask in CODES)
    is_sent = ask is Purpose.PASSCODE
    if is_sent and not policy.channels:
        raise TreeError("the tree asks for a passcode, but policy.otp.channels turns passcodes off")
    # Counted first: the passcode has gone out, whether or not the user may try it.
    sends = await note_send(context, Factor.OTP) if is_sent and not sign_in.ledger.is_send_counted else 0
    await require_guesses_left(context)
    if sign_in.ledger.guesses.get(Factor.OTP, 0) >= policy.max_attempts:
        return spend(context, Factor.OTP, Failure.TOO_MANY_PASSCODES)
    if sends > policy.max_sends:
        return spend(context, Factor.OTP, Failure.TOO_MANY_SENDS)
    sign_in.ledger.is_send_counted = False
    sign_in.code = Code(_SOURCES[ask], context.deps.clock() + policy.ttl_seconds if is_sent else None)
    sign_in.sent = sign_in.sent if is_sent else None
    return None


def _show(sign_in: SignIn, deps: Dependencies) -> Json:
    fields: Json = {}
    # Front-ends of the original flow get the reply that they always got.
    if sign_in.code or deps.tree.allow_forms:
        fields["source"] = sign_in.code.source if sign_in.code else "message"
    if sent := sign_in.sent:
        fields["delivery"] = {"channel": sent.channel, "contactId": sent.contact_id}
    return fields


def _says(reply: Json) -> list[Line]:
    advice = _ADVICE.get(reply.get("source", ""), "Enter the passcode that was sent to you.")
    return [] if "delivery" in reply else [Line(advice)]


STAGE = Declaration(
    stage=Stage.OTP,
    summary="Ask for the code: a passcode that was sent, one from an authenticator app, or a recovery code.",
    moves={SendPasscode: _send, ResendPasscode: _send, Passcode: _submit, TakeAction: _take_action},
    own_moves=("passcode",),
    limit=lambda policy: policy.otp.max_attempts,
    serves=(*CODES, Purpose.OTP_DELIVERY),
    words=("One Time Password", "Enter verification code", "Recovery Code", "Enter recovery code"),
    branch=lambda names, policy: Branch(
        Factor.OTP, names.otp_label, "tree.otpLabel", bool(policy.otp.channels), policy.otp.max_attempts
    ),
    arrive=_arrive,
    fields=OtpFields,
    show=_show,
    says=_says,
    failures=(Failure.INVALID_PASSCODE, Failure.EXPIRED_PASSCODE, Failure.DELIVERY_FAILED),
    example=ongoing(Stage.OTP, "passcode resendOtp kba nppi approval", delivery=_DELIVERY),
)
