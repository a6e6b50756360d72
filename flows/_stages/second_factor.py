"""The choice of a second factor."""

from typing import NotRequired

from typing_extensions import TypedDict

from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._dependencies import Dependencies
from flows._failures import Failure
from flows._guards.sends import require_send_left
from flows._messages.moves import TakeAction
from flows._messages.replies import Time, documented
from flows._navigation.actions import find_action
from flows._navigation.next_stage import follow_tree
from flows._settings import Channel
from flows._stages import aggregator
from flows._state.sign_in import Action, SignIn, Stage
from flows._steps.purposes import Purpose
from flows._table import approval_is_open, kba_is_open, nppi_is_open, otp_is_open

EXAMPLE_CONTACT_ID = "5b1e7c0a9d3f4e2b8a6c1d0e9f8a7b6c"
EXAMPLE_AUTHENTICATOR_ID = "0c9b8a7f6e5d4c3b2a1f0e9d8c7b6a5f"


@documented
class ContactOption(TypedDict):
    id: str
    channels: list[Channel]
    description: str
    """The address or number, masked."""


class OtpOptions(TypedDict):
    contactOptions: list[ContactOption]


@documented
class AuthenticatorOption(TypedDict):
    id: str
    provider: str
    type: str
    description: str
    """The user's own name for the device. Show it as text."""


@documented
class SecondFactorFields(TypedDict):
    otp: OtpOptions
    hasKBA: bool
    """Whether security questions can be chosen."""
    hasNPPI: bool
    """Whether personal details can be chosen."""
    lastLoginOn: Time | None
    """The sign-in before this one."""
    authenticators: NotRequired[list[AuthenticatorOption]]
    """Devices that can approve. Absent where no vendor is configured."""


async def _arrive(context: MoveContext, result: Result) -> None:
    sign_in = context.sign_in
    options = enumerate(sign_in.options.further_options, 1)
    sign_in.actions = [Action(f"option-{number}", label, 0, number) for number, label in options]


async def _take_action(context: MoveContext, move: TakeAction) -> Result:
    label = find_action(context, move.action).label
    await require_send_left(context, label)
    await context.journey.choose(None, label)
    context.sign_in.sent = None
    return await follow_tree(context)


def _show(sign_in: SignIn, deps: Dependencies) -> SecondFactorFields:
    policy = deps.policy
    contacts: list[ContactOption] = [
        {"id": contact.id, "channels": channels, "description": contact.description}
        for contact in (sign_in.options.contacts if otp_is_open(sign_in, policy) else [])
        # A reload can have dropped a channel since the contacts were read.
        if (channels := [channel for channel in contact.channels if channel in policy.otp.channels])
    ]
    fields: SecondFactorFields = {
        "otp": {"contactOptions": contacts},
        "hasKBA": kba_is_open(sign_in, policy),
        "hasNPPI": nppi_is_open(sign_in, policy),
        "lastLoginOn": sign_in.identity.last_login_on,
    }
    if deps.authenticators:
        fields["authenticators"] = [
            {"id": o.id, "provider": o.provider, "type": o.device.type, "description": o.device.description}
            for o in (sign_in.options.offers if approval_is_open(sign_in, policy) else [])
        ]
    return fields


STAGE = Declaration(
    stage=Stage.SECOND_FACTOR,
    summary="The password was right. Let the user choose a second factor.",
    moves={aggregator.Aggregator: aggregator.submit, TakeAction: _take_action},
    serves=(Purpose.FACTOR_CHOICE, Purpose.AGGREGATOR_VERDICT),
    branch=aggregator.branch,
    arrive=_arrive,
    fields=SecondFactorFields,
    show=_show,
    failures=(Failure.APPROVAL_EXPIRED, Failure.AUTHENTICATOR_UNAVAILABLE),
    example=ongoing(
        Stage.SECOND_FACTOR,
        "otp kba nppi approval",
        otp={
            "contactOptions": [
                {"id": EXAMPLE_CONTACT_ID, "channels": ["email"], "description": "s****e@example.com"}
            ]
        },
        hasKBA=True,
        hasNPPI=True,
        lastLoginOn="2025-01-15T09:30:00Z",
        authenticators=[
            {
                "id": EXAMPLE_AUTHENTICATOR_ID,
                "provider": "os2faktor",
                "type": "IOS",
                "description": "Sample phone",
            }
        ],
    ),
)
