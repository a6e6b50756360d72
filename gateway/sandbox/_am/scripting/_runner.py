"""Between a node's visit in the sandbox and a script's run in Rhino."""

import base64
import hashlib
import json
from typing import Any

from gateway.documents.journeys import Export, Script, as_sections, is_own_script, written_for
from gateway.sandbox._am.scripting._rhino import NO_RHINO, Rhino, ScriptError, rhino_command
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._users import Question
from gateway.sandbox.journeys import Callback, NodeError, SetupError, Visit, callbacks, nodes_of

_VERDICT_KEY = "sandbox-verdict-key-of-32-characters"
_SERVICE_URL = "https://messages.sandbox.invalid/send"
_SERVICE_TOKEN = "sandbox-message-token"  # noqa: S105
_RHINO = Rhino()


def install(sandbox: SandboxContext) -> None:
    """Run these scripts, and give AM what an operator would: the key and a message service."""
    # Other scripts use bindings and services that are not simulated, so their outcomes are set in YAML.
    sandbox.script_runner, sandbox.can_run_script = _run_script, is_own_script
    secrets = {"verdict.key": sandbox.variant.verdict_key or _VERDICT_KEY, "send.token": _SERVICE_TOKEN}
    properties = {f"{channel}.url": _SERVICE_URL for channel in ("email", "sms", "voice")}
    if sandbox.variant.cloud:
        sandbox.secrets |= {f"esv.stagedoor.{name}": value for name, value in (secrets | properties).items()}
    else:
        sandbox.secrets |= {f"scripted.node.stagedoor.{name}": value for name, value in secrets.items()}
        sandbox.secrets |= {f"script.stagedoor.{name}": value for name, value in properties.items()}


def scripted_settings(sandbox: SandboxContext, main: str) -> dict[str, Any] | None:
    """The gateway's settings for a journey from `stagedoor tree export`, or None for any other."""
    if not _has_own_scripts(sandbox, main):
        return None
    own = {
        "forgerock.authIndexValue": main,
        "forgerock.verdictKey": sandbox.variant.verdict_key or _VERDICT_KEY,
    }
    return as_sections(written_for(Export(sandbox.journeys), main) | own)


def missing_rhino(sandbox: SandboxContext, main: str) -> str | None:
    """What to install, if this journey has scripts to run and nothing to run them in."""
    return NO_RHINO if _has_own_scripts(sandbox, main) and rhino_command() is None else None


def _has_own_scripts(sandbox: SandboxContext, main: str) -> bool:
    return any(is_own_script(node.script) for node in nodes_of(sandbox, main))


def _run_script(visit: Visit) -> str | list[Callback]:
    script, name = visit.node.script, visit.node.name
    if script is None or rhino_command() is None:
        raise SetupError(NO_RHINO)
    described = _describe(visit, script)
    try:
        result = _RHINO.run(script.name, script.source, described)
    except ScriptError as error:
        raise NodeError(f"{name}: its script threw: {error}") from None
    visit.shared.update(result["shared"])
    visit.transient.update(result["transient"])
    if result["log"] and visit.sandbox.on_problem:
        visit.sandbox.on_problem(f"{name}: {'; '.join(result['log'])}")
    for post in result["posts"]:
        visit.sandbox.deliver(visit.account.name, post["channel"], post["to"], post["passcode"])
    if result["asks"]:
        return [_callback(each) for each in result["asks"]]
    if result["outcome"] not in visit.node.settings.get("outcomes", ()):
        raise NodeError(
            f"{name}: its script gave the outcome {result['outcome']!r}, which the node does not list"
        )
    return str(result["outcome"])


def _describe(visit: Visit, script: Script) -> dict[str, Any]:
    """All that the script may read. Nothing is fetched while it runs."""
    account, inputs = visit.known_account, visit.node.settings.get("inputs", ["*"])
    profile = visit.sandbox.directory.attributes(account) if account else {}
    profile = {name.lower(): [_as_text(each) for each in values] for name, values in profile.items()}
    if account and "kbainfo" not in map(str.lower, account.user.attributes):
        profile["kbainfo"] = profile["fr-idm-kbainfo"] = [
            _kba_info(each, account.name) for each in account.user.kba
        ]
    return {
        "isNextGeneration": script.evaluator_version == "2.0",
        "now": visit.now,
        "shared": {key: value for key, value in visit.shared.items() if "*" in inputs or key in inputs},
        # AM keeps a secret past a step only for a node that asks for it by name.
        "transient": {
            key: value
            for key, value in visit.transient.items()
            if key in inputs or ("*" in inputs and not visit.callbacks)
        },
        "callbacks": [{"type": each.type, "value": each.value, **each.outputs} for each in visit.callbacks],
        "ids": [str(account.uuid), *[account.name.lower()] * (not visit.sandbox.variant.has_uuids)]
        if account
        else [],
        "profile": profile,
        "secrets": visit.sandbox.secrets,
        "service": {
            "url": _SERVICE_URL,
            "authorization": f"Bearer {_SERVICE_TOKEN}",
            "undeliverable": visit.sandbox.variant.mail_server_down
            or (account and account.user.undeliverable)
            or [],
        },
    }


def _as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _kba_info(question: Question, user_name: str) -> str:
    """A question as AM's self-service stores it."""
    salt = hashlib.sha256(f"{user_name} {question.question}".encode()).digest()[:16]
    answer_text = question.answer.lower()
    # It takes as many bytes as Java counts characters.
    digest = hashlib.sha256(answer_text.encode()[: len(answer_text.encode("utf-16-le")) // 2] + salt).digest()
    hashed = {"algorithm": "SHA-256", "data": base64.b64encode(digest + salt).decode()}
    answer = {"$crypto": {"type": "salted-hash", "value": hashed}}
    return json.dumps({"customQuestion": question.question, "answer": answer})


def _callback(asked: dict[str, Any]) -> Callback:
    match asked["type"]:
        case "TextInputCallback":
            return callbacks.text_input(asked["prompt"], asked["prompt"], asked["defaultText"])
        case "PasswordCallback":
            return callbacks.prompted("passcode", "Password", asked["prompt"])
        case _:
            return callbacks.confirmation("back", asked["options"], asked["defaultOption"])
