"""The first stage: a user name and a password, or whatever else the tree begins with."""

import logging
import secrets
import uuid
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from flows._context import MoveContext, Result
from flows._declaration import Declaration
from flows._dependencies import Dependencies
from flows._device_print import EMPTY_PRINT, as_text
from flows._evidence import Answered, Identified
from flows._failures import Failure, RefusalError
from flows._guards.identity import identify
from flows._guards.mailed_links import journey_of_link
from flows._guards.passwords import charged, note_password, take_for_address
from flows._guards.sends import require_send_left
from flows._guards.super_tokens import require_super_token
from flows._messages.dialogue import Input
from flows._messages.moves import Body, Cancel, Label, Move, Name, QueryValues, Repeat, Short, Yes, invalid
from flows._navigation.next_stage import follow_tree
from flows._ports import Caller
from flows._state.sign_in import SignIn, Stage
from flows._steps.progress import Progress
from flows._steps.purposes import CREDENTIALS, Purpose
from forgerock.fields import ANY_CASE

_log = logging.getLogger(__name__)


class Token(Body):
    type: Annotated[Literal["recaptchav3", "supertoken"], ANY_CASE]
    """In any letter case."""
    value: str = Field(max_length=8192, repr=False)


def _none_if_blank(token: object) -> object:
    value = token.get("value") if isinstance(token, dict) else token
    return None if value is None or (isinstance(value, str) and not value.strip()) else token


class Beginning(Move):
    inputs: ClassVar[tuple[Input, ...]] = (
        Input(("token", "type"), "choice", is_required=False),
        Input(("token", "value"), "token", is_secret=True, is_required=False),
        Input(("devicePrint",), "json", is_secret=True, is_required=False),
    )

    token: Annotated[Token | None, BeforeValidator(_none_if_blank)] = None
    """Required where reCAPTCHA is configured. A blank one counts as none."""
    device_print: dict[str, Any] | str | None = Field(None, repr=False)
    """What the device is recognised by, once the user has had it remembered."""
    channel: Label | None = None
    """Given to the tree. The default is `web`, and a client's own channel wins."""
    user_channel: Label | None = None
    """Another name for `channel`."""


class Credentials(Beginning):
    """Start a sign-in with a user name and a password."""

    name, label, marks = "credentials", "Sign in", ("userId", "password")
    inputs = (
        Input(("userId",), "user", "User name"),
        Input(("password",), "text", "Password", is_secret=True),
        *Beginning.inputs,
    )
    example = {"userId": "sample", "password": "sample-password", "devicePrint": {"identifier": "a1b2c3"}}

    user_id: Name
    """Spaces and invisible marks around it are dropped."""
    password: str = Field(min_length=1, max_length=4096, repr=False, json_schema_extra={"format": "password"})


class Start(Beginning):
    """Start a sign-in at the tree's first step, whatever that is."""

    name, label, marks, fixed = "start", "Sign in", ("start",), {"start": True}
    yields_to = ("credentials",)
    inputs = (
        Input(("journey",), "choice", is_required=False),
        Input(("resume",), "query", is_secret=True, is_required=False),
        *Beginning.inputs,
    )
    example = {"start": True}

    start: Yes
    journey: Short | None = None
    """One of the configured `journeys`, such as `resetPassword`. These never give tokens."""
    resume: QueryValues | None = Field(None, repr=False)
    """The query values of a link that the tree has mailed."""


async def new_sign_in(deps: Dependencies, caller: Caller, move: Beginning | None = None) -> SignIn:
    client = deps.clients.get(caller.client_id or "")
    device_print = as_text(move.device_print if move else None)
    sign_in = SignIn(
        id=secrets.token_urlsafe(16),
        expires_at=deps.clock() + deps.policy.sign_in_seconds,
        aii=str(uuid.uuid4()) if deps.policy.aii == "generate" else deps.policy.aii,
        channel=(client and client.channel) or (move and (move.channel or move.user_channel)) or "web",
        client_id=caller.client_id,
        wants_tokens_in_body=client is not None and client.tokens == "body",
        destination=move.destination_info if move else None,
        has_device_print=device_print != EMPTY_PRINT,
        device_print=device_print,
    )
    if isinstance(move, Start):
        if move.journey is not None and move.journey not in deps.journeys:
            raise invalid("journey", "must be one of the configured journeys")
        sign_in.journey = deps.journeys.get(move.journey or "")
        if move.resume is not None:
            sign_in.note(Identified(), Answered())
            sign_in.journey = await journey_of_link(deps, move.resume, sign_in.journey)
        sign_in.progress = Progress(
            is_side_journey=sign_in.journey is not None, is_resumed=move.resume is not None
        )
    return sign_in


async def _submit(context: MoveContext, move: Credentials) -> Result:
    journey, sign_in = context.journey, context.sign_in

    async def answer_credentials() -> None:
        """Answer whatever the tree asks, in its order, until it wants something else."""
        await journey.start(skips_messages=True)
        while (
            not journey.is_finished and (step := journey.step).kind in CREDENTIALS and not step.is_asked_again
        ):
            answers = {Purpose.USER_NAME: move.user_id, Purpose.SECRET: move.password}
            if step.kind is Purpose.SECRET:
                if sign_in.has_password:  # It may have been wrong, or a new one may be wanted.
                    return
                await charge.take_for_account()
                note_password(context, move.password)
            asked = {ask: answer for ask, answer in answers.items() if ask in step.asks}
            await journey.answer(asked, skips_messages=step.kind is not Purpose.SECRET)

    sign_in.identity.user_id = move.user_id
    async with charged(context) as charge:
        await _require_human(context, move)
        await require_send_left(context)
        await identify(context, answer_credentials)
    return await follow_tree(context)


async def _start(context: MoveContext, move: Start) -> Result:
    budget = context.deps.budgets.starts
    context.sign_in.ledger.start_receipts = receipt = await take_for_address(context, budget)
    await budget.settle(receipt, refund=False)
    await _require_human(context, move)
    context.audit("start", journey=context.sign_in.journey, resumed=move.resume is not None)
    # Nothing else of the link's is passed on: its other values could pick another tree or realm.
    await context.journey.start({"suspendedId": move.resume["suspendedId"]} if move.resume else None)
    return await follow_tree(context)


async def _require_human(context: MoveContext, move: Beginning) -> None:
    token, check = move.token, context.deps.human_check
    if token is not None and token.type == "supertoken":
        name = require_super_token(context, token.value, {"aggregator", "mobile"})
        context.audit("bypass", skipped="recaptcha", super_token=name)
    elif check is not None and not (token and await check.is_human(token.value, context.caller)):
        if token is None:
            _log.warning("reCAPTCHA turns a sign-in away: the request has no token")
        context.audit("attempt", factor="recaptcha", outcome="failed")
        raise RefusalError(Failure.NOT_HUMAN)


STAGE = Declaration(
    stage=Stage.CREDENTIALS,
    summary="No sign-in is under way: it failed, was cancelled or never began, or a side journey is done.",
    moves={Credentials: _submit, Start: _start, Repeat: None, Cancel: None},
    own_moves=("credentials",),
    serves=CREDENTIALS,
    example={"status": "success", "stage": Stage.CREDENTIALS.value},
)
