"""Passkeys: signing in with one, and making one."""

from typing import Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from flows._actions import take_action, untouched_choices
from flows._context import MoveContext, Result
from flows._declaration import Declaration, as_stored, ongoing
from flows._dialogue import Input, Json, Option
from flows._moves import Continuation, TakeAction, continuing, invalid
from flows._ports import Factor
from flows._replies import documented
from flows._sends import require_send_left
from flows._sign_in import Ask, Stage
from flows._stages.form import FormInfo, form_info
from flows._steps import Reading
from flows._walk import follow_tree, pass_factor
from forgerock import Callback
from forgerock.webauthn import OUTCOME_ID, Ceremony, InvalidResponseError, outcome_for, read_ceremony


class UsePasskey(Continuation):
    """Give the authenticator's response."""

    name, label, marks, yields_to = "passkey", "Go on without a passkey", ("passkey",), ("credentials",)
    inputs = (Input(("passkey",), "json", is_secret=True),)
    example = continuing(
        passkey={
            "id": "Y3JlZGVudGlhbA",
            "type": "public-key",
            "response": {"clientDataJSON": "e30", "authenticatorData": "AAAA", "signature": "AAAA"},
        }
    )

    passkey: dict[str, Any] = Field(repr=False)
    """What `PublicKeyCredential.toJSON()` gives, or `{"error": NAME}`: a DOMException's, or `unsupported`."""

    @classmethod
    def options(cls, reply: Json) -> list[Option]:
        body = {"passkey": {"error": "unsupported"}}
        return [Option(cls.name, cls.label, body, needs="a browser or a phone that can use a passkey")]


@documented
class PasskeyInfo(TypedDict):
    ceremony: Literal["get", "create"]
    """Which method of `navigator.credentials` to call."""
    publicKey: dict[str, Any]
    """The standard options JSON, with binary values in base64url."""
    mediation: NotRequired[str]
    """`conditional` where the tree wants the browser's autofill."""


@documented
class PasskeyFields(TypedDict):
    passkey: PasskeyInfo
    form: NotRequired[FormInfo]
    """What the user can fill in instead, where the step has both."""


def _recognise(callback: Callback, reading: Reading) -> Ask | None:
    if callback.hidden_id != OUTCOME_ID or (ceremony := read_ceremony(reading.step)) is None:
        return None
    return Ask.PASSKEY if ceremony.kind == "get" else Ask.NEW_PASSKEY


def _ceremony(context: MoveContext) -> Ceremony:
    ceremony = read_ceremony(context.journey.step.step)
    assert ceremony is not None  # noqa: S101
    return ceremony


async def _arrive(context: MoveContext, result: Result) -> None:
    ceremony = _ceremony(context)
    info: PasskeyInfo = {"ceremony": ceremony.kind, "publicKey": ceremony.public_key}
    if ceremony.mediation:
        info["mediation"] = ceremony.mediation
    context.sign_in.shown = {"passkey": info}
    if context.journey.asks(Ask.FORM):
        context.sign_in.shown["form"] = form_info(context)


async def _submit(context: MoveContext, move: UsePasskey) -> Result:
    journey, ceremony = context.journey, _ceremony(context)
    try:
        outcome = outcome_for(ceremony, move.passkey)
    except InvalidResponseError as error:
        raise invalid(f"passkey.{error.field}", error.problem) from None
    is_proof = ceremony.kind == "get" and move.passkey.get("error") is None
    await require_send_left(context, "a passkey" if is_proof else "no passkey")
    if is_proof and not ceremony.public_key.get("allowCredentials"):
        context.sign_in.is_account_checked = False  # The passkey decides who the user is.
    is_right, values = False, {**untouched_choices(context), ceremony.outcome: outcome}
    try:
        await journey.answer({}, values, origin=context.caller.origin)
        is_right = journey.has_gone_on and not journey.has_shown_error
    finally:
        if is_proof:
            context.audit("attempt", factor=Factor.PASSKEY.value, outcome="passed" if is_right else "failed")
    return await pass_factor(context, Factor.PASSKEY) if is_proof and is_right else await follow_tree(context)


STAGE = Declaration(
    stage=Stage.PASSKEY,
    summary="Call WebAuthn with these options, and post its response.",
    moves={UsePasskey: _submit, TakeAction: take_action},
    own_moves=("form", "passkey"),
    recognisers={"HiddenValueCallback": _recognise},
    serves={Ask.PASSKEY: Factor.PASSKEY, Ask.NEW_PASSKEY: None},
    words=(OUTCOME_ID,),
    arrive=_arrive,
    fields=PasskeyFields,
    show=as_stored,
    secret_fields=("publicKey", "value"),
    example=ongoing(
        Stage.PASSKEY,
        "passkey",
        passkey={
            "ceremony": "get",
            "publicKey": {"challenge": "Y2hhbGxlbmdl", "rpId": "example.com", "allowCredentials": []},
        },
    ),
)
