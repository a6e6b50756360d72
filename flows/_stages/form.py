"""Forms: any step that can be shown, and that no other stage recognises. A form never counts as a factor."""

from contextlib import nullcontext
from functools import partial
from typing import Any, Literal, NotRequired

from pydantic import Field as ModelField
from typing_extensions import TypedDict

from flows._context import MoveContext, Result
from flows._declaration import Declaration, as_stored, ongoing
from flows._evidence import Answered, Subject
from flows._failures import Failure, RefusalError
from flows._guards.guesses import counted
from flows._guards.identity import identify, note_claim, note_lookup, note_name, note_open_identity
from flows._guards.mailed_links import note_link_sent
from flows._guards.passwords import charged, is_known_password, note_password
from flows._guards.sends import note_link, require_send_left
from flows._messages.dialogue import Input, Json, Kind, Line, Option
from flows._messages.moves import Continuation, Poll, Short, TakeAction, continuing, invalid
from flows._messages.replies import documented
from flows._navigation.actions import (
    find_action,
    open_options,
    poll_after,
    poll_tree,
    providers_in,
    submit_button,
    take_action,
    untouched_choices,
)
from flows._navigation.next_stage import follow_tree
from flows._ports import Factor
from flows._stages.field_values import answer_for
from flows._stages.fields import SHOWN_ONLY, Field, FormField, fields_of
from flows._state.sign_in import SignIn, Stage
from flows._steps.events import mail_first, may_find_a_user
from flows._steps.parsed import LOCAL_PROVIDER, ParsedStep, TreeError
from flows._steps.prompts import is_code_in_the_clear
from flows._steps.purposes import PASSKEYS, Purpose
from flows._steps.recognition import ENROLMENT_ID
from forgerock import Callback
from forgerock.webauthn import read_ceremony

FormKind = Literal[
    "credentials", "passwordChange", "terms", "profile", "enrolment", "recoveryCodes", "choice", "message",
    "other",
]  # fmt: skip
_INPUT_KINDS: dict[str, Kind] = {
    "username": "user", "number": "number", "boolean": "boolean", "terms": "boolean", "choice": "choice",
    "captcha": "token", "relay": "json",
}  # fmt: skip
# A tree may ask for the password again, but one reCAPTCHA token must not buy guesses without end.
_MAX_PASSWORDS = 3
_NEEDS = {"captcha": "a browser to show a CAPTCHA", "relay": "a vendor's own client"}


class SubmitForm(Continuation):
    """Submit a form."""

    name, label, marks, yields_to = "form", "Continue", ("form",), ("credentials",)
    inputs = (Input(("form",), "json", is_secret=True), Input(("action",), "reference", is_required=False))
    example = continuing(form={"terms": True})

    form: dict[str, Any] = ModelField(repr=False)
    """Each field's value, by its `name`."""
    action: Short | None = None
    """The button to press with it. Required where the form has `needsAction`."""

    @classmethod
    def options(cls, reply: Json) -> list[Option]:
        form = reply["form"]
        inputs = tuple(each for field in form["fields"] for each in _inputs_for(field))
        needs = next((_NEEDS[field["type"]] for field in form["fields"] if field["type"] in _NEEDS), "")
        if not form.get("needsAction"):
            return [Option(cls.name, form.get("submitLabel", cls.label), {"form": {}}, inputs, needs=needs)]
        buttons = [action for action in reply.get("actions", []) if "provider" not in action]
        return [
            Option(a["id"], a["label"], {"form": {}, "action": a["id"]}, inputs, needs=needs) for a in buttons
        ]


def _inputs_for(field: Json) -> list[Input]:
    kind, path = field["type"], ("form", field["name"])
    choices = tuple((option["id"], option["label"]) for option in field.get("options", ()))
    if kind == "question":
        question = Input(
            (*path, "question"), "choice" if choices else "text", field["label"], choices=choices
        )
        return [question, Input((*path, "answer"), "text", "Answer", is_secret=True)]
    prompt = "Do you accept these terms?" if kind == "terms" else field["label"] or field["name"]
    is_secret, is_required = (
        kind in {"password", "newPassword"},
        field.get("required", False) and "value" not in field,
    )
    return (
        []
        if kind in SHOWN_ONLY
        else [Input(path, _INPUT_KINDS.get(kind, "text"), prompt, is_secret, is_required, choices)]
    )


@documented
class FormInfo(TypedDict):
    kind: FormKind
    """A hint for choosing a heading and a layout."""
    header: str
    description: str
    """AM's own text, which can hold markup. Show it as text."""
    fields: list[FormField]
    submitLabel: NotRequired[str]
    """The text of the step's only button."""
    needsAction: NotRequired[bool]
    """The step has several buttons, and the move must name one of `actions`."""
    pollAfter: NotRequired[int]
    """The step also waits for something: poll after this many seconds."""


@documented
class FormFields(TypedDict):
    form: FormInfo
    pollAfter: NotRequired[int]
    """The same as `form.pollAfter`."""


def kind_of(step: ParsedStep, fields: list[Field]) -> FormKind:
    types = {field.type for field in fields}
    has_profile = "question" in types or any(c.type.endswith("AttributeInputCallback") for c in step.roles)
    buttons = sum(len(callback.labels) for callback in step.all_of(Purpose.BUTTONS))
    hints: list[tuple[FormKind, bool]] = [
        ("recoveryCodes", "recoveryCodes" in types),
        ("enrolment", Purpose.ENROLMENT in step.asks),
        ("credentials", Purpose.SECRET in step.asks),
        ("profile", has_profile or {"username", "newPassword"} <= types),
        ("passwordChange", "newPassword" in types),
        ("credentials", "username" in types),
        ("terms", "terms" in types),
        (
            "choice",
            "choice" in types or Purpose.PROVIDERS in step.asks or (types <= {"message"} and buttons > 2),
        ),
        ("message", types <= {"message"}),
    ]
    return next((kind for kind, fits in hints if fits), "other")


def _fields(context: MoveContext) -> list[Field]:
    return fields_of(context.journey.step, partial(open_options, context))


def _needs_action(step: ParsedStep, fields: list[Field]) -> bool:
    if any(len(callback.labels) > 1 for callback in step.all_of(Purpose.BUTTONS)):
        return True
    is_local = any(field.callbacks for field in fields)
    return any(
        not is_local and LOCAL_PROVIDER not in dict(providers_in(c)) for c in step.all_of(Purpose.PROVIDERS)
    )


def form_info(context: MoveContext) -> Json:
    step, fields = context.journey.step, _fields(context)
    if any(field.type == "choice" and not field.shown["options"] for field in fields):
        raise TreeError(f"every option of {step.step.callbacks} is switched off or spent")
    info: Json = {
        "kind": kind_of(step, fields),
        "header": step.step.text("header"),
        "description": step.step.text("description"),
        "fields": [field.shown | _image(field) for field in fields],
    }
    if button := submit_button(step):
        info["submitLabel"] = button.labels[0]
    if _needs_action(step, fields):
        info["needsAction"] = True
    if step.wait:
        info["pollAfter"] = poll_after(step.wait)
    return info


def _image(field: Field) -> Json:
    if field.type != "qrCode":
        return {}
    import segno  # Slow to load, and most sign-ins never need it.

    return {"image": segno.make_qr(field.shown["uri"], error="L").png_data_uri(scale=4)}


async def _arrive(context: MoveContext, result: Result) -> None:
    sign_in, info = context.sign_in, form_info(context)
    sign_in.shown = {"form": info} | {key: info[key] for key in info.keys() & {"pollAfter"}}
    if Purpose.MAILED_LINK in context.journey.step.asks:
        sign_in.is_suspended = True
        await note_link(context)
        await note_link_sent(context)


async def _submit(context: MoveContext, move: SubmitForm) -> Result:
    if not context.deps.tree.allow_forms:  # A reload can have turned them off.
        raise RefusalError(Failure.WRONG_STAGE)
    step, fields = context.journey.step, _fields(context)
    action = find_action(context, move.action) if move.action else None
    if action and isinstance(action.value, str):  # A provider signs the user in instead of the fields.
        return await take_action(context, TakeAction(authId=move.auth_id, action=action.id))
    if action is None and _needs_action(step, fields):
        raise invalid("action", "is required, since the step has several buttons")
    # One of several buttons may be Cancel, which needs nothing filled in.
    is_strict = action is None or any(move.form.get(field.name) not in (None, "") for field in fields)
    values: dict[Callback, Any] = dict(untouched_choices(context))
    for field in fields:
        if field.callbacks and (answer := answer_for(field, move.form.get(field.name), is_strict=is_strict)):
            values |= dict.fromkeys(field.callbacks, answer)
    # With autofill, AM knows that the user typed by the value that it filled in. Otherwise that is an error.
    if (
        step.kind in PASSKEYS
        and (ceremony := read_ceremony(step.step))
        and ceremony.mediation != "conditional"
    ):
        values[ceremony.outcome] = ""
    if action:
        values[step.step.callbacks[action.position]] = action.value
    if step.wait and not values:
        return await _poll(context, move)
    return await _post(context, fields, values)


async def _post(context: MoveContext, fields: list[Field], values: dict[Callback, Any]) -> Result:
    """Post a form's values, under the guards that they call for."""
    sign_in, journey, step = context.sign_in, context.journey, context.journey.step
    given = [field for field in fields if field.callbacks and field.callbacks[0] in values]
    name, password = (
        values.get(step.asks[ask]) if ask in step.asks else None
        for ask in (Purpose.USER_NAME, Purpose.SECRET)
    )
    guesses = [field for field in given if _is_guess(context, field, values)]
    if guesses and sign_in.ledger.guesses.get(Factor.NONE, 0) >= context.policy.otp.max_attempts:
        raise RefusalError(Failure.TOO_MANY_PASSCODES, http_status=401)
    if password and sign_in.ledger.passwords >= _MAX_PASSWORDS:
        raise RefusalError(Failure.INVALID_CREDENTIALS)
    if name:
        note_name(sign_in, name[""])
    elif any(field.type in {"username", "relay"} for field in given):
        note_open_identity(sign_in)
    is_unseen = sign_in.evidence.subject is Subject.UNSEEN
    claim = None if sign_in.identity.user_id else _note_claim(sign_in, fields, values)
    if is_unseen and not name:
        _note_lookup(sign_in, step, {c: v for c, v in values.items() if c is not claim})
    await require_send_left(context, _picked(values))

    # From a stranger, any secret may be checked as a password, even one that looks like a new one.
    is_stranger = not (sign_in.has_password or sign_in.evidence.passed or sign_in.progress.is_resumed)
    is_charged = password or (is_stranger and any(f.type in {"password", "newPassword"} for f in given))

    post = partial(journey.answer, {}, values, claim=claim)

    async def answer() -> None:
        if charge:
            await charge.take_for_account()
        if password:
            note_password(context, password[""])
            if not name and not sign_in.identity.user_id:  # The tree knows the user by other means.
                sign_in.note(Answered())
        if guesses:
            asked = " ".join(["form", *(field.shown["label"] for field in guesses)])
            await counted(context, asked, Factor.NONE, post, len(guesses))
        else:
            await post()

    async with charged(context) if is_charged else nullcontext() as charge:
        await (identify(context, answer) if name or password else answer())
    return await follow_tree(context)


def _note_claim(sign_in: SignIn, fields: list[Field], values: dict[Callback, Any]) -> Callback | None:
    """While nothing has said who the user is, a field for an email address does, or else the first text.

    Returns that field's callback, which stands for the user name.
    """
    identity = sign_in.identity
    texts = {
        f"{field.name} {field.shown['label']}": field.callbacks[0]
        for field in fields
        if field.type in {"text", "username"} and not is_code_in_the_clear(field.callbacks[0])
    }
    if identity.claimed_in is None and sign_in.evidence.subject is Subject.NOBODY:
        identity.claimed_in = min(texts, key=mail_first, default=None)
    if claim := texts.get(identity.claimed_in or ""):
        note_claim(sign_in, values.get(claim, {"": ""})[""][:256])
    return claim


def _note_lookup(sign_in: SignIn, step: ParsedStep, values: dict[Callback, Any]) -> None:
    if finders := may_find_a_user(step, values):
        finder = min(finders, key=lambda each: mail_first(each.text("name")))
        note_lookup(sign_in, finder.text("name") or finder.prompt, str(values[finder][""])[:256])


def _picked(values: dict[Callback, Any]) -> str:
    indexes = {c: v.get("") if isinstance(v, dict) else v for c, v in values.items() if c.labels}
    return ", ".join(c.labels[index] for c, index in indexes.items() if isinstance(index, int))


def _is_guess(context: MoveContext, field: Field, values: dict[Callback, Any]) -> bool:
    """Any secret but the password, which has guards of its own; and plain text that is called a code."""
    step, callback = context.journey.step, field.callbacks[0]
    if field.type == "text":
        return is_code_in_the_clear(callback)
    if field.type != "password" or step.roles[callback] is Purpose.SECRET:
        return False
    # A change asks for the old password again with each new one that the policy refuses.
    return not (Purpose.NEW_PASSWORD in step.asks and is_known_password(context, values[callback][""]))


async def _poll(context: MoveContext, move: Continuation) -> Result:
    return await follow_tree(context) if await poll_tree(context) else Result()


def _says(reply: Json) -> list[Line]:
    form = reply["form"]
    lines = [Line(form[key]) for key in ("header", "description") if form[key]]
    for field in form["fields"]:
        if "text" in field:
            lines.append(Line(field["text"]))
        if "uri" in field:
            lines.append(
                Line(f"Scan this with your authenticator app, or open it there: {field['uri']}", field["uri"])
            )
        if "codes" in field:
            lines += [
                Line("Keep these recovery codes. They are shown only once."),
                *map(Line, field["codes"]),
            ]
        lines += [
            Line(f"{field['label']}: {error['code']} {error['params'] or ''}".strip())
            for error in field.get("errors", ())
        ]
    return lines


STAGE = Declaration(
    stage=Stage.FORM,
    summary="Show the fields and post their values. The notice of a mailed link has no `authId`.",
    moves={SubmitForm: _submit, Poll: _poll, TakeAction: take_action},
    own_moves=("poll", "form"),
    limit=lambda policy: policy.otp.max_attempts,
    serves=(Purpose.FORM,),
    words=(ENROLMENT_ID, LOCAL_PROVIDER),
    arrive=_arrive,
    fields=FormFields,
    show=as_stored,
    says=_says,
    secret_fields=("value", "uri", "image", "codes", "outputs"),
    example=ongoing(
        Stage.FORM,
        "form",
        form={
            "kind": "terms",
            "header": "",
            "description": "",
            "fields": [
                {
                    "name": "terms",
                    "type": "terms",
                    "label": "",
                    "required": True,
                    "text": "Sample terms.",
                    "version": "2",
                }
            ],
        },
    ),
)
