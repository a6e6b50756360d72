"""The transition table. Everything that decides which stage follows which is in this file.

A request first fires its move. With no row for that move at that stage, or none whose guard holds, it is
refused as `wst` before AM is called. The work on a move may then fire an outcome. Of several rows for one
event and stage, the first whose guard holds wins; that is how the fallback runs from otp to kba to nppi.
The one way to `final` is guarded by the verdict of `_evidence.py`.

Two rules stand outside the table. Whatever ends a sign-in, such as a lock or a denied approval, leads to
`credentials` from any stage. And a failure that leaves the `authId` good puts the stage back.
"""

import logging
from collections.abc import Callable
from enum import StrEnum
from types import SimpleNamespace
from typing import NamedTuple

from transitions import Machine, MachineError

from flows._evidence import verdict
from flows._ports import Factor
from flows._settings import Policy
from flows._state.sign_in import SignIn, Stage
from flows._steps.purposes import CODES, PASSKEYS, WAITS, Purpose

# The library would otherwise narrate every transition at level INFO.
logging.getLogger("transitions").setLevel(logging.WARNING)


class Outcome(StrEnum):
    NEEDS_FACTOR = "needs a factor"
    PASSED = "passed"
    SPENT = "limit reached"
    LAPSED = "no answer"
    ASKED = "next step"
    FINISHED = "side journey finished"


def otp_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return Factor.OTP in sign_in.options.factors and any(
        channel in policy.otp.channels for contact in sign_in.options.contacts for channel in contact.channels
    )


def kba_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return Factor.KBA in sign_in.options.factors and policy.use_kba


def nppi_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return Factor.NPPI in sign_in.options.factors and policy.use_nppi


def approval_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return (
        Factor.APPROVAL in sign_in.options.factors
        and sign_in.ledger.sends.get(Factor.APPROVAL, 0) < policy.approval.max_sends
    )


def has_a_choice(sign_in: SignIn, policy: Policy) -> bool:
    guards = (otp_is_open, kba_is_open, approval_is_open)
    return any(is_open(sign_in, policy) for is_open in guards) or bool(sign_in.options.further_options)


def any_is_open(sign_in: SignIn, policy: Policy) -> bool:
    return has_a_choice(sign_in, policy) or nppi_is_open(sign_in, policy)


def choice_was_skipped(sign_in: SignIn, policy: Policy) -> bool:
    return sign_in.options.has_skipped_choice


def passcode_is_out(sign_in: SignIn, policy: Policy) -> bool:
    is_delivered = sign_in.sent is not None and sign_in.sent.expires_at is not None
    is_ours = is_delivered and Factor.OTP in sign_in.options.factors and bool(policy.otp.channels)
    return (is_ours or sign_in.code is not None) and code_is_asked(sign_in, policy)


def question_is_out(sign_in: SignIn, policy: Policy) -> bool:
    is_ours = kba_is_open(sign_in, policy) and Purpose.QUESTION in sign_in.pending_asks
    return is_ours or (policy.use_kba and question_is_asked(sign_in, policy))


def prompt_is_out(sign_in: SignIn, policy: Policy) -> bool:
    is_asked = Purpose.EXTERNAL_VERDICT in sign_in.pending_asks or tree_waits(sign_in, policy)
    return sign_in.approval is not None and is_asked


def has_actions(sign_in: SignIn, policy: Policy) -> bool:
    return bool(sign_in.actions)


def code_is_asked(sign_in: SignIn, policy: Policy) -> bool:
    return not CODES.isdisjoint(sign_in.pending_asks)


def question_is_asked(sign_in: SignIn, policy: Policy) -> bool:
    return Purpose.OWN_QUESTION in sign_in.pending_asks


def tree_waits(sign_in: SignIn, policy: Policy) -> bool:
    return not WAITS.isdisjoint(sign_in.pending_asks)


def passkey_is_asked(sign_in: SignIn, policy: Policy) -> bool:
    return not PASSKEYS.isdisjoint(sign_in.pending_asks)


def form_is_asked(sign_in: SignIn, policy: Policy) -> bool:
    return Purpose.FORM in sign_in.pending_asks


def tree_redirects(sign_in: SignIn, policy: Policy) -> bool:
    return Purpose.REDIRECT in sign_in.pending_asks


def device_is_asked(sign_in: SignIn, policy: Policy) -> bool:
    return Purpose.REMEMBER_DEVICE in sign_in.pending_asks


def earns_tokens(sign_in: SignIn, policy: Policy) -> bool:
    return sign_in.journey is None and verdict(sign_in.evidence, policy).refusal is None


class Row(NamedTuple):
    event: str
    stages: tuple[Stage, ...]
    guard: Callable[[SignIn, Policy], bool] | None
    next_stage: Stage | None
    """None to stay."""


CREDENTIALS, CHOICE, OTP, KBA, NPPI, APPROVAL, PASSKEY, FORM, REDIRECT, DEVICE, FINAL = Stage
UNDER_WAY = tuple(stage for stage in Stage if stage not in {CREDENTIALS, FINAL})
ANY = (CREDENTIALS, *UNDER_WAY)

# fmt: off
TABLE = (
    # Moves, in the order in which `next` lists them.
    Row("otp",        (CHOICE, APPROVAL),                 otp_is_open,        OTP),
    Row("passcode",   (OTP,),                             passcode_is_out,    None),
    Row("resendOtp",  (OTP,),                             otp_is_open,        None),
    Row("kba",        (CHOICE, OTP, APPROVAL),            kba_is_open,        KBA),
    Row("kbaAnswer",  (KBA,),                             question_is_out,    None),
    Row("nppi",       (CHOICE, OTP, KBA, NPPI, APPROVAL), nppi_is_open,       NPPI),
    Row("approval",   (CHOICE, OTP, APPROVAL),            approval_is_open,   APPROVAL),
    Row("passkey",    (PASSKEY,),                         passkey_is_asked,   None),
    Row("form",       (FORM, PASSKEY),                    form_is_asked,      None),
    Row("poll",       (APPROVAL,),                        prompt_is_out,      None),
    Row("poll",       (FORM,),                            tree_waits,         None),
    Row("returned",   (REDIRECT,),                        tree_redirects,     None),
    Row("aggregator", (CHOICE,),                          None,               None),
    Row("aggregator", (NPPI,),                            choice_was_skipped, None),
    Row("saveDevice", (DEVICE,),                          None,               None),
    Row("action",     (CHOICE, OTP, KBA, APPROVAL, PASSKEY, FORM), has_actions, None),
    Row("cancel",     UNDER_WAY,                          None,               CREDENTIALS),

    Row(Outcome.NEEDS_FACTOR, ANY,                    has_a_choice,      CHOICE),
    Row(Outcome.NEEDS_FACTOR, ANY,                    nppi_is_open,      NPPI),

    Row(Outcome.SPENT,        (OTP,),                 kba_is_open,       KBA),
    Row(Outcome.SPENT,        (OTP, KBA),             nppi_is_open,      NPPI),
    Row(Outcome.SPENT,        (OTP, KBA, NPPI),       None,              CREDENTIALS),

    Row(Outcome.LAPSED,       (APPROVAL,),            any_is_open,       CHOICE),
    Row(Outcome.LAPSED,       (APPROVAL,),            None,              CREDENTIALS),

    # The tree leads, and the stage is whichever fits its step.
    Row(Outcome.ASKED,        ANY,                    passkey_is_asked,  PASSKEY),
    Row(Outcome.ASKED,        ANY,                    form_is_asked,     FORM),
    Row(Outcome.ASKED,        ANY,                    code_is_asked,     OTP),
    Row(Outcome.ASKED,        ANY,                    question_is_asked, KBA),
    Row(Outcome.ASKED,        ANY,                    tree_waits,        APPROVAL),
    Row(Outcome.ASKED,        ANY,                    tree_redirects,    REDIRECT),

    Row(Outcome.PASSED,       ANY,                    device_is_asked,   DEVICE),
    Row(Outcome.PASSED,       ANY,                    earns_tokens,      FINAL),
    Row(Outcome.FINISHED,     ANY,                    None,              CREDENTIALS),
)
# fmt: on

UNADVERTISED = "aggregator"

# Built once and shared, since it keeps no state of its own. Its states are text: enums make it much slower.
_MACHINE = Machine(model=None, states=list(map(str, Stage)), initial=str(CREDENTIALS), auto_transitions=False)
for _row in TABLE:
    _MACHINE.add_transition(
        str(_row.event), list(map(str, _row.stages)), str(_row.next_stage or "="), conditions=_row.guard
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


def transitions(*, with_detours: bool = True) -> list[tuple[str, str, str | None, str]]:
    """Each advertised way from a stage, for diagrams: the stage, the event, its guard and the next stage.

    A tree can lead from any stage to any other. Without detours, such ways are given only from the first.
    """
    return [
        (
            stage.value,
            str(row.event),
            row.guard.__name__.replace("_", " ") if row.guard else None,
            (row.next_stage or stage).value,
        )
        for row in TABLE
        for stage in row.stages
        if row.event != UNADVERTISED
        and (with_detours or stage is CREDENTIALS or row.stages != ANY or row.next_stage in {DEVICE, FINAL})
    ]
