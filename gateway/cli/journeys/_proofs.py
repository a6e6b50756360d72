"""What a user has proved to AM by leaving a node through one of its outcomes. The gateway sees none."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from flows import Factor, Purpose, StepView
from gateway.cli.journeys._callbacks import asks_for_passcode, is_scripted, reads_passcode
from gateway.cli.journeys._graph import Frame, Hop
from gateway.cli.journeys._outcomes import decider_of, deciding, is_opaque, is_right
from gateway.documents.journeys import Journey, Node, own_settings


class Proof(NamedTuple):
    what: str
    factor: Factor | None = None
    """None for one that the gateway does not count."""
    is_guess: bool = False
    """Whether it rests on what a script calls its outcome."""


PASSWORD = Proof("the password")
PROVIDER = Proof("an outside identity provider")
LINK = Proof("a mailed link")
OF_FACTOR = {
    factor: Proof(what, factor)
    for factor, what in (
        (Factor.OTP, "a passcode"),
        (Factor.APP, "an authenticator app"),
        (Factor.RECOVERY_CODE, "a recovery code"),
        (Factor.PASSKEY, "a passkey"),
        (Factor.APPROVAL, "a push approval"),
        (Factor.KBA, "a security question"),
        (Factor.NPPI, "personal details"),
        (Factor.AGGREGATOR, "an aggregator's token"),
        (Factor.TRUSTED_DEVICE, "a remembered device"),
    )
}
"""Each factor that can have a mark."""

_BY_TYPE: dict[str, tuple[Proof, list[str]]] = {
    name: (proof, outcomes.split())
    for names, proof, outcomes in (
        ("DataStoreDecision", PASSWORD, "true"),
        ("IdentityStoreDecision LdapDecision", PASSWORD, "TRUE EXPIRED CANCELLED"),
        ("PassthroughAuthentication", PASSWORD, "AUTHENTICATED"),
        ("OneTimePasswordCollectorDecision", OF_FACTOR[Factor.OTP], "true"),
        ("OathTokenVerifier", OF_FACTOR[Factor.APP], "successOutcome"),
        ("RecoveryCodeCollectorDecision", OF_FACTOR[Factor.RECOVERY_CODE], "true"),
        ("PushResultVerifier", OF_FACTOR[Factor.APPROVAL], "TRUE"),
        ("WebAuthnAuthentication", OF_FACTOR[Factor.PASSKEY], "success successSignCountMismatch"),
        ("KbaVerify", OF_FACTOR[Factor.KBA], "true"),
        ("DeviceMatch", OF_FACTOR[Factor.TRUSTED_DEVICE], "true"),
        ("EmailSuspend", LINK, "outcome"),
        ("DeviceSigningVerifier", Proof("a bound device"), "success"),
        ("PersistentCookieDecision", Proof("a persistent cookie"), "true"),
        ("SocialProviderHandler SocialProviderHandlerNodeV2", PROVIDER, "ACCOUNT_EXISTS NO_ACCOUNT"),
        ("Social SocialGoogle SocialFacebook SocialOpenIdConnect", PROVIDER, "ACCOUNT_EXISTS NO_ACCOUNT"),
        ("product-Saml2", PROVIDER, "ACCOUNT_EXISTS NO_ACCOUNT"),
    )
    for name in names.split()
}
_OWN_FACTORS = {**{factor.value: factor for factor in OF_FACTOR}, "external": Factor.APPROVAL}


def checks_password(node: Node) -> bool:
    return _BY_TYPE.get(node.type.removesuffix("Node"), (None,))[0] == PASSWORD


def proofs_in(journeys: Iterable[Journey], views: Mapping[Frame, list[StepView]]) -> dict[Hop, Proof]:
    """`views` has what the gateway makes of the scripts' steps."""
    return {
        ((journey.name, node.id), outcome): proof
        for journey in journeys
        for node in journey.reachable()
        for outcome, proof in _proofs_at(node, journey, views.get((journey.name, node.id), []))
    }


def _proofs_at(node: Node, journey: Journey, views: list[StepView]) -> Iterator[tuple[str, Proof]]:
    for outcome in node.connections:
        decider, name = decider_of(node, outcome)
        proof, outcomes = _BY_TYPE.get(decider.type.removesuffix("Node"), (None, []))
        if proof and name in outcomes:
            yield outcome, proof
    last = deciding(node)
    if _is_known(last) or not is_opaque(last) or not (factor := factor_asked(node, journey, views)):
        return
    right = [outcome for outcome in node.connections if is_right(outcome)]
    is_guess = is_scripted(last) and not own_settings(last)
    if (
        len(right) == 1
        and len(node.outcomes) > 1
        and not (is_guess and _is_checked_later(node, journey, right[0]))
    ):
        yield right[0], OF_FACTOR[factor]._replace(is_guess=is_guess)


def factor_asked(node: Node, journey: Journey, views: list[StepView]) -> Factor | None:
    """Which factor's answer a script, or another node that Stagedoor cannot see into, takes."""
    last = deciding(node)
    if own := own_settings(last):
        is_check = own["kind"] in ("passcode", "question", "verdict")
        return _OWN_FACTORS.get(str(own.get("factor"))) if is_check else None
    if has_app_prompt_only(node, views) and asks_for_passcode(last, journey):
        return Factor.OTP
    for view in views:
        if Purpose.AGGREGATOR_VERDICT in view.asks:
            return Factor.AGGREGATOR
        if view.factor in OF_FACTOR and Purpose.OTP_DELIVERY not in view.asks:
            return view.factor
    if asks_for_passcode(last, journey):
        return Factor.OTP
    return Factor.TRUSTED_DEVICE if any(Purpose.DEVICE_PRINT in view.asks for view in views) else None


def has_app_prompt_only(node: Node, views: list[StepView]) -> bool:
    """Whether only its prompt says that a script takes an app's code. Many ask so for a mailed one."""
    steps = [view.parsed for view in views if view.factor is Factor.APP and view.parsed]
    rules = [rule for step in steps for rule in step.contract.names.steps]
    return is_scripted(deciding(node)) and bool(steps) and all(rule.meaning != "appCode" for rule in rules)


def _is_known(node: Node) -> bool:
    return node.type.removesuffix("Node") in _BY_TYPE


def _is_checked_later(node: Node, journey: Journey, outcome: str) -> bool:
    """One script may only collect the answer, so that its `true` says no more than that there is one."""
    after = journey.nodes.get(node.connections[outcome])
    if after is None or after.script is None or not is_scripted(after) or len(after.outcomes) < 2:
        return False
    is_compared_here = reads_passcode(deciding(node).script or after.script, journey)
    return reads_passcode(after.script, journey) or not is_compared_here
