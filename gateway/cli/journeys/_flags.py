"""The paths on which what the gateway tells an application is worth less than it seems, or is refused."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from flows import Factor, Refusal
from gateway.cli.journeys._graph import Frame, Remark
from gateway.cli.journeys._proofs import OF_FACTOR
from gateway.cli.journeys._truth import Facts
from gateway.cli.journeys._verdicts import Ending, Judge, Path, Verdicts

_USE_MARKS = "Run stagedoor tree mark, and set tree.proof: session"
_FOR_WANT_OF_A_FACTOR = (Refusal.NO_FACTOR, Refusal.NO_MARK)


class Kind(StrEnum):
    FALSE_CLAIM = "false claim"
    LET_BY = "let by"
    ENROLMENT = "enrolment"


class Flag(NamedTuple):
    kind: Kind
    factor: Factor | None
    """None for the password."""
    text: str
    hops: Path


def flags_in(verdicts: Verdicts, *, uses_marks: bool) -> list[Flag]:
    """One of each kind for each factor and last node, with its shortest path."""
    found: dict[object, Flag] = {}
    for ending, path in verdicts.endings.items():
        for flag in _flags_at(ending, path, "Move its mark" if uses_marks else _USE_MARKS):
            found.setdefault((flag.kind, flag.factor, path[-1:]), flag)
    for enrolment, (truth, path) in verdicts.enrolments.items():
        alone = f"{truth.rests_on} alone" if truth.counted else "no proof at all"
        text = (
            f"A user can enrol {enrolment.what} on {alone}, and the next sign-in counts it as the factor "
            f"{enrolment.factor}. Put a factor before the enrolment, or move that to a journey of its own"
        )
        found[enrolment] = Flag(Kind.ENROLMENT, enrolment.factor, text, path)
    return sorted(found.values(), key=lambda flag: list(Kind).index(flag.kind))


def _flags_at(ending: Ending, path: Path, remedy: str) -> Iterator[Flag]:
    verdict, truth = ending.verdict, ending.truth
    if verdict.refusal:
        return
    for factor in (factor for factor in verdict.factors if factor not in truth.passed):
        text = (
            f"This path gets tokens with the factor {factor}, which AM has not passed for that user. {remedy}"
        )
        yield Flag(Kind.FALSE_CLAIM, factor, text, path)
    for factor in (factor for factor in verdict.unconfirmed if factor not in truth.passed):
        text = (
            f"This path gets tokens for {OF_FACTOR[factor].what} that AM has not passed, though with no "
            f"factor claimed. {remedy}"
        )
        yield Flag(Kind.LET_BY, factor, text, path)
    if ending.has_wrong_password and all(proof.factor is Factor.TRUSTED_DEVICE for proof in truth.counted):
        text = (
            "This path gets tokens after a wrong password, which the gateway cannot see. Lead it to Failure"
        )
        yield Flag(Kind.LET_BY, None, text, path)


def lacks_a_factor(ending: Ending) -> bool:
    return ending.verdict.refusal in _FOR_WANT_OF_A_FACTOR


def wrongly_refused(
    facts: Facts, judge: Judge, verdicts: Verdicts, uncertain: set[Frame], *, uses_marks: bool
) -> Iterator[tuple[Remark, bool]]:
    """Where a user passes a factor and does nothing wrong, and still gets no tokens.

    With each, whether that is sure: it is not if an `uncertain` step may be all that refuses them.
    """
    for ending, path in verdicts.endings.items():
        proofs = [(hop[0], facts.proofs[hop]) for hop in path if hop in facts.proofs]
        passed = [
            (frame, proof) for frame, proof in proofs if proof.factor not in (None, Factor.TRUSTED_DEVICE)
        ]
        if not (passed and ending.is_plain and (refusal := ending.verdict.refusal)):
            continue
        what = " and ".join(dict.fromkeys(proof.what for _, proof in passed))
        remedy = "" if uses_marks else f". The steps do not show that it passed. {_USE_MARKS}"
        if refusal is Refusal.USER_CHANGED:
            remedy = ". If a later form only asks for profile data, name its fields with `is: profile`"
        last = passed[-1][0]
        is_sure = last not in uncertain and (
            uncertain.isdisjoint(frame for frame, _ in path)
            or all(each.refusal for each in judge.on_path([outcome for _, outcome in path]))
        )
        fate = "is refused" if is_sure else "is probably refused"
        yield Remark(last, f"a user who passes {what} {fate}, as {refusal.value}{remedy}"), is_sure
