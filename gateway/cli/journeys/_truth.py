"""What a user has really shown AM along a path, against which the gateway's claims are held."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flows import Ask, Factor, StepView
from gateway.cli.journeys._callbacks import is_scripted
from gateway.cli.journeys._graph import Frame, Graph, Hop
from gateway.cli.journeys._proofs import NO_DEVICE, OF_FACTOR, Proof, proofs_in
from gateway.documents.journeys import Journey, Node, own_settings, without_comments


class Enrolment(NamedTuple):
    what: str
    factor: Factor
    brings_recovery_codes: bool = False


ADDRESS = Enrolment("an address for passcodes", Factor.OTP)
_PHONE = Enrolment("a phone", Factor.APPROVAL, brings_recovery_codes=True)
_APP = Enrolment("an authenticator app", Factor.APP, brings_recovery_codes=True)
_DEVICE = Enrolment("a remembered device", Factor.TRUSTED_DEVICE)
_ENROLS = {
    "OathRegistrationNode": [_APP],
    "PushRegistrationNode": [_PHONE],
    "PushRegNode": [_PHONE],
    "CombinedMultiFactorRegistrationNode": [_APP, _PHONE],
    "WebAuthnRegistrationNode": [Enrolment("a passkey", Factor.PASSKEY, brings_recovery_codes=True)],
    "KbaCreateNode": [Enrolment("security questions", Factor.KBA)],
    "DeviceSaveNode": [_DEVICE],
    "SandboxSavePrintNode": [_DEVICE],
}
_ASKS_FOR = {
    "OathTokenVerifierNode": Factor.APP,
    "PushAuthenticationSenderNode": Factor.APPROVAL,
    "WebAuthnAuthenticationNode": Factor.PASSKEY,
}
_CONTACT = r"\w*(?:mail|phone|mobile)\w*"
_KEEPS_A_CONTACT = re.compile(rf"""\b(?:put\w*|setAttribute)\s*\([^;)]{{0,80}}?["']{_CONTACT}["']""", re.I)
_TYPED = {"NameCallback", "TextInputCallback", "StringAttributeInputCallback"}
_KNOWLEDGE = {Factor.KBA, Factor.NPPI}


class Truth(NamedTuple):
    counted: frozenset[Proof] = frozenset()
    """What the user has proved, but for a factor of their own making."""
    passed: frozenset[Factor] = frozenset()
    enrolled: frozenset[Factor] = frozenset()
    own_making: frozenset[Enrolment] = frozenset()
    """What was enrolled with no factor before it."""

    @property
    def is_strong(self) -> bool:
        """Two proofs, or a passkey. A device's print can be copied, so it is neither."""
        factors = [proof.factor for proof in self.counted if proof.factor is not Factor.TRUSTED_DEVICE]
        return len(factors) > 1 or Factor.PASSKEY in factors

    @property
    def rests_on(self) -> str:
        shown = " and ".join(sorted((proof.what for proof in self.counted), reverse=True))
        return shown or "no proof that the graph shows"

    def with_proof(self, proof: Proof) -> "Truth":
        is_own_making = any(
            proof.factor is each.factor
            or (proof.factor is Factor.RECOVERY_CODE and each.brings_recovery_codes)
            for each in self.own_making
        )
        return self._replace(
            counted=self.counted if is_own_making else self.counted | {proof._replace(is_guess=False)},
            passed=self.passed | {proof.factor} if proof.factor else self.passed,
        )

    def with_enrolment(self, enrolment: Enrolment) -> "Truth":
        # To remember a device is all that a question or personal details are enough for.
        too_weak = {None} if enrolment == _DEVICE else {None, *_KNOWLEDGE}
        is_backed = any(proof.factor not in too_weak for proof in self.counted)
        return self._replace(
            enrolled=self.enrolled | {enrolment.factor},
            own_making=self.own_making if is_backed else self.own_making | {enrolment},
        )


class Facts:
    """What each outcome of each node proves or enrols."""

    def __init__(self, graph: Graph, views: Mapping[Frame, list[StepView]]) -> None:
        journeys = graph.export.used_by(graph.name)
        self._graph = graph
        self.proofs = proofs_in(journeys, views)
        checked = {proof.factor for proof in self.proofs.values()}
        self.enrolments: dict[Hop, list[Enrolment]] = {}
        for journey in journeys:
            for node in journey.reachable():
                frame = (journey.name, node.id)
                for outcome in node.connections:
                    found = _enrolled_at(node, outcome, journey, views.get(frame, []))
                    # An address or a question that this journey never checks is only part of a profile.
                    if kept := [e for e in found if e.brings_recovery_codes or e.factor in checked]:
                        self.enrolments[frame, outcome] = kept

    def after(self, truth: Truth, hop: Hop, *, is_declined: bool = False) -> Truth | None:
        """None if the user cannot take this outcome, as having no device after enrolling one."""
        node, outcome = self._graph.node((hop[0],)).decided_by(hop[1])
        if outcome in NO_DEVICE and _ASKS_FOR.get(node.type) in truth.enrolled:
            return None
        if proof := self.proofs.get(hop):
            truth = truth.with_proof(proof)
        for enrolment in self.enrolments.get(hop, ()):
            truth = truth if is_declined and enrolment == ADDRESS else truth.with_enrolment(enrolment)
        return truth

    @property
    def factors(self) -> list[Factor]:
        checked = {proof.factor for proof in self.proofs.values()}
        return [factor for factor in OF_FACTOR if factor in checked]


def _enrolled_at(node: Node, outcome: str, journey: Journey, views: list[StepView]) -> Iterator[Enrolment]:
    decider, name = node.decided_by(outcome)
    for each in node.children or (node,):
        if each is not decider or name in ("outcome", "success", "successOutcome"):
            yield from _ENROLS.get(each.type, ())
        if _takes_an_address(each, views) and not _finds_the_user(node, outcome, journey):
            yield ADDRESS


def _takes_an_address(node: Node, views: list[StepView]) -> bool:
    if node.type == "AttributeCollectorNode":
        names = node.setting("attributesToCollect")
        return isinstance(names, list) and any(re.fullmatch(_CONTACT, str(name), re.I) for name in names)
    if not is_scripted(node) or node.script is None or own_settings(node):
        return False
    is_typed = not _TYPED.isdisjoint(node.script.callbacks) and not any(
        view.factor or Ask.OTP_DELIVERY in view.asks for view in views
    )
    return is_typed and bool(_KEEPS_A_CONTACT.search(without_comments(node.script.source)))


def _finds_the_user(node: Node, outcome: str, journey: Journey) -> bool:
    """An address by which the account is looked up is one that the account has already."""
    after = journey.nodes.get(node.connections[outcome])
    if after is None or after.type != "IdentifyExistingUserNode":
        return False
    return bool(re.fullmatch(_CONTACT, str(after.setting("identityAttribute", "mail")), re.I))
