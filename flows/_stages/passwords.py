"""Telling the user's name and password from other things that AM asks for in the same way. No I/O."""

import re

from flows._prompts import (
    NEW_PASSWORD,
    REPEATED,
    USER_NAME,
    is_code_in_the_clear,
    speaks_of_code,
    speaks_of_password,
)
from flows._sign_in import Ask
from flows._step_rules import NAME_TYPES, PASSWORD_TYPES
from flows._steps import Reading, password_mark
from forgerock import Callback

_CONFIRMS = re.compile(r'"confirmPassword"\s*:\s*true')
_PROFILE_TYPES = ("StringAttributeInputCallback", "KbaCreateCallback")
_WARNING = "1"


def recognise_name(callback: Callback, reading: Reading) -> Ask:
    """The first name of a journey is the user's. A later one may be anything that is typed in the clear."""
    asked = reading.progress.name_prompt
    if _new_passwords(reading):
        return Ask.FORM
    is_user_name = (
        asked in {None, callback.prompt}
        or callback.type != "NameCallback"
        or (USER_NAME.search(callback.prompt.strip()) and not is_code_in_the_clear(callback))
        or any(_is_the_password(each, reading) for each in reading.of_type(*PASSWORD_TYPES))
    )
    return Ask.USER_NAME if is_user_name else Ask.FORM


def recognise_password(callback: Callback, reading: Reading) -> Ask:
    if _is_skipped_warning(reading):
        return Ask.NOTHING
    if new := _new_passwords(reading):
        return Ask.NEW_PASSWORD if callback in new else Ask.OTHER_SECRET
    return Ask.SECRET if _is_the_password(callback, reading) else Ask.OTHER_SECRET


def recognise_warning(callback: Callback, reading: Reading) -> Ask | None:
    """The text and the buttons of a warning that the password expires soon, which Cancel passes by."""
    if not _is_skipped_warning(reading):
        return None
    return Ask.DECLINE if callback.takes_input else Ask.NOTHING


def _is_change(reading: Reading) -> bool:
    """The directory's own step: the old password, the new one twice, and buttons."""
    return len(reading.of_type("PasswordCallback")) == 3 and bool(reading.of_type("ConfirmationCallback"))


def _is_skipped_warning(reading: Reading) -> bool:
    contract = reading.contract
    if not _is_change(reading) or (contract.policy.warn_of_password_expiry and contract.names.allow_forms):
        return False
    levels = [each.text("messageType") for each in reading.of_type("TextOutputCallback")]
    return levels == [_WARNING] and [len(c.labels) for c in reading.of_type("ConfirmationCallback")] == [2]


def _is_the_password(callback: Callback, reading: Reading) -> bool:
    """Never by shape alone: a lone secret that is not called a password may be a code."""
    progress, prompt = reading.progress, callback.prompt.strip()
    if password_mark(callback, reading.step) == progress.password_mark:
        return True
    if speaks_of_code(prompt) or prompt.endswith("?"):  # That may be a security question.
        return False
    is_alone = len(reading.of_type(*PASSWORD_TYPES)) == 1
    is_contracts = progress.has_sent_metadata and progress.password_mark is None
    has_its_place = is_alone and (is_contracts or bool(reading.of_type(*NAME_TYPES)))
    return has_its_place or callback.type != "PasswordCallback" or speaks_of_password(prompt)


def _new_passwords(reading: Reading) -> list[Callback]:
    passwords = reading.of_type(*PASSWORD_TYPES)
    if _is_change(reading):
        return passwords[1:]
    passwords = [callback for callback in passwords if not speaks_of_code(callback.prompt)]
    if len(passwords) > 1 and REPEATED.search(passwords[-1].prompt):
        return passwords[-2:]
    return [callback for callback in passwords if _is_new(callback, reading)]


def _is_new(callback: Callback, reading: Reading) -> bool:
    progress = reading.progress
    if password_mark(callback, reading.step) == progress.password_mark:
        # With no name, as after a provider, nothing was there to sign in to.
        return progress.name_prompt is None and bool(callback.outputs.get("failedPolicies"))
    if NEW_PASSWORD.search(callback.prompt):
        return True
    has_profile = bool(reading.of_type(*_PROFILE_TYPES))
    if callback.type == "PasswordCallback":
        is_reset = progress.is_resumed or progress.has_tried_factor
        return progress.is_side_journey and (has_profile or is_reset) and _is_the_password(callback, reading)
    is_change = progress.password_mark is not None and not reading.of_type(*NAME_TYPES)
    is_confirmed = _CONFIRMS.search(reading.step.text("stage"))
    return any(
        (
            progress.is_side_journey,
            has_profile,
            is_change,
            is_confirmed,
            callback.outputs.get("failedPolicies"),
        )
    )
