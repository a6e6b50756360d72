"""One-time passcodes."""

import orjson

from flows._context import MoveContext, Result
from flows._failures import Failure
from flows._moves import Delivery, Passcode, ResendPasscode, SendPasscode, invalid
from flows._ports import Factor
from flows._sign_in import Ask, Contact, Sent
from flows._stages.guessing import Guessable, guess, spend
from forgerock import UnavailableError

_PASSCODE = Guessable(Factor.OTP, Ask.SECRET, Failure.INVALID_PASSCODE, Failure.TOO_MANY_PASSCODES)


async def send(context: MoveContext, move: SendPasscode | ResendPasscode) -> Result:
    sign_in, journey, policy = context.sign_in, context.journey, context.policy.otp
    contact = _contact_for(context, move.delivery)
    if sign_in.guesses.get(Factor.OTP, 0) >= policy.max_attempts:
        return spend(context, Factor.OTP, Failure.TOO_MANY_PASSCODES)
    if sign_in.sends.get(Factor.OTP, 0) >= policy.max_sends:
        return spend(context, Factor.OTP, Failure.TOO_MANY_SENDS)
    receipt = await context.count_send(Factor.OTP)
    try:
        is_delivered = await _deliver(context, contact, move.delivery)
    except UnavailableError as error:
        is_before_sending = (
            not journey.calls or journey.asks(Ask.FACTOR_CHOICE) or journey.asks(Ask.OTP_DELIVERY)
        )
        if is_before_sending and not error.was_sent:
            sign_in.sends[Factor.OTP] -= 1
            await context.refund_send(receipt)
        raise
    expires_at = context.deps.clock() + policy.ttl_seconds if is_delivered else None
    sign_in.sent = Sent(contact.id, move.delivery.channel, expires_at)
    outcome = "sent" if is_delivered else "failed"
    context.audit("send", factor=Factor.OTP.value, channel=move.delivery.channel, outcome=outcome)
    return Result() if is_delivered else Result(failure=Failure.DELIVERY_FAILED)


async def submit(context: MoveContext, move: Passcode) -> Result:
    # AM cannot tell an expired passcode from a wrong one, so the gateway keeps the time.
    sent = context.sign_in.sent
    if sent is None or sent.expires_at is None or context.deps.clock() >= sent.expires_at:
        context.audit("attempt", factor=Factor.OTP.value, outcome="expired")
        return Result(failure=Failure.EXPIRED_PASSCODE)
    limit = context.policy.otp.max_attempts
    return await guess(context, _PASSCODE, limit, lambda: context.journey.answer({Ask.SECRET: move.passcode}))


def _contact_for(context: MoveContext, delivery: Delivery) -> Contact:
    contact = next(
        (contact for contact in context.sign_in.contacts if contact.id == delivery.contact_id), None
    )
    if contact is None:
        raise invalid("delivery.contactId", "must be the id of one of the contactOptions")
    if delivery.channel not in contact.channels or delivery.channel not in context.policy.otp.channels:
        raise invalid("delivery.channel", "must be one of that contact's channels")
    return contact


async def _deliver(context: MoveContext, contact: Contact, delivery: Delivery) -> bool:
    journey = context.journey
    await journey.choose(Factor.OTP)
    is_right_channel = delivery.channel == "email"  # All that a tree with no delivery step can send.
    if journey.asks(Ask.OTP_DELIVERY):
        is_right_channel = True
        target = {"channel": delivery.channel, "contactId": contact.id, "contact": contact.address}
        await journey.answer({Ask.OTP_DELIVERY: orjson.dumps(target).decode()}, stop_at_error=True)
    if not journey.has_passed:
        if journey.page.shows_error or journey.asks(Ask.FACTOR_CHOICE) or journey.asks(Ask.OTP_DELIVERY):
            return False
        if journey.asks(Ask.SECRET) and not journey.asks(Ask.USER_NAME):
            return is_right_channel
    raise journey.out_of_place("the choice of a passcode")
