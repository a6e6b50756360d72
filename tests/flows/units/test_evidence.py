"""The rule for tokens alone, with each sign-in written as a line of events.

`otp?` is the tree asking for that factor, `otp!` the user's try at it, and `otp` both. `+app` enrols one.
"""

from functools import reduce

import pytest

from flows import MARKS, Factor, Policy
from flows._evidence import (
    Answered,
    Asked,
    Attempted,
    Ended,
    Enrolled,
    Evidence,
    Identified,
    Named,
    PasswordGiven,
    PrintGiven,
    Question,
    Reception,
    Refusal,
    Resumed,
    UserChanged,
    Warned,
    after,
    verdict,
    wrong_answers,
)

WORDS = {
    "name": [Asked(Question.CREDENTIALS), Named()],
    "password": [Asked(Question.CREDENTIALS), PasswordGiven()],
    "login": [Asked(Question.CREDENTIALS), Named(), PasswordGiven()],
    "other": [Asked(Question.CREDENTIALS), UserChanged(), Named(), PasswordGiven()],
    "changed": [UserChanged()],
    "provider": [Asked(Question.DETOUR), Answered(), Identified()],
    "anykey": [Asked(Question.FACTOR, Factor.PASSKEY), Answered(), Identified(), Attempted(Factor.PASSKEY)],
    "terms": [Asked(Question.HARMLESS), Answered()],
    "detour": [Asked(Question.DETOUR), Answered()],
    "remember": [Asked(Question.DEVICE), Answered()],
    "choice": [Asked(Question.FACTOR), Answered()],
    "secret": [Asked(Question.SECRET), Answered(), Attempted(None)],
    "wait": [Asked(Question.DETOUR), Answered(), Attempted(None)],
    "pushwait": [Asked(Question.DETOUR, Factor.APPROVAL), Answered(), Attempted(None)],
    "error": [Warned()],
    "print": [PrintGiven(is_usable=True)],
    "emptyprint": [PrintGiven(is_usable=False)],
}


def events(word):
    if word in WORDS:
        return WORDS[word]
    factor = Factor(word.strip("+?!"))
    if word.startswith("+"):
        return [Asked(Question.ENROLMENT), Enrolled(factor), Answered()]
    asked, tried = [Asked(Question.FACTOR, factor)], [Answered(), Attempted(factor)]
    return {"?": asked, "!": tried}.get(word[-1], asked + tried)


def evidence_of(line):
    """`link` parts the sign-in that mailed one from the sign-in that followed it."""
    earlier, link, words = line.rpartition("link")
    start = [Identified(), Answered()] if link else []
    end = [Resumed(evidence_of(earlier))] if link else []
    return reduce(
        after, [*start, *(each for word in words.split() for each in events(word)), *end], Evidence()
    )


def ended(line, marks=None, **facts):
    marked = None if marks is None else frozenset(map(Factor, marks.split()))
    return after(evidence_of(line), Ended(marked, **facts))


def said(evidence, **policy):
    """A refusal's name, or the factors, with those that are unconfirmed in brackets."""
    found = verdict(evidence, Policy.model_validate(policy))
    words = [*found.factors, *(f"({factor})" for factor in found.unconfirmed)]
    assert not (found.refusal and words)
    return found.refusal.name if found.refusal else " ".join(words)


def rows(table):
    return [tuple(cell.strip() for cell in line.split("|")) for line in table.strip().splitlines()]


def test_the_default_proves_nothing():
    assert verdict(Evidence(), Policy(allowPasswordOnly=True)).refusal is Refusal.NO_CREDENTIALS


def test_nothing_is_earned_before_the_tree_has_given_a_token():
    assert said(evidence_of("login otp terms")) == "NO_CREDENTIALS"


def test_the_marks_are_those_that_journeys_set():
    names = "otp app recoveryCode passkey approval kba nppi aggregator trustedDevice"

    assert {f"stagedoor.factor.{name}": name for name in names.split()} == MARKS


INFERRED = """
                                          | NO_CREDENTIALS
name                                      | NO_CREDENTIALS
password                                  | NO_CREDENTIALS
name print                                | NO_CREDENTIALS
login name                                | NO_CREDENTIALS
login otp changed                         | NO_CREDENTIALS
login                                     | NO_FACTOR
password name                             | NO_FACTOR
provider                                  | NO_FACTOR
login secret                              | NO_FACTOR
login otp?                                | NO_FACTOR
login otp                                 | otp
anykey                                    | passkey
login otp terms                           | otp
login otp remember                        | otp
login otp terms error                     | otp
login otp remember error                  | otp
login otp error                           | NO_FACTOR
login otp error terms                     | NO_FACTOR
login otp error print                     | NO_FACTOR
login otp app!                            | app
login otp otp                             | otp
login otp app                             | app
login otp app?                            | NO_FACTOR
login otp choice                          | NO_FACTOR
login otp secret                          | NO_FACTOR
login otp terms password                  | NO_FACTOR
login otp app? detour                     | NO_FACTOR
login otp detour                          | (otp)
login otp terms detour                    | (otp)
login otp detour terms                    | (otp)
login approval pushwait                   | NO_FACTOR
login approval terms pushwait             | (approval)
login otp pushwait                        | (otp)
login otp wait                            | (otp)
login otp +app                            | (otp)
login otp terms +app                      | (otp)
login detour otp                          | otp
login otp terms other                     | NO_FACTOR
login otp link                            | NO_FACTOR
login link otp                            | otp

login print                               | trustedDevice
print login                               | trustedDevice
login print terms                         | trustedDevice
login terms print                         | trustedDevice
login print terms login                   | trustedDevice
detour login print                        | trustedDevice
login print otp                           | otp
login emptyprint                          | NO_FACTOR
name terms print                          | NO_FACTOR
login print terms name                    | NO_FACTOR
login print terms other                   | NO_FACTOR
login print detour                        | NO_FACTOR
login print remember                      | NO_FACTOR
login print +app                          | NO_FACTOR
login print otp?                          | NO_FACTOR
login detour print                        | NO_FACTOR
login detour terms print                  | NO_FACTOR
login remember print                      | NO_FACTOR
login +app print                          | NO_FACTOR
login wait print                          | NO_FACTOR
login otp? terms print                    | NO_FACTOR
login otp? other print                    | NO_FACTOR
login secret print                        | (trustedDevice)

login +app app                            | (app)
login +app otp                            | otp
login otp +app app                        | app
login otp terms +app app                  | app
login otp +app +recoveryCode recoveryCode | recoveryCode
login kba +app app                        | (app)
login nppi +app app                       | (app)
login otp error +app app                  | (app)
login otp detour +app app                 | (app)
login otp +app detour +passkey passkey    | (passkey)
login print +app app                      | (app)
login +app app +passkey passkey           | (passkey)
login +app otp +app app                   | (app)
login otp +app app? +app app              | app
login otp +app other app                  | (app)
login +app link app                       | (app)
login +app app link app                   | (app)
"""


@pytest.mark.parametrize(("line", "expected"), [row for row in rows(INFERRED) if any(row)])
def test_without_marks_the_steps_decide(line, expected):
    assert said(ended(line)) == expected


MARKED = """
name                                    | otp                   | NO_CREDENTIALS
login otp                               |                       | NO_MARK
login otp                               | otp                   | otp
login otp error detour password         | otp                   | otp
login otp app                           | app                   | app
login otp app                           | app otp               | otp app
login app otp                           | app otp               | app otp
login otp app otp                       | app otp               | app otp
login                                   | otp app               | app otp
login otp secret kba                    | otp app kba           | otp app kba
login otp kba                           | otp app kba           | otp kba app
login otp link app                      | app otp               | otp app
login otp app link otp                  | app otp               | app otp

login print                             | trustedDevice         | trustedDevice
login                                   | trustedDevice         | trustedDevice
login otp print                         | trustedDevice otp     | otp trustedDevice
login emptyprint                        | trustedDevice         | NO_MARK
login emptyprint otp                    | trustedDevice otp     | otp
name terms print                        | trustedDevice         | NO_MARK

login +app app                          | app                   | (app)
login otp +app app                      | app                   | (app)
login otp detour +app app               | app otp               | otp app
login kba nppi +app app                 | app kba nppi          | kba nppi (app)
login +app app +passkey passkey         | app passkey           | (app) (passkey)
login +app otp app                      | app otp               | otp (app)
login app +app                          | app                   | app
login +app secret                       | app                   | (app)
login +app link app                     | app                   | (app)

login terms other otp                   | otp                   | otp
login otp other                         | otp                   | USER_CHANGED
login otp other app                     | app                   | USER_CHANGED
login otp other otp                     | otp                   | USER_CHANGED
login otp other other otp               | otp                   | USER_CHANGED
login secret other otp                  | otp                   | USER_CHANGED
login terms other                       | otp                   | NO_MARK
login print other otp                   | otp                   | otp
login print provider login              | trustedDevice         | USER_CHANGED
login print other print                 | trustedDevice         | USER_CHANGED
login otp provider                      | otp                   | otp
login otp provider login                | otp                   | otp
provider otp                            | otp                   | otp
provider otp login                      | otp                   | USER_CHANGED
provider otp provider                   | otp                   | USER_CHANGED
provider login                          | otp                   | NO_MARK
provider otp login provider provider otp | otp                  | USER_CHANGED
anykey login                            | passkey               | USER_CHANGED
login otp link                          | otp                   | otp
login otp link login                    | otp                   | USER_CHANGED
login otp other link otp                | otp                   | USER_CHANGED
login terms other link                  | otp                   | NO_MARK
login link login                        | otp                   | NO_MARK
login link otp login                    | otp                   | USER_CHANGED

otp login                               | otp                   | USER_CHANGED
secret print login otp                  | otp trustedDevice     | trustedDevice otp
login emptyprint link password          | trustedDevice         | NO_MARK
+otp login otp                          | otp                   | otp
login +otp otp                          | otp                   | (otp)
+app login app                          | app                   | (app)

login otp aggregator                    | otp aggregator        | aggregator
login aggregator                        | otp                   | UNMARKED_AGGREGATOR
login otp                               | otp aggregator        | otp
login                                   | aggregator            | NO_MARK
"""


@pytest.mark.parametrize(("line", "marks", "expected"), [row for row in rows(MARKED) if any(row)])
def test_with_marks_they_decide(line, marks, expected):
    assert said(ended(line, marks)) == expected


def test_a_passkey_that_is_the_users_own_outlasts_a_change_of_user():
    assert said(ended("anykey login", "passkey", owns_passkey=True)) == "passkey"
    assert said(ended("anykey otp login", "passkey otp", owns_passkey=True)) == "USER_CHANGED"


@pytest.mark.parametrize(
    ("factor", "policy"),
    [("otp", {"otp": {"channels": []}}), ("kba", {"useKBA": False}), ("nppi", {"useNPPI": False})],
)
def test_a_factor_that_is_switched_off_never_counts(factor, policy):
    assert said(ended(f"login {factor}"), **policy) == "NO_FACTOR"
    assert said(ended(f"login {factor}", factor), **policy) == "NO_MARK"
    assert said(ended(f"login {factor} app", f"{factor} app"), **policy) == "app"


@pytest.mark.parametrize(
    ("line", "marks", "expected"),
    [
        ("login", None, ""),
        ("login", "", ""),
        ("login otp", None, "otp"),
        ("name", None, "NO_CREDENTIALS"),
        ("login otp other", "otp", "USER_CHANGED"),
        ("login aggregator", "", "UNMARKED_AGGREGATOR"),
    ],
)
def test_allowing_the_password_alone_lifts_only_the_need_for_a_factor(line, marks, expected):
    assert said(ended(line, marks), allowPasswordOnly=True) == expected


@pytest.mark.parametrize(
    ("line", "marks", "expected"),
    [
        ("login otp app", None, set()),
        ("login otp error app", None, {"otp"}),
        ("login otp otp? app", None, {"otp"}),
        ("login otp choice app", None, {"otp"}),
        ("login otp detour app", None, {"otp"}),
        ("login otp otp app", None, {"otp"}),
        ("login otp otp", None, set()),
        ("login otp password otp app", None, set()),
        ("login otp app!", None, {"otp"}),
        ("login otp +app app", None, set()),
        ("login otp app otp?", None, set()),
        ("login otp error link app", None, {"otp"}),
        ("login secret error app", None, {None}),
        ("login otp app", "app", {"otp"}),
        ("login otp detour app", "otp app", set()),
        ("login secret", "", set()),
        ("login kba secret error app", "app", {None, "kba"}),
        ("login kba secret error app", "otp app", {"kba"}),
    ],
)
def test_which_answers_were_seen_to_be_wrong(line, marks, expected):
    assert wrong_answers(ended(line, marks)) == expected


def test_answers_can_be_judged_before_the_end():
    assert wrong_answers(evidence_of("login otp error app")) == {Factor.OTP}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("login", False),
        ("login detour", True),
        ("login detour secret", True),
        ("login detour changed", True),
        ("login detour password", False),
        ("login detour otp", False),
        ("login otp remember", False),
    ],
)
def test_a_detour_is_remembered_until_the_next_proof(line, expected):
    assert evidence_of(line).has_detour is expected


def test_an_attempt_from_before_a_link_is_overtaken():
    assert evidence_of("login otp terms link").attempts[Factor.OTP].reception is Reception.OVERTAKEN


@pytest.mark.parametrize("line", ["login otp", "login print terms", "login secret terms"])
def test_an_open_attempt_a_print_and_an_unknown_secret_have_not_passed(line):
    assert evidence_of(line).passed is None


def test_an_approval_keeps_its_provider():
    evidence = after(after(evidence_of("login"), Attempted(Factor.APPROVAL, "vendor")), Ended(None))

    assert (evidence.passed.factor, evidence.passed.provider) == (Factor.APPROVAL, "vendor")
