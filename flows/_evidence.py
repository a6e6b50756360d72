"""What a sign-in has proved, and what that earns. Everything that decides who gets tokens is in this file.

AM never says whether an answer was right. It only sends the next step, or a token. So a sign-in is a series
of events, such as "the user tried a passcode" and "the tree asked for something else". `after` folds them
into an `Evidence`, and `verdict` says what that evidence earns. The gateway feeds both from a live journey,
and `stagedoor check` from an export. Neither function does I/O.

The heart of the evidence is its trail: the latest attempt at each factor and the first enrolment of each, in
order. Each attempt has a `Reception`, which later events can only make worse.

A verdict is reached in one of two ways.

- With marks, AM's session says which factors passed. The trail only puts them in order, and takes away
  those that were enrolled just now or may be another user's.
- Without marks, the one attempt that nothing has spoken against is taken to have passed. It earns tokens,
  but is claimed as a factor only if no way round a wrong answer has been seen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto

from flows._ports import Factor
from flows._settings import Policy

MARKS = {
    f"stagedoor.factor.{factor}": factor
    for factor in Factor
    if factor not in {Factor.TOKEN_EXCHANGE, Factor.NONE}
}
"""The session properties by which a journey says that a factor passed."""


class Question(Enum):
    """What a step that the user must answer means for the answers before it."""

    HARMLESS = auto()
    """Terms, say. A tree would not go there from a wrong answer."""
    DEVICE = auto()
    """Whether to remember the device."""
    ENROLMENT = auto()
    DETOUR = auto()
    """Buttons, a choice, a wait or a redirect, any of which may be a way round a wrong answer."""
    CREDENTIALS = auto()
    SECRET = auto()
    """A form that asks for proof of a kind that the gateway does not know."""
    FACTOR = auto()


@dataclass(frozen=True)
class Asked:
    question: Question
    factor: Factor | None = None
    """The one that it asks for, or may. `Question.FACTOR` with none is the choice among them."""


@dataclass(frozen=True)
class Warned:
    """The tree showed an error message."""


@dataclass(frozen=True)
class Named:
    """The tree was given a user name."""


@dataclass(frozen=True)
class Identified:
    """Something other than a user name told the tree who the user is: a provider or a passkey, say."""


@dataclass(frozen=True)
class UserChanged:
    """The name that is about to be given is not the one that was given before."""


@dataclass(frozen=True)
class PasswordGiven:
    pass


@dataclass(frozen=True)
class Answered:
    """The user answered a step that asks for more than the credentials."""


@dataclass(frozen=True)
class Attempted:
    factor: Factor | None
    """None for what may be a factor that the gateway does not recognise."""
    provider: str | None = None


@dataclass(frozen=True)
class PrintGiven:
    is_usable: bool
    """False for an empty print, and for one that its user has had forgotten."""


@dataclass(frozen=True)
class Enrolled:
    factor: Factor


@dataclass(frozen=True)
class Resumed:
    """The journey had begun before a mailed link."""

    earlier: "Evidence"


@dataclass(frozen=True)
class Ended:
    """The tree gave a token."""

    marks: frozenset[Factor] | None
    """None under `tree.proof: inferred`."""
    owns_passkey: bool = False
    """Whether every passkey that was tried is that of the token's user."""


Event = (
    Asked | Warned | Named | Identified | UserChanged | PasswordGiven | Answered | Attempted | PrintGiven
    | Enrolled | Resumed | Ended
)  # fmt: skip


class Reception(StrEnum):
    """How the tree took an attempt, so far as can be seen. The values are stored."""

    OPEN = "open"
    ACCEPTED = "accepted"
    ENROLLING = "enrolling"
    """An enrolment followed, and no other detour."""
    DOUBTED = "doubted"
    OVERTAKEN = "overtaken"
    """The tree asked for other proof, as it would after a right answer and after a wrong one."""
    REFUSED = "refused"


class Subject(StrEnum):
    """Whom the tree takes the user for. The values are stored."""

    NOBODY = "nobody"
    NAMED = "named"
    UNSEEN = "unseen"


@dataclass(frozen=True)
class Attempt:
    factor: Factor | None
    reception: Reception
    provider: str | None = None
    is_for_named_user: bool = False
    follows_refusal: bool = False


@dataclass(frozen=True)
class Enrolment:
    factor: Factor
    is_vouched_for: bool
    """Whether the tree had just taken a strong factor. Marks are the better guide, where there are any."""


@dataclass(frozen=True)
class Evidence:
    """The default proves nothing."""

    subject: Subject = Subject.NOBODY
    has_password: bool = False
    has_answered: bool = False
    has_met_factor: bool = False
    has_detour: bool = False
    """Since the password, or since the last attempt."""
    trail: tuple[Attempt | Enrolment, ...] = ()
    foreign: frozenset[Factor | None] = frozenset()
    """Factors whose marks may be another user's. None among them stands for any."""
    may_have_changed_user: bool = False
    """A mark then counts only if an attempt since explains it."""
    ending: Ended | None = None

    @property
    def attempts(self) -> dict[Factor | None, Attempt]:
        return {each.factor: each for each in self.trail if isinstance(each, Attempt)}

    @property
    def passed(self) -> Attempt | None:
        """The attempt that the tree seems to have taken as right. There is at most one."""
        taken = (each for each in self.attempts.values() if each.reception in _TAKEN)
        return next((each for each in taken if each.factor not in {None, Factor.TRUSTED_DEVICE}), None)


class Refusal(Enum):
    NO_CREDENTIALS = "the tree gave a token without asking for a user name and a password"
    NO_FACTOR = "the tree gave a token with neither a second factor nor a device print behind it"
    NO_MARK = "AM's session has no mark of a factor that the policy allows"
    UNMARKED_AGGREGATOR = "AM's session has no mark of the aggregator factor"
    USER_CHANGED = "the user changed after a factor's step, so the session's marks may be another user's"


@dataclass(frozen=True)
class Verdict:
    refusal: Refusal | None
    """None if the sign-in earns tokens."""
    factors: tuple[Factor, ...] = ()
    """What applications are told, in the order passed."""
    unconfirmed: tuple[Factor, ...] = ()
    """These earn tokens, but are not claimed."""


_TAKEN = {Reception.ACCEPTED, Reception.ENROLLING, Reception.DOUBTED}
_WEAK = {Factor.KBA, Factor.NPPI}
_ON_TO = {
    Question.HARMLESS: {Reception.OPEN: Reception.ACCEPTED},
    Question.DEVICE: {Reception.OPEN: Reception.ACCEPTED},
    Question.ENROLMENT: dict.fromkeys((Reception.OPEN, Reception.ACCEPTED), Reception.ENROLLING),
    Question.DETOUR: dict.fromkeys((Reception.OPEN, *_TAKEN), Reception.DOUBTED),
}


def after(evidence: Evidence, event: Event) -> Evidence:
    match event:
        case Asked():
            return _after_question(evidence, event)
        case Warned():
            return _close_open_attempt(evidence, Reception.REFUSED)
        case Answered():
            # An attempt is still open here only if AM failed before it showed the next step.
            return replace(_close_open_attempt(evidence, Reception.REFUSED), has_answered=True)
        case Named():
            # A password that was given before goes with the earlier name.
            has_password = evidence.has_password and evidence.subject is Subject.NOBODY
            return replace(_leave_unseen_user(evidence), subject=Subject.NAMED, has_password=has_password)
        case Identified():
            return replace(_leave_unseen_user(evidence), subject=Subject.UNSEEN)
        case UserChanged():
            # A print is not yet a factor's step: it counts against the sign-in only if the tree matched it.
            tried = {factor if factor is Factor.TRUSTED_DEVICE else None for factor in evidence.attempts}
            return Evidence(
                has_met_factor=evidence.has_met_factor,
                has_detour=evidence.has_detour,
                trail=tuple(Enrolment(e.factor, False) for e in evidence.trail if isinstance(e, Enrolment)),
                foreign=evidence.foreign | tried,
                may_have_changed_user=True,
            )
        case PasswordGiven():
            return replace(evidence, has_password=True, has_detour=False)
        case Attempted(factor, provider):
            before, is_named = evidence.attempts.get(factor), evidence.subject is Subject.NAMED
            is_retry = before is not None and before.reception is Reception.REFUSED
            evidence = _with(evidence, Attempt(factor, Reception.OPEN, provider, is_named, is_retry))
            return evidence if factor is None else replace(evidence, has_detour=False)
        case PrintGiven():
            # The tree keeps a print, and can match it for whoever the user is later.
            return _with(evidence, Attempt(Factor.TRUSTED_DEVICE, _reception_of_print(evidence, event)))
        case Enrolled(factor):
            return _after_enrolment(evidence, factor)
        case Resumed(earlier):
            return _after_link(earlier, evidence)
        case Ended():
            return replace(_close_open_attempt(evidence, Reception.ACCEPTED), ending=event)


def _with(evidence: Evidence, attempt: Attempt) -> Evidence:
    others = (e for e in evidence.trail if isinstance(e, Enrolment) or e.factor is not attempt.factor)
    return replace(evidence, trail=(*others, attempt))


def _close_open_attempt(evidence: Evidence, reception: Reception) -> Evidence:
    for each in evidence.trail:
        if isinstance(each, Attempt) and each.reception is Reception.OPEN:
            closed = replace(each, reception=reception)
            return replace(evidence, trail=tuple(closed if e is each else e for e in evidence.trail))
    return evidence


def _after_question(evidence: Evidence, asked: Asked) -> Evidence:
    trail = tuple(
        replace(each, reception=_reception_after(each, asked)) if isinstance(each, Attempt) else each
        for each in evidence.trail
    )
    # A tree would not ask about a device that it knew, so with no factor before it the question is a detour.
    is_detour = asked.question in {Question.DETOUR, Question.ENROLMENT} or (
        asked.question is Question.DEVICE and replace(evidence, trail=trail).passed is None
    )
    return replace(
        evidence,
        trail=trail,
        has_detour=evidence.has_detour or is_detour,
        has_met_factor=evidence.has_met_factor or asked.question is Question.FACTOR,
    )


def _reception_after(attempt: Attempt, asked: Asked) -> Reception:
    now = attempt.reception
    if now in {Reception.OVERTAKEN, Reception.REFUSED}:
        return now
    if attempt.factor is Factor.TRUSTED_DEVICE:
        return now if asked.question in {Question.HARMLESS, Question.CREDENTIALS} else Reception.OVERTAKEN
    if now is Reception.OPEN and asked.factor is not None and asked.factor is attempt.factor:
        return Reception.REFUSED
    if asked.question in _ON_TO:
        return _ON_TO[asked.question].get(now, now)
    is_asked_again = asked.question is Question.FACTOR and asked.factor in {None, attempt.factor}
    # Other proof after a detour, or after a wrong answer of the same kind, is how trees fall back.
    is_fallback = now is Reception.DOUBTED or attempt.follows_refusal
    return Reception.REFUSED if is_asked_again or is_fallback else Reception.OVERTAKEN


def _reception_of_print(evidence: Evidence, event: PrintGiven) -> Reception:
    if not event.is_usable:
        return Reception.REFUSED
    # A print that is taken after a factor, or after a way round one, is there to be saved and not matched.
    if evidence.has_met_factor or evidence.has_detour:
        return Reception.OVERTAKEN
    return Reception.DOUBTED if None in evidence.attempts else Reception.ACCEPTED


def _leave_unseen_user(evidence: Evidence) -> Evidence:
    """The gateway cannot tell whether the user who comes next is the one whom it never saw."""
    unseen = {factor for factor, attempt in evidence.attempts.items() if not attempt.is_for_named_user}
    if evidence.subject is Subject.UNSEEN:
        return replace(evidence, foreign=evidence.foreign | unseen, may_have_changed_user=True)
    # A print or an invitation code may well come before the first name. A factor was somebody's.
    return replace(evidence, foreign=evidence.foreign | unseen - {None, Factor.TRUSTED_DEVICE})


def _after_enrolment(evidence: Evidence, factor: Factor) -> Evidence:
    if any(isinstance(each, Enrolment) and each.factor is factor for each in evidence.trail):
        return evidence
    if factor is Factor.OTP and evidence.subject is Subject.NOBODY:  # That address says who the user is.
        return evidence
    last = evidence.passed
    is_vouched_for = (
        last is not None
        and last.reception is not Reception.DOUBTED
        and last.factor not in _WEAK
        and not _is_self_enrolled(evidence, last)
    )
    return replace(evidence, trail=(*evidence.trail, Enrolment(factor, is_vouched_for)))


def _after_link(earlier: Evidence, later: Evidence) -> Evidence:
    before = tuple(
        replace(each, reception=Reception.OVERTAKEN)
        if isinstance(each, Attempt) and each.reception is not Reception.REFUSED
        else each
        for each in earlier.trail
        if isinstance(each, Enrolment) or each.factor not in later.attempts
    )
    foreign = later.foreign.union(earlier.foreign, earlier.attempts if later.may_have_changed_user else ())
    may_have_changed_user = earlier.may_have_changed_user or later.may_have_changed_user
    return replace(
        later, trail=before + later.trail, foreign=foreign, may_have_changed_user=may_have_changed_user
    )


def _is_self_enrolled(evidence: Evidence, attempt: Attempt) -> bool:
    """A device that this very sign-in enrolled shows no more than whatever came before its enrolment."""
    before = evidence.trail[: evidence.trail.index(attempt)]
    return attempt.factor is not None and Enrolment(attempt.factor, False) in before


def is_confirmed(evidence: Evidence, attempt: Attempt) -> bool:
    """Whether the steps alone are reason enough to claim the attempt's factor."""
    return attempt.reception is Reception.ACCEPTED and not _is_self_enrolled(evidence, attempt)


def is_lost(evidence: Evidence) -> bool:
    """Whether no marks could earn tokens any more."""
    return None in evidence.foreign


def foreign_marks(evidence: Evidence, owns_passkey: bool) -> set[Factor]:
    return {
        factor for factor in evidence.foreign if factor and not (owns_passkey and factor is Factor.PASSKEY)
    }


def wrong_answers(evidence: Evidence) -> set[Factor | None]:
    """The attempts that were seen to be wrong, and so stay counted as guesses."""
    attempts, marks = evidence.attempts, evidence.ending.marks if evidence.ending else None
    refused = {factor for factor, each in attempts.items() if each.reception is Reception.REFUSED}
    if marks is None:
        return refused
    unmarked: set[Factor | None] = {
        factor for factor in attempts if factor is not None and factor not in marks
    }
    return unmarked if marks.difference(attempts) else unmarked | refused & {None}


def verdict(evidence: Evidence, policy: Policy) -> Verdict:
    has_credentials = evidence.has_password and evidence.subject is not Subject.NOBODY
    if evidence.ending is None or not (has_credentials or evidence.has_answered):
        return Verdict(Refusal.NO_CREDENTIALS)
    barred = _barred(evidence, policy)
    if evidence.ending.marks is None:
        found = _infer(evidence, barred)
    else:
        found = _read_marks(evidence, evidence.ending.marks - barred, evidence.ending.owns_passkey)
    is_without_factor = found.refusal in {Refusal.NO_FACTOR, Refusal.NO_MARK}
    return Verdict(None) if is_without_factor and policy.allow_password_only else found


def _barred(evidence: Evidence, policy: Policy) -> set[Factor]:
    """What never counts here, whatever the tree says."""
    device, last = evidence.attempts.get(Factor.TRUSTED_DEVICE), evidence.passed
    is_allowed = {
        Factor.OTP: bool(policy.otp.channels),
        Factor.KBA: policy.use_kba,
        Factor.NPPI: policy.use_nppi,
        # Only the holder of a super token is led down that branch.
        Factor.AGGREGATOR: last is not None and last.factor is Factor.AGGREGATOR,
        # A print can be copied, so it is no more than an addition to the password.
        Factor.TRUSTED_DEVICE: evidence.has_password
        and (device is None or device.reception is not Reception.REFUSED),
    }
    return {factor for factor, is_on in is_allowed.items() if not is_on}


def _infer(evidence: Evidence, barred: set[Factor]) -> Verdict:
    attempt = evidence.passed or evidence.attempts.get(Factor.TRUSTED_DEVICE)
    if (
        attempt is None
        or attempt.factor is None
        or attempt.factor in barred
        or attempt.reception not in _TAKEN
    ):
        return Verdict(Refusal.NO_FACTOR)
    if is_confirmed(evidence, attempt):
        return Verdict(None, (attempt.factor,))
    return Verdict(None, unconfirmed=(attempt.factor,))


def _read_marks(evidence: Evidence, marks: frozenset[Factor], owns_passkey: bool) -> Verdict:
    # Marks stay when a journey starts over, and do not say whom they were for.
    if is_lost(evidence) or not marks.isdisjoint(foreign_marks(evidence, owns_passkey)):
        return Verdict(Refusal.USER_CHANGED)
    if evidence.may_have_changed_user:
        marks = marks.intersection(evidence.attempts)
    if (last := evidence.passed) and last.factor is Factor.AGGREGATOR:
        # These tokens go to somebody other than the user, so nothing else may be claimed for them.
        return Verdict(None, (last.factor,)) if last.factor in marks else Verdict(Refusal.UNMARKED_AGGREGATOR)
    factors, unconfirmed, self_enrolled = list[Factor](), list[Factor](), set[Factor]()
    for each in _in_order(evidence, marks):
        if not isinstance(each, Enrolment):
            (unconfirmed if each in self_enrolled else factors).append(each)
        elif _WEAK.issuperset(factors):
            self_enrolled.add(each.factor)
    return Verdict(None if marks else Refusal.NO_MARK, tuple(factors), tuple(unconfirmed))


def _in_order(evidence: Evidence, marks: frozenset[Factor]) -> Iterator[Factor | Enrolment]:
    """A mark with no attempt of its own stands at the last unrecognised one, or else at the end."""
    unexplained = sorted(marks.difference(evidence.attempts))
    for each in evidence.trail:
        if isinstance(each, Enrolment):
            yield each
        elif each.factor is None:
            yield from unexplained
        elif each.factor in marks:
            yield each.factor
    if None not in evidence.attempts:
        yield from unexplained
