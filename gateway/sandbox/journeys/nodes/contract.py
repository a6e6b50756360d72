"""The custom nodes of the original flow's tree, which a real AM has as scripts."""

import json
import secrets

from gateway.sandbox._calls import json_object
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._checks import is_same_print, reachable_contact, signed_verdict
from gateway.sandbox.journeys._visit import DECISION, LOCKED_OUT, NodeError, Result, Visit, decided, node_type
from gateway.sandbox.journeys.nodes.messages import generate_passcode, is_right_passcode

_WITH_BACK = (*DECISION, "back")


def _json_input(prompt: str, default: dict[str, str]) -> cb.Callback:
    return cb.text_input(prompt, prompt, json.dumps(default))


def _unanswered(visit: Visit, callback: cb.Callback) -> Result | None:
    """What a factor's node does until its input is filled in. An empty input is no failure."""
    if visit.answer("back") == 1:
        return "back"
    if visit.answer(callback.name):
        return None
    return (
        cb.numbered([callback, cb.confirmation("back", ("Next", "Back"))])
        if visit.setting("back")
        else [callback]
    )


def _wrong_guesses(visit: Visit) -> dict[str, int]:
    by_factor: dict[str, int] = visit.shared.setdefault("wrongGuesses", {})
    return by_factor


@node_type("SandboxMetadataNode", DECISION)
def _metadata(visit: Visit) -> Result:
    if not (text := visit.answer("authMetadata")):
        return [_json_input("authMetadata", {"aii": "", "channel": ""})]
    return decided({"aii", "channel"} <= (json_object(text) or {}).keys())


@node_type("SandboxDevicePrintNode", DECISION)
def _device_print(visit: Visit) -> Result:
    if not visit.callbacks:
        return [cb.script("/* collects the print */"), cb.hidden_value("devicePrint")]
    device_print = visit.shared["devicePrint"] = visit.answer("devicePrint")
    is_known = any(is_same_print(device_print, each) for each in visit.account.device_prints)
    return decided(visit.checked("trustedDevice", is_known))


@node_type("SandboxSavePrintNode")
def _save_print(visit: Visit) -> Result:
    if "devicePrint" not in visit.shared:
        raise NodeError(f"{visit.node.name}: no device print was collected")
    visit.account.remember(visit.shared["devicePrint"])
    visit.enrolled("trustedDevice")
    return "outcome"


@node_type("SandboxAttemptsLeftNode", DECISION, factor="", attempts=3, counts=False)
def _attempts_left(visit: Visit) -> Result:
    """Unlike AM's Retry Limit node, its count holds when the user leaves the factor and comes back."""
    wrong, factor = _wrong_guesses(visit), visit.setting("factor")
    wrong[factor] = wrong.get(factor, 0) + visit.setting("counts")
    return decided(wrong[factor] < visit.setting("attempts"))


@node_type("SandboxDeliveryNode", _WITH_BACK, asks=False, back=False, length=6)
def _delivery(visit: Visit) -> Result:
    user = visit.account.user
    wanted = {"channel": "email", "contact": next(iter(user.emails), None)}
    if visit.setting("asks"):
        if result := _unanswered(
            visit, _json_input("otpDelivery", {"channel": "", "contactId": "", "contact": ""})
        ):
            return result
        wanted = json_object(visit.answer("otpDelivery")) or {}
    channel = wanted.get("channel")
    contact = reachable_contact(user, channel, wanted.get("contact"))
    if contact is None or (channel == "email" and visit.sandbox.variant.mail_server_down):
        return "false"
    generate_passcode(visit)
    visit.send_passcode(str(channel), contact, visit.state("oneTimePassword"))
    return "true"


@node_type("SandboxDeliveryErrorNode")
def _delivery_error(visit: Visit) -> Result:
    return "outcome" if visit.callbacks else [cb.text_output("error", "The passcode could not be sent", "2")]


@node_type("SandboxPasscodeNode", _WITH_BACK, back=False, seconds=300)
def _passcode(visit: Visit) -> Result:
    asking = _unanswered(visit, cb.prompted("passcode", "Password", "One Time Password"))
    return asking or decided(is_right_passcode(visit, visit.setting("seconds")))


@node_type("SandboxQuestionNode", (*_WITH_BACK, "none"), back=False)
def _question(visit: Visit) -> Result:
    questions = visit.account.user.kba
    if not questions:
        return "none"
    index = _wrong_guesses(visit).get("KBA", 0) % len(questions)
    asking = _unanswered(
        visit, _json_input("userAnswer", {"qid": str(index + 1), "qtext": questions[index].question})
    )
    if asking:
        return asking
    is_right = visit.answer("userAnswer").strip().casefold() == questions[index].answer.casefold()
    return decided(visit.checked("kba", is_right))


@node_type("SandboxVerdictNode", _WITH_BACK, factor="", back=False, mustBeSigned=False)
def _verdict(visit: Visit) -> Result:
    factor, key, account = visit.setting("factor"), visit.sandbox.variant.verdict_key, visit.account
    if not visit.callbacks:
        visit.memory["nonce"] = secrets.token_urlsafe(16)
    name = visit.shared["username"] if visit.sandbox.variant.echoes_typed_name else account.name
    subject = {"uid": name} | ({"personReferenceId": account.reference_id} if factor == "nppi" else {})
    nonce = {"nonce": visit.memory["nonce"]} if key else {}
    if result := _unanswered(visit, _json_input(f"{factor}Decision", subject | nonce)):
        return result
    text = visit.answer(f"{factor}Decision")
    if key:
        verdict = signed_verdict(text, key, {"uid": name, "factor": factor, **nonce}, visit.now)
    else:
        verdict = None if visit.setting("mustBeSigned") else {"true": True, "false": False}.get(text)
    if verdict is None:
        raise NodeError(f"{visit.node.name}: the answer is not a valid verdict")
    return decided(visit.checked("approval" if factor == "external" else factor, verdict))


@node_type("SandboxAggregatorNode")
def _aggregator(visit: Visit) -> Result:
    """The original flow leaves the super token to the gateway, and takes the choice for its verdict."""
    visit.checked("aggregator", True)
    return "outcome"


@node_type("SandboxUnlockedNode")
def _unlocked(visit: Visit) -> Result:
    account, directory = visit.account, visit.sandbox.directory
    if not account.is_active or directory.is_locked(account) or directory.is_locked_by_am(account):
        raise NodeError("the account is locked", LOCKED_OUT)
    return "outcome"
