"""Passkeys: signing in with one, and making one."""

import logging
from typing import Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from flows._context import MoveContext, Result
from flows._declaration import Declaration, as_stored, ongoing
from flows._evidence import Subject
from flows._guards.identity import note_open_identity, note_passkey_user
from flows._guards.sends import require_send_left
from flows._messages.dialogue import Input, Json, Option
from flows._messages.moves import Continuation, TakeAction, continuing, invalid
from flows._messages.replies import documented
from flows._navigation.actions import take_action, untouched_choices
from flows._navigation.next_stage import follow_factor, follow_tree
from flows._ports import Factor
from flows._stages.form import FormInfo, form_info
from flows._state.sign_in import Stage
from flows._steps.events import decides_user
from flows._steps.purposes import Purpose
from forgerock.webauthn import (
    OUTCOME_ID,
    Ceremony,
    InvalidResponseError,
    outcome_for,
    read_ceremony,
    user_of,
)

_log = logging.getLogger(__name__)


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
    if context.journey.asks(Purpose.FORM):
        context.sign_in.shown["form"] = form_info(context)


async def _submit(context: MoveContext, move: UsePasskey) -> Result:
    sign_in, journey, ceremony = context.sign_in, context.journey, _ceremony(context)
    try:
        outcome = outcome_for(ceremony, move.passkey)
    except InvalidResponseError as error:
        raise invalid(f"passkey.{error.field}", error.problem) from None
    is_proof = ceremony.kind == "get" and move.passkey.get("error") is None
    await require_send_left(context, "a passkey" if is_proof else "no passkey")
    if is_proof and decides_user(journey.step):
        note_open_identity(sign_in)
        note_passkey_user(sign_in, user_of(move.passkey))
    elif is_proof:
        sign_in.identity.is_account_checked = False  # AM's node does not look at the account's locks.
        is_named = sign_in.evidence.subject is Subject.NAMED
        note_passkey_user(sign_in, sign_in.identity.user_id if is_named else "")
    elif move.passkey.get("error") == "SecurityError":
        _log_relying_party(context, ceremony)
    is_right, values = False, {**untouched_choices(context), ceremony.outcome: outcome}
    try:
        await journey.answer({}, values, origin=context.caller.origin)
        is_right = journey.has_taken_answer
    finally:
        if is_proof:
            context.audit("attempt", factor=Factor.PASSKEY.value, outcome="passed" if is_right else "failed")
    return await (follow_factor(context) if is_proof and is_right else follow_tree(context))


def _log_relying_party(context: MoveContext, ceremony: Ceremony) -> None:
    options = ceremony.public_key
    _log.warning(
        "The browser refused the relying party id %r on the origin %r: set it on AM's WebAuthn node "
        "to the page's host or a parent of it",
        options.get("rpId") or options.get("rp", {}).get("id"),
        context.caller.origin,
    )


STAGE = Declaration(
    stage=Stage.PASSKEY,
    summary="Call WebAuthn with these options, and post its response.",
    moves={UsePasskey: _submit, TakeAction: take_action},
    own_moves=("form", "passkey"),
    serves=(Purpose.PASSKEY, Purpose.NEW_PASSKEY),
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
