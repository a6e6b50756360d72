"""The steps that a node may send. The sandbox knows the stock nodes, and a script's text gives a guess."""

import re
from collections.abc import Iterator
from typing import Any

from flows import TreeNames
from gateway.documents.journeys import Journey, Node, Script, own_settings, required_by
from gateway.sandbox.journeys import NODE_TYPES, Callback, callbacks, possible_steps

UNKNOWN_TEXT = "(set by the script)"
PROTECT_SIGNALS = "pingone_risk_evaluation_signals"
TEXT_TYPES = ("PasswordCallback", "NameCallback", "TextInputCallback")
_LITERAL = re.compile(r"""(["'])((?:(?!\1)[^\\\n]){1,200})\1""")
_SHOWS_ONLY = {"TextOutputCallback", "ScriptTextOutputCallback", "MetadataCallback"}
_SENDS = re.compile(r"\bcallbacksBuilder\b|\bAction\s*\.\s*send\s*\(|\bcallbacks\s*\.\s*isEmpty\b")
_READS_AN_ANSWER = re.compile(r"\bcallbacks\s*\.\s*get")
_LEVEL = re.compile(r"""\b[tT]extOutputCallback\s*\(\s*["']?(?:\w{1,40}\.){0,10}(\w{1,60})""")
_NAMES_THE_ERROR = re.compile(r"\b(\w{1,60})\s*[=:]\s*(?:\w{1,40}\.){0,10}(?:2|ERROR)\b")
_STOCK_KEY = "oneTimePassword"
_CODE = re.compile(r"code|otp|one.?time|\bpin\b|[2m]fa", re.I)
_NO_SECRET = re.compile(r"post|zip|country|promo|error|status", re.I)
_READ_KEY = re.compile(r"""\.\s*get\s*\(\s*["']([\w.-]{1,60})["']""")
_KEPT_KEY = re.compile(r"""\.\s*put\w{0,20}\s*\(\s*["']([\w.-]{1,60})["']""")
_CALLS_OUT = re.compile(r"\bhttpClient\b|\bopenidm\s*\.\s*action\b")


def is_scripted(node: Node) -> bool:
    return node.type == "ScriptedDecisionNode"


def is_protect(callback: dict[str, Any]) -> bool:
    """Whether it is part of PingOne Protect's marketplace form, which has no callback type of its own."""
    values = [output["value"] for output in callback["output"]]
    return PROTECT_SIGNALS in values or any(
        isinstance(value, dict) and value.get("_type") == "PingOneProtect" for value in values
    )


def unknown_in(node: Node, journey: Journey) -> Iterator[str]:
    """Why the node, or a child of it, may send steps that `steps_of` lacks."""
    for each in (node, *node.children):
        if each.type not in NODE_TYPES:
            yield f"{each.type} is not a node that Stagedoor knows"
        elif is_scripted(each) and each.script is None:
            yield "its script is not in the export"
        elif is_scripted(each) and each.script and not own_settings(each):
            code, built = each.script.code, {*each.script.callbacks}
            missing = [name for name in required_by(code) if name not in journey.libraries]
            if missing and re.search(r"\bcallbacksBuilder\s*[,)]", code):
                yield f"its script sends callbacks by the library {missing[0]}, which is not in the export"
            elif re.search(r"\bcallbacksBuilder\s*\[", code) or (
                _SENDS.search(code)
                and (not built or (built <= _SHOWS_ONLY and _READS_AN_ANSWER.search(code)))
            ):
                yield "its script sends callbacks that cannot be read from its text"


def steps_of(node: Node, journey: Journey, names: TreeNames) -> list[dict[str, Any]] | None:
    """In AM's JSON. None for another vendor's node, or a script that the export lacks."""
    if is_scripted(node) and node.script is None:
        return None
    stock = [] if is_scripted(node) else possible_steps(node, journey)
    if any(each.type == "KbaVerifyNode" for each in (node, *node.children)):
        _ask_a_named_question(stock or [], names)
    scripts = [each for each in (node, *node.children) if is_scripted(each)]
    added = callbacks.write_callbacks(
        callback for each in scripts for callback in _scripted(each, _named_prompt(each, journey, names))
    )
    if stock is None or not added:
        return stock
    return [step | {"callbacks": [*step["callbacks"], *added]} for step in stock or [{"callbacks": []}]]


def _ask_a_named_question(steps: list[dict[str, Any]], names: TreeNames) -> None:
    """The questions are in IDM and not in the export, so the operator's rules are taken to name them."""
    named = next((rule.prompt for rule in names.steps if rule.meaning == "question" and rule.prompt), None)
    for step in steps if named else ():
        for callback in [each for each in step["callbacks"] if each["type"] == "PasswordCallback"][-1:]:
            callback["output"] = [{"name": "prompt", "value": named}]


def _named_prompt(node: Node, journey: Journey, names: TreeNames) -> str:
    """For a prompt that is not written out in its call: a rule's, if that seems to be for this script."""
    rules = [(rule.prompt, rule.meaning) for rule in names.steps if rule.prompt]
    quoted = [prompt for prompt, _ in rules if node.script and prompt in node.script.code]
    likely = [
        prompt for prompt, meaning in rules if meaning == "passcode" and asks_for_passcode(node, journey)
    ]
    return next(iter(quoted + likely), UNKNOWN_TEXT)


def _scripted(node: Node, prompt: str) -> Iterator[Callback]:
    own = own_settings(node)
    if not own and node.script:
        if shows_an_error(node):
            yield callbacks.text_output("", UNKNOWN_TEXT, "2")
        yield from (
            _guessed(kind, node.script, prompt) for kind in node.script.callbacks if kind not in _SHOWS_ONLY
        )
    elif "prompt" in own:
        prompt = str(own["prompt"])
        is_secret = own["kind"] == "passcode"
        yield (
            callbacks.prompted("", "Password", prompt)
            if is_secret
            else callbacks.text_input("", prompt, "{}")
        )
        if own.get("backLabel"):
            yield callbacks.confirmation("", [str(own.get("nextLabel")), str(own["backLabel"])])


def shows_an_error(node: Node) -> bool:
    """An error beside a field is taken to be about that field's last answer, and so not to come first."""
    if not is_scripted(node) or node.script is None or own_settings(node) or typed_prompts(node):
        return False
    code = node.script.code
    levels = set(_LEVEL.findall(code))
    return not levels.isdisjoint({"2", "ERROR", *_NAMES_THE_ERROR.findall(code)})


def is_uncertain(node: Node, steps: list[dict[str, Any]]) -> bool:
    """Whether a script's prompt is unread, or its error may belong to only one of its outcomes."""
    sent = [each for step in steps for each in step["callbacks"] if each["type"] in TEXT_TYPES]
    return any(each["output"][0]["value"] == UNKNOWN_TEXT for each in sent) or (
        len(node.outcomes) > 1 and any(map(shows_an_error, (node, *node.children)))
    )


def _guessed(kind: str, script: Script, prompt: str) -> Callback:
    """From the first place where the script builds it, with such arguments as are written out there."""
    source = script.code
    call = re.search(rf"\b{re.escape(kind)}\s*\(\s*([^;)]{{0,400}})", source, re.IGNORECASE)
    arguments = call[1] if call else ""
    first = _first_text(arguments, source)
    listed = re.search(r"\[([^\]]*)\]", arguments)
    options = [found[2] for found in _LITERAL.finditer(listed[1])] if listed else []
    options = options or [UNKNOWN_TEXT, f"{UNKNOWN_TEXT} "]
    match kind:
        case "HiddenValueCallback":
            return callbacks.hidden_value(first)
        case "ConfirmationCallback":
            return callbacks.confirmation("", options)
        case "ChoiceCallback":
            return callbacks.choice("", first, options)
        case "PollingWaitCallback":
            return callbacks.polling_wait(5, UNKNOWN_TEXT)
        case "RedirectCallback":
            return Callback("", kind, {"redirectUrl": "https://provider.invalid", "redirectMethod": "GET"})
    first = prompt if first == UNKNOWN_TEXT else first
    return Callback("", kind, {"prompt": first, "name": first, "defaultText": "{}"}, {"": ""})


def _first_text(arguments: str, source: str) -> str:
    """The first argument, if it is a text, a variable that is set to one, or a property with only one."""
    if name := re.match(r"(?:\w{1,60}\.){1,10}(\w{1,60})\s*(?:,|$)", arguments):
        values = re.findall(rf"""\b{name[1]}["']?\s*[:=](?!=)\s*(?=(.{{0,210}}))""", source)
        arguments = values[0] if len(values) == 1 else ""
    elif name := re.match(r"(\w{1,60})\s*(?:,|$)", arguments):
        assigned = re.search(rf"\b{name[1]}\s*=\s*(['\"].{{0,210}})", source)
        arguments = assigned[1] if assigned else ""
    found = _LITERAL.match(arguments)
    return found[2] if found and not arguments[found.end() :].lstrip().startswith("+") else UNKNOWN_TEXT


def typed_prompts(node: Node) -> list[str]:
    """Those of the fields in which a company's script has the user type."""
    script = node.script if is_scripted(node) and not own_settings(node) else None
    if script is None:
        return []
    kinds = [kind for kind in script.callbacks if kind in TEXT_TYPES]
    return [_guessed(kind, script, UNKNOWN_TEXT).outputs["prompt"] for kind in kinds]


def speaks_of_a_code(text: str) -> bool:
    return bool(_CODE.search(text)) and not _NO_SECRET.search(text)


def asks_for_passcode(node: Node, journey: Journey) -> bool:
    """Whether a company's script seems to take a passcode that the journey has made."""
    if node.script is None or not (prompts := typed_prompts(node)):
        return False
    if node.script.source.strip():
        may_be_code = any(each == UNKNOWN_TEXT or speaks_of_a_code(each) for each in prompts)
        return _STOCK_KEY in node.script.code or (may_be_code and reads_passcode(node.script, journey))
    types = {each.type for each in journey.all_nodes()}
    return "OneTimePasswordGeneratorNode" in types and "OneTimePasswordCollectorDecisionNode" not in types


def reads_passcode(script: Script, journey: Journey) -> bool:
    """The one of AM's generator, or one that a script draws and sends away. A puzzle's answer is not sent."""
    if _STOCK_KEY in script.code:
        return True
    for key in filter(speaks_of_a_code, set(_READ_KEY.findall(script.code))):
        codes = [each.script.code for each in journey.all_nodes() if each.script and key in each.script.code]
        is_drawn = any("random" in code.lower() and key in _KEPT_KEY.findall(code) for code in codes)
        if is_drawn and any(map(_CALLS_OUT.search, codes)):
            return True
    return False
