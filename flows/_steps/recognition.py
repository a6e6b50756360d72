"""Telling what a callback is for, by one ordered table. `tree.steps` can overrule it."""

import re
from collections.abc import Callable

from flows._ports import Factor
from flows._settings import TreeNames
from flows._steps.parsed import Recogniser, StepContext, is_same
from flows._steps.passwords import recognise_name, recognise_password, recognise_warning
from flows._steps.prompts import ABOUT_THE_DEVICE
from flows._steps.purposes import Purpose
from flows._steps.rules import NAME_TYPES, PASSWORD_TYPES
from forgerock import Callback
from forgerock.recovery_codes import read_recovery_codes
from forgerock.webauthn import OUTCOME_ID, read_ceremony

ENROLMENT_ID = "mfaDeviceRegistration"
PUSH_NUMBER_ID = "pushChallengeNumber"
ENROLMENT_URI = re.compile(r"""(?:otp|push|mf)auth://[^'"\\\n]+""")
ATTRIBUTE_TYPES = {
    f"{kind}AttributeInputCallback": name
    for kind, name in [("String", "text"), ("Number", "number"), ("Boolean", "boolean")]
}
CAPTCHA_TYPES = ("ReCaptchaCallback", "ReCaptchaEnterpriseCallback")

_SCRIPT = "4"
_STOCK_CODE = re.compile(
    r"(?:(?:please )?enter (?:your |the |a )?)?"
    r"(?:(?P<PASSCODE>one[- ]?time (?:password|passcode|code)|otp(?: code)?)"
    r"|(?P<RECOVERY_CODE>recovery code))"
    r"|(?P<APP_CODE>enter verification code)"
)


def stock_code(prompt: str) -> Purpose | None:
    """The kind of code that one of AM's own prompts asks for."""
    found = _STOCK_CODE.fullmatch(prompt.strip(" :.").casefold())
    return Purpose[found.lastgroup] if found and found.lastgroup else None


def enrolment_uri_in(callback: Callback) -> str:
    return callback.text("value") if ENROLMENT_URI.match(callback.text("value")) else ""


def _always(purpose: Purpose) -> Recogniser:
    return lambda callback, context: purpose


def _by_prompt(purpose: Purpose, prompt: Callable[[TreeNames], str]) -> Recogniser:
    return lambda callback, context: purpose if is_same(callback.prompt, prompt(context.names)) else None


def _factor_choice(callback: Callback, context: StepContext) -> Purpose | None:
    # Before the password there is no second factor to choose, and the user's contacts must not show.
    is_too_early = context.progress.password_mark is None and context.names.allow_forms
    return Purpose.FACTOR_CHOICE if context.contract.factors_in(callback) and not is_too_early else None


def _device_question(callback: Callback, context: StepContext) -> Purpose | None:
    names, progress = context.names, context.progress
    is_yes_or_no = None not in map(callback.index_of, (names.yes_label, names.no_label))
    # With forms to show it in, a yes or no is about the device only if there is one to remember.
    is_due = progress.has_tried_factor or ABOUT_THE_DEVICE.search(callback.prompt)
    is_in_place = not names.allow_forms or (progress.has_sent_print and is_due)
    return Purpose.REMEMBER_DEVICE if is_yes_or_no and is_in_place else None


def _other_choice(callback: Callback, context: StepContext) -> Purpose:
    is_ours = context.progress.is_steered or not context.names.allow_forms
    has_back = callback.index_of(context.names.back_label) is not None
    return Purpose.BUTTONS if is_ours and has_back else Purpose.FORM


def _hidden_code(callback: Callback, context: StepContext) -> Purpose | None:
    progress, stock = context.progress, stock_code(callback.prompt)
    if stock in {Purpose.PASSCODE, Purpose.RECOVERY_CODE}:
        return stock
    is_plain = callback.type == "PasswordCallback"
    is_awaited = progress.branch is Factor.OTP and (is_plain or not progress.code_prompt)
    is_alone = len(context.of_type(*PASSWORD_TYPES, *NAME_TYPES)) == 1
    is_same_step = callback.prompt == progress.code_prompt and is_plain
    return Purpose.PASSCODE if is_alone and (is_awaited or is_same_step) else None


def _code_in_the_clear(callback: Callback, context: StepContext) -> Purpose | None:
    if stock := stock_code(callback.prompt):
        return stock
    # With a translated prompt, the verifier's shape is all there is. In English it must also have its words.
    shape = [(each.type, len(each.labels)) for each in context.step.callbacks]
    is_verifier = shape in [[("NameCallback", 0), ("ConfirmationCallback", count)] for count in (1, 2)]
    is_after_name = context.progress.name_prompt not in {None, callback.prompt}
    return Purpose.APP_CODE if context.names.use_user_language and is_verifier and is_after_name else None


def _passkey(callback: Callback, context: StepContext) -> Purpose | None:
    if callback.hidden_id != OUTCOME_ID or (ceremony := read_ceremony(context.step)) is None:
        return None
    return Purpose.PASSKEY if ceremony.kind == "get" else Purpose.NEW_PASSKEY


def _device_print(callback: Callback, context: StepContext) -> Purpose | None:
    is_print = callback.takes_input and is_same(callback.hidden_id, context.names.device_print_id)
    return Purpose.DEVICE_PRINT if is_print else None


def _other_hidden_value(callback: Callback, context: StepContext) -> Purpose:
    return Purpose.ENROLMENT if callback.hidden_id == ENROLMENT_ID else Purpose.NOTHING


def _wait(callback: Callback, context: StepContext) -> Purpose:
    """Only Push Wait has a number. Any other wait may be for anything."""
    has_number = any(each.hidden_id == PUSH_NUMBER_ID for each in context.of_type("HiddenValueCallback"))
    return Purpose.PUSH if has_number else Purpose.WAIT


def _text(callback: Callback, context: StepContext) -> Purpose:
    text = callback.text("message")
    if callback.text("messageType") != _SCRIPT:
        return Purpose.MESSAGE if text.strip() else Purpose.NOTHING
    has_hidden_uri = any(map(enrolment_uri_in, context.of_type("HiddenValueCallback")))
    is_shown = read_recovery_codes(text) or (not has_hidden_uri and ENROLMENT_URI.search(text))
    return Purpose.ENROLMENT if is_shown else Purpose.NOTHING


_CHOICE, _HIDDEN, _INPUT = ("ChoiceCallback",), ("HiddenValueCallback",), ("TextInputCallback",)

# Of the rows for a callback's type, the first that gives a purpose wins. With none, the callback is unknown.
_TABLE: tuple[tuple[tuple[str, ...], Recogniser], ...] = (
    (_INPUT, _by_prompt(Purpose.AGGREGATOR_VERDICT, lambda names: names.aggregator_verdict_prompt)),
    (_INPUT, _by_prompt(Purpose.OTP_DELIVERY, lambda names: names.otp_delivery_prompt)),
    (_INPUT, _by_prompt(Purpose.QUESTION, lambda names: names.question_prompt)),
    (_INPUT, _by_prompt(Purpose.NPPI_VERDICT, lambda names: names.nppi_verdict_prompt)),
    (_INPUT, _by_prompt(Purpose.EXTERNAL_VERDICT, lambda names: names.external_verdict_prompt)),
    (_INPUT, _by_prompt(Purpose.METADATA, lambda names: names.metadata_prompt)),
    (_CHOICE, _factor_choice),
    (_CHOICE, _device_question),
    (_CHOICE, _other_choice),
    # Codes look like names and passwords, and must be ruled out first.
    (PASSWORD_TYPES, _hidden_code),
    (PASSWORD_TYPES, recognise_password),
    (("NameCallback",), _code_in_the_clear),
    (NAME_TYPES, recognise_name),
    (_HIDDEN, _passkey),
    (_HIDDEN, _device_print),
    (_HIDDEN, _other_hidden_value),
    (("TextOutputCallback", "ConfirmationCallback"), recognise_warning),
    (("TextOutputCallback",), _text),
    (("ConfirmationCallback",), _always(Purpose.BUTTONS)),
    (("PollingWaitCallback",), _wait),
    (("DeviceProfileCallback",), _always(Purpose.DEVICE_PRINT)),
    (("RedirectCallback",), _always(Purpose.REDIRECT)),
    (("SelectIdPCallback",), _always(Purpose.PROVIDERS)),
    (("SuspendedTextOutputCallback",), _always(Purpose.MAILED_LINK)),
    (("MetadataCallback",), _always(Purpose.NOTHING)),
    ((*ATTRIBUTE_TYPES, *CAPTCHA_TYPES), _always(Purpose.FORM)),
    (("TermsAndConditionsCallback", "KbaCreateCallback"), _always(Purpose.FORM)),
)

RECOGNISERS = {
    name: [recognise for types, recognise in _TABLE if name in types] for types, _ in _TABLE for name in types
}
