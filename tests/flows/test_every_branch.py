"""Every connection of every sample journey, on an AM that takes each in turn, whatever it is told."""

import json

import httpx
import pytest

from gateway.documents.journeys import FAILURE, read_export
from gateway.documents.journeys import SUCCESS as SUCCESS_NODE
from tests.flows.journeys import REFERENCE, needs_reference
from tests.flows.test_any_journey import GOOD_PASSKEY
from tests.flows.test_any_step import FORMS, buttons, read_sample
from tests.support.scripted_am import NAME, PASSCODE, PASSWORD, SUCCESS, callback, choice, failure, notice

WAIT = [callback("PollingWait", None, waitTime="0")]
# By a node's type, or a script's name. A text names a sample step. Any other node asks nothing.
ASKS = {
    "UsernameCollectorNode": NAME,
    "ValidatedUsernameNode": NAME,
    "PasswordCollectorNode": PASSWORD,
    "ValidatedPasswordNode": PASSWORD,
    "OneTimePasswordCollectorDecisionNode": PASSCODE,
    "RecoveryCodeCollectorDecisionNode": [callback("Name", prompt="Recovery Code")],
    "OathTokenVerifierNode": "oath-verify",
    "OathRegistrationNode": "oath-register",
    "PollingWaitNode": WAIT,
    "PushWaitNode": [*WAIT, buttons("Cancel")],
    "PushRegNode": "push-register",
    "PushRegistrationNode": "push-register",
    "MultiFactorRegistrationOptionsNode": "mfa-registration-options",
    "GetAuthenticatorAppNode": [notice("4"), buttons("Continue")],
    "WebAuthnAuthenticationNode": "webauthn-get-script-70",
    "WebAuthnRegistrationNode": "webauthn-create-script-70",
    "RecoveryCodeDisplayNode": "recovery-codes",
    "ChoiceCollectorNode": [choice("One", "Another")],
    "MessageNode": "message",
    "AttributeCollectorNode": "attribute-failed-policy",
    "AcceptTermsAndConditionsNode": "step-terms",
    "product-CaptchaNode": [callback("ReCaptcha", recaptchaSiteKey="key")],
    "SelectIdPNode": [callback("SelectIdP", providers=[{"provider": "localAuthentication"}])],
    "SocialProviderHandlerNode": "redirect-form-post",
    "product-Saml2Node": "redirect-form-post",
    "TrusonaDecisionNode": WAIT,
    "OTP Check & Resend": [callback("Password", prompt="Security code"), buttons("Next", "Resend")],
    "Change Password Collector": [callback("Password", prompt=f"{x} password") for x in ("New", "Confirm")],
    "complete profile": [notice(), buttons("Save", "Skip")],
}
VALUES = {"username": "sam", "terms": True, "choice": "option-1"}
NEW_PASSKEY = {"id": "AA", "response": {"clientDataJSON": "e30", "attestationObject": "AA"}}
MOVES = {
    "otp": {"passcode": "1"},
    "approval": {"poll": True},
    "redirect": {"returned": {"code": "c"}},
}


def callbacks_of(node):
    asked = ASKS.get(node.type) or ASKS.get(node.name) or []
    asked = read_sample(asked)["body"]["callbacks"] if isinstance(asked, str) else asked
    return [*asked, *(each for child in node.children for each in callbacks_of(child))]


class Walker:
    """At each node it takes the outcome that is nearest to one that has not been taken yet."""

    def __init__(self, export):
        self.journeys = export.journeys
        inner = {node.inner_journey for each in self.journeys.values() for node in each.all_nodes()}
        self.main = next(each for name, each in self.journeys.items() if name not in inner)
        self.nodes = {node.id: node for each in self.journeys.values() for node in each.reachable()}
        self.left = {(n.id, to) for n in self.nodes.values() if not n.inner_journey for to in n.connections}

    def __call__(self, request):
        if not request.content:
            self.path, self.ending, self.answered = [self.main.entry], None, []
        else:
            self.answered += json.loads(request.content)["callbacks"]
            self.leave()
        while self.path[-1] not in {SUCCESS_NODE, FAILURE}:
            node = self.nodes[self.path[-1]]
            if asked := callbacks_of(node):
                return httpx.Response(200, json={"authId": "a", "callbacks": asked})
            self.leave()
        self.ending = self.path[-1]
        return httpx.Response(200, json=SUCCESS) if self.ending == SUCCESS_NODE else failure()

    def ways(self, path):
        """Each connection from where `path` stands, with the path that it leads to."""
        *outer, here = path
        if here in {SUCCESS_NODE, FAILURE}:
            if not outer:
                return []
            outcome = "true" if here == SUCCESS_NODE else "false"
            return [(None, self.settled([*outer[:-1], self.nodes[outer[-1]].connections[outcome]]))]
        node = self.nodes[here]
        if node.inner_journey:
            return [(None, [*path, self.journeys[node.inner_journey].entry])]
        found = [((here, name), self.settled([*outer, to])) for name, to in node.connections.items()]
        return found or [(None, [FAILURE])]

    def settled(self, path):
        return self.ways(path)[0][1] if len(path) > 1 and path[-1] in {SUCCESS_NODE, FAILURE} else path

    def distance(self, way):
        """How far the nearest connection that is left lies, or else the end."""
        level, seen, to_end = [way], set(), None
        for steps in range(999):
            if any(edge in self.left for edge, _ in level):
                return steps
            if to_end is None and any(path in ([SUCCESS_NODE], [FAILURE]) for _, path in level):
                to_end = steps
            paths = {tuple(path) for _, path in level} - seen
            if not paths:
                break
            seen |= paths
            level = [each for path in paths for each in self.ways(list(path))]
        return 999 + (to_end or 0)

    def leave(self):
        ways = self.ways(self.path)
        edge, self.path = min(ways, key=self.distance) if len(ways) > 1 else ways[0]
        self.left.discard(edge)


def move_at(reply):
    if reply["stage"] == "passkey":
        return {"passkey": GOOD_PASSKEY if reply["passkey"]["ceremony"] == "get" else NEW_PASSKEY}
    if reply["stage"] != "form" or "poll" in reply["next"]:
        return MOVES.get(reply["stage"], {"poll": True})
    values = {field["name"]: VALUES.get(field["type"], "typed") for field in reply["form"]["fields"]}
    return {"form": values} | ({"action": "button-1"} if reply["form"].get("needsAction") else {})


@needs_reference
@pytest.mark.parametrize("file", sorted(REFERENCE.glob("am-journeys/*.json")), ids=lambda file: file.stem)
async def test_every_branch_ends_as_the_tree_says(am, file, monkeypatch):
    monkeypatch.setattr("flows._navigation.actions.wait_seconds", lambda wait: 0)
    walker = Walker(read_export(file))
    am.authenticate.mock(side_effect=walker)
    policy = {"allowPasswordOnly": True, "otp": {"maxAttempts": 99, "maxSends": 99}}
    budgets = ("failedFactorsPerAccount", "sendsPerAccount", "failedSignInsPerAddress")
    browser = am.browser(tree=FORMS, policy=policy, limits=dict.fromkeys(budgets, "999/day"))

    for _ in range(len(walker.left)):
        reply = await browser.post({"start": True})
        while "authId" in reply and reply.http_status == 200:
            reply = await browser.move(**move_at(reply))

        result = reply.code or reply["stage"]
        if not walker.answered:  # The tree ended before it asked anything.
            assert result == "exc"
        else:
            # With no ending, the tree has asked for the credentials again.
            assert result == ("final" if walker.ending == SUCCESS_NODE else "icr"), walker.answered
        if not walker.left:
            break

    assert not [(walker.nodes[node].name, outcome) for node, outcome in walker.left]
