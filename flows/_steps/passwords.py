"""Telling the user's name and password from other things that AM asks for in the same way. No I/O."""

import re

from flows._steps.parsed import StepContext, password_mark
from flows._steps.prompts import (
    NEW_PASSWORD,
    REPEATED,
    USER_NAME,
    is_code_in_the_clear,
    speaks_of_code,
    speaks_of_password,
)
from flows._steps.purposes import Purpose
from flows._steps.rules import NAME_TYPES, PASSWORD_TYPES
from forgerock import Callback

_CONFIRMS = re.compile(r'"confirmPassword"\s*:\s*true')
_PROFILE_TYPES = ("StringAttributeInputCallback", "KbaCreateCallback")
_WARNING = "1"


def recognise_name(callback: Callback, context: StepContext) -> Purpose:
    """The first name of a journey is the user's. A later one may be anything that is typed in the clear."""
    asked = context.progress.name_prompt
    if _new_passwords(context):
        return Purpose.FORM
    is_user_name = (
        asked in {None, callback.prompt}
        or callback.type != "NameCallback"
        or (USER_NAME.search(callback.prompt.strip()) and not is_code_in_the_clear(callback))
        or any(_is_the_password(each, context) for each in context.of_type(*PASSWORD_TYPES))
    )
    return Purpose.USER_NAME if is_user_name else Purpose.FORM


def recognise_password(callback: Callback, context: StepContext) -> Purpose:
    if _is_skipped_warning(context):
        return Purpose.NOTHING
    if new := _new_passwords(context):
        return Purpose.NEW_PASSWORD if callback in new else Purpose.OTHER_SECRET
    return Purpose.SECRET if _is_the_password(callback, context) else Purpose.OTHER_SECRET


def recognise_warning(callback: Callback, context: StepContext) -> Purpose | None:
    """The text and the buttons of a warning that the password expires soon, which Cancel passes by."""
    if not _is_skipped_warning(context):
        return None
    return Purpose.DECLINE if callback.takes_input else Purpose.NOTHING


def _is_change(context: StepContext) -> bool:
    """The directory's own step: the old password, the new one twice, and buttons."""
    return len(context.of_type("PasswordCallback")) == 3 and bool(context.of_type("ConfirmationCallback"))


def _is_skipped_warning(context: StepContext) -> bool:
    contract = context.contract
    if not _is_change(context) or (contract.policy.warn_of_password_expiry and contract.names.allow_forms):
        return False
    levels = [each.text("messageType") for each in context.of_type("TextOutputCallback")]
    return levels == [_WARNING] and [len(c.labels) for c in context.of_type("ConfirmationCallback")] == [2]


def _is_the_password(callback: Callback, context: StepContext) -> bool:
    """A lone secret that is not called a password may be a code."""
    progress, prompt = context.progress, callback.prompt.strip()
    if password_mark(callback, context.step) == progress.password_mark:
        return True
    if speaks_of_code(prompt):
        return False
    is_alone = len(context.of_type(*PASSWORD_TYPES)) == 1
    # With no form to show it in, a lone secret straight after the name can be nothing else.
    is_next = (
        progress.name_prompt is not None and progress.password_mark is None and not progress.has_tried_factor
    )
    if is_alone and is_next and not context.names.allow_forms:
        return True
    if prompt.endswith("?"):  # That may be a security question.
        return False
    is_contracts = progress.has_sent_metadata and progress.password_mark is None
    has_its_place = is_alone and (is_contracts or bool(context.of_type(*NAME_TYPES)))
    return has_its_place or callback.type != "PasswordCallback" or speaks_of_password(prompt)


def _new_passwords(context: StepContext) -> list[Callback]:
    passwords = context.of_type(*PASSWORD_TYPES)
    if _is_change(context):
        return passwords[1:]
    passwords = [callback for callback in passwords if not speaks_of_code(callback.prompt)]
    if len(passwords) > 1 and REPEATED.search(passwords[-1].prompt):
        return passwords[-2:]
    return [callback for callback in passwords if _is_new(callback, context)]


def _is_new(callback: Callback, context: StepContext) -> bool:
    progress = context.progress
    if password_mark(callback, context.step) == progress.password_mark:
        # With no name, as after a provider, nothing was there to sign in to.
        return progress.name_prompt is None and bool(callback.outputs.get("failedPolicies"))
    if NEW_PASSWORD.search(callback.prompt):
        return True
    has_profile = bool(context.of_type(*_PROFILE_TYPES))
    if callback.type == "PasswordCallback":
        is_reset = progress.is_resumed or progress.has_tried_factor
        return progress.is_side_journey and (has_profile or is_reset) and _is_the_password(callback, context)
    is_change = progress.password_mark is not None and not context.of_type(*NAME_TYPES)
    is_confirmed = _CONFIRMS.search(context.step.text("stage"))
    return any(
        (
            progress.is_side_journey,
            has_profile,
            is_change,
            is_confirmed,
            callback.outputs.get("failedPolicies"),
        )
    )
