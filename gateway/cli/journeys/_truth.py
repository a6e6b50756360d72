"""What a user has really shown AM along a path, against which the gateway's claims are held."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flows import Factor, Purpose, StepView
from gateway.cli.journeys._callbacks import is_scripted
from gateway.cli.journeys._graph import Frame, Graph, Hop
from gateway.cli.journeys._marks import vouched_for
from gateway.cli.journeys._outcomes import NO_DEVICE, Way, decider_of, deciding, is_opaque
from gateway.cli.journeys._proofs import Proof, factor_asked, proofs_in
from gateway.documents.journeys import Journey, Node, managed_name, own_settings


class Enrolment(NamedTuple):
    what: str
    factor: Factor
    is_device: bool = False
    """Whether it is an app, a phone or a passkey, with which recovery codes come."""


_ADDRESS = Enrolment("an address for passcodes", Factor.OTP)
_PHONE = Enrolment("a phone", Factor.APPROVAL, is_device=True)
_APP = Enrolment("an authenticator app", Factor.APP, is_device=True)
_DEVICE = Enrolment("a remembered device", Factor.TRUSTED_DEVICE)
_ENROLS = {
    "OathRegistrationNode": [_APP],
    "PushRegistrationNode": [_PHONE],
    "PushRegNode": [_PHONE],
    "CombinedMultiFactorRegistrationNode": [_APP, _PHONE],
    "WebAuthnRegistrationNode": [Enrolment("a passkey", Factor.PASSKEY, is_device=True)],
    "KbaCreateNode": [Enrolment("security questions", Factor.KBA)],
    "DeviceSaveNode": [_DEVICE],
    "SandboxSavePrintNode": [_DEVICE],
}
_ASKS_FOR = {
    "OathTokenVerifierNode": Factor.APP,
    "PushAuthenticationSenderNode": Factor.APPROVAL,
    "WebAuthnAuthenticationNode": Factor.PASSKEY,
}
_CONTACT = r"\w{0,40}(?:mail|phone|mobile)\w{0,40}"
_WRITES_A_PROFILE = re.compile(r"\bsetAttribute\b|\bopenidm\s*\.\s*(?:patch|update)\b")
_KEPT = re.compile(r"""\b(?:put\w{0,20}|(?:set|add)Attribute)\s*\(([^;)]{0,160})""")
_PATCHED = re.compile(r"""\bfield["']?\s*:\s*["']/?([\w-]{1,80})""")
_ASSIGNED = re.compile(r"""[.{,\[]\s*["']?(\w{1,80})["']?\]?\s*(?::|=(?!=))""")
_SENT_TO = ("emailAttribute", "mobilePhoneAttributeName")
_TYPED = {"NameCallback", "TextInputCallback", "StringAttributeInputCallback"}
_KNOWLEDGE = {Factor.KBA, Factor.NPPI}


class Truth(NamedTuple):
    counted: frozenset[Proof] = frozenset()
    """What the user has proved, but for a factor of their own making."""
    passed: frozenset[Factor] = frozenset()
    devices: frozenset[tuple[Factor, bool]] = frozenset()
    """Which devices the path has shown this user to have, or to lack."""
    has_new_codes: bool = False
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
            proof.factor is each.factor or (proof.factor is Factor.RECOVERY_CODE and each.is_device)
            for each in self.own_making
        )
        return self._replace(
            counted=self.counted if is_own_making else self.counted | {proof._replace(is_guess=False)},
            passed=self.passed | {proof.factor} if proof.factor else self.passed,
        )

    def with_enrolment(self, enrolment: Enrolment, *, makes_codes: bool) -> "Truth":
        # To remember a device is all that a question or personal details are enough for.
        too_weak = {None} if enrolment == _DEVICE else {None, *_KNOWLEDGE}
        is_backed = any(proof.factor not in too_weak for proof in self.counted)
        return self._replace(
            devices=self.devices - {(enrolment.factor, False)} | {(enrolment.factor, True)},
            has_new_codes=self.has_new_codes or makes_codes,
            own_making=self.own_making if is_backed else self.own_making | {enrolment},
        )


class Facts:
    """What each outcome of each node proves or enrols."""

    def __init__(self, graph: Graph, views: Mapping[Frame, list[StepView]]) -> None:
        journeys = graph.export.used_by(graph.name)
        self._graph = graph
        self.proofs = proofs_in(journeys, views)
        self.proofs |= vouched_for(journeys, self.proofs)
        self._checks = {frame for frame, _ in self.proofs}
        self._asking: set[Frame] = set()
        checked = {proof.factor for proof in self.proofs.values()}
        contacts = _contacts_in(journeys)
        self.enrolments: dict[Hop, list[Enrolment]] = {}
        for journey in journeys:
            for node in journey.reachable():
                frame = (journey.name, node.id)
                is_undecided = frame not in self._checks and is_opaque(deciding(node))
                asked = factor_asked(node, journey, views.get(frame, [])) if is_undecided else None
                self._asking |= {frame} if asked not in (None, Factor.TRUSTED_DEVICE) else set()
                for outcome in node.connections:
                    found = _enrolled_at(node, outcome, journey, views.get(frame, []), contacts)
                    # An address or a question that this journey never checks is only part of a profile.
                    if kept := [e for e in found if e.is_device or e.factor in checked]:
                        self.enrolments[frame, outcome] = kept

    def after(self, truth: Truth, hop: Hop, way: Way | None = None) -> Truth | None:
        """None if this user cannot leave the node so, as having no device after being asked for its code."""
        node, outcome = decider_of(self._graph.node((hop[0],)), hop[1])
        enrolments, is_skipped = self.enrolments.get(hop, []), way is Way.UNASKED
        # A node that takes anybody's passkey asks even a user who has none.
        asks_anybody = node.setting("requiresResidentKey") in (True, "true") and hop not in self.proofs
        if (factor := _ASKS_FOR.get(node.type)) and not asks_anybody:
            has_it = outcome not in NO_DEVICE
            if (factor, not has_it) in truth.devices:
                return None
            truth = truth._replace(devices=truth.devices | {(factor, has_it)})
        elif is_opaque(node):  # It may enrol something.
            truth = truth._replace(devices=frozenset(each for each in truth.devices if each[1]))
        elif node.type == "RecoveryCodeDisplayNode":
            is_possible = way is None or is_skipped != truth.has_new_codes
            return truth._replace(has_new_codes=False) if is_possible else None
        if proof := self.proofs.get(hop):
            truth = truth.with_proof(proof)
        for enrolment in enrolments:
            # A phone's registration is passed by if there is one already.
            if is_skipped and enrolment.is_device and (enrolment.factor, False) in truth.devices:
                return None
            if way is not Way.DECLINED and (not is_skipped or enrolment == _DEVICE):
                makes_codes = enrolment.is_device and node.setting("generateRecoveryCodes") not in (
                    False,
                    "false",
                )
                truth = truth.with_enrolment(enrolment, makes_codes=makes_codes)
        return truth

    def is_check(self, frame: Frame) -> bool:
        return frame in self._checks

    def is_lookup(self, hop: Hop) -> bool:
        """Whether the journey finds its user by what this node collects."""
        journey, node = self._graph.export.journeys[hop[0][0]], self._graph.node((hop[0],))
        collected = (each.setting("attributesToCollect") for each in node.children or (node,))
        attribute = _looked_up_by(node, hop[1], journey)
        return any(isinstance(names, list) and attribute in names for names in collected)

    @property
    def has_a_factor(self) -> bool:
        """Whether any node checks one, apart from a remembered device."""
        checked = {proof.factor for proof in self.proofs.values()}
        return bool(self._asking or checked - {None, Factor.TRUSTED_DEVICE})

    @property
    def demands_a_factor(self) -> bool:
        """Whether AM lets nobody through without one."""

        def is_factor(hop: Hop) -> bool:
            return hop[0] in self._asking or (hop in self.proofs and self.proofs[hop].factor is not None)

        return self._graph.success not in self._graph.reachable(without=is_factor)


def _contacts_in(journeys: list[Journey]) -> re.Pattern[str]:
    """The names of the attributes that may hold where a passcode goes."""
    names = [
        str(name).lower()
        for journey in journeys
        for node in journey.all_nodes()
        for key in _SENT_TO
        if (name := node.setting(key))
    ]
    # A sender has the directory's name for one of Identity Cloud's general attributes, and a form has IDM's.
    names += list(filter(None, map(managed_name, names)))
    return re.compile("|".join([_CONTACT, *map(re.escape, names)]), re.IGNORECASE)


def _enrolled_at(
    node: Node, outcome: str, journey: Journey, views: list[StepView], contacts: re.Pattern[str]
) -> Iterator[Enrolment]:
    decider, name = decider_of(node, outcome)
    for each in node.children or (node,):
        if each is not decider or name in ("outcome", "success", "successOutcome"):
            yield from _ENROLS.get(each.type, ())
        # An address by which the account is looked up is one that the account has already.
        is_known = contacts.fullmatch(_looked_up_by(node, outcome, journey))
        after = journey.nodes.get(node.connections[outcome])
        if any(map(contacts.fullmatch, _typed_into(each, after, views))) and not is_known:
            yield _ADDRESS


def _typed_into(node: Node, after: Node | None, views: list[StepView]) -> list[str]:
    """The attributes and keys under which what the user types here may be kept."""
    if node.type == "AttributeCollectorNode":
        names = node.setting("attributesToCollect")
        return list(map(str, names)) if isinstance(names, list) else []
    if not is_scripted(node) or node.script is None or own_settings(node):
        return []
    if _TYPED.isdisjoint(node.script.callbacks) or any(
        view.factor or Purpose.OTP_DELIVERY in view.asks for view in views
    ):
        return []
    code = node.script.code
    if after and after.script and _WRITES_A_PROFILE.search(after.script.code):
        code += f"\n{after.script.code}"
    kept = re.findall(r"""["']([\w-]+)["']""", " ".join(_KEPT.findall(code)))
    updated = _ASSIGNED.findall(code) if re.search(r"\bopenidm\s*\.\s*update\b", code) else []
    return [*kept, *_PATCHED.findall(code), *updated]


def _looked_up_by(node: Node, outcome: str, journey: Journey) -> str:
    """The attribute by which the next node finds the user, if it does."""
    after = journey.nodes.get(node.connections.get(outcome, ""))
    is_lookup = after is not None and after.type == "IdentifyExistingUserNode"
    return str(after.setting("identityAttribute", "mail")) if after and is_lookup else ""
