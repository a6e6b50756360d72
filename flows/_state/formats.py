"""A sign-in as stored JSON.

Adjacent releases take alternate steps of one sign-in, so the JSON keeps the flat shape of format 1. Release
0.2 reads the names that it knows, and drops the others when it writes. A record with no `evidence` is
therefore an earlier release's, and `_migrate` says what it means.
"""

from typing import Any

from pydantic import TypeAdapter

from flows._evidence import (
    Attempt,
    Enrolled,
    Enrolment,
    Evidence,
    Reception,
    Subject,
    after,
    is_confirmed,
)
from flows._ports import Factor
from flows._state.sign_in import SignIn
from flows._steps.parsed import CHALLENGES, STEERED
from flows._steps.progress import Mode, Progress
from flows._steps.purposes import CREDENTIALS, FACTORS, Purpose

Json = dict[str, Any]

_SIGN_IN = TypeAdapter(SignIn)
_FLATTENED = ("identity", "ledger", "options")
_PROGRESS_NAMES = {
    "name_prompt": "name_prompt",
    "password_mark": "password_mark",
    "code_prompt": "code_prompt",
    "has_sent_metadata": "has_sent_metadata",
    "has_sent_print": "is_print_sent",
    "has_tried_factor": "has_tried_factor",
    "is_resumed": "is_resumed",
    "is_between_logins": "has_moved_on",
}
_ENROLLABLE = (Factor.APP, Factor.APPROVAL, Factor.PASSKEY, Factor.RECOVERY_CODE)
# Release 0.1 stored a sign-in only once the tree had taken its name and password, and its locks were read.
_IMPLIED_BY_RELEASE_0_1 = {
    **dict.fromkeys(("name_prompt", "password_mark"), ""),
    **dict.fromkeys(("is_account_checked", "has_tried_factor", "has_answered"), True),
    **dict.fromkeys(("code_prompt", "chosen", "journey", "passed", "passed_provider"), None),
    **dict.fromkeys(("has_sent_metadata", "is_print_sent", "is_resumed", "has_moved_on"), False),
    **dict.fromkeys(("is_print_enough", "has_enrolled", "is_doubtful"), False),
    **dict.fromkeys(("address_receipts", "guess_receipts"), ()),
}


def to_json(sign_in: SignIn) -> Json:
    """The kept steps are stored apart."""
    record = dict(vars(sign_in))
    del record["choice_step"], record["pending_step"]
    for part in _FLATTENED:
        record |= vars(record.pop(part))
    progress: Progress = record.pop("progress")
    record |= {stored: getattr(progress, name) for name, stored in _PROGRESS_NAMES.items()}
    record["chosen"] = (progress.branch or Factor.NONE) if progress.is_steered else None
    return record | _for_release_0_2(sign_in)


def from_json(record: Json) -> SignIn:
    if "evidence" not in record:
        record = _migrate(_IMPLIED_BY_RELEASE_0_1 | record)
    chosen = record["chosen"]
    sign_in = _SIGN_IN.validate_python(record | dict.fromkeys(_FLATTENED, record))
    sign_in.progress = Progress(
        **{name: record[stored] for name, stored in _PROGRESS_NAMES.items()},
        mode=Mode.TREE_LEADS if chosen is None else Mode.WE_STEER,
        branch=None if chosen in {None, Factor.NONE} else Factor(chosen),
        is_side_journey=sign_in.journey is not None,
    )
    return sign_in


def _for_release_0_2(sign_in: SignIn) -> Json:
    evidence, ledger = sign_in.evidence, sign_in.ledger
    passed, device = evidence.passed, evidence.attempts.get(Factor.TRUSTED_DEVICE)
    if device and device.reception not in {Reception.ACCEPTED, Reception.DOUBTED}:
        device = None
    relied_on = passed or device
    # Release 0.2 notes a new passkey when it is asked for, and this one when it is given.
    is_enrolling = Purpose.NEW_PASSKEY in sign_in.pending_asks
    trail = (after(evidence, Enrolled(Factor.PASSKEY)) if is_enrolling else evidence).trail
    return {
        "passed": passed and passed.factor,
        "passed_provider": passed and passed.provider,
        "is_print_enough": device is not None,
        "is_doubtful": not is_confirmed(evidence, relied_on) if relied_on else evidence.has_detour,
        "has_enrolled": any(isinstance(each, Enrolment) and not each.is_vouched_for for each in trail),
        "has_answered": evidence.has_answered or evidence.has_password,
        "address_receipts": ledger.start_receipts + ledger.password_receipts,
        "guess_receipts": [unit for receipt in ledger.last_guesses.values() for unit in receipt],
    }


def _migrate(old: Json) -> Json:
    new: Json = {
        "evidence": _evidence_in(old),
        "start_receipts": old["address_receipts"],
        "last_guesses": {"earlier": old["guess_receipts"]},
    }
    if old["password_mark"] == "" and not old["chosen"]:  # Release 0.1 always steered.
        new["chosen"] = next(
            (FACTORS[ask] for ask in old["pending_asks"] if ask in STEERED and ask in FACTORS), None
        )
    if Purpose.SECRET in old["pending_asks"] and old.get("sent") and old["password_mark"] == "":
        # Release 0.1 had one word for the password and the passcode.
        new |= {"pending_asks": [Purpose.PASSCODE], "chosen": Factor.OTP}
    if (approval := old.get("approval")) and approval.get("is_approved"):
        new["approval"] = approval | {"is_over": True}  # Release 0.1 stored only the first of these.
    return old | new


def _evidence_in(old: Json) -> Evidence:
    is_named, is_doubtful = old["name_prompt"] is not None, old["is_doubtful"]
    taken = Reception.DOUBTED if is_doubtful else Reception.ACCEPTED
    trail: list[Attempt | Enrolment] = []
    if old["is_print_sent"] or old["is_print_enough"]:
        # A print that is not enough may have been an earlier user's, so its mark must not count.
        trail.append(Attempt(Factor.TRUSTED_DEVICE, taken if old["is_print_enough"] else Reception.REFUSED))
    # It does not say what was enrolled, and lets a question or personal details vouch for it.
    follows_weak_factor = not old["chosen"] and any(map(old["guesses"].get, (Factor.KBA, Factor.NPPI)))
    if old["has_enrolled"] or follows_weak_factor:
        trail += [Enrolment(factor, False) for factor in _ENROLLABLE]
    if old["passed"]:
        trail.append(Attempt(Factor(old["passed"]), taken, old["passed_provider"], is_named))
    return Evidence(
        subject=Subject.NAMED if is_named else Subject.UNSEEN if old["has_answered"] else Subject.NOBODY,
        has_password=old["password_mark"] is not None,
        has_answered=old["has_answered"],
        has_met_factor=old["has_tried_factor"]
        or not (CHALLENGES - CREDENTIALS).isdisjoint(old["pending_asks"]),
        has_detour=is_doubtful,
        trail=tuple(trail),
        may_have_changed_user=True,  # Release 0.2 keeps no note of that.
    )
