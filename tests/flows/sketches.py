"""Journeys of AM's stock nodes, written in a line.

    login > passcode; passcode > success | ask; ask > success

Each statement names a part and where its exits lead, in the order of `PARTS`. An exit that is left out
leads to `failure`. The first part is the entry, and a digit tells two of a kind apart.
"""

from collections.abc import Callable
from typing import NamedTuple

from gateway.sandbox.journeys.builder import Builder

CREDENTIALS = {"UsernameCollector": {}, "PasswordCollector": {}}
NO_PASSKEY = ("failure", "error", "unsupported")


class Part(NamedTuple):
    """The node that decides has the part's own name. Any before it have that name and a suffix."""

    add: Callable
    exits: tuple[str, ...]
    entry: str
    proves: str | None
    """What its first exit shows: `password`, or a factor's name."""


PARTS = {}


def part(*exits, entry="", proves=None):
    def register(add):
        PARTS[add.__name__.strip("_")] = Part(add, exits, entry, proves)

    return register


@part("named")
def _name(tree, own, then):
    tree.add(own, "UsernameCollector", then)


@part("named")
def _mail(tree, own, then):
    """Finds the user by mail address."""
    tree.add(own, "ValidatedUsername", then, usernameAttribute="mail")


@part("found", entry=".ask")
def _lookup(tree, own, then):
    """Finds the user by mail address, on a form that looks like a profile's."""
    tree.add(f"{own}.ask", "AttributeCollector", own, attributesToCollect=["mail", "sn"])
    tree.decide(own, "IdentifyExistingUser", then, "failure", identityAttribute="mail")


@part("given")
def _phone(tree, own, then):
    tree.add(own, "AttributeCollector", then, attributesToCollect=["telephoneNumber"])


@part("given")
def _profile(tree, own, then):
    tree.add(own, "AttributeCollector", then, attributesToCollect=["givenName"])


@part("right", "wrong", entry=".ask", proves="password")
def _password(tree, own, right, wrong):
    tree.add(f"{own}.ask", "PasswordCollector", own)
    tree.decide(own, "DataStoreDecision", right, wrong)


@part("right", "wrong", entry=".ask", proves="password")
def _login(tree, own, right, wrong):
    tree.page(f"{own}.ask", CREDENTIALS, own)
    tree.decide(own, "DataStoreDecision", right, wrong)


@part("right", "wrong", entry=".ask", proves="password")
def _directory(tree, own, right, wrong):
    """As `login`, with the forced change of a password."""
    tree.page(f"{own}.ask", CREDENTIALS, own)
    refused = dict.fromkeys(("FALSE", "LOCKED", "EXPIRED", "CANCELLED"), wrong)
    tree.add(own, "IdentityStoreDecision", {"TRUE": right} | refused)


@part("right", "wrong", entry=".make", proves="otp")
def _passcode(tree, own, right, wrong):
    tree.add(f"{own}.make", "OneTimePasswordGenerator", f"{own}.send")
    tree.add(f"{own}.send", "OneTimePasswordSmtpSender", own)
    tree.decide(own, "OneTimePasswordCollectorDecision", right, wrong)


@part("right", "wrong", "none", proves="app")
def _app(tree, own, right, wrong, none):
    outcomes = {"successOutcome": right, "failureOutcome": wrong, "notRegisteredOutcome": none}
    tree.add(own, "OathTokenVerifier", outcomes)


@part("right", "wrong", proves="recoveryCode")
def _recovery(tree, own, right, wrong):
    tree.decide(own, "RecoveryCodeCollectorDecision", right, wrong, recoveryCodeType="OATH")


@part("right", "wrong", proves="kba")
def _question(tree, own, right, wrong):
    tree.decide(own, "KbaVerify", right, wrong)


@part("right", "wrong", "none", entry=".send", proves="approval")
def _push(tree, own, right, wrong, none):
    sent = {"SENT": f"{own}.wait", "NOT_REGISTERED": none}
    tree.add(f"{own}.send", "PushAuthenticationSender", sent, pushType="CHALLENGE", mandatory=True)
    tree.add(f"{own}.wait", "PushWait", {"DONE": own, "EXITED": wrong}, secondsToWait=1)
    results = {"TRUE": right, "WAITING": f"{own}.wait", "FALSE": wrong, "EXPIRED": wrong}
    tree.add(own, "PushResultVerifier", results)


@part("right", "wrong", "none", proves="passkey")
def _passkey(tree, own, right, wrong, none):
    outcomes = {"success": right, "noDevice": none} | dict.fromkeys(NO_PASSKEY, wrong)
    tree.add(own, "WebAuthnAuthentication", outcomes)


@part("right", "wrong", proves="passkey")
def _anykey(tree, own, right, wrong):
    """A passkey that also says who the user is."""
    outcomes = {"success": right} | dict.fromkeys((*NO_PASSKEY, "noDevice"), wrong)
    tree.add(own, "WebAuthnAuthentication", outcomes, requiresResidentKey=True)


@part("known", "unknown", entry=".ask", proves="trustedDevice")
def _print(tree, own, known, unknown):
    tree.add(f"{own}.ask", "DeviceProfileCollector", own)
    tree.add(own, "DeviceMatch", {"true": known, "false": unknown, "unknownDevice": unknown})


@part("taken")
def _collect(tree, own, then):
    """Takes a print, and compares it with nothing."""
    tree.add(own, "DeviceProfileCollector", then)


@part("answered")
def _remember(tree, own, then):
    choices = {"NO": then, "YES": f"{own}.ask"}
    tree.add(own, "ChoiceCollector", choices, choices=[*choices], prompt="Remember this device?")
    tree.add(f"{own}.ask", "DeviceProfileCollector", f"{own}.save")
    tree.add(f"{own}.save", "DeviceSave", then)


@part("enrolled", "declined")
def _newkey(tree, own, enrolled, declined):
    outcomes = {"success": enrolled} | dict.fromkeys(NO_PASSKEY, declined)
    tree.add(own, "WebAuthnRegistration", outcomes, requiresResidentKey=True, generateRecoveryCodes=False)


@part("enrolled")
def _newapp(tree, own, then):
    tree.add(own, "OathRegistration", {"successOutcome": f"{own}.codes", "failureOutcome": "failure"})
    tree.add(f"{own}.codes", "RecoveryCodeDisplay", then)


@part("enrolled")
def _newphone(tree, own, then):
    ends = dict.fromkeys(("failureOutcome", "timeoutOutcome"), "failure")
    tree.add(own, "PushRegistration", {"successOutcome": then} | ends, generateRecoveryCodes=False)


@part("enrolled", entry=".ask")
def _newquestion(tree, own, then):
    tree.add(f"{own}.ask", "KbaCreate", own)
    tree.add(own, "PatchObject", {"PATCHED": then, "FAILURE": "failure"})


@part("back", "declined")
def _provider(tree, own, back, declined):
    outcomes = {"ACCOUNT_EXISTS": back, "NO_ACCOUNT": "failure", "SOCIAL_AUTH_INTERRUPTED": declined}
    tree.add(own, "SocialProviderHandler", outcomes)


@part("followed")
def _link(tree, own, then):
    tree.add(own, "EmailSuspend", then, objectLookup=True)


@part("yes", "no")
def _ask(tree, own, yes, no):
    tree.decide(own, "Message", yes, no, message={"en": "Go on without?"})


@part("first", "second")
def _menu(tree, own, first, second):
    choices = {"One way": first, "Another way": second}
    tree.add(own, "ChoiceCollector", choices, choices=[*choices], prompt="How do you want to go on?")


@part("otp", "kba")
def _choice(tree, own, otp, kba):
    """The tree contract's choice of a factor."""
    choices = {"OTP": otp, "KBA": kba}
    tree.add(own, "ChoiceCollector", choices, choices=[*choices], prompt="Second factor")


@part("accepted")
def _terms(tree, own, then):
    tree.add(own, "AcceptTermsAndConditions", then)


@part("over")
def _wait(tree, own, then):
    tree.add(own, "PollingWait", {"DONE": then}, secondsToWait=1)


@part("again", "spent")
def _retry(tree, own, again, spent):
    tree.add(own, "RetryLimitDecision", {"Retry": again, "Reject": spent}, retryLimit=2)


def part_of(name):
    return PARTS[name.rstrip("0123456789")]


def statements(sketch):
    """Each part's name, with where all its exits lead."""
    found = {}
    for statement in sketch.split(";"):
        name, _, exits = (text.strip() for text in statement.partition(">"))
        given = [each.strip() for each in exits.split("|")]
        found[name] = [*given, "failure", "failure"][: len(part_of(name).exits)]
    return found


def build(sketch, *, marks=False, name="Sketch"):
    """With `marks`, each factor's right answer sets its session property."""
    tree = Builder(name)
    for own, exits in statements(sketch).items():
        kind = part_of(own)
        targets = [each if each in {"success", "failure"} else each + part_of(each).entry for each in exits]
        if marks and kind.proves not in {None, "password"}:
            kind.add(tree, own, f"{own}.mark", *targets[1:])
            properties = {f"stagedoor.factor.{kind.proves}": "true"}
            tree.add(f"{own}.mark", "SetSessionProperties", targets[0], properties=properties)
        else:
            kind.add(tree, own, *targets)
    return tree.build()
