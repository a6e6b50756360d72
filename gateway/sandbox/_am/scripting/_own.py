"""What an operator would give the scripts of `stagedoor tree export`: the key and a message service."""

import json
from typing import Any

from gateway.documents.journeys import Export, as_sections, is_own_script, own_settings, written_for
from gateway.sandbox._am.scripting._rhino import NO_RHINO, rhino_command
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._truth import Proof
from gateway.sandbox.journeys import Visit, nodes_of

_VERDICT_KEY = "sandbox-verdict-key-of-32-characters"
_SERVICE_URL = "https://messages.sandbox.invalid/send"
_SERVICE_TOKEN = "sandbox-message-token"  # noqa: S105
_PROOFS: dict[str, Proof] = {
    "otp": "otp",
    "kba": "kba",
    "nppi": "nppi",
    "external": "approval",
    "aggregator": "aggregator",
}
_FINDINGS = {"right": True, "true": True, "wrong": False, "false": False}


def add_secrets(sandbox: SandboxContext) -> None:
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
    """What to install, if this journey has such scripts and nothing to run them in."""
    return NO_RHINO if _has_own_scripts(sandbox, main) and rhino_command() is None else None


def _has_own_scripts(sandbox: SandboxContext, main: str) -> bool:
    return any(is_own_script(node.script) for node in nodes_of(sandbox, main))


def post(visit: Visit, method: str, url: str, headers: dict[str, list[str]], body: str) -> int:
    """The message service's status."""
    if (method, url) != ("POST", _SERVICE_URL):
        return 502
    if headers.get("authorization") != [f"Bearer {_SERVICE_TOKEN}"]:
        return 401
    if headers.get("content-type") != ["application/json"]:
        return 415
    message, undeliverable = json.loads(body), visit.account.user.undeliverable
    if (
        visit.sandbox.variant.mail_server_down
        or undeliverable is True
        or message["to"] in (undeliverable or [])
    ):
        return 503
    visit.send_passcode(message["channel"], message["to"], message["passcode"])
    return 202


def note_finding(visit: Visit, outcome: str) -> None:
    proof = _PROOFS.get(own_settings(visit.node).get("factor", ""))
    if proof and outcome in _FINDINGS:
        visit.checked(proof, _FINDINGS[outcome], visit.progress.passcode_owner if proof == "otp" else None)
