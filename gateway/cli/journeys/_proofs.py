"""What a user has proved by leaving a node through one of its outcomes."""

from typing import NamedTuple

from gateway.documents.journeys import Node


class Proof(NamedTuple):
    what: str
    can_be_enrolled: bool = False
    is_enrolment: bool = False


PASSWORD = Proof("the password")
DEVICE = Proof("a remembered device")
PASSKEY = Proof("a passkey", can_be_enrolled=True)
PASSCODE = Proof("a passcode")
APP_CODE = Proof("an authenticator app", can_be_enrolled=True)
RECOVERY_CODE = Proof("a recovery code", can_be_enrolled=True)
PUSH = Proof("a push approval", can_be_enrolled=True)
QUESTION = Proof("a security question")
VERDICT = Proof("the gateway's verdict")
NO_DEVICE = {"notRegisteredOutcome", "NOT_REGISTERED", "noDevice", "noDeviceRegistered"}
"""The outcomes by which a factor's node is left without asking anything."""
_PROVIDER = Proof("an outside identity provider")


def _enrols(what: str) -> Proof:
    return Proof(what, is_enrolment=True)


_BY_TYPE: dict[str, tuple[Proof, tuple[str, ...]]] = {
    name: (proof, tuple(outcomes.split()))
    for names, proof, outcomes in (
        ("DataStoreDecision", PASSWORD, "true"),
        ("IdentityStoreDecision LdapDecision", PASSWORD, "TRUE EXPIRED CANCELLED"),
        ("PassthroughAuthentication", PASSWORD, "AUTHENTICATED"),
        ("OneTimePasswordCollectorDecision", PASSCODE, "true"),
        ("EmailSuspend", Proof("a mailed link"), "outcome"),
        ("OathTokenVerifier", APP_CODE, "successOutcome"),
        ("RecoveryCodeCollectorDecision", RECOVERY_CODE, "true"),
        ("PushResultVerifier", PUSH, "TRUE"),
        ("WebAuthnAuthentication", PASSKEY, "success successSignCountMismatch"),
        ("KbaVerify", QUESTION, "true"),
        ("DeviceSigningVerifier", Proof("a bound device", can_be_enrolled=True), "success"),
        ("DeviceMatch", DEVICE, "true"),
        ("PersistentCookieDecision", Proof("a persistent cookie"), "true"),
        (
            "SocialProviderHandler SocialProviderHandlerNodeV2 product-Saml2",
            _PROVIDER,
            "ACCOUNT_EXISTS NO_ACCOUNT",
        ),
        ("Social SocialGoogle SocialFacebook SocialOpenIdConnect", _PROVIDER, "ACCOUNT_EXISTS NO_ACCOUNT"),
        ("OathRegistration", _enrols(APP_CODE.what), "successOutcome"),
        (
            "PushRegistration CombinedMultiFactorRegistration PushReg",
            _enrols("a phone"),
            "successOutcome success",
        ),
        ("WebAuthnRegistration", _enrols(PASSKEY.what), "success"),
        ("DeviceBinding", _enrols("a device"), "success"),
    )
    for name in names.split()
}
# Only a script's author knows what its outcomes mean. These are the usual words for a right answer.
_PASSING_WORDS = {"true", "right", "correct", "success", "valid", "verified", "pass", "passed", "match", "ok"}


def deciding(node: Node) -> Node:
    """A Page node's outcomes are those of its last child."""
    return node.children[-1] if node.children else node


def stock_proof(node: Node) -> tuple[Proof, tuple[str, ...]] | None:
    """What a stock node proves, and by which outcomes."""
    return _BY_TYPE.get(deciding(node).type.removesuffix("Node"))


def passing_outcomes(node: Node) -> tuple[str, ...]:
    """The outcomes of a script that, by their names, mean a right answer."""
    return tuple(outcome for outcome in node.connections if outcome.lower() in _PASSING_WORDS)
