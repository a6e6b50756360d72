"""The transition table. Everything that decides which stage follows which is in this file.

A request first fires its move. With no row for that move at that stage, or none whose guard holds, it is
refused as `wst` before AM is called. The work on a move may then fire an outcome. Of several rows for one
event and stage, the first whose guard holds wins; that is how the fallback runs from otp to kba to nppi.

Two rules stand outside the table. Whatever ends a sign-in, such as a lock or a denied approval, leads to
`credentials` from any stage. And a failure that leaves the `authId` good puts the stage back.
"""

import logging
from collections.abc import Callable
from enum import StrEnum
from types import SimpleNamespace
from typing import NamedTuple

from transitions import EventData, Machine, MachineError, Transition

from flows._ports import Factor
from flows._settings import Policy
from flows._sign_in import Ask, SignIn, Stage

# The library would otherwise narrate every transition at level INFO.
logging.getLogger("transitions").setLevel(logging.WARNING)


class Outcome(StrEnum):
    NEEDS_FACTOR = "needs a factor"
    PASSED = "passed"
    SPENT = "limit reached"
    LAPSED = "no answer"


def otp_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return Factor.OTP in sign_in.factors and bool(policy.otp.channels)


def kba_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return Factor.KBA in sign_in.factors and policy.use_kba


def nppi_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return Factor.NPPI in sign_in.factors and policy.use_nppi


def approval_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return (
        Factor.APPROVAL in sign_in.factors
        and sign_in.sends.get(Factor.APPROVAL, 0) < policy.approval.max_sends
    )


def has_a_choice(sign_in: SignIn, policy: Policy) -> bool:
    return otp_is_open(sign_in, policy) or kba_is_open(sign_in, policy) or approval_is_open(sign_in, policy)


def any_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return has_a_choice(sign_in, policy) or nppi_is_open(sign_in, policy)


def passcode_is_out(sign_in: SignIn, policy: Policy) -> bool:
    is_delivered = sign_in.sent is not None and sign_in.sent.expires_at is not None
    return otp_is_open(sign_in, policy) and is_delivered and Ask.SECRET in sign_in.pending_asks


def question_is_out(sign_in: SignIn, policy: Policy) -> bool:
    return kba_is_open(sign_in, policy) and Ask.QUESTION in sign_in.pending_asks


def prompt_is_out(sign_in: SignIn, policy: Policy) -> bool:
    return sign_in.approval is not None and Ask.EXTERNAL_VERDICT in sign_in.pending_asks


def device_is_asked(sign_in: SignIn, policy: Policy) -> bool:
    return Ask.REMEMBER_DEVICE in sign_in.pending_asks


class Row(NamedTuple):
    event: str
    stages: tuple[Stage, ...]
    guard: Callable[[SignIn, Policy], bool] | None
    next_stage: Stage


CREDENTIALS, CHOICE, OTP, KBA, NPPI, APPROVAL, DEVICE, FINAL = Stage

# fmt: off
TABLE = (
    # Moves, in the order in which `next` lists them.
    Row("otp",        (CHOICE, APPROVAL),                         otp_is_open,      OTP),
    Row("passcode",   (OTP,),                                     passcode_is_out,  OTP),
    Row("resendOtp",  (OTP,),                                     otp_is_open,      OTP),
    Row("kba",        (CHOICE, OTP, APPROVAL),                    kba_is_open,      KBA),
    Row("kbaAnswer",  (KBA,),                                     question_is_out,  KBA),
    Row("nppi",       (CHOICE, OTP, KBA, NPPI, APPROVAL),         nppi_is_open,     NPPI),
    Row("approval",   (CHOICE, OTP, APPROVAL),                    approval_is_open, APPROVAL),
    Row("poll",       (APPROVAL,),                                prompt_is_out,    APPROVAL),
    Row("aggregator", (CHOICE,),                                  None,             CHOICE),
    Row("saveDevice", (DEVICE,),                                  None,             DEVICE),
    Row("cancel",     (CHOICE, OTP, KBA, NPPI, APPROVAL, DEVICE), None,             CREDENTIALS),

    Row(Outcome.NEEDS_FACTOR, (CREDENTIALS,),   has_a_choice, CHOICE),
    Row(Outcome.NEEDS_FACTOR, (CREDENTIALS,),   nppi_is_open, NPPI),

    Row(Outcome.SPENT,        (OTP,),           kba_is_open,  KBA),
    Row(Outcome.SPENT,        (OTP, KBA),       nppi_is_open, NPPI),
    Row(Outcome.SPENT,        (OTP, KBA, NPPI), None,         CREDENTIALS),

    Row(Outcome.LAPSED,       (APPROVAL,),      any_is_open,  CHOICE),
    Row(Outcome.LAPSED,       (APPROVAL,),      None,         CREDENTIALS),

    Row(Outcome.PASSED,       (OTP, KBA, NPPI, APPROVAL),         device_is_asked, DEVICE),
    Row(Outcome.PASSED,       (OTP, KBA, NPPI, APPROVAL, DEVICE), None,            FINAL),
    # A trusted device or a passwordless sign-in, and an aggregator.
    Row(Outcome.PASSED,       (CREDENTIALS, CHOICE),              None,            FINAL),
)
# fmt: on

UNADVERTISED = "aggregator"


class _Transition(Transition):
    def execute(self, event_data: EventData) -> bool:
        # No row has callbacks, and looking for them is most of what the library's own method costs.
        if is_allowed := all(condition.check(event_data) for condition in self.conditions):
            event_data.machine.set_state(str(self.dest), event_data.model)
        return is_allowed


class _Machine(Machine):
    transition_cls = _Transition


# Built once and shared, since it keeps no state of its own. Its states are text: enums make it much slower.
_MACHINE = _Machine(
    model=None, states=list(map(str, Stage)), initial=str(CREDENTIALS), auto_transitions=False
)
for _row in TABLE:
    _MACHINE.add_transition(
        str(_row.event), list(map(str, _row.stages)), str(_row.next_stage), conditions=_row.guard
    )

_ADVERTISED = {
    stage: [
        r for r in TABLE if stage in r.stages and not isinstance(r.event, Outcome) and r.event != UNADVERTISED
    ]
    for stage in Stage
}


def fire(event: str, sign_in: SignIn, policy: Policy) -> bool:
    """Move the sign-in to its next stage, or say that the table has no way to."""
    position = SimpleNamespace(state=str(sign_in.stage))
    try:
        has_moved = _MACHINE.events[event].trigger(position, sign_in, policy)
    except MachineError:
        return False
    sign_in.stage = Stage(position.state)
    return has_moved


def next_moves(sign_in: SignIn, policy: Policy) -> list[str]:
    return [
        row.event for row in _ADVERTISED[sign_in.stage] if row.guard is None or row.guard(sign_in, policy)
    ]


def transitions() -> list[tuple[str, str, str | None, str]]:
    """Each advertised way from a stage, for diagrams: the stage, the event, its guard and the next stage."""
    return [
        (
            stage.value,
            str(row.event),
            row.guard.__name__.replace("_", " ") if row.guard else None,
            row.next_stage.value,
        )
        for row in TABLE
        for stage in row.stages
        if row.event != UNADVERTISED
    ]
