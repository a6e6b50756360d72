"""A visit to another site, such as a social or a SAML identity provider, and the return from it."""

import re
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field
from typing_extensions import TypedDict

from flows._context import MoveContext, Result
from flows._declaration import Declaration, as_stored, ongoing
from flows._guards.identity import note_open_identity
from flows._guards.sends import require_send_left
from flows._messages.dialogue import Input, Json, Line
from flows._messages.moves import Continuation, QueryValues, continuing
from flows._messages.replies import documented
from flows._navigation.next_stage import follow_tree
from flows._state.sign_in import Stage
from flows._steps.parsed import TreeError
from flows._steps.purposes import Purpose
from forgerock import Callback

# These go into AM's own URL, where they would pick another tree, realm or user.
_AMS_OWN = re.compile(
    r"authIndex.*|authId|realm|org|domain|service|module|authlevel|user|role|resource(URL)?|goto(OnFail)?"
    r"|ForceAuth|noSession|sessionUpgrade.*|suspendedId|.*composite_?advice|locale|arg|iPSPCookie"
    r"|IDToken.*|IDButton|Login\..*|username|password|X-OpenAM.*|_.*",
    re.IGNORECASE,
)


class Returned(Continuation):
    """Say what the identity provider sent back."""

    name, label, marks = "returned", "Come back from the provider", ("returned",)
    yields_to = ("credentials",)
    inputs = (
        Input(("returned",), "query", "The address that the provider sent you back to", is_secret=True),
    )
    example = continuing(returned={"code": "a-code", "state": "a-state"})

    returned: QueryValues = Field(repr=False, max_length=32)
    """The query values of the address to which the provider returned the user."""


@documented
class RedirectInfo(TypedDict):
    url: str
    """Always `http` or `https`."""
    method: Literal["GET", "POST"]
    fields: dict[str, str]
    """What a `POST` carries, as a form."""


class RedirectFields(TypedDict):
    redirect: RedirectInfo


def read_redirect(callback: Callback) -> RedirectInfo:
    url, data = callback.text("redirectUrl").strip(), callback.outputs.get("redirectData")
    try:
        parts = urlsplit(url)
        is_safe = parts.scheme in {"http", "https"} and bool(parts.hostname) and url.isprintable()
    except ValueError:
        is_safe = False
    if not is_safe:
        raise TreeError("the tree redirects to an address that is neither http nor https")
    return {
        "url": url,
        "method": "POST" if callback.text("redirectMethod").upper() == "POST" else "GET",
        "fields": {name: str(value) for name, value in data.items()} if isinstance(data, dict) else {},
    }


async def _arrive(context: MoveContext, result: Result) -> None:
    context.sign_in.shown = {"redirect": read_redirect(context.journey.step.asks[Purpose.REDIRECT])}


async def _return(context: MoveContext, move: Returned) -> Result:
    query = {
        name: value
        for name, value in move.returned.items()
        if re.fullmatch(r"[\w.-]+", name, re.ASCII) and not _AMS_OWN.fullmatch(name)
    }
    await require_send_left(context)
    note_open_identity(context.sign_in)
    context.audit("attempt", factor="redirect", outcome="returned")
    await context.journey.answer({}, query=query)
    return await follow_tree(context)


def _says(reply: Json) -> list[Line]:
    return [Line(f"Go on at this address: {reply['redirect']['url']}")]


STAGE = Declaration(
    stage=Stage.REDIRECT,
    summary="Keep the `authId`, send the browser to the provider, and post what it brings back.",
    moves={Returned: _return},
    own_moves=("returned",),
    serves=(Purpose.REDIRECT,),
    arrive=_arrive,
    fields=RedirectFields,
    show=as_stored,
    says=_says,
    secret_fields=("url", "fields"),
    example=ongoing(
        Stage.REDIRECT,
        "returned",
        redirect={"url": "https://idp.example.com/authorize?state=a-state", "method": "GET", "fields": {}},
    ),
)
