"""Puts a passcode in the inbox when a script or a vendor's node is what sends it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import unquote_plus

from gateway.sandbox._account import Account
from gateway.sandbox.journeys._checks import can_reach
from gateway.sandbox.journeys._visit import Visit

PASSCODE = "oneTimePassword"
_CODE_KEY = re.compile(r"otp|code|pin|token|one.?time", re.IGNORECASE)
_OTHER_KEY = re.compile(
    r"post|zip|country|area|status|error|company|branch|sort|bank|shipping", re.IGNORECASE
)
_LABELLED = re.compile(r"\b(\w{0,20} ?(?:otp|code|pin))(?: is)?\W{1,6}(\d{4,10})\b", re.IGNORECASE)
_CODE = re.compile(r"(?=.*\d)[0-9A-Za-z]{4,10}")
_ADDRESS = re.compile(r"[\w.+'-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,8}")
_PHONE = re.compile(r"\+\d{7,15}")
_BY_VOICE = re.compile(r"voice|\bcalls?\b", re.IGNORECASE)
_BY_PHONE = re.compile(r"sms|text|phone|mobile|twilio|voice|\bcalls?\b", re.IGNORECASE)
_INPUTS = {"NameCallback", "PasswordCallback", "TextInputCallback", "StringAttributeInputCallback"}


def note_call(visit: Visit, address: str, body: str, made_earlier: object, *, is_accepted: bool) -> None:
    """A script's call that holds the journey's passcode, or its link, is taken to send it."""
    text = f"{address} {body} {unquote_plus(f'{address} {body}')}"
    account, hint = visit.known_account, f"{visit.node.name} {address.partition('?')[0]}"
    channel, contact = _contact_in(text, hint, account)
    if (
        (link := visit.memory.get("link"))
        and visit.transient.get("suspendedId", link) in text
        and is_accepted
    ):
        visit.sandbox.deliver(account.name if account else contact, channel, contact, link=link)
    for code in _codes(visit, made_earlier, text):
        if re.search(rf"(?<!\d){re.escape(code)}(?!\d)", text):
            visit.progress.passcode_sent = code
            if is_accepted:
                visit.send_passcode(channel, contact, code)
            return


def note_possible_sender(visit: Visit) -> None:
    if visit.state(PASSCODE) not in (None, "", visit.progress.passcode_sent):
        visit.progress.possible_senders = [*visit.progress.possible_senders[-4:], visit.node.name]


def send_unsent_passcode(visit: Visit, asked: set[str]) -> None:
    """The user is about to be asked for a passcode that went into a node whose work was not seen."""
    progress, account, code = visit.progress, visit.known_account, visit.state(PASSCODE)
    if progress.possible_senders and asked & _INPUTS and code not in (None, "", progress.passcode_sent):
        channel, contact = _contact_in("", " ".join(progress.possible_senders), account)
        if account is None or can_reach(account.user, contact):
            visit.send_passcode(channel, contact, str(code))


def _codes(visit: Visit, made_earlier: object, text: str) -> Iterator[str]:
    """The OTP Generator's passcode, then whatever in the state or the call looks like a script's own."""
    yield from (str(each) for each in (visit.state(PASSCODE), made_earlier) if each)
    for key, value in (*_leaves(visit.shared | visit.transient), *_LABELLED.findall(text)):
        is_a_code = _CODE_KEY.search(key) and not _OTHER_KEY.search(key) and _CODE.fullmatch(value)
        if is_a_code and value not in visit.progress.typed:
            yield value


def _leaves(state: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in state.items():
        inner = value.items() if isinstance(value, dict) else [(key, value)]
        yield from ((name, str(each)) for name, each in inner if isinstance(each, str | int))


def _contact_in(text: str, hint: str, account: Account | None) -> tuple[str, str]:
    """The user's own contact in the text, else any in it, else the user's first that suits the hint."""
    emails, phones = (account.user.emails, account.user.phones) if account else ([], [])
    digits = re.sub(r"[\s().-]", "", text)
    own_emails = [each for each in emails if each.casefold() in text.casefold()]
    own_phones = [each for each in phones if re.sub(r"\D", "", each)[-7:] in digits]
    phone_channel = "voice" if _BY_VOICE.search(hint) else "sms"
    prefers_phone = bool(_BY_PHONE.search(hint))
    for addresses, numbers in (
        (own_emails, own_phones),
        (_ADDRESS.findall(text), _PHONE.findall(text)),
        (emails, phones),
    ):
        if numbers and (prefers_phone or not addresses):
            return phone_channel, numbers[0]
        if addresses:
            return "email", addresses[0]
    return phone_channel if prefers_phone else "email", "an unknown contact"
