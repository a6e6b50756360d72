"""What a step, and an answer to it, are to the evidence."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from flows._evidence import (
    Answered,
    Asked,
    Attempted,
    Enrolled,
    Event,
    Identified,
    Named,
    PasswordGiven,
    PrintGiven,
    Question,
    Warned,
)
from flows._ports import Factor
from flows._steps.parsed import CHALLENGES, ParsedStep
from flows._steps.prompts import ABOUT_THE_DEVICE, is_code_in_the_clear
from flows._steps.purposes import CODES, CREDENTIALS, FACTORS, Purpose
from flows._steps.rules import is_profile_data
from forgerock import Callback
from forgerock.recovery_codes import read_recovery_codes
from forgerock.webauthn import is_credential, read_ceremony

_DETOURS = {Purpose.BUTTONS, Purpose.PROVIDERS, Purpose.WAIT, Purpose.REDIRECT, Purpose.RELAY}
_DETOUR_TYPES = {"ChoiceCallback", "NameCallback", "TextInputCallback", "PollingWaitCallback"}
_SCHEMES = {"otpauth:": [Factor.APP], "pushauth:": [Factor.APPROVAL]}
_CONTACT = re.compile(r"mail|phone|mobile", re.IGNORECASE)
_CONTACT_TYPES = {"StringAttributeInputCallback", "NameCallback", "TextInputCallback"}
# Stock attributes that many users share.
_NAMES_NOBODY = {"givenName", "sn", "cn", "description", "postalAddress", "city", "postalCode"}
_NAMES_NOBODY |= {"stateProvince", "country"}


def on_arrival(step: ParsedStep) -> Iterator[Event]:
    if step.shows_error:
        yield Warned()
    kind = step.kind
    if kind is None:
        return
    if kind in CREDENTIALS:
        yield Asked(Question.CREDENTIALS)
        return
    if kind is Purpose.REMEMBER_DEVICE:
        # Outside the contract's tree, a yes or no may as well be "Go on without?".
        is_named = step.progress.has_sent_print and ABOUT_THE_DEVICE.search(step.asks[kind].prompt)
        yield Asked(Question.DEVICE if step.progress.is_steered or is_named else Question.DETOUR)
        return
    is_enrolment = Purpose.ENROLMENT in step.asks or Purpose.NEW_PASSKEY in step.asks
    if is_enrolment:
        yield Asked(Question.ENROLMENT)
        yield from map(Enrolled, _shown_for_enrolment(step))
    if step.is_challenge:
        yield Asked(Question.FACTOR, FACTORS.get(kind)) if kind in CHALLENGES else Asked(Question.SECRET)
    if not is_enrolment and _is_detour(step):
        # A plain wait that follows a push may be the same one still.
        is_push = kind is Purpose.WAIT and not step.progress.is_steered
        yield Asked(Question.DETOUR, Factor.APPROVAL if is_push else None)
    elif not (is_enrolment or step.is_challenge):
        yield Asked(Question.HARMLESS)


def _is_detour(step: ParsedStep) -> bool:
    fields = step.all_of(Purpose.FORM)
    return not _DETOURS.isdisjoint(step.asks) or any(callback.type in _DETOUR_TYPES for callback in fields)


def _shown_for_enrolment(step: ParsedStep) -> Iterator[Factor]:
    """Whoever is shown a secret has it, whether or not they go on."""
    for callback in step.all_of(Purpose.ENROLMENT):
        text = callback.text("value") or callback.text("message")
        if read_recovery_codes(text):
            yield Factor.RECOVERY_CODE
        else:
            known = (factors for scheme, factors in _SCHEMES.items() if scheme in text)
            yield from next(known, [Factor.APP, Factor.APPROVAL])


def on_answer(
    step: ParsedStep,
    values: Mapping[Callback, Any],
    *,
    has_print: bool,
    provider: str | None = None,
    claim: Callback | None = None,
) -> Iterator[Event]:
    """`provider` is the vendor, if the answer is an approval. `claim` stands for the user name."""
    given = {step.roles.get(callback) for callback in values}
    if Purpose.USER_NAME in given:
        yield Named()
    if Purpose.SECRET in given:
        yield PasswordGiven()
    if step.kind is not None and step.kind not in CREDENTIALS:
        yield Answered()
        yield from _attempts(step, values, given, provider)
        yield from map(
            Enrolled, _given_for_enrolment(step, {c: v for c, v in values.items() if c is not claim})
        )
    if Purpose.DEVICE_PRINT in given:
        yield PrintGiven(has_print)


def _attempts(
    step: ParsedStep, values: Mapping[Callback, Any], given: set[Purpose | None], provider: str | None
) -> Iterator[Event]:
    match kind := step.kind:
        case Purpose.REDIRECT:
            yield Identified()
        case Purpose.PASSKEY:
            if is_credential(values.get(step.asks[kind])):
                yield from [Identified()] if decides_user(step) else []
                yield Attempted(Factor.PASSKEY)
        case Purpose.PUSH | Purpose.WAIT:
            if Purpose.BUTTONS not in given:
                yield Attempted(FACTORS.get(kind), provider)
        case Purpose.FACTOR_CHOICE:
            choice = step.asks[kind]
            if values.get(choice, -1) == choice.index_of(step.contract.names.aggregator_label):
                yield Attempted(Factor.AGGREGATOR)  # That branch may have no step of its own.
        case Purpose.AGGREGATOR_VERDICT if kind in given:
            yield Attempted(Factor.AGGREGATOR)
        case Purpose.FORM:
            # A relayed challenge is a bound device's, which can say who the user is as a passkey can.
            signed = [c for c in step.all_of(Purpose.RELAY) if c in values and "challenge" in c.outputs]
            yield from [Identified()] if any(not c.text("userId") for c in signed) else []
            if signed or any(_may_be_a_factor(step, callback) for callback in values):
                yield Attempted(None)
        case _ if kind in FACTORS and kind in given and kind is not Purpose.OTP_DELIVERY:
            yield Attempted(FACTORS[kind], provider)


def decides_user(step: ParsedStep) -> bool:
    """Whether a passkey's step takes any user's passkey."""
    ceremony = read_ceremony(step.step)
    return ceremony is not None and not ceremony.public_key.get("allowCredentials")


def _may_be_a_factor(step: ParsedStep, callback: Callback) -> bool:
    purpose = step.roles.get(callback)
    if purpose is Purpose.OTHER_SECRET:
        return Purpose.NEW_PASSWORD not in step.asks
    return purpose in {*CODES, Purpose.OWN_QUESTION} or is_code_in_the_clear(callback)


def _given_for_enrolment(step: ParsedStep, values: Mapping[Callback, Any]) -> Iterator[Factor]:
    if step.kind is Purpose.NEW_PASSKEY and is_credential(values.get(step.asks[step.kind])):
        yield Factor.PASSKEY
    for callback in step.all_of(Purpose.FORM):
        if callback.type == "KbaCreateCallback" and callback in values:
            yield Factor.KBA
        elif _is_new_contact(callback, values.get(callback)):
            yield Factor.OTP


def may_find_a_user(step: ParsedStep, values: Mapping[Callback, Any]) -> list[Callback]:
    """The fields by which the tree could look a user up. Such a form looks just like a profile's."""
    return [
        callback
        for callback in step.all_of(Purpose.FORM)
        if (_is_new_contact(callback, value := values.get(callback)) or _is_new_attribute(callback, value))
        and not is_profile_data(callback, step.step, step.contract.names)
    ]


def mail_first(field: str) -> bool:
    """A sort key. Of the fields that could say who the user is, one for an email address most likely does."""
    return "mail" not in field.lower()


def _is_new_attribute(callback: Callback, value: object) -> bool:
    is_attribute = callback.type in {"StringAttributeInputCallback", "NumberAttributeInputCallback"}
    return is_attribute and callback.text("name") not in _NAMES_NOBODY and _is_changed(callback, value)


def _is_new_contact(callback: Callback, value: object) -> bool:
    """Whether the user has typed an address or a number, to which a passcode could then go."""
    if callback.type not in _CONTACT_TYPES or not _CONTACT.search(callback.text("name") or callback.prompt):
        return False
    return _is_changed(callback, value) and not is_code_in_the_clear(callback)


def _is_changed(callback: Callback, value: object) -> bool:
    typed = value.get("") if isinstance(value, dict) else value
    return typed not in (None, "", callback.outputs.get("value"), callback.inputs[0][1])
